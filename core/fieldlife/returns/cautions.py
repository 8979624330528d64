"""The warnings and notes that go with a forecast, the gravest first."""

from collections.abc import Iterator, Sequence

import numpy as np

from fieldlife.distributions.field import Field
from fieldlife.notices import Notice, listed, note, warning
from fieldlife.returns.diagnostics import SIGNIFICANCE
from fieldlife.returns.results import Backtest, Forecast

_SETTLE = "More time in the field would settle it, and so would the quantities shipped."
_SHIPPED = "/data/shipments/0/shipped"
# A fault in the records also fails the later checks, so it is named first.
_GRAVEST_FIRST = ("warranty_end", "calendar", "lots", "life", "backtest")


def on_missing_values(result: Forecast, too_new: Sequence[str], failed_searches: int) -> Iterator[Notice]:
    """Shipments of unknown size have a warning of their own."""
    if failed_searches:
        yield warning(
            "search_failed",
            f"The search failed for {failed_searches} of the prediction limits. Each of those is given as the widest "
            "possible, which may be far wider than the data allow. Try a simpler model, or a fixed parameter.",
        )
    sized = [one.remaining for one in result.shipments if one.returned or result.setting != "returns_only"]
    counts = [result.remaining, *(period.cumulative for period in result.periods), *sized]
    is_open = any(count.upper is None for count in counts) or any(period.upper is None for period in result.periods)
    existence = result.fit.existence
    if too_new:
        message = (
            "Some shipments are too new to show a return, so without quantities nothing limits their size or the "
            f"totals: {listed(too_new)}. Give the quantities, or leave those shipments out to forecast the rest."
        )
        yield warning("shipments_too_new", message, _SHIPPED)
    if existence.reason == "failures_too_late" and is_open:
        message = f"The returns have not begun to thin out, so only lower limits can be given. {_SETTLE}"
        yield warning("no_upper_limit", message)
    elif not existence.exists and result.periods[0].expected is not None and result.models:
        message = "The best model has no estimate of its own, though the data do determine these counts."
        yield warning("best_model_has_no_estimate", f"{message} {existence.message}")
    elif not existence.exists:
        yield warning(
            "no_estimate",
            f"There is no estimate, so a count has an expected value only where it is certain. {existence.message} "
            "The limits that are given still hold."
            + " Where an upper limit is null, these data set no upper limit."
            * is_open,
        )
    elif any(count.upper is None for count in sized) or (is_open and not too_new):
        yield warning(
            "no_upper_limit",
            "An upper limit is null, because the returns have not thinned out enough to set one. The expected "
            f"count beside it is little more than a guess, so act on the lower limit. {_SETTLE}",
        )


def on_checks(result: Forecast) -> list[Notice]:
    return [check.notice for name in _GRAVEST_FIRST for check in result.checks if check.name == name and check.notice]


def on_an_endless_life(result: Forecast) -> Iterator[Notice]:
    """For a forecast with no warranty."""
    advice = "A recall decision needs a warranty or a service life"
    fraction = None if "fraction" in result.fit.fixed else (result.fit.parameters or {}).get("fraction")
    if result.models:
        if result.recall is not None and result.setting != "returns_only":
            message = "With no end to it, what remains rests on whether every unit fails, which returns seldom show."
            yield warning("no_end_of_life", f"{message} {advice}.", "/warranty")
    elif result.setting == "all_can_fail":
        message = "In this model every unit fails in the end, so what remains is simply every unit still in the field."
        yield warning("no_end_of_life", f"{message} {advice}, or a model in which only some can fail.", "/warranty")
    elif result.setting == "defective_fraction" and fraction and fraction.upper in (1, None):
        message = "The returns have not thinned out enough to rule out that every unit fails in the end."
        yield warning("all_may_fail", message)


def on_shipments(result: Forecast, field: Field, warranty: float) -> Iterator[Notice]:
    data, failed = result.data, {check.name for check in result.checks if check.passed is False}
    assert data.shipping is not None
    if result.setting == "returns_only" and (silent := [one.label for one in result.shipments if not one.returned]):
        message = (
            f"Without quantities, a shipment with no returns tells nothing of its size: {listed(silent)}. Such "
            "shipments add nothing to the expected counts, which may therefore be too low."
        )
        yield warning("size_unknown", message, _SHIPPED)
    flagged = [one for one in result.shipments if one.outlier]
    clear = "lots" in failed or any((one.p_value or 0) < SIGNIFICANCE for one in flagged)
    if flagged and clear and not (field.varying_lots or field.changes):
        message = (
            "These shipments differ from the rest by more than chance: "
            f"{listed([f'{one.label} ({one.outlier})' for one in flagged])}. The forecast takes all shipments to be "
            "alike, so forecast these apart from the others, or let each have its own risk."
        )
        yield warning("outlying_shipments", message, "/lots", ["varying"])
    oldest, after = max(cohort.age for cohort in data.shipping.cohorts), warranty * (1 + 1e-9)
    silent_after = oldest > after and not data.counts[data.failed & (data.upper > after)].any()
    if silent_after and field.warranty == np.inf and "warranty_end" not in failed:
        message = (
            "Some shipments are older than the warranty, and show no returns after it. The fit reads that as no "
            "failures, which is wrong if failures go unreported after the warranty."
        )
        yield warning("records_may_stop", message, "/data/warranty")
    if warranty > (last := min(oldest, field.warranty)):
        yield note(
            "later_mechanisms",
            f"No unit is on record beyond age {last:g}. No data can rule out a mechanism of failure that has not begun "
            "by then, and the limits do not allow for one.",
        )


def on_backtest(backtest: Backtest) -> Iterator[Notice]:
    if backtest.within_limits is False:
        message = "The back-test missed: the hidden returns fell outside their limits. Doubt this model."
        yield warning("backtest_missed", message)
    counts = [backtest.total, *(period.forecast for period in backtest.periods)]
    if any(count.expected is None or count.upper is None for count in counts):
        message = (
            "Part of the back-test is null, because the earlier data were too thin to give an estimate or an upper "
            "limit. Such a test proves little. Hide fewer periods."
        )
        yield warning("backtest_thin", message, "/backtest")
