"""The warnings and notes that go with a forecast."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fieldlife.data.observations import Observations
from fieldlife.distributions.field import Field
from fieldlife.estimation.cautions import period_end_notices
from fieldlife.returns.diagnostics import SIGNIFICANCE
from fieldlife.returns.results import Backtest, Forecast

_SETTLE = "More time in the field would settle it, and so would the quantities shipped."
# A fault in the records also fails the later checks, so it is named first.
_GRAVEST_FIRST = ("warranty_end", "calendar", "lots", "life", "backtest")


class Facts(NamedTuple):
    """What the warnings need to know beside the result."""

    data: Observations
    field: Field
    warranty: float
    future_shipments: int
    too_new: Sequence[str]
    failed_searches: int
    disputes: Sequence[str]
    """The warnings about rival models."""


def notes(result: Forecast, facts: Facts) -> list[str]:
    assert facts.data.shipping is not None
    oldest = min(max(cohort.age for cohort in facts.data.shipping.cohorts), facts.field.warranty)
    if facts.warranty <= oldest:
        return []
    return [
        f"No unit is on record beyond age {oldest:g}. No data can rule out a mechanism of failure that has not begun "
        "by then, and the limits do not allow for one."
    ]


def warnings(result: Forecast, facts: Facts) -> list[str]:
    data, field, warranty = facts.data, facts.field, facts.warranty
    assert data.shipping is not None
    failed = {check.name: check.message for check in result.checks if check.passed is False}
    notes = _failed_searches(facts.failed_searches) + _missing(result, facts.too_new)
    notes += [failed[name] for name in _GRAVEST_FIRST if name in failed]
    notes += [*facts.disputes, *[notice.text for notice in period_end_notices(data)]]
    if result.models and result.recall is not None and warranty == np.inf and not data.right_truncated:
        notes.append(
            "With no end to it, `remaining` rests on whether every unit fails in the end, which returns seldom show. "
            "For a recall decision give a `warranty` or service life."
        )
    elif result.setting == "all_can_fail" and warranty == np.inf and (result.recall is not None or not result.models):
        notes.append(
            "In this model every unit fails in the end, so `remaining` is simply every unit still in the field. "
            "For a recall decision give a `warranty` or service life, or set `population` to `limited`."
        )
    if result.setting == "defective_fraction" and result.fit.parameters and warranty == np.inf and not result.models:
        fraction = result.fit.parameters["fraction"]
        if fraction.upper in (1, None) and "fraction" not in result.fit.fixed:
            notes.append("The returns have not thinned out enough to rule out that every unit fails in the end.")
    if result.setting == "returns_only" and (silent := [one.label for one in result.shipments if not one.returned]):
        notes.append(
            f"Without quantities, a shipment with no returns tells nothing of its size: {_listed(silent)}. Such "
            "shipments add nothing to the expected counts, which may therefore be too low. Give `shipped`."
        )
    flagged = [f"{one.label} ({one.outlier})" for one in result.shipments if one.outlier]
    clear = "lots" in failed or any((one.p_value or 0) < SIGNIFICANCE for one in result.shipments if one.outlier)
    if flagged and clear and not (field.varying_lots or field.changes):
        notes.append(
            f"These shipments differ from the rest by more than chance: {_listed(flagged)}. The forecast takes all "
            "shipments to be alike, so forecast these apart from the others, or set `lots` to `varying`."
        )
    oldest, after = max(cohort.age for cohort in data.shipping.cohorts), warranty * (1 + 1e-9)
    silent_after = oldest > after and not data.counts[data.failed & (data.upper > after)].any()
    if silent_after and field.warranty == np.inf and "warranty_end" not in failed:
        notes.append(
            "Some shipments are older than the warranty, and show no returns after it. The fit reads that as no "
            "failures. If failures go unreported after the warranty, give `warranty` in `data`."
        )
    if facts.future_shipments > len(result.periods):
        notes.append("Future shipments that enter service after the last forecast period play no part.")
    return notes if result.backtest is None else notes + _backtest_notes(result.backtest)


def _failed_searches(count: int) -> list[str]:
    if not count:
        return []
    return [
        f"The search failed for {count} of the prediction limits. Each of those is given as the widest possible, "
        "which may be far wider than the data allow. Try a simpler model, or a fixed parameter."
    ]


def _missing(result: Forecast, too_new: Sequence[str]) -> list[str]:
    """Why the values that are null are so. Shipments of unknown size have a warning of their own."""
    sized = [one.remaining for one in result.shipments if one.returned or result.setting != "returns_only"]
    counts = [result.remaining, *(period.cumulative for period in result.periods), *sized]
    open_ended = [count.upper is None for count in counts] + [period.upper is None for period in result.periods]
    existence, notes = result.fit.existence, []
    if too_new:
        notes.append(
            f"Some shipments are too new to show a return, so without quantities nothing limits their size or the "
            f"totals: {_listed(too_new)}. Give `shipped`, or leave them out to forecast the rest."
        )
    if existence.reason == "failures_too_late" and any(open_ended):
        notes.append(f"The returns have not begun to thin out, so only lower limits can be given. {_SETTLE}")
    elif not existence.exists and result.periods[0].expected is not None and result.models:
        notes.append(
            f"The best model has no estimate of its own, though the data do determine these counts. {existence.message}"
        )
    elif not existence.exists:
        limits = "Where an upper limit is null, these data set no upper limit." if any(open_ended) else ""
        notes.append(
            f"There is no estimate, so a count has an expected value only where it is certain. {existence.message} "
            f"The limits that are given still hold. {limits}".rstrip()
        )
    elif any(count.upper is None for count in sized) or (any(open_ended) and not too_new):
        notes.append(
            "An upper limit is null, because the returns have not thinned out enough to set one. The expected "
            f"count beside it is little more than a guess, so act on the lower limit. {_SETTLE}"
        )
    return notes


def _backtest_notes(backtest: Backtest) -> list[str]:
    notes = []
    if backtest.within_limits is False:
        notes.append("The back-test missed: the hidden returns fell outside their limits. Doubt this model.")
    counts = [backtest.total, *(period.forecast for period in backtest.periods)]
    if any(count.expected is None or count.upper is None for count in counts):
        notes.append(
            "Part of the back-test is null, because the earlier data were too thin to give an estimate or an upper "
            "limit. Such a test proves little. Hide fewer periods."
        )
    return notes


def _listed(labels: Sequence[str]) -> str:
    return ", ".join(labels[:8]) + (f" and {len(labels) - 8} more" if len(labels) > 8 else "")
