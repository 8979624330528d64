"""The bias and mean squared error of an estimator (Hamada, section 4), and their closed forms for exact times."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from fieldlife.arrays import Floats, finite_or_none
from fieldlife.planning.cells import mean_within, variance_within
from fieldlife.planning.outcomes import likely_counts, log_binomial
from fieldlife.results import Result


@dataclass(frozen=True)
class Moments(Result):
    """An estimator's errors, over the samples for which it is defined."""

    bias: float | None
    """The mean estimate less the true value."""
    relative_bias: float | None
    """The bias over the true value."""
    mse: float | None
    """The mean squared error."""
    relative_mse: float | None
    """The MSE of the MLE from complete data, over this MSE: the small-sample counterpart of the efficiency."""
    undefined_probability: float
    """The chance of a sample for which the estimator is undefined."""
    reason: str | None
    """Why a value is null, if one is."""


class Errors(NamedTuple):
    """The mean and the mean square of `estimate / truth - 1`, and the chance that it is undefined."""

    mean: float
    square: float
    undefined: float

    def moments(self, truth: float, complete_square: float) -> Moments:
        square = np.float64(self.square)
        ratio = complete_square / square if square < np.inf else np.nan
        values = [finite_or_none(x) for x in (self.mean * truth, self.mean, square * truth * truth, ratio)]
        reason = None
        if np.isnan(self.mean):
            reason = "The estimator is undefined for every sample."
        elif None in values:
            reason = "With so few units a mean squared error is infinite, unknown or zero."
        bias, relative_bias, mse, relative_mse = values
        return Moments(bias, relative_bias, mse, relative_mse, min(max(float(self.undefined), 0.0), 1.0), reason)


def complete_errors(units: float, power: float) -> Errors:
    """For `mean ** power` from complete data, where the total time has a gamma distribution."""
    first, second = _moment_excess(units, power), _moment_excess(units, 2 * power)
    return Errors(first, second - 2 * first if second < np.inf else np.inf, 0.0)


def _moment_excess(n: float, p: float) -> float:
    """E[(G / n) ** p] - 1 for G ~ Gamma(n); for large n by Stirling's series, which keeps its digits."""
    if n + p <= 0:
        return np.inf
    if n < 1000 * max(abs(p), 1):
        return float(np.expm1(special.gammaln(n + p) - special.gammaln(n) - p * np.log(n)))
    t = p * (p - 1) / n
    return float(np.expm1(t / 2 - t * (2 * p - 1) / (12 * n) + t * t / (12 * n)))


def censored_mean(units: int, stop: float, *, jackknife: bool) -> Errors:
    """Errors of the estimated mean, when the test stops at `stop` true means.

    Given `r` failures the MLE is `(S + (n - r) stop) / r`, with `S` a sum of `r` truncated exponentials, so
    its mean and variance are closed. Its jackknife subtracts `(n - 1) (n - r) stop / (n r (r - 1))`.
    """
    chance, miss = -np.expm1(-stop), np.exp(-stop)
    fewest = 2 if jackknife else 1
    undefined = np.exp(log_binomial(np.arange(min(fewest, units + 1)), units, chance, miss)).sum()
    if units < fewest:
        return Errors(np.nan, np.nan, 1.0)
    likely = likely_counts(units, chance, miss)
    failures = np.arange(max(likely.start, fewest), min(max(likely.stop, 30), units) + 1, dtype=float)
    logs = log_binomial(failures, units, chance, miss)
    weights = np.exp(logs - logs.max())
    weights /= weights.sum()
    censored = (units - failures) * stop / failures
    errors = mean_within(np.array([stop])) - 1 + censored
    if jackknife:
        errors -= (units - 1) / units * censored / (failures - 1)
    squares = errors**2 + variance_within(np.array([stop])) / failures
    return Errors(weights @ errors, weights @ squares, undefined)


def censored_rate(units: int, stop: float) -> Errors:
    """Errors of the estimated rate `r / T`, which for Pareto lives is the shape.

    With `1 / T` as the integral of `exp(-s T)` over `s`, the sum over `r` is binomial and closes. The
    trapezoid rule in `log s` is then exact to rounding, because the integrand is analytic.
    """
    step = 0.1
    s = np.exp(np.arange(-45 - np.log(units * max(stop, 1.0)), 45 - np.log(min(stop, 1.0)), step))
    failing = -np.expm1(-(1 + s) * stop) / (1 + s)
    transform: Floats = np.where(s * failing < 0.5, np.log1p(-s * failing), np.log(failing + np.exp(-(1 + s) * stop)))
    one = units * failing * np.exp((units - 1) * transform)
    two = units * (units - 1.0) * failing**2 * np.exp((units - 2) * transform)
    defined = -np.expm1(-units * stop)
    first = step * (s @ one) / defined if units > 1 else np.inf
    second = step * (s**2 @ (one + two)) / defined if units > 2 else np.inf
    return Errors(first - 1, second - 2 * first + 1 if units > 2 else np.inf, np.exp(-units * stop))
