"""Prediction limits for the sum of many parts' failures, or of their costs."""

import math
from collections.abc import Sequence

import numpy as np

from fieldlife.portfolios.results import Cost
from fieldlife.returns.results import Count

# One method forecasts every part, so whatever bias it has does not average out. See docs/portfolio.md for the study.
CORRELATION = 0.1


def total_of(counts: Sequence[Count], weights: Sequence[float], score: float) -> Cost:
    """The weighted sum of counts that all have limits. `score` is the normal quantile of those limits.

    Variances are recovered from the limits, on each side apart (Zou and Donner, 2008). The distance `d` from a part's
    expected count to its limit has a counting share `c`, which is independent among parts, and a share `m` from the
    fit, with `d^2 = c^2 + m^2`. For the correlation `r` among the latter, the total's distance has the square
    `sum(d^2) + r (sum(m)^2 - sum(m^2))`.
    """
    expected, lower, upper = np.array([(one.expected, one.lower, one.upper) for one in counts], dtype=float).T
    distances = np.array([expected - lower, upper - expected])
    of_fit = np.sqrt(np.maximum(distances**2 - score**2 * expected, 0.0)) * weights
    shared = of_fit.sum(axis=1) ** 2 - (of_fit**2).sum(axis=1)
    below, above = np.sqrt(((distances * weights) ** 2).sum(axis=1) + CORRELATION * shared).tolist()
    centre = float(expected @ weights)
    return Cost(centre, max(centre - below, 0.0), centre + above)


def total_count(counts: Sequence[Count], score: float) -> Count:
    each = total_of(counts, [1.0] * len(counts), score)
    return Count(each.expected, math.floor(each.lower + 1e-6), math.ceil(each.upper - 1e-6))
