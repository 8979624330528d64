"""The child's side of a request: it runs the routes on one request at a time."""

import asyncio
import io
import os
from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import IO, Any, NamedTuple

from starlette.requests import Request
from starlette.types import ASGIApp, Message, Scope
from uvicorn.loops.auto import auto_loop_factory

from fieldlife_service.operation import logs
from fieldlife_service.operation.processes import Channel, portable
from fieldlife_service.settings import Settings

BLOCK = 2**20
COMMIT = "commit"


class Recipe(NamedTuple):
    """How a child gets its application."""

    factory: Callable[[Settings], ASGIApp]
    settings: Settings
    loader: Callable[[], object] | None
    """Loads what the routes would import on first use, so that no request's budget is spent on that."""


class Part(NamedTuple):
    """A piece of a request or a response, on its way between the API and a child."""

    head: Any
    """The request's scope, or the start of the response."""
    block: bytes
    more: bool


def commit(request: Request) -> None:
    """A route calls this before it stores anything.

    Up to here a request may be killed, and run again from its start. From here it is never run again, and no limit
    on time stops it, so it must compute no more.
    """
    channel: Channel = request.state.channel
    channel.send(COMMIT)
    channel.receive()


def blocks(file: IO[bytes]) -> Iterator[tuple[bytes, bool]]:
    """The file's blocks, at least one, and for each whether more follow."""
    size, more = file.seek(0, os.SEEK_END), True
    file.seek(0)
    while more:
        block = file.read(BLOCK)
        more = file.tell() < size
        yield block, more


@lru_cache(1)
def prepare(recipe: Recipe) -> ASGIApp:
    """Make the application, and have FastAPI build its routes, which it leaves to the first request."""
    if recipe.loader:
        recipe.loader()
    application = recipe.factory(recipe.settings)
    probe = {"type": "http", "method": "GET", "path": "/healthz", "query_string": b"", "headers": []}
    asyncio.run(_answer(application, probe, [b""]))
    return application


def serve(recipe: Recipe, channel: Channel) -> None:
    async def answer_one() -> None:
        parts: list[Part] = [channel.receive()]
        while parts[-1].more:
            parts.append(channel.receive())
        scope, body = parts[0].head, [b"".join(part.block for part in parts)]
        parts.clear()
        scope["state"]["channel"] = channel
        logs.request_id.set(scope["state"].get("request_id"))
        try:
            start, content = await _answer(application, scope, body)
        except Exception as error:  # noqa: BLE001 - It is raised again in the parent.
            channel.send(portable(error))
            return
        for block, more in blocks(content):
            channel.send(Part(start, block, more))

    async def answer_all() -> None:
        while True:
            await answer_one()

    application = prepare(recipe)
    with asyncio.Runner(loop_factory=auto_loop_factory()) as runner:  # The loop that Uvicorn would choose.
        runner.run(answer_all())


async def _answer(application: ASGIApp, scope: Scope, body: list[bytes]) -> tuple[Message, IO[bytes]]:
    """The start of the response, with the route that gave it, and its content. `body` is emptied as it is read."""
    start: Message = {}
    content = io.BytesIO()

    async def receive() -> Message:
        return {"type": "http.request", "body": body.pop()} if body else await asyncio.Future()  # Nobody leaves here.

    async def send(message: Message) -> None:
        if message["type"] == "http.response.start":
            start.update(message, route=logs.route_of(scope))
        else:
            content.write(message.get("body", b""))

    await application(scope, receive, send)
    return start, content
