"""Likelihood-ratio prediction limits for future counts.

A future count is treated as one more observation. The limits are the counts at which the joint likelihood,
maximised over the parameters, has fallen from its top by the chi-square cut. They need no random numbers.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fieldlife.arrays import Floats, Indices
from fieldlife.distributions.model import FRACTION, LOCATION, SPREAD, Model
from fieldlife.estimation.fit import Fit
from fieldlife.estimation.solution import Level
from fieldlife.estimation.surface_bounds import inner_points
from fieldlife.estimation.surface_solution import SurfaceSolution
from fieldlife.location_scale.newton import Climb
from fieldlife.location_scale.profile import Progress, Pull, follow
from fieldlife.location_scale.search import Summit, distinct_ends
from fieldlife.location_scale.surface import Group, Surface
from fieldlife.location_scale.terms import Terms
from fieldlife.returns.results import Count
from fieldlife.returns.targets import Targets
from fieldlife.returns.tilting import Totals

# A shipment with no returns has an estimated size of 0 but may well have failures to come. This token count
# keeps it in the upper limit of a total, as the exact profile does, without that profile's corner.
_TOKEN = 0.01
# An upper limit beyond this many times the expected count is taken not to close.
_ENDLESS = 1e9


class Region(NamedTuple):
    """The parameters that the data allow: those within `fall` of `top`, which `starts` are among."""

    terms: Terms
    surface: Surface
    top: float
    fall: float
    starts: Floats
    estimate: Floats | None
    sides: tuple[int, ...]
    """The limits that the data can give: -1 for the lower, 1 for the upper."""
    endless: bool = False
    """Whether the region reaches the edge where life runs to infinity."""


def region_of(fit: Fit, model: Model, level: Level) -> Region:
    solution, reason, fall = fit._solution, fit.existence.reason, 0.5 * level.score**2
    if isinstance(solution, SurfaceSolution):
        terms, surface, summit = solution.terms, solution.surface, solution.summit
    else:
        terms = Terms(fit.data.occupied(), model.surface_form())
        surface, summit = terms.surface(), Summit(reason, np.nan, None)
    surface = replace(surface, groups=tuple(_merged(group) for group in surface.groups))
    if terms.free[SPREAD]:
        # A spread estimated from r failures makes the likelihood ratio too large by about this Bartlett factor.
        fall *= 1 + 1.5 / max(fit.data.failures, 1)
    if fit.estimates is not None:
        if summit.climbs is not None:
            top, starts = summit.value, distinct_ends(summit.climbs.take(summit.climbs.values > summit.value - fall))
        else:
            main = model.parameters[LOCATION]
            starts = np.array(
                [[(main.standard(fit.estimates[main.name]) - terms.frame.centre) / terms.frame.unit, 1.0]]
            )
            top = surface.at(starts).value[0]
        endless = any(edge.reason == "failures_too_late" and edge.value > top - fall for edge in summit.edges)
        return Region(terms, surface, top, fall, starts, starts[0], (-1, 1), endless)
    sides: tuple[int, ...] = ()
    if reason == "failures_too_late":
        sides = (-1,)
    elif reason in ("no_failures", "failures_too_early") and not terms.free[SPREAD]:
        # The data are the most extreme outcome, whose chance the likelihood is; so this cut is the exact one.
        sides, fall = (1,), -np.log(level.tail)
    top, starts = np.nan, np.empty((0, terms.size))
    if sides and summit.value != np.inf:
        top, starts = inner_points(terms, surface, summit, fall)
        starts = starts[np.abs(starts).max(axis=1) < 100]  # Further out every count is 0, and nothing pulls back.
    return Region(terms, surface, top, fall, starts[:4], None, sides if len(starts) else ())


def _merged(group: Group) -> Group:
    """Shipments repeat the same few ranges of age, and every limit reads each term many times."""
    _, firsts, owner = np.unique(group.y + 1j * group.end, return_index=True, return_inverse=True)
    powers = np.array([np.bincount(owner, row, firsts.size) for row in group.powers], dtype=float)
    return Group(group.kind, group.y[firsts], group.end[firsts], powers)


def predict(region: Region, targets: Targets) -> list[Count]:
    count, certain = targets.sizes.size, targets.certain
    most = targets.add(targets.units) if targets.sign > 0 else np.where(certain, 0.0, np.inf)
    expected = np.full(count, np.nan) if region.estimate is None else targets.expected(region.estimate)
    lower, upper = np.zeros(count), np.full(count, np.inf)
    if region.sides and not certain.all():
        uncertain = np.flatnonzero(~certain)
        lower[uncertain], upper[uncertain] = _limits(region, targets.take(uncertain), most[uncertain])
    if region.estimate is None:
        upper[upper >= most] = np.inf  # "All of them" is no news.
    else:
        lower, upper = np.fmin(lower, np.floor(expected)), np.minimum(np.fmax(upper, np.ceil(expected)), most)
    expected, lower, upper = np.where(certain, most, [expected, lower, upper]).tolist()
    return [
        Count(mean if mean < np.inf else None, int(low), int(high) if high < np.inf else None)
        for mean, low, high in zip(expected, lower, upper, strict=True)
    ]


def _limits(region: Region, targets: Targets, most: Floats) -> tuple[Floats, Floats]:
    """Each limit is the widest that any start reaches, moved half a count outward because counts are whole."""
    count = targets.sizes.size
    targets = replace(targets, units=np.maximum(targets.units, _TOKEN))
    start, side, target = (
        grid.ravel() for grid in np.meshgrid(np.arange(len(region.starts)), region.sides, np.arange(count))
    )
    means = np.array([targets.expected(point) for point in region.starts])[start, target]
    ends = np.where(side < 0, 0.0, most[target])
    settled = np.where(side < 0, means <= 0.5, means >= most[target] - 0.5) | ~np.isfinite(means)
    if region.endless:
        settled |= (side > 0) & (targets.add(targets.ages[2] == np.inf) > 0)[target]
    moving = np.flatnonzero(~settled)
    if moving.size:
        points = region.starts[start[moving]]
        if region.terms.size == 3 and region.terms.free[FRACTION]:
            # At a fraction of 1 every survivor is sure to fail, and no other count would have any chance.
            # The step back from 1 is short enough to cost the likelihood little, however many units there are.
            here = region.surface.at(points)
            steepness = np.abs(here.gradient[:, FRACTION]) + np.sqrt(np.abs(here.hessian[:, FRACTION, FRACTION]))
            points[:, FRACTION] = np.minimum(points[:, FRACTION], -np.fmin(0.1 / steepness, 1e-3))
        pull = _FutureCount(targets.take(target[moving]), means[moving], side[moving], most[target[moving]])
        first = pull.first_reach(region, points)
        trail = follow(region.surface, region.terms.free, pull, points, first, region.top, region.fall, 1e-4)
        found = pull.outcomes(trail.reach, np.arange(moving.size))[0]
        found = np.where(side[moving] < 0, np.ceil(found - 0.5), np.floor(found + 0.5))
        ends[moving] = np.where(trail.sure & ~trail.spent, found, ends[moving])
    lower, upper = (
        np.full(count, np.inf if -1 in region.sides else 0.0),
        np.full(count, 0.0 if 1 in region.sides else np.inf),
    )
    np.minimum.at(lower, target[side < 0], ends[side < 0])
    np.maximum.at(upper, target[side > 0], ends[side > 0])
    return lower, upper


class _FutureCount(Pull):
    """The cost of a point is the deviance of an outcome, which moves away from the mean as the reach grows."""

    def __init__(self, targets: Targets, means: Floats, sides: Indices, most: Floats) -> None:
        self.targets, self.means, self.sides = targets, means, sides
        self.ends = np.where(sides < 0, 0.5, np.minimum(most - 0.5, _ENDLESS * (1 + means)))
        self.strides = np.ones(means.size)

    def first_reach(self, region: Region, points: Floats) -> Floats:
        """Set the strides to about a standard deviation, with the fit's error, and aim at the normal limit."""
        totals, slopes, _ = self._totals(self.targets, points)
        means = totals.units * totals.chances
        variances = totals.add(means * (1 - totals.sign * totals.chances))
        free = region.terms.free
        pulls = totals.add(means[:, None] * slopes)[:, free]
        bowl = -region.surface.at(points).hessian[:, free][:, :, free]
        if free.any() and np.isfinite(bowl).all():
            variances = variances + np.abs(np.vecdot(pulls, np.matvec(np.linalg.pinv(bowl, hermitian=True), pulls)))
        self.strides = np.fmin(np.sqrt(variances + 0.1) / (self.means + 0.5), 0.5)
        return np.full(self.means.size, np.arcsinh(np.sqrt(2 * region.fall)))

    def outcomes(self, reach: Floats, members: Indices) -> tuple[Floats, Floats]:
        """The outcome at each reach, and its derivative."""
        sides, ends = self.sides[members], self.ends[members]
        reach = np.minimum(reach, 50.0)
        shifted = (self.means[members] + 0.5) * np.exp(
            np.minimum(sides * self.strides[members] * np.sinh(reach), 200.0)
        )
        outcomes = sides * np.minimum(sides * (shifted - 0.5), sides * ends)
        return outcomes.astype(float), sides * self.strides[members] * np.cosh(reach) * (outcomes + 0.5)

    def cost(self, points: Floats, reach: Floats, members: Indices) -> tuple[Floats, Floats, Floats]:
        totals, slopes, bends = self._totals(self.targets.take(members), points)
        outcomes = self.outcomes(reach, members)[0]
        tilts = totals.tilts(outcomes)
        bases, means = totals.bases(tilts), totals.units * totals.chances
        # Derivatives of the cumulant function in each term's log chance, and in the tilt.
        first = means * np.expm1(tilts)[totals.owner] / bases
        mixed = means * np.exp(tilts)[totals.owner] / bases**2
        variances = totals.add(mixed * (1 - totals.sign * totals.chances))
        crossed = totals.add(mixed[:, None] * slopes)
        curved = (first / bases)[:, None, None] * slopes[:, None] * slopes[:, :, None] + first[:, None, None] * bends
        hessian = crossed[:, None] * crossed[:, :, None] / variances[:, None, None] - totals.add(curved)
        return totals.deviances(outcomes, tilts), -totals.add(first[:, None] * slopes), hessian

    def progress(self, top: Climb, reach: Floats, members: Indices) -> Progress:
        outcomes, speeds = self.outcomes(reach, members)
        tilts = self._totals(self.targets.take(members), top.points)[0].tilts(outcomes)
        return Progress(top.values, -tilts * speeds, outcomes == self.ends[members])

    @staticmethod
    def _totals(targets: Targets, points: Floats) -> tuple[Totals, Floats, Floats]:
        """The totals at these points, with the gradient and Hessian of each term's log chance."""
        owner, firsts = targets.layout
        logs, slopes, bends = targets.log_chances(points[owner])
        chances = np.exp(np.clip(logs, -500.0, -1e-13 if targets.sign > 0 else 200.0))
        return Totals(targets.units, chances, targets.sign, owner, firsts), slopes, bends
