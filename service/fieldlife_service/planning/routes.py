"""Routes that price a test before it runs."""

from typing import Annotated

from fieldlife import planning
from fieldlife.planning.pareto import ParetoPlan
from fieldlife.planning.plans import Efficiency, InspectionPlan, SampleSize
from fieldlife.planning.small_sample import SmallSample
from fieldlife_service.planning.schemas import (
    EfficiencyRequest,
    InspectionsRequest,
    ParetoPlanRequest,
    SampleSizeRequest,
    SmallSampleRequest,
)
from fieldlife_service.routing import examples, json_router

router = json_router("Planning")

_MODEL = {"model": {"distribution": "exponential", "mean": 800}}
_TEST = {**_MODEL, "scheme": {"kind": "grouped", "inspections": [250, 500, 1000]}}
_OPTIMAL = {**_MODEL, "design": "optimal", "count": 3, "stop": 1200}
_ROBUST = {**_MODEL, "design": "robust", "count": 3, "mean_range": [300, 2000]}
_B10 = {**_OPTIMAL, "model": {"distribution": "weibull", "scale": 1000, "shape": 1.5}, "quantile": 0.1}
_DESIGNS = {"optimal": _OPTIMAL, "robust": _ROBUST, "weibull_b10": _B10}
_THIRTY = {**_TEST, "units": 30, "estimators": ["mle", "mle_jackknife", "midpoint"]}
_PARETO = {
    "guarantee_time": 2,
    "shape": 2,
    "units": 30,
    "information_loss": 0.1,
    "alternative_shape": 3,
    "failures": 27,
}


@router.post("/plans/efficiency")
def plan_efficiency(body: Annotated[EfficiencyRequest, examples(three_inspections=_TEST)]) -> Efficiency:
    """Say how much information a way of observing a test keeps, beside another."""
    versus = body.versus.scheme() if body.versus else None
    return planning.efficiency(body.model.life(), body.scheme.scheme(), versus, quantile=body.quantile)


@router.post("/plans/inspections")
def plan_inspections(body: Annotated[InspectionsRequest, examples(**_DESIGNS)]) -> InspectionPlan:
    """Place a number of inspections by a design, and give their efficiency."""
    return planning.inspections(body.model.life(), body.designed(), quantile=body.quantile)


@router.post("/plans/small-sample")
def plan_small_sample(body: Annotated[SmallSampleRequest, examples(thirty_units=_THIRTY)]) -> SmallSample:
    """Give the exact bias and mean squared error of estimators, and the chance that they are undefined."""
    return planning.small_sample(
        body.model.life(),
        body.scheme.scheme(),
        body.units,
        estimators=body.estimators,
        zero_estimates=body.zero_estimates,
    )


@router.post("/plans/sample-size")
def plan_sample_size(
    body: Annotated[SampleSizeRequest, examples(within_half={**_TEST, "precision": 1.5})],
) -> SampleSize:
    """Give the units needed for a precision, the failures to expect, and the chance of no estimate."""
    return planning.sample_size(
        body.model.life(), body.scheme.scheme(), body.precision, confidence=body.confidence, quantile=body.quantile
    )


@router.post("/plans/pareto")
def plan_pareto(body: Annotated[ParetoPlanRequest, examples(lose_a_tenth=_PARETO)]) -> ParetoPlan:
    """Trade the information lost against the time saved by stopping a test of Pareto lives."""
    return planning.pareto_plan(**body.model_dump())
