"""Routes for the tests that end in a pass or a fail: demonstration and sequential."""

from typing import Annotated

from fieldlife import planning
from fieldlife.distributions.model import DistributionName
from fieldlife.planning.demonstration import DemonstrationPlan
from fieldlife.planning.sequential import SequentialPlan
from fieldlife_service import last_result
from fieldlife_service.routing import examples, json_router
from fieldlife_service.schema import Column, Count, Fraction, Positive, Schema, Time

router = json_router("Planning")


class DemonstrationRequest(Schema):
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


class SequentialTruncation(Schema):
    """An end that a contract or a standard sets."""

    failures: Count
    """Reject at this many failures."""
    total_time: Positive
    """Accept at this total time on test."""


class SequentialRequest(Schema):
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


_CLAIM = {"reliability": 0.95, "time": 1000, "confidence": 0.9, "true_reliability": 0.99}
_DEMONSTRATIONS = {"units": _CLAIM, "test_time": {**_CLAIM, "failures": 1, "fixed": {"shape": 2}, "units": 20}}
_MEANS = {"acceptable_mean": 2000, "unacceptable_mean": 1000, "producer_risk": 0.1, "consumer_risk": 0.1}
_SEQUENTIALS = {"plan": _MEANS, "under_way": {**_MEANS, "failure_times": [900, 2600, 3100], "total_time": 5000}}


@router.post("/plans/demonstration")
def plan_demonstration(body: Annotated[DemonstrationRequest, examples(**_DEMONSTRATIONS)]) -> DemonstrationPlan:
    """Give the smallest test that shows a reliability, and a good product's chance of passing it."""
    return planning.demonstration_plan(**body.model_dump())


@router.post("/plans/sequential")
@last_result.kept
def plan_sequential(body: Annotated[SequentialRequest, examples(**_SEQUENTIALS)]) -> SequentialPlan:
    """Lay out a sequential test of a mean life with its true risks, and say accept, reject or continue."""
    return planning.sequential_plan(**body.model_dump())
