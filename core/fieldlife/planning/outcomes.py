"""Every outcome of a test that only counts units, with its probability."""

import math
from bisect import bisect_left
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import special

from fieldlife.arrays import Floats, Numbers
from fieldlife.planning.cells import mean_within, variance_within
from fieldlife.planning.schemes import FARTHEST

_BLOCK = 8192


def log_binomial(hits: Numbers, units: Numbers, chance: float, miss: float) -> Numbers:
    """`miss` is 1 - `chance`, given apart so that neither loses digits."""
    ways = special.gammaln(units + 1) - special.gammaln(hits + 1) - special.gammaln(units - hits + 1)
    if chance < miss:
        return ways + special.xlogy(hits, chance) + special.xlog1py(units - hits, -chance)
    return ways + special.xlog1py(hits, -miss) + special.xlogy(units - hits, miss)


def likely_counts(units: int, chance: float, miss: float) -> range:
    """The values of a binomial count that have a chance above 1e-30."""
    mode = min(int((units + 1) * chance), units)

    def likely(hits: int) -> bool:
        return bool(log_binomial(hits, units, chance, miss) > -FARTHEST)

    low = bisect_left(range(mode), True, key=likely)
    return range(low, mode + bisect_left(range(mode, units + 1), True, key=lambda hits: not likely(hits)))


class Multinomial:
    """The ways in which `units` fall into cells with these `chances`."""

    def __init__(self, units: int, chances: Floats) -> None:
        self.units = units
        self.chances = chances
        self._later = np.append(np.cumsum(chances[::-1])[::-1][1:], 0.0)
        others = self._later + np.append(0.0, np.cumsum(chances)[:-1])
        self.ranges = [likely_counts(units, chance, miss) for chance, miss in zip(chances, others, strict=True)]

    @property
    def size(self) -> int:
        """At most this many outcomes are listed."""
        lengths = sorted(map(len, self.ranges))
        return min(math.comb(self.units + len(lengths) - 1, len(lengths) - 1), math.prod(lengths[:-1]))

    def blocks(self) -> Iterator[tuple[Floats, Floats]]:
        """Blocks of outcomes, a column each, with their probabilities."""
        stack = [(np.empty((0, 1)), np.zeros(1))]
        while stack:
            counts, logs = stack.pop()
            cell = len(counts)
            left = self.units - counts.sum(axis=0)
            if cell == len(self.ranges) - 1:
                yield np.vstack((counts, left)), np.exp(logs)
                continue
            own, later = self.ranges[cell], self.ranges[cell + 1 :]
            low = np.maximum(own.start, left - sum(span.stop - 1 for span in later))
            high = np.minimum(own.stop - 1, left - sum(span.start for span in later))
            sizes = np.maximum(high - low + 1, 0).astype(np.intp)
            parent = np.repeat(np.arange(sizes.size), sizes)
            hits = low[parent] + np.arange(parent.size) - (np.cumsum(sizes) - sizes)[parent]
            reach = self.chances[cell] + self._later[cell]
            shares = (self.chances[cell] / reach, self._later[cell] / reach) if reach else (0.0, 1.0)
            logs = logs[parent] + log_binomial(hits, left[parent], *shares)
            for first in range(0, parent.size, _BLOCK):
                part = slice(first, first + _BLOCK)
                stack.append((np.vstack((counts[:, parent[part]], hits[part])), logs[part]))


class EqualCells(NamedTuple):
    """A run of `cells` cells (perhaps infinitely many), each of cumulative hazard `width`.

    Of the failures in such a run, only their number and the total of their cells' positions matter.
    """

    width: float
    cells: float

    def totals(self, failures: int) -> range:
        """The likely totals of the positions, counted from 0, of this many failures."""
        spans = np.array([self.cells * self.width, self.width])
        mean = failures * -np.diff(mean_within(spans))[0] / self.width
        deviation = math.sqrt(failures * max(-np.diff(variance_within(spans))[0], 0.0)) / self.width
        # Bernstein's bound for a chance of 1e-18, which is below the noise of the transform.
        reach = 9.2 * deviation + min(42 / self.width + 12, 28 * self.cells)
        most = failures * (self.cells - 1) if failures else 0
        return range(max(int(mean - reach), 0), int(min(mean + reach, most)) + 1)

    def distribution(self, failures: int) -> tuple[Floats, Floats]:
        """The likely totals and their probabilities, from the power of one failure's generating function."""
        totals = self.totals(failures)
        size = len(totals)
        if size == 1:
            return np.array([float(totals.start)]), np.ones(1)
        exponent = -self.width - 2j * np.pi * np.arange(size // 2 + 1) / size
        one = (np.expm1(self.cells * exponent) if self.cells < math.inf else -1.0) / np.expm1(exponent)
        chances = np.roll(np.fft.irfft((one / one[0]) ** failures, size), -totals.start)
        if totals.start == 0:
            chances[0] = one[0].real ** -failures  # The sample with no MLE, whose chance is reported.
        return np.arange(totals.start, totals.stop, dtype=float), np.maximum(chances, 0.0)
