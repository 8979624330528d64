"""What a test at several stresses gives: the variance of a quantile at use, and the chance of no estimate.

A level is a standardised stress: 0 at use and 1 at the highest, on the relation's own scale (Meeker and Escobar, 1998,
chapter 20). Times are in the standard variable `z` of life at use, so a level only adds to them.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fieldlife.arrays import Flags, Floats
from fieldlife.planning.quantiles import QuantileCriterion

LEAST_UNITS = 2
"""At each level. A line can pass through lone failures, and the spread is then lost."""


class Allocation(NamedTuple):
    levels: Floats
    units: Floats


@dataclass(frozen=True)
class StressTest:
    criterion: QuantileCriterion
    edges: Floats
    """The inspections, of which the last is the stop; or with `timed`, the stop alone."""
    timed: bool
    acceleration: float
    """The fall in the location from use to the highest stress, over sigma."""
    has_spread: bool

    def edges_at(self, levels: Floats) -> Floats:
        return np.add.outer(self.acceleration * levels, self.edges)

    def hazards(self, levels: Floats) -> Floats:
        """The cumulative hazard at each edge, for each level."""
        return -self.criterion.family.log_survival(np.minimum(self.edges_at(levels), 700.0)).value

    def variance(self, levels: Floats, units: Floats) -> Floats:
        """`g' I^-1 g` over `sigma^2`, for `g = (1, 0, z_p)`; infinite if `I` is singular.

        `I` is the information about the intercept, the slope and sigma, summed over the levels on the last axis.
        Eliminating the three in turn keeps the digits that an inverse would lose.
        """
        distinct, positions = np.unique(levels, return_inverse=True)
        matrices = self.criterion.matrices(self.edges_at(distinct), timed=self.timed)[positions.reshape(levels.shape)]
        location, mixed, spread = (units * matrices[..., i, j] for i, j in ((0, 0), (0, 1), (1, 1)))
        total = location.sum(axis=-1)
        centre = (location * levels).sum(axis=-1) / total
        offsets = levels - centre[..., None]
        squares = (location * offsets**2).sum(axis=-1)
        variance = 1 / total + centre**2 / squares
        if self.has_spread:
            height, slope = mixed.sum(axis=-1) / total, (mixed * offsets).sum(axis=-1) / squares
            left = spread.sum(axis=-1) - total * height**2 - squares * slope**2
            reach = self.criterion.family.quantile(self.criterion.quantile) - (height - slope * centre)
            variance = np.where(left > 1e-10 * spread.sum(axis=-1), variance + reach**2 / left, np.inf)
        return np.where(variance > 0, variance, np.inf)

    def useful_levels(self) -> tuple[float, float]:
        """Below the first next to nothing fails, and above the second next to nothing outlives the first inspection."""
        family = self.criterion.family
        top = 1.0
        if not self.timed:
            top = float(np.clip((family.at_hazard(14.0) - self.edges[0]) / self.acceleration, 1e-3, 1.0))
        faint = 1e-7 * min(float(self.hazards(np.array([top]))[0, -1]), 1.0)
        return float(np.clip((family.at_hazard(faint) - self.edges[-1]) / self.acceleration, 0.0, top)), top


def spread_over(low: Floats, high: Floats, at_low: Floats, middle: float, units: float) -> Allocation:
    """Two levels; or with units for the `middle`, a third halfway between them."""
    low, high = np.broadcast_arrays(low, high)
    levels = np.stack((low, (low + high) / 2, high), axis=-1)
    counts = np.stack((at_low, np.full_like(at_low, middle), units - middle - at_low), axis=-1)
    kept = slice(None, None, 1 if middle else 2)
    return Allocation(levels[..., kept], counts[..., kept])


class _Outcomes(NamedTuple):
    """The ways in which one level can end."""

    chance: Floats
    drift: Floats
    """1 if all units survive, so that a longer life costs nothing; -1 if all fail by the first inspection; else 0."""
    lower: Floats
    upper: Floats
    """These two bound the ages that lie in, or at an end of, every unit's cell. NaN if there are none."""
    extreme: Flags
    """Whether each unit either fails by the first inspection or survives."""


def no_mle_chance(test: StressTest, allocation: Allocation) -> float:
    """The exact chance that a test at two or three evenly spaced levels ends with no MLE.

    The likelihood is concave, so it lacks a maximum exactly when some direction never lowers it (Silvapulle and
    Burridge, 1986): the line runs away, the spread shrinks to 0, or the spread grows without limit. That depends only
    on which cells hold units at each level, and the levels are independent.
    """
    rows = zip(test.hazards(allocation.levels), allocation.units, strict=True)
    low, *between, high = (_outcomes(test, hazards, units) for hazards, units in rows)
    low = _Outcomes._make(column[:, None] for column in low)
    extreme = low.extreme & high.extreme
    if not between:
        lost = (low.drift != 0) | (high.drift != 0)
        if test.has_spread:
            lost = lost | extreme | ~np.isnan(low.lower + high.lower)
        return min(float((low.chance * high.chance)[lost].sum()), 1.0)

    total, rounding = 0.0, 1e-9 * float(np.ptp(test.edges))
    for chance, drift, lower, upper, also_extreme in zip(*between[0], strict=True):
        # The line's shift at the middle is the mean of those at the ends, and each may go only its own way.
        lost = (low.drift == drift) | (high.drift == drift) if drift else low.drift * high.drift < 0
        if test.has_spread:
            reachable = (low.lower + high.lower <= 2 * upper + rounding) & (
                low.upper + high.upper >= 2 * lower - rounding
            )
            lost = lost | reachable | (extreme & also_extreme)
        total += chance * (low.chance * high.chance)[lost].sum()
    return min(float(total), 1.0)


def _outcomes(test: StressTest, hazards: Floats, units: float) -> _Outcomes:
    if test.timed:
        # Two or more units with a timed failure among them fix the location there, and keep the spread from 0.
        chances = np.array([np.exp(-units * hazards[0]), -np.expm1(-units * hazards[0])])
        nowhere = np.full(2, np.nan)
        return _Outcomes(chances, np.array([1.0, 0.0]), nowhere, nowhere, np.zeros(2, dtype=bool))
    cells = np.exp(-np.append(0.0, hazards)) * -np.expm1(-np.diff(hazards, prepend=0.0, append=np.inf))
    alone = cells**units
    # Each cell with the next, and at the end the last with the first. With only two cells that is the same pair.
    pairs = np.minimum(cells + np.roll(cells, -1), 1.0) ** units - alone - np.roll(alone, -1)
    pairs[-1] *= cells.size > 2
    chances = np.concatenate((alone, pairs, [1 - alone.sum() - pairs.sum()]))
    drift, extreme = np.zeros(chances.size), np.zeros(chances.size, dtype=bool)
    drift[[0, cells.size - 1]] = -1, 1
    extreme[[0, cells.size - 1, -2]] = True
    lower = np.concatenate(([-np.inf], test.edges, test.edges, [np.nan, np.nan]))
    upper = np.concatenate((test.edges, [np.inf], test.edges, [np.nan, np.nan]))
    return _Outcomes._make(column[chances > 0] for column in (chances, drift, lower, upper, extreme))
