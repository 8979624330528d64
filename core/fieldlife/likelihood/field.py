"""The log-likelihood of returns under field conditions: a multinomial for each shipment.

A return counts by its chance or density under `G`, times the chance that it is on file by now. With quantities, each
other unit counts by its chance of not being on file. Without, each return is taken given that it is on file.
"""

import numpy as np

from fieldlife.arrays import EPSILON, Floats, Indices, Numbers, totals_by
from fieldlife.data.observations import Observations
from fieldlife.derivatives import Dual, linear, value_of, weighted_total
from fieldlife.distributions.coordinates import Point
from fieldlife.distributions.field import FieldModel, RecordedFailures, WeightedSum, wait_length, whole_if_near
from fieldlife.distributions.lots import hazard_totals, log_variation_factor
from fieldlife.likelihood.interface import Evaluation

# The second derivative of a log divides by the square of its chance, which must not underflow.
_LEAST_LOG_CHANCE = -200.0


class Lots:
    """The shipments of a table, as columns."""

    def __init__(self, data: Observations, model: FieldModel) -> None:
        assert data.shipping is not None
        cohorts = data.shipping.cohorts
        self.owners: Indices = np.repeat(np.arange(len(cohorts)), [c.rows.stop - c.rows.start for c in cohorts])
        self.ages = np.array([cohort.age for cohort in cohorts])
        self.designs = np.array(model.field.designs or [0] * len(cohorts), dtype=np.intp)
        self.returned: Floats = totals_by(self.owners, data.counts[: self.owners.size], len(cohorts))
        self.returns_only = data.right_truncated
        self.survivors = np.zeros(len(cohorts)) if self.returns_only else data.counts[self.owners.size :]
        # The age of each shipment 0, 1, 2, ... periods ago.
        self.earlier_ages = self.ages[:, None] - model.field.period * np.arange(
            wait_length(model.field.reporting_delay)
        )


class FieldTerms:
    def __init__(self, data: Observations, model: FieldModel) -> None:
        self.model, self.lots, field = model, Lots(data, model), model.field
        lots = self.lots
        rows = np.flatnonzero(data.counts[: lots.owners.size])
        lower, upper, counts, owners = data.lower[rows], data.upper[rows], data.counts[rows], lots.owners[rows]
        delays = lots.earlier_ages.shape[1]
        periods_ago = np.floor(whole_if_near((lots.ages[owners] - upper) / field.period))
        self.by_delay = totals_by(np.minimum(periods_ago, delays).astype(np.intp), counts, delays)[: delays - 1]

        counted, designs = lower < upper, lots.designs[owners]
        ages = np.concatenate((lower[counted], upper[counted], lots.earlier_ages.ravel()))
        of_ages = np.concatenate((designs[counted], designs[counted], lots.designs.repeat(delays)))
        self.recorded = RecordedFailures(model, ages, of_ages, field.warranty)
        starts, ends, earlier = np.split(self.recorded.index, [counted.sum(), 2 * counted.sum()])
        _, firsts, cells = np.unique(ends, return_index=True, return_inverse=True)
        self.starts, self.ends, self.counts = starts[firsts], ends[firsts], totals_by(cells, counts[counted])
        self._on_file = WeightedSum(earlier.reshape(-1, delays), self.recorded.size, field.reporting_delay)

        self.timed = None
        if not counted.all():
            self.timed = RecordedFailures(model, upper[~counted], designs[~counted], field.warranty)
            self.timed_counts = totals_by(self.timed.index, counts[~counted])
        self.size = self.recorded.work + earlier.size // 4 + (0 if self.timed is None else self.timed.work)

    def log_unit(self, x: Point) -> Floats | None:
        """Without quantities only ratios of chances count. As life grows they tend to a limit, but the chances
        themselves underflow. Where they near that, this is the log of a smaller unit to measure them in."""
        if not self.lots.returns_only:
            return None
        oldest = np.minimum(self.lots.ages.max(keepdims=True), self.model.field.warranty)
        logs = value_of(self.model.log_cdf({name: value_of(x[name]) for name in x}, oldest))
        tiny = (logs < _LEAST_LOG_CHANCE) & (logs > -np.inf)
        return np.where(tiny, logs, 0.0) if tiny.any() else None

    def on_file(self, x: Point, log_unit: Floats | None = None) -> Numbers:
        """For each shipment, the chance that a unit's failure is on file."""
        return self._on_file(self.recorded.chances(x, log_unit), self.model.reporting_delay(x))

    def at(self, points: Floats) -> Evaluation:
        x, lots = self.model.coordinates.variables(points), self.lots
        log_unit = self.log_unit(x)
        chances, delay = self.recorded.chances(x, log_unit), self.model.reporting_delay(x)
        on_file = self._on_file(chances, delay)
        if lots.returns_only:
            terms = [_log_terms(on_file, -lots.returned)]
        else:
            terms = [(np.log1p(-_chosen(on_file, lots.survivors)), lots.survivors[lots.survivors > 0])]
        cancellation = np.zeros(len(points))
        if self.counts.size:
            cells = chances.linear(lambda values: values[..., self.ends] - values[..., self.starts])
            terms.append((np.log(cells), self.counts))
            cancellation += (chances.value[:, self.ends] / cells.value) @ self.counts
        if self.timed is not None:
            terms.append((np.log(self.timed.densities(x, log_unit)), self.timed_counts))
        if self.by_delay.any():
            terms.append(_log_terms(linear(lambda shares: shares.cumsum(axis=-1)[..., :-1], delay), self.by_delay))
        if self.model.field.varying_lots:
            hazards = hazard_totals(on_file, lots.survivors, lots.returned)
            terms.append((log_variation_factor(x["lot_variance"], hazards, lots.returned), np.ones(lots.ages.size)))
        sums = [weighted_total(logs, weights) for logs, weights in terms]
        sizes = sum(np.abs(logs.value) @ np.abs(weights) for logs, weights in terms if isinstance(logs, Dual))
        if log_unit is not None:
            sizes = sizes - log_unit[:, 0] * (2 * lots.returned.sum() + cancellation)
        return Evaluation.of(sum(sums[1:], sums[0]), 16 * EPSILON * (sizes + cancellation))


def _chosen(values: Numbers, weights: Floats) -> Numbers:
    return values if weights.all() else linear(lambda array: array[..., weights != 0], values)


def _log_terms(chances: Numbers, weights: Floats) -> tuple[Numbers, Floats]:
    """A chance with no weight may be 0, so it is left out."""
    return np.log(_chosen(chances, weights)), weights[weights != 0]
