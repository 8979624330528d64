"""The global maximum of a log-likelihood, or the boundary that beats it; and the region around either."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fieldlife.arrays import Flags, Floats
from fieldlife.likelihood.interface import Boundary, LogLikelihood, NewtonRun, Reason
from fieldlife.likelihood.newton import maximise, plain_newton

MANY_TERMS = 40_000
# With more rows, the safeguards of a step cost little beside a pass over them.
_FEW_ROWS = 16_000
# With more terms and more failures than these, other ridges are taken to lie far below the highest. That saves
# time, and is no proof.
_FEW_TERMS, _FEW_FAILURES = 500, 50


class Region(NamedTuple):
    """The points at which the log-likelihood is within `fall` of `top`."""

    likelihood: LogLikelihood
    top: float
    fall: float
    points: Floats
    """A point in each of its known parts."""
    boundaries: tuple[Boundary, ...] = ()
    """Those whose log-likelihood is above the floor, so that the region is unbounded towards them."""
    other_starts: Floats | None = None
    """Starts from which to look for other ridges, if there can be any."""

    @property
    def floor(self) -> float:
        return self.top - self.fall


@dataclass(frozen=True)
class Maximum:
    """What a search found. Values leave out the likelihood's constant."""

    likelihood: LogLikelihood
    reason: Reason
    value: float
    """The maximum; or the supremum, which may be infinite, or NaN where it is not known."""
    runs: NewtonRun | None = None
    """Where each start ended, the best first. None if the verdict needed no search."""
    boundaries: tuple[Boundary, ...] = ()

    @property
    def log_likelihood(self) -> float:
        return float(self.value) + self.likelihood.constant

    @property
    def point(self) -> Floats:
        return np.asarray(self._runs.points[0])

    @property
    def covariance(self) -> Floats:
        """The inverse of the observed information, with zeros for coordinates that are fixed or on a bound."""
        return np.asarray(self._runs.covariances[0])

    @property
    def at_bound(self) -> Flags:
        return self.likelihood.coordinates.at_bound(self.point)

    @property
    def peaks(self) -> Floats:
        return self._runs.take(self._runs.converged).distinct_points()

    @property
    def _runs(self) -> NewtonRun:
        assert self.runs is not None, "There was no search."
        return self.runs

    def region(self, fall: float) -> Region:
        """Without a maximum, it is measured from the supremum, and has no points if that is unknown or infinite."""
        if self.reason != "exists":
            return self._region_below_supremum(fall)
        likelihood, floor = self.likelihood, self.value - fall
        points = self._runs.take(self._runs.values > floor).distinct_points()
        others = self._other_starts()
        if likelihood.coordinates.bounded:
            starts = likelihood.starts()[:1] if others is None else others
            points = np.vstack((points, *self._on_bounds(starts, points, floor)))
        reached = tuple(boundary for boundary in self.boundaries if boundary.value > floor)
        return Region(likelihood, self.value, fall, points, reached, others)

    def _other_starts(self) -> Floats | None:
        likelihood = self.likelihood
        few = likelihood.size <= _FEW_TERMS or (
            likelihood.extent.failures <= _FEW_FAILURES and likelihood.size <= MANY_TERMS
        )
        return likelihood.starts() if few and not likelihood.is_concave else None

    def _on_bounds(self, starts: Floats, known: Floats, floor: float) -> list[Floats]:
        """On a bound, such as a fraction of 1, the region may have a part that no ridge leads to."""
        coordinates, found = self.likelihood.coordinates, []
        for index in coordinates.bounded:
            item, held = coordinates.items[index], np.arange(len(coordinates)) == index
            for bound in (item.lower, item.upper):
                if np.isfinite(bound) and bound not in known[:, index]:
                    free = coordinates.free & ~held
                    runs = maximise(self.likelihood.at, np.where(held, bound, starts), coordinates, free=free, steps=50)
                    found += [runs.points[runs.values.argmax()]] * bool(runs.values.max() > floor)
        return found

    def _region_below_supremum(self, fall: float) -> Region:
        likelihood, top = self.likelihood, self.value
        starts = likelihood.starts()
        if np.isnan(top):
            runs = maximise(likelihood.at, starts, likelihood.coordinates)
            best = int(runs.values.argmax())
            top = runs.values[best] if runs.finished[best] else np.nan
        if not np.isfinite(top):
            return Region(likelihood, top, fall, starts[:0])
        # Stopping short keeps the points from running far out, where nothing could be resolved.
        runs = maximise(likelihood.at, starts, likelihood.coordinates, enough=top - 0.3 * fall)
        return Region(likelihood, top, fall, runs.points[runs.values > top - fall], (), self._other_starts())


def find_maximum(likelihood: LogLikelihood, steps: int = 200) -> Maximum:
    if (proven := likelihood.proven_boundary()) is not None:
        return Maximum(likelihood, proven.reason, proven.value)
    # The last step's error is its square. Only the standard errors are a whole step behind, and in a large
    # sample their sixth digit is not worth another pass over the rows.
    tolerance = 1e-5 if likelihood.extent.rows > 2000 else 1e-7
    starts = likelihood.first_starts()
    if likelihood.is_concave:
        starts = starts[:1]
        if likelihood.extent.rows < _FEW_ROWS:
            starts, _ = plain_newton(likelihood.at, starts, likelihood.coordinates, tolerance**0.5)
    runs = maximise(likelihood.at, starts, likelihood.coordinates, tolerance=tolerance, steps=steps, same_function=True)
    if likelihood.is_concave:
        found = runs.converged[0]
        return Maximum(likelihood, "exists" if found else "not_converged", runs.values[0] if found else np.nan, runs)

    # In a tie, a run that converged ranks above one that did not.
    tie = tie_tolerance(likelihood)
    runs = likelihood.labelled(runs.take(np.argsort(-(runs.values + tie * runs.converged))))
    regular, boundaries = likelihood.is_regular(runs), tuple(likelihood.boundaries())
    # Among boundaries that tie, the first is named.
    top = max((boundary.value for boundary in boundaries), default=-np.inf)
    highest = next((boundary for boundary in boundaries if boundary.value >= top - tie), None)
    value = runs.values.max(where=regular, initial=-np.inf)
    # A run that has gone far towards a boundary has few digits left, so only a peak can beat that by a hair.
    ceiling = top + (tie if (runs.converged & regular & (runs.values >= value - tie)).any() else tie + 1e-5)
    if value <= ceiling and runs.values.max(where=~regular, initial=-np.inf) > ceiling:
        return Maximum(likelihood, "unbounded_likelihood", np.inf, runs, boundaries)
    runs = runs.take(regular) if regular.any() else runs
    if highest is not None and value <= ceiling:
        return Maximum(likelihood, highest.reason, highest.value, runs, boundaries)
    value = float(runs.values[0])
    reason = "exists" if runs.converged[0] else likelihood.reason_at(runs.points[0], bool(runs.finished[0]))
    if not runs.finished[0]:  # The run was still rising, so its value is not the supremum.
        value = np.nan if reason == "not_converged" else np.inf
    return Maximum(likelihood, reason, value, runs, boundaries)


def tie_tolerance(likelihood: LogLikelihood) -> float:
    """Log-likelihoods that differ by less than this are equal."""
    return 1e-9 + 1e-14 * likelihood.extent.units
