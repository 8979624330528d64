"""The log-likelihood of a location and a scale on log time, with its derivatives, for a batch of points.

A point is `(alpha, beta)` with `z = beta y - alpha`, where `y` is standardised log time; without truncation
the log-likelihood is concave in these. In a limited population it has a third coordinate, `gamma`, the log
of the fraction that can fail. Truncation windows are terms like any other, with negative weights.
"""

from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from fieldlife.arrays import EPSILON, Floats, Numbers
from fieldlife.distributions.families import Curve, Family
from fieldlife.roots import Members

TermKind = Literal["exact", "survived", "failed", "between"]

# Terms are taken in blocks of about this many values, which stay in the processor's cache.
_BLOCK = 8192


class Local(NamedTuple):
    """A function near each point of a batch. `noise` bounds the rounding error of `value`."""

    value: Floats
    gradient: Floats
    hessian: Floats
    noise: Floats


class Group(NamedTuple):
    """Terms of one kind. Arrays are shared by the batch, or have a leading axis with a row for each sample."""

    kind: TermKind
    y: Floats
    end: Floats
    """The upper ends of `between` terms."""
    powers: Floats
    """For weights `w`, the four rows `|w|`, `w`, `w y` and `w y^2`."""

    @classmethod
    def of(cls, kind: TermKind, y: Floats, weights: Floats, end: Floats | None = None) -> "Group":
        shape = weights.shape if weights.ndim >= y.ndim else y.shape
        powers = np.empty((*shape[:-1], 4, shape[-1]))
        np.abs(weights, out=powers[..., 0, :])
        powers[..., 1, :] = weights
        np.multiply(weights, y, out=powers[..., 2, :])
        np.multiply(powers[..., 2, :], y, out=powers[..., 3, :])
        return cls(kind, y, y if end is None else end, powers)

    def take(self, members: Members) -> "Group":
        if self.powers.ndim == 2:
            return self
        y, end = (self.y, self.end) if self.y.ndim == 1 else (self.y[members], self.end[members])
        return Group(self.kind, y, end, self.powers[members])


@dataclass(frozen=True)
class Surface:
    family: Family
    groups: tuple[Group, ...]
    limited: bool
    exact: Numbers
    """The exact failures, each of which adds `log beta`."""
    seen: Numbers
    """The failures in windows that never close, each of which adds `gamma`."""

    def take(self, members: Members) -> "Surface":
        if isinstance(members, slice) or np.ndim(self.exact) == 0:
            return self
        groups = tuple(group.take(members) for group in self.groups)
        return replace(self, groups=groups, exact=self.exact[members], seen=self.seen[members])

    def at(self, points: Floats, members: Members = slice(None)) -> Local:
        """The log-likelihood of each of these members of the batch, at its point."""
        part = self.take(members)
        alpha, beta = points[:, :1], points[:, 1:2]
        step = max(_BLOCK // len(points), 512)
        # Sums of |w| v, w v, w v' (1, y) and w v'' (1, y, y^2), for the terms' values v as functions of z.
        sums = np.zeros((len(points), 11 if self.limited else 7))
        for kind, y, end, powers in part.groups:
            for first in range(0, y.shape[-1], step):
                block = slice(first, first + step)
                z = beta * y[..., block] - alpha
                if kind == "between":
                    far = beta * end[..., block] - alpha
                    sums[:, :7] += _between(self.family, z, far, y[..., block], end[..., block], powers[..., block])
                elif kind == "survived" and self.limited:
                    sums += _outlived(self.family, z, points[:, 2:], powers[..., block])
                else:
                    sums[:, :7] += _totals(*_curve(self.family, kind)(z), powers[..., block])
        beta = points[:, 1]
        pull = part.exact / beta
        value = sums[:, 1] + part.exact * np.log(beta)
        sums[:, 3] += pull
        sums[:, 6] -= pull / beta
        if self.limited:
            value += part.seen * points[:, 2]
            sums[:, 7] += part.seen
        sums *= _SIGNS[: sums.shape[1]]
        gradient, hessian = _LAYOUT[self.limited]
        return Local(value, sums.take(gradient, axis=1), sums.take(hessian, axis=1), np.abs(sums[:, 0]))


# Each derivative in alpha brings a factor of -1. The first entry scales the sizes of terms to their noise.
_SIGNS = np.array([16 * EPSILON, 1, -1, 1, 1, -1, 1, 1, -1, 1, 1])
_LAYOUT = {
    False: (np.array([2, 3]), np.array([[4, 5], [5, 6]])),
    True: (np.array([2, 3, 7]), np.array([[4, 5, 8], [5, 6, 9], [8, 9, 10]])),
}


def _curve(family: Family, kind: TermKind) -> Curve:
    return family.density if kind == "exact" else family.survival if kind == "survived" else family.failure


def _totals(value: Floats, slope: Floats, bend: Floats, powers: Floats) -> Floats:
    parts = (
        np.vecdot(value[:, None], powers[..., :2, :]),
        np.vecdot(slope[:, None], powers[..., 1:3, :]),
        np.vecdot(bend[:, None], powers[..., 1:, :]),
    )
    return np.concatenate(parts, axis=1)


def log_outliving(log_survival: Numbers, gamma: Numbers) -> Numbers:
    """`log(1 - p F)`, from the log of the survival of the units that can fail."""
    failing = np.exp(gamma) * -np.expm1(log_survival)
    return np.where(failing < 0.5, np.log1p(-failing), np.logaddexp(np.log(-np.expm1(gamma)), gamma + log_survival))


def _outlived(family: Family, z: Floats, gamma: Floats, powers: Floats) -> Floats:
    """Survivors in a limited population: the seven sums, then four for the derivatives in gamma."""
    z = np.minimum(z, family.ceiling)
    survival = family.survival(z)[0]
    density, turn, _ = family.density(z)
    value = log_outliving(survival, gamma)
    odds = np.expm1(np.minimum(-value, 200.0))
    slope = -np.exp(gamma + density - value)
    weights = powers[..., 1, :]
    extra = (
        np.vecdot(-odds, weights)[:, None],
        np.vecdot((slope * (1 + odds))[:, None], powers[..., 1:3, :]),
        np.vecdot(-odds * (1 + odds), weights)[:, None],
    )
    return np.concatenate((_totals(value, slope, slope * (turn - slope), powers), *extra), axis=1)


def _between(family: Family, z: Floats, far: Floats, y: Floats, end: Floats, powers: Floats) -> Floats:
    """Failures in intervals, as the larger tail less the smaller.

    The two ends' derivatives are subtracted before they are squared, so narrow intervals keep their digits.
    """
    near_tail, far_tail = (family.survival(np.minimum(side, family.ceiling)) for side in (z, far))
    if far.min() < -20:  # So deep in the lower tail the survival may round to 1, and the other tail serves.
        deep = far < -20
        near_tail = tuple(np.where(deep, *pair) for pair in zip(family.failure(far), near_tail, strict=True))  # type: ignore[assignment]
        far_tail = tuple(np.where(deep, *pair) for pair in zip(family.failure(z), far_tail, strict=True))  # type: ignore[assignment]
        y, end = np.where(deep, end, y), np.where(deep, y, end)
    (value, slope, bend), (far_value, far_slope, far_bend) = near_tail, far_tail
    share = -np.expm1(far_value - value)
    odds = np.exp(far_value - value) / share
    gap, lever = slope - far_slope, slope * y - far_slope * end
    odds_gap, odds_lever = odds * gap, odds * lever
    gap, lever = gap + odds_gap, lever + odds_lever
    bend, far_bend = bend / share, far_bend * odds
    terms = np.empty((len(z), 6, z.shape[1]))
    terms[:, 0] = value + np.log(share)
    terms[:, 1] = slope + odds_gap
    terms[:, 2] = slope * y + odds_lever
    terms[:, 3] = bend - far_bend - odds_gap * gap
    bend, far_bend = bend * y, far_bend * end
    terms[:, 4] = bend - far_bend - odds_gap * lever
    terms[:, 5] = bend * y - far_bend * end - odds_lever * lever
    size = np.vecdot(terms[:, :1] - odds[:, None] * np.abs(value[:, None]), powers[..., :1, :])
    return np.concatenate((size, np.vecdot(terms, powers[..., 1:2, :])), axis=1)
