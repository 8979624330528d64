"""The future counts to predict, each as a sum over shipments of the failures in a range of age."""

from dataclasses import dataclass
from functools import cached_property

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

    def log_chances(self, points: Floats) -> Floats:
        """For each term, the log of its failures per unit. `points` has shape (terms, any number, coordinates)."""
        family = self.terms.form.family
        age, start, end = np.minimum(points[..., 1] * self.ages[:, :, None] - points[..., 0], 700.0)
        deep = end < -20  # There the survival may round to 1, and the other tail serves.
        near, far = (
            family.survival(start)[0],
            np.where(self.ages[2, :, None] < np.inf, family.survival(end)[0], -np.inf),
        )
        if deep.any():
            near, far = np.where(deep, family.failure(end)[0], near), np.where(deep, family.failure(start)[0], far)
        mass = near + np.log(-np.expm1(np.minimum(far - near, -1e-300)))
        if self.sign < 0:
            return np.asarray(mass - family.failure(age)[0])
        survival = family.survival(age)[0]
        if not self.terms.form.limited:
            return np.asarray(mass - survival)
        gamma = points[..., FRACTION]
        return np.asarray(gamma + mass - np.log(np.exp(gamma + survival) - np.expm1(gamma)))

    def expected(self, point: Floats) -> Floats:
        return self.add(self.units * np.exp(self.log_chances(point[None, None])[:, 0]))
