"""Life against stresses, by group, and by mode of failure."""

from typing import Annotated, Literal

from pydantic import Field

import fieldlife
from fieldlife.competing.results import ModesResult
from fieldlife.data.design import Relation
from fieldlife.data.relations import TemperatureUnit
from fieldlife.distributions.model import DistributionName, Population
from fieldlife.regressions.results import GroupsResult, RegressionResult
from fieldlife_service.analyses.declaration import declared
from fieldlife_service.analyses.estimation import LifeOptions
from fieldlife_service.datasets import Conditions, IntervalsData
from fieldlife_service.schema import Column, Labels, Schema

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
# Made-up hours to failure.
_PUMPS = {
    "kind": "intervals",
    "lower": [45, 130, 320, 610, 680, 790, 850, 930, 1000],
    "upper": [45, 130, 320, 610, 680, 790, 850, 930, None],
    "counts": [1, 1, 1, 1, 1, 1, 1, 1, 12],
    "modes": ["Seal", "Seal", "Seal", "Bearing", "Seal", "Bearing", "Bearing", "Bearing", None],
}
_NEW_SEAL = {"data": _PUMPS, "without": ["Seal"], "quantiles": [0.1], "times": [500]}


class CovariateRequest(LifeOptions):
    """Rows with covariates, a distribution, and what to report."""

    data: IntervalsData
    """The observations, with their `covariates`."""
    distribution: DistributionName = "weibull"
    """The life distribution: any but `pareto`."""
    interval: Literal["likelihood", "wald", "calibrated"] = "likelihood"
    """How limits are found: profile `likelihood` ratio, `wald`, or `calibrated` for few failures."""


class RegressionTerm(Schema):
    """How life depends on one covariate."""

    column: str
    """The covariate's name."""
    relation: Relation
    """`linear`; `log`, the inverse power law; `arrhenius`, for temperatures; or `factor`, for groups."""
    unit: TemperatureUnit | None = None
    """For an `arrhenius` term, the unit of its column and of its values in `at`: by default `celsius`."""


Terms = Annotated[Column[RegressionTerm], Field(max_length=100)]


@declared("regression", "Stresses and groups", oven_test=_AT_USE)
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
    terms: Terms
    """The terms. A factor has at most 100 levels."""
    at: Conditions = []
    """Conditions, each with a value for every term. Acceleration factors refer to the first."""
    tests: bool = True
    """False saves the further fits that test the terms, the common spread and the relation."""

    def result(self) -> RegressionResult:
        """Fit life against stresses and factors, and give it at the conditions of use, with acceleration factors."""
        return fieldlife.regression(**self.arguments())


@declared("groups", "Stresses and groups", suppliers={"data": _SUPPLIERS, "by": "Supplier"})
class GroupsRequest(CovariateRequest):
    """A dataset, and the covariate that divides it into groups."""

    by: str
    """The covariate's name. It may have at most 100 values."""

    def result(self) -> GroupsResult:
        """Fit each group, test whether they differ, and give the ratios of their lives."""
        return fieldlife.groups(**self.arguments())


@declared("modes", "Failure modes", new_seal=_NEW_SEAL)
class ModesRequest(CovariateRequest):
    """Failures with their modes, a distribution, and the modes that a redesign removes."""

    data: IntervalsData
    """The observations, with their `modes`: at most 20."""
    distribution: DistributionName = "weibull"
    """The life distribution of every mode that has none of its own. A `pareto` needs a `guarantee_time` in `fixed`."""
    distributions: dict[str, DistributionName] | None = None
    """The distributions of particular modes, by label."""
    terms: Terms | None = None
    """The terms of a regression. Each mode gets its own coefficients."""
    at: Conditions = []
    """With `terms`, the conditions at which to give life. `system` is at the first."""
    without: Labels = []
    """The modes that a redesign removes from the system."""
    fixed: dict[str, dict[str, float]] | None = None
    """Known parameters by mode, such as `{"Seal": {"shape": 2}}`."""

    def result(self) -> ModesResult:
        """Fit each mode of failure, and give the life of the whole, with or without some of the modes."""
        return fieldlife.modes(**self.arguments())
