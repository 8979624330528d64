"""Observed against expected counts by age, with Pearson's chi-square test."""

from bisect import bisect_left
from collections.abc import Callable
from itertools import accumulate
from typing import NamedTuple

import numpy as np
from scipy import special

from fieldlife.arrays import Floats, finite_or_none, totals_by
from fieldlife.data.observations import Observations, Shipping
from fieldlife.estimation.results import Cell, GoodnessOfFit
from fieldlife.estimation.solution import Solution

LEAST_EXPECTED = 5.0
MOST_CELLS = 40


class _Periods(NamedTuple):
    """Failures by period of age, before pooling."""

    ends: Floats
    observed: Floats
    expected: Floats
    working: Floats
    """The units expected to be still in view, and working, at the end of each period."""
    test: Callable[[list[int], list[Cell]], tuple[float, int]]
    """From the last period of each cell, and the cells: the statistic, and how many counts are free."""


def goodness_of_fit(data: Observations, solution: Solution) -> GoodnessOfFit | None:
    """None unless the data are plain counts by period. The MLE must exist."""
    shipping = data.shipping
    if solution.model.field is not None:
        return None
    if data.kind in ("grouped", "rounded"):
        periods = _life_test(data, solution)
    elif shipping and shipping.returns_at == "interval" and all(cohort.counted for cohort in shipping.cohorts):
        periods = _returns(data, shipping, solution)
    else:
        return None
    ends = periods.ends.tolist()
    observed, expected = (list(accumulate(counts.tolist())) for counts in (periods.observed, periods.expected))
    cuts = _pool(expected, periods.working.tolist())
    cells, start, seen, due = [], 0.0, 0.0, 0.0
    for cut in cuts:
        cells.append(Cell(start, ends[cut], int(observed[cut] - seen), expected[cut] - due))
        start, seen, due = ends[cut], observed[cut], expected[cut]
    cells.append(Cell(start, ends[-1] if data.right_truncated else None, int(data.units - seen), data.units - due))
    statistic, free = periods.test(cuts, cells) if cuts else (0.0, 0)
    unknowns = solution.unknowns - solution.on_boundary
    if free <= unknowns:
        reason = (
            f"No degrees of freedom are left: pooled to expect {LEAST_EXPECTED:g} units each, the cells hold "
            f"{free} free count{'s' * (free != 1)}, and the fit has used {unknowns}. "
            "A test needs more periods or more failures."
        )
        return GoodnessOfFit(None, 0, None, reason, cells=cells)
    chance = float(special.chdtrc(free - unknowns, statistic))
    return GoodnessOfFit(finite_or_none(statistic), free - unknowns, finite_or_none(chance), None, cells=cells)


def _pool(totals: list[float], working: list[float]) -> list[int]:
    """The last period of each cell but the final one, from the running total of expected failures.

    Only expected counts decide it. Each cell, and what outlives the last cut, expects enough units.
    """
    least = LEAST_EXPECTED if len(totals) < MOST_CELLS else max(LEAST_EXPECTED, totals[-1] / (MOST_CELLS - 1))
    cuts: list[int] = []
    cut = bisect_left(totals, least)
    while cut < len(totals) and working[cut] >= LEAST_EXPECTED:
        cuts.append(cut)
        cut = bisect_left(totals, totals[cut] + least, cut + 1)
    if cuts and working[-1] >= LEAST_EXPECTED:
        cuts[-1] = len(totals) - 1
    return cuts


def _life_test(data: Observations, solution: Solution) -> _Periods:
    """One multinomial over the ways to fail or to leave, with each share withdrawn taken at its own estimate.

    A cell of withdrawals adds a count and a parameter, so it leaves the degrees of freedom as they were.
    """
    if data.kind == "grouped":
        size = len(data) // 2
        ends, found, leaving = data.upper[:size], data.counts[:size], data.counts[size:]
    else:
        rows = data.occupied()
        times = np.concatenate((rows.lower, rows.upper[rows.failed]))
        ends = np.unique(times[times > 0])
        places = ends.searchsorted(np.where(rows.failed, rows.upper, rows.lower))
        found, leaving = (totals_by(places, rows.counts * flags, ends.size) for flags in (rows.failed, ~rows.failed))
    logs = solution.log_survival(ends)
    failed = -np.expm1(logs)
    chances = failed.copy()
    chances[1:] -= failed[:-1]
    alive = data.units - (found + leaving).cumsum() + leaving
    withdrawn = leaving / np.maximum(alive, 1.0)
    followed = np.full(ends.size, float(data.units))
    followed[1:] *= (1 - withdrawn[:-1]).cumprod()
    working = followed * np.exp(logs)

    def test(cuts: list[int], cells: list[Cell]) -> tuple[float, int]:
        last = cuts[-1]
        terms = (alive[: last + 1] - working[: last + 1]) ** 2 / working[: last + 1]
        pearson = sum((cell.observed - cell.expected) ** 2 / cell.expected for cell in cells[:-1])
        return pearson + float(terms[last] + terms[:last] @ withdrawn[:last]), len(cuts)

    return _Periods(ends, found, followed * chances, working, test)


def _returns(data: Observations, shipping: Shipping, solution: Solution) -> _Periods:
    """A multinomial for each shipment, added up by age; without quantities, given each shipment's returns.

    The statistic is the residuals' quadratic form in their exact covariance, `diag(E) - sum n p p'`. For
    shipments of one age it is Pearson's.
    """
    lengths = np.array([cohort.rows.stop - cohort.rows.start for cohort in shipping.cohorts])
    size, counts = int(lengths.max()), data.counts[: lengths.sum()]
    steps = np.arange(counts.size) - np.repeat(lengths.cumsum() - lengths, lengths)
    ends: Floats = np.arange(size + 1, dtype=np.float64) * shipping.period
    logs = np.append(0.0, solution.log_survival(ends[1:]))
    failed = -np.expm1(logs)
    # Shipments of one age are one multinomial. `weights` are the units shipped, or those that the returns imply.
    if data.right_truncated:
        units = np.bincount(np.repeat(lengths, lengths), counts, size + 1)
        weights = np.divide(units, failed, out=np.zeros(size + 1), where=units > 0)
    else:
        units = weights = np.bincount(lengths, [cohort.shipped or 0.0 for cohort in shipping.cohorts], size + 1)
    followed = weights[::-1].cumsum()[::-1][1:]
    expected = followed * np.diff(failed)
    working = expected[::-1].cumsum()[::-1] - expected if data.right_truncated else followed * np.exp(logs[1:])

    def test(cuts: list[int], cells: list[Cell]) -> tuple[float, int]:
        ages = np.flatnonzero(units)
        reached = weights[ages, None] * failed[np.minimum(ages[:, None], np.array(cuts) + 1)]
        due = np.diff(reached, prepend=0.0, append=units[ages, None])
        roots = np.sqrt(due.sum(axis=0))
        scaled = due / roots / np.sqrt(units[ages, None])
        variances, axes = np.linalg.eigh(np.eye(roots.size) - scaled.T @ scaled)
        varies = variances > 1e-9
        residuals = np.array([cell.observed - cell.expected for cell in cells]) / roots @ axes[:, varies]
        return float(residuals**2 @ (1 / variances[varies])), int(varies.sum())

    return _Periods(ends[1:], totals_by(steps, counts, size), expected, working, test)
