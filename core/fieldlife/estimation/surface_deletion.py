"""How the peak of a likelihood surface moves when one unit is deleted, for every row in about linear time.

Without a unit of row `i` the peak moves by the `d` that solves

    H d + T[d, d] / 2 - g_i(peak + d) = 0,

where `H` and `T` are the whole sample's second and third derivatives and `g_i` is the unit's own score. Solving
for `d` itself keeps its digits when it is 1e-9 of the estimate. Rows that move far are refitted literally.
"""

from typing import NamedTuple

import numpy as np

from fieldlife.arrays import Floats, Indices
from fieldlife.distributions.model import FRACTION, SPREAD
from fieldlife.estimation.samples import Ages, Samples, searched
from fieldlife.estimation.surface_solution import SurfaceSolution
from fieldlife.location_scale.newton import Ending
from fieldlife.location_scale.search import distinct_ends
from fieldlife.location_scale.starts import spread_of_starts

# The expansion's relative error is about the square of a row's reach. Rows beyond `_FAR` are always refitted,
# and the farthest of those beyond `_NEAR` too, while refits times rows stay within `_SPARE_WORK`.
_FAR, _NEAR = 0.03, 1e-4
_SPARE_WORK, _MOST_WORK = 500_000, 1e9
_BLOCK_ROWS, _BLOCK_VALUES = 16_384, 200_000


class Deletions(NamedTuple):
    moves: Floats
    """For each row, the change in the point."""
    fault: str | None = None
    """What happens without one of the units, if that leaves the moves unknown."""


def starts_near(solution: SurfaceSolution) -> list[Floats]:
    """Where to start on samples like the data: at its peaks and, if there can be others, at some fresh points."""
    climbs, terms = solution.summit.climbs, solution.terms
    assert climbs is not None
    peaks = list(distinct_ends(climbs.take(climbs.endings == Ending.peak)))
    return peaks if terms.concave else peaks + list(spread_of_starts(terms, solution.surface)[::2])


def deletions(solution: SurfaceSolution) -> Deletions:
    """The MLE must exist."""
    terms, expansion = solution.terms, _Expansion(solution)
    size = len(terms.data)
    blocks = [expansion.solve(slice(first, first + _BLOCK_ROWS)) for first in range(0, size, _BLOCK_ROWS)]
    moves, reach = (np.concatenate(parts) for parts in zip(*blocks, strict=True))
    needed = np.count_nonzero(reach > _FAR)
    # Each refit of a surface with several peaks also has its edges tried, which costs as much as 1,000 rows.
    spare = _SPARE_WORK // (size if terms.concave else 4 * (size + 1000))
    chosen: Indices = np.argsort(-reach)[: max(needed, min(spare, np.count_nonzero(reach > _NEAR)))]
    whole = Samples(Ages.of(terms.data), terms.data.counts[None])
    starts, step = starts_near(solution), max(_BLOCK_VALUES // size, 1)
    for first in range(0, chosen.size, step):
        rows = chosen[first : first + step]
        rest = whole.without(0 * rows, rows)
        near = solution.point + np.where(reach[rows, None] < 0.5, moves[rows], 0.0)
        points = rest.peaks(terms.form, terms.frame, [near, *starts[1:]])
        for member in np.flatnonzero(np.isnan(points[:, 0])).tolist():
            if not rest.counts[member].any():
                return Deletions(moves, "no unit is left")
            reason, points[member] = searched(rest.table(member), terms.form, terms.frame)
            if reason != "exists":
                return Deletions(moves, f"the MLE does not exist ({reason})")
        if needed * size * len(starts) > _MOST_WORK:
            return Deletions(moves, f"the MLE moves far, as it does for {needed:,} rows: too many to refit")
        refitted = (points - solution.point) * terms.free
        # A refit that confirms the expansion has fewer digits than it, and the jackknife multiplies their loss by n.
        confirmed = (np.abs(refitted - moves[rows]) < 1e-11 * expansion.scale).all(axis=1, keepdims=True)
        moves[rows] = np.where(confirmed, moves[rows], refitted)
    return Deletions(moves)


class _Expansion:
    """The whole sample's log-likelihood near its peak, to the third order."""

    def __init__(self, solution: SurfaceSolution) -> None:
        self.terms, self.point, self.on_boundary = solution.terms, solution.point, solution.on_boundary
        self.moving = self.terms.free.copy()
        self.scale = np.ones(self.terms.size)
        self.scale[SPREAD] = self.point[SPREAD]
        steps = 1e-4 * self.scale
        if self.terms.form.limited:
            self.moving[FRACTION] &= not self.on_boundary
            steps[FRACTION] *= min(-self.point[FRACTION], 1.0)
        here = solution.surface.at(self.point[None])
        self.slope, self.hessian = here.gradient[0] * ~self.moving, here.hessian[0]
        self.third = np.zeros((self.terms.size,) * 3)
        for axis in np.flatnonzero(self.moving):
            offset = np.eye(self.terms.size)[axis] * steps
            above, below = solution.surface.at(np.array([self.point + offset, self.point - offset])).hessian
            self.third[axis] = (above - below) / (2 * steps[axis])
        climbs = solution.summit.climbs
        assert climbs is not None
        elsewhere = (np.abs(climbs.points - self.point) > 1e-3 * self.scale).any(axis=1)
        self.rivals = distinct_ends(climbs.take(elsewhere & (climbs.endings != Ending.unfinished)))
        self.leads = here.value - solution.surface.at(self.rivals).value if len(self.rivals) else np.empty(0)

    def solve(self, rows: slice) -> tuple[Floats, Floats]:
        """Each row's move, and its reach: how far it goes into the expansion, or infinity where that fails."""
        ages = Ages.of(self.terms.data).take(rows).take((slice(None), None))
        size, moving = len(ages.lower), np.flatnonzero(self.moving)
        own = Samples(ages, np.ones((size, 1))).surface(self.terms.form, self.terms.frame)
        moves, unit = np.zeros((size, self.terms.size)), own.at(np.tile(self.point, (size, 1)))
        doubtful = np.zeros(size, dtype=bool)
        for rival, lead in zip(self.rivals, self.leads, strict=True):
            # A unit that gives the peak most of its lead over another may be all that keeps it the highest.
            doubtful |= ~(unit.value - own.at(np.tile(rival, (size, 1))).value < 0.75 * lead)
        inverse = np.linalg.inv(self.hessian[np.ix_(moving, moving)])
        for _ in range(12):
            turn = np.tensordot(moves, self.third, 1)
            bend = 0.5 * np.matvec(turn, moves)
            slopes = self.slope + moves @ self.hessian + bend - unit.gradient
            # Newton's step, with the inverse of the changed Hessian taken to the first order in that change.
            step = slopes[:, moving] @ inverse
            step -= np.matvec((turn - unit.hessian)[:, moving][:, :, moving], step) @ inverse
            moves[:, moving] -= step
            length = np.abs(moves / self.scale).max(axis=1)
            unsettled = ~(np.abs(step / self.scale[moving]).max(axis=1, initial=0.0) <= 1e-7 * length + 1e-24)
            if not (unsettled & (length <= _FAR)).any():
                break
            unit = own.at(self.point + moves)
        bent = np.abs(bend[:, moving] @ inverse / self.scale[moving]).max(axis=1, initial=0.0)
        reach = np.maximum(length, bent / (length + 1e-300))
        if self.on_boundary:
            doubtful |= ~(slopes[:, FRACTION] > 0)
        elif self.terms.form.limited:
            doubtful |= self.point[FRACTION] + moves[:, FRACTION] > 0
        if self.terms.form.limited and np.count_nonzero(self.terms.data.failed) <= 3:
            doubtful |= self.terms.data.failed[rows] & (self.terms.data.counts[rows] == 1)  # The spread may vanish.
        return moves, np.where(doubtful | unsettled | np.isnan(reach), np.inf, reach)
