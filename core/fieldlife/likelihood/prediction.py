"""Likelihood-ratio prediction limits for future counts.

A future count is treated as one more observation. The limits are the counts at which the joint likelihood,
maximised over the parameters, has fallen to the floor of the region. They need no random numbers.
"""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np
from scipy import special

from fieldlife.arrays import Flags, Floats, Indices, Numbers
from fieldlife.derivatives import value_of, where
from fieldlife.distributions.coordinates import Coordinates, Point
from fieldlife.likelihood.interface import Evaluation, NewtonRun
from fieldlife.likelihood.maximum import Region
from fieldlife.likelihood.newton import maximise
from fieldlife.likelihood.paths import Penalty, Progress, follow
from fieldlife.likelihood.totals import BINOMIAL, Totals

# An upper limit beyond this many times the expected count is taken not to close.
_ENDLESS = 1e9


class FutureCounts(ABC):
    """Counts to predict. Each is a sum of independent terms, all binomial or all negative binomial."""

    sign: int
    """`BINOMIAL` or `NEGATIVE_BINOMIAL`."""
    most: Floats
    """The greatest value that each count can take."""

    @abstractmethod
    def terms(self, x: Point, counts: Indices) -> tuple[Floats, Numbers]:
        """For the count that goes with each point, a row of its terms' units, and one of their log chances.

        The mean of a term is its units times its chance. One that is absent has a log chance of minus infinity.
        """

    def means(self, coordinates: Coordinates, points: Floats, counts: Indices) -> Floats:
        units, log_chances = self.terms(coordinates.values(points), counts)
        return np.asarray((units * np.exp(log_chances)).sum(axis=-1))


class CountLimits(NamedTuple):
    values: Floats
    """Whole numbers. An upper limit that does not close is the count's `most`."""
    failed: Flags
    """Where the search failed. The limit is then the widest possible."""
    points: Floats
    """For each search in turn, its last parameters within the region."""


def prediction_limits(
    region: Region, future: FutureCounts, counts: Indices, sides: Indices, beyond: Floats | None = None
) -> CountLimits:
    """The lower (side -1) or upper (side 1) limit of each of these counts: the widest from any part of the region.

    If only limits `beyond` some values matter, one that falls short is not searched for, and is given as that value.
    """
    parts = len(region.points)
    points, counts, sides = np.tile(region.points, (counts.size, 1)), counts.repeat(parts), sides.repeat(parts)
    means, most = future.means(region.likelihood.coordinates, points, counts), future.most[counts]
    limits = np.where(sides < 0, 0.0, most)
    # For a search that fails, the limit is at least as wide as the mean at its last point within the region.
    reached, failed = means.copy(), np.zeros(counts.size, dtype=bool)
    rows = np.flatnonzero(np.where(sides < 0, means > 0.5, means < most - 0.5) & np.isfinite(means))
    starts = _off_bounds(region, points[rows])
    if beyond is not None and rows.size:
        limits[rows] = (known := beyond.repeat(parts)[rows])
        run = _joint_maxima(
            region, future, counts[rows], sides[rows], starts, known + 0.5 * sides[rows], region.floor + 1e-6
        )
        further = (run.values > region.floor) | ~run.finished
        rows, starts = rows[further], starts[further]
        limits[rows] = np.where(sides[rows] < 0, 0.0, most[rows])
    for _ in range(2):  # A search that fails is tried once more, from its last point within the region.
        if not rows.size:
            break
        penalty = _Deviance(region, future, counts[rows], sides[rows], starts)
        ends = follow(region, penalty, starts, np.full(rows.size, np.arcsinh(np.sqrt(2 * region.fall))), 1e-4)
        # A continuity correction: half a count outward, and then the last whole count within that.
        found = sides[rows] * np.floor(sides[rows] * penalty.outcomes(ends.distances, np.arange(rows.size))[0] + 0.5)
        limits[rows] = np.where(ends.closed | ends.jumped, found, limits[rows])
        failed[rows] = lost = ~(ends.closed | ends.jumped | ends.exhausted)
        points[rows] = ends.inner_points
        rows, starts = rows[lost], ends.inner_points[lost]
        if rows.size:
            reached[rows] = future.means(region.likelihood.coordinates, starts, counts[rows])
    shape = (-1, parts)
    outward, reached, failed = (sides * limits).reshape(shape), (sides * reached).reshape(shape), failed.reshape(shape)
    # A search that failed short of a limit that another found adds nothing.
    widest = np.where(failed, -np.inf, outward).max(axis=1)
    unknown = (failed & ~(reached < widest[:, None])).any(axis=1)
    return CountLimits(np.abs(np.where(unknown, outward.max(axis=1), widest)), unknown, points)


def points_at_limits(
    region: Region, future: FutureCounts, counts: Indices, sides: Indices, found: CountLimits
) -> Floats:
    """The parameters that maximise the joint likelihood at each limit that was `found`."""
    parts = len(region.points)
    counts, sides, limits = counts.repeat(parts), sides.repeat(parts), found.values.repeat(parts)
    means = future.means(region.likelihood.coordinates, found.points, counts)
    rows = np.isfinite(limits) & (sides * (limits - means) > 0.5)
    if not rows.any():
        return found.points
    starts = _off_bounds(region, found.points[rows])
    run = _joint_maxima(region, future, counts[rows], sides[rows], starts, (limits - 0.5 * sides)[rows])
    return np.vstack((found.points[~rows], np.where((run.values > region.floor - 0.01)[:, None], run.points, starts)))


def limits_among(region: Region, future: FutureCounts, points: Floats) -> Floats:
    """Columns of lower and upper limits for every count, with the joint likelihood maximised over these points alone.

    That is nearly the whole maximum if the points are where the searches for similar counts ended.
    """
    counts, points = np.arange(future.most.size), np.unique(points, axis=0)
    limits = np.column_stack((future.most, np.zeros(counts.size)))
    for point, value in zip(points, region.likelihood.at(points).value, strict=True):
        units, logs = future.terms(region.likelihood.coordinates.values(point), counts)
        chances = np.exp(np.clip(value_of(logs), -200.0, -1e-13 if future.sign == BINOMIAL else 200.0))
        totals, fall = Totals(units, chances, future.sign), max(value - region.floor, 0.0)
        for column, side in enumerate((-1, 1)):
            # Bisection over whole counts, with the same continuity correction.
            inside = np.fmin(np.round(totals.means), future.most)
            outside = np.fmin(future.most, _ENDLESS * (1 + inside)) + 1 if side > 0 else np.full(counts.size, -1.0)
            trial = inside + side * np.ceil(4 * np.sqrt(inside + 1))
            while (unsettled := np.abs(outside - inside) > 1.5 + 1e-9 * inside).any():
                trial = np.where((trial - inside) * (outside - trial) > 0, trial, np.floor((inside + outside) / 2))
                allowed = totals.half_deviances(np.where(unsettled, trial - 0.5 * side, totals.means)) <= fall
                inside, outside = (
                    np.where(unsettled & allowed, trial, inside),
                    np.where(unsettled & ~allowed, trial, outside),
                )
            limits[:, column] = side * np.maximum(side * limits[:, column], side * inside)
    return limits


def outcome_p_value(region: Region, future: FutureCounts, outcome: float) -> float:
    """The two-sided p-value of the first count's outcome: the level at which its prediction limits just reach it."""
    first, starts = np.zeros(1, dtype=np.intp), _off_bounds(region, region.points[:1])
    excess = outcome - future.means(region.likelihood.coordinates, starts, first)
    if not abs(excess[0]) > 0.5:
        return 1.0
    sides = np.sign(excess).astype(np.intp)
    run = _joint_maxima(region, future, first, sides, starts, outcome - 0.5 * sides)
    return float(special.chdtrc(1, 2 * max(region.top - run.values[0], 0.0))) if run.finished[0] else np.nan


def _joint_maxima(
    region: Region,
    future: FutureCounts,
    counts: Indices,
    sides: Indices,
    starts: Floats,
    outcomes: Floats,
    enough: float = np.inf,
) -> NewtonRun:
    penalty = _Deviance(region, future, counts, sides, starts)
    objective = penalty.subtracted_from(region.likelihood, penalty.distances(outcomes), np.arange(counts.size))
    return maximise(
        objective, starts, region.likelihood.coordinates, tolerance=1e-3, least_gain=1e-6, steps=40, enough=enough
    )


def _off_bounds(region: Region, points: Floats) -> Floats:
    """At a fraction of 1 every survivor is sure to fail, and no other count would have any chance.

    The step back from a bound is short enough to cost the likelihood little, however many units there are.
    """
    coordinates = region.likelihood.coordinates
    if not (coordinates.bounded and len(points)):
        return points
    here = region.likelihood.at(points)
    steepness = np.abs(here.gradient) + np.sqrt(np.abs(np.diagonal(here.hessian, axis1=1, axis2=2)))
    margins = np.fmin(0.1 / steepness, 1e-3) * coordinates.free
    return np.asarray(np.clip(points, coordinates.lower + margins, coordinates.upper - margins))


class _Deviance(Penalty):
    """Half the deviance of an outcome, which moves away from the mean as the distance grows."""

    def __init__(self, region: Region, future: FutureCounts, counts: Indices, sides: Indices, starts: Floats) -> None:
        self.coordinates, self.future, self.counts, self.sides = region.likelihood.coordinates, future, counts, sides
        units, log_chances = self._terms(self.coordinates.variables(starts), counts)
        totals, free = self._totals(units, log_chances), self.coordinates.free
        self.means = totals.means
        self.ends = np.where(sides < 0, 0.5, np.minimum(future.most[counts] - 0.5, _ENDLESS * (1 + self.means)))
        # A unit of distance is about a standard deviation of the count, with the fit's error, on the log scale.
        variances = np.vecdot(totals.units, totals.chances * (1 - future.sign * totals.chances))
        gradients = (units * totals.chances * log_chances.gradient).sum(axis=-1).T[:, free]
        information = -region.likelihood.at(starts).hessian[:, free][:, :, free]
        if free.any() and np.isfinite(information).all():
            variances += np.abs(np.vecdot(gradients, np.matvec(np.linalg.pinv(information, hermitian=True), gradients)))
        self.spreads = np.fmin(np.sqrt(variances + 0.1) / (self.means + 0.5), 0.5)

    def outcomes(self, distances: Floats, members: Indices) -> tuple[Floats, Floats]:
        """The outcome at each distance, and its derivative."""
        sides, distances = self.sides[members], np.minimum(distances, 50.0)
        spreads = sides * self.spreads[members]
        shifted = (self.means[members] + 0.5) * np.exp(np.minimum(spreads * np.sinh(distances), 200.0))
        outcomes = sides * np.minimum(sides * (shifted - 0.5), sides * self.ends[members])
        return outcomes.astype(float), spreads * np.cosh(distances) * (outcomes + 0.5)

    def distances(self, outcomes: Floats) -> Floats:
        """The inverse of `outcomes`. One on the wrong side of the mean is at distance 0."""
        return np.asarray(
            np.arcsinh(np.maximum(self.sides * np.log((outcomes + 0.5) / (self.means + 0.5)), 0.0) / self.spreads)
        )

    def at(self, points: Floats, distances: Floats, members: Indices) -> Evaluation:
        """`s k - K(s)` at the saddlepoint. As that moves with the point, it adds `K_s' K_s / K_ss` to the Hessian."""
        units, log_chances = self._terms(self.coordinates.variables(points), self.counts[members])
        totals, outcomes = self._totals(units, log_chances), self.outcomes(distances, members)[0]
        saddlepoints = totals.saddlepoints(outcomes)
        bases, log_bases = totals.bases(saddlepoints)
        slopes = totals.chances * np.expm1(saddlepoints)[:, None] / bases
        terms = log_chances.chain(totals.sign * units * log_bases, units * slopes, units * slopes / bases)
        cumulant = Evaluation.of(terms.linear(lambda values: values.sum(axis=-1, keepdims=True)))
        tilted = totals.chances * np.exp(saddlepoints)[:, None] / bases
        shifts = (units * tilted / bases * log_chances.gradient).sum(axis=-1).T
        variances = np.vecdot(totals.units, tilted * (1 - totals.sign * totals.chances) / bases)
        hessian = shifts[:, None] * shifts[:, :, None] / variances[:, None, None] - cumulant.hessian
        return Evaluation(saddlepoints * outcomes - cumulant.value, -cumulant.gradient, hessian, cumulant.error)

    def progress(self, run: NewtonRun, distances: Floats, members: Indices) -> Progress:
        outcomes, speeds = self.outcomes(distances, members)
        totals = self._totals(*self._terms(self.coordinates.values(run.points), self.counts[members]))
        return Progress(run.values, -totals.saddlepoints(outcomes) * speeds, outcomes == self.ends[members])

    def _terms(self, x: Point, counts: Indices) -> tuple[Floats, Numbers]:
        """A chance that underflows has no derivatives."""
        units, log_chances = self.future.terms(x, counts)
        logs = value_of(log_chances)
        if not (usable := logs > -500).all():
            log_chances = where(usable, log_chances, np.where(logs == -np.inf, -np.inf, -500.0))
        return units, log_chances

    def _totals(self, units: Floats, log_chances: Numbers) -> Totals:
        chances = np.exp(np.minimum(value_of(log_chances), -1e-13 if self.future.sign == BINOMIAL else 200.0))
        return Totals(units, chances, self.future.sign)
