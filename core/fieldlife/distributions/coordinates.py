"""The named coordinates in which a likelihood is searched, and functions of them.

Coordinates are chosen to suit Newton's method, such as `mu / sigma` and `1 / sigma`. What users ask about, a
parameter included, is a `Function` of them. A batch of points is an array with a row for each point.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Literal, NamedTuple

import numpy as np

from fieldlife.arrays import Flags, Floats, Numbers
from fieldlife.derivatives import Dual, value_of


class Coordinate(NamedTuple):
    name: str
    fixed: float | None = None
    positive: bool = False
    """Whether it must stay above 0. Its steps are then relative."""
    lower: float = -np.inf
    upper: float = np.inf
    """With `lower`, the bounds that it may reach, as a fraction may reach 1."""


class Coordinates:
    def __init__(self, *items: Coordinate) -> None:
        self.items = items
        self.index = {item.name: index for index, item in enumerate(items)}
        self.free: Flags = np.array([item.fixed is None for item in items], dtype=bool)
        self.lower, self.upper = np.array([item.lower for item in items]), np.array([item.upper for item in items])
        self.positive = [index for index, item in enumerate(items) if item.positive]
        self.bounded = [
            index
            for index, item in enumerate(items)
            if item.fixed is None and (item.lower > -np.inf or item.upper < np.inf)
        ]

    @cached_property
    def unconstrained(self) -> Flags:
        return np.array([not item.positive and index not in self.bounded for index, item in enumerate(self.items)])

    def __len__(self) -> int:
        return len(self.items)

    def __iter__(self) -> Iterator[Coordinate]:
        return iter(self.items)

    def is_free(self, name: str) -> bool:
        return name in self.index and self.items[self.index[name]].fixed is None

    def points(self, columns: Mapping[str, Numbers]) -> Floats:
        """Points from a value or a column for each free coordinate. Fixed ones take their own values."""
        values = [columns[item.name] if item.fixed is None else item.fixed for item in self.items]
        points = np.empty((max(map(np.size, (1, *columns.values()))), len(self)))
        for index, value in enumerate(values):
            points[:, index] = value
        return points

    def columns(self, points: Floats) -> dict[str, Floats]:
        return {name: points[..., index] for name, index in self.index.items()}

    def step_scales(self, points: Floats) -> Floats:
        """The size of a unit step in each coordinate."""
        scales = np.ones(points.shape)
        for index in self.positive:
            scales[..., index] = points[..., index]
        return scales

    def at_bound(self, points: Floats) -> Flags:
        """Which free coordinates lie on one of their bounds."""
        return np.asarray(self.free & ((points == self.lower) | (points == self.upper)))

    def values(self, points: Floats) -> "Point":
        """Each coordinate by name, as a column that broadcasts against a row of times."""
        return {name: points[..., index].reshape(-1, 1) for name, index in self.index.items()}

    def variables(self, points: Floats) -> "Point":
        """The same as dual numbers, so that a formula in them comes with its derivatives."""
        return _Variables(self.index, points)


class _Variables(Mapping[str, Dual]):
    """Each dual number is made when it is asked for, since a regression may have a hundred and need two."""

    def __init__(self, index: Mapping[str, int], points: Floats) -> None:
        self.index, self.points = index, points

    def __getitem__(self, name: str) -> Dual:
        index = self.index[name]
        return Dual(self.points[:, index, None], _unit_gradients(len(self.index))[index])

    def __iter__(self) -> Iterator[str]:
        return iter(self.index)

    def __len__(self) -> int:
        return len(self.index)


Point = Mapping[str, Numbers]
Role = Literal["location", "spread", "fraction", "other", "mean_life", "quantile", "reliability", "hazard"]
Link = Callable[[Point, Floats], Numbers]


@dataclass(frozen=True)
class Function:
    """A quantity, as a monotone `inverse` of a smooth `link` of the coordinates.

    The link is the scale on which the quantity ranges over the whole line, such as the log of a life. Wald limits
    are symmetric on it, and profile limits are searched on it. Functions that share a link are evaluated together.
    """

    role: Role
    link: Link
    """Takes points, and a row of `argument` for each. Returns a column."""
    inverse: Callable[[Numbers], Numbers]
    argument: float | tuple[float, ...] = 0.0
    with_life: int = 0
    """1 if the link grows with life, -1 if it falls, 0 if it is about something else."""
    horizon: float = 700.0
    """A limit this far from the estimate, on the link's scale, is taken not to close."""
    resolution: float = 1e-9
    """The least change in the link that matters."""
    is_log_probability: bool = False
    """Whether the link is the log of a probability. Wald limits are then taken on its logit."""
    may_be_infinite: bool = False
    """Whether the link is infinite at some finite points, as a quantile is above a defective fraction."""
    given_survival: bool = False
    """Whether it describes only the units that reach some age, as a hazard or a remaining life does."""
    name: str = ""
    """Of a mixture's parameter, which says whose it is."""

    def through(self, own: Callable[[Point], Point]) -> "Function":
        """The same quantity, as a function of other coordinates, which `own` turns into its own."""
        return replace(self, link=_Composed(self.link, own))

    def scaled(self, factor: float) -> "Function":
        """The same quantity, with its link multiplied by `factor`."""
        link, sign = _Scaled(self.link, factor), 1 if factor > 0 else -1
        return replace(self, link=link, inverse=lambda y: self.inverse(y / factor), with_life=sign * self.with_life)

    def at(self, x: Point) -> Numbers:
        """Its value at each point, as a column."""
        return self.inverse(self.link(x, np.array(self.argument, ndmin=2)))

    @property
    def is_increasing(self) -> bool:
        """Whether the quantity rises with its link."""
        return not self.inverse(np.float64(-1.0)) > self.inverse(np.float64(-0.5))


@dataclass(frozen=True)
class _Composed:
    link: Link
    own: Callable[[Point], Point]

    def __call__(self, x: Point, argument: Floats) -> Numbers:
        return self.link(self.own(x), argument)


@dataclass(frozen=True)
class _Scaled:
    link: Link
    factor: float

    def __call__(self, x: Point, argument: Floats) -> Numbers:
        return self.link(x, argument) * self.factor


def combination(x: Point, names: Sequence[str], weights: Floats) -> Numbers:
    """A linear combination of the first coordinates, as a column. `weights` has a row for each point, or one."""
    count = len(names)
    if not isinstance(x, _Variables):
        return sum(x[name] * weights[:, index, None] for index, name in enumerate(names))
    gradient = np.zeros((len(x), len(weights), 1))
    gradient[:count, :, 0] = weights.T
    return Dual(np.vecdot(x.points[:, :count], weights)[:, None], gradient)


@cache
def _unit_gradients(size: int) -> Floats:
    return np.eye(size)[:, :, None, None]


def values_of(x: Point) -> Point:
    """The point without its derivatives."""
    return {name: value_of(column) for name, column in x.items()}
