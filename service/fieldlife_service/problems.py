"""Every error leaves as an RFC 9457 problem."""

from collections.abc import Iterable, Mapping, Sequence
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic import Field
from starlette.exceptions import HTTPException

from fieldlife import ConvergenceError, InputError
from fieldlife_service.schema import Schema

MEDIA_TYPE = "application/problem+json"
_MOST_ERRORS = 20
_LONGEST_TEXT = 500
# RFC 9110's names. Python took them up in 3.13, and a title must not change with the interpreter.
_RENAMED = {413: "Content Too Large", 414: "URI Too Long", 416: "Range Not Satisfiable", 422: "Unprocessable Content"}
_CODES = {
    400: "bad_request",
    401: "unauthorized",
    403: "forbidden",
    404: "not_found",
    405: "method_not_allowed",
    408: "timeout",
    409: "conflict",
    413: "too_large",
    414: "too_large",
    415: "not_json",
    422: "invalid_value",
    429: "too_many_jobs",
    431: "too_large",
    500: "internal_error",
    503: "unavailable",
    507: "storage_full",
}
_MEANINGS = {
    401: "The service has keys, and the request holds none of them.",
    403: "The service has no keys, and the request names an unknown host or comes from another site's page.",
    404: "The caller has no such job.",
    408: "The body took too long to arrive.",
    409: "The job's status does not allow this, or the idempotency key was used for another body.",
    413: "The body is over a limit on size, which `detail` names.",
    415: "The body is not labelled as JSON.",
    422: "The request cannot be used, or needs more work than a limit allows. `errors` says where and what to do.",
    429: "The caller has too many unfinished jobs.",
    503: "The service is busy or stopping, or cannot use its job database.",
    507: "The caller's jobs hold as much as one owner may store.",
}
# Pydantic's names for its errors may change with its releases, and ours may not.
_FAULT_CODES = {
    "missing": "missing_field",
    "union_tag_not_found": "missing_field",
    "extra_forbidden": "unknown_field",
    "json_invalid": "invalid_json",
    "too_long": "too_large",
}
_ADVICE = {
    "missing": "This field is required. Add it.",
    "extra_forbidden": "This field is unknown. Check its spelling, or remove it.",
    "finite_number": "Give a finite number. Where an end may be open, use null.",
    "float_type": "Give a number, without quotes.",
    "model_attributes_type": "Give a JSON object.",
    "model_type": "Give a JSON object.",
}


class Fault(Schema):
    """One thing that is wrong with a request."""

    pointer: str
    """A JSON Pointer to the value at fault, in the request as sent."""
    detail: str
    """What to do about it."""
    code: str
    """The kind of fault, as a word that does not change between releases."""


class Problem(Schema):
    """An error, in the form of RFC 9457."""

    type: str = "about:blank"
    """Always `about:blank`: the status says what kind of problem this is."""
    title: str
    """The name of the status."""
    status: int
    """The HTTP status."""
    detail: str
    """What went wrong, and what to do."""
    code: str
    """The kind of problem, as a word that does not change between releases. For a 422, that of the first error."""
    errors: list[Fault] = Field(default_factory=list)
    """For a 422, the values at fault (the first 20)."""

    def response(self, headers: Mapping[str, str] | None = None) -> Response:
        return Response(self.model_dump_json(), self.status, headers, MEDIA_TYPE)


def problem(status: int, detail: str, code: str | None = None) -> Problem:
    title = _RENAMED.get(status) or HTTPStatus(status).phrase
    return Problem(title=title, status=status, detail=detail, code=code or _CODES.get(status, "error"))


def unprocessable(faults: Iterable[InputError]) -> Problem:
    errors = [Fault(pointer=_pointer(one.place), detail=one.detail[:_LONGEST_TEXT], code=one.code) for one in faults]
    first = errors[0]
    summary = f"{first.pointer}: {first.detail}" if first.pointer else first.detail
    return problem(422, summary, first.code).model_copy(update={"errors": errors})


def from_core(error: InputError | ConvergenceError, *, prefix: tuple[str, ...] = ()) -> Problem:
    if isinstance(error, InputError):
        return unprocessable([error.within(*prefix)])
    detail = f"The solver did not converge on this input, so no number is given. {error}"
    return unprocessable([InputError(prefix, detail, "not_converged")])


def from_validation(errors: Sequence[Any], body: Any, *, prefix: tuple[str, ...] = ()) -> Problem:
    """Pydantic's errors, with their places traced through `body`, the request as it was sent."""
    faults = []
    for error in errors[:_MOST_ERRORS]:
        # FastAPI starts a location with "body"; an item that a route validates itself has no such step.
        location = error["loc"][1:] if not prefix and error["loc"][:1] == ("body",) else error["loc"]
        if error["type"] == "extra_forbidden":
            # An unknown field may have any name, even that of a union member.
            place = [*_trace(location[:-1], body), location[-1]]
        else:
            place = _trace(location, body)
        detail = _ADVICE.get(error["type"], error["msg"].rstrip(".") + ".")
        if error["type"] == "float_type" and error["input"] is None:
            detail = "Give a number, not null." + " An interval with no start begins at 0." * ("lower" in place)
        elif error["type"] == "too_long":
            detail = f"Give at most {error['ctx']['max_length']:,} values."
        elif error["type"] in ("union_tag_invalid", "union_tag_not_found"):
            tag = error["ctx"]["discriminator"].strip("'")
            options = error["ctx"].get("expected_tags")
            place.append(tag)
            detail = f"Use one of: {options}." if options else _ADVICE["missing"]
        code = _FAULT_CODES.get(error["type"], "wrong_type" if error["type"].endswith("_type") else "invalid_value")
        faults.append(InputError((*prefix, *place), detail, code))
    return unprocessable(faults)


def responses(*statuses: int) -> dict[int | str, dict[str, Any]]:
    """The OpenAPI description of the problems that a route can answer with."""
    content = {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}}
    return {status: {"description": _MEANINGS[status], "content": content} for status in statuses}


def install(app: FastAPI) -> None:
    @app.exception_handler(InputError)
    @app.exception_handler(ConvergenceError)
    async def _core(_: Request, error: InputError | ConvergenceError) -> Response:
        return from_core(error).response()

    @app.exception_handler(RequestValidationError)
    async def _invalid(_: Request, error: RequestValidationError) -> Response:
        return from_validation(error.errors(), error.body).response()

    @app.exception_handler(HTTPException)
    async def _http(_: Request, error: HTTPException) -> Response:
        if error.status_code == 204:
            return Response(status_code=204, headers=error.headers)
        return problem(error.status_code, error.detail).response(error.headers)

    @app.exception_handler(Exception)
    async def _unexpected(request: Request, error: Exception) -> Response:
        headers = {"X-Request-ID": getattr(request.state, "request_id", "")}
        return problem(500, "The service failed. Its log has the cause, under this request's id.").response(headers)


def _trace(location: Sequence[str | int], node: Any) -> list[str | int]:
    """Drop the names of union members, which Pydantic puts in a location but the request does not hold."""
    place: list[str | int] = []
    tagged = False
    for step in location:
        if isinstance(node, dict) and not tagged and step in (node.get("kind"), node.get("distribution")):
            tagged = True
            continue
        place.append(step)
        tagged = False
        if isinstance(node, dict):
            node = node.get(step)
        else:
            node = node[step] if isinstance(node, list) and isinstance(step, int) else None
    return place


def _pointer(place: Sequence[str | int]) -> str:
    return "".join("/" + str(step).replace("~", "~0").replace("/", "~1") for step in place)[:_LONGEST_TEXT]
