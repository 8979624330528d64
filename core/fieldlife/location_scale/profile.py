"""Likelihood-ratio limits, by following the ridge of the likelihood until it has fallen far enough.

A `Pull` draws each member of a batch away from the summit, harder as its `reach` grows. For each reach the
likelihood less the pull's cost is maximised, and a root finder moves the reach to where the fall is right.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fieldlife.arrays import Flags, Floats, Indices
from fieldlife.location_scale.links import Link, differentiate
from fieldlife.location_scale.newton import Climb, Ending, climb
from fieldlife.location_scale.surface import Local, Surface
from fieldlife.roots import Members, find_roots


class Progress(NamedTuple):
    height: Floats
    """The log-likelihood that the cut applies to."""
    slope: Floats
    """Its derivative in the reach."""
    spent: Flags
    """Whether there is nowhere further to go."""


class Pull(ABC):
    @abstractmethod
    def cost(self, points: Floats, reach: Floats, members: Indices) -> tuple[Floats, Floats, Floats]:
        """The cost of each point, with its gradient and Hessian."""

    @abstractmethod
    def progress(self, top: Climb, reach: Floats, members: Indices) -> Progress:
        """How far each member has come, at the maximum for its reach."""


class Trail(NamedTuple):
    """Where each member stopped."""

    reach: Floats
    points: Floats
    spent: Flags
    """It ran out of room before the likelihood had fallen enough."""
    sure: Flags
    """The last maximisation finished. If not, the true limit may lie further out."""


def follow(
    surface: Surface,
    free: Flags,
    pull: Pull,
    starts: Floats,
    first: Floats,
    summit: float,
    fall: float,
    tolerance: float,
) -> Trail:
    """Find the reach, above 0, at which each member's height is `fall` below `summit`."""
    everyone = np.arange(len(starts))
    inside, latest = starts.copy(), starts.copy()
    spent, sure = np.zeros(everyone.size, dtype=bool), np.zeros(everyone.size, dtype=bool)

    def equations(reach: Floats, chosen: Members) -> tuple[Floats, Floats]:
        members = everyone[chosen]

        def objective(points: Floats, part: Members) -> Local:
            local = surface.at(points)
            cost, gradient, hessian = pull.cost(points, reach[part], members[part])
            noise = local.noise + 1e-13 * (1 + cost)
            return Local(local.value - cost, local.gradient - gradient, local.hessian - hessian, noise)

        top = climb(objective, inside[members], free, tolerance=tolerance, steps=80)
        height, slope, at_end = pull.progress(top, reach, members)
        root = np.sqrt(2 * np.maximum(summit - height, 0.0))
        short = np.nan_to_num(np.sqrt(2 * fall) - root, nan=-np.inf, neginf=-np.inf)
        # A point far past the cut may sit on a plateau from which no later climb could find its way back.
        inside[members[short > -0.3]] = top.points[short > -0.3]
        latest[members], spent[members] = top.points, at_end & (short > 0)
        sure[members] = top.endings != Ending.unfinished
        return np.where(spent[members], 0.0, short), np.where(spent[members], -1.0, np.minimum(slope / root, -1e-300))

    reach = find_roots(equations, first, low=0.0, tolerance=tolerance, reach=1.5)
    return Trail(reach, latest, spent, sure)


class _Spring(Pull):
    """A quadratic pull on a link. Whatever its stiffness, the maximum lies on the link's profile.

    The link is measured through `asinh`, in standard errors, so that far limits take few steps.
    """

    stiffness = 40.0

    def __init__(self, links: Sequence[Link], owners: Indices, origins: Floats, units: Floats) -> None:
        self.links, self.owners, self.origins, self.units = links, owners, origins, units
        self.horizons = np.arcsinh(np.array([link.horizon for link in links])[owners] / np.abs(units))

    def link(self, points: Floats, members: Indices) -> Floats:
        owners = self.owners[members]
        cuts = [0, *(np.flatnonzero(np.diff(owners)) + 1).tolist(), owners.size]
        return np.concatenate([self.links[owners[a]].at(points[a:b]) for a, b in pairwise(cuts)])

    def stretch(self, points: Floats, members: Indices) -> tuple[Floats, Floats, Floats]:
        value, gradient, hessian = differentiate(lambda near: self.link(near, members), points)
        offset = (value - self.origins[members]) / self.units[members]
        root = np.hypot(1.0, offset)
        gradient = gradient / (root * self.units[members])[:, None]
        hessian = hessian / (root * self.units[members])[:, None, None]
        return np.arcsinh(offset), gradient, hessian - (offset / root)[:, None, None] * _outer(gradient)

    def cost(self, points: Floats, reach: Floats, members: Indices) -> tuple[Floats, Floats, Floats]:
        stretch, gradient, hessian = self.stretch(points, members)
        force = self.stiffness * (stretch - reach)
        # Far from rest the force is no guide to the curvature there, and Gauss-Newton steps do better.
        curving = np.where(np.abs(force) < 0.5 * self.stiffness + 4 * self.stiffness * (reach > 20) * reach, force, 0.0)
        hessian = self.stiffness * _outer(gradient) + curving[:, None, None] * hessian
        return 0.5 * force * (stretch - reach), force[:, None] * gradient, hessian

    def progress(self, top: Climb, reach: Floats, members: Indices) -> Progress:
        stretch, gradient, _ = self.stretch(top.points, members)
        force = self.stiffness * (reach - stretch)
        give = np.minimum(self.stiffness * np.vecdot(gradient, np.matvec(top.inverses, gradient)), 4.0)
        spent = (stretch >= self.horizons[members]) | (reach > 1e4) | ((give < 1e-12) & (top.endings == Ending.peak))
        return Progress(top.values + 0.5 * force * (reach - stretch), -force * give, spent)


def _outer(vectors: Floats) -> Floats:
    return vectors[:, :, None] * vectors[:, None]


def profile_limits(
    surface: Surface, free: Flags, links: Sequence[Link], errors: Floats, starts: Floats, summit: float, fall: float
) -> Floats:
    """How far each link can go, in the direction of the sign of its `errors`, within `fall` of the summit.

    `starts` are points in that region: one in each of its parts. A limit that does not close is infinite.
    """
    owners = np.repeat(np.arange(len(links)), len(starts))
    points = np.tile(starts, (len(links), 1))
    origins = np.concatenate([link.at(starts) for link in links])
    units = np.copysign(np.clip(np.abs(errors), 1e-9, 1.0), errors)[owners]
    found = np.where(np.isnan(origins), np.inf, origins)
    moving = np.flatnonzero(np.isfinite(origins))
    if moving.size:
        spring = _Spring(links, owners[moving], origins[moving], units[moving])
        score = np.sqrt(2 * fall)
        first = np.full(moving.size, np.arcsinh(score) + score * np.hypot(1, score) / spring.stiffness)
        trail = follow(surface, free, spring, points[moving], first, summit, fall, 1e-6)
        everyone = np.arange(moving.size)
        beyond = spring.stretch(trail.points, everyone)[0] >= spring.horizons - 1
        closed = trail.sure & ~(trail.spent & beyond)
        found[moving] = np.where(closed, spring.link(trail.points, everyone), np.inf * units[moving])
    signs = np.sign(errors)
    return np.asarray(signs * (found.reshape(len(links), -1) * signs[:, None]).max(axis=1))
