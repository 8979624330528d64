"""How far a function of the coordinates can go within a likelihood region.

The maximum of the log-likelihood less a quadratic penalty on a function lies on that function's profile, whatever
the penalty's weight. So any function can be profiled without solving it for one of the coordinates.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

import numpy as np

from fieldlife.arrays import Flags, Floats, Indices
from fieldlife.distributions.coordinates import Coordinates, Function
from fieldlife.likelihood.interface import Evaluation, NewtonRun
from fieldlife.likelihood.maximum import Maximum, Region
from fieldlife.likelihood.newton import maximise
from fieldlife.likelihood.paths import PathEnds, Penalty, Progress, follow

# A light penalty is quick to solve. Only a heavy one keeps a run on its own ridge when another passes close by,
# or follows a profile that drops steeply. Paths that need one are taken up again with the next weight.
_WEIGHTS = (40.0, 1e3, 2.5e4, 6e5, 6e5)


class Links:
    """The links of several functions. In a batch, `owners` says whose link is wanted at each point."""

    def __init__(self, coordinates: Coordinates, functions: Sequence[Function]) -> None:
        self.coordinates, self.functions = coordinates, functions
        self._links = list(dict.fromkeys(function.link for function in functions))
        self._kinds = np.array([self._links.index(function.link) for function in functions], dtype=np.intp)
        own = [np.atleast_1d(function.argument) for function in functions]
        self._widths = dict(zip(self._kinds.tolist(), map(len, own), strict=True))
        self._arguments = np.zeros((len(own), max(self._widths.values())))
        for row, argument in zip(self._arguments, own, strict=True):
            row[: argument.size] = argument

    def at(self, points: Floats, owners: Indices) -> Evaluation:
        count, size = points.shape
        result = Evaluation(np.empty(count), np.empty((count, size)), np.zeros((count, size, size)), np.zeros(count))
        arguments, first = self._arguments[owners], 0
        for kind, run in groupby(self._kinds[owners].tolist()):
            rows = slice(first, first := first + len(list(run)))
            link = self._links[kind](self.coordinates.variables(points[rows]), arguments[rows, : self._widths[kind]])
            result.value[rows], result.gradient[rows] = link.value[:, 0], link.gradient[..., 0].T
            if link.hessian is not None:
                result.hessian[rows] = link.hessian[..., 0].T
        return result

    def table(self, points: Floats) -> Floats:
        """Each link at each point, with a row for each function."""
        owners = np.repeat(np.arange(len(self.functions)), len(points))
        return self.at(np.tile(points, (len(self.functions), 1)), owners).value.reshape(-1, len(points))


class Extremes(NamedTuple):
    links: Floats
    """How far each link goes. It is infinite if it does not close, and NaN if its search failed."""
    points: Floats
    """Points of the region that the paths reached."""


@dataclass(frozen=True)
class _LinkPenalty(Penalty):
    """`weight * (s - distance) ** 2 / 2`, for `s = asinh((link - origin) / unit)`. Far limits so take few steps."""

    links: Links
    owners: Indices
    origins: Floats
    units: Floats
    """About a standard error, with the sign of the direction in which the path goes."""
    horizons: Floats
    """The `s` beyond which a limit is taken not to close."""
    weight: float

    def take(self, members: Indices, weight: float) -> "_LinkPenalty":
        owners, origins, units = self.owners[members], self.origins[members], self.units[members]
        return _LinkPenalty(self.links, owners, origins, units, self.horizons[members], weight)

    def position(self, points: Floats, members: Indices) -> Evaluation:
        """`s`, with its derivatives."""
        link, units = self.links.at(points, self.owners[members]), self.units[members]
        offset = (link.value - self.origins[members]) / units
        root = np.hypot(1.0, offset)
        gradient = link.gradient / (root * units)[:, None]
        hessian = link.hessian / (root * units)[:, None, None] - (offset / root)[:, None, None] * _outer(gradient)
        return Evaluation(np.arcsinh(offset), gradient, hessian, link.error)

    def at(self, points: Floats, distances: Floats, members: Indices) -> Evaluation:
        position = self.position(points, members)
        gap = position.value - distances
        # Far from its target the gap is no guide to the curvature there, and Gauss-Newton steps do better.
        # Beyond a distance of 20 the limit is all but sure not to close, and full Newton steps get there sooner.
        is_guide = np.abs(gap) < np.where(distances > 20, 0.5 + 4 * distances, 0.5)
        curving = np.where(is_guide, gap, 0.0)
        hessian = self.weight * (_outer(position.gradient) + curving[:, None, None] * position.hessian)
        slope = self.weight * gap
        return Evaluation(0.5 * slope * gap, slope[:, None] * position.gradient, hessian, position.error)

    def progress(self, run: NewtonRun, distances: Floats, members: Indices) -> Progress:
        position = self.position(run.points, members)
        gap, gradient = distances - position.value, position.gradient
        # How fast the position follows the distance. It stalls where the link meets a bound.
        speed = np.minimum(self.weight * np.vecdot(gradient, np.matvec(run.covariances, gradient)), 4.0)
        exhausted = (position.value >= self.horizons[members]) | ((speed < 1e-12) & run.converged)
        # A link may also tend to a finite value as a coordinate runs away, as reliability does when sigma grows.
        if (behind := gap * self.weight > 4e4).any():
            saturated = np.abs(gradient * self.links.coordinates.step_scales(run.points)).max(axis=1) < 1e-5
            exhausted |= behind & (run.finished | saturated)
        return Progress(run.values + 0.5 * self.weight * gap * gap, -self.weight * gap * speed, exhausted)


def extremes(region: Region, functions: Sequence[Function], errors: Floats) -> Extremes:
    """How far each link goes within the region, in the direction of the sign of its `errors`.

    A path sets out from each of the region's points, in steps that start at about the size of the error.
    """
    links, signs, score = Links(region.likelihood.coordinates, functions), np.sign(errors), np.sqrt(2 * region.fall)
    units = signs * np.clip(np.abs(errors), [function.resolution for function in functions], 1.0)
    origins = links.table(region.points)
    # In each link's own direction: the farthest limit found, and the farthest point of a search that failed.
    found = np.where((signs[:, None] * origins < np.inf).all(axis=1), -np.inf, np.inf)
    lost = np.full(len(functions), -np.inf)
    owners, parts = np.nonzero(np.isfinite(origins) & (found < np.inf)[:, None])
    origins, horizons = origins[owners, parts], np.array([function.horizon for function in functions])[owners]
    # A reliability's link can lie any distance from the middle of its range, and the way back there does not count.
    is_probability = np.array([function.role == "reliability" for function in functions])[owners]
    horizons += np.maximum(-signs[owners] * origins, 0.0) * is_probability
    penalty = _LinkPenalty(
        links, owners, origins, units[owners], np.arcsinh(horizons / np.abs(units[owners])), _WEIGHTS[0]
    )
    starts, reached = region.points[parts], [region.points]
    distances = np.full(owners.size, np.arcsinh(score) + score * np.hypot(1, score) / penalty.weight)
    for heavier in (*_WEIGHTS[1:], None):
        if not (owners := penalty.owners).size:
            break
        ends, everyone = follow(region, penalty, starts, distances, 2e-8), np.arange(owners.size)
        link = links.at(ends.points, owners).value
        positions = np.arcsinh((link - penalty.origins) / penalty.units)
        link = np.where(ends.exhausted & (positions >= penalty.horizons - 1), np.inf, signs[owners] * link)
        settled = (ends.closed | ends.exhausted) & ~np.isnan(link)
        if ends.jumped.any():  # Where the profile itself drops like a cliff, the two sides of the jump come together.
            jumps = np.abs(positions - penalty.position(ends.inner_points, everyone).value)
            settled |= ends.jumped & (jumps < (1e-2 if heavier is None else 1e-5))
        np.maximum.at(found, owners[settled], link[settled])
        reached.append(ends.points[ends.closed | ends.exhausted])
        again = np.flatnonzero(~settled & (found[owners] < np.inf))
        if heavier is None:
            farthest = signs[owners] * links.at(ends.inner_points, owners).value
            np.maximum.at(lost, owners[again], farthest[again])
            break
        starts, distances = ends.inner_points[again], np.empty(0)
        if again.size:
            distances = np.maximum(penalty.position(starts, again).value, 0.0) + 0.05
        leaders = np.flatnonzero(settled & (link == found[owners]) & np.isfinite(link))
        if region.other_starts is not None and leaders.size:
            # The distance is cut so that the penalty's slope, and with it the place of each path, stays as it is.
            ends = ends._replace(distances=positions + (ends.distances - positions) * penalty.weight / heavier)
            leaders, points = _higher_ridges(region, penalty.take(everyone, heavier), ends, leaders)
            again, starts = np.append(again, leaders), np.vstack((starts, points))
            distances = np.append(distances, ends.distances[leaders])
        penalty = penalty.take(again, heavier)
    # A search that failed short of a limit adds nothing. One that failed beyond it leaves the limit unknown.
    failed = (found == -np.inf) | (lost > found + 1e-3 * np.abs(units))
    return Extremes(np.where(failed, np.nan, signs * found), np.vstack(reached))


def profile_points(
    maximum: Maximum, functions: Sequence[Function], errors: Floats, roots: Floats, known: Floats | None
) -> tuple[Floats, Floats]:
    """On a likelihood with one peak, the point of each function's profile that has this signed root, and its link.

    The link is infinite if the profile never falls so far, and NaN if the search fails. `known` may hold an earlier
    point of each profile, or NaN, to set out from.
    """
    links, owners = Links(maximum.likelihood.coordinates, functions), np.arange(len(functions))
    starts, signs, sizes = (
        np.tile(maximum.point, (owners.size, 1)),
        np.where(roots < 0, -1.0, 1.0),
        np.abs(roots).clip(1e-3),
    )
    units, origins = (
        signs * np.clip(errors, [function.resolution for function in functions], 1.0),
        links.at(starts, owners).value,
    )
    horizons = np.arcsinh((np.array([function.horizon for function in functions]) + np.abs(origins)) / np.abs(units))
    region, points = Region(maximum.likelihood, maximum.value, 0.0, starts[:1]), starts.copy()
    penalty, found = _LinkPenalty(links, owners, origins, units, horizons, _WEIGHTS[0]), np.full(owners.size, np.nan)
    distances = np.arcsinh(sizes) + sizes * np.hypot(1, sizes) / penalty.weight
    if known is not None:
        guesses = _distances_from(maximum, penalty, known, sizes)
        is_near = guesses > 0
        starts, distances = np.where(is_near[:, None], known, starts), np.where(is_near, guesses, distances)
    for heavier in _WEIGHTS[1:]:
        ends, owners = follow(region, penalty, starts, distances, 1e-6, sizes[penalty.owners]), penalty.owners
        link = links.at(ends.points, owners).value
        endless = np.arcsinh((link - penalty.origins) / penalty.units) >= penalty.horizons - 1
        points[owners], settled = ends.points, ends.closed | ends.exhausted
        found[owners] = np.where(settled, np.where(endless, signs[owners] * np.inf, link), np.nan)
        if not (again := np.flatnonzero(~settled)).size:
            break
        starts, distances = (
            ends.inner_points[again],
            penalty.position(ends.inner_points[again], again).value.clip(0) + 0.05,
        )
        penalty = penalty.take(again, heavier)
    return points, found


def _distances_from(maximum: Maximum, penalty: _LinkPenalty, points: Floats, roots: Floats) -> Floats:
    """The distances at which the profiles have these roots, by their tangents at `points`. NaN if that is too far."""
    here, position = maximum.likelihood.at(points), penalty.position(points, np.arange(len(points)))
    reached = np.sqrt(2 * (maximum.value - here.value))
    slopes = -np.vecdot(here.gradient, position.gradient) / np.vecdot(position.gradient, position.gradient)
    change = (roots - reached) * reached / slopes
    is_near = (position.value > 0) & (slopes > 0) & (np.abs(change) < 0.5 * position.value)
    return np.where(is_near, position.value + change + slopes * roots / reached / penalty.weight, np.nan)


def _higher_ridges(region: Region, penalty: Penalty, ends: PathEnds, members: Indices) -> tuple[Indices, Floats]:
    """The members for which a run from another start, under the same penalty, ends higher; and where it ends."""
    assert region.other_starts is not None
    likelihood, coordinates, count = region.likelihood, region.likelihood.coordinates, len(region.other_starts)
    repeated, firsts = np.repeat(members, count), np.arange(members.size) * count
    objective = penalty.subtracted_from(likelihood, ends.distances[repeated], repeated)
    points = np.tile(region.other_starts, (members.size, 1))
    at_bound: Flags = coordinates.at_bound(points)
    if (rows := np.flatnonzero(at_bound.any(axis=1))).size:  # A run would leave a ridge along a bound unseen.
        held = penalty.subtracted_from(likelihood, ends.distances[repeated[rows]], repeated[rows])
        free = coordinates.free & ~at_bound[rows]
        points[rows] = maximise(held, points[rows], coordinates, free=free, tolerance=1e-2, steps=15).points
    runs = maximise(objective, points, coordinates, tolerance=1e-3, steps=40)
    best = firsts + runs.values.reshape(members.size, -1).argmax(axis=1)
    higher = runs.values[best] > objective(ends.points[members], firsts).value + 1e-4
    higher &= likelihood.at(runs.points[best]).value > region.floor - 0.05
    return members[higher], runs.points[best[higher]]


def _outer(vectors: Floats) -> Floats:
    return vectors[:, :, None] * vectors[:, None]
