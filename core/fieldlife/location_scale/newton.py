"""Newton's method with a trust region, for a batch of points on likelihood surfaces."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fieldlife.arrays import Flags, Floats, Indices, Numbers
from fieldlife.location_scale.surface import Local
from fieldlife.roots import Members

Objective = Callable[[Floats, Members], Local]

# No step takes more than this share off beta, which keeps it positive.
_LEAST_STEP = -0.75


class Ending:
    """Plain numbers, because NumPy takes ten times as long to compare an array with a member of an enum."""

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
    one_surface: bool = False,
) -> Climb:
    """Go uphill from each start, with `beta > 0` and `gamma <= 0`, until the step is under `tolerance`.

    Along each axis of curvature the step is `slope / (|curvature| + |slope| / radius)`. That is Newton's
    step near a peak, always points uphill, and never exceeds the radius, which shrinks when a step fails.
    Steps in beta are relative, and those in gamma shrink with its scale.
    A member also stops when its value reaches `enough`; or, if all are on `one_surface`, when it is plainly
    on its way to a peak that another has reached.
    """
    count, size = starts.shape
    members: Members = slice(None)
    points, here = starts, objective(starts, members)
    if not (usable := _usable(here)).all():
        here = _choose(usable, here, Local(np.array(-np.inf), np.array(0.0), np.array(0.0), np.array(0.0)))
    radius = np.full(count, 8.0)
    any_held = size == 3 or not free.all()
    endings: list[tuple[Indices, Climb]] = []
    best = None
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
        bowl = here.hessian * (-scale[:, None] * scale[:, :, None])
        if any_held:
            bowl += np.eye(size) * (scale == 0)[:, None]
        curvatures, axes = np.linalg.eigh(bowl)
        slopes = np.vecmat(here.gradient * scale, axes)
        stiffness = np.abs(curvatures) + np.abs(slopes) / radius[:, None] + 1e-300
        along = slopes / stiffness
        step = np.matvec(axes, along)
        shortest: Numbers = tolerance
        if size == 3 and (outward := (points[:, 2] == 0) & (scale[:, 2] > 0) & (step[:, 2] > 0)).any():
            shortest = tolerance * ~outward  # Along the boundary a short step may yet turn the next one inward.
            along, step = _resolved(along, axes, stiffness, 2, -step[:, 2] * outward)
            step[outward, 2] = 0.0
        if step[:, 1].min() < _LEAST_STEP:
            along, step = _resolved(along, axes, stiffness, 1, np.maximum(_LEAST_STEP - step[:, 1], 0.0))
        length, gain = np.abs(step).max(axis=1), np.vecdot(slopes, along)
        done = (length < shortest) | (gain < 1e-12)
        if enough < np.inf or iteration == steps:
            done |= (here.value >= enough) | (iteration == steps)
        trial = _moved(points, step, scale)
        joined = None if best is None else ~done & _joins(best, here.value, trial, length, curvatures)
        if done.any() or (joined is not None and joined.any()):
            everyone = np.arange(count)[members]
            if done.any():
                longest = max(1e-4, 2 * tolerance) * (iteration < steps)
                ended = _ended(points, trial, here, gain, curvatures, axes * scale[:, :, None], slopes, longest)
                if done.all() and not endings:
                    return ended
                endings.append((everyone[done], ended := ended.take(done)))
                if one_surface and best is None and (peaks := np.flatnonzero(ended.endings == Ending.peak)).size:
                    best = ended.take(peaks[:1])
            if best is not None and joined is not None and joined.any():
                endings.append((everyone[joined], best.take(np.zeros(np.count_nonzero(joined), dtype=np.intp))))
                done |= joined
            left = np.flatnonzero(~done)
            if not left.size:
                break
            members, here = everyone[left], Local._make(array[left] for array in here)
            points, trial, radius, length = points[left], trial[left], radius[left], length[left]
        there = objective(trial, members)
        better = _usable(there) & (there.value >= here.value - here.noise)
        radius = np.minimum(3 * radius, 1e6)
        if better.all():
            points, here = trial, there
        else:
            points, here = np.where(better[:, None], trial, points), _choose(better, there, here)
            radius = np.where(better, radius, 0.3 * length)
    order = np.concatenate([which for which, _ in endings]).argsort()
    return Climb._make(np.concatenate(arrays)[order] for arrays in zip(*(ended for _, ended in endings), strict=True))


def _resolved(along: Floats, axes: Floats, stiffness: Floats, coordinate: int, change: Floats) -> tuple[Floats, Floats]:
    """The best step with one coordinate's share changed. Merely cutting the step short would stall the others."""
    response = axes[:, coordinate] / stiffness
    along = along + (change / np.vecdot(response, axes[:, coordinate]))[:, None] * response
    return along, np.matvec(axes, along)


def _ended(
    points: Floats,
    trial: Floats,
    here: Local,
    gain: Floats,
    curvatures: Floats,
    axes: Floats,
    slopes: Floats,
    longest: float,
) -> Climb:
    """How each member would end here. At a peak Newton's own step, not cut by any radius, is under `longest`."""
    strict = (curvatures[:, 0] > 1e-9 + 1e-14 * curvatures[:, -1]) & (here.value > -np.inf)
    peak = strict & (np.abs(slopes / curvatures).max(axis=1) < longest)
    inverses = (axes / np.maximum(np.abs(curvatures), 1e-100)[:, None]) @ axes.mT
    if peak.all():
        return Climb(trial, here.value + 0.5 * gain, np.zeros(peak.size, dtype=np.intp), inverses)
    flat = np.vecdot(slopes, slopes / (np.abs(curvatures) + np.abs(slopes) + 1e-300)) < 1e-7 + 100 * here.noise
    endings = np.where(peak, Ending.peak, np.where(flat & (here.value > -np.inf), Ending.level, Ending.unfinished))
    return Climb(np.where(peak[:, None], trial, points), here.value + 0.5 * gain * peak, endings, inverses)


def _joins(best: Climb, values: Floats, trial: Floats, length: Floats, curvatures: Floats) -> Flags:
    """Whether each member is in the bowl of a known peak: Newton's step takes it most of the way there."""
    misses = np.abs(trial - best.points)
    misses[:, 1] /= best.points[0, 1]
    return np.asarray(
        (misses.max(axis=1) < np.minimum(0.3 * length, 0.05)) & (curvatures[:, 0] > 0) & (values < best.values)
    )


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
