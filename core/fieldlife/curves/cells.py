"""Turnbull's innermost intervals: the only spans of age on which the likelihood puts failures.

Ages become whole numbers, called cuts, so that open and closed ends need no special cases: cut 2k lies just
before the k-th distinct age and cut 2k + 1 just after it.
"""

from typing import NamedTuple

import numpy as np

from fieldlife.arrays import Flags, Floats, Indices
from fieldlife.data.observations import Observations


class Rows(NamedTuple):
    """`counts` units failed between `start` and `end`, and could be seen only between `opens` and `closes`."""

    start: Indices
    end: Indices
    opens: Indices
    closes: Indices
    counts: Floats

    def select(self, chosen: Flags) -> "Rows":
        return Rows(self.start[chosen], self.end[chosen], self.opens[chosen], self.closes[chosen], self.counts[chosen])

    def mirrored(self, top: int) -> "Rows":
        """The same rows with time running backwards from the cut `top`."""
        return Rows(top - self.end, top - self.start, top - self.closes, top - self.opens, self.counts)


class Cells(NamedTuple):
    """Cell j lies between the cuts `start[j]` and `end[j]`. A row holds the cells `range(start, end)`."""

    start: Indices
    end: Indices
    rows: Rows

    @property
    def size(self) -> int:
        return self.start.size

    def exposure(self) -> Floats:
        """The units that were under observation in each cell and are known to have outlived it."""
        return cover(self.rows.opens, self.rows.start, self.rows.counts, self.size)


def in_cuts(data: Observations) -> tuple[Floats, Rows]:
    """The distinct ages, from 0 to infinity, and the rows between their cuts."""
    columns = [data.lower, data.upper]
    columns += [data.left_truncation] * data.left_truncated + [data.right_truncation] * data.right_truncated
    ages, ranks = np.unique(np.concatenate(([0.0, np.inf], *columns)), return_inverse=True)
    after = (2 * ranks[2:] + 1).reshape(len(columns), -1)
    lower, end = after[:2]
    entry = after[2] if data.left_truncated else np.ones_like(end)
    closes = after[-1] if data.right_truncated else np.full_like(end, 2 * ages.size - 1)
    # A window leaves out its first age, unless that is 0 or a unit that entered then also failed then.
    inclusive = np.zeros(2 * ages.size, dtype=bool)
    inclusive[1] = True
    inclusive[entry[end == entry]] = True
    opens = entry - inclusive[entry]
    start = np.where(lower == end, end - 1, np.where((lower == entry) & data.failed, opens, lower))
    return ages, Rows(start, end, opens, closes, data.counts)


def innermost(rows: Rows) -> Cells:
    """Each left end that is followed at once by a right end (Turnbull, 1976).

    Under truncation the close of a window is a left end too, and its opening a right end (Frydman, 1994).
    """
    marks = np.zeros(2 * rows.closes.max() + 2, dtype=bool)
    for position in (2 * rows.start + 1, 2 * rows.closes + 1, 2 * rows.end, 2 * rows.opens):
        marks[position] = True
    cuts, is_left = np.divmod(np.flatnonzero(marks), 2)
    pairs = np.flatnonzero(is_left[:-1] > is_left[1:])
    may_fail = cover(rows.start, rows.end, rows.counts, marks.size // 2) > 0
    pairs = pairs[may_fail[cuts[pairs]]]
    start, end = cuts[pairs], cuts[pairs + 1]
    before = np.cumsum(np.bincount(end, minlength=marks.size // 2))
    return Cells(
        start, end, Rows(before[rows.start], before[rows.end], before[rows.opens], before[rows.closes], rows.counts)
    )


def cover(start: Indices, end: Indices, weights: Floats, size: int) -> Floats:
    """For each j below `size`, the sum of the weights whose `range(start, end)` holds j."""
    changes = np.bincount(end, weights, size + 1) - np.bincount(start, weights, size + 1)
    # Summed from the far end, where the totals are small and rounding would otherwise swamp them.
    return np.cumsum(changes[:0:-1], dtype=float)[::-1]


def sealed_span(cell: Indices, opens: Indices, closes: Indices) -> tuple[int, int] | None:
    """The first and last cell of a run whose failures could not have been seen in any other cell with failures.

    Failures in `cell` had the windows `range(opens, closes)`. Nothing ties the level of such a run to the rest,
    so the likelihood has no single maximum (Vardi, 1985). None if the only such run is the whole.
    """
    used = np.bincount(cell, minlength=closes.max()) > 0
    before = np.concatenate(([0], np.cumsum(used)))
    size = int(before[-1])
    lows, highs = np.arange(size), np.arange(size)
    np.minimum.at(lows, before[cell], before[opens])
    np.maximum.at(highs, before[cell], before[closes] - 1)
    runs: list[tuple[int, int]] = []
    for last, (low, high) in enumerate(zip(lows.tolist(), highs.tolist(), strict=True)):
        first = last
        while low < first:
            first, reach = runs.pop()
            high = max(high, reach)
        if high == last and last - first + 1 < size:
            cells = np.flatnonzero(used)
            return int(cells[first]), int(cells[last])
        runs.append((first, high))
    return None
