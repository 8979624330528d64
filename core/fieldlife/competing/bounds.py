"""Limits on life that allow for modes with no estimate, whatever their distribution.

If `n` units were watched from new to an age, some modes had at least `n` units to act on at every earlier age. So
their count of failures by then is no smaller, in law, than a Poisson count with mean `n H`, where `H` is their
cumulative hazard, and Garwood's (1936) limit for that mean bounds `H`. With no failure this is the success run.
"""

from collections.abc import Sequence

import numpy as np
from scipy import special

from fieldlife.arrays import Flags, Floats
from fieldlife.data.observations import Observations
from fieldlife.estimation.solution import Level, Quantity, Solution
from fieldlife.likelihood.limits import Limits

_TRIAL_AGES = 8


class HazardBound:
    """`suspect` marks the failures that the modes may have caused. The bound fails with a chance of at most `tail`."""

    def __init__(self, data: Observations, suspect: Flags, tail: float, tested: Flags | bool = True) -> None:
        """With terms, only the rows that were `tested` at the condition count."""
        watched = tested & (data.left_truncation == 0) & (not data.right_truncated)
        self.ages, index = np.unique(data.lower[watched], return_inverse=True)
        counts, exact = data.counts[watched], (data.lower == data.upper)[watched]
        outliving = np.cumsum(np.bincount(index, counts)[::-1])[::-1]
        # A failure that was found later counts from just after the last age at which the unit worked.
        begun = np.bincount(index + ~exact, counts * suspect[watched], self.ages.size + 1)
        self.hazards: Floats = special.gammainccinv(np.cumsum(begun)[:-1] + 1, tail) / outliving

    def at(self, age: float) -> float:
        index = int(np.searchsorted(self.ages, age))
        return float(self.hazards[index]) if index < self.ages.size else np.inf

    def lower_limits(self, quantities: Sequence[Quantity], others: Solution | None, level: Level) -> Floats:
        """For these modes together with `others`, whose own lower limits are taken at `level`."""

        def of_others(asked: list[Quantity], alone: float) -> Floats:
            return (
                np.full(len(asked), alone) if others is None or not asked else others.limits(asked, level).values[:, 0]
            )

        limits = np.full(len(quantities), np.nan)
        rows = [row for row, quantity in enumerate(quantities) if quantity.kind == "reliability"]
        hazards = np.array([self.at(quantities[row].age) for row in rows])
        limits[rows] = np.exp(-hazards) * of_others([quantities[row] for row in rows], 1.0)
        for row, quantity in enumerate(quantities):
            if quantity.kind == "quantile" and quantity.given_age is None:
                # Up to each age these modes take at most their bound of the hazard, and leave the rest to the others.
                spare = -np.log1p(-quantity.at) - self.hazards
                if (usable := np.flatnonzero((spare > 0) & (self.ages > 0))).size:
                    tried = usable[np.unique(np.linspace(0, usable.size - 1, _TRIAL_AGES).round().astype(int))]
                    asked = [quantity._replace(at=share) for share in (-np.expm1(-spare[tried])).tolist()]
                    limits[row] = np.fmax.reduce(np.minimum(self.ages[tried], of_others(asked, np.inf)))
        return limits


def system_limits(
    data: Observations,
    suspect: Flags,
    tested: Flags,
    others: Solution | None,
    quantities: Sequence[Quantity],
    level: Level,
) -> Limits:
    """A further mode only shortens life, so the upper limits are those of the `others`, which have estimates.
    For a hazard, it is their lower limits that hold.

    The lower limits share their tail between the two parts, by Bonferroni's inequality.
    """
    limits = Limits.of(np.full((len(quantities), 2), np.nan)) if others is None else others.limits(quantities, level)
    tail = level.tail if others is None else level.tail / 2
    lower = HazardBound(data, suspect, tail, tested).lower_limits(
        quantities, others, Level(1 - tail, level.interval, "lower")
    )
    is_life = np.array([quantity.kind != "hazard" for quantity in quantities])
    limits.values[is_life, 0], limits.failed[is_life, 0] = lower[is_life], False
    limits.values[~is_life, 1], limits.failed[~is_life, 1] = np.nan, False
    return limits
