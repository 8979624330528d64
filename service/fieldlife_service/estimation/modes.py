"""The route for life by mode of failure."""

from typing import Annotated, Any

from pydantic import Field

import fieldlife
from fieldlife.competing.results import ModesResult
from fieldlife.distributions.model import DistributionName
from fieldlife_service import last_result
from fieldlife_service.datasets import CovariateValue, IntervalsData
from fieldlife_service.estimation.regressions import CovariateRequest, RegressionTerm
from fieldlife_service.routing import examples, json_router
from fieldlife_service.schema import Column

router = json_router("Failure modes")


class ModesRequest(CovariateRequest):
    """Failures with their modes, a distribution, and the modes that a redesign removes."""

    data: IntervalsData
    """The observations, with their `modes`: at most 20."""
    distribution: DistributionName = "weibull"
    """The life distribution of every mode that has none of its own. A `pareto` needs a `guarantee_time` in `fixed`."""
    distributions: dict[str, DistributionName] | None = None
    """The distributions of particular modes, by label."""
    terms: Annotated[Column[RegressionTerm], Field(max_length=100)] | None = None
    """The terms of a regression. Each mode gets its own coefficients."""
    at: Annotated[Column[dict[str, CovariateValue]], Field(max_length=200)] = []
    """With `terms`, the conditions at which to give life. `system` is at the first."""
    without: Annotated[Column[str], Field(max_length=100)] = []
    """The modes that a redesign removes from the system."""
    fixed: dict[str, dict[str, float]] | None = None
    """Known parameters by mode, such as `{"Seal": {"shape": 2}}`."""

    def result(self) -> ModesResult:
        return fieldlife.modes(self.data.observations(), **self.options())

    def chart_options(self) -> dict[str, Any]:
        return {}


# Made-up hours to failure.
_PUMPS = {
    "kind": "intervals",
    "lower": [45, 130, 320, 610, 680, 790, 850, 930, 1000],
    "upper": [45, 130, 320, 610, 680, 790, 850, 930, None],
    "counts": [1, 1, 1, 1, 1, 1, 1, 1, 12],
    "modes": ["Seal", "Seal", "Seal", "Bearing", "Seal", "Bearing", "Bearing", "Bearing", None],
}
_NEW_SEAL = {"data": _PUMPS, "without": ["Seal"], "quantiles": [0.1], "times": [500]}


@router.post("/modes")
@last_result.kept
def modes(body: Annotated[ModesRequest, examples(new_seal=_NEW_SEAL)]) -> ModesResult:
    """Fit each mode of failure, and give the life of the whole, with or without some of the modes."""
    return body.result()
