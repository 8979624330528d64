"""Quenouille's jackknife of the MLE and of Cho, Kim and Jeong's approximations, on distinct rows."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy import special

from fieldlife.arrays import Floats, finite_or_none, quietly
from fieldlife.data.observations import Observations
from fieldlife.distributions.model import DistributionName, Population, RatePower, model_for
from fieldlife.estimation.rate_solution import RateSolution
from fieldlife.estimation.results import Existence
from fieldlife.estimation.solution import Level
from fieldlife.exponential.approximations import Approximations
from fieldlife.exponential.deletion import deletion_verdicts, rate_changes
from fieldlife.exponential.solver import Verdict

_UNDEFINED = {
    "midpoint": "nothing has failed",
    "taylor": "the intervals are too wide for the Taylor expansion, or nothing has failed",
    "newton": "the intervals are too wide for one Newton step, or nothing has failed",
}


@dataclass(frozen=True)
class Jackknifed:
    """One estimator and its jackknife."""

    estimate: float | None
    """The plain estimate."""
    jackknife: float | None = None
    """The estimate less its jackknife bias."""
    bias: float | None = None
    """The jackknife estimate of the plain estimate's bias."""
    std_error: float | None = None
    """The jackknife standard error."""
    lower: float | None = None
    """The lower limit: Student's t around the jackknife estimate, on the log scale for a positive value."""
    upper: float | None = None
    """The upper limit."""
    reason: str | None = None
    """Why a value is null, if one is."""


@dataclass(frozen=True)
class JackknifeResult:
    """Estimators of one parameter, each with its jackknife."""

    existence: Existence
    """Whether the MLE exists for the whole sample."""
    parameter: str
    """The parameter that the estimators are for."""
    estimators: dict[str, Jackknifed]
    """`mle`; for grouped and rounded data also `midpoint`, `taylor` and `newton`."""


@quietly
def jackknife(
    data: Observations,
    distribution: DistributionName | None = None,
    *,
    fixed: Mapping[str, float] | None = None,
    population: Population = "all",
    confidence: float = 0.95,
) -> JackknifeResult:
    """Delete each unit in turn, to estimate and remove the bias of each estimator."""
    level = Level(confidence)
    form = model_for(data, distribution, fixed, population).rate_form(data)
    solution = RateSolution(data.distinct(), form)
    parameter, counts = form.parameters[0], solution.rows.data.counts
    estimators = {"mle": _jackknife_mle(solution, parameter, level)}
    if data.kind in ("grouped", "rounded"):
        approximations = Approximations(solution.rows, counts[:, None])
        for name, shifts in approximations.shifts().items():
            mean = approximations.estimates[name][0]
            estimate = parameter.factor * mean**-parameter.power
            if np.isnan(mean):
                estimators[name] = Jackknifed(None, reason=f"This estimate is undefined: {_UNDEFINED[name]}.")
            elif np.isnan(shifts).any():
                estimators[name] = _without_jackknife(estimate, _UNDEFINED[name])
            else:
                changes = np.expm1(-parameter.power * np.log1p(shifts[:, 0] / mean))
                estimators[name] = _combine(estimate, estimate * changes, counts, level)
    return JackknifeResult(solution.existence, parameter.name, estimators)


def _jackknife_mle(solution: RateSolution, parameter: RatePower, level: Level) -> Jackknifed:
    if not solution.existence.exists:
        return Jackknifed(None, reason=f"The MLE does not exist ({solution.existence.reason}).")
    estimate = parameter.factor * np.float64(solution.rate) ** parameter.power
    found = deletion_verdicts(solution.rows, solution.likelihood)
    if found.any():
        return _without_jackknife(estimate, f"the MLE does not exist ({Verdict(found.max()).name})")
    changes = rate_changes(solution.rows, solution.likelihood, solution.rate)
    shifts = estimate * np.expm1(parameter.power * np.log1p(changes))
    return _combine(estimate, shifts, solution.rows.data.counts, level)


def _without_jackknife(estimate: float, cause: str) -> Jackknifed:
    reason = f"The jackknife is undefined, because without one of the units {cause}."
    return Jackknifed(finite_or_none(estimate), reason=reason)


def _combine(estimate: float, shifts: Floats, counts: Floats, level: Level) -> Jackknifed:
    """`shifts` holds the change in the estimate without one unit of each row."""
    units = counts.sum()
    mean_shift = counts @ shifts / units
    bias = (units - 1) * mean_shift
    error = np.sqrt((units - 1) / units * (counts @ (shifts - mean_shift) ** 2))
    corrected = estimate - bias
    lower = upper = np.nan
    reason = None
    if not corrected > 0:
        corrected = np.nan
        reason = "The bias exceeds the estimate: the sample is too near the edge of existence to jackknife."
    elif error <= 1e-14 * estimate / np.sqrt(units):
        reason = "Every deletion gives the same estimate, so the jackknife cannot measure the error."
    else:
        factor = np.exp(-special.stdtrit(units - 1, level.tail) * error / corrected)
        lower, upper = (corrected / factor, corrected * factor) if factor < np.inf else (np.nan, np.nan)
        if not np.isfinite(upper):
            reason = "The standard error is so large that the limits do not close."
    values = {
        "estimate": estimate,
        "jackknife": corrected,
        "bias": bias,
        "std_error": error,
        "lower": lower,
        "upper": upper,
    }
    return Jackknifed(**{name: finite_or_none(value) for name, value in values.items()}, reason=reason)
