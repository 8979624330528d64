"""Requests and responses of the estimation routes."""

from typing import Annotated, Any

from pydantic import Field, SkipValidation

import fieldlife
from fieldlife.distributions.model import DistributionName, Population
from fieldlife.estimation.results import FitResult, Interval, Sides, Terminated
from fieldlife_service.datasets import Dataset
from fieldlife_service.problems import Problem
from fieldlife_service.schema import Column, Fraction, Schema, Time, publish

publish(FitResult)  # A route publishes the record that it returns, but `BatchResult` needs this one sooner.


class ModelRequest(Schema):
    """A dataset and the model to fit to it."""

    data: Dataset
    """The observations."""
    distribution: DistributionName | None = None
    """The life distribution: by default `exponential`, or `pareto` for Pareto data."""
    fixed: dict[str, float] | None = None
    """Parameters that are known, such as `{"shape": 2}` or `{"guarantee_time": 5}`."""
    population: Population = "all"
    """Whether `all` units can fail, only a `limited` fraction, or they are a `mixture` of two populations."""
    threshold: bool = False
    """Whether nothing fails before some age, the parameter `threshold`. Jackknives and bootstraps refuse it."""

    def model_options(self) -> dict[str, Any]:
        """For an analysis other than a fit."""
        self.refuse_threshold()
        return {"distribution": self.distribution, "fixed": self.fixed, "population": self.population}

    def refuse_threshold(self) -> None:
        if self.threshold:
            raise fieldlife.InputError(("threshold",), "This analysis is not valid for a threshold. Leave it out.")

    def fit(self) -> fieldlife.Fit:
        return fieldlife.fit(
            self.data.observations(),
            self.distribution,
            fixed=self.fixed,
            population=self.population,
            threshold=self.threshold,
        )


class JackknifeRequest(ModelRequest):
    """A dataset and model to jackknife."""

    confidence: Fraction = 0.95
    """The confidence of the limits."""


class ReportOptions(Schema):
    """What to report of a fit."""

    confidence: Fraction = 0.95
    """The confidence of the limits."""
    interval: Interval = "likelihood"
    """Profile `likelihood` ratio, `calibrated` (for few failures), `wald`, or `chi_square` (one unknown rate)."""
    sides: Sides = "both"
    """Which limits to give. One side alone carries the whole confidence."""
    terminated: Terminated = "time"
    """For calibrated and chi-square limits: whether the test stopped at a set `time` or at a `failure`."""
    quantiles: Annotated[Column[Fraction], Field(max_length=200)] = []
    """Shares failed for which to give the age, such as 0.1 for the B10 life."""
    times: Annotated[Column[Time], Field(max_length=200)] = []
    """Ages at which to give the reliability and the hazard."""
    given_age: Time | None = None
    """An age at which a unit still works. The answer then has its `remaining` life."""

    def summary_options(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in ReportOptions.model_fields}


class FitRequest(ReportOptions, ModelRequest):
    """A dataset, a model, and what to report of the fit."""

    def result(self) -> FitResult:
        return self.fit().summary(**self.summary_options())

    def chart_options(self) -> dict[str, Any]:
        return {name: value for name, value in self.summary_options().items() if name not in ("quantiles", "given_age")}


class CompareRequest(ReportOptions):
    """A dataset, the distributions to compare on it, and what to report of each fit."""

    data: Dataset
    """The observations."""
    distributions: Column[DistributionName] | None = None
    """By default `exponential`, `weibull`, `lognormal` and `loglogistic`, and for Pareto data `pareto` too."""
    population: Population = "all"
    """For every model: whether `all` units can fail, only a `limited` fraction, or they are a `mixture` of two."""


class BatchRequest(Schema):
    """Several fits in one call."""

    # Checked one by one in the route, so that a bad item spoils only its own result.
    requests: list[SkipValidation[FitRequest]]
    """The fit requests."""


class BatchResult(Schema):
    """The answers to a batch."""

    results: list[FitResult | Problem]
    """For each request in order, its fit or the problem with it."""
