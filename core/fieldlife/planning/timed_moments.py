"""Exact errors of estimators from exact failure times, with or without Type I censoring."""

import numpy as np

from fieldlife.arrays import Floats
from fieldlife.planning.cells import mean_within, variance_within
from fieldlife.planning.moments import Errors
from fieldlife.planning.outcomes import likely_counts, log_binomial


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
