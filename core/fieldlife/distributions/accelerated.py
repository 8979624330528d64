"""A life with covariates: the accelerated failure time model, `log T = intercept + sum(coefficient * term) + error`.

Any life can be the error, since the terms only move its location. See Meeker and Escobar (1998), chapters 17 to 19.
"""

import operator
from collections.abc import Mapping
from copy import copy
from dataclasses import dataclass, field, replace
from functools import partial
from typing import cast

import numpy as np

from fieldlife.arrays import Floats, Numbers
from fieldlife.distributions.coordinates import Coordinate, Coordinates, Function, Link, Point, combination
from fieldlife.distributions.life_model import LifeModel, Wrapper
from fieldlife.distributions.time_scales import LogTime


class Accelerated(Wrapper):
    """`life` at one condition. Its first coordinate is followed by a slope for each regressor but the intercept.

    Where that coordinate is `alpha = mu / sigma`, a slope is a coefficient over sigma, which keeps the likelihood
    concave. Otherwise it is a coefficient in the unit of `log_time`. `held` fixes slopes, numbered from 1.
    """

    def __init__(self, life: LifeModel, size: int, log_time: LogTime, held: Mapping[int, float] | None = None) -> None:
        first, *others = life.coordinates
        slopes = [Coordinate(f"slope_{index}", (held or {}).get(index)) for index in range(1, size)]
        super().__init__(life, Coordinates(first, *slopes, *others))
        self.log_time, self.in_sigmas = log_time, first.name == "alpha"
        self.names = [item.name for item in (first, *slopes)]
        self.condition: Floats = np.eye(1, size + 1)[0]
        """The regressors, and last the offset: what the known coefficients add to the intercept."""

    def at(self, condition: Floats) -> "Accelerated":
        other = copy(self)
        other.condition = condition
        return other

    def moved(self, x: Point, effect: Numbers, offset: Numbers = 0.0) -> Point:
        """The point of `life` for units whose slopes times regressors add up to `effect`."""
        own = {name: x[name] for name in self.life.coordinates.index}
        if not self.in_sigmas:
            return self.life.relocated(own, effect * self.log_time.unit + offset)
        own["alpha"] = own["alpha"] + effect
        return self.life.relocated(own, offset) if np.any(offset) else own

    def at_rows(self, point: Floats, regressors: Floats, offsets: Numbers = 0.0) -> Point:
        """The point of `life` for each column of regressors."""
        return self.moved(self.coordinates.columns(point), point[1 : len(regressors)] @ regressors[1:], offsets)

    def own(self, x: Point, conditions: Floats | None = None) -> Point:
        """`conditions` may give each point its own."""
        conditions = self.condition[None] if conditions is None else conditions
        return self.moved(x, self._effect(x, conditions), conditions[:, -1:])

    def lifted(self, function: Function) -> Function:
        """The condition joins the argument, so that quantities at many conditions share one link."""
        argument = (cast(float, function.argument), *self.condition.tolist())
        return replace(function, link=_AtCondition(function.link, self.coordinates, self), argument=argument)

    def change(self, difference: Floats) -> Function:
        """The change in the intercept that goes with a difference between two conditions."""
        # The link is kept near 1 in size, whatever the unit of a stress.
        size = max(float(np.abs(difference[:-1]).max()), abs(difference[-1]) / self.log_time.unit) or 1.0
        inverse = partial(operator.mul, size * self.log_time.unit / self.log_time.link_unit)
        argument, like = tuple((difference / size).tolist()), next(iter(self.life.intercepts.values()))
        return Function("location", self._change, inverse, argument, 1, like.horizon, like.resolution)

    def stretched(self, x: Point, log_factor: Numbers) -> Point:
        return self.life.stretched(x, log_factor)

    def narrowed(self, x: Point, factor: Numbers) -> Point:
        return self.life.narrowed(x, factor)

    def _effect(self, x: Point, conditions: Floats) -> Numbers:
        weights = conditions[:, :-1].copy()
        weights[:, 0] = 0.0
        return combination(x, self.names, weights)

    def _change(self, x: Point, weights: Floats) -> Numbers:
        effect = self._effect(x, weights) / x["beta"] if self.in_sigmas else self._effect(x, weights)
        return (effect + weights[:, -1:] / self.log_time.unit) * self.log_time.link_unit


@dataclass(frozen=True)
class _AtCondition:
    link: Link
    coordinates: Coordinates
    life: Accelerated = field(compare=False)

    def __call__(self, x: Point, arguments: Floats) -> Numbers:
        return self.link(self.life.own(x, arguments[:, 1:]), arguments[:, :1])
