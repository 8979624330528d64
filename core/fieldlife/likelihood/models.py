"""The likelihood of each kind of model that a fit can name, with its starts and its boundaries."""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from fieldlife.arrays import Flags, Floats
from fieldlife.data.observations import Observations
from fieldlife.data.samples import Samples, condensed
from fieldlife.distributions.field import FieldModel
from fieldlife.distributions.location_scale import LocationScale, LogTime
from fieldlife.distributions.mixture import Mixture
from fieldlife.distributions.model import Model
from fieldlife.likelihood import mixtures
from fieldlife.likelihood.field import FieldTerms
from fieldlife.likelihood.gamma import GammaLikelihood
from fieldlife.likelihood.interface import EVERYONE, Boundary, Evaluation, LogLikelihood, NewtonRun, Reason
from fieldlife.likelihood.location_scale import LocationScaleLikelihood
from fieldlife.likelihood.maximum import Maximum, find_maximum
from fieldlife.likelihood.newton import maximise
from fieldlife.likelihood.starts import log_time_for
from fieldlife.likelihood.table import TableLikelihood
from fieldlife.likelihood.threshold import since_threshold, with_threshold
from fieldlife.likelihood.written_out import mixture_terms
from fieldlife.roots import Members

# Where the search sets out in the coordinates that field conditions add. The others start at 0.
FIELD_STARTS = {"lot_variance": 0.03, "unsold_share": 0.5, "late_share": 0.3}
_MANY_ROWS, _PILOT_BINS = 2000, 200
# So far below the best peak of the condensed rows, nothing is within any likelihood region of the whole.
_FAR_BELOW = 50.0


def likelihood_of(data: Observations, model: Model, log_time: LogTime | None = None) -> TableLikelihood:
    """Shipments repeat the same few ranges of age, so their rows are merged unless the model tells them apart."""
    repeats = data.shipping is not None and not data.right_truncated
    # A gamma's tails cost more than sorting the rows does.
    rows = data.distinct() if repeats or model.distribution == "gamma" else data.occupied()
    if model.threshold:
        plain = likelihood_of(since_threshold(rows, model), model.without_threshold(), log_time)
        return with_threshold(plain, rows, model)
    log_time = log_time or log_time_for(rows, model)
    return likelihood_on(rows if model.field is None else data, model, log_time)


def likelihood_on(rows: Observations | Samples, model: Model, log_time: LogTime) -> TableLikelihood:
    if model.has_fast_path:
        return LocationScaleLikelihood(model.life(log_time), rows)
    if model.field is None and model.population != "mixture":
        return GammaLikelihood(model.life(log_time), rows)
    return (ModelLikelihood if model.field is None else FieldLikelihood)(model.life(log_time), rows, model, log_time)


def log_time_of(likelihood: LogLikelihood) -> LogTime:
    """What `likelihood_on` needs to give a likelihood in the same coordinates."""
    if isinstance(likelihood, LocationScaleLikelihood):
        return likelihood.location_scale.log_time
    if isinstance(likelihood, GammaLikelihood):
        return likelihood.gamma.log_time
    assert isinstance(likelihood, ModelLikelihood)
    return likelihood.log_time


@dataclass(frozen=True, eq=False)
class ModelLikelihood(TableLikelihood):
    """A model with no fast path. With `guesses` the caller has its own starts, and its own simpler models to beat."""

    model: Model
    log_time: LogTime

    @property
    def mixture(self) -> Mixture | None:
        life = self.life.susceptible
        return life if isinstance(life, Mixture) else None

    def starts(self) -> Floats:
        if self.guesses is not None:
            return self.guesses
        assert self.mixture is not None
        splits = mixtures.starts(self.mixture, self.data)
        if not self._can_spike or self._standard_terms is None:
            return splits
        single = self._simpler(self.model.part("early"))
        if single.reason != "exists":
            return splits
        return np.vstack((splits, mixtures.inner_starts(self.mixture, self.data, single.point)))

    def first_starts(self) -> Floats:
        """Many exact times start from the best peaks of their condensed rows."""
        if self.guesses is not None or self._pilot is None:
            return super().first_starts()
        runs = self._pilot.runs
        if self._pilot.reason != "exists" or runs is None:
            return super().first_starts()
        return runs.take(runs.converged & (runs.values > runs.values[0] - _FAR_BELOW)).distinct_points()

    @cached_property
    def _pilot(self) -> Maximum | None:
        if len(self.data) <= _MANY_ROWS or self.is_truncated or not self._can_spike:
            return None
        rows = condensed(self.data, _PILOT_BINS)
        return find_maximum(self.of(rows)) if 2 * len(rows) < len(self.data) else None

    def _simpler(self, model: Model) -> Maximum:
        key = model.population, tuple(model.fixed.items())
        if key not in self._simpler_maxima:
            self._simpler_maxima[key] = find_maximum(self._likelihood_of(model))
        return self._simpler_maxima[key]

    def _likelihood_of(self, simpler: Model) -> TableLikelihood:
        shares_scale = self._standard_terms is not None and simpler.population == "all"
        return likelihood_of(self.data, simpler, self.log_time if shares_scale else None)

    @cached_property
    def _simpler_maxima(self) -> dict[object, Maximum]:
        return {}

    @cached_property
    def _standard_terms(self) -> LocationScaleLikelihood | None:
        """One part's likelihood, if there are exact times and both parts have its terms."""
        if self.mixture is None or self.life is not self.mixture or not self._can_spike:
            return None
        early, late = self.mixture.parts.values()
        alike = isinstance(early, LocationScale) and isinstance(late, LocationScale) and early.log_time == late.log_time
        return LocationScaleLikelihood(early, self.rows) if alike else None

    @cached_property
    def _failures(self) -> Observations:
        return self.data.select(self.data.failed).distinct()

    def at(self, points: Floats, members: Members = EVERYONE) -> Evaluation:
        here = self._at(points, members)
        if self._can_spike and self.mixture is not None:
            ends = self._failure_ends
            here.error[mixtures.is_spike(self.mixture, self.coordinates.columns(points), ends)] = np.nan
        return here

    def _at(self, points: Floats, members: Members) -> Evaluation:
        if (part := self._standard_terms) is None:
            return super().at(points, members)
        here = self._by_formula(partial(mixture_terms, part.location_scale), part.standard_terms, points, members)
        jacobian = part.log_jacobian
        return here._replace(value=here.value + (jacobian[members] if np.ndim(jacobian) else jacobian))

    @cached_property
    def _failure_ends(self) -> Floats | None:
        return np.unique(self.data.upper[self.data.failed]) if isinstance(self.rows, Observations) else None

    @cached_property
    def _can_spike(self) -> bool:
        return any(terms.censoring == "exact" for terms in self.terms)

    def is_regular(self, runs: NewtonRun) -> Flags:
        if self.mixture is None or not self._can_spike:
            return super().is_regular(runs)
        x = self.coordinates.values(runs.points)
        return runs.finished & ~mixtures.is_spurious(self.mixture, x, self._failures)

    def labelled(self, runs: NewtonRun) -> NewtonRun:
        return runs if self.mixture is None else mixtures.early_first(self.mixture, self.coordinates, runs)

    def proven_boundary(self) -> Boundary | None:
        if not self.data.failures and self.coordinates.free.any():
            return Boundary("no_failures", 0.0)
        if self.coordinates.is_free("log_fraction") and (self.data.right_truncation < np.inf).all():
            return Boundary("no_information", np.nan)
        if self.mixture is not None and self._can_spike and mixtures.has_too_few_failures(self.mixture, self._failures):
            return Boundary("unbounded_likelihood", np.inf)
        return None

    def boundaries(self) -> list[Boundary]:
        """A mixture becomes one population, or a limited one as its late part recedes."""
        if self.mixture is None or self.guesses is not None:
            return []
        pilot = self._pilot
        if pilot and pilot.reason == "exists" and all(b.value < pilot.value - _FAR_BELOW for b in pilot.boundaries):
            return []
        found, exceptions = [], dict.fromkeys(("quantile", "reliability", "hazard", "other"), 0) | {"mean_life": 1}
        for reason, simpler in self.model.within_mixture():
            if reason == "one_population" or not self.data.right_truncated:
                value = self._simpler(simpler).log_likelihood - self.constant
                lost = ("early_", "late_", "fraction") if reason == "one_population" else ("late_",)
                found += [Boundary(reason, value, exceptions, lost)] * bool(np.isfinite(value))  # type: ignore[arg-type]
        return found

    def reason_at(self, point: Floats, is_level: bool) -> Reason:
        if self.mixture is None:
            return super().reason_at(point, is_level)
        return "no_information" if is_level else "not_converged"


@dataclass(frozen=True, eq=False)
class FieldLikelihood(ModelLikelihood):
    """Shipments with a lag, a delay, a warranty, changes of design or varying lots."""

    @cached_property
    def field_terms(self) -> FieldTerms:
        assert isinstance(self.life, FieldModel)
        return FieldTerms(self.data, self.life)

    @property
    def size(self) -> int:
        return self.field_terms.size

    @property
    def constant(self) -> float:
        return 0.0

    def _at(self, points: Floats, members: Members) -> Evaluation:
        return self.field_terms.at(points)

    @cached_property
    def in_service(self) -> Observations:
        """The survivors count by the ages in service that their records vouch for. The returns stay as they are."""
        data, lots, field = self.data, self.field_terms.lots, self.field_terms.model.field
        if lots.returns_only:
            return data.occupied()
        shares = np.convolve(field.sales_lag or (1.0,), field.reporting_delay or (1.0,))
        ages = np.clip(lots.ages[:, None] - field.period * np.arange(shares.size), 0.0, field.warranty).ravel()
        returns = np.flatnonzero(data.failed)
        rows = np.concatenate((returns, np.full(ages.size, len(data) - 1)))
        counts = np.concatenate((data.counts[returns], np.outer(lots.survivors, shares).ravel()))
        return replace(data.select(rows, counts), lower=np.concatenate((data.lower[returns], ages))).occupied()

    def starts(self) -> Floats:
        if self.guesses is not None:
            return self.guesses
        plain = likelihood_of(self.in_service, replace(self.model, field=None), self.log_time)
        added = {name: FIELD_STARTS.get(name, 0.0) for name in self.coordinates.index}
        return self.coordinates.points(added | plain.coordinates.columns(plain.starts()))

    def first_starts(self) -> Floats:
        return self.starts()

    def boundaries(self) -> list[Boundary]:
        """Without quantities, a power law as the scale grows. A Weibull with a vast scale is one."""
        model, is_free = self.model, self.coordinates.is_free
        free_gamma = is_free("log_mean") and is_free("log_shape")
        if not (self.data.right_truncated and (is_free("alpha") or free_gamma)) or model.distribution == "pareto":
            return super().boundaries()
        if is_free("beta") or free_gamma:
            model = replace(
                model, distribution="smallest_extreme_value" if model.may_be_negative else "weibull", fixed={}
            )
        power_law = likelihood_of(self.data, model, self.log_time)
        held = np.arange(len(power_law.coordinates)) == power_law.coordinates.index["alpha"]
        far = float(-power_law.life.susceptible.family.quantile(1e-40))  # type: ignore[attr-defined]
        start, free = np.where(held, far, power_law.starts()[:1]), power_law.coordinates.free & ~held
        run = maximise(power_law.at, start, power_law.coordinates, free=free)
        return [Boundary("failures_too_late", float(run.values[0]))]

    def reason_at(self, point: Floats, is_level: bool) -> Reason:
        lots = self.field_terms.lots
        if is_level and not np.bincount(lots.designs, lots.returned).all():
            return "no_information" if lots.returns_only else "no_failures"
        return super().reason_at(point, is_level)
