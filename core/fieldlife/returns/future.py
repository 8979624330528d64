"""Future returns as counts that the engine can predict: each is a sum over shipments of their failures in a range."""

from abc import abstractmethod

import numpy as np

from fieldlife.arrays import Flags, Floats, Indices, Numbers
from fieldlife.derivatives import linear, matvec, value_of, where
from fieldlife.distributions.coordinates import Point
from fieldlife.distributions.field import Field, FieldModel, RecordedFailures, wait_length
from fieldlife.distributions.life_model import LifeModel
from fieldlife.distributions.lots import hazard_totals, lot_levels
from fieldlife.likelihood.field import FieldTerms
from fieldlife.likelihood.prediction import FutureCounts
from fieldlife.likelihood.totals import BINOMIAL, NEGATIVE_BINOMIAL
from fieldlife.returns.fleet import Ranges

# A shipment with no returns has an estimated size of 0 but may well have failures to come. This token count
# keeps it in the upper limit of a total, as the exact profile does, without that profile's corner.
_TOKEN = 0.01


class FutureReturns(FutureCounts):
    """With quantities a shipment's survivors are binomial. Without, its returns give a negative binomial count."""

    def __init__(self, life: LifeModel, field: Field, returns_only: bool, ranges: Ranges) -> None:
        fleet, self.returns_only = ranges.fleet, returns_only
        self.sign, self.work = NEGATIVE_BINOMIAL if returns_only else BINOMIAL, ranges.starts.shape[1]
        self.units, self.ages = fleet.units[ranges.shipments], fleet.ages[ranges.shipments]
        last = fleet.warranty + field.period * (wait_length(field.sales_lag) - 1)
        self.starts, self.ends = np.maximum(ranges.starts, life.start), np.minimum(ranges.ends, last)
        known = self.ages > unseen_until(life, field) if returns_only else self.units > 0
        self.present = (self.ends > self.starts * (1 + 1e-12)) & known
        self.endless: Flags = (self.present & (self.ends == np.inf)).any(axis=1)
        survivors = (self.units * self.present).sum(axis=1)
        self.most = np.where(self.present.any(axis=1), np.inf, 0.0) if returns_only else survivors
        all_seen = life.all_fail and field.reporting_delay == (1.0,) and field.warranty == np.inf and not returns_only
        everyone = (ranges.starts == self.ages) & (self.ends == np.inf) & all_seen
        self.certain: Flags = ~(self.present & ~everyone).any(axis=1)
        """The counts that are known without any fit: none, or every survivor in the end."""

    @abstractmethod
    def log_chances(self, x: Point, counts: Indices) -> Numbers:
        """For each survivor, or without quantities for each return so far."""

    def terms(self, x: Point, counts: Indices) -> tuple[Floats, Numbers]:
        logs, present = self.log_chances(x, counts), self.present[counts]
        return np.maximum(self.units[counts], _TOKEN), logs if present.all() else where(present, logs, -np.inf)

    def expected(self, x: Point) -> Floats:
        chances = np.exp(self.log_chances(x, np.arange(self.most.size)))
        return np.where(self.certain, self.most, np.vecdot(self.units, np.where(self.present, chances, 0.0)))


class PlainReturns(FutureReturns):
    """Every unit enters service when shipped, and every failure is on file at once."""

    def __init__(self, life: LifeModel, returns_only: bool, ranges: Ranges) -> None:
        super().__init__(life, Field(ranges.fleet.period), returns_only, ranges)
        self.life = life

    def log_chances(self, x: Point, counts: Indices) -> Numbers:
        given = self.life.log_cdf if self.returns_only else self.life.log_survival
        ages = np.maximum(self.ages[counts], 0.0)
        return self.life.log_probability(x, self.starts[counts], self.ends[counts]) - given(x, ages)


class FieldReturns(FutureReturns):
    """A unit that is not on file fails in `(s, t]` with chance `(G(t) - G(s)) / (1 - P)`, for `P` on file.

    Where lots vary, a lot's hazard is multiplied by its mean level, and the doubt about that level makes its count
    negative binomial. The dispersion of that count is held at its value at `point`.
    """

    def __init__(self, terms: FieldTerms, ranges: Ranges, point: Floats) -> None:
        model, lots, fleet = terms.model, terms.lots, ranges.fleet
        super().__init__(model, model.field, lots.returns_only, ranges)
        self.model, self.field_terms, self.ranges = model, terms, ranges
        self.in_data = ranges.shipments < fleet.shipped
        self.lots = np.minimum(ranges.shipments, fleet.shipped - 1)
        # A last axis runs over the periods by which a report may be late.
        starts, ends = ranges.starts[..., None], np.maximum(ranges.ends, ranges.starts)[..., None]
        if ranges.unreported:
            starts = ends - fleet.period * np.arange(wait_length(model.field.reporting_delay))
            self.certain |= model.field.reporting_delay == (1.0,)
            self.most = self.most * ~self.certain
        elif ranges.filed_within is not None:
            periods, delay = ranges.filed_within
            filed = self.ages[..., None] + fleet.period * (
                periods - np.arange(wait_length(delay or model.field.reporting_delay))
            )
            starts, ends = np.minimum(starts, filed), np.minimum(ends, filed)
        designs = np.where(self.in_data, lots.designs[self.lots], len(model.field.changes))[..., None]
        self.recorded = RecordedFailures(model, np.array(np.broadcast_arrays(starts, ends)), designs, fleet.warranty)
        self.work += self.recorded.work + self.recorded.index[0, 0].size
        self.shapes: Floats | None = None
        x = model.coordinates.values(point)
        if model.field.varying_lots and (variance := x["lot_variance"].item()) > 0:
            chances = np.exp(self.log_chances(x, np.arange(self.most.size)))
            doubt = variance / (1 + variance * lots.returned[self.lots] * self.in_data)
            dispersions = doubt * (1 - chances) ** 2 - 1 / np.maximum(self.units, 1.0)
            self.sign, self.shapes = NEGATIVE_BINOMIAL, 1 / np.fmax(dispersions, 1e-9)

    def terms(self, x: Point, counts: Indices) -> tuple[Floats, Numbers]:
        units, logs = super().terms(x, counts)
        return (
            (units, logs) if self.shapes is None else (self.shapes[counts], logs + np.log(units / self.shapes[counts]))
        )

    def log_chances(self, x: Point, counts: Indices) -> Numbers:
        log_unit = self.field_terms.log_unit(x)
        failed, on_file = self.recorded.chances(x, log_unit), self.field_terms.on_file(x, log_unit)
        points = np.arange(len(value_of(failed)))[:, None]
        (starts, ends), lots, in_data = self.recorded.index[:, counts], self.lots[counts], self.in_data[counts]

        def of_lots(values: Numbers) -> Numbers:
            return linear(lambda array: array[..., points, lots] * in_data, values)

        chances = linear(lambda a: a[..., points[..., None], ends] - a[..., points[..., None], starts], failed)
        _, delay = self.ranges.filed_within or (0, None if self.ranges.unreported else (1.0,))
        chances = matvec(chances, self.model.reporting_delay(x) if delay is None else np.array(delay))
        given = of_lots(on_file) if self.returns_only else 1 - of_lots(on_file)
        chances = chances / given
        if self.model.field.varying_lots:
            own = self.field_terms.lots
            hazards = hazard_totals(on_file, own.survivors, own.returned)
            levels = 1 + of_lots(lot_levels(x["lot_variance"], hazards, own.returned) - 1)
            working = (
                1.0
                if self.ranges.unreported
                else (1 - linear(lambda a: a[..., points, starts[..., 0]], failed)) / given
            )
            failing = np.minimum(chances / working, 1 - 1e-15)
            chances = np.exp(levels * np.log(working)) * -np.expm1(levels * np.log1p(-failing))
        return np.log(np.maximum(chances, 1e-100))


def unseen_until(life: LifeModel, field: Field) -> float:
    """The age of a shipment up to which it cannot show any return."""
    waits = (np.flatnonzero(shares or (1.0,))[0] for shares in (field.sales_lag, field.reporting_delay))
    return float(life.start + field.period * sum(waits)) * (1 + 1e-12)


def as_field_model(life: LifeModel, period: float) -> FieldModel:
    return life if isinstance(life, FieldModel) else FieldModel(life, Field(period))
