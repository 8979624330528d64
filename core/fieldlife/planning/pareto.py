"""Aich's trade between the information lost and the time saved by stopping a test of Pareto lives."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from fieldlife import checks
from fieldlife.arrays import Floats, Numbers, finite_or_none, quietly
from fieldlife.distributions.life import checked_shape
from fieldlife.errors import InputError
from fieldlife.notices import Noticed, warning
from fieldlife.planning.outcomes import likely_counts, log_binomial
from fieldlife.results import Result
from fieldlife.roots import Members, find_roots

MOST_UNITS = 10**9


@dataclass(frozen=True)
class ResidualDuration(Result):
    """How much longer the test would run on average, if it went on past the stop."""

    exactly: float | None
    """Given exactly `failures` failures by the stop."""
    at_most: float | None
    """Given at most `failures` failures by the stop, as in Aich's (4.1)."""


@dataclass(frozen=True)
class ParetoPlan(Noticed):
    """What stopping a test of Pareto lives costs and saves."""

    stop: float
    """When the test stops."""
    information_loss: float
    """The share of the information that the stop loses."""
    information: float | None
    """The Kullback-Leibler information for `shape` against `alternative_shape`, with the stop."""
    complete_information: float | None
    """The same without the stop."""
    expected_failures: float
    """The failures to expect by the stop."""
    expected_duration: float | None
    """The mean time until the last unit fails, without the stop."""
    time_saved: float | None
    """The mean time by which the last failure would come after the stop."""
    residual_duration: ResidualDuration
    """The time saved, given the number of failures seen."""


@quietly
def pareto_plan(
    guarantee_time: float,
    shape: float,
    units: int,
    *,
    stop: float | None = None,
    information_loss: float | None = None,
    time_saved: float | None = None,
    alternative_shape: float | None = None,
    failures: int | None = None,
) -> ParetoPlan:
    """Price the stop that one of `stop`, `information_loss` and `time_saved` sets."""
    start = checks.positive(guarantee_time, "guarantee_time")
    shape = checked_shape(shape, "shape")
    units = checks.count(units, "units", least=1, most=MOST_UNITS)
    hazard = _hazard_at_stop(start, shape, units, stop, information_loss, time_saved)
    end = float(start * np.exp(hazard / shape)) if stop is None else stop
    if end == np.inf:
        raise InputError(("time_saved" if time_saved else "information_loss",), "No finite stop gives so little.")
    failing = -math.expm1(-hazard)
    notices = []

    complete = np.nan
    if alternative_shape is None:
        message = "The information needs a second shape to test against; the share that is lost does not."
        notices.append(warning("needs_alternative_shape", message, "/alternative_shape"))
    else:
        # Aich (3.1). His (2.5) is this times the chance of failing by the stop.
        other = checked_shape(alternative_shape, "alternative_shape")
        gap = (other - shape) / shape
        series = gap**2 * (1 / 2 - gap / 3 + gap**2 / 4 - gap**3 / 5)
        complete = units * (series if abs(gap) < 1e-3 else gap - math.log(other / shape))

    exactly = at_most = np.nan
    if failures is None:
        message = "The residual durations need the number of failures seen by the stop."
        notices.append(warning("needs_failures", message, "/failures"))
    else:
        failures = checks.count(failures, "failures", most=units)
        if failures and not hazard:
            raise InputError(("failures",), "Nothing can have failed by the guarantee time. Give a later stop.")
        exactly = end * _excess(shape, units - failures)
        at_most = end * _excess_at_most(shape, units, failures, hazard)
    if shape <= 1:
        message = "With a shape of 1 or less the mean life is infinite, and so is every expected duration."
        notices.append(warning("infinite_mean", message))
    return ParetoPlan(
        stop=end,
        information_loss=math.exp(-hazard),
        information=finite_or_none(failing * complete),
        complete_information=finite_or_none(complete),
        expected_failures=units * failing,
        expected_duration=finite_or_none(start * (1 + _excess(shape, units))),
        time_saved=finite_or_none(start * _saved(shape, units, hazard)),
        residual_duration=ResidualDuration(finite_or_none(exactly), finite_or_none(at_most)),
        notices=notices,
    )


def _hazard_at_stop(
    start: float, shape: float, units: int, stop: float | None, loss: float | None, saved: float | None
) -> float:
    options = {"stop": stop, "information_loss": loss, "time_saved": saved}
    given = [name for name, value in options.items() if value is not None]
    if len(given) != 1:
        raise InputError(tuple(given[-1:]), "Give exactly one of `stop`, `information_loss` and `time_saved`.")
    if stop is not None:
        if checks.positive(stop, "stop") < start:
            raise InputError(("stop",), f"The test cannot stop before the guarantee time, {start:g}. Stop later.")
        return shape * math.log1p((stop - start) / start)
    if loss is not None:
        return -math.log(checks.probability(loss, "information_loss"))
    assert saved is not None
    if shape <= 1:
        raise InputError(("time_saved",), "With a shape of 1 or less any stop saves infinite time. Give the loss.")
    most = start * _excess(shape, units)
    if checks.positive(saved, "time_saved") >= most:
        raise InputError(("time_saved",), f"Even a stop at the guarantee time saves only {most:g}. Ask for less.")

    def shortfall(hazard: Floats, _: Members) -> tuple[Floats, Floats]:
        now = _saved(shape, units, hazard[0])
        return np.log([start * now / saved]), -_running(shape, units, hazard) / (shape * now)

    return float(find_roots(shortfall, np.array([1 + math.log(units)]), low=0.0, tolerance=1e-9)[0])


def _excess(shape: float, left: Numbers) -> Numbers:
    """The mean of the longest of `left` lives, over their start, less 1: `n B(1 - 1/shape, n) - 1`."""
    if shape <= 1:
        return np.where(left == 0, 0.0, np.inf)
    if shape > 100:  # The 1 would cancel. The log of the mean is `-sum log(1 - 1 / (shape k))`, over k to `left`.
        logs = (special.digamma(left + 1) + np.euler_gamma) / shape
        logs += sum((special.zeta(j) - special.zeta(j, left + 1)) / (j * shape**j) for j in range(2, 9))
        return np.where(left == 0, 0.0, np.expm1(logs))
    rest = 1 - 1 / shape
    return np.where(left == 0, 0.0, special.gamma(rest) * special.poch(left + rest, 1 / shape) - 1)


def _excess_at_most(shape: float, units: int, failures: int, hazard: float) -> float:
    """The mean of `_excess` over the numbers of failures up to `failures`, with their binomial weights."""
    if shape <= 1:
        return np.inf
    failing, working = -math.expm1(-hazard), math.exp(-min(hazard, 700.0))
    likely = likely_counts(units, failing, working)
    top = min(failures, likely.stop)
    counts = np.arange(max(top - len(likely) - 2, 0), top + 1, dtype=float)
    logs = log_binomial(counts, units, failing, working)
    weights = np.exp(logs - logs.max())
    return float(weights @ _excess(shape, units - counts) / weights.sum())


def _running(shape: float, units: int, hazard: Numbers) -> Numbers:
    """The stop, in guarantee times, times the chance that some unit outlives it."""
    chance = -np.expm1(units * np.log1p(-np.exp(-hazard)))
    return np.exp(hazard / shape + np.where(hazard > 100, math.log(units) - hazard, np.log(chance)))


def _saved(shape: float, units: int, hazard: float) -> float:
    """`E[max(longest life - stop, 0)]`, in guarantee times."""
    if shape <= 1:
        return np.inf
    running = float(_running(shape, units, hazard))
    if hazard > 100:  # At most one unit is left, and its own residual life is all that is saved.
        return running / (shape - 1)
    return float((1 + _excess(shape, units)) * special.betainc(1 - 1 / shape, units, math.exp(-hazard)) - running)
