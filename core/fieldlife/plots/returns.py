"""Returns by calendar period up to now, and the forecast that carries them on."""

from dataclasses import dataclass

import numpy as np

from fieldlife.arrays import Floats
from fieldlife.data.observations import Observations
from fieldlife.returns.results import Forecast

_MOST_PAST_PERIODS = 120


@dataclass(frozen=True)
class ReturnsPlot:
    """Period 0 has just ended. `each` and `total` have rows of expected values, lower limits and upper limits."""

    past: Floats
    returned: Floats
    to_date: Floats
    """All returns up to the end of each past period, with those from before the first that is shown."""
    coming: Floats
    each: Floats
    total: Floats
    """The returns to date, and those forecast up to the end of each coming period."""


def returns_plot(data: Observations, forecast: Forecast) -> ReturnsPlot:
    """A return at age `t`, from a shipment now of age `a`, came `a - t` ago."""
    assert data.shipping is not None
    cohorts, period = data.shipping.cohorts, data.shipping.period
    ago = np.concatenate([cohort.age - data.upper[cohort.rows] for cohort in cohorts]) / period
    counts = np.concatenate([data.counts[cohort.rows] for cohort in cohorts])
    shown = int(np.clip(np.ceil(max(cohort.age for cohort in cohorts) / period - 1e-9), 1, _MOST_PAST_PERIODS))
    # The last bin takes what is older than the chart. Otherwise only a return at age 0 can lie that far back.
    oldest = shown if shown == _MOST_PAST_PERIODS else shown - 1
    bins = np.bincount(np.minimum(np.floor(ago + 1e-9), oldest).astype(np.intp), counts, shown + 1)[::-1].astype(float)
    each = np.array([(row.expected, row.lower, row.upper) for row in forecast.periods], dtype=float).T
    totals = [row.cumulative for row in forecast.periods]
    total = np.array([(row.expected, row.lower, row.upper) for row in totals], dtype=float).T + bins.sum()
    coming = np.arange(1.0, len(totals) + 1)
    return ReturnsPlot(np.arange(1.0 - shown, 1), bins[1:], np.cumsum(bins)[1:], coming, each, total)
