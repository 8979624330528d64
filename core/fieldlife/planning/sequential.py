"""A sequential test of an exponential mean life: its boundaries, its true risks, and the decision so far."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from fieldlife import checks, ties
from fieldlife.arrays import quietly
from fieldlife.errors import InputError
from fieldlife.notices import NOT_GIVEN, Basis, Notice, Noticed, warning
from fieldlife.planning.wald import LONGEST_TRUNCATION, Hypotheses, SequentialTest
from fieldlife.results import Result
from fieldlife.values import number

Decision = Literal["accept", "reject", "continue"]

_MOST_FIXED_FAILURES = 1000
_POWERS = (np.arange(-10, 11) / 4).tolist()
_DECIDED_EARLIER = warning(
    "decided_earlier", "The test was decided before its last failure. Those that came later do not count."
)


@dataclass(frozen=True)
class StoppingRule(Result):
    """A test ends at whichever of these comes first."""

    failures: int
    """It rejects at this many failures."""
    total_time: float
    """It accepts at this total time on test."""


@dataclass(frozen=True)
class SequentialBoundary(Result):
    """The decisions at one number of failures."""

    failures: int
    """The failures so far."""
    reject_time: float | None
    """Reject if the last of them came at or before this total time; null if so few cannot reject."""
    accept_time: float | None
    """Accept when the total time reaches this; null at the truncation, where the test always rejects."""


@dataclass(frozen=True)
class SequentialPerformance(Result):
    """What the test does with a product of one true mean life."""

    mean: float
    """The true mean life."""
    accept_probability: float
    """The exact chance that the truncated test accepts."""
    expected_time: float
    """The exact mean of the total time on test at its decision."""
    expected_failures: float
    """The exact mean of the failures by then."""
    wald_accept_probability: float
    """Wald's approximation to the chance, for a test with no truncation."""
    wald_expected_time: float
    """Wald's approximation to the time."""


@dataclass(frozen=True)
class SequentialProgress(Result):
    """Where the test was decided, or else where it stands."""

    failures: int
    """The failures by then."""
    total_time: float
    """The total time on test by then."""
    time_to_accept: float | None
    """The further total time without a failure that would accept; null once the test is decided."""


@dataclass(frozen=True)
class SequentialPlan(Noticed):
    """Wald's test, truncated. Every time is a total time on test, summed over the units."""

    slope: float
    """The total time by which each failure moves both lines."""
    accept_intercept: float
    """Accept when the total time reaches `accept_intercept + slope * failures`."""
    reject_intercept: float
    """Reject when it is at or below `reject_intercept + slope * failures`."""
    truncation: StoppingRule
    """Where the test ends if it has met neither line."""
    true_producer_risk: float
    """The exact chance of rejecting at `acceptable_mean`."""
    true_consumer_risk: float
    """The exact chance of accepting at `unacceptable_mean`."""
    expected_time_if_acceptable: float
    """The exact mean total time to a decision at `acceptable_mean`."""
    expected_time_if_unacceptable: float
    """The same at `unacceptable_mean`."""
    fixed_test: StoppingRule
    """The shortest test of fixed length that holds both risks, to compare."""
    decision: Decision | None
    """What the failures so far say; null if no `total_time` or `failure_times` was given."""
    progress: SequentialProgress | None
    """The point behind `decision`."""
    boundaries: list[SequentialBoundary]
    """The whole rule, as a table."""
    operating_characteristic: list[SequentialPerformance]
    """The chance of accepting, and the time that it takes, against the true mean life."""
    means: Basis[tuple[float, float]] = NOT_GIVEN
    failure_times: Basis[list[float] | None] = NOT_GIVEN


@quietly
def sequential_plan(
    acceptable_mean: float,
    unacceptable_mean: float,
    producer_risk: float,
    consumer_risk: float,
    *,
    truncation: Mapping[str, float] | None = None,
    total_time: float | None = None,
    failures: int | None = None,
    failure_times: Sequence[float] | None = None,
) -> SequentialPlan:
    """Wald's probability ratio test of an exponential mean, in the form of Epstein and Sobel (1955).

    `truncation` is `{"failures": ..., "total_time": ...}`; by default the earliest that holds the producer's risk.
    For a decision give the `total_time` so far, with the total time at each failure, or only the number of `failures`.
    """
    good = checks.positive(acceptable_mean, "acceptable_mean")
    bad = checks.positive(unacceptable_mean, "unacceptable_mean")
    if good <= bad:
        raise InputError(("unacceptable_mean",), "Give a mean life below `acceptable_mean`, or swap the two.")
    if good > 1e6 * bad:
        raise InputError(("acceptable_mean",), "Give at most a million times `unacceptable_mean`, in the same unit.")
    asked = Hypotheses(good / bad, _risk(producer_risk, "producer_risk"), _risk(consumer_risk, "consumer_risk"))
    if (fixed := asked.fixed_failures(_MOST_FIXED_FAILURES)) > _MOST_FIXED_FAILURES:
        detail = f"Means this close take over {_MOST_FIXED_FAILURES:,} failures to tell apart."
        raise InputError(("unacceptable_mean",), f"{detail} Move them further apart, or take larger risks.")
    slope = good / asked.good
    test = asked.truncated(fixed) if truncation is None else _given_test(asked, truncation, slope)
    curve = [_performance(asked, test, power, slope) for power in _POWERS]
    at_good, at_bad = test.performance(asked.good), test.performance(asked.bad)
    boundaries = _boundaries(test, slope)
    times, count, now = _record(total_time, failures, failure_times)
    decision, progress, remarks = (None, None, []) if now is None else _decided(boundaries, times, count, now)
    return SequentialPlan(
        slope=slope,
        accept_intercept=slope * test.accept_intercept,
        reject_intercept=slope * test.reject_intercept,
        truncation=StoppingRule(test.most_failures, slope * test.longest),
        true_producer_risk=at_good.reject,
        true_consumer_risk=at_bad.accept,
        expected_time_if_acceptable=good * at_good.failures,
        expected_time_if_unacceptable=bad * at_bad.failures,
        fixed_test=StoppingRule(fixed, slope * asked.fixed_time(fixed)),
        decision=decision,
        progress=progress,
        boundaries=boundaries,
        operating_characteristic=curve,
        notices=_on_the_risks(asked, at_good.reject, at_bad.accept) + remarks,
        means=(bad, good),
        failure_times=times,
    )


def _risk(value: float, name: str) -> float:
    if not 1e-6 <= number(value, name) < 0.5:
        raise InputError((name,), "Give the chance of a wrong decision, from 0.000001 to below 0.5, such as 0.1.")
    return float(value)


def _given_test(asked: Hypotheses, truncation: Mapping[str, float], slope: float) -> SequentialTest:
    if not isinstance(truncation, Mapping) or set(truncation) != {"failures", "total_time"}:
        raise InputError(("truncation",), "Give the `failures` that reject and the `total_time` that accepts.")
    most = LONGEST_TRUNCATION * _MOST_FIXED_FAILURES
    failures = checks.count(truncation["failures"], "truncation", "failures", least=1, most=most)
    time = checks.positive(truncation["total_time"], "truncation", "total_time")
    return SequentialTest(*asked.intercepts, failures, time / slope)


def _performance(asked: Hypotheses, test: SequentialTest, power: float, slope: float) -> SequentialPerformance:
    exact, wald = test.performance(asked.mean(power)), asked.approximation(power)
    mean = slope * asked.mean(power)
    return SequentialPerformance(
        mean, exact.accept, mean * exact.failures, exact.failures, wald.accept, mean * wald.failures
    )


def _boundaries(test: SequentialTest, slope: float) -> list[SequentialBoundary]:
    rows = []
    for count in range(test.most_failures):
        reject = min(test.reject_intercept + count, test.longest)
        # A line that passes through 0 must not hang on rounding.
        rows.append(
            SequentialBoundary(count, slope * reject if reject > 1e-9 else None, slope * test.accept_time(count))
        )
    return [*rows, SequentialBoundary(test.most_failures, slope * test.longest, None)]


def _record(
    total_time: float | None, failures: int | None, failure_times: Sequence[float] | None
) -> tuple[list[float] | None, int, float | None]:
    """The checked times of the failures if they are known, their number, and the total time so far."""
    count = None if failures is None else checks.count(failures, "failures")
    if total_time is not None and not 0 <= number(total_time, "total_time") <= checks.LARGEST:
        raise InputError(("total_time",), "Give the time on test so far, summed over the units: 0 or more.")
    if failure_times is None:
        if total_time is None and count is not None:
            raise InputError(("total_time",), "A decision needs the total time on test too, summed over the units.")
        if total_time is not None and count is None:
            raise InputError(("failures",), "A decision needs `failure_times` or `failures` too. Give 0 for none.")
        return None, count or 0, total_time and float(total_time)
    times = checks.times(failure_times, "failure_times")
    checks.refuse(
        np.diff(times, prepend=0.0) < 0,
        "failure_times",
        "Give the total time on test at each failure, in order. These are not the units' own ages, nor the gaps.",
    )
    if count not in (None, times.size):
        raise InputError(("failures",), f"`failure_times` holds {times.size:,}. Correct this, or leave it out.")
    last = float(times.max(initial=0.0))
    if total_time is not None and total_time < last:
        raise InputError(("total_time",), f"The last failure came later, at {last:g}. Sum the time over all units.")
    return times.tolist(), times.size, last if total_time is None else float(total_time)


def _decided(
    boundaries: list[SequentialBoundary], times: list[float] | None, count: int, now: float
) -> tuple[Decision, SequentialProgress, list[Notice]]:
    """The first boundary that the test met. Without the failures' times, only its present point can be judged."""
    if times is None and count:
        return _decided_by_count(boundaries, count, now)
    times = times or []
    for seen, (row, start, end) in enumerate(zip(boundaries, [0.0, *times], [*times, now], strict=False)):
        late = [_DECIDED_EARLIER] * (seen < count)
        if row.accept_time is None or (row.reject_time and _reaches(row.reject_time, start)):
            return "reject", SequentialProgress(seen, start, None), late
        if _reaches(end, row.accept_time):
            return "accept", SequentialProgress(seen, row.accept_time, None), late
    return "continue", SequentialProgress(count, now, (boundaries[count].accept_time or now) - now), []


def _decided_by_count(
    boundaries: list[SequentialBoundary], count: int, now: float
) -> tuple[Decision, SequentialProgress, list[Notice]]:
    row = boundaries[min(count, len(boundaries) - 1)]
    if row.accept_time is None and _reaches(now, row.reject_time or math.inf):
        detail = (
            "The test is past both ends of its truncation, and the first to come decides. Give the failures' times."
        )
        raise InputError(("failure_times",), detail)
    # An earlier boundary was met, if at all, by failures that all came at the start, or all just now.
    could_reject, could_accept = row.reject_time is not None, _reaches(now, boundaries[0].accept_time or math.inf)
    message = "This takes it that the test met no boundary earlier. The time of each failure would show whether it did."
    remarks = [warning("path_unknown", message, "/failure_times")]
    if row.accept_time is None or (row.reject_time and _reaches(row.reject_time, now)):
        return "reject", SequentialProgress(count, now, None), remarks * could_accept
    if _reaches(now, row.accept_time):
        return "accept", SequentialProgress(count, now, None), remarks * could_reject
    return "continue", SequentialProgress(count, now, row.accept_time - now), remarks * (could_reject or could_accept)


def _reaches(time: float, boundary: float) -> bool:
    return time >= boundary * (1 - ties.TOLERANCE)


def _on_the_risks(asked: Hypotheses, producer: float, consumer: float) -> list[Notice]:
    risks = {"producer": (producer, asked.producer_risk), "consumer": (consumer, asked.consumer_risk)}
    return [
        warning(
            "risk_above_asked",
            f"The true {who}'s risk is {100 * true:.4g}%, above the {100 * wanted:.4g}% that was asked for. "
            "Ask for a lower one, or use the test of fixed length, which holds both.",
            f"/{who}_risk",
        )
        for who, (true, wanted) in risks.items()
        if true > 1.01 * wanted
    ]
