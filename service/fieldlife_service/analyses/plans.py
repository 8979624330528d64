"""Plans, which price a test before it runs."""

from typing import Annotated

from pydantic import Field

from fieldlife import planning
from fieldlife.data.relations import StressRelation
from fieldlife.distributions.model import DistributionName
from fieldlife.exponential.estimators import Estimator, ZeroEstimates
from fieldlife.planning.accelerated import AcceleratedPlan
from fieldlife.planning.demonstration import DemonstrationPlan
from fieldlife.planning.pareto import ParetoPlan
from fieldlife.planning.plans import Efficiency, InspectionPlan, SampleSize
from fieldlife.planning.sequential import SequentialPlan
from fieldlife.planning.small_sample import SmallSample
from fieldlife.planning.stress_search import AcceleratedDesign
from fieldlife_service.analyses.declaration import Analysis, declared
from fieldlife_service.analyses.schemes import AnyScheme, DesignFields, Model
from fieldlife_service.schema import Column, Count, Fraction, Positive, Schema, Time

_MODEL = {"model": {"distribution": "exponential", "mean": 800}}
_TEST = {**_MODEL, "scheme": {"kind": "grouped", "inspections": [250, 500, 1000]}}
_OPTIMAL = {**_MODEL, "design": "optimal", "count": 3, "stop": 1200}
_ROBUST = {**_MODEL, "design": "robust", "count": 3, "mean_range": [300, 2000]}
_B10 = {**_OPTIMAL, "model": {"distribution": "weibull", "scale": 1000, "shape": 1.5}, "quantile": 0.1}
_THIRTY = {**_TEST, "units": 30, "estimators": ["mle", "mle_jackknife", "midpoint"]}
_PARETO = {
    "guarantee_time": 2,
    "shape": 2,
    "units": 30,
    "information_loss": 0.1,
    "alternative_shape": 3,
    "failures": 27,
}
_CLAIM = {"reliability": 0.95, "time": 1000, "confidence": 0.9, "true_reliability": 0.99}
_FEW_UNITS = {**_CLAIM, "failures": 1, "fixed": {"shape": 2}, "units": 20}
_MEANS = {"acceptable_mean": 2000, "unacceptable_mean": 1000, "producer_risk": 0.1, "consumer_risk": 0.1}
_UNDER_WAY = {**_MEANS, "failure_times": [900, 2600, 3100], "total_time": 5000}
_BOND = {
    "distribution": "weibull",
    "coefficients": {"intercept": -16.718, "Celsius": 0.726},
    "parameters": {"shape": 1.667},
    "term": {"column": "Celsius", "relation": "arrhenius"},
    "use": 50,
    "highest": 120,
    "units": 300,
    "stop": 183,
    "quantile": 0.1,
}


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


@declared("plans/efficiency", "Planning", three_inspections=_TEST)
class EfficiencyRequest(TargetFields, Analysis):
    """A scheme to compare with another."""

    scheme: AnyScheme
    """How the test will be observed."""
    versus: AnyScheme | None = None
    """The scheme to compare with; by default complete data."""

    def result(self) -> Efficiency:
        """Say how much information a way of observing a test keeps, beside another."""
        return planning.efficiency(self.model.built(), **self.arguments("model"))


@declared("plans/inspections", "Planning", optimal=_OPTIMAL, robust=_ROBUST, weibull_b10=_B10)
class InspectionsRequest(DesignFields, TargetFields, Analysis):
    """A design whose inspection times are wanted."""

    def result(self) -> InspectionPlan:
        """Place a number of inspections by a design, and give their efficiency."""
        design = planning.Designed(**self.arguments(of=DesignFields))
        return planning.inspections(self.model.built(), design, quantile=self.quantile)


@declared("plans/small-sample", "Planning", thirty_units=_THIRTY)
class SmallSampleRequest(EstimatorFields, Analysis):
    """A test whose exact errors are wanted."""

    scheme: AnyScheme
    """How the test will be observed."""
    units: Count
    """The units on test."""

    def result(self) -> SmallSample:
        """Give the exact bias and mean squared error of estimators, and the chance that they are undefined."""
        return planning.small_sample(self.model.built(), **self.arguments("model"))


@declared("plans/sample-size", "Planning", within_half={**_TEST, "precision": 1.5})
class SampleSizeRequest(TargetFields, Analysis):
    """A precision to reach."""

    scheme: AnyScheme
    """How the test will be observed."""
    precision: Annotated[float, Field(json_schema_extra={"exclusiveMinimum": 1})]
    """The ratio of the upper Wald limit to the estimate, such as 1.5."""
    confidence: Fraction = 0.95
    """The two-sided confidence of that limit."""

    def result(self) -> SampleSize:
        """Give the units needed for a precision, the failures to expect, and the chance of no estimate."""
        return planning.sample_size(self.model.built(), **self.arguments("model"))


@declared("plans/pareto", "Planning", lose_a_tenth=_PARETO)
class ParetoPlanRequest(Analysis):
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

    def result(self) -> ParetoPlan:
        """Trade the information lost against the time saved by stopping a test of Pareto lives."""
        return planning.pareto_plan(**self.arguments())


@declared("plans/demonstration", "Planning", units=_CLAIM, test_time=_FEW_UNITS)
class DemonstrationRequest(Analysis):
    """A reliability to show. Give `units` or `test_time`, and get the other."""

    reliability: Fraction
    """The share of units that must outlive `time`."""
    time: Positive
    """The age at which the reliability is to hold."""
    confidence: Fraction
    """The one-sided confidence with which a pass shows it."""
    failures: Count = 0
    """The most failures with which the test passes."""
    distribution: DistributionName = "weibull"
    """The life distribution, which matters only if the test does not last for `time`: any but `pareto`."""
    fixed: dict[str, float] | None = None
    """The guessed spread, as `shape` or `sigma`. A test that does not last for `time` needs it."""
    units: Count | None = None
    """The units on test, to solve for the test time."""
    test_time: Positive | None = None
    """How long each unit runs, to solve for the units; by default `time`."""
    true_reliability: Fraction | None = None
    """The reliability at `time` that the product is thought to have, for `pass_probability`."""

    def result(self) -> DemonstrationPlan:
        """Give the smallest test that shows a reliability, and a good product's chance of passing it."""
        return planning.demonstration_plan(**self.arguments())


class SequentialTruncation(Schema):
    """An end that a contract or a standard sets."""

    failures: Count
    """Reject at this many failures."""
    total_time: Positive
    """Accept at this total time on test."""


@declared("plans/sequential", "Planning", plan=_MEANS, under_way=_UNDER_WAY)
class SequentialRequest(Analysis):
    """Two mean lives to tell apart, and for a decision, the test so far."""

    acceptable_mean: Positive
    """The mean life of a product that should pass."""
    unacceptable_mean: Positive
    """The lower mean life of a product that should fail."""
    producer_risk: Fraction
    """The chance of rejecting at `acceptable_mean`; below 0.5."""
    consumer_risk: Fraction
    """The chance of accepting at `unacceptable_mean`; below 0.5."""
    truncation: SequentialTruncation | None = None
    """Where the test must end; by default at the fewest failures that hold the producer's risk."""
    total_time: Time | None = None
    """The time on test so far, summed over the units; by default the last of `failure_times`."""
    failure_times: Column[Time] | None = None
    """The total time on test at each failure so far, in order."""
    failures: Count | None = None
    """The number of failures so far, if their times are not known."""

    def result(self) -> SequentialPlan:
        """Lay out a sequential test of a mean life with its true risks, and say accept, reject or continue."""
        return planning.sequential_plan(**self.arguments())


class StressTerm(Schema):
    """How life depends on the stress."""

    column: str
    """The stress's name, which is also that of its coefficient."""
    relation: StressRelation
    """`linear`; `log`, the inverse power law; or `arrhenius`, for degrees Celsius."""


@declared(
    "plans/accelerated",
    "Planning",
    adhesive_bond=_BOND,
    inspected={**_BOND, "design": "compromise", "inspections": [61, 122]},
)
class AcceleratedRequest(Analysis):
    """Guesses of a regression on one stress, the limits of the test, and the quantile to estimate."""

    distribution: DistributionName = "weibull"
    """The life distribution: any but `pareto` and `gamma`."""
    coefficients: dict[str, float] | None = None
    """Guesses of `intercept` and of the term's coefficient, as a regression reports them."""
    median_lives: Column[Positive] | None = None
    """In place of `coefficients`, guesses of the median life at `use` and at `highest`."""
    parameters: dict[str, float] | None = None
    """A guess of the `shape` or `sigma`, which the test will estimate too. The exponential has none."""
    term: StressTerm
    """The stress."""
    use: float
    """The stress in use."""
    highest: float
    """The harshest stress at which the model still holds."""
    units: Count
    """The units on test, in all."""
    stop: Positive
    """When the test stops, at every stress."""
    quantile: Fraction
    """The share failed whose age at `use` is to be estimated, such as 0.1 for B10."""
    inspections: Column[Positive] | None = None
    """The times at which failures are counted, besides the stop; by default failure times are exact."""
    design: AcceleratedDesign = "optimal"
    """`optimal` has two levels. `compromise` puts a fifth of the units at a third, halfway between."""
    confidence: Fraction = 0.95
    """The two-sided confidence of the limit behind `precision`."""

    def result(self) -> AcceleratedPlan:
        """Give the stresses, and the units at each, that best estimate a quantile of life at use."""
        return planning.accelerated_plan(**self.arguments())
