"""The search among models of life, lots and reporting, for `auto` and for the rivals of a named model.

The model is one more nuisance parameter. Each parameter adds 1 to a model's deviance, and a count is allowed if
some model holds it within the chi-square cut of the best. Expected counts are averaged with Akaike's weights.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple, get_args

import numpy as np

from fieldlife.arrays import Floats, Numbers
from fieldlife.data.observations import Observations
from fieldlife.data.shipments import impossible_returns
from fieldlife.distributions.field import Field, wait_length
from fieldlife.distributions.model import DistributionName, Model, Population
from fieldlife.estimation.solution import Level
from fieldlife.likelihood import mixtures
from fieldlife.likelihood.maximum import Region, find_maximum
from fieldlife.likelihood.models import FIELD_STARTS, ModelLikelihood, likelihood_of
from fieldlife.likelihood.starts import log_time_for
from fieldlife.returns.candidates import Candidate, Choice, admitted_among
from fieldlife.returns.designs import likeliest_changes, with_changes
from fieldlife.returns.outlook import Outlook, Predictor, prediction_fall

# Other conditions are not tried for a model that is this far behind the best in Akaike's criterion.
_OUT_OF_REACH = 12.0
# A lag or a delay is estimated over ten periods, which is too short a span if the data have more than this many.
_MOST_PERIODS = 120
# A lag multiplies the work by ten, which is too slow for daily shipments.
_MOST_AGES = 200
_MOST_STEPS = 40
# The search tries only some combinations, and none of them is quite true. The cut in deviance is wider by this much.
_SEARCH_ALLOWANCE = 1.0


class Open(NamedTuple):
    """What the request leaves to the search."""

    populations: tuple[Population, ...]
    lots: bool = False
    changes: bool = False
    sales_lag: bool = False
    reporting_delay: bool = False
    warranty: float = np.inf
    """An age at which the records may stop."""


def identifiable_populations(data: Observations) -> tuple[Population, ...]:
    """Returns alone cannot tell a limited population from a whole one."""
    return ("all", "mixture") if data.right_truncated else get_args(Population)


class Search:
    def __init__(self, data: Observations, told: Field, left_open: Open) -> None:
        assert data.shipping is not None
        self.data, self.shipping, self.told = data, data.shipping, told
        ages = np.array([cohort.age for cohort in self.shipping.cohorts])
        periods, lots = ages.max() / told.period, 0 if data.right_truncated else int(np.count_nonzero(ages))
        self.open = left_open._replace(
            lots=left_open.lots and lots >= 3,
            changes=left_open.changes and lots >= 4,
            sales_lag=left_open.sales_lag and 6 <= periods <= _MOST_PERIODS and np.unique(ages).size <= _MOST_AGES,
            reporting_delay=left_open.reporting_delay and np.unique(ages).size >= 3 and 3 <= periods <= _MOST_PERIODS,
            warranty=left_open.warranty if ages.max() > left_open.warranty * (1 + 1e-9) else np.inf,
        )
        # While few have failed, a loglogistic is a Weibull.
        self.distributions: list[DistributionName] = ["weibull", "lognormal"]
        if data.failures > 0.05 * data.units:
            self.distributions.append("loglogistic")
        self.log_time = log_time_for(data.occupied(), Model("weibull", {}))
        self.tried: dict[Choice, Candidate | None] = {}

    def run(self) -> "Search":
        """Change the conditions or the life of each leading model, until neither improves it."""
        stopped = replace(self.told, warranty=min(self.told.warranty, self.open.warranty))
        self._try_lives(
            stopped if self._is_possible(stopped) else self.told, mixed=self.open.populations == ("mixture",)
        )
        settled: set[Candidate] = set()
        while (leader := next((one for one in self._leaders if one not in settled), None)) is not None:
            self._try_neighbours(leader)
            if leader in self._leaders:
                settled.add(leader)
                self._try_lives(leader.choice.field, mixed="mixture" in self.open.populations)
        return self

    def rivals(self) -> "Search":
        """For a model that was named: the lives under the told conditions, and the best of them with a change."""
        self._try_lives(self.told, mixed=True)
        if (best := self.best) is not None:
            self._try_neighbours(best)
        return self

    @property
    def _leaders(self) -> list[Candidate]:
        """The best model, and the best with set shapes.

        To one population, old lots that wear out look like an earlier design. Once it has taken that change, a
        mixture adds little, so the mixture has a search of its own.
        """
        admitted = self.admitted
        near = [one for one in admitted if one.charged(2) < admitted[0].charged(2) + _OUT_OF_REACH]
        return admitted[:1] + [one for one in near if one.choice.set_shapes][:1]

    @property
    def admitted(self) -> list[Candidate]:
        return admitted_among([one for one in self.tried.values() if one is not None])

    @property
    def best(self) -> Candidate | None:
        return next(iter(self.admitted), None)

    def in_play(self, level: Level) -> tuple[list[Candidate], Outlook]:
        """The models that allow any count at all, the best first, and the outlook that they give together."""
        admitted = self.admitted
        # The full surcharges would shut out a true model that few returns cannot prove, and the lenient ones would
        # let a lucky fit shut out the rest. So each model is judged by the charges that leave it less far behind.
        charges = np.array([(one.charged(1), one.charged(1, lenient=True)) for one in admitted])
        candidates, predictors = [], []
        for one, behind in zip(admitted, (charges - charges.min(axis=0)).min(axis=1), strict=True):
            fall = prediction_fall(one.maximum, level) - 0.5 * (behind - _SEARCH_ALLOWANCE)
            if one is admitted[0] or (fall > 0.05 and not self._adds_nothing(one)):
                candidates.append(one)
                predictors.append(self.predictor(one, level, max(fall, 0.05)))
        weights = np.exp([-0.5 * (one.charged(2) - admitted[0].charged(2)) for one in candidates])
        return candidates, Outlook(
            [replace(p, weight=w) for p, w in zip(predictors, weights / weights.sum(), strict=True)]
        )

    def predictor(self, candidate: Candidate, level: Level, fall: float) -> Predictor:
        maximum = candidate.maximum
        if maximum.reason == "exists":  # The region's parts on a bound are the simpler models, which are in play too.
            reached = tuple(boundary for boundary in maximum.boundaries if boundary.value > maximum.value - fall)
            region = Region(maximum.likelihood, maximum.value, fall, maximum.point[None], reached)
            return Predictor(self.data, maximum.likelihood, maximum.point, region, (-1, 1))  # type: ignore[arg-type]
        predictor = Predictor.of(self.data, maximum, level, fall)
        # With quantities, every point of a ridge or a plateau expects about the same counts.
        return predictor if self.data.right_truncated else replace(predictor, estimate=maximum.point)

    def _adds_nothing(self, candidate: Candidate) -> bool:
        """Whether it estimates a lag, a delay or a variation that was not told, and finds none."""
        names = ["unsold_share", "late_share"] + ["lot_variance"] * self.open.lots
        return any(candidate.columns.get(name) == 0 for name in names)

    def _try_lives(self, field: Field, *, mixed: bool) -> None:
        for population in self.open.populations:
            for distribution in self.distributions if population != "mixture" else ["weibull"] * mixed:
                self._try(Choice(distribution, population, field))  # type: ignore[arg-type]
        if {"all", "mixture"} <= set(self.open.populations):
            self._try(Choice("weibull", "mixture", field, set_shapes=True))
        if any(one.choice == Choice("weibull", "mixture", field) for one in self.admitted):
            self._try(Choice("lognormal", "mixture", field))

    def _try_neighbours(self, candidate: Candidate) -> None:
        for field in self._neighbours(candidate):
            self._try(candidate.choice._replace(field=field))

    def _neighbours(self, best: Candidate) -> Iterator[Field]:
        """Its conditions, with one of those that are open added or taken away."""
        field, told, left_open = best.choice.field, self.told, self.open
        if left_open.lots:
            yield replace(field, varying_lots=not field.varying_lots)
        if left_open.reporting_delay:
            yield replace(field, reporting_delay=None if field.reporting_delay else told.reporting_delay)
        if left_open.sales_lag:
            yield replace(field, sales_lag=None if field.sales_lag else told.sales_lag)
        if left_open.warranty < field.warranty:
            stopped = replace(field, warranty=left_open.warranty)
            yield (
                replace(stopped, sales_lag=None) if left_open.sales_lag and not self._is_possible(stopped) else stopped
            )
        elif left_open.warranty < np.inf:
            yield replace(field, warranty=told.warranty)
        if left_open.changes and field.changes:
            yield replace(field, changes=(), designs=())
        elif left_open.changes and best.maximum.reason == "exists":
            for first in likeliest_changes(self.data, best.maximum):
                yield with_changes(field, self.shipping, [first])

    def _is_possible(self, field: Field) -> bool:
        """Whether every return could be on record under these conditions."""
        if field.warranty == self.told.warranty:
            return True
        lag = field.sales_lag or (1.0,) * wait_length(None)
        returns = self.data.occupied()
        lower, upper = returns.lower[returns.failed], returns.upper[returns.failed]
        shipping = self.shipping._replace(sales_lag=lag, reporting_delay=None, warranty=field.warranty)
        return not any(flags.any() for flags, _ in impossible_returns(shipping, lower, upper, upper))

    def _try(self, choice: Choice) -> None:
        if choice in self.tried:
            return
        self.tried[choice] = None
        if not self._is_possible(choice.field):
            return
        likelihood = likelihood_of(self.data, choice.model, self.log_time)
        if isinstance(likelihood, ModelLikelihood):
            maximum = find_maximum(replace(likelihood, guesses=self._guesses(choice, likelihood)), _MOST_STEPS)
            if maximum.reason == "not_converged" and maximum.runs is not None:
                # It is creeping along a ridge. Leaving it out would narrow the limits, so it stays at what it reached.
                maximum = replace(maximum, value=float(maximum.runs.values[0]))
        else:
            maximum = find_maximum(likelihood)
        if maximum.runs is not None and np.isfinite(maximum.value):
            dates = len(self.shipping.cohorts) if self.open.changes and choice.field.changes else 1
            self.tried[choice] = Candidate(choice, maximum, dates)

    def _guesses(self, choice: Choice, likelihood: ModelLikelihood) -> Floats:
        """The best fit so far of the same life, with the conditions of the best of all; or else fresh starts."""
        admitted, coordinates = self.admitted, likelihood.coordinates
        usable = [one for one in admitted if one.maximum.reason == "exists"]
        conditions: dict[str, Numbers] = {name: FIELD_STARTS.get(name, 0.0) for name in coordinates.index}
        if usable:
            found = usable[0].columns
            conditions |= {name: found[name] for name in found if name in FIELD_STARTS or "ratio" in name}
        same = [one.columns for one in usable if one.choice._replace(field=choice.field) == choice][:1]
        fresh: Sequence[dict[str, Floats]] = []
        if choice.population == "mixture" and not same:
            assert likelihood.mixture is not None
            points = mixtures.starts(likelihood.mixture, likelihood.in_service, (0.2, 0.6))
            fresh = [likelihood.mixture.coordinates.columns(points)]
        elif not same:
            plain = likelihood_of(likelihood.in_service, replace(choice.model, field=None), self.log_time)
            fresh = [plain.coordinates.columns(plain.starts()[::3])]
        if choice.population == "limited":
            fresh = [*fresh, *(o.columns for o in usable if o.choice[:2] == (choice.distribution, "all"))][:2]
        return np.vstack([coordinates.points(conditions | columns) for columns in (*same, *fresh)])
