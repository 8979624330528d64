"""The log-rank test that groups share one life, in the form that suits the censoring."""

from typing import NamedTuple

import numpy as np
from scipy import special

from fieldlife.arrays import Floats, Indices, totals_by
from fieldlife.curves.curve import nonparametric
from fieldlife.data.observations import Observations
from fieldlife.errors import ConvergenceError, InputError
from fieldlife.regressions.results import ChiSquareTest


class LogRank(NamedTuple):
    test: ChiSquareTest | None
    note: str | None = None
    """Which form was used, if not the usual one; or why there is no test."""


def log_rank(data: Observations, groups: Indices) -> LogRank:
    data = data.pooled().tied()
    if not data.failures:
        return LogRank(None, "Nothing has failed, so there is no log-rank test.")
    ordered, note = _is_ordered(data), None
    if ordered and not data.right_truncated:
        # A unit that came in at the age of an exact failure is at risk of it only if it is that failure.
        entries = np.where(data.upper == data.left_truncation, np.nextafter(data.upper, -np.inf), data.left_truncation)
        exits = np.where(data.failed, data.upper, data.lower)
        test = _mantel(entries, exits, data.counts * data.failed, data.counts, groups)
    elif ordered and data.failed.all() and not data.left_truncated:
        entries = np.nextafter(-data.right_truncation, -np.inf)
        test = _mantel(entries, -data.upper, data.counts, data.counts, groups)
        note = "The data are right-truncated, so the log-rank test runs in reverse time."
    elif data.left_truncated or data.right_truncated:
        return LogRank(None, "No log-rank test suits this mix of truncation and censoring. Use the other tests.")
    else:
        try:
            test = _peto(data, groups)
        except (InputError, ConvergenceError):
            return LogRank(None, "There is no log-rank test: it needs Turnbull's estimate, which these rows defeat.")
        note = (
            "The failures' intervals overlap, so the log-rank test uses Peto's scores. "
            "It takes the groups to have been inspected alike."
        )
    if test is None:
        note = "There is no log-rank test: no failure could have fallen to one group or to another."
    return LogRank(test, note)


def _is_ordered(data: Observations) -> bool:
    """Whether no row starts or ends within another's interval, as with exact times or shared inspections."""
    wide = data.failed & (data.lower < data.upper)
    if not wide.any():
        return True
    ends = np.unique(np.concatenate((data.lower, data.upper, data.left_truncation, data.right_truncation)))
    return bool((ends.searchsorted(data.upper[wide]) - ends.searchsorted(data.lower[wide]) == 1).all())


def _mantel(entries: Floats, exits: Floats, failures: Floats, counts: Floats, groups: Indices) -> ChiSquareTest | None:
    """Observed less expected failures, with the hypergeometric variance (Mantel, 1966).

    A row is at risk in `(entry, exit]`. In reverse time this is the test of Lagakos, Barraj and De Gruttola (1988).
    """
    times, size = np.unique(exits[failures > 0]), int(groups.max()) + 1
    first, after = times.searchsorted(entries, side="right"), times.searchsorted(exits, side="right")
    changes = totals_by(first * size + groups, counts, (times.size + 1) * size)
    changes -= totals_by(after * size + groups, counts, changes.size)
    at_risk = changes.reshape(-1, size).cumsum(axis=0)[:-1]
    total, failed = at_risk.sum(axis=1), totals_by(after, failures, times.size + 1)[1:]
    shares, spread = at_risk / total[:, None], failed * (total - failed) / np.maximum(total - 1, 1)
    variance = np.diag(spread @ shares) - (shares.T * spread) @ shares
    return _quadratic_form(totals_by(groups, failures) - failed @ shares, variance)


def _peto(data: Observations, groups: Indices) -> ChiSquareTest | None:
    """Scores `(S log S at lower - S log S at upper) / (S(lower) - S(upper))` from Turnbull's pooled estimate `S`.

    Their variance is that under permutation (Peto and Peto, 1972; Finkelstein, 1986).
    """
    points = nonparametric(data).points
    times = np.array([point.time for point in points], dtype=float)
    survival = np.array([1.0, *(point.estimate for point in points)], dtype=float)
    exact = data.lower == data.upper
    before = survival[np.where(exact, times.searchsorted(data.lower), times.searchsorted(data.lower, side="right"))]
    after = np.where(data.failed, survival[times.searchsorted(data.upper, side="right")], 0.0)
    scores = (special.xlogy(before, before) - special.xlogy(after, after)) / (before - after)
    scores -= data.counts @ scores / data.units
    sizes, mean_square = totals_by(groups, data.counts), data.counts @ scores**2 / max(data.units - 1, 1)
    variance = mean_square * (np.diag(sizes) - np.outer(sizes, sizes) / data.units)
    return _quadratic_form(totals_by(groups, data.counts * scores), variance)


def _quadratic_form(differences: Floats, variance: Floats) -> ChiSquareTest | None:
    """A group that was never at risk beside another adds no degree of freedom."""
    if not np.isfinite(variance).all():
        return None
    sizes, axes = np.linalg.eigh(variance)
    kept = sizes > 1e-12 * max(sizes[-1], 1.0)
    return ChiSquareTest.of(float(np.sum((differences @ axes[:, kept]) ** 2 / sizes[kept])), int(kept.sum()))
