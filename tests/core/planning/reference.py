"""Planning quantities straight from their definitions, on scipy.stats. It shares no code with the product."""

import math
from collections import Counter
from functools import cache
from itertools import combinations_with_replacement

import numpy as np
from scipy import optimize, stats

_LAWS = {
    "exponential": lambda mean: (stats.expon, (0, mean)),
    "pareto": lambda shape, guarantee_time: (stats.pareto, (shape, 0, guarantee_time)),
    "weibull": lambda scale, shape: (stats.weibull_min, (shape, 0, scale)),
    "loglogistic": lambda scale, shape: (stats.fisk, (shape, 0, scale)),
    "lognormal": lambda mu, sigma: (stats.lognorm, (sigma, 0, math.exp(mu))),
}


def law(life, method, *at, **changes):
    """A method of the life's scipy distribution, perhaps with some parameters changed."""
    family, arguments = _LAWS[life.distribution](**{**life.parameters, **changes})
    with np.errstate(all="ignore"):
        return getattr(family, method)(*at, *arguments)


def gradient(function, life, names):
    """Central differences of `function(**changes)`, a row for each named parameter."""
    steps = {name: 1e-5 * (1 if name == "mu" else life.parameters[name]) for name in names}
    return np.array(
        [
            (function(**{name: life.parameters[name] + step}) - function(**{name: life.parameters[name] - step}))
            / (2 * step)
            for name, step in steps.items()
        ]
    )


def fisher(life, names, edges=(), *, timed=False, truncated=False):
    """The mean outer product of the score. Lives before the first edge may be `timed`; after the last, unseen."""
    ends = np.array([0, *edges] if truncated else [0, *edges, np.inf], dtype=float)

    def chances(**changes):
        below, above = law(life, "cdf", ends, **changes), law(life, "sf", ends, **changes)
        return np.where(below[1:] < 0.5, np.diff(below), -np.diff(above))

    weights = chances()
    listed = (weights > 1e-14 * weights.sum()) & (np.arange(weights.size) >= timed)
    ages, shares = np.empty(0), np.empty(0)
    if timed:  # Gauss-Legendre in the log-odds of failure.
        nodes, shares = np.polynomial.legendre.leggauss(400)
        top = min(math.log(weights[0] / max(1 - weights[0], 1e-300)), 30)
        low = -22 if life.distribution == "pareto" else min(top, 0) - 30
        odds = np.exp(low + (top - low) * (nodes + 1) / 2)
        ages = law(life, "ppf", odds / (1 + odds))
        shares = shares * (top - low) / 2 * odds / (1 + odds) ** 2

    def logs(**changes):
        each = np.append(np.log(chances(**changes)[listed]), law(life, "logpdf", ages, **changes))
        return each - np.log(chances(**changes).sum())

    scores = gradient(logs, life, names)
    return (scores * np.append(weights[listed], shares)) @ scores.T


def estimate(name, edges, counts, zero):
    """An estimate of the exponential mean from the counts between `edges`, the survivors' last; NaN if undefined."""
    lower, widths, failed = np.append(0.0, edges), np.diff(edges, prepend=0.0), np.array(counts[:-1])
    exposure, failures = lower @ counts, failed.sum()
    if not failures:
        return math.nan
    if name == "mle":
        if not exposure:
            return zero

        def score(rate):
            return failed @ (widths * np.exp(-rate * widths) / -np.expm1(-rate * widths)) - exposure

        return 1 / optimize.brentq(score, 1e-6, 1e4, xtol=1e-14)
    middle, square = (exposure + failed @ widths / 2) / failures, failed @ widths**2 / failures
    if name == "taylor":
        return (middle + math.sqrt(middle**2 - square / 3)) / 2 if middle**2 >= square / 3 else math.nan
    value = middle if name == "midpoint" else middle - square / (12 * middle)
    return value if value > 0 else math.nan


def enumerated(name, edges, units, power=1.0, zero=math.nan):
    """The relative bias, relative squared error and undefined chance, over every sample. `edges` are hazards."""
    edges = np.array(edges, dtype=float)
    chances = -np.diff(np.exp(-np.concatenate(([0], edges, [np.inf]))))

    @cache
    def plain(sample):
        counts = np.bincount(sample, minlength=chances.size)
        return estimate(name.removesuffix("_jackknife"), edges, counts, zero) ** power

    weights, values = [], []
    for sample in combinations_with_replacement(range(chances.size), units):
        ways = math.factorial(units) / math.prod(map(math.factorial, Counter(sample).values()))
        weights.append(ways * chances[list(sample)].prod())
        values.append(plain(sample))
        if name.endswith("_jackknife"):
            deleted = np.mean([plain(sample[:unit] + sample[unit + 1 :]) for unit in range(units)])
            values[-1] = units * values[-1] - (units - 1) * deleted
    weights, errors = np.array(weights), np.array(values) - 1
    kept = ~np.isnan(errors)
    mean, square = (np.average(errors[kept] ** order, weights=weights[kept]) for order in (1, 2))
    return mean, square, weights[~kept].sum()
