"""How the maximum of a likelihood moves when one unit is deleted, for every row in about linear time.

Without a unit of row `i` the maximum moves by the `d` that solves

    H d + T[d, d] / 2 - g_i(maximum + d) = 0,

where `H` and `T` are the whole sample's second and third derivatives and `g_i` is the unit's own score. Solving
for `d` itself keeps its digits when it is 1e-9 of the estimate. Rows that move far are refitted literally.
"""

from typing import NamedTuple

import numpy as np

from fieldlife.arrays import Floats, Indices
from fieldlife.data.samples import Ages, Samples
from fieldlife.derivatives import Dual
from fieldlife.distributions.coordinates import Function
from fieldlife.likelihood.interface import Evaluation
from fieldlife.likelihood.maximum import Maximum, find_maximum
from fieldlife.likelihood.refit import refit, starts_near
from fieldlife.likelihood.table import TableLikelihood

# The expansion's relative error is about the square of a row's influence. Rows beyond `_FAR` are always refitted,
# and the most influential of those beyond `_NEAR` too, while refits times rows stay within `_SPARE_WORK`.
_FAR, _NEAR = 0.03, 1e-4
_SPARE_WORK, _MOST_WORK = 500_000, 1e9
_BLOCK_ROWS, _BLOCK_VALUES = 16_384, 200_000


class Deletions(NamedTuple):
    maximum: Maximum
    moves: Floats
    """For each row, the change in the point."""
    fault: str | None = None
    """What happens without one of the units, if that leaves the moves unknown."""

    def changes(self, function: Function) -> Floats:
        """The change in a function for each row. Taylor's series gives the small ones, which would lose digits."""
        coordinates, point = self.maximum.likelihood.coordinates, self.maximum.point
        here = function.at(coordinates.variables(point[None]))
        assert isinstance(here, Dual)
        series = Evaluation.of(here)
        changes = self.moves @ series.gradient[0] + 0.5 * np.vecdot(self.moves @ series.hessian[0], self.moves)
        large = np.flatnonzero(np.abs(self.moves / coordinates.step_scales(point)).max(axis=1) > 1e-5)
        there = function.at(coordinates.values(point + self.moves[large]))
        changes[large] = there[:, 0] - series.value
        return np.asarray(changes)


def deletions(maximum: Maximum) -> Deletions:
    """The maximum must exist, and be that of a table's likelihood."""
    likelihood = maximum.likelihood
    assert isinstance(likelihood, TableLikelihood)
    expansion, size = _Expansion(maximum, likelihood), len(likelihood.data)
    blocks = [expansion.solve(slice(first, first + _BLOCK_ROWS)) for first in range(0, size, _BLOCK_ROWS)]
    moves, influence = (np.concatenate(parts) for parts in zip(*blocks, strict=True))
    needed = np.count_nonzero(influence > _FAR)
    # Each refit of a likelihood with several peaks also has its boundaries tried, which costs as much as 1,000 rows.
    spare = _SPARE_WORK // (size if likelihood.is_concave else 4 * (size + 1000))
    chosen: Indices = np.argsort(-influence)[: max(needed, min(spare, np.count_nonzero(influence > _NEAR)))]
    whole = Samples(Ages.of(likelihood.data), likelihood.data.counts[None])
    starts, step = starts_near(maximum), max(_BLOCK_VALUES // size, 1)
    for first in range(0, chosen.size, step):
        rows = chosen[first : first + step]
        rest = whole.without(0 * rows, rows)
        near = maximum.point + np.where(influence[rows, None] < 0.5, moves[rows], 0.0)
        points = refit(likelihood.of(rest), [near, *starts[1:]])
        for member in np.flatnonzero(np.isnan(points[:, 0])).tolist():
            if not rest.counts[member].any():
                return Deletions(maximum, moves, "no unit is left")
            if (found := find_maximum(likelihood.of(rest.table(member)))).reason != "exists":
                return Deletions(maximum, moves, f"the MLE does not exist ({found.reason})")
            points[member] = found.point
        if needed * size * len(starts) > _MOST_WORK:
            return Deletions(maximum, moves, f"the MLE moves far, as it does for {needed:,} rows: too many to refit")
        refitted = (points - maximum.point) * likelihood.coordinates.free
        # A refit that confirms the expansion has fewer digits than it, and the jackknife multiplies their loss by n.
        confirmed = (np.abs(refitted - moves[rows]) < 1e-11 * expansion.scales).all(axis=1, keepdims=True)
        moves[rows] = np.where(confirmed, moves[rows], refitted)
    return Deletions(maximum, moves)


class _Expansion:
    """The whole sample's log-likelihood near its maximum, to the third order."""

    def __init__(self, maximum: Maximum, likelihood: TableLikelihood) -> None:
        self.likelihood, self.point, self.at_bound = likelihood, maximum.point, maximum.at_bound
        coordinates, size = likelihood.coordinates, len(self.point)
        self.moving, self.scales = coordinates.free & ~self.at_bound, coordinates.step_scales(self.point)
        self.lower, self.upper = coordinates.lower, coordinates.upper
        steps = 1e-4 * np.minimum(self.scales, np.minimum(self.upper - self.point, self.point - self.lower))
        here = likelihood.at(self.point[None])
        self.slope, self.hessian = here.gradient[0] * ~self.moving, here.hessian[0]
        self.third = np.zeros((size,) * 3)
        for axis in np.flatnonzero(self.moving):
            offset = np.eye(size)[axis] * steps
            above, below = likelihood.at(np.array([self.point + offset, self.point - offset])).hessian
            self.third[axis] = (above - below) / (2 * steps[axis])
        assert maximum.runs is not None
        elsewhere = (np.abs(maximum.runs.points - self.point) > 1e-3 * self.scales).any(axis=1)
        self.rivals = maximum.runs.take(elsewhere & maximum.runs.finished).distinct_points()
        self.leads = here.value - likelihood.at(self.rivals).value if len(self.rivals) else np.empty(0)

    def solve(self, rows: slice) -> tuple[Floats, Floats]:
        """Each row's move, and its influence: how far it goes into the expansion, or infinity where that fails."""
        data = self.likelihood.data
        ages = Ages.of(data).take(rows).take((slice(None), None))
        size, moving = len(ages.lower), np.flatnonzero(self.moving)
        own = self.likelihood.of(Samples(ages, np.ones((size, 1))))
        moves, unit = np.zeros((size, len(self.point))), own.at(np.tile(self.point, (size, 1)))
        doubtful = np.zeros(size, dtype=bool)
        for rival, lead in zip(self.rivals, self.leads, strict=True):
            # A unit that gives the peak most of its lead over another may be all that keeps it the highest.
            doubtful |= ~(unit.value - own.at(np.tile(rival, (size, 1))).value < 0.75 * lead)
        inverse = np.linalg.inv(self.hessian[np.ix_(moving, moving)])
        for _ in range(12):
            hessian_change = np.tensordot(moves, self.third, 1)
            second_order = 0.5 * np.matvec(hessian_change, moves)
            slopes = self.slope + moves @ self.hessian + second_order - unit.gradient
            # Newton's step, with the inverse of the changed Hessian taken to the first order in that change.
            step = slopes[:, moving] @ inverse
            step -= np.matvec((hessian_change - unit.hessian)[:, moving][:, :, moving], step) @ inverse
            moves[:, moving] -= step
            length = np.abs(moves / self.scales).max(axis=1)
            unsettled = ~(np.abs(step / self.scales[moving]).max(axis=1, initial=0.0) <= 1e-7 * length + 1e-24)
            if not (unsettled & (length <= _FAR)).any():
                break
            unit = own.at(self.point + moves)
        correction = np.abs(second_order[:, moving] @ inverse / self.scales[moving]).max(axis=1, initial=0.0)
        influence = np.maximum(length, correction / (length + 1e-300))
        if self.likelihood.coordinates.bounded:  # The move may leave a bound, or pass one.
            outward = np.where(self.point == self.upper, slopes, -slopes)
            doubtful |= ~(outward[:, self.at_bound] > 0).all(axis=1)
            doubtful |= ((self.point + moves > self.upper) | (self.point + moves < self.lower)).any(axis=1)
        if not self.likelihood.is_concave and np.count_nonzero(data.failed) <= 3:
            doubtful |= data.failed[rows] & (data.counts[rows] == 1)  # The spread may vanish.
        return moves, np.where(doubtful | unsettled | np.isnan(influence), np.inf, influence)
