"""Estimates, standard errors and confidence limits for any functions of a model's coordinates."""

from collections.abc import Sequence
from functools import cached_property, partial
from itertools import groupby
from operator import attrgetter
from typing import NamedTuple

import numpy as np
from scipy import special

from fieldlife.arrays import Flags, Floats, Numbers
from fieldlife.derivatives import Dual
from fieldlife.distributions.coordinates import Coordinates, Function, Point
from fieldlife.likelihood.maximum import Maximum, Region
from fieldlife.likelihood.profile import Links, extremes

_SIDES = np.array([-1, 1])


class Limits(NamedTuple):
    """A row for each quantity, with a column for its lower limit and one for its upper."""

    values: Floats
    """NaN where there is no limit."""
    failed: Flags
    """Where that is because the search failed, and not because the limit does not close."""

    @classmethod
    def of(cls, values: Floats) -> "Limits":
        return cls(values, np.zeros(values.shape, dtype=bool))


class DeltaMethod:
    """Functions of coordinates whose estimates have a known covariance. Arrays have a row for each function."""

    def __init__(
        self, coordinates: Coordinates, point: Floats, covariance: Floats, functions: Sequence[Function]
    ) -> None:
        self.functions, self._covariance = functions, covariance
        self._at_bound = coordinates.at_bound(point) if coordinates.bounded else None
        self.links, self.gradients = np.empty(len(functions)), np.empty((len(functions), len(point)))
        first = 0
        for link, alike in groupby(functions, attrgetter("link")):
            arguments = np.array([function.argument for function in alike])
            rows = slice(first, first := first + len(arguments))
            x = coordinates.variables(point[None].repeat(len(arguments), axis=0))
            found = link(x, arguments.reshape(len(arguments), -1))
            self.links[rows], self.gradients[rows] = found.value[:, 0], found.gradient[..., 0].T

    @cached_property
    def link_errors(self) -> Floats:
        """The standard errors of the links. A function of coordinates that are on their bounds has none."""
        errors = np.sqrt(np.vecdot(self.gradients @ self._covariance, self.gradients))
        if self._at_bound is not None:
            errors[(errors == 0) & self.gradients[:, self._at_bound].any(axis=1)] = np.nan
        return np.asarray(errors)

    @cached_property
    def _values(self) -> list[Dual]:
        pairs = zip(self.functions, self.links[:, None], strict=True)
        return [function.inverse(Dual(link, np.ones((1, 1)))) for function, link in pairs]

    @cached_property
    def estimates(self) -> Floats:
        return np.array([value.value[0] for value in self._values])

    @property
    def std_errors(self) -> Floats:
        """A value that is exactly 0 or 1, as a hazard or a reliability is before life can end, has no error."""
        is_certain = np.isinf(self.links) & np.isfinite(self.estimates)
        return np.where(is_certain, 0.0, np.abs(self._slopes) * self.link_errors)

    @property
    def jacobian(self) -> Floats:
        return np.asarray(self.gradients * self._slopes[:, None])

    @property
    def covariance(self) -> Floats:
        jacobian = np.where(np.isnan(self.link_errors)[:, None], np.nan, self.jacobian)
        return np.asarray(jacobian @ self._covariance @ jacobian.T)

    @property
    def _slopes(self) -> Floats:
        return np.array([value.gradient[0, 0] for value in self._values])

    def wald_limits(self, score: float) -> Limits:
        """The link, `score` standard errors to each side."""
        ends = self.links[:, None] + np.outer(self.link_errors, score * _SIDES)
        for row in np.flatnonzero([function.is_log_probability for function in self.functions]):
            complement = -np.expm1(self.links[row])
            logits = self.links[row] - np.log(complement) + (ends[row] - self.links[row]) / complement
            ends[row] = special.log_expit(logits)
        return Limits.of(limits_from_links(self.functions, ends).values)


class Inference(DeltaMethod):
    """Functions at a maximum that exists."""

    def __init__(self, maximum: Maximum, functions: Sequence[Function]) -> None:
        super().__init__(maximum.likelihood.coordinates, maximum.point, maximum.covariance, functions)
        self.maximum = maximum

    def likelihood_limits(self, score: float) -> Limits:
        """The least and the greatest value where the log-likelihood is within `score ** 2 / 2` of its maximum."""
        if abs(score) <= 1e-4 or not self.maximum.likelihood.coordinates.free.any():
            # So near the peak the fall is lost in rounding, and Wald's limit is it.
            moves = np.outer(np.nan_to_num(self.link_errors), score * _SIDES)
            return limits_from_links(self.functions, self.links[:, None] + moves)
        ends = self._profile(self.maximum.region(0.5 * score**2))
        return limits_from_links(self.functions, ends if score > 0 else ends[:, ::-1])

    def _profile(self, region: Region) -> Floats:
        """The two ends of each link's range."""
        errors = np.where(np.isfinite(self.links + self.link_errors), self.link_errors, 1.0)
        if self.maximum.at_bound.any():  # The errors take such a coordinate as known, but the search does not.
            errors = np.fmax(self.link_errors, (region.likelihood.extent.failures + 1) ** -0.5)
        ends = np.column_stack((self.links, self.links))
        wanted = np.repeat((np.isfinite(self.links) & (errors != 0))[:, None], 2, axis=1)
        for boundary in region.boundaries:
            for row, function in enumerate(self.functions):
                if function.name.startswith(boundary.unidentified):
                    ends[row], wanted[row] = np.inf * _SIDES, False
                elif direction := boundary.direction(function):
                    side = int(direction > 0)
                    ends[row, side], wanted[row, side] = 0.0 if function.role == "fraction" else direction * np.inf, 0

        def search(chosen: Flags, within: Region) -> Floats:
            rows, sides = np.nonzero(wanted & chosen[:, None])
            if not rows.size:
                return within.points
            found = extremes(within, [self.functions[row] for row in rows.tolist()], errors[rows] * _SIDES[sides])
            ends[rows, sides] = found.links
            return found.points

        # A quantile is infinite once the fraction can be as low as its share, and a loglogistic mean once the shape
        # can be 1. So the other functions go first, and the points that they reach settle those.
        later = np.array([function.may_be_infinite for function in self.functions])
        points = search(~later, region)
        if (self.links[later] == np.inf).any() and not any(f.role in ("spread", "fraction") for f in self.functions):
            points = np.vstack((points, _ends_of_spreads(region)))
        if (rows := np.flatnonzero(later)).size:
            finite = (
                Links(region.likelihood.coordinates, [self.functions[row] for row in rows.tolist()]).table(points)
                < np.inf
            )
            endless = rows[~finite.all(axis=1)]
            ends[endless, 1], wanted[endless, 1] = np.inf, False
            # An infinite estimate has a lower limit all the same, if part of the region makes it finite.
            partly = ~np.isfinite(self.links[rows]) & finite.any(axis=1)
            wanted[rows[partly], 0] = True
            search(later, region._replace(points=np.vstack((region.points, points[finite[partly].any(axis=0)]))))
        return ends


def _ends_of_spreads(region: Region) -> Floats:
    """The points of the region at which each positive coordinate, such as `1 / sigma`, is least and greatest."""
    spreads = [
        Function("spread", partial(_log_of, item.name), np.exp)
        for item in region.likelihood.coordinates
        if item.positive and item.fixed is None
    ]
    return extremes(region, spreads * 2, np.repeat(0.5 * _SIDES, len(spreads))).points if spreads else region.points


def _log_of(name: str, x: Point, _: Floats) -> Numbers:
    return np.log(x[name])


def one_sided_limits(region: Region, functions: Sequence[Function], directions: Floats) -> Limits:
    """One limit for each function: the end of its link's range in the given direction, 1 or -1."""
    ends = np.tile(np.inf * _SIDES, (len(functions), 1))
    if len(region.points) and region.fall > 1e-6:
        ends[np.arange(len(functions)), (directions > 0).astype(int)] = extremes(
            region, functions, directions / 2
        ).links
    return limits_from_links(functions, ends)


def limits_from_links(functions: Sequence[Function], ends: Floats) -> Limits:
    """From the two ends of each link: infinite where it does not close, and NaN where its search failed."""
    values = np.array([function.inverse(pair) for function, pair in zip(functions, ends, strict=True)]).reshape(-1, 2)
    limits = Limits(np.where(np.isfinite(ends), values, np.nan), np.isnan(ends))
    falling = [not function.is_increasing for function in functions]
    for array in limits:
        array[falling] = array[falling, ::-1]
    return limits
