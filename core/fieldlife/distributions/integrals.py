"""Integrals over age of one mode's density times the survival of the others, with their derivatives.

The quadrature is Gauss-Legendre on panels that end at quantiles of every mode, so it follows each of them however
steep or flat it is. The nodes are constants of each evaluation, and the integrand alone is differentiated.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fieldlife.arrays import Flags, Floats, Indices, Numbers
from fieldlife.derivatives import Dual
from fieldlife.distributions.coordinates import Point
from fieldlife.distributions.life_model import LifeModel

NO_MODE = -1
# The logs of the cumulative hazards at which panels end. A mean needs the far tail too.
LEVELS = np.array([-28, -22, -17, -13, -10, -7.5, -5.5, -4, -2.7, -1.6, -0.6, 0.3, 1.1, 1.8, 2.4, 3, 3.5])
FAR_LEVELS = np.append(LEVELS, np.arange(3.9, 6.5, 0.35))
# Further ends, this far below the mode's log cumulative hazard at the upper limit, keep a tiny integral's digits.
_BELOW = np.array([3.0, 7.0, 12.0, 18.0, 25.0])
NODES, WEIGHTS = np.polynomial.legendre.leggauss(8)
LARGEST_LOG = 690.0


class Axis(NamedTuple):
    """The scale on which ages are integrated: their log, or multiples of `unit` for a life on the whole line."""

    unit: float | None = None

    def position(self, ages: Floats) -> Floats:
        return np.clip(np.log(ages), -LARGEST_LOG, LARGEST_LOG) if self.unit is None else ages / self.unit

    def age(self, positions: Numbers) -> Numbers:
        return np.exp(positions) if self.unit is None else positions * self.unit

    def log_slope(self, positions: Floats) -> Numbers:
        return positions if self.unit is None else np.log(self.unit)


class Part(NamedTuple):
    """One mode's life, and where its coordinates lie among those of all modes."""

    life: LifeModel
    columns: slice

    def values(self, points: Floats) -> Point:
        return self.life.coordinates.values(points[:, self.columns])


class Ranges(NamedTuple):
    """A row for each integral. `low` and `high` are positions on the axis; `low` is minus infinity from new."""

    owners: Indices
    """The point at which it is wanted."""
    modes: Indices
    low: Floats
    high: Floats


class _Panels(NamedTuple):
    rows: Indices
    """The integral that each belongs to, in order."""
    is_head: Flags
    """It reaches from new to an age by which hardly any mode has acted, and so is the mode's own distribution."""
    ages: Floats
    log_weights: Floats


@dataclass(frozen=True)
class Quadrature:
    parts: Mapping[int, Part]
    axis: Axis

    def cuts(self, points: Floats, levels: Floats) -> Floats:
        """Where each mode's log cumulative hazard reaches each level: an array of modes, points and levels."""
        ages = [part.life.age_at(part.values(points), -np.exp(levels)) for part in self.parts.values()]
        return self.axis.position(np.array(ages))

    def log_integrals(self, points: Floats, ranges: Ranges, levels: Floats = LEVELS) -> Dual:
        """The log of `∫ f_mode(t) Π S_other(t) dt`, or of `∫ Π S(t) dt` for `NO_MODE`, as a flat dual number."""
        cuts, step = np.hstack(list(self.cuts(points, levels))), max(4000 // len(self.parts) ** 2, 8)
        blocks = [
            self._block(points, cuts, Ranges._make(column[first : first + step] for column in ranges))
            for first in range(0, ranges.owners.size, step)
        ]
        value, gradient, hessian = (np.concatenate(arrays) for arrays in zip(*blocks, strict=True))
        return Dual(value, gradient.T, hessian.T)

    def _panels(self, points: Floats, cuts: Floats, ranges: Ranges) -> _Panels:
        owners, modes, low, high = ranges
        own = np.tile(high[:, None], _BELOW.size)
        for mode, part in self.parts.items():
            if (rows := modes == mode).any():
                x = part.values(points[owners[rows]])
                hazard = np.minimum(-part.life.log_survival(x, self.axis.age(high[rows, None])), 1.0)
                own[rows] = self.axis.position(part.life.age_at(x, -hazard * np.exp(-_BELOW)))
                if part.life.start > 0:
                    low = np.where(rows, np.maximum(low, self.axis.position(np.array(part.life.start))), low)
        edges = np.hstack((cuts[owners], own, high[:, None]))
        edges = np.where(np.isfinite(edges), np.minimum(edges, high[:, None]), high[:, None])
        from_new = low == -np.inf
        low = np.where(from_new, edges.min(axis=1), low)[:, None]
        edges = np.hstack((low, low, np.sort(np.maximum(edges, low))))
        kept = np.diff(edges) > 0
        kept[:, 0] = from_new | ~kept.any(axis=1)
        rows, columns = np.nonzero(kept)
        halves, is_head = 0.5 * np.diff(edges)[kept][:, None], (columns == 0) & from_new[rows]
        positions = edges[rows, columns, None] + halves * (1 + NODES)
        log_widths = np.where(is_head[:, None], np.log(0.5), np.log(halves) + self.axis.log_slope(positions))
        return _Panels(rows, is_head, self.axis.age(positions), log_widths + np.log(WEIGHTS))

    def _block(self, points: Floats, cuts: Floats, ranges: Ranges) -> tuple[Floats, Floats, Floats]:
        """For weights `w` in proportion to the terms `exp(g)`, the log of their sum has the gradient `E[g']` and the
        Hessian `E[g''] + Cov[g']`. Each mode adds to `g` in its own few coordinates, which keeps many modes cheap."""
        rows, is_head, ages, logs = self._panels(points, cuts, ranges)
        size, modes, at = points.shape[1], ranges.modes[rows], points[ranges.owners[rows]]
        slopes, curvatures = np.zeros((size, *ages.shape)), []
        for mode, (life, columns) in self.parts.items():
            own = modes == mode
            formulas = (~own, life.log_survival), (own & ~is_head, life.log_density), (own & is_head, life.log_cdf)
            for chosen, formula in formulas:
                if chosen.any():
                    term = formula(life.coordinates.variables(at[chosen, columns]), ages[chosen])
                    logs[chosen] += term.value
                    slopes[columns, chosen] = term.gradient
                    curvatures += [(columns, chosen, term.hessian)] * (term.hessian is not None)
        firsts = np.flatnonzero(np.diff(rows, prepend=-1))
        largest = np.maximum.reduceat(logs.max(axis=1), firsts)
        weights = np.exp(logs - largest[rows, None])
        totals = np.add.reduceat(weights.sum(axis=1), firsts)
        weights /= totals[rows, None]
        slopes = np.where(weights > 0, slopes, 0.0)
        gradient = np.add.reduceat(np.vecdot(slopes, weights).T, firsts)
        centred = slopes.transpose(1, 0, 2) - gradient[rows, :, None]
        hessian = (centred * weights[:, None]) @ centred.mT
        for columns, chosen, curvature in curvatures:
            counted = weights[chosen]
            hessian[chosen, columns, columns] += np.vecdot(np.where(counted > 0, curvature, 0.0), counted).T
        return largest + np.log(totals), gradient, np.add.reduceat(hessian, firsts)
