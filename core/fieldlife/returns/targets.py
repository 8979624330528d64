"""The future counts to predict, each as a sum over shipments of the failures in a range of age."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fieldlife.arrays import Flags, Floats, Indices
from fieldlife.distributions.model import FRACTION
from fieldlife.location_scale.terms import Terms
from fieldlife.returns.tilting import layout


@dataclass(frozen=True)
class Targets:
    """Target `j` has `sizes[j]` terms. In each, a shipment of `age` has failures at ages in `(start, end]`.

    `units` are its survivors, or where only returns are known, its returns. Ages are standardised log times.
    """

    terms: Terms
    sizes: Indices
    units: Floats
    ages: Floats
    """Rows of `age`, `start` and `end`."""

    @classmethod
    def of(cls, terms: Terms, units: Floats, ages: Floats, starts: Floats, ends: Floats) -> "Targets":
        """From a row of `starts` and `ends` for each target, with a column for each shipment."""
        times = np.maximum(np.broadcast_arrays(ages, starts, ends), 0.0)
        y = terms.frame.y(terms.form.clock.read(times))
        possible = (y[2] > y[1]) & (times[2] > times[1] * (1 + 1e-12))
        kept = possible & (y[0] > -np.inf if terms.data.right_truncated else units > 0)
        return cls(terms, kept.sum(axis=1), np.broadcast_to(units, kept.shape)[kept], y[:, kept])

    @property
    def sign(self) -> int:
        return -1 if self.terms.data.right_truncated else 1

    @cached_property
    def layout(self) -> tuple[Indices, Indices]:
        return layout(self.sizes)

    def add(self, values: Floats | Flags) -> Floats:
        return np.bincount(self.layout[0], values, self.sizes.size).astype(float)

    def take(self, chosen: Indices) -> "Targets":
        owner, firsts = layout(self.sizes[chosen])
        rows = (self.layout[1][chosen] - firsts)[owner] + np.arange(owner.size)
        return Targets(self.terms, self.sizes[chosen], self.units[rows], self.ages[:, rows])

    @property
    def certain(self) -> Flags:
        """Targets whose count is known without any fit: none, or every survivor in the end."""
        everyone = (self.ages[0] == self.ages[1]) & (self.ages[2] == np.inf) & (self.sign > 0)
        if self.terms.form.limited and self.terms.form.known.get(FRACTION) != 0:
            everyone[:] = False
        return np.asarray(self.add(~everyone) == 0)

    def log_chances(self, points: Floats) -> "Smooth":
        """For each term, the log of its failures per unit at its own row of `points`.

        The derivatives are exact: near a fraction of 1, differences are too rough for a climb to finish on.
        """
        family = self.terms.form.family
        z = np.minimum(points[:, 1] * self.ages - points[:, 0], 700.0)
        deep = z[2] < -20  # There the survival may round to 1, and the other tail serves.

        def tail(row: int, failed: bool) -> Smooth:
            value, slope, bend = (family.failure if failed else family.survival)(z[row])
            inner = np.isfinite(self.ages[row])
            along = np.zeros((inner.size, self.terms.size))
            along[:, 0], along[:, 1] = -1.0, np.where(inner, self.ages[row], 0.0)
            value = np.where(inner, value, np.where((self.ages[row] > 0) == failed, 0.0, -np.inf))
            return Smooth(value, _times(slope * inner, along), _times(bend * inner, _outer(along, along)))

        near, far = tail(1, False), tail(2, False)
        if deep.any():
            near, far = tail(2, True).where(deep, near), tail(1, True).where(deep, far)
        gap = far.less(near)
        ratio = np.minimum(gap.value, -1e-300)
        odds = 1 / np.expm1(-ratio)
        mass = near.less(gap.through(-np.log(-np.expm1(ratio)), odds, odds * (1 + odds)))
        given = tail(0, self.sign < 0)
        if self.terms.form.limited:
            # A survivor's chance is fraction * mass / (1 - fraction * failed), which is mass / (survival + spare).
            spare = np.expm1(-points[:, FRACTION])
            whole = np.exp(given.value) + spare
            share, pull = np.exp(given.value) / whole, (1 + spare) / whole
            unit = np.broadcast_to(np.eye(self.terms.size)[FRACTION], given.slope.shape)
            slope = _times(share, given.slope) - _times(pull, unit)
            bend = _times(share, given.bend + _outer(given.slope, given.slope)) + _times(pull, _outer(unit, unit))
            given = Smooth(np.logaddexp(given.value, np.log(spare)), slope, bend - _outer(slope, slope))
        return mass.less(given)

    def expected(self, point: Floats) -> Floats:
        return self.add(self.units * np.exp(self.log_chances(point[None]).value))


class Smooth(NamedTuple):
    """Values, each with its gradient and Hessian."""

    value: Floats
    slope: Floats
    bend: Floats

    def less(self, other: "Smooth") -> "Smooth":
        return Smooth(self.value - other.value, self.slope - other.slope, self.bend - other.bend)

    def where(self, chosen: Flags, other: "Smooth") -> "Smooth":
        return Smooth._make(np.where(chosen, mine.T, theirs.T).T for mine, theirs in zip(self, other, strict=True))

    def through(self, value: Floats, first: Floats, second: Floats) -> "Smooth":
        """The chain rule, for a function with this value and these derivatives."""
        bend = _times(first, self.bend) + _times(second, _outer(self.slope, self.slope))
        return Smooth(value, _times(first, self.slope), bend)


def _times(factors: Floats, rows: Floats) -> Floats:
    """Each row times its factor. A factor that vanishes, or is lost at an infinite age, leaves nothing."""
    return np.where(np.abs(factors) > 0, factors * rows.T, 0.0).T


def _outer(one: Floats, other: Floats) -> Floats:
    return one[:, :, None] * other[:, None]
