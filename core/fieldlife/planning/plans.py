"""Large-sample answers: the efficiency of a scheme, the inspections of a design, and the units needed."""

import math
from dataclasses import dataclass

import numpy as np

from fieldlife import checks
from fieldlife.arrays import finite_or_none, quietly
from fieldlife.distributions.life import Life
from fieldlife.errors import InputError
from fieldlife.estimation.cautions import FEW_FAILURES
from fieldlife.estimation.solution import Level
from fieldlife.notices import Noticed, warning
from fieldlife.planning.cells import Cells
from fieldlife.planning.designs import criterion_for, worst_efficiency
from fieldlife.planning.schemes import Complete, Designed, Scheme
from fieldlife.results import Result
from fieldlife.values import number


@dataclass(frozen=True)
class Efficiency(Result):
    """How much a scheme tells, beside another."""

    efficiency: float
    """The asymptotic relative efficiency: at 0.5 the scheme needs twice the units of `versus`."""
    information_per_unit: float | None
    """The Fisher information about `parameter` from one unit; null if it is too large to state."""
    parameter: str
    """What is being estimated."""


@dataclass(frozen=True)
class InspectionPlan(Result):
    """When to inspect, and what that keeps."""

    inspections: list[float]
    """The inspection times."""
    efficiency: float
    """The efficiency relative to complete data, if the model is true."""
    failure_probabilities: list[float]
    """The chance that a unit is found failed at each inspection, and not before."""
    survival: float
    """The chance that a unit outlives the last inspection."""
    worst_efficiency: float | None
    """The lowest efficiency over `mean_range`; null if no range was given."""


@dataclass(frozen=True)
class SampleSize(Noticed):
    """How many units a test needs."""

    units: int
    """The fewest units that reach the precision. For shipments, the defective units in each."""
    precision: float
    """The ratio of the upper Wald limit to the estimate that this many units give."""
    parameter: str
    """What the precision is of."""
    efficiency: float
    """The scheme's efficiency relative to complete data."""
    expected_failures: float
    """The number of failures to expect, in all."""
    undefined_probability: float | None
    """The chance that the test ends with no MLE; null for shipments with two parameters unknown."""


@quietly
def efficiency(
    life: Life, scheme: Scheme, versus: Scheme | None = None, *, quantile: float | None = None
) -> Efficiency:
    """The asymptotic efficiency of `scheme` relative to `versus`, by default complete data."""
    target = _Target(life, quantile)
    information = target.criterion.information(target.cells(scheme, "scheme"))
    baseline = target.informative(target.cells(versus or Complete(), "versus"), "versus")
    per_unit = finite_or_none(information / np.square(target.value * target.elasticity))
    return Efficiency(information / baseline, per_unit, target.name)


@quietly
def inspections(life: Life, design: Designed, *, quantile: float | None = None) -> InspectionPlan:
    """The inspection times of a design, and their efficiency if `life` is the truth."""
    target = _Target(life, quantile)
    times = design.aimed_at(quantile).times(life)
    cells = Cells.between(life, times)
    extremes = design.extremes(life)
    worst = None if extremes is None else worst_efficiency(times, extremes, target.criterion)
    *failing, survival = cells.chances.tolist()
    return InspectionPlan(times.tolist(), target.efficiency(cells), failing, survival, worst)


@quietly
def sample_size(
    life: Life, scheme: Scheme, precision: float, *, confidence: float = 0.95, quantile: float | None = None
) -> SampleSize:
    """The units for which the upper two-sided Wald limit is `precision` times the estimate."""
    score = Level(confidence).score
    target = _Target(life, quantile)
    if not 1 < number(precision, "precision") <= checks.LARGEST:
        raise InputError(("precision",), "Give the upper limit over the estimate: a ratio above 1, such as 1.5.")
    cells = target.cells(scheme, "scheme")
    information = target.informative(cells, "scheme")
    spread = score * abs(target.elasticity) / math.sqrt(information * cells.cohorts)
    needed = np.square(spread / math.log(precision))
    if not needed <= checks.MOST_UNITS:
        raise InputError(("precision",), "No real test is large enough. Ask for less, or observe for longer.")
    units = max(math.ceil(needed * (1 - 1e-12)), 1)
    failures = units * cells.cohorts * cells.failure_chance
    undefined = target.criterion.no_mle_chance(cells, units)
    notices = []
    if failures < FEW_FAILURES:
        message = "Few failures are expected, so this large-sample answer is rough. Check it by simulation."
        notices.append(warning("few_failures_expected", message))
    if undefined is not None and undefined > 0.01:
        message = f"The test has a {undefined:.0%} chance of ending with no estimate. Add units."
        notices.append(warning("may_give_no_estimate", message))
    if cells.truncated:
        form = "has no formula" if undefined is None else "is a normal approximation"
        message = f"For shipments the chance of no estimate {form}. A simulation measures it."
        notices.append(warning("chance_not_exact", message))
    reached = math.exp(spread / math.sqrt(units))
    return SampleSize(units, reached, target.name, target.efficiency(cells), failures, undefined, notices=notices)


class _Target:
    """What a plan estimates. A quantile leaves the spread unknown too, in the models that have one."""

    def __init__(self, life: Life, quantile: float | None) -> None:
        self.life, self.quantile = life, quantile
        if quantile is None:
            if not life.has_rate:
                detail = "Say which age to plan for: give `quantile`, such as 0.1 for the age by which 10% fail."
                raise InputError(("quantile",), detail)
            self.name, self.value, self.elasticity = life.parameter, life.value, life.power
        else:
            hazard = -math.log1p(-checks.probability(quantile, "quantile"))
            self.name, self.value = "quantile", float(life.time(hazard))
            # The derivative of the log of the value, in the variable that the criterion's information is about.
            self.elasticity = hazard / life.value if life.distribution == "pareto" else life.sigma
        self.criterion = criterion_for(life, quantile)

    def cells(self, scheme: Scheme, place: str) -> Cells:
        return scheme.aimed_at(self.quantile).cells(self.life, place)

    def efficiency(self, cells: Cells) -> float:
        return self.criterion.information(cells) / self.criterion.information(Complete().cells(self.life))

    def informative(self, cells: Cells, place: str) -> float:
        information = self.criterion.information(cells)
        if not information > 1e-200:
            raise InputError((place,), self.criterion.uninformative)
        return information
