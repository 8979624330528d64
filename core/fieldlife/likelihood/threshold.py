"""The likelihood of a life with a threshold, searched along the threshold's profile.

If the first failure's time is exact, the likelihood can grow without end as the threshold closes in on it. The
estimate is then the best local maximum short of that (Smith, 1985), which may be at a threshold of 0.
"""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fieldlife.arrays import Flags, Floats
from fieldlife.data.observations import Observations
from fieldlife.data.samples import Ages, condensed
from fieldlife.distributions.coordinates import Coordinate, Coordinates
from fieldlife.distributions.life_model import LifeModel
from fieldlife.distributions.limited import Limited
from fieldlife.distributions.location_scale import LocationScale
from fieldlife.distributions.model import Model
from fieldlife.distributions.shifted import Gaps, Shifted
from fieldlife.likelihood.interface import EVERYONE, Boundary, Evaluation, NewtonRun
from fieldlife.likelihood.newton import maximise
from fieldlife.likelihood.table import TableLikelihood
from fieldlife.likelihood.written_out import threshold_terms
from fieldlife.roots import Members

# A threshold has reached the first failure when it is this near, as a share of the time to the second. A Weibull
# peak that is nearer has a shape within about as much of 1.
_NEAREST = 1e-4
_LEAST_GAP = 1e-13
_MOST_CORNERS = 4
_MANY_ROWS, _PILOT_BINS = 1000, 100


class Slices(NamedTuple):
    """The best point at each of some gaps, from the widest gap to the narrowest."""

    gaps: Floats
    points: Floats
    heights: Floats


def since_threshold(data: Observations, model: Model) -> Observations:
    """The rows as ages since a known threshold, or since 0."""
    if not (known := model.fixed.get("threshold")):
        return data
    return Ages._make(np.maximum(end - known, 0.0) for end in Ages.of(data)).table(data.counts)


def with_threshold(plain: TableLikelihood, data: Observations, model: Model) -> "ThresholdLikelihood":
    """`plain` is the likelihood of the model without its threshold, on `since_threshold`."""
    known = model.fixed.get("threshold")
    gaps = _gaps(data, model) if known is None else Gaps(known, np.inf)
    return ThresholdLikelihood(_life(plain.life, gaps), data, plain)


def _life(plain: LifeModel, gaps: Gaps) -> LifeModel:
    shifted = Shifted(plain.susceptible, gaps)
    return Limited(shifted, plain.fraction) if isinstance(plain, Limited) else shifted


def _gaps(data: Observations, model: Model) -> Gaps:
    ends, counts = data.upper[data.failed], data.counts[data.failed]
    first = float(ends.min()) if ends.size else float(data.lower.max()) or 1.0
    later = ends[ends > first * (1 + 1e-9)]
    typical = float(np.exp(counts @ np.log(ends) / counts.sum())) if later.size else 2 * first
    least = _NEAREST * min(later.min(initial=2 * first) / first - 1, 1.0)
    if "spread" in model.known:
        # With a shape of 1 the density is finite at the threshold, which can so lie at the first failure itself.
        attained = (
            model.known["spread"] == 0
            and model.distribution != "lognormal"
            and (data.lower == first)[data.upper == first].any()
        )
        least = 0.0 if attained else _LEAST_GAP
    # With terms, no one age is typical.
    return Gaps(first, np.inf if model.terms else max(typical, first * (1 + 1e-12)), least, 1.0)


@dataclass(frozen=True, eq=False)
class ThresholdLikelihood(TableLikelihood):
    plain: TableLikelihood
    is_last_piece: bool = True
    """Whether its least gap is where the threshold reaches the first failure."""

    @property
    def shifted(self) -> Shifted:
        life = self.life.susceptible
        assert isinstance(life, Shifted)
        return life

    @property
    def gap_index(self) -> int:
        return self.coordinates.index["gap"]

    @cached_property
    def _table(self) -> TableLikelihood:
        return self.plain.under(self.life, self.rows)

    @property
    def coordinates(self) -> Coordinates:
        return self._table.coordinates

    @cached_property
    def first_is_exact(self) -> bool:
        return bool((self.data.lower[self.data.upper == self.shifted.gaps.first] == self.shifted.gaps.first).any())

    def at(self, points: Floats, members: Members = EVERYONE) -> Evaluation:
        if not self._is_written_out:
            return self._table.at(points, members)
        return self._by_formula(partial(threshold_terms, self.shifted), self.terms, points, members)

    @cached_property
    def _is_written_out(self) -> bool:
        life = self.shifted.life
        usual = isinstance(life, LocationScale) and self.life is self.shifted and life.log_time.unit >= 1e-5
        return usual and self.shifted.gaps.typical < np.inf and bool(self.coordinates.free.all())

    @cached_property
    def pilot(self) -> "ThresholdLikelihood":
        """A likelihood with few rows and almost the same peaks."""
        if len(self.data) <= _MANY_ROWS or self.is_truncated or self.shifted.gaps.typical == np.inf:
            return self
        rows = condensed(self.data, _PILOT_BINS)
        return replace(self, rows=rows, plain=self.plain.of(rows)) if 2 * len(rows) < len(self.data) else self

    def between(self, least: float, most: float) -> "ThresholdLikelihood":
        gaps = self.shifted.gaps
        life = _life(self.plain.life, gaps._replace(least=least, most=most))
        return replace(self, life=life, is_last_piece=least == gaps.least)

    def pieces(self) -> list["ThresholdLikelihood"]:
        """The likelihood has a corner, and can peak there, wherever the threshold passes the start of a row.

        So where it is bounded, the range is cut at the last few of those, into pieces on which it is smooth.
        """
        first, _, least, most = self.shifted.gaps
        if self.shifted.is_known or (self.first_is_exact and least > 0):
            return [self]
        starts = np.unique(np.concatenate((self.data.lower, self.data.left_truncation)))
        corners = 1 - starts[(starts > first * 1e-9) & (starts < first * (1 - least - 1e-9))][-_MOST_CORNERS:] / first
        # Each piece stops a little short of a corner, so that its derivatives are those of its own side.
        edges = pairwise([most, *corners.tolist(), least])
        return [self.between(low + 1e-14 * (low > least), high - 1e-14 * (high < most)) for high, low in edges]

    def slices(self, gaps: Floats) -> Slices:
        plain, coordinates = self.plain, self.coordinates
        own = plain.first_starts() if plain.is_concave else plain.starts()[::2]
        columns = plain.coordinates.columns(np.tile(own, (gaps.size, 1)))
        starts = coordinates.points(columns | {"gap": np.repeat(gaps, len(own))})
        if self.pilot is not self:
            own, starts = own[:1], self.pilot.slices(gaps).points
        held = Coordinates(*(Coordinate("gap", fixed=1.0) if item.name == "gap" else item for item in coordinates))
        # Only where the profile may be level are its heights needed to many digits.
        tolerance = 2e-2 if self.first_is_exact and plain.is_concave else 1e-4
        runs = maximise(self.at, starts, held, tolerance=tolerance, steps=60)
        best = runs.values.reshape(gaps.size, -1).argmax(axis=1) + len(own) * np.arange(gaps.size)
        return Slices(gaps, runs.points[best], runs.values[best])

    def grid(self, density: float = 1.0) -> Floats:
        """Gaps that are even in their log, about `density` of them for each factor of e."""
        _, _, least, most = self.shifted.gaps
        if least == 0:
            return np.linspace(most, least, int(4 * density))
        return np.geomspace(most, least, max(int(density * np.log(most / least)) + 2, int(4 * density)))

    @cached_property
    def profile(self) -> Slices:
        return self.slices(self.grid())

    def starts(self) -> Floats:
        if self.shifted.is_known:
            return self.coordinates.points(self.plain.coordinates.columns(self.plain.starts()))
        points = self.pilot.profile.points
        return points[:: 1 + len(points) // 5]

    def first_starts(self) -> Floats:
        """The profile's peaks on the grid, and the places where it rises least, which may hide a shallow one."""
        if self.shifted.is_known:
            return self.starts()
        if self.pilot is not self:
            return maximise(self.pilot.at, self.pilot.first_starts(), self.coordinates, tolerance=1e-2).points
        gaps, points, heights = self.profile
        slopes = -self.at(points).gradient[:, self.gap_index] * (gaps if gaps[-1] else 1.0)
        around, steepness = np.concatenate(([-np.inf], heights, [-np.inf])), np.concatenate(([0.0], abs(slopes), [0.0]))
        turns = np.flatnonzero((slopes[:-1] > 0) & (slopes[1:] <= 0))
        shares = (slopes[turns] / (slopes[turns] - slopes[turns + 1]))[:, None]
        between = points[turns] + shares * (points[turns + 1] - points[turns])
        highest = (heights >= around[:-2]) & (heights >= around[2:])
        highest[0] |= slopes[0] <= 0
        # A slope that dips across 0 between two gaps is far smaller at the nearer one than at the next but one.
        own, sides = steepness[1:-1], (steepness[:-2], steepness[2:])
        chosen = highest | ((own <= np.minimum(*sides)) & (own < 0.6 * np.maximum(*sides)) & (slopes > 0))
        chosen[turns] = chosen[turns + 1] = False
        # The end of the range matters only if there is no peak, or if it can be one.
        chosen[-1] &= not (turns.size and self.first_is_exact and self.is_last_piece and gaps[-1] > 0)
        return np.vstack((between, points[chosen]))

    def is_regular(self, runs: NewtonRun) -> Flags:
        least = self.shifted.gaps.least
        return np.asarray((runs.points[:, self.gap_index] > least) | (least == 0) | (not self.is_last_piece))

    def proven_boundary(self) -> Boundary | None:
        data = self.data
        if (
            self.first_is_exact
            and (data.lower[data.lower == data.upper] > self.shifted.gaps.first).any()
            and not self.is_truncated
        ):
            return None  # Two different exact times leave only the spike.
        found = self.plain.proven_boundary()
        if found is not None and (self.shifted.is_known or found.reason != "unbounded_spread"):
            return self._from_plain(found)
        if self.shifted.is_known or not self.coordinates.free[0]:
            return None if data.failures or self.shifted.is_known else Boundary("no_failures", 0.0)
        # With a threshold, the scale alone can shrink life to one age.
        latest, first = data.lower[data.failed | self.life.all_fail].max(initial=0.0), self.shifted.gaps.first
        if latest <= first and self.first_is_exact:
            return Boundary("no_spread", np.inf)
        return Boundary("no_spread", 0.0) if data.lower.max() < first and self.life.all_fail else None

    def boundaries(self) -> list[Boundary]:
        """Those at a threshold of 0, or at the known one. Only the search can find others."""
        whole = self.shifted.is_known or self.shifted.gaps.most == 1
        return [self._from_plain(boundary) for boundary in self.plain.boundaries()] if whole else []

    def _from_plain(self, boundary: Boundary) -> Boundary:
        return boundary._replace(value=boundary.value + self.plain.constant - self.constant)
