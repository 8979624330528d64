"""Heavy requests, answered in child processes, where they cannot stall the rest and can be stopped.

A child runs the same application on the same bytes. Bodies pass through temporary files, so the API's own
memory does not grow with them.
"""

import asyncio
import logging
import tempfile
from collections.abc import AsyncIterator
from functools import cache
from pathlib import Path
from typing import Any

from fastapi import HTTPException
from starlette.types import ASGIApp, Message, Scope, Send

from fieldlife import InputError
from fieldlife_service.operation import logs
from fieldlife_service.processes import ProcessPool
from fieldlife_service.settings import Settings

log = logging.getLogger(__name__)

_BLOCK = 256 * 1024
_SCOPE = (
    *("type", "asgi", "http_version", "method", "scheme", "server", "client"),
    *("root_path", "path", "raw_path", "query_string", "headers", "state"),
)
_RETRY = {"Retry-After": "2"}


class HeavyRequests:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._pool = ProcessPool(settings.max_heavy_requests, patience=settings.max_request_seconds)
        self._admitted = 0

    async def answer(self, scope: Scope, body: AsyncIterator[bytes], send: Send) -> None:
        settings = self._settings
        if self._admitted >= settings.max_heavy_requests + settings.max_waiting_requests:
            detail = (
                f"{settings.max_heavy_requests} heavy requests are running (FIELDLIFE_MAX_HEAVY_REQUESTS) and "
                f"{settings.max_waiting_requests} are waiting (FIELDLIFE_MAX_WAITING_REQUESTS). Try again shortly."
            )
            raise HTTPException(503, detail, _RETRY)
        self._admitted += 1
        try:
            with tempfile.TemporaryDirectory(prefix="fieldlife-") as name:
                folder = Path(name)
                with (folder / "request").open("wb") as file:
                    async for block in body:
                        file.write(block)
                await send(await self._run(scope, folder))
                with (folder / "response").open("rb") as file:
                    while block := file.read(_BLOCK):
                        await send({"type": "http.response.body", "body": block, "more_body": True})
                await send({"type": "http.response.body", "body": b""})
        finally:
            self._admitted -= 1

    async def _run(self, scope: Scope, folder: Path) -> Message:
        portable = {name: scope[name] for name in _SCOPE if name in scope}
        try:
            answer = await asyncio.wrap_future(self._pool.submit(_answer, self._settings, portable, folder))
        except TimeoutError:
            limit = self._settings.max_request_seconds
            detail = f"This request needs more than {limit:g} seconds (FIELDLIFE_MAX_REQUEST_SECONDS) and was stopped."
            raise InputError((), f"{detail} Ask for less at a time.") from None
        except ChildProcessError as error:
            log.error("%s", error)
            detail = "The process that took this request ended, perhaps for lack of memory. Try again, or send less."
            raise HTTPException(503, detail, _RETRY) from None
        scope["state"]["route"] = answer[1]
        return dict(answer[0])

    def close(self) -> None:
        self._pool.close()


def _answer(settings: Settings, scope: Scope, folder: Path) -> tuple[Message, str]:
    """In the child: the start of the response, whose body is left in the folder, and the route that gave it."""
    app = _application(settings)
    logs.request_id.set(scope["state"].get("request_id"))
    start: Message = {}

    async def call(response: Any) -> None:
        async def receive() -> Message:
            if request.exists():
                body = request.read_bytes()
                request.unlink()
                return {"type": "http.request", "body": body}
            return await asyncio.Future()  # Nobody disconnects here.

        async def send(message: Message) -> None:
            if message["type"] == "http.response.start":
                start.update(message)
            else:
                response.write(message.get("body", b""))

        await app(scope, receive, send)

    request = folder / "request"
    with (folder / "response").open("wb") as response:
        asyncio.run(call(response))
    return start, logs.route_of(scope)


@cache
def _application(settings: Settings) -> ASGIApp:
    from fieldlife_service.app import create_api

    logs.start_logging()
    return create_api(settings)
