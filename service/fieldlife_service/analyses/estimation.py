"""Analyses of one sample of lives, and of a model that was fitted to one."""

from typing import Annotated, Any

from pydantic import Field

import fieldlife
from fieldlife.curves.curve import Curve
from fieldlife.distributions.model import DistributionName, Population
from fieldlife.estimation.comparison import Comparison
from fieldlife.estimation.jackknife import JackknifeResult
from fieldlife.estimation.prediction import Prediction
from fieldlife.estimation.results import Existence, FitResult, Interval, Sides, Terminated
from fieldlife.simulation.populations import MOST_REPLICATIONS, Populations
from fieldlife_service.analyses.declaration import Analysis, declared
from fieldlife_service.datasets import Conditions, CovariateValue, Dataset
from fieldlife_service.samples import LATE_RETURNS, NO_FAILURES, TURBINE_PARTS
from fieldlife_service.schema import Column, Fraction, Time

TURBINE_FIT = {"data": TURBINE_PARTS, "quantiles": [0.1], "times": [12]}
EMPTY_FIT = {"data": NO_FAILURES, "confidence": 0.9}
_USED_UNIT = {"model": {"distribution": "weibull", "scale": 1000, "shape": 2}, "times": [500], "given_age": 500}
# Made-up hours to failure.
_HOURS = {"kind": "censored", "failures": [8, 14, 19, 27, 41, 720, 810, 880, 930, 990, 1040, 1110, 1230]}


class ModelFields(Analysis):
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

    def fit(self) -> fieldlife.Fit:
        return fieldlife.fit(**self.arguments(of=ModelFields))

    def without_threshold(self) -> dict[str, Any]:
        if self.threshold:
            raise fieldlife.InputError(("threshold",), "This analysis is not valid for a threshold. Leave it out.")
        return self.arguments("threshold")


class LifeOptions(Analysis):
    """What to report of a life."""

    confidence: Fraction = 0.95
    """The confidence of the limits."""
    sides: Sides = "both"
    """Which limits to give. One side alone carries the whole confidence."""
    quantiles: Annotated[Column[Fraction], Field(max_length=200)] = []
    """Shares failed for which to give the age, such as 0.1 for the B10 life."""
    times: Annotated[Column[Time], Field(max_length=200)] = []
    """Ages at which to give the reliability and the hazard."""
    given_age: Time | None = None
    """An age at which a unit still works. The answer then has its `remaining` life."""


class FitOptions(LifeOptions):
    """What to report of a fit."""

    interval: Interval = "likelihood"
    """Profile `likelihood` ratio, `calibrated` (for few failures), `wald`, or `chi_square` (one unknown rate)."""
    terminated: Terminated = "time"
    """For calibrated and chi-square limits: whether the test stopped at a set `time` or at a `failure`."""


@declared("fit", "Estimation", turbine_parts=TURBINE_FIT, no_failures=EMPTY_FIT)
class FitRequest(FitOptions, ModelFields):
    """A dataset, a model, and what to report of the fit."""

    def result(self) -> FitResult:
        """Estimate life, with limits. Data without an MLE get the reason and the bound that still holds."""
        return self.fit().summary(**self.arguments(of=FitOptions))

    def chart_options(self) -> dict[str, Any]:
        return self.arguments("quantiles", of=FitOptions)


@declared("compare", "Estimation", turbine_parts=TURBINE_FIT)
class CompareRequest(FitOptions):
    """A dataset, the distributions to compare on it, and what to report of each fit."""

    data: Dataset
    """The observations."""
    distributions: Column[DistributionName] | None = None
    """By default `exponential`, `weibull`, `lognormal` and `loglogistic`, and for Pareto data `pareto` too."""
    population: Population = "all"
    """For every model: whether `all` units can fail, only a `limited` fraction, or they are a `mixture` of two."""

    def result(self) -> Comparison:
        """Rank distributions by AICc, and test for a constant failure rate. A model with no MLE comes last."""
        return fieldlife.compare(**self.arguments())


@declared("existence", "Estimation", late_returns={"data": LATE_RETURNS})
class ModelRequest(ModelFields):
    """A dataset and the model to fit to it."""

    def result(self) -> Existence:
        """Say whether the data support an estimate, and what to do if they do not."""
        return self.fit().existence


@declared("jackknife", "Estimation", turbine_parts={"data": TURBINE_PARTS})
class JackknifeRequest(ModelFields):
    """A dataset and model to jackknife."""

    confidence: Fraction = 0.95
    """The confidence of the limits."""

    def result(self) -> JackknifeResult:
        """Estimate and remove the bias of each estimator by deleting one unit at a time."""
        return fieldlife.jackknife(**self.without_threshold())


@declared(
    "nonparametric",
    "Estimation",
    "nonparametric_curve",
    turbine_parts={"data": TURBINE_PARTS},
    returns_only={"data": LATE_RETURNS},
)
class CurveRequest(Analysis):
    """A dataset whose reliability curve is wanted."""

    data: Dataset
    """The observations."""
    confidence: Fraction = 0.95
    """The confidence of the limits."""

    def result(self) -> Curve:
        """Estimate reliability with no distribution assumed, by Kaplan-Meier, Turnbull or Lynden-Bell."""
        return fieldlife.nonparametric(**self.arguments())


@declared("predict", "Estimation", used_unit=_USED_UNIT)
class PredictRequest(LifeOptions):
    """A model, and what to report of it."""

    # The core checks it, so that the library and the service read the same models and give the same errors.
    model: dict[str, Any]
    """The `model` of a fit, a regression or an analysis of modes, whole; or a distribution beside its parameters."""
    at: Conditions | dict[str, CovariateValue] = []
    """For a model with terms: a condition, with a value for every term, or a list of them."""

    def result(self) -> Prediction:
        """Give reliability, hazard, quantiles and remaining life from a saved model, with no data."""
        return fieldlife.predict(**self.arguments())


@declared("populations", "Estimation", early_failures={"data": _HOURS, "replications": 19})
class PopulationsRequest(Analysis):
    """A dataset that may hold two populations."""

    data: Dataset
    """The observations."""
    distribution: DistributionName = "weibull"
    """The life distribution of each population."""
    fixed: dict[str, float] | None = None
    """Known parameters of the mixture. The test needs them to be the same for both populations."""
    replications: Annotated[int, Field(ge=19, le=MOST_REPLICATIONS)] = 99
    """The most samples to draw. The p-value is at least 1 over one more than this."""
    seed: Annotated[int, Field(ge=0, le=2**53)] = 0
    """The seed of the samples."""

    def result(self) -> Populations:
        """Test two populations against one, and say which of them each failure is likely to belong to."""
        return fieldlife.populations(**self.arguments())
