"""The way in to the API: check the caller and the size of the body, and send a request with one to a child process."""

import asyncio
from collections.abc import AsyncIterator, Callable, Iterable
from typing import Any, TypeVar

from fastapi import APIRouter, HTTPException
from fastapi.routing import APIRoute
from starlette.datastructures import Headers
from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from fieldlife import InputError
from fieldlife_service import problems
from fieldlife_service.operation.access import Access
from fieldlife_service.operation.computing import Computing
from fieldlife_service.operation.paths import route_path
from fieldlife_service.settings import Settings

Endpoint = TypeVar("Endpoint", bound=Callable[..., Any])


def computes_nothing(endpoint: Endpoint) -> Endpoint:
    """Declare that a POST reads no body and only changes a record, so that it needs no child and waits for none."""
    vars(endpoint)["computes_nothing"] = True
    return endpoint


def writing_routes(routers: Iterable[APIRouter]) -> list[APIRoute]:
    routes = (route for router in routers for route in router.routes if isinstance(route, APIRoute))
    return [route for route in routes if route.methods in ({"POST"}, {"PATCH"})]


class RefusalError(Exception):
    """A refusal with a problem of the route's own kind."""

    def __init__(self, problem: problems.Problem) -> None:
        self.problem = problem


class ScreenedRoute(APIRoute):
    """A route that can refuse a body before it has arrived."""

    def screen(self, headers: Headers, size: int, settings: Settings) -> None:
        """Raise to refuse. The gate asks with the declared size, and again with the size so far after each block."""


class Gate:
    def __init__(self, app: ASGIApp, settings: Settings, routers: Iterable[APIRouter], computing: Computing) -> None:
        self._app = app
        self._settings = settings
        self._routes = writing_routes(routers)
        self._computing = computing
        self._access = Access(settings)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http" or not (path := route_path(scope)).startswith("/v1"):
            await self._app(scope, receive, send)
            return
        answered = False

        async def answer(message: Message) -> None:
            nonlocal answered
            answered = True
            await send(message)

        try:
            headers = Headers(scope=scope)
            scope.setdefault("state", {})["owner"] = self._access.owner(headers)
            # Any other request reads no body, so a 404 or a 405 does not wait for one.
            routes = (route for route in self._routes if route.methods == {scope["method"]})
            if route := next((route for route in routes if route.path_regex.match(path)), None):
                body = self._body(receive, headers, route)
                if not hasattr(route.endpoint, "computes_nothing"):
                    await self._computing.answer(scope, body, receive, answer)
                    return
                async for _ in body:  # It is not used, but the limits hold for it.
                    pass
            await self._app(scope, receive, answer)
        except HTTPException as error:
            await problems.problem(error.status_code, error.detail).response(error.headers)(scope, receive, send)
        except RefusalError as error:
            await error.problem.response()(scope, receive, send)
        except InputError as error:
            await problems.from_core(error).response()(scope, receive, send)
        except ClientDisconnect:
            return  # Nobody is left to answer.
        except asyncio.CancelledError:
            if answered or not scope["app"].state.closing:
                raise
            # Left to itself, Uvicorn answers 500 to the requests that outlast its shutdown.
            detail = "The service stopped before this request ended (FIELDLIFE_SHUTDOWN_SECONDS). Send it again."
            await problems.problem(503, detail).response({"Retry-After": "2"})(scope, receive, send)

    async def _body(self, receive: Receive, headers: Headers, route: APIRoute) -> AsyncIterator[bytes]:
        """The body's blocks. They are counted as they come, because a chunked body declares no length."""
        settings, size, more = self._settings, 0, True
        deadline = asyncio.get_running_loop().time() + settings.max_upload_seconds
        self._check(route, headers, int(headers.get("content-length", 0)))
        while more:
            try:
                async with asyncio.timeout_at(deadline):
                    message = await receive()
            except TimeoutError:
                detail = f"The body took over {settings.max_upload_seconds:g} seconds (FIELDLIFE_MAX_UPLOAD_SECONDS)."
                raise HTTPException(408, detail) from None
            if message["type"] == "http.disconnect":
                raise ClientDisconnect
            block, more = message.get("body", b""), message.get("more_body", False)
            size += len(block)
            self._check(route, headers, size)
            yield block

    def _check(self, route: APIRoute, headers: Headers, size: int) -> None:
        if size > (limit := self._settings.max_body_bytes):
            raise HTTPException(413, f"The body is over {limit:,} bytes (FIELDLIFE_MAX_BODY_BYTES).")
        if isinstance(route, ScreenedRoute):
            route.screen(headers, size, self._settings)
