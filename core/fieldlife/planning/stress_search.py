"""The search for the levels, and the units at each, that give a quantile at use its least variance."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from typing import Literal

import numpy as np
from scipy import optimize

from fieldlife.arrays import Floats
from fieldlife.planning.stress_levels import LEAST_UNITS, Allocation, StressTest, no_mle_chance, spread_over

AcceleratedDesign = Literal["optimal", "compromise"]

_MIDDLE_SHARE = 0.2
_ADDED_RISK = 0.01
_STARTS = 3


def best_allocation(test: StressTest, design: AcceleratedDesign, units: int) -> tuple[Allocation, bool]:
    """The best plan, and whether it gave up variance to keep its chance of an MLE.

    With coarse inspections the least variance can lie where each level fills only two cells. The quantile is then
    precise in theory, but the spread is lost. So inspections may add only 1% to the chance of no MLE, where some
    plan allows that.
    """
    middle = max(round(_MIDDLE_SHARE * units), LEAST_UNITS) if design == "compromise" else 0
    search = _Search(test, units, middle)
    best = search.refined(search.grid[:_STARTS])
    if test.timed:
        return best, False
    limit = _ADDED_RISK + no_mle_chance(replace(test, edges=test.edges[-1:], timed=True), best)
    if no_mle_chance(test, best) <= limit:
        return best, False
    # The chance costs more with each inspection, so fewer points are tried.
    points = search.grid[:: 1 + test.edges.size // 10]
    search = replace(search, limit=limit)
    starts = list(islice((point for point in points if search.margin(point) >= 0), _STARTS))
    return (search.refined(starts), True) if starts else (best, False)


@dataclass(frozen=True)
class _Search:
    """A point is the low level's place below the high, the high's place, and the low's share of those two's units.

    With exact times the high level is the highest stress. With inspections it may be lower, since units that all fail
    before the first tell little.
    """

    test: StressTest
    units: int
    middle: int
    limit: float | None = None
    """On the chance of no MLE."""

    @cached_property
    def _levels(self) -> tuple[float, float]:
        return self.test.useful_levels()

    @property
    def _at_ends(self) -> int:
        return self.units - self.middle

    @property
    def _shares(self) -> tuple[float, float]:
        return LEAST_UNITS / self._at_ends, 1 - LEAST_UNITS / self._at_ends

    def allocation(self, low: Floats, high: Floats, share: Floats) -> Allocation:
        bottom, top = self._levels
        high = top - (top - bottom) * (1 - high)
        return spread_over(bottom + (high - bottom) * low, high, share * self._at_ends, self.middle, self.units)

    def cost(self, point: Floats) -> float:
        return math.log(min(float(self.test.variance(*self.allocation(*point))), 1e300))

    def margin(self, point: Floats) -> float:
        """The log of the limit over the chance of no MLE."""
        if self.limit is None:
            return 0.0
        return math.log(self.limit / max(no_mle_chance(self.test, self.allocation(*point)), 1e-300))

    @cached_property
    def grid(self) -> list[Floats]:
        """Pairs of levels, each with its best share, from the least variance up."""
        highs = np.ones(1) if self.test.timed else np.linspace(0.04, 1, 25)
        pairs = np.stack(np.meshgrid(np.linspace(0, 0.975, 40), highs), axis=-1).reshape(-1, 2)
        shares = np.clip(np.linspace(0.05, 0.95, 10), *self._shares)
        table = self.test.variance(*self.allocation(pairs[:, :1], pairs[:, 1:], shares))
        return list(np.column_stack((pairs, shares[table.argmin(axis=1)]))[table.min(axis=1).argsort()])

    def refined(self, starts: list[Floats]) -> Allocation:
        """Descend from each start, and again from the best point with its units made whole."""
        point = self._best([self._descended(start, self._shares) for start in starts])
        ends = self._at_ends
        whole = np.unique(np.clip(np.floor(point[2] * ends) + np.arange(2), LEAST_UNITS, ends - LEAST_UNITS)) / ends
        point = self._best([self._descended(np.append(point[:2], share), (share, share)) for share in whole])
        # A level that the search leaves within its own error of an end is at that end.
        point[:2] = np.where(point[:2] < 1e-7, 0.0, np.where(point[:2] > 1 - 1e-7, 1.0, point[:2]))
        levels, units = self.allocation(*point)
        return Allocation(levels, np.round(units))

    def _best(self, points: list[Floats]) -> Floats:
        return min(points, key=lambda point: (self.margin(point) < -1e-6, self.cost(point)))

    def _descended(self, start: Floats, shares: tuple[float, float]) -> Floats:
        found = optimize.minimize(
            self.cost,
            start,
            method="SLSQP",
            jac="3-point",
            bounds=[(0.0, 0.999), (1.0 if self.test.timed else 0.001, 1.0), shares],
            constraints=[] if self.limit is None else [{"type": "ineq", "fun": self.margin}],
            options={"ftol": 1e-13 if self.limit is None else 1e-8, "maxiter": 100 if self.limit is None else 30},
        )
        return self._best([start, np.asarray(found.x)])
