"""Newton's method with a trust region, for a batch of points on likelihood surfaces."""

from collections.abc import Callable
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from fieldlife.arrays import Flags, Floats, Indices
from fieldlife.location_scale.surface import Local
from fieldlife.roots import Members

Objective = Callable[[Floats, Members], Local]

# No step takes more than this share off beta, which keeps it positive.
_LEAST_STEP = -0.75


class Ending(IntEnum):
    peak = 0
    """A strict local maximum."""
    level = 1
    """Nothing more can be gained, but the place is not a peak: a ridge, or a plateau that runs to an edge."""
    unfinished = 2


class Climb(NamedTuple):
    """Where each member of a batch ended."""

    points: Floats
    values: Floats
    endings: Indices
    inverses: Floats
    """The inverse of minus the Hessian, over the coordinates that can move."""

    def take(self, members: Members | Flags) -> "Climb":
        return Climb._make(array[members] for array in self)


def climb(
    objective: Objective,
    starts: Floats,
    free: Flags,
    *,
    tolerance: float = 1e-7,
    steps: int = 200,
    enough: float = np.inf,
) -> Climb:
    """Go uphill from each start, with `beta > 0` and `gamma <= 0`, until the step is under `tolerance`.

    Along each axis of curvature the step is `slope / (|curvature| + |slope| / radius)`. That is Newton's
    step near a peak, always points uphill, and never exceeds the radius, which shrinks when a step fails.
    Steps in beta are relative, and those in gamma shrink with its scale.
    A member also stops when its value reaches `enough`.
    """
    count, size = starts.shape
    ended = Climb(np.empty((count, size)), np.empty(count), np.empty(count, np.intp), np.empty((count, size, size)))
    members: Members = slice(None)
    points, here = starts, objective(starts, members)
    if not (usable := _usable(here)).all():
        here = _choose(usable, here, Local(np.array(-np.inf), np.array(0.0), np.array(0.0), np.array(0.0)))
    radius = np.full(count, 8.0)
    any_held = size == 3 or not free.all()
    for iteration in range(steps + 1):
        scale = np.ones(points.shape)
        scale[:, 1] = points[:, 1]
        if any_held:
            scale *= free
            if size == 3:
                scale[:, 2] *= (points[:, 2] < 0) | (here.gradient[:, 2] < 0)
                # Where few units outlive the start of a window, a fraction of 1 - 1e-12 is far from 1.
                bends = np.abs(here.hessian[:, 0, 0]) + 1, np.abs(here.hessian[:, 2, 2]) + 1
                scale[:, 2] *= np.minimum(10 * np.sqrt(bends[0] / bends[1]), 1.0)
        bowl = -here.hessian * scale[:, None] * scale[:, :, None]
        if any_held:
            bowl += np.eye(size) * (scale == 0)[:, None]
        curvatures, axes = np.linalg.eigh(bowl)
        slopes = np.vecmat(here.gradient * scale, axes)
        stiffness = np.abs(curvatures) + np.abs(slopes) / radius[:, None] + 1e-300
        along = slopes / stiffness
        step = np.matvec(axes, along)
        if step[:, 1].min() < _LEAST_STEP:
            # Cutting the whole step short would stall the other coordinates, so they are solved for anew.
            response = axes[:, 1] / stiffness
            excess = np.maximum(_LEAST_STEP - step[:, 1], 0.0) / np.vecdot(response, axes[:, 1])
            along = along + excess[:, None] * response
            step = np.matvec(axes, along)
        gain = np.vecdot(slopes, along)
        length = np.abs(step).max(axis=1)
        done = (length < tolerance) | (gain < 1e-12) | (here.value >= enough) | (iteration == steps)
        trial = _moved(points, step, scale)
        if done.any():
            # A short step counts only if it is Newton's own, and not one that the radius has cut.
            strict = curvatures[:, 0] > 1e-9 + 1e-14 * curvatures[:, -1]
            peak = strict & (np.abs(slopes / curvatures).max(axis=1) < max(1e-4, 2 * tolerance)) & (iteration < steps)
            flat = np.vecdot(slopes, slopes / (np.abs(curvatures) + np.abs(slopes) + 1e-300)) < 1e-7 + 100 * here.noise
            finished = np.flatnonzero(done) if isinstance(members, slice) else members[done]
            ending = np.where(peak, Ending.peak.value, np.where(flat, Ending.level.value, Ending.unfinished.value))
            ending[here.value == -np.inf] = Ending.unfinished
            axes = axes * scale[:, :, None]
            ended.points[finished] = np.where(peak[:, None], trial, points)[done]
            ended.values[finished] = (here.value + 0.5 * gain * peak)[done]
            ended.endings[finished] = ending[done]
            ended.inverses[finished] = ((axes / np.maximum(np.abs(curvatures), 1e-100)[:, None]) @ axes.mT)[done]
            if done.all():
                break
            left = np.flatnonzero(~done)
            members = left if isinstance(members, slice) else members[left]
            points, trial, radius, length = points[left], trial[left], radius[left], length[left]
            here = Local(*(array[left] for array in here))
        there = objective(trial, members)
        better = _usable(there) & (there.value >= here.value - here.noise)
        if better.all():
            points, here, radius = trial, there, np.minimum(3 * radius, 1e6)
        else:
            points, here = np.where(better[:, None], trial, points), _choose(better, there, here)
            radius = np.where(better, np.minimum(3 * radius, 1e6), 0.3 * length)
    return ended


def _moved(points: Floats, step: Floats, scale: Floats) -> Floats:
    """Take as much of the step as keeps the fraction at most 1."""
    if points.shape[1] == 2:
        return np.asarray(points + step * scale)
    gamma, rise = points[:, 2:], step[:, 2:] * scale[:, 2:]
    blocked = (gamma < 0) & (gamma + rise >= 0)
    moved = points + np.where(blocked, -gamma / rise, 1.0) * step * scale
    moved[:, 2:] = np.where(blocked, 0.0, np.minimum(moved[:, 2:], 0.0))
    return np.asarray(moved)


def _usable(local: Local) -> Flags:
    """Far out, huge terms for rows and their windows cancel, and the value that is left is only rounding."""
    return np.asarray((local.noise <= 1e-7 * (100 + np.abs(local.value))) & np.isfinite(local.hessian.sum(axis=(1, 2))))


def _choose(first: Flags, one: Local, other: Local) -> Local:
    masks = (first, first[:, None], first[:, None, None], first)
    return Local(*(np.where(mask, a, b) for mask, a, b in zip(masks, one, other, strict=True)))
