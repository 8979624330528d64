"""The stresses, and the units at each, that best estimate a quantile of life at use."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import get_args

import numpy as np

from fieldlife import checks, ties
from fieldlife.arrays import Floats, Numbers, finite_or_none, quietly
from fieldlife.data.relations import ZERO_CELSIUS
from fieldlife.distributions.model import DistributionName
from fieldlife.errors import InputError
from fieldlife.estimation.cautions import FEW_FAILURES
from fieldlife.estimation.solution import Level
from fieldlife.notices import NOT_GIVEN, Basis, Notice, Noticed, warning
from fieldlife.planning.quantiles import QuantileCriterion
from fieldlife.planning.stress_levels import LEAST_UNITS, Allocation, StressTest, no_mle_chance
from fieldlife.planning.stress_model import StressModel, stress_model
from fieldlife.planning.stress_search import AcceleratedDesign, best_allocation
from fieldlife.results import Result

_MOST_INSPECTIONS = 100
_FEW_AT_A_LEVEL = 5
_LEVELS = {"optimal": 2, "compromise": 3}


@dataclass(frozen=True)
class StressLevel(Result):
    """One stress of an accelerated test."""

    value: float
    """The stress."""
    units: int
    """The units to test at it."""
    failure_probability: float
    """The chance that one of them fails by the stop."""
    expected_failures: float
    """The number of them to expect to fail."""
    no_failure_probability: float
    """The chance that none does."""


@dataclass(frozen=True)
class AcceleratedOption(Result):
    """The best plan of one design."""

    design: AcceleratedDesign
    """The design."""
    values: list[float]
    """Its stresses, from the mildest."""
    units: list[int]
    """The units at each."""
    precision: float | None
    """The ratio of the upper Wald limit to the estimate; null if it is too large to state."""
    undefined_probability: float
    """The exact chance that the test ends with no MLE."""


@dataclass(frozen=True)
class AcceleratedPlan(Noticed):
    """An accelerated test, and what it will tell if the planning values are true."""

    design: AcceleratedDesign
    """The design of `levels`."""
    levels: list[StressLevel]
    """The stresses, from the mildest."""
    precision: float
    """The ratio of the upper two-sided Wald limit on the quantile at use to its estimate."""
    life_at_use: float
    """That quantile, by the planning values."""
    std_error: float
    """The large-sample standard error of its estimate. Over `life_at_use`, it is that of the estimate's log."""
    efficiency: float | None
    """The variance with exact failure times at the same levels, over that with `inspections`; null without them."""
    undefined_probability: float
    """The exact chance that the test ends with no MLE."""
    alternatives: list[AcceleratedOption]
    """Both designs, side by side. A compromise needs at least six units."""
    study: Basis["StressStudy"] = NOT_GIVEN
    allocations: Basis[Mapping[str, Allocation]] = NOT_GIVEN


@dataclass(frozen=True)
class StressStudy:
    """The planning values, the way of observing and the target, which together price any allocation."""

    model: StressModel
    test: StressTest
    stop: float
    level: Level

    @property
    def quantile(self) -> float:
        return self.test.criterion.quantile

    @property
    def life_at_use(self) -> float:
        return float(self.model.life(self.quantile, 0.0))

    def relative_error(self, allocation: Allocation) -> Numbers:
        error = self.model.spread.sigma * np.sqrt(self.test.variance(*allocation))
        return error / self.life_at_use if self.model.spread.on_plain_time else error

    def precision(self, allocation: Allocation) -> Numbers:
        """A Wald limit is symmetric on the scale that has the location, as in a regression."""
        reach = self.level.score * self.relative_error(allocation)
        return 1 + reach if self.model.spread.on_plain_time else np.exp(reach)

    def option(self, design: AcceleratedDesign, allocation: Allocation) -> AcceleratedOption:
        return AcceleratedOption(
            design,
            self.model.stresses(allocation.levels).tolist(),
            [int(count) for count in allocation.units],
            finite_or_none(self.precision(allocation)),
            no_mle_chance(self.test, allocation),
        )


@quietly
def accelerated_plan(
    *,
    distribution: DistributionName = "weibull",
    coefficients: Mapping[str, float] | None = None,
    median_lives: Sequence[float] | None = None,
    parameters: Mapping[str, float] | None = None,
    term: Mapping[str, str],
    use: float,
    highest: float,
    units: int,
    stop: float,
    quantile: float,
    inspections: Sequence[float] | None = None,
    design: AcceleratedDesign = "optimal",
    confidence: float = 0.95,
) -> AcceleratedPlan:
    """The plan with the least large-sample variance of the estimated `quantile` at `use`.

    `coefficients`, `parameters` and `term` are guesses, named as in `fieldlife.regression`. In place of the first,
    `median_lives` gives the median life at `use` and at `highest`. `optimal` has two levels.
    `compromise` puts a fifth of the units halfway between its ends, so that the relation can be checked.
    """
    model = stress_model(distribution, coefficients, median_lives, parameters, term, use, highest)
    checks.choice(design, get_args(AcceleratedDesign), "design")
    units = checks.count(units, "units", least=LEAST_UNITS * _LEVELS[design], most=1e9)
    stop = checks.positive(stop, "stop")
    criterion = QuantileCriterion(model.spread.record.family, checks.probability(quantile, "quantile"))
    has_spread = model.spread.record.has_spread
    exact = StressTest(criterion, model.standard(np.array([stop])), True, model.acceleration, has_spread)
    test = exact
    if inspections is not None:
        test = replace(exact, edges=model.standard(_inspected(inspections, stop, has_spread)), timed=False)
    study = StressStudy(model, test, stop, Level(confidence))
    _check_feasible(study, units)

    designs = [name for name in get_args(AcceleratedDesign) if units >= LEAST_UNITS * _LEVELS[name]]
    found = {name: best_allocation(test, name, units) for name in designs}
    allocations = {name: allocation for name, (allocation, _) in found.items()}
    options = {name: study.option(name, allocation) for name, allocation in allocations.items()}
    own, allocation = options[design], allocations[design]
    std_error = finite_or_none(study.life_at_use * study.relative_error(allocation))
    if own.precision is None or std_error is None:
        if inspections is not None:
            detail = "These inspections leave the quantile unknown. Put more of them at ages at which units fail."
            raise InputError(("inspections",), detail)
        raise InputError(("units",), "This test leaves the quantile unknown. Add units, or raise `stop` or `highest`.")
    hazards = test.hazards(allocation.levels)[:, -1].tolist()
    levels = [
        StressLevel(value, count, -math.expm1(-hazard), -count * math.expm1(-hazard), math.exp(-count * hazard))
        for value, count, hazard in zip(own.values, own.units, hazards, strict=True)
    ]
    return AcceleratedPlan(
        design=design,
        levels=levels,
        precision=own.precision,
        life_at_use=study.life_at_use,
        std_error=std_error,
        efficiency=None if test.timed else min(float(exact.variance(*allocation) / test.variance(*allocation)), 1.0),
        undefined_probability=own.undefined_probability,
        alternatives=list(options.values()),
        notices=list(_notices(study, allocation, own, levels, is_guarded=found[design][1])),
        study=study,
        allocations=allocations,
    )


def _inspected(inspections: Sequence[float], stop: float, has_spread: bool) -> Floats:
    """The units are looked at when the test stops, whether or not that is listed."""
    times = checks.inspection_times(inspections)
    checks.refuse(times > stop * (1 + ties.TOLERANCE), "inspections", "This is after `stop`. Drop it, or stop later.")
    times = np.append(times[times < stop * (1 - ties.TOLERANCE)], stop)
    if times.size > _MOST_INSPECTIONS:
        detail = f"Give at most {_MOST_INSPECTIONS}, with the stop. For more, leave them out and plan for exact times."
        raise InputError(("inspections",), detail)
    if has_spread and times.size == 1:
        detail = "A look at the stop alone cannot give the spread of life. Add an earlier inspection."
        raise InputError(("inspections",), detail)
    return times


def _check_feasible(study: StressStudy, units: int) -> None:
    model, test = study.model, study.test
    if not checks.SMALLEST <= study.life_at_use <= checks.LARGEST:
        detail = f"By the guesses this quantile at use is {study.life_at_use:.3g}. Check them, and the stress's unit."
        raise InputError(("quantile",), detail)
    at_use, at_highest = test.hazards(np.array([0.0, 1.0]))
    if (failures := -units * math.expm1(-at_highest[-1])) < 2:
        raise InputError(
            ("stop",),
            f"Even with every unit at `highest`, only {failures:.2g} would fail, and a slope needs failures at two "
            f"stresses. Raise `highest` or `units`, or stop later: half fail there by {model.life(0.5, 1.0):.3g}.",
        )
    if not test.timed and units * math.exp(-at_use[0]) < 2:
        detail = "Even at `use`, next to every unit fails before this. Inspect sooner: half fail there by"
        raise InputError(("inspections", 0), f"{detail} {model.life(0.5, 0.0):.3g}.")


def _notices(
    study: StressStudy, allocation: Allocation, own: AcceleratedOption, levels: list[StressLevel], *, is_guarded: bool
) -> Iterator[Notice]:
    model, test = study.model, study.test
    if own.undefined_probability > 0.01:
        remedy = "Add units, or stop later." if test.timed else "Add units or inspections, or stop later."
        message = f"The test has a {own.undefined_probability:.0%} chance of ending with no estimate. {remedy}"
        yield warning("may_give_no_estimate", message, "/units")
    failures = [level.expected_failures for level in levels]
    if sum(failures) < FEW_FAILURES or failures[0] < _FEW_AT_A_LEVEL:
        yield warning(
            "few_failures_expected",
            f"Only {failures[0]:.2g} failures are expected at the mildest stress, and {sum(failures):.3g} in all. "
            "The precision is a large-sample figure, and the test may well do worse.",
        )
    if allocation.levels[0] == 0:
        message = "Enough fails in use to test there, so acceleration gains little. Compare a test at use alone."
        yield warning("little_acceleration", message)
    elif own.design == "optimal":
        message = "Two levels cannot show that the relation is wrong. Three can."
        yield warning("relation_untestable", message, "/design", ["compromise"])
    if allocation.levels[-1] < 1:
        message = "The plan stays below the highest stress, where units fail too soon to be timed. Look earlier."
        yield warning("below_highest_stress", message, "/inspections")
    if model.relation == "arrhenius" and model.use >= ZERO_CELSIUS:
        message = f"A use of {model.use:g} looks like kelvin, but an Arrhenius term takes degrees Celsius."
        yield warning("looks_like_kelvin", message, "/use")
    if model.spread.on_plain_time:
        hazard = replace(test, edges=model.standard(np.zeros(1))).hazards(allocation.levels)[-1, 0]
        if (share := -math.expm1(-hazard)) > 0.01 * levels[-1].failure_probability:
            message = (
                f"By these values {100 * share:.2g}% of lives at the top stress are negative, so the plan counts on "
                "failures that cannot be seen. Lower that stress, or use a life that starts at 0."
            )
            yield warning("negative_lives", message, "/distribution", ["weibull"])
    if is_guarded:
        message = (
            "With these inspections the levels of least variance too often give no estimate, so safer ones were "
            "chosen. More inspections would allow a better plan."
        )
        yield warning("safer_levels", message, "/inspections")
