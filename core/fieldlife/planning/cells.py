"""The cells into which a scheme sorts lifetimes, and the information that they keep."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fieldlife.arrays import Flags, Floats, Indices
from fieldlife.data.observations import Observations, Origin
from fieldlife.distributions.life import Life
from fieldlife.distributions.transforms import IDENTITY
from fieldlife.exponential.likelihood import NARROW, RateRows, remainders


@dataclass(frozen=True)
class Cells:
    """Ranges of age `(lower, upper]`. A failure in a `timed` cell is known exactly; in another, only its cell.

    Each of the cohorts holds the same number of units. A unit that outlives a finite `window` is never seen.
    """

    life: Life
    lower: Floats
    upper: Floats
    timed: Flags
    window: Floats
    cohort: Indices

    @classmethod
    def between(cls, life: Life, edges: Floats, *, timed: int | None = None) -> "Cells":
        """One cohort, cut at `edges` and followed to the end. The cell at position `timed` is timed."""
        lower, upper = np.append(0.0, edges), np.append(edges, np.inf)
        flags = np.zeros(lower.size, dtype=bool)
        if timed is not None:
            flags[timed] = True
        return cls(life, lower, upper, flags, np.full(lower.size, np.inf), np.zeros(lower.size, dtype=np.intp))

    @property
    def cohorts(self) -> int:
        return int(self.cohort[-1]) + 1

    @property
    def truncated(self) -> bool:
        return bool(self.window[0] < np.inf)

    @cached_property
    def starts(self) -> Floats:
        return np.asarray(self.life.cumulative_hazard(self.lower))

    @cached_property
    def widths(self) -> Floats:
        return np.asarray(self.life.cumulative_hazard(self.upper, self.lower))

    @cached_property
    def chances(self) -> Floats:
        """The chance that a unit of the cell's cohort falls in it."""
        return np.asarray(np.exp(-self.starts) * -np.expm1(-self.widths))

    @property
    def failure_chance(self) -> float:
        """The chance that a unit is seen to fail."""
        return float(self.chances[self.timed | (self.upper < np.inf)].sum()) / self.cohorts

    def information(self) -> float:
        """Fisher information for each unit about the log of the rate; 1 for complete data.

        It is the variance of a life within its window less that within its cell, which gives Hamada's
        (2.2) to (2.6), and the same for right-truncated data.
        """
        assert self.life.has_rate
        widths = np.where(self.timed, 0.0, self.widths)
        if self.truncated:
            kept = variance_within(self.life.cumulative_hazard(self.window)) - variance_within(widths)
        else:
            kept = variance_between(widths)
        return float(self.chances @ kept) / self.cohorts

    def rows(self) -> tuple[RateRows, float]:
        """The cells as rows for the exponential likelihood, and the hazard that one unit of those rows is.

        A regular grid is put on whole numbers, so that its widths merge and its ties are exact.
        """
        edges = np.array([self.life.cumulative_hazard(ages) for ages in (self.lower, self.upper, self.window)])
        edges[1] = np.where(self.upper < np.inf, np.minimum(edges[1], 1e100), np.inf)
        edges[0] = np.minimum(edges[0], 1e100)
        inner = edges[(edges > 0) & (edges < np.inf)]
        unit = float(inner.min()) if inner.size else 1.0
        if (np.abs(inner / unit - np.round(inner / unit)) <= 1e-13 * inner / unit).all() and unit > 1e-9:
            edges = np.round(edges / unit)
        else:
            unit = 1.0
        return rows_between(*edges), unit


def rows_between(lower: Floats, upper: Floats, window: Floats) -> RateRows:
    ones = np.ones(lower.size)
    data = Observations("intervals", lower, upper, ones, 0 * ones, window, (Origin(0, ()),))
    return RateRows(data, IDENTITY)


def variance_between(width: Floats) -> Floats:
    """Hamada's g(a) = a^2 exp(-a) / (1 - exp(-a))^2: the information that is left in a cell of this width."""
    half = np.clip(0.5 * width, 1e-300, 1e3)
    return np.asarray((half / np.sinh(half)) ** 2)


def variance_within(width: Floats) -> Floats:
    """1 - g(a): the variance of a standard exponential that is confined to a cell of this width."""
    narrow = width < NARROW
    return np.where(narrow, -remainders(np.where(narrow, width, 0.0), True)[1], 1 - variance_between(width))


def mean_within(width: Floats) -> Floats:
    """The mean of a standard exponential that is confined to `(0, width]`."""
    narrow = width < NARROW
    return np.where(narrow, 0.5 * width, 1.0) - remainders(np.minimum(width, 1e3), narrow)[0]
