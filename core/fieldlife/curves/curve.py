"""The nonparametric reliability curve with its limits, and the plotting positions that follow from it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from fieldlife import checks
from fieldlife.arrays import Floats, quietly
from fieldlife.curves.cells import cover
from fieldlife.curves.levels import MOST_STEPS_WITH_LIMITS
from fieldlife.curves.steps import Method, Span, Steps, steps
from fieldlife.data.observations import Observations, checked
from fieldlife.estimation.pooling import pooling_notices
from fieldlife.estimation.results import Reliability
from fieldlife.notices import Notice, Noticed, warning
from fieldlife.records import Records

# Time, estimate, standard error, lower limit and upper limit, with NaN for what is undefined.
_Columns = tuple[Floats, Floats, Floats, Floats, Floats]


@dataclass(frozen=True)
class Curve(Noticed):
    """Reliability against age, with no distribution assumed."""

    method: Method
    """The estimator that the data call for."""
    confidence: float
    """The confidence of the limits, which are two-sided and hold for each point on its own."""
    returns_at: str | None
    """For shipments, how counts of returns were read; otherwise null."""
    conditional: Span | None
    """If not null, the curve describes only the units whose lives end within these ages."""
    points: Sequence[Reliability]
    """Reliability at the end of each fall. It holds until the next point or `undetermined` span."""
    undetermined: Sequence[Span]
    """The spans inside which the data do not say how the curve falls."""


class Positions(NamedTuple):
    """The points of a probability plot. If `conditional` is set, `failed` is a share of that span's failures."""

    time: Floats
    failed: Floats
    conditional: Span | None
    warnings: list[str]


@quietly
def nonparametric(data: Observations, *, confidence: float = 0.95) -> Curve:
    """The curve of greatest likelihood: Kaplan and Meier's, Lynden-Bell's or Turnbull's, as the data call for."""
    confidence = checks.probability(confidence, "confidence")
    curve = steps(checked(data).without_conditions("A nonparametric curve"))
    limits = _logit_limits if (curve.rows.end < 2 * curve.ages.size - 1).any() else _limits_without_failures
    (time, *values), notices = limits(curve, (1 - confidence) / 2)
    return Curve(
        curve.method,
        confidence,
        data.shipping.returns_at if data.shipping else None,
        curve.conditional,
        Records(Reliability, *values, time),
        Records(Span, *curve.gaps.T),
        notices=curve.notices + notices + pooling_notices(data),
    )


def plotting_positions(data: Observations) -> Positions:
    """The failed share at each step, strictly between 0 and 1.

    A jump at an exact age is plotted at half its height, which is (i - 1/2) / n for a complete sample. A fall
    over an interval is plotted at the interval's end, at its full height.
    """
    curve = steps(data)
    halfway = (curve.failed + np.append(0.0, curve.failed)[:-1]) / 2
    failed = np.where(np.isin(curve.time, curve.gaps[:, 1]), curve.failed, halfway)
    inside = (failed > 0) & (failed < 1)
    return Positions(curve.time[inside], failed[inside], curve.conditional, [one.text for one in curve.notices])


def _logit_limits(curve: Steps, tail: float) -> tuple[_Columns, list[Notice]]:
    """logit R +- z se / (R (1 - R)), which stays within (0, 1)."""
    notices = []
    error = np.sqrt(curve.variance)
    centre = np.log(curve.working) - np.log(curve.failed)
    reach = -special.ndtri(tail) * error / (curve.working * curve.failed)
    lower, upper = special.expit(centre - reach), special.expit(centre + reach)
    if np.isnan(error).any():
        error[:] = np.nan
        message = (
            f"No limits are given: the curve has no closed form and more than {MOST_STEPS_WITH_LIMITS:,} steps. "
            "Round the times to a coarser grid to get them."
        )
        notices.append(warning("too_many_steps", message))
    elif error.size and not curve.closed_form:
        message = (
            "The limits are only rough. They come from the observed information, which takes the ages at which the "
            "curve falls as known, and they tend to be too narrow when few units share each inspection time."
        )
        notices.append(warning("rough_limits", message))
    if error.size and curve.working[-1] == 0 and not np.isnan(error).any():
        rows = curve.rows
        watched = rows.counts @ ((rows.closes == rows.closes.max()) & (curve.ages[rows.end // 2] <= curve.time[-1]))
        error[-1], lower[-1] = np.nan, 0.0
        upper[-1] = upper[-2] if error.size > 1 else -np.expm1(np.log(tail) / watched)
        source = "that of the point before" if error.size > 1 else "binomial"
        message = f"Where the curve reaches 0 it has no standard error, and its upper limit is {source}."
        notices.append(warning("curve_reaches_zero", message))
    return (curve.time, curve.working, error, lower, upper), notices


def _limits_without_failures(curve: Steps, tail: float) -> tuple[_Columns, list[Notice]]:
    """If n units or more were at risk throughout, none fails with a chance of at most R^n (Clopper and Pearson)."""
    rows = curve.rows
    at_risk = cover(rows.opens, rows.start, rows.counts, 2 * curve.ages.size)
    at_risk[: rows.opens.min()] = np.inf
    exits = np.unique(rows.start[rows.start > rows.opens])
    lower = tail ** (1 / np.minimum.accumulate(at_risk)[exits - 1])
    ones = np.ones(exits.size)
    message = "Nothing failed, so there is no standard error. Each lower limit is binomial, from the fewest at risk."
    return (curve.ages[exits // 2], ones, ones * np.nan, lower, ones), [warning("no_failures", message)]
