"""Quantities of interest as functions of a point, on scales where they range over the whole line."""

from collections.abc import Callable
from functools import cache
from itertools import combinations
from typing import NamedTuple

import numpy as np

from fieldlife.arrays import Floats, Numbers
from fieldlife.distributions.model import FRACTION, LOCATION, SPREAD
from fieldlife.estimation.solution import Quantity
from fieldlife.location_scale.terms import Terms

_STEP = 1e-4


class Link(NamedTuple):
    """`at` maps points to the link's scale, and `value` maps that, monotonically, to the quantity."""

    at: Callable[[Floats], Floats]
    value: Callable[[Numbers], Numbers]
    horizon: float
    """A limit this far from the estimate, on the link's scale, is taken not to close."""
    lifelong: int
    """1 if the link grows with life, -1 if it falls, 0 if it is about something else."""
    grain: float = 1e-9
    """The least stride with which the search for a limit sets out."""


def link_for(terms: Terms, quantity: Quantity) -> Link:
    frame, family, clock, limited = terms.frame, terms.form.family, terms.form.clock, terms.form.limited

    # Links on log time leave out the frame's centre, beside which a tight cluster's differences would vanish.
    grain = 1e-9 * min(frame.unit, 1.0)

    def offset(points: Floats, z: Numbers = 0.0) -> Floats:
        return np.asarray(frame.unit * (points[..., 0] + z) / points[..., 1])

    if quantity.kind == "parameter":
        parameter = next(parameter for parameter in terms.form.parameters if parameter.name == quantity.name)
        role = parameter.role
        if role == LOCATION:
            return Link(offset, lambda x: parameter.value(frame.centre + x), 700.0, 1, grain)
        return Link(lambda points: frame.standard(points, role), parameter.value, 16.0 if role == SPREAD else 100.0, 0)

    if quantity.kind == "quantile":

        def log_quantile(points: Floats) -> Floats:
            share = quantity.at * np.exp(-points[..., FRACTION]) if limited else quantity.at
            return offset(points, family.quantile(share))

        return Link(log_quantile, lambda x: clock.time(np.exp(frame.centre + x)), 700.0, 1, grain)

    if quantity.kind == "mean_life":

        def log_mean(points: Floats) -> Floats:
            mu = offset(points)
            if limited and terms.form.known.get(FRACTION) != 0:  # Units that never fail make the mean infinite.
                return np.full(mu.shape, np.inf)
            if not clock.is_plain:
                return np.asarray(np.log(clock.mean_life(np.exp(-mu - frame.centre))[0]) - frame.centre)
            return np.asarray(mu + family.log_mean(frame.unit / points[..., 1]))

        return Link(log_mean, lambda x: np.exp(frame.centre + x), 700.0, 1, grain)

    y = frame.y(clock.read(np.float64(quantity.at)))

    def z(points: Floats) -> Floats:
        return np.asarray(points[..., 1] * y - points[..., 0])

    if limited:
        return Link(
            lambda points: points[..., FRACTION] + family.failure(z(points))[0], lambda x: 0.0 - np.expm1(x), 700.0, -1
        )
    return Link(z, lambda x: np.exp(family.survival(np.asarray(x, dtype=float))[0]), 700.0, -1)


def differentiate(function: Callable[[Floats], Floats], points: Floats) -> tuple[Floats, Floats, Floats]:
    """The value, gradient and Hessian of a cheap function of points, by central differences.

    These steer a search and scale an error. Where a limit lies depends on the value alone.
    """
    scale = np.full(points.shape, _STEP)
    scale[:, 1] *= points[:, 1]
    offsets, first, second = _stencil(points.shape[1])
    values = function(points[:, None] + offsets * scale[:, None])
    changes = values - values[:, :1]
    hessian = (changes @ second).reshape(-1, *[points.shape[1]] * 2) / (scale[:, None] * scale[:, :, None])
    return values[:, 0], changes @ first / scale, hessian


@cache
def _stencil(size: int) -> tuple[Floats, Floats, Numbers]:
    """Offsets, and the matrices that turn the values there into the terms of the quadratic through them."""
    axes = list(np.eye(size))
    half = np.array(axes + [one + other for one, other in combinations(axes, 2)])
    offsets = np.vstack((np.zeros(size), half, -half))
    first = np.zeros((len(offsets), size))
    first[1 : size + 1], first[1 + len(half) : 1 + len(half) + size] = 0.5 * np.eye(size), -0.5 * np.eye(size)
    return offsets, first, np.linalg.pinv(0.5 * (offsets[:, :, None] * offsets[:, None]).reshape(len(offsets), -1)).T
