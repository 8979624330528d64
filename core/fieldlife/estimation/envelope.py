"""Limits that hold under every model that the data allow."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

from fieldlife.estimation.extrapolation import extrapolated
from fieldlife.estimation.results import Estimate, FitResult, LifeEstimates, RemainingLife
from fieldlife.estimation.solution import Level

CLOSE = 2.0
"""Models this near the best in AICc are, by the usual rule of thumb, about as well supported."""
NOT_FITTED = ("not_applicable", "not_converged")
_UNKNOWN = Estimate(None, None, None, None)
Row = TypeVar("Row", bound=Estimate)


@dataclass(frozen=True, kw_only=True)
class Envelope(LifeEstimates):
    """The widest limits over the models that the data allow. Each estimate is the best model's. A limit is null if any
    of the models leaves it open, and a figure is extrapolated if it is under any of them."""

    distributions: list[str]
    """The models that the data allow, best first. One without an MLE takes part with its bounds."""
    not_fitted: list[str]
    """The models that could not be fitted. The data have not ruled them out, but the limits do not cover them."""


def envelope(ranking: Sequence[FitResult], level: Level, oldest_age: float) -> Envelope | None:
    """`ranking` has the best fit first."""
    fits = _allowed(ranking, max(level.score**2, CLOSE))
    if not fits:
        return None
    left = [fit.remaining for fit in fits if fit.remaining]
    return Envelope(
        **_widest_life(fits, oldest_age, 0.0),
        hazard=[_widest(rows) for rows in zip(*(fit.hazard for fit in fits), strict=True)],
        remaining=RemainingLife(left[0].age, **_widest_life(left, oldest_age, left[0].age)) if left else None,
        distributions=[fit.distribution for fit in fits],
        not_fitted=[fit.distribution for fit in ranking if fit.existence.reason in NOT_FITTED],
    )


def _widest_life(lives: Sequence[FitResult | RemainingLife], oldest_age: float, start: float) -> dict[str, Any]:
    marks = [extrapolated(oldest_age, life.mean_life, life.quantiles, life.reliability, start) for life in lives]
    return {
        "extrapolated": replace(
            marks[0],
            mean_life=any(mark.mean_life for mark in marks),
            quantiles=[any(flags) for flags in zip(*(mark.quantiles for mark in marks), strict=True)],
        ),
        "mean_life": _widest([life.mean_life or _UNKNOWN for life in lives]),
        "quantiles": [_widest(rows) for rows in zip(*(life.quantiles for life in lives), strict=True)],
        "reliability": [_widest(rows) for rows in zip(*(life.reliability for life in lives), strict=True)],
    }


def _allowed(ranking: Sequence[FitResult], cut: float) -> list[FitResult]:
    """Those within `cut` of the best: the fall in twice the log-likelihood that a limit allows within one model.

    AIC counts as well as AICc, whose penalty in a small sample would rule out a shape just because it is unknown.
    For the same reason a model stays in if its likelihood has no maximum.
    """
    fits = [fit for fit in ranking if fit.existence.reason not in NOT_FITTED]
    least = min((fit.aic for fit in fits if fit.aic is not None), default=0.0)
    least_corrected = min((fit.aicc for fit in fits if fit.aicc is not None), default=0.0)
    return [
        fit
        for fit in fits
        if fit.aic is None or fit.aic - least <= cut or (fit.aicc is not None and fit.aicc - least_corrected <= cut)
    ]


def _widest(rows: Sequence[Row]) -> Row:
    lowers = [row.lower for row in rows if row.lower is not None]
    uppers = [row.upper for row in rows if row.upper is not None]
    return replace(
        rows[0],
        std_error=None,
        lower=min(lowers) if len(lowers) == len(rows) else None,
        upper=max(uppers) if len(uppers) == len(rows) else None,
    )
