"""The sentence that opens a report, and the units of its figures."""

from collections.abc import Callable, Sequence

import numpy as np

from fieldlife.charts import words
from fieldlife.competing.results import SystemLife
from fieldlife.data.observations import Observations
from fieldlife.estimation.envelope import Envelope
from fieldlife.estimation.results import Estimate, FitResult

_ON_PLAIN_TIME = ("normal", "logistic", "smallest_extreme_value")
# Where nearly every unit may have failed by the oldest age, that share says little.
_MOST_FAILED = 0.9


def headline_age(data: Observations) -> float:
    """The age at which the share failed says most: the oldest seen, up to which the data can test a model.

    With no failures, the `n` units that outlived age `t` bound the mean hazard up to it by `-log(alpha) / (n t)`, so
    it is the age with the greatest `n t`. That choice costs no confidence. If the bound were false at any age, the
    chance that no unit fails would be under `alpha`, so the bounds at all ages hold together.
    """
    from_new = (data.left_truncation == 0) & (data.counts > 0)
    if data.failures or not from_new.any():
        return data.oldest_age
    ages = np.minimum(data.lower[from_new], data.oldest_age)
    oldest_first = np.argsort(-ages)
    exposures = ages[oldest_first] * data.counts[from_new][oldest_first].cumsum()
    return float(ages[oldest_first][exposures >= exposures.max() * (1 - 1e-9)][0])


def with_headline_age(times: Sequence[float], data: Observations) -> list[float]:
    added = headline_age(data)
    return [*times, added] if added > 0 and added not in times and len(times) < 200 else list(times)


def age(value: float, unit: str) -> str:
    return f"{words.number(value)} {unit}" if unit else f"age {words.number(value)}"


def unit_of(parameter: str, distribution: str, unit: str) -> str:
    """The unit in brackets, to follow the parameter's name; empty for a pure number."""
    bare = parameter.removeprefix("early_").removeprefix("late_")
    if not unit:
        return ""
    if bare in words.AGES or (bare in ("mu", "sigma") and distribution in _ON_PLAIN_TIME):
        return f" ({unit})"
    return {"rate": f" (1/{unit})", "mu": f" (log {unit})"}.get(bare, "")


def supported(life: FitResult | Envelope | SystemLife, unit: str, data: Observations) -> str | None:
    """The share failed by the headline age, or else a quantile within the data. None if neither has a limit."""
    if (marks := life.extrapolated) is None:
        return None
    units = "the units that ever fail" if data.right_truncated else "units"
    until = headline_age(data)
    last = next((row for row in life.reliability if row.time == until and _has_limits(row)), None)
    near = [row for row, far in zip(life.quantiles, marks.quantiles, strict=True) if not far and _has_limits(row)]
    if near and (last is None or 1 - (last.lower or 0.0) > _MOST_FAILED):
        ages = _span(near[0].lower, near[0].upper, words.number)
        return f"{words.percent(near[0].probability)} of {units} fail by an age of {ages} {unit}".strip() + "."
    if last is None:
        return None
    least, most = (None if limit is None else 1 - limit for limit in (last.upper, last.lower))
    shares = _span(least, most, lambda share: words.percent(share, 3))
    remark = ", the oldest age seen" if until == marks.oldest_age else ""
    remark = " (extrapolated)" if marks.reliability[life.reliability.index(last)] else remark
    return f"{words.capital(shares)} of {units} fail by {age(until, unit)}{remark}."


def _has_limits(row: Estimate) -> bool:
    return row.lower is not None or row.upper is not None


def _span(lower: float | None, upper: float | None, show: Callable[[float], str]) -> str:
    if lower is not None and upper is not None:
        return f"{show(lower)} to {show(upper)}"
    return f"at least {show(lower)}" if lower is not None else f"at most {show(upper or 0.0)}"
