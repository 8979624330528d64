"""The smallest test that demonstrates a reliability, with its chance of passing and the cost of a wrong spread."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from fieldlife import checks
from fieldlife.arrays import finite_or_none, quietly
from fieldlife.distributions.model import DistributionName
from fieldlife.errors import InputError
from fieldlife.notices import NOT_GIVEN, Basis, Notice, Noticed, warning
from fieldlife.planning.binomial import Claim, Trial
from fieldlife.planning.spreads import known_spread, spread_name
from fieldlife.results import Result

LIKELY = 0.9
"""The chance of passing that a producer is taken to want."""
_CHANCES = np.array([0.01, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.99])
_WRONG_BY = (0.5, 0.75, 1.0, 1.25, 1.5, 2.0)
_MOST_FAILURES = 1e6


@dataclass(frozen=True)
class PassChance(Result):
    """A point of a demonstration's operating characteristic."""

    true_reliability: float
    """The product's reliability at `time`."""
    pass_probability: float
    """The chance that it passes."""


@dataclass(frozen=True)
class DemonstrationOption(Result):
    """The smallest test that shows the same with another number of failures allowed."""

    failures: int
    """The most failures with which it passes."""
    units: int
    """The units on test."""
    test_time: float
    """How long each runs."""
    pass_probability: float | None
    """The chance of passing at `true_reliability`; null if that was not given."""
    reliability_to_pass: float | None
    """The true reliability that passes nine times in ten; null if it is beyond computing."""


@dataclass(frozen=True)
class WrongSpread(Result):
    """What becomes of the plan if the spread is not the one that was guessed."""

    value: float
    """The true `shape` or `sigma`."""
    confidence: float | None
    """The confidence with which a pass then shows `reliability`; null if it is beyond computing."""
    reliability: float | None
    """The reliability that a pass then shows with the confidence that was asked for."""
    units: int | None
    """The units that the planned test time would need; null if no real test has enough."""
    test_time: float | None
    """The time that the planned units would need; null if there is none."""


@dataclass(frozen=True)
class DemonstrationPlan(Noticed):
    """A test that shows the reliability if few enough units fail."""

    units: int
    """The units on test. One that fails is not replaced."""
    test_time: float
    """How long each runs."""
    failures: int
    """The most failures with which the test passes."""
    confidence: float
    """The confidence that a pass gives. Whole units can make it higher than was asked."""
    pass_probability: float | None
    """The chance of passing at `true_reliability`; null if that was not given."""
    reliability_to_pass: float
    """The true reliability that passes nine times in ten."""
    alternatives: list[DemonstrationOption]
    """The plans that allow 0 to 5 failures, and this one. Any that no real test can meet is left out."""
    operating_characteristic: list[PassChance]
    """The chance of passing against the true reliability."""
    spread_parameter: str | None
    """What `sensitivity` varies: `shape` or `sigma`. Null if the test lasts for `time`, and so rests on neither."""
    sensitivity: list[WrongSpread]
    """The plan with a true spread from half to twice the guess. An exponential is varied as a Weibull of shape 1."""
    trial: Basis[Trial] = NOT_GIVEN
    true_reliability: Basis[float | None] = NOT_GIVEN


@quietly
def demonstration_plan(
    reliability: float,
    time: float,
    confidence: float,
    *,
    failures: int = 0,
    distribution: DistributionName = "weibull",
    fixed: Mapping[str, float] | None = None,
    units: int | None = None,
    test_time: float | None = None,
    true_reliability: float | None = None,
) -> DemonstrationPlan:
    """The fewest units for `test_time` (by default `time`), or the shortest time for `units`.

    A product with exactly `reliability` at `time` passes with a binomial chance of at most `1 - confidence`.
    `fixed` gives the spread, such as `{"shape": 2}`, which carries that reliability to any other test time.
    """
    claim = Claim(
        checks.probability(reliability, "reliability"),
        checks.positive(time, "time"),
        checks.probability(confidence, "confidence"),
        known_spread(distribution, fixed, "fixed"),
    )
    failures = checks.count(failures, "failures", most=_MOST_FAILURES)
    truth = None if true_reliability is None else checks.probability(true_reliability, "true_reliability")
    if units is not None and test_time is not None:
        raise InputError(("test_time",), "Give `units` or `test_time`, not both. The plan solves for the other.")
    units = None if units is None else checks.count(units, "units", least=1)
    duration = claim.time if test_time is None else checks.positive(test_time, "test_time")
    if claim.spread is None and (units is not None or duration != claim.time):
        name = spread_name(distribution)
        detail = f"A test that does not last for `time` rests on the spread of life. Give its `{name}` in `fixed`"
        raise InputError(("fixed",), f"{detail}, or leave out `units` and `test_time`.")

    def smallest(allowed: int) -> Trial | None:
        return claim.with_test_time(duration, allowed) if units is None else claim.with_units(units, allowed)

    if (trial := smallest(failures)) is None:
        raise _out_of_reach(claim, units, duration, failures)
    curve = trial.reliability_for(_CHANCES)
    if not (np.isfinite(curve).all() and trial.confidence >= claim.confidence - 1e-6):
        raise InputError(("fixed",), "This spread is too extreme to carry the reliability to the test time. Check it.")
    others = filter(None, map(smallest, sorted({*range(6), failures})))
    options = [_option(other, truth) for other in others]
    own = _option(trial, truth)
    sensitivity = _sensitivity(trial)
    return DemonstrationPlan(
        units=trial.units,
        test_time=trial.test_time,
        failures=failures,
        confidence=trial.confidence,
        pass_probability=own.pass_probability,
        reliability_to_pass=float(trial.reliability_for(LIKELY)),
        alternatives=options,
        operating_characteristic=list(map(PassChance, curve.tolist(), _CHANCES.tolist())),
        spread_parameter=claim.spread.name if claim.spread and sensitivity else None,
        sensitivity=sensitivity,
        notices=[*_on_passing(claim, own, options, truth), *_on_the_spread(trial, sensitivity)],
        trial=trial,
        true_reliability=truth,
    )


def _out_of_reach(claim: Claim, units: int | None, test_time: float, failures: int) -> InputError:
    if units is None:
        if test_time < claim.time:
            return InputError(("test_time",), "So little fails by then that no real test is large enough. Test longer.")
        return InputError(("reliability",), "No real test is large enough. Ask for less, or give a longer `test_time`.")
    if units <= failures:
        detail = f"A test that all units may fail shows nothing. Give at least {failures + 1:,}, or lower `failures`."
        return InputError(("units",), detail)
    if claim.spread and claim.spread.on_plain_time:
        detail = "With this `sigma` the test would end before time 0. Use fewer units, or a life such as `weibull`."
        return InputError(("units",), detail)
    return InputError(("fixed",), "With this spread the test time is beyond any clock. Check it, or give `test_time`.")


def _option(trial: Trial, truth: float | None) -> DemonstrationOption:
    chance = None if truth is None else finite_or_none(trial.pass_probability(truth))
    needed = finite_or_none(trial.reliability_for(LIKELY))
    return DemonstrationOption(trial.failures, trial.units, trial.test_time, chance, needed)


def _sensitivity(trial: Trial) -> list[WrongSpread]:
    claim, rows = trial.claim, []
    if claim.spread is None or math.isclose(trial.test_time, claim.time, rel_tol=1e-12):
        return []
    for factor in _WRONG_BY:
        value = claim.spread.value * factor
        true = replace(claim, spread=replace(claim.spread, value=value))
        same = replace(trial, claim=true)
        # A time that was solved for the units is an exact tie, which rounding must not turn into one more unit.
        larger = trial if factor == 1 else true.with_test_time(same.test_time, same.failures)
        longer = true.with_units(same.units, same.failures)
        rows.append(
            WrongSpread(
                value,
                finite_or_none(same.confidence),
                finite_or_none(same.reliability_shown(claim.confidence)),
                larger.units if larger else None,
                longer.test_time if longer else None,
            )
        )
    return rows


def _on_passing(
    claim: Claim, own: DemonstrationOption, options: list[DemonstrationOption], truth: float | None
) -> list[Notice]:
    if truth is None or own.pass_probability is None or own.pass_probability >= 0.8:
        return []
    if truth <= claim.reliability:
        message = "The true reliability is no higher than the one to show, and every such test is made to fail that."
        return [warning("product_too_weak", message, "/true_reliability")]
    remedy = "Allow more failures, in a larger test."
    if enough := next((one for one in options if (one.pass_probability or 0) >= 0.8), None):
        size = f"{enough.units:,} units for a time of {enough.test_time:,.6g}"
        remedy = f"With {enough.failures} allowed to fail of {size}, it passes {enough.pass_probability:.0%} of them."
    message = f"The product is good enough, yet it fails {1 - own.pass_probability:.0%} of such tests. {remedy}"
    return [warning("unlikely_to_pass", message, "/failures", [str(enough.failures)] if enough else [])]


def _on_the_spread(trial: Trial, rows: list[WrongSpread]) -> Iterator[Notice]:
    claim, spread = trial.claim, trial.claim.spread
    if spread is None or not rows:
        return
    near = [row for row, factor in zip(rows, _WRONG_BY, strict=True) if abs(factor - 1) == 0.25]
    confidence, value = min((row.confidence or 0.0, row.value) for row in near)
    # It takes half as much risk again for the guess to be worth a warning.
    if 1 - confidence > 1.5 * (1 - claim.confidence):
        name = "Weibull shape" if spread.distribution == "exponential" else f"`{spread.name}`"
        message = (
            f"If the {name} is {value:.4g} and not {spread.value:.4g}, a pass gives only {confidence:.1%} confidence. "
            f"A test that lasts for {claim.time:,.6g} needs no such guess."
        )
        yield warning("rests_on_spread", message, "/test_time")
    if trial.test_time < claim.time:
        message = f"The test ends before age {claim.time:,.6g}, so it cannot see a mode of wear that starts later."
        yield warning("test_ends_early", message, "/test_time")
    if spread.on_plain_time:
        at_start = spread.carried(-math.log(claim.reliability), claim.time, 0.0)
        if at_start > 0.05 * claim.hazard_in_test(claim.reliability, trial.test_time):
            message = "With this `sigma`, many of the test's failures come before time 0."
            yield warning("negative_lives", message, "/distribution", ["weibull"])
