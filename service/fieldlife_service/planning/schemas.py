"""Requests of the planning routes."""

from typing import Annotated

from pydantic import Field

from fieldlife import planning
from fieldlife.exponential.estimators import Estimator, ZeroEstimates
from fieldlife_service.planning.schemes import AnyScheme, DesignFields, Model
from fieldlife_service.schema import Count, Fraction, Positive, Schema


class ModelField(Schema):
    model: Model
    """The life distribution that is taken to be true."""


class TargetFields(ModelField):
    quantile: Fraction | None = None
    """The share failed whose age is to be estimated, such as 0.1 for B10; by default the main parameter.

    With it, a Weibull shape counts as unknown. Lognormal and loglogistic models need it.
    """


class EstimatorFields(ModelField):
    estimators: Annotated[list[Estimator], Field(max_length=8)] = ["mle"]
    """The estimators to study."""
    zero_estimates: ZeroEstimates = "exclude"
    """Whether a sample that fails wholly in the first interval is left out, or counts as an MLE of 0."""


class EfficiencyRequest(TargetFields):
    """A scheme to compare with another."""

    scheme: AnyScheme
    """How the test will be observed."""
    versus: AnyScheme | None = None
    """The scheme to compare with; by default complete data."""


class InspectionsRequest(DesignFields, TargetFields):
    """A design whose inspection times are wanted."""

    def designed(self) -> planning.Designed:
        return planning.Designed(**self.model_dump(include=set(DesignFields.model_fields)))


class SmallSampleRequest(EstimatorFields):
    """A test whose exact errors are wanted."""

    scheme: AnyScheme
    """How the test will be observed."""
    units: Count
    """The units on test."""


class SampleSizeRequest(TargetFields):
    """A precision to reach."""

    scheme: AnyScheme
    """How the test will be observed."""
    precision: Annotated[float, Field(json_schema_extra={"exclusiveMinimum": 1})]
    """The ratio of the upper Wald limit to the estimate, such as 1.5."""
    confidence: Fraction = 0.95
    """The two-sided confidence of that limit."""


class ParetoPlanRequest(Schema):
    """A test of Pareto lives. Give one of `stop`, `information_loss` and `time_saved`."""

    guarantee_time: Positive
    """The age before which no unit fails."""
    shape: Positive
    """The shape that is taken to be true."""
    units: Count
    """The units on test."""
    stop: Positive | None = None
    """When the test stops."""
    information_loss: Fraction | None = None
    """The share of the information that may be lost."""
    time_saved: Positive | None = None
    """The mean time to save."""
    alternative_shape: Positive | None = None
    """The shape that the test is to tell from `shape`."""
    failures: Count | None = None
    """The failures seen by the stop, for the residual durations."""
