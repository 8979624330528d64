"""Routes for life against stresses, and for comparisons of groups."""

from typing import Annotated, Any, Literal

from pydantic import Field

import fieldlife
from fieldlife.data.design import Relation
from fieldlife.data.relations import TemperatureUnit
from fieldlife.distributions.model import DistributionName, Population
from fieldlife.estimation.results import Sides
from fieldlife.regressions.results import GroupsResult, RegressionResult
from fieldlife_service import last_result
from fieldlife_service.datasets import CovariateValue, IntervalsData
from fieldlife_service.routing import examples, json_router
from fieldlife_service.schema import Column, Fraction, Schema, Time

router = json_router("Stresses and groups")


class CovariateRequest(Schema):
    """Rows with covariates, a distribution, and what to report."""

    data: IntervalsData
    """The observations, with their `covariates`."""
    distribution: DistributionName = "weibull"
    """The life distribution: any but `pareto`."""
    confidence: Fraction = 0.95
    """The confidence of the limits."""
    interval: Literal["likelihood", "wald", "calibrated"] = "likelihood"
    """How limits are found: profile `likelihood` ratio, `wald`, or `calibrated` for few failures."""
    sides: Sides = "both"
    """Which limits to give. One side alone carries the whole confidence."""
    quantiles: Annotated[Column[Fraction], Field(max_length=200)] = []
    """Shares failed for which to give the age, such as 0.1 for the B10 life."""
    times: Annotated[Column[Time], Field(max_length=200)] = []
    """Ages at which to give the reliability and the hazard."""
    given_age: Time | None = None
    """An age at which a unit still works. The answer then has its `remaining` life."""

    def options(self) -> dict[str, Any]:
        return self.model_dump(exclude={"data"})


class RegressionTerm(Schema):
    """How life depends on one covariate."""

    column: str
    """The covariate's name."""
    relation: Relation
    """`linear`; `log`, the inverse power law; `arrhenius`, for temperatures; or `factor`, for groups."""
    unit: TemperatureUnit | None = None
    """For an `arrhenius` term, the unit of its column and of its values in `at`: by default `celsius`."""


class RegressionRequest(CovariateRequest):
    """A dataset, the terms that shift its log life, and the conditions at which to give life."""

    distribution: DistributionName = "weibull"
    """The life distribution. A `pareto` needs its `guarantee_time` in `fixed`."""
    fixed: dict[str, float] | None = None
    """Parameters or coefficients that are known, such as `{"shape": 2}` or `{"Celsius": 0.7}`."""
    population: Population = "all"
    """Whether `all` units can fail, only a `limited` fraction, or they are a `mixture` of two populations."""
    threshold: bool = False
    """Whether nothing fails before some age, the parameter `threshold`, which is the same at every condition."""
    terms: Annotated[Column[RegressionTerm], Field(max_length=100)]
    """The terms. A factor has at most 100 levels."""
    at: Annotated[Column[dict[str, CovariateValue]], Field(max_length=200)] = []
    """Conditions, each with a value for every term. Acceleration factors refer to the first."""
    tests: bool = True
    """False saves the further fits that test the terms, the common spread and the relation."""

    def result(self) -> RegressionResult:
        return fieldlife.regression(self.data.observations(), **self.options())


class GroupsRequest(CovariateRequest):
    """A dataset, and the covariate that divides it into groups."""

    by: str
    """The covariate's name. It may have at most 100 values."""

    def result(self) -> GroupsResult:
        return fieldlife.groups(self.data.observations(), **self.options())


# Simulated hours to failure.
_OVEN_TEST = {
    "kind": "intervals",
    "lower": [2210, 3350, 4000, 690, 1120, 1480, 2050, 4000, 240, 370, 520, 810],
    "upper": [2210, 3350, None, 690, 1120, 1480, 2050, None, 240, 370, 520, 810],
    "counts": [1, 1, 6, 1, 1, 1, 1, 1, 1, 1, 1, 1],
    "covariates": {"Celsius": [85, 85, 85, 105, 105, 105, 105, 105, 125, 125, 125, 125]},
}
_AT_USE = {
    "data": _OVEN_TEST,
    "terms": [{"column": "Celsius", "relation": "arrhenius"}],
    "at": [{"Celsius": 55}],
    "quantiles": [0.1],
}
_SUPPLIERS = {
    "kind": "intervals",
    "lower": [410, 620, 790, 1000, 180, 260, 430, 590, 1000],
    "upper": [410, 620, 790, None, 180, 260, 430, 590, None],
    "counts": [1, 1, 1, 7, 1, 2, 2, 3, 2],
    "covariates": {"Supplier": ["A", "A", "A", "A", "B", "B", "B", "B", "B"]},
}


@router.post("/regression")
@last_result.kept
def regression(body: Annotated[RegressionRequest, examples(oven_test=_AT_USE)]) -> RegressionResult:
    """Fit life against stresses and factors, and give it at the conditions of use, with acceleration factors."""
    return body.result()


@router.post("/groups")
@last_result.kept
def groups(body: Annotated[GroupsRequest, examples(suppliers={"data": _SUPPLIERS, "by": "Supplier"})]) -> GroupsResult:
    """Fit each group, test whether they differ, and give the ratios of their lives."""
    return body.result()
