"""Child processes that start in milliseconds, can be killed one by one, and never outlive their parent."""

import asyncio
import gc
import logging
import multiprocessing
import os
import pickle
import signal
import socket
import struct
import sys
import threading
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from multiprocessing import reduction
from multiprocessing.connection import Connection
from typing import Any, NoReturn

import psutil

from fieldlife_service.operation.logs import start_logging

log = logging.getLogger(__name__)

# Windows cannot fork, and the system libraries of macOS do not survive it. There each child does its own imports.
_FORKS = sys.platform == "linux"
_LENGTH = struct.Struct("!Q")

Serve = Callable[["Channel"], object]
Prepare = Callable[[], object]


def when_orphaned(action: Callable[[], object]) -> None:
    """Act when the process that spawned this one ends. That closes a pipe, so even kill -9 is seen."""

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            action()

    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def loading() -> Iterator[None]:
    """For a process's imports, whose objects live for ever. Searching them for garbage takes a quarter of its start."""
    _limit_libraries()
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def _limit_libraries() -> None:
    """This holds for children, and for libraries that are not yet loaded."""
    # Processes are the parallelism; threads of BLAS in each would only fight over the same cores.
    # With one arena of glibc's, the thread that computes can reuse the memory that parsing has freed.
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "MALLOC_ARENA_MAX"):
        os.environ.setdefault(variable, "1")


def portable(error: Exception) -> Exception:
    """A copy that can cross a channel, with its traceback in a note. Not every exception can be pickled."""
    try:
        copy: Exception = pickle.loads(pickle.dumps(error))
    except Exception:  # noqa: BLE001 - Its own constructor may raise anything.
        copy = RuntimeError(f"{type(error).__name__}: {error}")
    copy.add_note("".join(traceback.format_tb(error.__traceback__)))
    return copy


class Channel:
    """One end of a pair of sockets that carries pickles. Once the other end has gone, it raises ConnectionError.

    `send` and `receive` block. `put` and `get` are the same for an event loop, and need a socket that does not block.
    """

    def __init__(self, end: socket.socket) -> None:
        self.socket = end

    def send(self, message: object) -> None:
        self.socket.sendall(_framed(message))

    def receive(self) -> Any:
        (size,) = _LENGTH.unpack(self._read(_LENGTH.size))
        return pickle.loads(self._read(size))

    async def put(self, message: object) -> None:
        await asyncio.get_running_loop().sock_sendall(self.socket, _framed(message))

    async def get(self) -> Any:
        (size,) = _LENGTH.unpack(await self._await(_LENGTH.size))
        return pickle.loads(await self._await(size))

    def _read(self, size: int) -> bytearray:
        rest = memoryview(content := bytearray(size))
        while rest:
            rest = _after(rest, self.socket.recv_into(rest))
        return content

    async def _await(self, size: int) -> bytearray:
        rest = memoryview(content := bytearray(size))
        while rest:
            try:
                count = self.socket.recv_into(rest)  # Uvloop would go round its loop even for bytes that are there.
            except BlockingIOError:
                count = await asyncio.get_running_loop().sock_recv_into(self.socket, rest)
            rest = _after(rest, count)
        return content


def _framed(message: object) -> bytes:
    content = pickle.dumps(message)
    return _LENGTH.pack(len(content)) + content


def _after(rest: memoryview, count: int) -> memoryview:
    if not count:
        raise ConnectionResetError
    return rest[count:]


class Child:
    """A process that runs `serve` on its end of `channel`. Making one blocks until it is ready.

    `prepare` loads what the child will need. The template keeps that, so it should cost nothing the second time.
    """

    def __init__(self, serve: Serve, prepare: Prepare = tuple) -> None:
        near_end, far_end = socket.socketpair()
        self.channel = Channel(near_end)
        try:
            with far_end:
                pid, self._reap = (template.fork if _FORKS else _spawn)(serve, prepare, far_end)
            self.process = psutil.Process(pid)
            self.channel.receive()
        except (EOFError, OSError, psutil.Error) as error:
            near_end.close()
            raise ChildProcessError("A child process could not be started.") from error

    def is_alive(self) -> bool:
        """For a child that has nothing to say: its socket is readable only if it has died."""
        timeout = self.channel.socket.gettimeout()
        self.channel.socket.setblocking(False)
        try:
            self.channel.socket.recv(1)
        except OSError as error:
            return isinstance(error, BlockingIOError)
        finally:
            self.channel.socket.settimeout(timeout)
        return False

    def kill(self) -> None:
        """Kill it at once, with the reader of workbooks if it has started one. `close` must follow."""
        with suppress(ProcessLookupError, psutil.NoSuchProcess):
            if not _FORKS:
                self.process.kill()
            elif self.process.is_running():
                os.killpg(self.process.pid, signal.SIGKILL)

    def close(self) -> int | None:
        """End it, wait until it has gone, and give its exit code."""
        self.kill()
        self.channel.socket.close()
        return self._reap()


class Template:
    """A process with no threads and no work, which has done the imports and forks each child from itself.

    The standard library's fork server listens in the temporary folder, and would not survive a cleaner.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._pipe: Connection | None = None

    def start(self) -> None:
        """Copy this process, which saves the imports. Call it before there are connections or busy threads."""
        if _FORKS:
            self._start("fork")

    def fork(self, serve: Serve, prepare: Prepare, end: socket.socket) -> tuple[int, Callable[[], int | None]]:
        """The id of a new child, and a function that waits for its exit code."""
        with self._lock:
            if self._pipe is None or self._pipe.poll():  # It says nothing unasked, so it has died.
                self._start("spawn")
            pipe = self._pipe
            assert pipe
            pipe.send((serve, prepare))
            reduction.send_handle(pipe, end.fileno(), 0)
            pid: int = pipe.recv()

        def reap() -> int | None:
            with self._lock, suppress(EOFError, OSError):
                pipe.send(pid)
                return int(pipe.recv())
            return None

        return pid, reap

    def _start(self, method: str) -> None:
        _limit_libraries()
        context: Any = multiprocessing.get_context(method)
        self._pipe, far_end = context.Pipe()
        with far_end:
            context.Process(target=_fork_on_demand, args=(far_end, self._pipe), daemon=True).start()


template = Template()


def _spawn(serve: Serve, prepare: Prepare, end: socket.socket) -> tuple[int, Callable[[], int | None]]:
    _limit_libraries()
    process = multiprocessing.get_context("spawn").Process(target=_live, args=(serve, prepare, end), daemon=True)
    process.start()
    assert process.pid

    def reap() -> int | None:
        process.join()
        return process.exitcode

    return process.pid, reap


# The rest runs in the template and its children.


def _settle() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches the whole group; the parent decides what follows.
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    signal.set_wakeup_fd(-1)
    start_logging()


def _fork_on_demand(pipe: Connection, parents_end: Connection) -> None:
    parents_end.close()
    _settle()
    with suppress(EOFError, ConnectionError):  # The parent is gone.
        while True:
            order = pipe.recv()
            if isinstance(order, int):
                pipe.send(os.waitstatus_to_exitcode(os.waitpid(order, 0)[1]))
                continue
            serve, prepare = order
            with socket.socket(fileno=reduction.recv_handle(pipe)) as end:
                prepare()
                if not (pid := os.fork()):
                    pipe.close()
                    os.setpgid(0, 0)
                    _live(serve, prepare, end)
            pipe.send(pid)


def _live(serve: Serve, prepare: Prepare, end: socket.socket) -> NoReturn:
    try:
        gc.freeze()  # A search for garbage would copy the pages that are shared with the template.
        _settle()
        when_orphaned(lambda: os._exit(0))
        prepare()
        channel = Channel(end)
        channel.send("ready")
        serve(channel)
    except ConnectionError:
        os._exit(0)  # The parent is gone.
    except Exception:
        log.exception("A child process failed.")
    finally:
        os._exit(1)
