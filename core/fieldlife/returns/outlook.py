"""Counts with prediction limits, from one fitted model or from several that are all in play."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fieldlife.arrays import Flags, Floats
from fieldlife.data.observations import Observations
from fieldlife.distributions.field import FieldModel
from fieldlife.errors import InputError
from fieldlife.estimation.solution import Level
from fieldlife.likelihood.field import FieldTerms
from fieldlife.likelihood.maximum import Maximum, Region
from fieldlife.likelihood.models import FieldLikelihood, ModelLikelihood
from fieldlife.likelihood.prediction import limits_among, points_at_limits, prediction_limits
from fieldlife.likelihood.table import TableLikelihood
from fieldlife.returns.fleet import Ranges
from fieldlife.returns.future import FieldReturns, FutureReturns, PlainReturns, as_field_model
from fieldlife.returns.results import Count

# Terms of the likelihood times counts to predict, which sets the time that the limits take.
MOST_TERMS = 10_000_000
# Counts are predicted in batches whose Hessians hold about this many values, which bounds the memory.
_BATCH_VALUES = 1_500_000
# Under field conditions, the limits of more single shipments than this are found from the searches for a few.
_MOST_SEARCHED, _SPREAD, _LARGEST = 100, 8, 3


def prediction_fall(maximum: Maximum, level: Level) -> float:
    """Half the chi-square cut. Each spread that is estimated makes the likelihood ratio larger by a Bartlett factor."""
    likelihood, fall = _likelihood(maximum), 0.5 * level.score**2
    if _has_free_spread(likelihood):
        fall *= 1 + 1.5 / max(likelihood.extent.failures, 1)
    if isinstance(likelihood, FieldLikelihood) and likelihood.coordinates.is_free("lot_variance"):
        fall *= 1 + 3 / likelihood.field_terms.lots.ages.size
    return fall


@dataclass(frozen=True, eq=False)
class Predictor:
    """One fitted model, as a forecast uses it."""

    data: Observations
    likelihood: TableLikelihood
    estimate: Floats | None
    region: Region | None
    """The parameters that the data allow."""
    sides: tuple[int, ...]
    """The limits that the data can give: -1 for the lower, 1 for the upper."""
    weight: float = 1.0

    @classmethod
    def of(cls, data: Observations, maximum: Maximum, level: Level, fall: float | None = None) -> "Predictor":
        likelihood, reason = _likelihood(maximum), maximum.reason
        fall = fall or prediction_fall(maximum, level)
        if reason == "exists":
            return cls(data, likelihood, maximum.point, maximum.region(fall), (-1, 1))
        sides: tuple[int, ...] = (-1,) if reason == "failures_too_late" else ()
        if isinstance(likelihood, ModelLikelihood) and data.failures and not (sides and data.right_truncated):
            sides = (-1, 1)  # One part of a model may run away while the rest still bounds the counts.
        elif reason in ("no_failures", "failures_too_early") and not _has_free_spread(likelihood):
            # The data are the most extreme outcome, whose chance the likelihood is; so this cut is the exact one.
            sides, fall = (1,), -np.log(level.tail)
        if sides:
            region = maximum.region(fall)
            # Further out every count is 0, and nothing leads back.
            if len(points := region.points[np.abs(region.points).max(axis=1) < 100][:4]):
                return cls(data, likelihood, None, region._replace(points=points), sides)
        return cls(data, likelihood, None, None, ())

    @cached_property
    def field_terms(self) -> FieldTerms:
        if isinstance(self.likelihood, FieldLikelihood):
            return self.likelihood.field_terms
        assert self.data.shipping is not None
        return FieldTerms(self.data, as_field_model(self.likelihood.life, self.data.shipping.period))

    def future(self, ranges: Ranges) -> FutureReturns:
        life = self.likelihood.life
        if not (isinstance(life, FieldModel) or ranges.unreported or ranges.filed_within):
            return PlainReturns(life, self.data.right_truncated, ranges)
        known = self.likelihood.starts() if self.region is None else self.region.points
        return FieldReturns(self.field_terms, ranges, known[0])

    def expected(self, future: FutureReturns) -> Floats:
        if self.estimate is None:
            return np.where(future.certain, future.most, np.nan)
        return future.expected(self.likelihood.coordinates.values(self.estimate))

    def limits(self, future: FutureReturns, reached: Floats | None) -> tuple[Floats, Flags]:
        """Columns of lower and upper limits, no narrower than those `reached`; and where their search failed."""
        limits = np.column_stack((np.where(future.certain, future.most, 0.0), future.most))
        wanted, failed = ~future.certain[:, None] & np.isin([-1, 1], self.sides), np.zeros(limits.shape, dtype=bool)
        if self.region is not None:
            if any(b.reason == "failures_too_late" for b in self.region.boundaries) and self.data.right_truncated:
                wanted[future.endless, 1] = False
            if isinstance(future, FieldReturns) and future.units.shape[1] == 1 and future.most.size > _MOST_SEARCHED:
                limits[wanted] = _from_a_few(self.region, future, wanted)[wanted]
                return _widened(limits, reached), failed
            if reached is not None:
                wanted &= limits * [-1, 1] > reached * [-1, 1]
            work = self.likelihood.size + future.work
            if work * future.most.size > MOST_TERMS:
                detail = "The data have too many distinct ages. Count returns by longer periods, or forecast fewer."
                raise InputError(("periods",), detail)
            size = max(_BATCH_VALUES // (work * self.region.points.size * len(self.likelihood.coordinates)), 2)
            places = np.argwhere(wanted)
            for counts, columns in (places[first : first + size].T for first in range(0, len(places), size)):
                beyond = None if reached is None else reached[counts, columns]
                found = prediction_limits(self.region, future, counts, 2 * columns - 1, beyond)
                limits[counts, columns], failed[counts, columns] = found.values, found.failed
        return _widened(limits, reached), failed


def _widened(limits: Floats, reached: Floats | None) -> Floats:
    return limits if reached is None else np.maximum(limits * [-1, 1], reached * [-1, 1]) * [-1, 1]


def _from_a_few(region: Region, future: FieldReturns, wanted: Flags) -> Floats:
    """Search for shipments of all ages and for the largest. The rest have their limits at much the same parameters."""
    ages, limits = future.ages[:, 0], np.column_stack((np.zeros(future.most.size), future.most))
    if not (rows := np.flatnonzero(wanted.any(axis=1))).size:
        return limits
    by_age, by_size = (
        rows[np.argsort(ages[rows], kind="stable")],
        rows[np.argsort(future.units[rows, 0], kind="stable")],
    )
    few = np.union1d(by_age[np.linspace(0, rows.size - 1, _SPREAD).astype(int)], by_size[-_LARGEST:])
    counts, sides = few.repeat(2), np.tile([-1, 1], few.size)
    found = prediction_limits(region, future, counts, sides)
    near = limits_among(
        region, future, np.vstack((region.points, points_at_limits(region, future, counts, sides, found)))
    )
    # A limit that does not close has no such parameters, so it stays open for the shipments nearest in age too.
    is_open = (found.values.reshape(-1, 2) == limits[few]) & (near[few] != limits[few])
    return np.where(is_open[np.abs(ages[:, None] - ages[few]).argmin(axis=1)], limits, near)


class Outlook:
    """A count is allowed if any of the models allows it. Its expected value is their weighted mean."""

    def __init__(self, predictors: Sequence[Predictor]) -> None:
        self.predictors, self.best = predictors, predictors[0]
        self.failed_searches = 0

    def expected(self, ranges: Ranges) -> Floats:
        return self._mean([predictor.future(ranges) for predictor in self.predictors])

    def _mean(self, futures: Sequence[FutureReturns]) -> Floats:
        means = np.array([one.expected(future) for one, future in zip(self.predictors, futures, strict=True)])
        weights = np.array([[predictor.weight] for predictor in self.predictors]) * ~np.isnan(means)
        return np.where(np.isnan(means[0]), np.nan, np.nansum(weights * means, axis=0) / weights.sum(axis=0))

    def counts(self, ranges: Ranges) -> list[Count]:
        futures = [predictor.future(ranges) for predictor in self.predictors]
        expected = self._mean(futures)
        reached = None
        for predictor, future in zip(self.predictors, futures, strict=True):
            reached, failed = predictor.limits(future, reached)
            self.failed_searches += int(failed.sum())
        assert reached is not None
        (lower, upper), most = reached.T, np.max([future.most for future in futures], axis=0)
        # Without an estimate, "all of them" is no news.
        upper = np.where(np.isnan(expected) & (upper >= most), np.inf, upper)
        lower, upper = np.fmin(lower, np.floor(expected)), np.fmax(upper, np.minimum(np.ceil(expected), most))
        return [
            Count(mean if mean < np.inf else None, int(low), int(high) if high < np.inf else None)
            for mean, low, high in zip(expected.tolist(), lower.tolist(), upper.tolist(), strict=True)
        ]


def _likelihood(maximum: Maximum) -> TableLikelihood:
    assert isinstance(maximum.likelihood, TableLikelihood)
    return maximum.likelihood


def _has_free_spread(likelihood: TableLikelihood) -> bool:
    return any(function.role == "spread" for function in likelihood.life.parameters.values())
