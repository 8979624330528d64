"""The route that plans an accelerated test."""

from typing import Annotated

from fieldlife import planning
from fieldlife.data.relations import StressRelation
from fieldlife.distributions.model import DistributionName
from fieldlife.planning.accelerated import AcceleratedPlan
from fieldlife.planning.stress_search import AcceleratedDesign
from fieldlife_service import last_result
from fieldlife_service.routing import examples, json_router
from fieldlife_service.schema import Column, Count, Fraction, Positive, Schema

router = json_router("Planning")


class StressTerm(Schema):
    """How life depends on the stress."""

    column: str
    """The stress's name, which is also that of its coefficient."""
    relation: StressRelation
    """`linear`; `log`, the inverse power law; or `arrhenius`, for degrees Celsius."""


class AcceleratedRequest(Schema):
    """Guesses of a regression on one stress, the limits of the test, and the quantile to estimate."""

    distribution: DistributionName = "weibull"
    """The life distribution: any but `pareto` and `gamma`."""
    coefficients: dict[str, float] | None = None
    """Guesses of `intercept` and of the term's coefficient, as a regression reports them."""
    median_lives: Column[Positive] | None = None
    """In place of `coefficients`, guesses of the median life at `use` and at `highest`."""
    parameters: dict[str, float] | None = None
    """A guess of the `shape` or `sigma`, which the test will estimate too. The exponential has none."""
    term: StressTerm
    """The stress."""
    use: float
    """The stress in use."""
    highest: float
    """The harshest stress at which the model still holds."""
    units: Count
    """The units on test, in all."""
    stop: Positive
    """When the test stops, at every stress."""
    quantile: Fraction
    """The share failed whose age at `use` is to be estimated, such as 0.1 for B10."""
    inspections: Column[Positive] | None = None
    """The times at which failures are counted, besides the stop; by default failure times are exact."""
    design: AcceleratedDesign = "optimal"
    """`optimal` has two levels. `compromise` puts a fifth of the units at a third, halfway between."""
    confidence: Fraction = 0.95
    """The two-sided confidence of the limit behind `precision`."""


_BOND = {
    "distribution": "weibull",
    "coefficients": {"intercept": -16.718, "Celsius": 0.726},
    "parameters": {"shape": 1.667},
    "term": {"column": "Celsius", "relation": "arrhenius"},
    "use": 50,
    "highest": 120,
    "units": 300,
    "stop": 183,
    "quantile": 0.1,
}
_EXAMPLES = {"adhesive_bond": _BOND, "inspected": {**_BOND, "design": "compromise", "inspections": [61, 122]}}


@router.post("/plans/accelerated")
@last_result.kept
def plan_accelerated(body: Annotated[AcceleratedRequest, examples(**_EXAMPLES)]) -> AcceleratedPlan:
    """Give the stresses, and the units at each, that best estimate a quantile of life at use."""
    return planning.accelerated_plan(**body.model_dump())
