"""Every POST is answered in a child process, where it cannot stall the rest and can be stopped.

Nothing foretells what a request will cost. One with a small body starts at once, as a quick request, and becomes a
heavy one if it outruns a short budget. Only a few heavy requests run at a time.

A child runs the same application on the same bytes. Large bodies wait in a temporary file, so the API's own memory
does not grow with them. The file has no name, so not even kill -9 leaves users' data behind.
"""

import asyncio
import errno
import logging
import os
import tempfile
import time
import zlib
from collections.abc import AsyncIterator, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AsyncExitStack, ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from typing import IO

import psutil
from fastapi import HTTPException
from starlette.requests import ClientDisconnect
from starlette.types import Message, Receive, Scope, Send

from fieldlife import InputError
from fieldlife_service.operation import answering
from fieldlife_service.operation.answering import BLOCK, Recipe
from fieldlife_service.operation.processes import Child

log = logging.getLogger(__name__)

# A body above this size is heavy from the start.
_QUICK_BYTES = 32 * 1024
# Most requests end within this head start. Few have one at a time, so a stream of them needs few children.
_HEAD_START_SECONDS = 0.1
_MOST_STARTING = 3
# The budget after the head start is CPU time, so that a busy machine does not make a small request heavy.
_QUICK_CPU_SECONDS = 0.5
_QUICK_SECONDS = 3.0  # By the clock, for a request that waits for the database or for a process of its own.
_MOST_QUICK = 16
_MOST_WRITING = 4
_SPARE_SECONDS = 3.0  # The extra children of a rush stay so long, or a busy API would keep forking new ones.
_MOST_IDLE_BYTES = 300 * 2**20  # A child that has grown past this is replaced, which gives the memory back.

_SCOPE = (
    *("type", "asgi", "http_version", "method", "scheme", "server", "client"),
    *("root_path", "path", "raw_path", "query_string", "headers", "state"),
)
_RETRY = {"Retry-After": "2"}
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


@dataclass
class _Request:
    scope: Scope
    file: IO[bytes]
    """Its body, and then the response's."""
    held: ExitStack
    """What is given back when the response has gone."""
    checksum: int = 0
    is_heavy: bool = False
    is_committed: bool = False
    """Whether it is past the point at which it could be stopped and started again."""


@dataclass(eq=False)
class _Answerer:
    child: Child
    is_complete: bool
    """Whether it has loaded every library."""
    checksum: int | None = None
    """Of the body of its last slow request, whose result it may still hold."""
    idle_since: float = 0.0


class Computing:
    def __init__(self, recipe: Recipe) -> None:
        self._recipe = recipe
        self._settings = recipe.settings
        self._starting = asyncio.Semaphore(_MOST_STARTING)
        self._quick = asyncio.Semaphore(_MOST_QUICK)
        self._heavy = asyncio.Semaphore(self._settings.max_heavy_requests)
        self._writing = asyncio.Semaphore(_MOST_WRITING)
        self._admitted = 0
        self._idle: list[_Answerer] = []  # The last to work is at the end.
        self._most_kept = _MOST_STARTING + self._settings.max_heavy_requests
        self._threads = ThreadPoolExecutor(_MOST_STARTING)  # Its own, which a database that hangs cannot use up.

    def warm_up(self) -> None:
        """Start a child that can answer soon, and then one that has loaded every library and takes its place."""
        complete = self._recipe
        self._recipe = complete._replace(loader=None)

        def start() -> None:
            try:
                self._add_child(self._recipe)
                self._add_child(complete)
            finally:
                self._recipe = complete

        self._threads.submit(start)

    def close(self) -> None:
        self._threads.shutdown()
        while self._idle:
            self._idle.pop().child.close()

    async def answer(self, scope: Scope, body: AsyncIterator[bytes], receive: Receive, send: Send) -> None:
        with _scratch_file() as file, ExitStack() as held:
            request = _Request(scope, file, held)
            async for block in body:
                if file.tell() + len(block) > _QUICK_BYTES:
                    self._admit(request)
                file.write(block)
                request.checksum = zlib.crc32(block, request.checksum)
            work = asyncio.ensure_future(self._schedule(request))
            departure = asyncio.ensure_future(receive())  # After the body, the only news is that the client has left.
            try:
                await asyncio.wait((work, departure), return_when=asyncio.FIRST_COMPLETED)
                if not work.done():
                    raise ClientDisconnect
            finally:
                departure.cancel()
                await _stop(work)
            await send(work.result())
            for block, more in answering.blocks(file):
                await send({"type": "http.response.body", "body": block, "more_body": more})

    def _admit(self, request: _Request) -> None:
        """Count the request among the heavy ones, if it is not yet and there is room."""
        settings = self._settings
        if request.is_heavy:
            return
        if self._admitted >= settings.max_heavy_requests + settings.max_waiting_requests:
            detail = (
                f"{settings.max_heavy_requests} heavy requests are running (FIELDLIFE_MAX_HEAVY_REQUESTS) and "
                f"{settings.max_waiting_requests} are waiting (FIELDLIFE_MAX_WAITING_REQUESTS). Try again shortly."
            )
            raise HTTPException(503, detail, _RETRY)
        request.is_heavy = True
        self._admitted += 1
        request.held.callback(self._leave)

    def _leave(self) -> None:
        self._admitted -= 1

    async def _schedule(self, request: _Request) -> Message:
        """Run the request when its turn comes, and give the start of its response."""
        run: asyncio.Task[Message] | None = None
        try:
            if not request.is_heavy:
                async with self._quick:
                    async with self._starting:
                        answerer = await self._take(request)
                        run = self._start(request, answerer)
                        await asyncio.wait((run,), timeout=_HEAD_START_SECONDS)
                    await _spend_budget(run, answerer.child.process)
                if run.done() or request.is_committed:
                    return await run
                self._admit(request)
                if self._heavy.locked():  # It has done little, and waits without a process.
                    await _stop(run)
                    run = None
            async with self._heavy:
                run = run or self._start(request, await self._take(request))
                return await run
        except TimeoutError:
            limit = self._settings.max_request_seconds
            detail = f"This request needs more than {limit:g} seconds (FIELDLIFE_MAX_REQUEST_SECONDS) and was stopped."
            raise InputError((), f"{detail} Ask for less, or send it to /v1/jobs as an `analysis`.") from None
        except (ChildProcessError, ConnectionError, MemoryError) as error:
            log.error("The process of a request failed with %s.", type(error).__name__)
            detail = "The process that took this request failed, perhaps for lack of memory. Try again, or send less."
            raise HTTPException(503, detail, _RETRY) from None
        finally:
            if run:
                await _stop(run)

    def _start(self, request: _Request, answerer: _Answerer) -> asyncio.Task[Message]:
        began = time.monotonic()

        def give_back(run: asyncio.Task[Message]) -> None:
            is_sound = not run.cancelled() and run.exception() is None
            if is_sound and time.monotonic() - began > _HEAD_START_SECONDS:
                answerer.checksum = request.checksum
                with suppress(psutil.Error):
                    is_sound = answerer.child.process.memory_info().rss < _MOST_IDLE_BYTES
            if not is_sound:
                self._dismiss(answerer)
                return
            answerer.idle_since = time.monotonic()
            self._idle.append(answerer)
            if len(self._idle) > self._most_kept:
                asyncio.get_running_loop().call_later(_SPARE_SECONDS, self._dismiss_spare, answerer.idle_since)

        run = asyncio.create_task(self._exchange(request, answerer.child))
        run.add_done_callback(give_back)
        return run

    async def _exchange(self, request: _Request, child: Child) -> Message:
        """Have the child replace the request's body in the file with that of the response."""
        channel, file = child.channel, request.file
        scope = {name: request.scope[name] for name in _SCOPE if name in request.scope}
        async with asyncio.timeout(self._settings.max_request_seconds) as limit, AsyncExitStack() as writing:
            for block, more in answering.blocks(file):
                await channel.put(answering.Part(scope, block, more))
            while (part := await channel.get()) == answering.COMMIT:
                await writing.enter_async_context(self._writing)
                request.is_committed = True
                limit.reschedule(None)
                await channel.put(answering.COMMIT)
            if isinstance(part, Exception):
                raise part
            request.is_committed = True
            file.seek(0)
            file.truncate()
            file.write(part.block)
            while part.more:
                part = await channel.get()
                file.write(part.block)
        start: Message = part.head
        request.scope["state"]["route"] = start.pop("route")
        return start

    async def _take(self, request: _Request) -> _Answerer:
        """The idle child that may hold this request's result, or else the last to work, or else a new one."""
        while True:
            for one in self._idle[:]:
                if not one.is_complete and self._recipe.loader:
                    self._idle.remove(one)
                    self._dismiss(one)
            while self._idle:
                answerer = next((one for one in self._idle if one.checksum == request.checksum), self._idle[-1])
                self._idle.remove(answerer)
                if answerer.child.is_alive():
                    return answerer
                self._dismiss(answerer)
            await asyncio.wrap_future(self._threads.submit(self._add_child, self._recipe))

    def _add_child(self, recipe: Recipe) -> None:
        child = Child(partial(answering.serve, recipe), partial(answering.prepare, recipe))
        child.channel.socket.setblocking(False)
        self._idle.append(_Answerer(child, is_complete=recipe.loader is not None))

    def _dismiss_spare(self, idle_since: float) -> None:
        while len(self._idle) > self._most_kept and self._idle[0].idle_since <= idle_since:
            self._dismiss(self._idle.pop(0))

    def _dismiss(self, answerer: _Answerer) -> None:
        answerer.child.kill()
        with suppress(RuntimeError):  # The service is stopping.
            self._threads.submit(answerer.child.close)


async def _spend_budget(run: asyncio.Task[Message], process: psutil.Process) -> None:
    """Wait until a quick request ends, or has had all that one may."""
    if run.done():
        return
    with suppress(psutil.NoSuchProcess):
        deadline = time.monotonic() + _QUICK_SECONDS
        most = sum(process.cpu_times()[:2]) + _QUICK_CPU_SECONDS
        while not run.done() and time.monotonic() < deadline and sum(process.cpu_times()[:2]) < most:
            await asyncio.wait((run,), timeout=_HEAD_START_SECONDS)


async def _stop(task: asyncio.Task[Message]) -> None:
    if task.cancel():
        await asyncio.wait((task,))


@contextmanager
def _scratch_file() -> Iterator[IO[bytes]]:
    """A nameless file, which stays in memory while it is small. Where the folder cannot hold it, that is a 503."""
    with suppress(OSError):  # Python chooses its temporary folder once, and a cleaner may since have removed it.
        os.makedirs(tempfile.gettempdir(), mode=0o700, exist_ok=True)
    try:
        with tempfile.SpooledTemporaryFile(BLOCK) as file:
            yield file
    except OSError as error:
        is_of_folder = tempfile.tempdir is None or str(error.filename).startswith(tempfile.tempdir)
        if error.errno not in _NO_ROOM and not is_of_folder:
            raise
        log.error("The temporary folder cannot be written to: %s.", error.strerror)
        raise HTTPException(503, "The service has no room for this request in TMPDIR. Try again.", _RETRY) from None
