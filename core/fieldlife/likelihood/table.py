"""The log-likelihood of a table of observations, under any model of life.

It is the sum over rows of `count * log[P(lower < T <= upper) / P(T in the truncation window)]`, with the density
for an exact failure. So a window is a term like any other, with a negative weight.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal, NamedTuple, Self

import numpy as np

from fieldlife.arrays import EPSILON, Flags, Floats, Indices, Numbers, run_starts
from fieldlife.data.observations import Observations
from fieldlife.data.samples import Ages, Samples, thinned
from fieldlife.derivatives import Dual, weighted_total
from fieldlife.distributions.coordinates import Coordinates, Point
from fieldlife.distributions.life_model import LifeModel
from fieldlife.likelihood.interface import EVERYONE, Evaluation, Extent, LogLikelihood, Reason
from fieldlife.likelihood.maximum import MANY_TERMS, find_maximum
from fieldlife.roots import Members

Censoring = Literal["exact", "right", "left", "interval"]
Formula = Callable[[Floats, Censoring, Floats, Floats], Evaluation]

# Terms are taken in blocks of about this many values, which stay in the processor's cache.
_BLOCK = 16_384


class Terms(NamedTuple):
    """Terms of one kind. In a batch of samples the weights, and perhaps the times, have a row for each sample."""

    censoring: Censoring
    times: Floats
    """The age of the failure or of the censoring, or the start of the interval."""
    ends: Floats
    """The ends of intervals. Other kinds repeat `times`."""
    weights: Floats


class Selection(NamedTuple):
    """Where the terms of one kind lie in columns that hold the table's rows, and after those any windows."""

    censoring: Censoring
    chosen: Flags
    times: Floats
    ends: Floats
    weights: Floats


@dataclass(frozen=True, eq=False)
class TableLikelihood(LogLikelihood):
    """`rows` is one table, or a batch of samples. `guesses` are the starts, unless a subclass has a rule for them."""

    life: LifeModel
    rows: Observations | Samples
    guesses: Floats | None = field(default=None, kw_only=True)

    @property
    def coordinates(self) -> Coordinates:
        return self.life.coordinates

    @property
    def data(self) -> Observations:
        assert isinstance(self.rows, Observations), "A batch of samples has no one table."
        return self.rows

    @property
    def extent(self) -> Extent:
        return Extent(len(self.data), self.data.units, self.data.failures)

    @property
    def in_service(self) -> Observations:
        """The rows as ages in service, as nearly as they can be given."""
        return self.data

    def of(self, rows: Observations | Samples) -> Self:
        """The same model in the same coordinates, on other data."""
        return replace(self, rows=rows)

    def of_rows(self, rows: Flags | Indices) -> Self:
        return self.of(self.data.select(rows))

    def under(self, life: LifeModel, rows: Observations | Samples) -> "TableLikelihood":
        """Another life, for rows that have the same covariates as these."""
        return TableLikelihood(life, rows)

    @cached_property
    def ages(self) -> Ages:
        return self.rows.ages if isinstance(self.rows, Samples) else Ages.of(self.rows)

    @cached_property
    def is_truncated(self) -> bool:
        late_entry = self.rows.left_truncated and self.ages.left_truncation.max() > self.life.start
        return bool(late_entry or self.rows.right_truncated)

    @cached_property
    def terms(self) -> list[Terms]:
        return [terms for selection in self._selections[0] for terms in self._gathered(selection)]

    def _gathered(self, selection: Selection) -> list[Terms]:
        """Merging lets equal rows and windows cancel."""
        return gathered(*selection, merge=self.is_truncated and selection.censoring != "exact")

    @property
    def size(self) -> int:
        return sum(terms.times.shape[-1] for terms in self.terms)

    @property
    def constant(self) -> float:
        return self._selections[1]

    def at(self, points: Floats, members: Members = EVERYONE) -> Evaluation:
        return self._by_dual_numbers(self.terms, points, members)

    def _by_dual_numbers(self, terms: list[Terms], points: Floats, members: Members) -> Evaluation:
        x, size = self.coordinates.variables(points), len(self.coordinates)
        total, magnitude = Dual(np.zeros((len(points), 1)), np.zeros((size, 1, 1))), np.zeros(len(points))
        for censoring, *columns in terms:
            for times, ends, weights in blocks(columns, members, len(points) * size):
                logs = self.log_probabilities(x, censoring, times, ends)
                total += weighted_total(logs, weights)
                magnitude += np.vecdot(np.abs(logs.value), np.abs(weights))
        return Evaluation.of(total, 16 * EPSILON * magnitude)

    def _by_formula(self, formula: Formula, terms: list[Terms], points: Floats, members: Members) -> Evaluation:
        """The sum of a faster formula over terms that have one time. Intervals go by dual numbers."""
        parts = [
            formula(points, censoring, times, weights)
            for censoring, *columns in terms
            if censoring != "interval"
            for times, _, weights in blocks(columns, members, len(points))
        ]
        if intervals := [each for each in self.terms if each.censoring == "interval"]:
            parts.append(self._by_dual_numbers(intervals, points, members))
        return Evaluation._make(sum(arrays[1:], arrays[0]) for arrays in zip(*parts, strict=True))

    def log_probabilities(self, x: Point, censoring: Censoring, times: Floats, ends: Floats) -> Numbers:
        if censoring == "interval":
            return self.life.log_probability(x, times, ends)
        formulas = {"exact": self.life.log_density, "right": self.life.log_survival, "left": self.life.log_cdf}
        return formulas[censoring](x, times)

    def starts(self) -> Floats:
        assert self.guesses is not None, "Give `guesses`, or a rule for starts."
        return self.guesses

    def first_starts(self) -> Floats:
        """A large table starts from the peaks of a sample of its rows."""
        if self.size > MANY_TERMS:
            pilot = find_maximum(self.of(thinned(self.data, MANY_TERMS // 5)))
            if pilot.reason == "exists":
                return pilot.peaks[:1] if self.is_concave else np.vstack((pilot.peaks, self.starts()[:1]))
        return self.starts()

    def reason_at(self, point: Floats, is_level: bool) -> Reason:
        """Where a run has put the mass of life tells which boundary it was running to."""
        if not is_level:
            return "not_converged"
        life, x = self.life.susceptible, self.coordinates.values(point)
        times = np.unique(np.concatenate([column for terms in self.terms for column in (terms.times, terms.ends)]))
        below, above = (tail(x, times)[0] for tail in (life.log_cdf, life.log_survival))
        if below[-1] < np.log(1e-4):
            return "failures_too_late" if self.data.failures else "no_failures"
        if above[0] < np.log(1e-4):
            return "failures_too_early"
        if any(function.role == "spread" for function in life.parameters.values()):
            if np.ptp(below - above) < 1e-4:
                return "unbounded_spread"
            if np.count_nonzero(np.minimum(below, above) > np.log(1e-5)) <= 1:
                return "no_spread"
        return "no_information"

    @cached_property
    def _selections(self) -> tuple[list[Selection], float]:
        """Each kind of term, and the sum of the log widths of the narrow intervals that count as exact failures."""
        (starts, ends, left, right), weights = self.ages, self.rows.counts
        exact, times, log_widths = starts == ends, starts, 0.0
        bounded = ends < np.inf
        if (
            np.count_nonzero(bounded) > np.count_nonzero(exact)
            and (narrow := ~exact & self.life.is_narrow(starts, ends)).any()
        ):
            exact, times = exact | narrow, np.where(narrow, 0.5 * (starts + ends), starts)
            log_widths = float(np.sum(weights * np.log(np.where(narrow, ends - starts, 1.0))))
        found, censored = [Selection("exact", exact, times, times, weights)], ~exact
        if self.is_truncated:
            pairs = (starts, left), (ends, right), (weights, -weights), (censored, np.ones_like(censored))
            starts, ends, weights, censored = (np.concatenate(pair, axis=-1) for pair in pairs)
            bounded = ends < np.inf
        begun, bounded = censored & (starts > self.life.start), censored & bounded
        found.append(Selection("right", begun & ~bounded, starts, starts, weights))
        found.append(Selection("left", bounded & ~begun, ends, ends, weights))
        found.append(Selection("interval", begun & bounded, starts, ends, weights))
        return found, log_widths


def blocks(columns: list[Floats], members: Members, width: int) -> list[list[Floats]]:
    """The columns of some terms, for these members of a batch, in blocks that have `width` values for each term."""
    if not isinstance(members, slice):
        columns = [column[members] if column.ndim > 1 else column for column in columns]
    size, step = columns[0].shape[-1], max(_BLOCK // width, 512)
    if size <= step:
        return [columns]
    return [[column[..., first : first + step] for column in columns] for first in range(0, size, step)]


def gathered(kind: Censoring, chosen: Flags, times: Floats, ends: Floats, weights: Floats, merge: bool) -> list[Terms]:
    if chosen.ndim > 1:
        return _gathered_in_each_sample(kind, chosen & (weights != 0), times, ends, weights)
    if not (count := np.count_nonzero(chosen)):
        return []
    if not merge and chosen[run := slice(first := int(chosen.argmax()), first + count)].all():  # No copy is needed.
        return [Terms(kind, times[run], (ends if kind == "interval" else times)[run], weights[..., run])]
    rows = firsts = np.flatnonzero(chosen)
    if merge:
        rows = rows[np.lexsort((ends[rows], times[rows]) if kind == "interval" else (times[rows],))]
        runs = run_starts(times[rows], ends[rows])
        firsts, weights = rows[runs], np.add.reduceat(weights.take(rows, axis=-1), runs, axis=-1)
    else:
        weights = weights.take(rows, axis=-1)
    own = times[firsts]
    return [Terms(kind, own, ends[firsts] if kind == "interval" else own, weights)]


def _gathered_in_each_sample(
    kind: Censoring, chosen: Flags, times: Floats, ends: Floats, weights: Floats
) -> list[Terms]:
    """The chosen terms move to the front of each sample. A copy of one of them, with no weight, fills the gaps."""
    if not chosen.any():
        return []
    spare = np.unravel_index(chosen.argmax(), chosen.shape)
    columns = [np.where(chosen, times, times[spare]), np.where(chosen, ends, ends[spare]), weights * chosen]
    if (width := chosen.sum(axis=1).max()) < chosen.shape[1]:
        front = np.argsort(~chosen, axis=1, kind="stable")[:, :width]
        columns = [np.take_along_axis(column, front, axis=1) for column in columns]
    return [Terms(kind, *columns)]
