"""From what a forecast is told to the models that it rests on."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal, NamedTuple, get_args

import numpy as np

from fieldlife import checks
from fieldlife.arrays import Flags, Floats
from fieldlife.data.observations import Observations, Shipping, checked
from fieldlife.distributions.field import Field
from fieldlife.distributions.model import DistributionName, Model, Population, model_for
from fieldlife.errors import InputError
from fieldlife.estimation.fit import solution_for
from fieldlife.estimation.solution import Level, Solution
from fieldlife.returns.candidates import Candidate
from fieldlife.returns.designs import labelled_shipments, with_changes
from fieldlife.returns.fleet import Fleet
from fieldlife.returns.future import unseen_until
from fieldlife.returns.outlook import Outlook, Predictor
from fieldlife.returns.search import Open, Search, identifiable_populations

ForecastDistribution = Literal[DistributionName, "auto"]
Lots = Literal["alike", "varying"]
MOST_SHIPMENTS = 2000


class Basis(NamedTuple):
    """The models behind a forecast."""

    solution: Solution
    """The one that was named, or the best."""
    field: Field
    """Its conditions."""
    outlook: Outlook
    search: Search | None = None
    """Under `auto`, the search, and the candidates that are in play."""
    candidates: Sequence[Candidate] = ()

    def too_new(self, fleet: Fleet) -> Flags:
        """The shipments that can show no return yet, and have no quantity: nothing limits their size."""
        data, life = self.outlook.best.data, self.outlook.best.likelihood.life
        return (fleet.ages <= unseen_until(life, self.field)) & (data.right_truncated and fleet.warranty > life.start)


class Request(NamedTuple):
    model: Model
    """Under `auto`, the one to fall back on when no model has an estimate."""
    told: Field
    left_open: Open | None
    """None unless the distribution is `auto`."""

    def solved(self, data: Observations, level: Level) -> Basis:
        if self.left_open is not None and (search := Search(data, self.told, self.left_open).run()).best is not None:
            candidates, outlook = search.in_play(level)
            choice, maximum = candidates[0].choice, candidates[0].maximum
            return Basis(Solution(data, choice.model, maximum), choice.field, outlook, search, candidates)
        solution = solution_for(data, replace(self.model, field=None if self.told.is_plain else self.told))
        return Basis(solution, self.told, Outlook([Predictor.of(data, solution.maximum, level)]))


class Run(NamedTuple):
    """All that a forecast's counts depend on, checked. From this a later review can work them out again."""

    data: Observations
    request: Request
    level: Level
    periods: int
    warranty: float
    coming: Floats
    """The future shipments."""
    expected: float | None = None
    """The failures that it expected over all its periods, once that is known."""

    @classmethod
    def of(
        cls,
        data: Observations,
        distribution: ForecastDistribution | None,
        *,
        periods: float,
        confidence: float,
        warranty: float | None,
        future_shipments: Sequence[float] = (),
        **model: Any,
    ) -> "Run":
        """The arguments are those of `forecast`."""
        shipping, level = checked_shipping(data), prediction_level(confidence)
        horizon = checks.count(periods, "periods", least=1, most=1000)
        limit = shipping.warranty if warranty is None else checks.positive(warranty, "warranty")
        if 0 < max(cohort.age for cohort in shipping.cohorts) < 1e-6 * shipping.period:
            # Ages are taken as whole numbers of periods where rounding could explain the rest, so these would be 0.
            raise InputError(
                ("data", "period"), "Every age is under a millionth of this period. Give both in one unit."
            )
        coming = checks.counts(future_shipments, "future_shipments", None)
        if coming.size and data.right_truncated:
            raise InputError(("future_shipments",), "Returns alone give no failure rate for each unit. Give `shipped`.")
        return cls(data, checked_request(data, distribution, limit, **model), level, horizon, limit, coming)

    def fleet(self) -> Fleet:
        shipping, coming = checked_shipping(self.data), self.coming[: self.periods]
        waits = shipping.period * np.arange(coming.size, dtype=float)
        return Fleet.of(self.data, shipping, self.warranty).joined_by(coming, waits)


def checked_shipping(data: Observations) -> Shipping:
    shipping = checked(data).shipping
    if shipping is None:
        raise InputError(("data", "kind"), "A forecast needs data of the kind `shipments`.")
    if len(shipping.cohorts) > MOST_SHIPMENTS:
        raise InputError(("data", "shipments"), f"Merge shipments of equal age: at most {MOST_SHIPMENTS:,} are taken.")
    return shipping


def prediction_level(confidence: float) -> Level:
    level = Level(confidence)
    if confidence < 0.1:
        raise InputError(("confidence",), "Prediction limits need a confidence of at least 0.1, such as 0.95.")
    return level


def checked_request(
    data: Observations,
    distribution: ForecastDistribution | None,
    warranty: float,
    *,
    fixed: Mapping[str, float] | None = None,
    population: Population | None = None,
    lots: Lots | None = None,
    changes: Sequence[str] | None = None,
) -> Request:
    shipping, auto = data.shipping, distribution == "auto"
    assert shipping is not None
    checks.choice(distribution or "auto", get_args(ForecastDistribution), "distribution")
    checks.choice(lots or "alike", get_args(Lots), "lots")
    if auto and fixed:
        raise InputError(("fixed",), "`auto` weighs several distributions, so none of their parameters can be fixed.")
    if data.right_truncated:
        if "fraction" in (fixed or {}) and population != "mixture":
            raise InputError(("fixed", "fraction"), "A fraction needs quantities. Give `shipped`, or leave it out.")
        if lots == "varying":
            detail = "Without quantities, a lot's risk cannot be told from its size. Give `shipped`, or leave this out."
            raise InputError(("lots",), detail)
        # Returns describe the defective units alone, whatever share of the shipments those are.
        population = "all" if population == "limited" else population
    model = model_for(data, "weibull" if distribution == "auto" else distribution, fixed, population or "all")
    told = replace(Field.of(shipping), varying_lots=lots == "varying")
    if lots == "varying" and sum(cohort.age > 0 for cohort in shipping.cohorts) < 3:
        raise InputError(("lots",), "The variation among lots needs at least three shipments in the field.")
    if firsts := labelled_shipments(shipping, () if changes is None else changes):
        if "location" in (model.part("late") if population == "mixture" else model).known:
            raise InputError(("changes",), "Each design has a scale of its own, so the scale cannot be fixed.")
        told = with_changes(told, shipping, firsts)
    if not auto:
        return Request(model, told, None)
    left_open = Open(
        (population,) if population else identifiable_populations(data),
        lots=lots is None,
        changes=changes is None,
        sales_lag=shipping.sales_lag is None,
        reporting_delay=shipping.reporting_delay is None,
        warranty=warranty if shipping.warranty == math.inf else math.inf,
    )
    return Request(model, told, left_open)
