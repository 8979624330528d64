"""A life with a threshold, an age before which nothing fails: `T = threshold + X`."""

from collections.abc import Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fieldlife.arrays import Flags, Floats, Numbers
from fieldlife.derivatives import value_of, where
from fieldlife.distributions.coordinates import Coordinate, Coordinates, Function, Point
from fieldlife.distributions.life_model import LifeModel


class Gaps(NamedTuple):
    """A range of `gap = 1 - threshold / first`, which keeps its digits as the threshold nears the first failure."""

    first: float
    """The age by which the first unit had failed; or a known threshold, whose only gap is 0."""
    typical: float
    """A typical age of failure, later than `first`. Where it is infinite, the other coordinates are those of `X`."""
    least: float = 0.0
    most: float = 0.0

    def threshold(self, gap: Numbers) -> Numbers:
        return (1 - gap) * self.first


class Shifted(LifeModel):
    """Adds the coordinate `gap` to the life `X`.

    The other coordinates describe the life with no threshold that has about the same middle and spread in time. So
    they hardly move with the threshold, and Newton's method has no curved valley to follow.
    """

    def __init__(self, life: LifeModel, gaps: Gaps) -> None:
        self.life, self.gaps, self.is_known = life, gaps, gaps.most == 0
        self.start = gaps.first if self.is_known else 0.0
        gap = Coordinate("gap", 0.0 if self.is_known else None, gaps.least > 0, gaps.least, gaps.most)
        self.coordinates = Coordinates(*life.coordinates, gap)
        roles = {function.role for function in life.parameters.values()}
        self._stretches = "location" in roles and gaps.typical < np.inf and life.coordinates.free[0]
        self._narrows = self._stretches and "spread" in roles

    def own(self, x: Point) -> Point:
        """The point of `X`."""
        if not self._stretches:
            return x
        first, typical, *_ = self.gaps
        ratio = x["gap"] * (first / typical) + (typical - first) / typical
        return self.life.stretched(self.life.narrowed(x, ratio) if self._narrows else x, np.log(ratio))

    @cached_property
    def parameters(self) -> dict[str, Function]:  # type: ignore[override]
        found = {name: function.through(self.own) for name, function in self.life.parameters.items()}
        first, typical, least, _ = self.gaps
        if least > 0:
            found["threshold"] = Function("other", lambda x, _: -np.log(x["gap"]), lambda y: 0.0 - first * np.expm1(-y))
        elif not self.is_known:
            unit = min((typical - first) / first, 1.0)
            found["threshold"] = Function(
                "other", lambda x, _: x["gap"] / -unit, lambda y: (1 + y * unit) * first, horizon=1e15
            )
        return found

    @property
    def intercepts(self) -> Mapping[str, Function]:
        return self.life.intercepts

    def relocated(self, x: Point, shift: Numbers) -> Point:
        """The threshold stays where it is."""
        return self.life.relocated(x, shift)

    def ages(self, x: Point, times: Numbers) -> Numbers:
        """The time since the threshold, or 0."""
        ages = x["gap"] * self.gaps.first + (times - self.gaps.first)
        if np.any(from_zero := value_of(x["gap"]) == 1):  # That sum would lose an early time's digits.
            ages = where(from_zero, times - self.gaps.threshold(x["gap"]), ages)
        return ages if (begun := value_of(ages) > 0).all() else where(begun, ages, 0.0)

    def log_density(self, x: Point, times: Numbers) -> Numbers:
        return self.life.log_density(self.own(x), self.ages(x, times))

    def log_density_over_survival(self, x: Point, times: Numbers) -> Numbers:
        return self.life.log_density_over_survival(self.own(x), self.ages(x, times))

    def log_survival(self, x: Point, times: Numbers) -> Numbers:
        return self.life.log_survival(self.own(x), self.ages(x, times))

    def log_cdf(self, x: Point, times: Numbers) -> Numbers:
        return self.life.log_cdf(self.own(x), self.ages(x, times))

    def is_narrow(self, lower: Floats, upper: Floats) -> Flags:
        """Beside the threshold the density is not smooth, however narrow the interval."""
        return (lower > self.gaps.first) & self.life.is_narrow(lower - self.gaps.first, upper - self.gaps.first)

    def quantile_link(self, x: Point, shares: Numbers) -> Numbers:
        own = self.life.quantile(0.5).inverse(self.life.quantile_link(self.own(x), shares))
        return np.log(own + self.gaps.threshold(x["gap"]))

    def age_at(self, x: Point, log_survival: Floats) -> Floats:
        return np.asarray(self.life.age_at(self.own(x), log_survival) + self.gaps.threshold(x["gap"]))

    def mean_life(self) -> Function:
        mean = self.life.mean_life()

        def link(x: Point, argument: Floats) -> Numbers:
            return np.log(mean.at(self.own(x)) + self.gaps.threshold(x["gap"]))

        return Function("mean_life", link, np.exp, mean.argument, with_life=1, may_be_infinite=mean.may_be_infinite)
