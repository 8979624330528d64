"""What an earlier forecast foretold, against the returns that have come since.

The two must count the same things. So both leave out the shipments that either dataset lacks, and both stop at the
warranty. Where claims are filed late, a failure in period `j` of the `k` that have passed is foretold to be on file
with the chance that its claim takes at most `k - j` periods. A claim that has since been filed for an earlier
period is revised history, and no part of either.
"""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fieldlife.arrays import Flags, Floats, finite_or_none, quietly
from fieldlife.data.observations import Cohort, Observations, Shipping
from fieldlife.distributions.field import whole_if_near
from fieldlife.errors import InputError
from fieldlife.notices import Notice, note, warning
from fieldlife.returns.backtest import countable_warranty, holds
from fieldlife.returns.fleet import Fleet
from fieldlife.returns.request import Run, checked_shipping
from fieldlife.returns.results import Count, Review, ReviewedPeriod

_FEWEST_TO_DOUBT = 5  # Fewer changes than this may all be corrections, however large a share they are.
_SAME_FORECAST = 0.001  # The relative change in an expected count that releases may make by their rounding.


class Continuation(NamedTuple):
    """How new data go on from earlier ones."""

    elapsed: float
    """In periods."""
    pairs: list[tuple[Cohort, Cohort]]
    """The shipments that both have, as they were and as they are."""
    kept: Flags
    """Which of the earlier shipments those are."""
    added: int
    removed: int
    requantified: int


def continuation(run: Run, data: Observations) -> Continuation:
    """Shipments are matched by label. Data that are no later state of the run's own are refused."""
    before, now = checked_shipping(run.data), checked_shipping(data)
    if not np.isclose(before.period, now.period, rtol=1e-9, atol=0):
        raise _break(f"Its period was {before.period:g}, and this one is {now.period:g}.")
    earlier, later = _by_label(before), _by_label(now)
    if not (pairs := [(cohort, later[key]) for key, cohort in earlier.items() if key in later]):
        raise _break(f"None of its shipments, such as {before.cohorts[0].label!r}, has the same label here.")
    aged = whole_if_near(np.array([new.age - old.age for old, new in pairs]) / now.period)
    if (elapsed := float(aged.max())) < 1:
        raise _break(
            "No shipment is a whole period older than it was then. Are these later data, with the same labels?"
        )
    # A chart may stop following a shipment once no return of it could count.
    last_age = run.warranty + now.period * (len(before.sales_lag or (1.0,)) - 1)
    for (old, new), periods in zip(pairs, aged.tolist(), strict=True):
        if abs(periods - elapsed) > 1e-6 and not (periods >= 0 and new.age >= last_age * (1 - 1e-12)):
            raise _break(f"Shipment {old.label!r} has aged by {periods:g} periods, and others by {elapsed:g}.")
    requantified = sum(None not in (old.shipped, new.shipped) and old.shipped != new.shipped for old, new in pairs)
    if requantified >= _FEWEST_TO_DOUBT and 2 * requantified > len(pairs):
        raise _break(f"Of the {len(pairs):,} shipments in both, {requantified:,} have another quantity.")
    added = removed = 0
    for old, new in pairs:
        was, is_now = _history(run.data, old, old.age), _history(data, new, old.age)
        added, removed = added + (is_now - was).total(), removed + (was - is_now).total()
    had = int(sum(run.data.counts[old.rows].sum() for old, _ in pairs))
    if removed >= _FEWEST_TO_DOUBT and 2 * removed > had:
        raise _break(f"Of its {had:,} returns, {removed:,} are not here in the same shipment and period.")
    return Continuation(elapsed, pairs, np.array([key in later for key in earlier]), added, removed, requantified)


@quietly
def review(run: Run, data: Observations) -> Review:
    """The run's models are fitted again to its own data, which the new data do not touch."""
    link, before, now = continuation(run, data), checked_shipping(run.data), checked_shipping(data)
    basis, periods = run.request.solved(run.data, run.level), min(int(link.elapsed), run.periods)
    warranty = countable_warranty(before, basis.field, run.warranty)
    fleet = Fleet.of(run.data, before, min(warranty, basis.field.warranty))
    ranges = fleet.cumulative(periods, link.kept)
    fields = [basis.field, *(candidate.choice.field for candidate in basis.candidates)]
    # The newest knowledge of the delay comes first. Without any, each model has the delay that it was fitted with.
    is_late = now.reporting_delay != (1.0,) and (
        bool(now.reporting_delay) or any(field.reporting_delay != (1.0,) for field in fields)
    )
    counts = basis.outlook.counts(
        ranges._replace(filed_within=(link.elapsed, now.reporting_delay)) if is_late else ranges
    )
    if (basis.too_new(fleet) & link.kept).any():
        counts = [Count(count.expected, count.lower, None) for count in counts]
    actual = np.cumsum(sum(_since(data, old, new, periods, warranty) for old, new in link.pairs)).astype(int).tolist()
    failures = basis.outlook.expected(ranges).tolist()
    recomputed = basis.outlook.expected(run.fleet().next(run.periods))[0]
    return Review(
        periods=[
            ReviewedPeriod(
                index, count.expected, count.lower, count.upper, fact, holds(count, fact), finite_or_none(mean)
            )
            for index, (count, fact, mean) in enumerate(zip(counts, actual, failures, strict=True), 1)
        ],
        elapsed=link.elapsed,
        confidence=run.level.confidence,
        late_claims=is_late,
        returns_added=link.added,
        returns_removed=link.removed,
        quantities_changed=link.requantified,
        shipments_missing=len(before.cohorts) - len(link.pairs),
        new_shipments=len(now.cohorts) - len(link.pairs),
        new_returns=int(data.failures - sum(data.counts[new.rows].sum() for _, new in link.pairs)),
        reproduced=run.expected is None or bool(np.isclose(recomputed, run.expected, rtol=_SAME_FORECAST)),
    )


def review_notices(found: Review) -> Iterator[Notice]:
    last = found.periods[-1]
    if last.held is False:
        side = f"fewer than its lower limit of {last.lower:,}"
        if last.upper is not None and last.actual > last.upper:
            side = f"more than its upper limit of {last.upper:,}"
        untold = "" if found.late_claims or last.actual >= last.lower else " Claims that are filed late would do this."
        yield warning("review_missed", f"Since the earlier forecast {last.actual:,} returns came, {side}.{untold}")
    if found.late_claims and last.expected is not None and last.failures is not None:
        yield note(
            "review_late_claims",
            f"The earlier forecast expected about {last.failures:,.0f} failures by now, of which about "
            f"{last.expected:,.0f} should be on file. The review compares the returns with the latter.",
        )
    if found.returns_added or found.returns_removed or found.quantities_changed:
        is_usual = found.late_claims and not (found.returns_removed or found.quantities_changed)
        yield (note if is_usual else warning)(
            "history_revised",
            f"The earlier data have been revised. Returns added: {found.returns_added:,}; returns removed: "
            f"{found.returns_removed:,}; quantities changed: {found.quantities_changed:,}. The review counts none of "
            "these, and keeps to the forecast as it was made.",
        )
    if found.shipments_missing:
        message = f"Earlier shipments that these data lack: {found.shipments_missing:,}. The review leaves them out."
        yield warning("review_shipments_missing", message)
    if not found.reproduced:
        yield warning(
            "review_recomputed",
            "This release does not reproduce the earlier forecast. The review is of what it makes of the earlier data.",
        )


def _break(cause: str) -> InputError:
    return InputError(("previous",), f"These data do not continue the earlier run. {cause}", "not_a_continuation")


def _by_label(shipping: Shipping) -> dict[tuple[str, int], Cohort]:
    """Shipments that share a label are told apart by their order."""
    seen, found = Counter[str](), {}
    for cohort in shipping.cohorts:
        found[cohort.label, seen[cohort.label]] = cohort
        seen[cohort.label] += 1
    return found


def _history(data: Observations, cohort: Cohort, until: float) -> Counter[float]:
    """A shipment's returns up to an age, by period."""
    ages, period, found = data.upper[cohort.rows], checked_shipping(data).period, Counter[float]()
    is_past = ages <= until + 1e-9 * period
    steps = np.ceil(whole_if_near(ages[is_past] / period))
    for step, count in zip(steps.tolist(), data.counts[cohort.rows][is_past].tolist(), strict=True):
        found[step] += int(count)
    return found


def _since(data: Observations, old: Cohort, new: Cohort, periods: int, warranty: float) -> Floats:
    """A shipment's returns in each period since the earlier data."""
    ages, counts = data.upper[new.rows], data.counts[new.rows]
    steps = np.ceil((ages - old.age) / checked_shipping(data).period - 1e-9).clip(0, periods + 1).astype(int)
    return np.bincount(steps, counts * (ages <= warranty * (1 + 1e-12)), periods + 2)[1:-1].astype(float)
