"""The route class of the JSON API, which reads bodies strictly."""

from collections.abc import Awaitable, Callable, Coroutine
from typing import Any, get_type_hints

import jiter
from fastapi import APIRouter, Body, HTTPException, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.datastructures import Headers

from fieldlife import InputError
from fieldlife_service import last_result, problems
from fieldlife_service.operation import limits
from fieldlife_service.operation.gate import ScreenedRoute
from fieldlife_service.schema import publish
from fieldlife_service.settings import Settings


class _ParsedRequest(Request):
    parsed: Any

    async def body(self) -> bytes:
        return b"..."  # FastAPI only asks whether there is one. The text is not kept once it is parsed.

    async def json(self) -> Any:
        return self.parsed


class JsonRoute(ScreenedRoute):
    """Refuses what the standard parser lets through: repeated keys, broken text and unbounded nesting."""

    def __init__(self, path: str, endpoint: Callable[..., Any], **options: Any) -> None:
        publish(get_type_hints(endpoint).get("return"), options.get("response_model"))
        super().__init__(path, endpoint, **options)

    def screen(self, headers: Headers, size: int, settings: Settings) -> None:
        media_type = headers.get("content-type", "").partition(";")[0].strip().lower()
        if self.body_field is not None and media_type != "application/json":
            raise HTTPException(415, "Send JSON, with the header `Content-Type: application/json`.")

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle: Callable[[Request], Awaitable[Response]] = super().get_route_handler()

        async def handle_strictly(request: Request) -> Response:
            if self.body_field is None:
                return await handle(request)
            request = _ParsedRequest(request.scope, request.receive)
            request.parsed = await _parse(request)
            if self.dependant.request_param_name is None:
                # The route cannot ask for the JSON, and FastAPI would hold all its lists until the route ends.
                model, errors = self.body_field.validate(request.parsed, loc=("body",))
                if errors:
                    raise RequestValidationError(errors, body=request.parsed)
                request.parsed = model
            return await handle(request)

        return handle_strictly


async def _parse(request: Request) -> Any:
    body = b"".join([block async for block in request.stream() if block]).removeprefix(b"\xef\xbb\xbf")
    limits.check_unparsed(body, request.app.state.settings, request.scope["endpoint"])
    last_result.note(body)
    try:
        # NaN is let in here so that the schema can refuse it with a pointer.
        parsed = jiter.from_json(body, allow_inf_nan=True, catch_duplicate_keys=True)
    except ValueError as error:
        advice = " It is nested far deeper than FIELDLIFE_MAX_DEPTH." if "recursion" in str(error) else ""
        raise InputError((), f"The body is not valid JSON: {error}.{advice}", "invalid_json") from error
    if isinstance(parsed, dict | list):
        limits.check_parsed(parsed, request.app.state.settings)
    return parsed


def json_router(tag: str | None, *statuses: int) -> APIRouter:
    """A router under /v1, whose routes may also answer with problems of these statuses."""
    return APIRouter(
        prefix="/v1",
        tags=[tag] if tag else None,
        route_class=JsonRoute,
        responses=problems.responses(422, *statuses),
    )


def examples(**bodies: dict[str, Any]) -> Any:
    """A request body with named examples, which the /docs page offers."""
    return Body(
        openapi_examples={
            name: {"summary": name.replace("_", " ").capitalize(), "value": body} for name, body in bodies.items()
        }
    )
