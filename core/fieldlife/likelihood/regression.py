"""The log-likelihood of a table with covariates, under any life.

A row's term rests on the slopes only through their effect, `slopes . x`. So it is differentiated in that one variable,
and the chain rule brings in the regressors `x`.

For one location-scale life the derivatives are written out. On standardised time `y`, `Z = beta y - alpha . x`, where
`alpha` is the coefficients over sigma and `beta = 1 / sigma`. So `z = point . u` for `u = (-x, y)`, and a term `g(z)`
has the gradient `g' u` and the Hessian `g'' u u'`. Without truncation the sum is concave (Burridge, 1981).
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from fieldlife.arrays import EPSILON, Flags, Floats, Indices, Numbers
from fieldlife.data.design import Design
from fieldlife.data.observations import Observations
from fieldlife.data.samples import Ages, Samples, even_marks
from fieldlife.derivatives import Dual
from fieldlife.distributions.accelerated import Accelerated
from fieldlife.distributions.coordinates import Coordinates, Point
from fieldlife.distributions.families import EXTREME_VALUE, Family
from fieldlife.distributions.life_model import LifeModel
from fieldlife.distributions.location_scale import LocationScale
from fieldlife.distributions.model import DISTRIBUTIONS, Model
from fieldlife.distributions.time_scales import JUST_AFTER_ZERO
from fieldlife.likelihood import mixtures
from fieldlife.likelihood.interface import EVERYONE, Evaluation, NewtonRun, Reason
from fieldlife.likelihood.location_scale import interval_terms, term_curve
from fieldlife.likelihood.maximum import MANY_TERMS
from fieldlife.likelihood.models import ModelLikelihood, likelihood_on
from fieldlife.likelihood.newton import maximise
from fieldlife.likelihood.starts import log_time_for
from fieldlife.likelihood.table import Censoring, Selection, TableLikelihood, Terms, gathered
from fieldlife.likelihood.threshold import since_threshold
from fieldlife.roots import Members

# Terms are taken in blocks of about this many values, which stay in the processor's cache.
_BLOCK = 49_152
_PILOT_ROWS = 4000


class StandardTerms(NamedTuple):
    """Terms of one kind, on standardised time."""

    censoring: Censoring
    vectors: Floats
    """`(-x, y)`, with a column for each term."""
    ends: Floats
    """The `y` at the ends of intervals. Other kinds repeat their own."""
    weights: Floats


@dataclass(frozen=True, eq=False)
class RegressionLikelihood(ModelLikelihood):
    """`life` is that of a unit whose standardised regressors are all 0."""

    regressors: Floats
    """A row for each coefficient, the intercept's first, and a column for each of `rows`."""
    offsets: Floats
    """What the known coefficients add to the location of each row."""
    held: Mapping[int, float] = field(default_factory=dict)
    """The slopes that the data cannot determine, and where they are held."""

    @classmethod
    def on(cls, design: Design, model: Model) -> "RegressionLikelihood":
        """It leaves out any threshold, and counts ages from a known one."""
        rows, model = since_threshold(design.data.pooled(), model), model.without_threshold()
        log_time = log_time_for(rows, model)
        return cls(model.life(log_time), rows, model, log_time, design.matrix, design.offsets)

    @cached_property
    def accelerated(self) -> Accelerated:
        return Accelerated(self.life, len(self.regressors), self.log_time, self.held)

    @property
    def coordinates(self) -> Coordinates:
        return self.accelerated.coordinates

    @property
    def has_spread(self) -> bool:
        return any(function.role == "spread" for function in self.life.parameters.values())

    @property
    def is_written_out(self) -> bool:
        return isinstance(self.life, LocationScale)

    @property
    def is_concave(self) -> bool:
        return self.is_written_out and not self.is_truncated

    @cached_property
    def constant(self) -> float:
        """Where the derivatives are written out, each density lacks its factor `dy / dt`."""
        if not (self.is_written_out and self.exact_failures):
            return super().constant
        (_, times, _, weights), life = self.terms[0], self._location_scale
        slopes = life.log_time.log_slope(self.standard_terms[0].ends + self._standard_offsets(self._term_rows[0]))
        slopes = slopes if life.transform.is_identity else slopes + life.transform.log_slope(times)
        return super().constant + float(slopes @ weights)

    def under(self, life: LifeModel, rows: Observations | Samples) -> "RegressionLikelihood":
        return replace(self, life=life, rows=rows)

    def of_rows(self, rows: Flags | Indices) -> Self:
        return replace(
            self, rows=self.data.select(rows), regressors=self.regressors[:, rows], offsets=self.offsets[rows]
        )

    def at_rows(self, point: Floats) -> Point:
        """The point of `life` for each row."""
        return self.accelerated.at_rows(point, self.regressors, self.offsets)

    def _gathered(self, selection: Selection) -> list[Terms]:
        return gathered(*selection, merge=False)

    @cached_property
    def _term_rows(self) -> list[Indices]:
        """The row that each term comes from."""
        rows = [np.flatnonzero(selection.chosen) for selection in self._selections[0]]
        return [own % len(self.data) if self.is_truncated else own for own in rows if own.size]

    @cached_property
    def _location_scale(self) -> LocationScale:
        """The life itself; or for any other, one with a free spread on the same scale of time."""
        if isinstance(self.life, LocationScale):
            return self.life
        family = DISTRIBUTIONS[self.model.distribution].standard or EXTREME_VALUE
        return LocationScale(family, self.log_time, transform=self.model.transform)

    @cached_property
    def standard_terms(self) -> list[StandardTerms]:
        life, found = self._location_scale, []
        for (censoring, times, ends, weights), rows in zip(self.terms, self._term_rows, strict=True):
            vectors = np.empty((len(self.regressors) + 1, rows.size))
            np.negative(self.regressors.take(rows, axis=1), out=vectors[:-1])
            offsets, times = self._standard_offsets(rows), life.transform(times)
            vectors[-1] = life.log_time(life.density_times(times) if censoring == "exact" else times) - offsets
            last = life.y(ends) - offsets if censoring == "interval" else vectors[-1]
            found.append(StandardTerms(censoring, vectors, last, weights))
        return found

    def _standard_offsets(self, rows: Indices) -> Numbers:
        return self.offsets[rows] / self._location_scale.log_time.unit if self.offsets.any() else 0.0

    @cached_property
    def exact_failures(self) -> float:
        return sum(float(terms.weights.sum()) for terms in self.terms if terms.censoring == "exact")

    def _at(self, points: Floats, members: Members = EVERYONE) -> Evaluation:
        count, size = points.shape
        total = Evaluation(np.zeros(count), np.zeros((count, size)), np.zeros((count, size, size)), np.zeros(count))
        if self.is_written_out:
            self._add_written_out(total, points)
        else:
            step = max(_BLOCK // (count * len(self.life.coordinates) ** 2), 128)
            for (censoring, *columns), rows in zip(self.terms, self._term_rows, strict=True):
                for part in (slice(first, first + step) for first in range(0, rows.size, step)):
                    self._add_by_dual_numbers(total, points, Terms(censoring, *(c[part] for c in columns)), rows[part])
        total.error[:] *= 16 * EPSILON
        return total

    def _add_written_out(self, total: Evaluation, points: Floats) -> None:
        step = max(_BLOCK // points.size, 128)
        for censoring, vectors, ends, weights in self.standard_terms:
            add = _add_intervals if censoring == "interval" else _add_terms
            for part in (slice(first, first + step) for first in range(0, weights.size, step)):
                block = StandardTerms(censoring, vectors[:, part], ends[part], weights[part])
                add(total, self._location_scale.family, points, block)
        if exact := self.exact_failures:  # Each density has the factor `beta`.
            beta = points[:, -1]
            total.value[:] += exact * np.log(beta)
            total.gradient[:, -1] += exact / beta
            total.hessian[:, -1, -1] -= exact / beta**2

    def _add_by_dual_numbers(self, total: Evaluation, points: Floats, terms: Terms, rows: Indices) -> None:
        """The dual variables are the life's own coordinates, and last the effect."""
        regressors, names = self.regressors[1:, rows], self.life.coordinates.index
        own, slopes = np.array([self.coordinates.index[name] for name in names]), slice(1, len(self.regressors))
        units = np.eye(own.size + 1)[:, :, None, None]
        central = {name: Dual(points[:, own[index], None], units[index]) for name, index in names.items()}
        x = self.accelerated.moved(central, Dual(points[:, slopes] @ regressors, units[-1]), self.offsets[rows])
        logs = self.log_probabilities(x, terms.censoring, terms.times, terms.ends).linear(lambda a: a * terms.weights)
        total.value[:] += logs.value.sum(axis=-1)
        total.error[:] += np.abs(logs.value).sum(axis=-1)
        total.gradient[:, own] += logs.gradient[:-1].sum(axis=-1).T
        total.gradient[:, slopes] += logs.gradient[-1] @ regressors.T
        mixed = (logs.hessian[-1, :-1] @ regressors.T).swapaxes(0, 1)
        total.hessian[:, own[:, None], own] += logs.hessian[:-1, :-1].sum(axis=-1).T
        total.hessian[:, own, slopes] += mixed
        total.hessian[:, slopes, own] += mixed.mT
        total.hessian[:, slopes, slopes] += (logs.hessian[-1, -1][:, None] * regressors) @ regressors.T

    def starts(self) -> Floats:
        """Under truncation there may be several peaks, so also narrow and wide lives, early and late."""
        if not self.is_written_out:
            return self._starts_by_slopes if self.guesses is None else self.guesses
        start = self._least_squares() if self.guesses is None else self.guesses[0]
        if self.is_concave:
            return start[None]
        free, later = self.coordinates.free, np.eye(start.size)[0]
        others = [start * factor for factor in (0.35, 3.0) if free[-1]]
        others += [start + shift * later for shift in (2.0, 8.0) if self.rows.right_truncated]
        others += [0.35 ** free[-1] * start - shift * later for shift in (2.0, 5.0) if self.rows.left_truncated]
        return np.where(free, np.array([start, *others]), start)

    def first_starts(self) -> Floats:
        """A large table starts from the peak of a sample of its rows."""
        if (size := len(self.data)) > MANY_TERMS // 2 and self.guesses is None:
            pilot = self.of_rows((even_marks(_PILOT_ROWS) * size).astype(np.intp))
            if pilot.data.failures >= 10 * len(self.regressors):
                steps = 20 if self.is_written_out else 60
                runs = maximise(pilot.at, pilot.starts(), self.coordinates, tolerance=1e-3, steps=steps)
                if runs.converged[best := runs.values.argmax()] and runs.covariances[best].max() < 1:
                    return np.asarray(runs.points[best, None])
        return self.starts()

    @cached_property
    def _starts_by_slopes(self) -> Floats:
        """The slopes are a location-scale life's. With their effect taken out of the ages, a plain fit's starts serve.

        Survivors may be of a second population, so there the slopes of the failures alone are tried too. In a mixture,
        what looks like an effect may be the two parts, so slopes of 0 are as well.
        """
        simple, found = replace(self, life=self._location_scale, held=dict.fromkeys(self.held, 0.0)), []
        is_divided = self.model.population != "all" and 0 < self.data.failures < self.data.units
        tried = [np.zeros(len(self.regressors) - 1)] * (self.mixture is not None)
        for own in (simple, simple.of_rows(self.data.failed)) if is_divided else (simple,):
            point = maximise(own.at, own.starts()[:1], own.coordinates, tolerance=1e-2, steps=20).points[0]
            tried.append(point[1:-1] / point[-1])
        for slopes in tried:
            plain = likelihood_on(self._levelled(slopes), self.model.without_terms(), self.log_time)
            x = plain.coordinates.columns(plain.starts())
            scale = x["beta"] if self.accelerated.in_sigmas else np.array(1.0)
            x |= {name: slope * scale for name, slope in zip(self.accelerated.names[1:], slopes, strict=True)}
            found.append(self.coordinates.points(x))
        return np.vstack(found)

    def _levelled(self, slopes: Floats) -> Observations:
        """The rows as they would be with no effect of the terms, whose slopes are in the unit of `log_time`."""
        shifts, transform = self.log_time.unit * slopes @ self.regressors[1:] + self.offsets, self.model.transform
        if self.life.plain_time:
            ages = (np.where(end > 0, np.maximum(end - shifts, JUST_AFTER_ZERO), 0.0) for end in self.ages)
        else:
            factors = np.exp(-np.clip(shifts, -200.0, 200.0))
            ages = (transform.inverse(transform(end) * factors) * (end > 0) for end in self.ages)
        return Ages._make(ages).table(self.data.counts)

    # A mixture's guards judge the ages with the effect of the terms taken out, and so cannot use the table's own.
    _pilot = _failure_ends = _standard_terms = None

    def _likelihood_of(self, simpler: Model) -> TableLikelihood:
        log_time = log_time_for(self.data, simpler)
        held = dict.fromkeys(self.held, 0.0)
        return replace(self, life=simpler.life(log_time), model=simpler, log_time=log_time, held=held, guesses=None)

    def is_regular(self, runs: NewtonRun) -> Flags:
        if self.mixture is None or not self._can_spike:
            return np.ones(len(runs.points), dtype=bool)
        failures, spurious = self.of_rows(self.data.failed), []
        for point in runs.points:
            levelled = failures._levelled(point[1 : len(self.regressors)]).distinct()
            spurious.append(mixtures.is_spurious(self.mixture, self.coordinates.values(point), levelled)[0])
        return np.asarray(runs.finished & ~np.array(spurious))

    def reason_at(self, point: Floats, is_level: bool) -> Reason:
        if self.coordinates.columns(point).get("beta", 0.0) > 1e6:
            return "no_spread"
        return "no_information" if is_level else "not_converged"

    def _least_squares(self) -> Floats:
        """Slopes from every row's time as if it were a failure; the intercept then expects the failures seen.

        A survivor's time understates its life, so the slopes are too flat, which is the safe side to start from.
        """
        _, vectors, ends, counts = zip(*self.standard_terms, strict=True)
        x, y, weights = -np.hstack(vectors)[:-1], np.maximum(np.concatenate(ends), -8.0), np.concatenate(counts)
        if self.is_truncated:  # Windows are no times of failure.
            x, y, weights = x[:, weights > 0], y[weights > 0], weights[weights > 0]
        if self.held:
            x[list(self.held)] = 0.0
        products = x @ x.T
        products.flat[:: len(x) + 1] += 1e-3
        slopes = np.linalg.solve(products, x @ y)
        residuals = y - slopes @ x
        beta = 1.0
        if self.coordinates.is_free("beta"):
            beta = 1 / max(np.sqrt(residuals @ residuals / y.size), residuals.max() / 4, 0.05)
        exposure = weights @ np.exp(np.minimum(beta * residuals, 500.0))
        start = np.append(beta * slopes, beta)
        start[0] -= self._location_scale.family.at_hazard(
            min(max(max(self.data.failures, 0.5) / exposure, 1e-100), 20.0)
        )
        for index, value in self.held.items():
            start[index] = value
        return start


def _add_terms(total: Evaluation, family: Family, points: Floats, block: StandardTerms) -> None:
    censoring, vectors, _, weights = block
    value, slope, curvature = term_curve(family, censoring)(points @ vectors)
    total.value[:] += value @ weights
    total.error[:] += np.abs(value @ np.abs(weights))
    total.gradient[:] += (slope * weights) @ vectors.T
    total.hessian[:] += ((curvature * weights)[:, None] * vectors) @ vectors.T


def _add_intervals(total: Evaluation, family: Family, points: Floats, block: StandardTerms) -> None:
    _, vectors, ends, weights = block
    minus_x, y, beta = vectors[:-1], vectors[-1], points[:, -1:]
    shift = points[:, :-1] @ minus_x
    terms = interval_terms(family, beta * y + shift, beta * ends + shift, y, ends)
    total.value[:] += terms.value @ weights
    total.error[:] += np.abs(terms.size @ np.abs(weights))
    total.gradient[:, :-1] += (terms.slope * weights) @ minus_x.T
    total.gradient[:, -1] += terms.slope_y @ weights
    mixed = (terms.curvature_y * weights) @ minus_x.T
    total.hessian[:, :-1, :-1] += ((terms.curvature * weights)[:, None] * minus_x) @ minus_x.T
    total.hessian[:, :-1, -1] += mixed
    total.hessian[:, -1, :-1] += mixed
    total.hessian[:, -1, -1] += terms.curvature_yy @ weights
