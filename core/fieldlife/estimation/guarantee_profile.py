"""The Pareto likelihood along its guarantee time, with the other parameters at their best.

The guarantee time cannot pass the `ceiling`, the first age by which a unit is known to have failed, so it is
measured by its depth `log(ceiling / guarantee_time)`. The likelihood has a corner wherever the guarantee time
crosses the start of a row or of a window, and with truncation it can have several peaks.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from itertools import pairwise, takewhile

import numpy as np
from scipy import optimize

from fieldlife.arrays import Floats
from fieldlife.data.observations import Observations
from fieldlife.distributions.model import Model
from fieldlife.estimation.one_rate import RateSolution
from fieldlife.estimation.results import Reason
from fieldlife.estimation.solution import Level, Quantity, Solution
from fieldlife.likelihood.limits import Limits

# A guarantee time this far below the ceiling is taken to be 0.
DEEPEST = 200.0
_MOST_CORNERS = 40


class RateSlice(RateSolution):
    """The fit at one guarantee time. `log_likelihood` is the supremum, even where no shape attains it."""

    def __init__(self, data: Observations, model: Model) -> None:
        super().__init__(data, model)
        self.known = "shape" in model.fixed
        if self.known:
            self.rate, self.error = model.fixed["shape"], 0.0
            self.existence = replace(self.existence, exists=True, reason="exists")
        elif not self.existence.exists:
            self.rate = 1e30 if self.existence.reason == "failures_too_early" else 1e-30
        self.log_likelihood = float(self.rate_likelihood.value(np.array([self.rate]))[0]) + self._log_jacobian()

    def limits(self, quantities: Sequence[Quantity], level: Level) -> Limits:
        return self._map(quantities, np.full(2, self.rate)) if self.known else super().limits(quantities, level)

    def score(self, start: float) -> float:
        """The derivative of the log-likelihood in the log of `start`, the guarantee time, from below."""
        rows, data = self.rows, self.rows.data
        terms = np.where(data.lower >= start, 1.0, -1 / np.expm1(self.rate * rows.width))
        terms += 1 / np.expm1(self.rate * rows.window)
        return self.rate * float(data.counts @ np.where(data.left_truncation < start, terms, 0.0))


class GuaranteeProfile:
    """The data must hold a failure."""

    def __init__(self, data: Observations, model: Model) -> None:
        self.model = model
        exact = data.lower == data.upper
        self.ceiling = float(data.upper.min())
        # Whether the ceiling is an exact failure, which the guarantee time may equal.
        self.closed = bool(exact[data.upper == self.ceiling].all())
        # Only an interval that holds the guarantee time can make the likelihood fall as that rises.
        self.rises = self.closed and bool((data.lower[data.failed] >= self.ceiling).all())
        self.data = (data if model.population == "limited" else _condensed(data, self.ceiling)).distinct()
        starts = np.unique(np.concatenate((data.lower, data.left_truncation)))
        self.corners: Floats = np.log(self.ceiling / starts[(starts > 0) & (starts < self.ceiling)][::-1])
        self._slices: dict[float, Solution] = {}
        self._heights: dict[float, float] = {}

    def time(self, depth: float) -> float:
        return self.ceiling * float(np.exp(-depth))

    def height(self, depth: float) -> float:
        if depth not in self._heights:
            fit = self.at(depth)
            value = fit.log_likelihood if isinstance(fit, RateSlice) else fit.maximum.log_likelihood
            self._heights[depth] = float(value)
        return self._heights[depth]

    def score(self, depth: float) -> float:
        fit = self.at(depth)
        assert isinstance(fit, RateSlice)
        return fit.score(self.time(depth))

    @cached_property
    def grid(self) -> list[float]:
        """Depths on every scale, at the corners and between them."""
        corners = self.corners[:: 1 + self.corners.size // _MOST_CORNERS]
        ends = np.concatenate(([0.0], corners))
        between = [ends[:-1] + share * np.diff(ends) for share in (1 / 3, 2 / 3)]
        depths = np.unique(np.concatenate((np.geomspace(1e-12, DEEPEST, 36), corners, *between)))
        return [0.0] * self.closed + [depth for depth in depths.tolist() if 0 < depth <= DEEPEST]

    def peak(self) -> tuple[Reason, float]:
        """The verdict on the guarantee time, and its best depth."""
        data = self.data
        if data.left_truncation.min() >= self.ceiling:
            return "no_information", 0.0
        if not data.lower.any():
            return "failures_too_early", 0.0
        at_once = data.lower <= np.maximum(data.left_truncation, self.ceiling)
        if self.model.population == "limited":  # A survivor may be a unit that cannot fail.
            at_once |= ~data.failed
        if "shape" not in self.model.fixed and at_once.all():
            one_inspection = (data.lower == np.where(data.failed, 0.0, self.ceiling)).all()
            return "no_information" if one_inspection else "no_spread", 0.0
        best = 0.0 if self.rises else self._search()
        top, reason = self.height(best), self.at(best).existence.reason
        if reason == "failures_too_early" or top == np.inf:
            return "no_spread", best
        if best == 0:
            return reason, best
        slack = 1e-10 + 1e-14 * abs(top)
        if any(self.height(depth) >= top - slack for depth in self.grid if abs(depth - best) > 0.1 * best):
            return "no_information", best
        if best == DEEPEST:
            return "unbounded_spread", best
        # Only a row that fills its window, and so says nothing, lets the likelihood rise to an open ceiling.
        return "no_information" if best == self.grid[0] else reason, best

    def is_corner(self, depth: float) -> bool:
        return depth == 0 or depth in self.corners

    def region(self, best: float, fall: float) -> tuple[float, float]:
        """The least and the greatest depth at which the likelihood is within `fall` of its peak."""
        floor = self.height(best) - fall
        grid = sorted({*self.grid, best})
        if self.rises:
            inside = list(takewhile(lambda index: self.height(grid[index]) >= floor, range(len(grid))))
        else:
            inside = [index for index, depth in enumerate(grid) if self.height(depth) >= floor]

        def crossing(index: int, step: int) -> float:
            if not 0 <= index + step < len(grid):
                return grid[index]
            bracket = grid[index], grid[index + step]
            return float(optimize.brentq(lambda x: np.fmax(self.height(x) - floor, -1e6), *bracket, xtol=1e-16))

        return crossing(inside[0], -1), crossing(inside[-1], 1)

    def _search(self) -> float:
        depths = list(self.grid)
        scores = [self.score(depth) for depth in depths]
        for (near, rise), (far, drop) in pairwise(zip(self.grid, scores, strict=True)):
            if rise < 0 < drop:
                root = float(optimize.brentq(self.score, near, far, xtol=1e-16))
                corners = self.corners[np.abs(self.corners - root) <= 1e-14 + 1e-12 * root]
                depths.append(float(corners[0]) if corners.size else root)
        # A root comes last, and wins a tie that rounding has made.
        return max(reversed(depths), key=lambda depth: np.fmax(self.height(depth), -np.inf))

    def at(self, depth: float) -> Solution:
        """The fit at one depth. The last few are kept."""
        if depth not in self._slices:
            model = replace(self.model, fixed={**self.model.fixed, "guarantee_time": self.time(depth)})
            found = (Solution if model.population == "limited" else RateSlice)(self.data, model)
            self._slices = dict([*self._slices.items()][-3:]) | {depth: found}
        return self._slices[depth]


def _condensed(data: Observations, ceiling: float) -> Observations:
    """The same likelihood from fewer rows: untruncated ages past the ceiling count only by their geometric mean."""
    plain = (data.lower > ceiling) & (data.left_truncation == 0) & (data.right_truncation == np.inf)
    lower, upper = data.lower.copy(), data.upper.copy()
    exact = lower == upper
    for rows in (plain & exact, plain & ~data.failed):
        if rows.any():
            lower[rows] = ceiling * np.exp(np.average(np.log(lower[rows] / ceiling), weights=data.counts[rows]))
    upper[exact] = lower[exact]
    return replace(data, lower=lower, upper=upper)
