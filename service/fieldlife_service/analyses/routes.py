"""A route for each declared analysis, and one for a batch of fits."""

from collections.abc import Iterator
from typing import Annotated, Any

from fastapi import Request
from fastapi.responses import StreamingResponse
from pydantic import SkipValidation, ValidationError
from pydantic_core import to_json

from fieldlife import ConvergenceError, InputError
from fieldlife.curves.curve import Curve
from fieldlife.display import plain
from fieldlife.estimation.results import FitResult
from fieldlife.records import Records
from fieldlife_service import last_result, problems
from fieldlife_service.analyses.declaration import ANALYSES, Declaration
from fieldlife_service.analyses.estimation import EMPTY_FIT, TURBINE_FIT, FitRequest
from fieldlife_service.problems import Problem
from fieldlife_service.routing import examples, json_router
from fieldlife_service.schema import Schema

_BLOCK = 4096

router = json_router(None)


def _add_route(route: str, analysis: Declaration) -> None:
    async def answer(body: Any) -> Any:
        result = last_result.kept(analysis.request.result, body)
        return StreamingResponse(_json(result), media_type="application/json") if isinstance(result, Curve) else result

    answer.__annotations__ = {
        "body": Annotated[analysis.request, examples(**analysis.examples)],
        "return": analysis.response,
    }
    answer.__doc__ = analysis.request.result.__doc__
    router.post(f"/{route}", name=analysis.operation_id, tags=[analysis.tag])(answer)


for _route, _analysis in ANALYSES.items():
    _add_route(_route, _analysis)


class BatchRequest(Schema):
    """Several fits in one call."""

    # Checked one by one in the route, so that a bad item spoils only its own result.
    requests: list[SkipValidation[FitRequest]]
    """The fit requests."""


class BatchResult(Schema):
    """The answers to a batch."""

    results: list[FitResult | Problem]
    """For each request in order, its fit or the problem with it."""


@router.post("/fit/batch", tags=["Estimation"])
def fit_batch(
    request: Request,
    body: Annotated[BatchRequest, examples(two_fits={"requests": [TURBINE_FIT, EMPTY_FIT]})],
) -> BatchResult:
    """Run several fits. A bad item gets its own problem, and the others still come back."""
    if len(body.requests) > (limit := request.app.state.settings.max_batch):
        raise InputError(("requests",), f"A batch takes at most {limit:,} requests (FIELDLIFE_MAX_BATCH). Split it.")
    return BatchResult(results=[_fit_item(item, index) for index, item in enumerate(body.requests)])


def _fit_item(item: Any, index: int) -> FitResult | Problem:
    place = ("requests", str(index))
    try:
        return FitRequest.model_validate(item).result()
    except ValidationError as error:
        return problems.from_validation(error.errors(), item, prefix=place)
    except (InputError, ConvergenceError) as error:
        return problems.from_core(error, prefix=place)


def _json(curve: Curve) -> Iterator[bytes]:
    """A million points are written a block at a time, so that they are never all in memory as records or as text."""
    text = b""
    for position, (name, value) in enumerate(vars(curve).items()):
        text += (b"," if position else b"{") + to_json(name) + b":"
        if not isinstance(value, Records):
            text += to_json(plain(value))
            continue
        text += b"["
        for first in range(0, len(value), _BLOCK):
            if first:
                yield text
                text = b","
            text += to_json([vars(record) for record in value[first : first + _BLOCK]])[1:-1]
        text += b"]"
    yield text + b"}"
