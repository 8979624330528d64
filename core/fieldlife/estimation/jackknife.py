"""Quenouille's jackknife of the MLE and of Cho, Kim and Jeong's approximations, on distinct rows."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy import special

from fieldlife.arrays import Floats, finite_or_none, quietly
from fieldlife.data.observations import Observations, checked
from fieldlife.distributions.location_scale import Parameter
from fieldlife.distributions.model import DistributionName, Model, Population, model_for
from fieldlife.errors import InputError
from fieldlife.estimation.fit import Fit
from fieldlife.estimation.one_rate import RateSolution
from fieldlife.estimation.pooling import pooling_notices
from fieldlife.estimation.results import Existence
from fieldlife.estimation.solution import Level, Quantity, Solution
from fieldlife.exponential.approximations import Approximations
from fieldlife.exponential.deletion import deletion_verdicts, rate_changes
from fieldlife.exponential.solver import Verdict
from fieldlife.likelihood.deletion import deletions
from fieldlife.notices import Noticed
from fieldlife.results import Result

Range = Literal["positive", "real", "share"]

_UNDEFINED = {
    "midpoint": "nothing has failed",
    "taylor": "the intervals are too wide for the Taylor expansion, or nothing has failed",
    "newton": "the intervals are too wide for one Newton step, or nothing has failed",
}
_NOT_SMOOTH = (
    "The estimate is at the first failure, or at another corner of the likelihood. The jackknife corrects its bias, "
    "but has no valid standard error there, so the limits are those of a fit."
)


@dataclass(frozen=True)
class Jackknifed(Result):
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
    """The lower limit: Student's t around the jackknife estimate; in logs if positive, in logits for a fraction."""
    upper: float | None = None
    """The upper limit."""
    reason: str | None = None
    """Why a value is null, if one is."""


@dataclass(frozen=True)
class JackknifeResult(Noticed):
    """Estimators of the first free parameter, and the MLE of every one, each with its jackknife."""

    existence: Existence
    """Whether the MLE exists for the whole sample."""
    parameter: str
    """The parameter that the estimators are for."""
    estimators: dict[str, Jackknifed]
    """`mle`; for grouped and rounded data with one unknown rate also `midpoint`, `taylor` and `newton`."""
    parameters: dict[str, Jackknifed]
    """The MLE of each free parameter, with its jackknife."""


def refittable(model: Model, analysis: str) -> tuple[Model, list[Parameter]]:
    """The model for rows that are plain ages in service, and its free parameters."""
    if model.threshold:
        raise InputError(("threshold",), f"{analysis} is not valid for a threshold. Use the limits of the fit.")
    free = [one for one in model.parameters if one.role not in model.known and one.name not in model.fixed]
    free += [Parameter("guarantee_time", "other", 1)] * model.lacks_guarantee_time
    if not free:
        raise InputError(("fixed",), "Every parameter is fixed, so there is nothing to estimate. Leave one free.")
    return replace(model, field=None), free


@quietly
def jackknife(
    data: Observations | Fit,
    distribution: DistributionName | None = None,
    *,
    fixed: Mapping[str, float] | None = None,
    population: Population = "all",
    confidence: float = 0.95,
) -> JackknifeResult:
    """Delete each unit in turn, to estimate and remove the bias of each estimator.

    Give a fit, or the data and the model to fit to them.
    """
    level = Level(confidence)
    if not isinstance(data, Fit):
        data = checked(data).without_conditions("A jackknife")
        model = model_for(data, distribution, fixed, population)
    elif distribution or fixed or population != "all":
        raise InputError(("distribution",), "A fit brings its own model. Give the fit alone, or its data.")
    else:
        model, data = data.solution.model, data.data.without_conditions("A jackknife")
    model, free = refittable(model, "A jackknife")
    notices = pooling_notices(data)
    main = free[0].name
    if model.lacks_guarantee_time:
        existence, parameters = _jackknife_guarantee(data.distinct(), model, level)
        return JackknifeResult(existence, main, {"mle": parameters[main]}, parameters, notices=notices)
    if not model.has_one_rate:
        general = Solution(data.distinct(), model)
        parameters = _jackknife_general(general, free, level)
        return JackknifeResult(general.existence, main, {"mle": parameters[main]}, parameters, notices=notices)
    solution = RateSolution(data.distinct(), model)
    parameter, counts = solution.parameters[main], solution.rows.data.counts
    parameters = _jackknife_rate(solution, level)
    estimators = {"mle": parameters[main]}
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
    return JackknifeResult(solution.existence, main, estimators, parameters, notices=notices)


def _jackknife_rate(solution: RateSolution, level: Level) -> dict[str, Jackknifed]:
    if not solution.existence.exists:
        return dict.fromkeys(solution.names, _without_mle(solution.existence))
    powers = solution.parameters.items()
    estimates = {name: factor * np.float64(solution.rate) ** power for name, (factor, power) in powers}
    found = deletion_verdicts(solution.rows, solution.rate_likelihood)
    if found.any():
        cause = f"the MLE does not exist ({Verdict(found.max()).name})"
        return {name: _without_jackknife(estimate, cause) for name, estimate in estimates.items()}
    logs = np.log1p(rate_changes(solution.rows, solution.rate_likelihood, solution.rate))
    return {
        name: _combine(estimates[name], estimates[name] * np.expm1(power * logs), solution.rows.data.counts, level)
        for name, (_, power) in powers
    }


def _jackknife_general(solution: Solution, free: list[Parameter], level: Level) -> dict[str, Jackknifed]:
    if not solution.existence.exists:
        return {parameter.name: _without_mle(solution.existence) for parameter in free}
    deleted, results = deletions(solution.maximum), {}
    estimates = solution.estimates([Quantity("parameter", parameter.name) for parameter in free])[:, 0]
    for (name, role, sign), estimate in zip(free, estimates, strict=True):
        if deleted.fault:
            results[name] = _without_jackknife(estimate, deleted.fault)
        else:
            span: Range = "share" if role == "fraction" else "positive" if sign else "real"
            shifts = deleted.changes(solution.life.parameters[name])
            results[name] = _combine(estimate, shifts, solution.likelihood.data.counts, level, span)
    return results


def _jackknife_guarantee(data: Observations, model: Model, level: Level) -> tuple[Existence, dict[str, Jackknifed]]:
    """At the first failure, deletion gives Robson and Whitlock's (1964) correction, which in logs is unbiased.

    Its variance rests on one gap between failures and is not consistent (Miller, 1964), so the limits are the fit's.
    """
    # These need scipy.optimize, which is slow to import.
    from fieldlife.estimation.guarantee_deletion import changes_by_deletion
    from fieldlife.estimation.guarantee_solution import GuaranteeSolution

    solution = GuaranteeSolution(data, model)
    if not solution.existence.exists:
        return solution.existence, dict.fromkeys(solution.names, _without_mle(solution.existence))
    changes, results = changes_by_deletion(solution), {}
    for column, (name, estimate) in enumerate(zip(solution.names, solution.point().tolist(), strict=True)):
        if isinstance(changes, str):
            results[name] = _without_jackknife(estimate, changes)
        elif solution.is_irregular(quantity := Quantity("parameter", name)):
            shift = (1 - 1 / data.units) * data.counts @ np.log1p(changes[:, column] / estimate)
            corrected, limits = float(estimate * np.exp(-shift)), solution.limits([quantity], level).values[0]
            lower, upper = map(finite_or_none, limits.tolist())
            results[name] = Jackknifed(estimate, corrected, estimate - corrected, None, lower, upper, _NOT_SMOOTH)
        else:
            span: Range = "share" if name == "fraction" else "positive"
            results[name] = _combine(estimate, changes[:, column], data.counts, level, span)
    return solution.existence, results


def _without_mle(existence: Existence) -> Jackknifed:
    return Jackknifed(None, reason=f"The MLE does not exist ({existence.reason}).")


def _without_jackknife(estimate: float, cause: str) -> Jackknifed:
    reason = f"The jackknife is undefined, because without one of the units {cause}."
    return Jackknifed(finite_or_none(estimate), reason=reason)


def _combine(estimate: float, shifts: Floats, counts: Floats, level: Level, span: Range = "positive") -> Jackknifed:
    """`shifts` holds the change in the estimate without one unit of each row."""
    units = counts.sum()
    mean_shift = counts @ shifts / units
    bias = (units - 1) * mean_shift
    error = np.sqrt((units - 1) / units * (counts @ (shifts - mean_shift) ** 2))
    corrected = estimate - bias
    lower = upper = np.nan
    reason = None
    if not (corrected > 0 or (span == "real" and np.isfinite(corrected))):
        corrected = np.nan
        reason = "The bias exceeds the estimate: the sample is too near the edge of existence to jackknife."
    elif span == "share" and corrected > 1:
        corrected = np.nan
        reason = "Removing the bias takes the fraction past 1: the sample is too near that boundary to jackknife."
    elif error <= 1e-14 * abs(estimate) / np.sqrt(units):
        reason = "Every deletion gives the same estimate, so the jackknife cannot measure the error."
    else:
        lower, upper = _limits(corrected, -special.stdtrit(units - 1, level.tail) * error, span)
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


def _limits(centre: float, margin: float, span: Range) -> tuple[float, float]:
    """`centre` less and plus `margin`, on a scale that keeps both within the parameter's range."""
    if span == "real":
        return centre - margin, centre + margin
    factor = np.exp(margin / centre / (1 - centre if span == "share" else 1))
    if not factor < np.inf:
        return np.nan, np.nan
    if span == "share":
        return centre / (centre + (1 - centre) * factor), centre / (centre + (1 - centre) / factor)
    return centre / factor, centre * factor
