"""The level of the curve after each cell, with its variance."""

from typing import NamedTuple

import numpy as np

from fieldlife.arrays import Flags, Floats
from fieldlife.curves.cells import Cells, sealed_span
from fieldlife.curves.solver import Likelihood, Point, Terms, climb

# Variances from the observed information need a dense inverse, with a row for each step.
MOST_STEPS_WITH_LIMITS = 2000


class Levels(NamedTuple):
    """Shares after each cell, NaN where maxima differ. Both are kept, so that a small one keeps its digits."""

    working: Floats
    failed: Floats
    variance: Floats
    falls: Flags
    closed_form: bool

    def mirrored(self) -> "Levels":
        """The levels with time running the other way."""
        columns = ((self.failed, 0.0), (self.working, 1.0), (self.variance, 0.0))
        working, failed, variance = (np.append(values[-2::-1], last) for values, last in columns)
        return Levels(working, failed, variance, self.falls[::-1], self.closed_form)


class Sealed(NamedTuple):
    """There is no curve, because nothing ties the cells from `first` to `last` to the rest."""

    first: int
    last: int


def by_hazards(cells: Cells) -> Levels:
    """For windows that all close together, where the log-likelihood is concave in the hazards.

    If each failure lies in one cell, with d failures and e units outliving it, reliability is the product of
    e / (d + e), and the variance of its logarithm is Greenwood's sum of d / (e (d + e)).
    """
    rows, exposure = cells.rows, cells.exposure()[:-1]
    # Every unit left fails in the last cell, so a row that reaches it tells only of survival.
    inside = rows.end < cells.size
    seen = Terms(rows.start[inside], rows.end[inside], rows.counts[inside])
    closed_form = bool((seen.end - seen.start == 1).all())
    if closed_form:
        failures = np.bincount(seen.start, seen.counts, exposure.size)
        hazard = np.cumsum(np.log1p(failures / exposure))
        variance = np.cumsum(failures / (exposure * (exposure + failures)))
        falls = failures > 0
    else:
        no_windows = Terms(seen.start[:0], seen.end[:0], seen.counts[:0])
        point = climb(Likelihood(seen.merged(), no_windows, exposure, in_hazards=True))
        point.confirm()
        hazard = _unique_totals(point)
        falls = np.diff(hazard, prepend=0.0) != 0
        used = point.x > 0
        covariance = _covariance(point, used)
        variances = np.full(used.sum(), np.nan) if covariance is None else covariance.diagonal()
        variance = np.append(0.0, variances)[np.cumsum(used)]
    hazard = np.append(hazard, np.inf)
    working = np.exp(-hazard)
    return Levels(working, -np.expm1(-hazard), np.append(variance, 0) * working**2, np.append(falls, True), closed_form)


def by_masses(cells: Cells) -> Levels | Sealed:
    """For windows that differ at both ends, where the unknowns are the cells' probabilities."""
    rows, size = cells.rows, cells.size
    single = bool((rows.end - rows.start == 1).all())
    if single and (span := sealed_span(rows.start, rows.opens, rows.closes)):
        return Sealed(*span)
    # The likelihood ignores the total T of the masses. Adding n (log T - T) holds it at 1.
    units = rows.counts.sum()
    seen = Terms(np.append(rows.start, 0), np.append(rows.end, size), np.append(rows.counts, units))
    windows = Terms(rows.opens, rows.closes, rows.counts)
    point = climb(Likelihood(seen.merged(), windows.merged(), np.full(size, units), in_hazards=False))
    totals = np.append(0.0, np.cumsum(point.x))
    if not single:
        # A row ties its window only to the cells that carry a real part of its probability.
        marks = totals[rows.start] + np.outer([1e-3, 0.25, 0.5, 0.75, 1 - 1e-3], totals[rows.end] - totals[rows.start])
        carriers = np.clip(np.searchsorted(totals, marks) - 1, rows.start, rows.end - 1)
        if span := sealed_span(carriers.ravel(), np.tile(rows.opens, len(marks)), np.tile(rows.closes, len(marks))):
            return Sealed(*span)
    point.confirm()
    failed = totals[1:] / totals[-1]
    working = np.append(np.cumsum(point.x[:0:-1])[::-1], 0.0) / totals[-1]
    free = point.open_cells()
    try:
        covariance = _covariance(point, free)
    except np.linalg.LinAlgError:
        return Sealed(0, size - 1)
    variance = np.full(size, np.nan)
    if covariance is not None:
        share = failed[free]
        variances = covariance.diagonal() - 2 * share * covariance[-1] + share**2 * covariance[-1, -1]
        variance = np.append(0.0, np.maximum(variances, 0.0))[np.cumsum(free)]
    # A share's variance is at most 1/4, so one far beyond that marks a direction in which the likelihood is flat.
    flat = variance > 1e3
    working[flat] = failed[flat] = np.nan
    return Levels(working, failed, variance, np.diff(failed, prepend=0.0) != 0, closed_form=False)


def _unique_totals(point: Point) -> Floats:
    """The cumulative hazard after each cell, or NaN where it differs between maxima.

    All maxima agree on the hazard within each failure's interval, and leave the same cells closed. A total is
    fixed if a chain of such spans links it to the start, or if it lies between two equal fixed totals.
    """
    from scipy import sparse

    seen, closed = point.likelihood.seen, np.flatnonzero(~point.open_cells())
    totals = np.append(0.0, np.cumsum(point.x))
    ends = (np.append(seen.start, closed), np.append(seen.end, closed + 1))
    graph = sparse.coo_array((np.ones(ends[0].size), ends), shape=(totals.size, totals.size))
    _, group = sparse.csgraph.connected_components(graph, directed=False)
    linked = group == group[0]
    least = np.maximum.accumulate(np.where(linked, totals, 0.0))
    most = np.minimum.accumulate(np.where(linked, totals, np.inf)[::-1])[::-1]
    return np.where(least == most, totals, np.nan)[1:]


def _covariance(point: Point, cells: Flags) -> Floats | None:
    """The inverse of the observed information in the running totals over `cells`; None if they are too many."""
    from scipy.linalg import cho_factor, cho_solve

    if cells.sum() > MOST_STEPS_WITH_LIMITS:
        return None
    added, subtracted = point.information(cells)
    # The ridge turns a flat direction into a huge variance, and leaves the others as they are.
    ridge = 1e-13 * added.diagonal() + 1e-9
    information = (added - subtracted).toarray() + np.diag(ridge)
    return np.asarray(cho_solve(cho_factor(information), np.eye(ridge.size)))
