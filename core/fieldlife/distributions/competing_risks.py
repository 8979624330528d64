"""The life of a unit that fails by the first of several independent modes: `S(t) = Π S_mode(t)`.

See Meeker and Escobar, Statistical Methods for Reliability Data (1998), chapter 15.
"""

from collections.abc import Iterable, Mapping
from functools import cached_property, partial, reduce

import numpy as np

from fieldlife.arrays import Flags, Floats, Numbers
from fieldlife.derivatives import Dual, compose, log1mexp, value_of, where
from fieldlife.distributions.coordinates import Coordinate, Coordinates, Function, Point
from fieldlife.distributions.families import LOGISTIC
from fieldlife.distributions.integrals import FAR_LEVELS, NO_MODE, Axis, Part, Quadrature, Ranges
from fieldlife.distributions.life_model import LifeModel
from fieldlife.roots import Members, find_roots


class CompetingRisks(LifeModel):
    """`parts` are the modes that act, by number. `coordinates` may also hold those of modes that were removed."""

    def __init__(self, parts: Mapping[int, Part], coordinates: Coordinates, axis: Axis) -> None:
        self.parts, self.coordinates, self.axis = parts, coordinates, axis
        self.quadrature = Quadrature(parts, axis)
        self.start = min(part.life.start for part in parts.values())
        self._first = next(iter(parts.values())).life
        self.plain_time = self._first.plain_time
        self._age = partial(Function, inverse=axis.age, with_life=1, horizon=1e9 if axis.unit else 700.0)
        self._is_single = len(parts) == 1

    @cached_property
    def parameters(self) -> dict[str, Function]:  # type: ignore[override]
        own = self._first.parameters if self._is_single else {}
        return {name: self.lifted(function) for name, function in own.items()}

    @classmethod
    def of(cls, lives: Mapping[int, LifeModel]) -> "CompetingRisks":
        parts: dict[int, Part] = {}
        items: list[Coordinate] = []
        for mode, life in lives.items():
            parts[mode] = Part(life, slice(len(items), len(items) + len(life.coordinates)))
            items += [item._replace(name=f"{mode}_{item.name}") for item in life.coordinates]
        units = [life.plain_time.unit for life in lives.values() if life.plain_time]
        return cls(parts, Coordinates(*items), Axis(max(units, default=None)))

    def only(self, modes: Iterable[int]) -> "CompetingRisks":
        return CompetingRisks({mode: self.parts[mode] for mode in modes}, self.coordinates, self.axis)

    def point_of(self, mode: int, x: Point) -> Point:
        return {name: x[f"{mode}_{name}"] for name in self.parts[mode].life.coordinates.index}

    def log_survival(self, x: Point, times: Numbers) -> Numbers:
        return sum(part.life.log_survival(self.point_of(mode, x), times) for mode, part in self.parts.items())

    def log_cdf(self, x: Point, times: Numbers) -> Numbers:
        return log1mexp(-self.log_survival(x, times))

    def log_density_over_survival(self, x: Point, times: Numbers) -> Numbers:
        """The hazards add up."""

        def own(life: LifeModel, point: Point) -> Numbers:
            hazard = life.log_density_over_survival(point, times)
            return where(value_of(times) >= life.start, hazard, -np.inf) if life.start > 0 else hazard

        return reduce(np.logaddexp, (own(part.life, self.point_of(mode, x)) for mode, part in self.parts.items()))

    def log_density(self, x: Point, times: Numbers) -> Numbers:
        return self.log_density_over_survival(x, times) + self.log_survival(x, times)

    def landmarks(self, x: Point, log_survival: Floats) -> list[Floats]:
        return [part.life.age_at(self.point_of(mode, x), log_survival) for mode, part in self.parts.items()]

    def hazard(self, time: float) -> Function:
        return self.lifted(self._first.hazard(time)) if self._is_single else super().hazard(time)

    def is_narrow(self, lower: Floats, upper: Floats) -> Flags:
        return self._first.is_narrow(lower, upper)

    def reliability(self, time: float) -> Function:
        return self.lifted(self._first.reliability(time)) if self._is_single else super().reliability(time)

    def quantile(self, share: float) -> Function:
        if self._is_single:
            return self.lifted(self._first.quantile(share))
        return self._age("quantile", self._position, argument=float(np.log(-np.log1p(-share))))

    def mean_life(self) -> Function:
        if self._is_single:
            return self.lifted(self._first.mean_life())
        return self._age("mean_life", self._mean, may_be_infinite=self._has_heavy_tail)

    @property
    def _has_heavy_tail(self) -> bool:
        return all(part.life.mean_life().may_be_infinite for part in self.parts.values())

    def shares(self, mode: int, times: Iterable[float]) -> list[Function]:
        """The share of the failures by each age that this mode causes."""
        link = partial(self._logit_share, mode)
        return [Function("other", link, lambda z: np.exp(compose(LOGISTIC.log_cdf, z)), time) for time in times]

    def log_incidence(self, mode: int, x: Point, times: Floats) -> Numbers:
        """The log of the chance of failing by this mode by an age. `times` is a column."""
        points = self._points(x)
        owners, high = np.broadcast_arrays(np.arange(len(points)), self.axis.position(times[:, 0]))
        ranges = Ranges(owners, np.full(high.size, mode), np.full(high.size, -np.inf), high)
        return _column(self.quadrature.log_integrals(points, ranges))

    def _logit_share(self, mode: int, x: Point, times: Floats) -> Numbers:
        own, failed = self.log_incidence(mode, x, times), self.log_cdf(x, times)
        if len(self.parts) > 2 and (value_of(failed) - own.value > 1e-3).all():
            return own - failed - log1mexp(failed - own)
        return own - reduce(np.logaddexp, (self.log_incidence(m, x, times) for m in self.parts if m != mode))

    def _mean(self, x: Point, _: Floats) -> Numbers:
        """`∫ S(t) dt`. Beyond the last panel a power tail `S ~ t^-k` adds `t S / (k - 1)`."""
        points = self._points(x)
        cuts = self.quadrature.cuts(points, FAR_LEVELS[[0, -1]]).min(axis=0)
        ranges = Ranges(np.arange(len(points)), np.full(len(points), NO_MODE), *cuts.T)
        inner, low, high = _column(self.quadrature.log_integrals(points, ranges, FAR_LEVELS)), cuts[:, :1], cuts[:, 1:]
        if self.axis.unit is not None:
            return np.exp(inner) / self.axis.unit + low
        total = np.logaddexp(inner, low)
        if not self._has_heavy_tail:
            return total
        excess = np.expm1(self.log_density_over_survival(x, np.exp(high)) + high)
        tail = self.log_survival(x, np.exp(high)) + high - np.log(excess)
        return where(value_of(excess) > 0, np.logaddexp(total, tail), np.inf)

    def _position(self, x: Point, levels: Floats) -> Numbers:
        """Where the log cumulative hazard reaches a level: after any mode's has its even share, and before it alone."""
        points = self._points(x)
        levels = np.broadcast_to(levels, (len(points), 1))
        low, high = self.quadrature.cuts(points, levels - [np.log(len(self.parts)), 0.0]).min(axis=0).T

        def equations(positions: Floats, members: Members) -> tuple[Floats, Floats]:
            own, column = self.coordinates.values(points[members]), positions[:, None]
            level = self._log_cumulative_hazard(own, self.axis.age(column))
            slope = np.exp(
                self.log_density_over_survival(own, self.axis.age(column)) + self.axis.log_slope(column) - level
            )[:, 0]
            short = (levels[members] - level)[:, 0]
            # Where the parameters are absurd the search ends, and the steps below leave the result undefined.
            return np.where(np.isnan(short), 0.0, short), -np.where(np.isnan(short), 1.0, slope)

        roots = find_roots(equations, high, low - 1e-6, high + 1e-6)
        position, slope = roots[:, None], -equations(roots, slice(None))[1][:, None]
        for _ in range(2):  # From the root, each Newton step in dual numbers makes one more derivative exact.
            position = position - (self._log_cumulative_hazard(x, self.axis.age(position)) - levels) / slope
        return position

    def _points(self, x: Point) -> Floats:
        return np.hstack([value_of(x[name]) for name in self.coordinates.index])

    def lifted(self, function: Function) -> Function:
        """A function of the one mode's coordinates, as a function of all."""
        return function.through(self._own)

    def _own(self, x: Point) -> Point:
        return self.point_of(next(iter(self.parts)), x)


def _column(flat: Dual) -> Numbers:
    return flat.linear(lambda values: values[..., None])
