"""Large-sample answers: the efficiency of a scheme, the inspections of a design, and the units needed."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from fieldlife import checks
from fieldlife.arrays import finite_or_none, quietly
from fieldlife.distributions.life import Life
from fieldlife.errors import InputError
from fieldlife.estimation.cautions import FEW_FAILURES
from fieldlife.estimation.solution import Level
from fieldlife.planning.cells import Cells, mean_within, variance_within
from fieldlife.planning.designs import worst_efficiency
from fieldlife.planning.schemes import Complete, Designed, Scheme


@dataclass(frozen=True)
class Efficiency:
    """How much a scheme tells, beside another."""

    efficiency: float
    """The asymptotic relative efficiency: at 0.5 the scheme needs twice the units of `versus`."""
    information_per_unit: float | None
    """The Fisher information about `parameter` from one unit; null if it is too large to state."""
    parameter: str
    """What is being estimated."""


@dataclass(frozen=True)
class InspectionPlan:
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
class SampleSize:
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
    undefined_probability: float
    """The chance that the test ends with no MLE."""
    warnings: list[str]
    """When to doubt these figures."""


@quietly
def efficiency(
    life: Life, scheme: Scheme, versus: Scheme | None = None, *, quantile: float | None = None
) -> Efficiency:
    """The asymptotic efficiency of `scheme` relative to `versus`, by default complete data."""
    name, value, elasticity = _target(life, quantile)
    information = scheme.cells(life, "scheme").information()
    baseline = _informative((versus or Complete()).cells(life, "versus"), "versus")
    return Efficiency(information / baseline, finite_or_none(information / np.square(value * elasticity)), name)


@quietly
def inspections(life: Life, design: Designed, *, quantile: float | None = None) -> InspectionPlan:
    """The inspection times of a design, and their efficiency if `life` is the truth."""
    _target(life, quantile)
    times = design.times(life)
    cells = Cells.between(life, times)
    extremes = design.extremes(life)
    worst = None if extremes is None else worst_efficiency(times, extremes)
    *failing, survival = cells.chances.tolist()
    return InspectionPlan(times.tolist(), cells.information(), failing, survival, worst)


@quietly
def sample_size(
    life: Life, scheme: Scheme, precision: float, *, confidence: float = 0.95, quantile: float | None = None
) -> SampleSize:
    """The units for which the upper two-sided Wald limit is `precision` times the estimate."""
    score = Level(confidence).score
    name, _, elasticity = _target(life, quantile)
    if not 1 < precision <= checks.LARGEST:
        raise InputError(("precision",), "Give the upper limit over the estimate: a ratio above 1, such as 1.5.")
    cells = scheme.cells(life, "scheme")
    information = _informative(cells, "scheme")
    spread = score * abs(elasticity) / math.sqrt(information * cells.cohorts)
    needed = np.square(spread / math.log(precision))
    if not needed <= checks.MOST_UNITS:
        raise InputError(("precision",), "No real test is large enough. Ask for less, or observe for longer.")
    units = max(math.ceil(needed * (1 - 1e-12)), 1)
    failures = units * cells.cohorts * cells.failure_chance
    undefined = _no_mle_chance(cells, units)
    warnings = []
    if failures < FEW_FAILURES:
        warnings.append("Few failures are expected, so this large-sample answer is rough. Check it by simulation.")
    if undefined > 0.01:
        warnings.append(f"The test has a {undefined:.0%} chance of ending with no estimate. Add units.")
    if cells.truncated:
        warnings.append("For shipments `undefined_probability` is a normal approximation. A simulation measures it.")
    return SampleSize(units, math.exp(spread / math.sqrt(units)), name, information, failures, undefined, warnings)


def _target(life: Life, quantile: float | None) -> tuple[str, float, float]:
    """The name and value of what is estimated, and the derivative of its log in the log of the rate."""
    if quantile is None:
        return life.parameter, life.value, life.power
    hazard = -math.log1p(-checks.probability(quantile, "quantile"))
    elasticity = hazard / life.value if life.distribution == "pareto" else life.power
    return "quantile", float(life.time(hazard)), elasticity


def _informative(cells: Cells, place: str) -> float:
    information = cells.information()
    if not information > 1e-200:
        raise InputError((place,), "This scheme tells nothing about the life. Move its times to where units fail.")
    return information


def _no_mle_chance(cells: Cells, units: int) -> float:
    """The chance that nothing fails or that every failure is in the first cell; or, truncated, too late."""
    first = cells.starts == 0
    early = np.bincount(cells.cohort, cells.chances * (first & ~cells.timed))
    if not cells.truncated:
        return float(early[0] ** units + np.exp(units * np.log1p(-min(cells.failure_chance, 1.0))))
    unseen = 1 - np.bincount(cells.cohort, cells.chances)
    # A return adds its distance past the middle of its window to the margin of Komori and Hirose's condition.
    within = np.where(cells.timed, mean_within(cells.widths), 0.5 * cells.widths)
    margins = cells.starts + within - 0.5 * cells.life.hazard(cells.window)
    means = np.bincount(cells.cohort, cells.chances * margins)
    squares = cells.chances @ (margins**2 + cells.timed * variance_within(cells.widths))
    # Equal periods put the total on a lattice, where a tie is likely and has no MLE: correct for continuity.
    step = np.abs(margins).min(where=np.abs(margins) > 1e-6 * cells.widths, initial=np.inf)
    tie = step / 2 if not cells.timed.any() and np.allclose(margins / step, np.round(margins / step)) else 0.0
    late = special.ndtr((units * means.sum() + tie) / np.sqrt(units * max(squares - means @ means, 1e-300)))
    return float(min(late + np.prod(np.minimum(early + unseen, 1.0) ** units), 1.0))
