"""The warnings that go with a forecast."""

from collections.abc import Sequence

import numpy as np

from fieldlife.data.observations import Observations, Shipping
from fieldlife.returns.results import Forecast

_SETTLE = "More time in the field would settle it, and so would the quantities shipped."


def cautions(result: Forecast, data: Observations, shipping: Shipping, warranty: float, coming: int) -> list[str]:
    notes = _missing(result)
    if result.setting == "all_can_fail" and warranty == np.inf:
        notes.append(
            "In this model every unit fails in the end, so `remaining` is simply every unit still in the field. "
            "For a recall decision give a `warranty` or service life, or set `population` to `limited`."
        )
    if result.setting == "defective_fraction" and result.fit.parameters and warranty == np.inf:
        fraction = result.fit.parameters["fraction"]
        if fraction.upper in (1, None) and "fraction" not in result.fit.fixed:
            notes.append("The returns have not thinned out enough to rule out that every unit fails in the end.")
    if result.setting == "returns_only" and (silent := [one.label for one in result.shipments if not one.returned]):
        notes.append(
            f"Without quantities, a shipment with no returns tells nothing of its size: {_listed(silent)}. Such "
            "shipments add nothing to the expected counts, which may therefore be too low. Give `shipped`."
        )
    if flagged := [f"{one.label} ({one.outlier})" for one in result.shipments if one.outlier]:
        notes.append(
            f"These shipments differ from the rest by more than chance: {_listed(flagged)}. The forecast takes all "
            "shipments to be alike, so forecast these apart from the others."
        )
    oldest = max(cohort.age for cohort in shipping.cohorts)
    if oldest > warranty * (1 + 1e-9) and not data.counts[data.failed & (data.upper > warranty * (1 + 1e-9))].any():
        notes.append(
            "Some shipments are older than the warranty, and show no returns after it. The fit reads that as no "
            "failures. If failures go unreported after the warranty, end those shipments' data at the warranty."
        )
    if coming > len(result.periods):
        notes.append("Future shipments that enter service after the last forecast period play no part.")
    if result.backtest is not None and not result.backtest.within_limits:
        notes.append("The back-test missed: the hidden returns fell outside their limits. Doubt this model.")
    return notes


def _missing(result: Forecast) -> list[str]:
    reason = result.fit.existence.reason
    if reason == "failures_too_late":
        return [f"The returns have not begun to thin out, so only lower limits can be given. {_SETTLE}"]
    if reason != "exists":
        bounded = any(period.upper for period in result.periods)
        limits = "The upper limits still hold." if bounded else "These data set no upper limit under this model."
        return [f"There is no expected count, because there is no estimate. {result.fit.existence.message} {limits}"]
    counts = [result.remaining, *(period.cumulative for period in result.periods)]
    if any(count.upper is None for count in counts):
        return [
            "An upper limit is null, because the returns have not thinned out enough to set one. The expected "
            f"count beside it is little more than a guess, so act on the lower limit. {_SETTLE}"
        ]
    return []


def _listed(labels: Sequence[str]) -> str:
    return ", ".join(labels[:8]) + (f" and {len(labels) - 8} more" if len(labels) > 8 else "")
