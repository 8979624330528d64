"""Random samples of a scheme's cells, on the scale of cumulative hazard."""

from functools import cached_property

import numpy as np
from numpy.random import Generator

from fieldlife.arrays import Floats, Indices
from fieldlife.planning.cells import Cells


class Draws:
    """Samples with `units` units in each of the cohorts. The last axis of what it returns runs over samples."""

    def __init__(self, cells: Cells, units: int) -> None:
        self.cells = cells
        self.units = units

    @cached_property
    def _cohorts(self) -> list[Indices]:
        return np.split(np.arange(self.cells.cohort.size), np.flatnonzero(np.diff(self.cells.cohort)) + 1)

    def counts(self, random: Generator, size: int) -> Floats:
        """The number of units in each cell."""
        counts = np.empty((self.cells.cohort.size, size))
        for members in self._cohorts:
            chances = self.cells.chances[members]
            # NumPy gives the last cell whatever chance is left: here, to the units that are never seen.
            drawn = random.multinomial(self.units, np.append(chances, 0.0) if self.cells.truncated else chances, size)
            counts[members[0] : members[-1] + 1] = drawn.T[: members.size]
        return counts

    def each_unit(self, random: Generator, size: int) -> tuple[Indices, Floats]:
        """The cell of every unit, or -1 if it is never seen, and its cumulative hazard at failure."""
        hazards = random.standard_exponential((self.cells.cohorts, self.units, size))
        found = np.empty(hazards.shape, dtype=np.intp)
        for cohort, members in enumerate(self._cohorts):
            starts, last = self.cells.starts[members], members[-1]
            found[cohort] = members[0] + np.searchsorted(starts, hazards[cohort], side="right") - 1
            found[cohort][hazards[cohort] > starts[-1] + self.cells.widths[last]] = -1
        return found.reshape(-1, size), hazards.reshape(-1, size)


def confined_totals(random: Generator, counts: Floats, width: float | Floats) -> Floats:
    """Totals of `counts` standard exponentials that are confined to `(0, width]`, at a cost free of `counts`.

    The binary digits of such a variable are independent, so each digit's total is binomial. Digits past
    the last that is drawn hold under 1e-14 of the variance, and are replaced by their mean. An array of
    widths broadcasts against `counts`.
    """
    # Past this width the confinement changes a chance of 1e-26, and the total has a gamma distribution.
    wide = np.asarray(width) > 60
    total = random.standard_gamma(counts * wide)
    if wide.all():
        return total
    digit = np.where(wide, 0.0, width)
    whole = (counts * ~wide).astype(np.int64)
    for _ in range(24 + int(np.log2(max(digit.max(), 1.0)))):
        digit = digit / 2
        total += digit * random.binomial(whole, 1 / (1 + np.exp(digit)))
    return np.asarray(total + whole * (digit / 2))
