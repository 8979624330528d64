"""Routes for fits, comparisons, existence and jackknives."""

from typing import Annotated, Any

from fastapi import Request
from pydantic import ValidationError

import fieldlife
from fieldlife import ConvergenceError, InputError
from fieldlife.estimation.comparison import Comparison
from fieldlife.estimation.jackknife import JackknifeResult
from fieldlife.estimation.results import Existence, FitResult
from fieldlife_service import problems
from fieldlife_service.estimation.schemas import (
    BatchRequest,
    BatchResult,
    CompareRequest,
    FitRequest,
    JackknifeRequest,
    ModelRequest,
)
from fieldlife_service.routing import examples, json_router
from fieldlife_service.samples import LATE_RETURNS, NO_FAILURES, TURBINE_PARTS

router = json_router("Estimation")

_TURBINE_FIT = {"data": TURBINE_PARTS, "quantiles": [0.1], "times": [12]}
_EMPTY_FIT = {"data": NO_FAILURES, "confidence": 0.9}


@router.post("/fit")
async def fit(
    body: Annotated[FitRequest, examples(turbine_parts=_TURBINE_FIT, no_failures=_EMPTY_FIT)],
) -> FitResult:
    """Estimate life, with limits. Data without an MLE get the reason and the bound that still holds."""
    return body.result()


@router.post("/fit/batch")
def fit_batch(
    request: Request,
    body: Annotated[BatchRequest, examples(two_fits={"requests": [_TURBINE_FIT, _EMPTY_FIT]})],
) -> BatchResult:
    """Run several fits. A bad item gets its own problem, and the others still come back."""
    if len(body.requests) > (limit := request.app.state.settings.max_batch):
        raise InputError(("requests",), f"A batch takes at most {limit:,} requests (FIELDLIFE_MAX_BATCH). Split it.")
    return BatchResult(results=[_fit_item(item, index) for index, item in enumerate(body.requests)])


@router.post("/compare")
def compare(body: Annotated[CompareRequest, examples(turbine_parts=_TURBINE_FIT)]) -> Comparison:
    """Rank distributions by AICc, and test for a constant failure rate. A model with no MLE comes last."""
    observations = body.data.observations()
    return fieldlife.compare(observations, body.distributions, population=body.population, **body.summary_options())


@router.post("/existence")
def existence(body: Annotated[ModelRequest, examples(late_returns={"data": LATE_RETURNS})]) -> Existence:
    """Say whether the data support an estimate, and what to do if they do not."""
    return body.fit().existence


@router.post("/jackknife")
def jackknife(
    body: Annotated[JackknifeRequest, examples(turbine_parts={"data": TURBINE_PARTS})],
) -> JackknifeResult:
    """Estimate and remove the bias of each estimator by deleting one unit at a time."""
    return fieldlife.jackknife(body.data.observations(), confidence=body.confidence, **body.model_options())


def _fit_item(item: Any, index: int) -> FitResult | problems.Problem:
    place = ("requests", str(index))
    try:
        return FitRequest.model_validate(item).result()
    except ValidationError as error:
        return problems.from_validation(error.errors(), item, prefix=place)
    except (InputError, ConvergenceError) as error:
        return problems.from_core(error, prefix=place)
