"""A fit's share failed against age, with its limits, beside the points that the data give on their own."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from fieldlife import checks
from fieldlife.arrays import Floats, quietly
from fieldlife.curves.curve import plotting_positions
from fieldlife.curves.steps import Span, steps
from fieldlife.data.observations import Observations
from fieldlife.distributions.time_scales import JUST_AFTER_ZERO
from fieldlife.estimation.fit import Fit, report
from fieldlife.estimation.one_rate import RateSolution
from fieldlife.estimation.quantities import Asked
from fieldlife.estimation.results import FitResult
from fieldlife.estimation.solution import Level
from fieldlife.plots.paper import thin

# Above this many rows, each profile-likelihood limit takes a noticeable time.
MANY_ROWS = 20_000
# With this many failures as well, Wald limits stand in for them.
_MANY_FAILURES = 1000
_NONE = np.empty(0)


@dataclass(frozen=True)
class Line:
    time: Floats
    failed: Floats


@dataclass(frozen=True)
class View:
    """Shares failed that all describe the same units: every unit, or those whose lives end within `span`."""

    span: Span | None
    points: Line
    fitted: Line
    """Empty without an MLE."""
    least: Line
    """The lower limit on the share failed. Without an MLE, this or `most` follows from the bound."""
    most: Line


@dataclass(frozen=True)
class LifePlot:
    result: FitResult
    """The fit. Its `interval` is the method behind the limits drawn."""
    ages: tuple[float, float]
    views: list[View]
    """The population; then, if the data's own curve is only conditional, the units which that describes."""
    point_count: int
    """The points before thinning."""
    level_until: float | None
    """If the data's curve is known to be level between its points, the age up to which its last level holds."""
    hidden_by: str | None
    """The condition under which the data's own points would not describe the fitted life, and so are left out."""


@quietly
def probability_plot(fit: Fit, level: Level) -> LifePlot:
    """Plotting positions, with the fit on a grid of log time, or of time if that is the scale of the paper."""
    first, last = _extent(fit)
    ages = np.geomspace(first / 1.25, last * 1.25, 241)
    if _hidden_by(fit):
        return _plot(fit, level, ages, Line(_NONE, _NONE), None, None)
    time, failed, span, _ = plotting_positions(_in_service(fit))
    positive = time > 0
    if fit.solution.model.may_be_negative:
        margin, positive = 0.06 * (last - first), time >= 0
        ages = np.linspace(max(first - margin, JUST_AFTER_ZERO), last + margin, 241)
    return _plot(fit, level, ages, Line(time[positive], failed[positive]), span, None)


@quietly
def reliability_plot(fit: Fit, level: Level, times: Sequence[float] = ()) -> LifePlot:
    """The nonparametric curve, with the fit from age 0 to past the oldest unit and all of `times`."""
    last = max(_extent(fit)[1], checks.times(times, "times").max(initial=0.0))
    ages = 1.05 * last * np.linspace(0, 1, 241) ** 1.5
    if _hidden_by(fit):
        return _plot(fit, level, ages, Line(_NONE, _NONE), None, None)
    curve = steps(_in_service(fit))
    end = float(curve.time.max(initial=0.0))
    unknown_from = float(curve.gaps[:, 0].min()) if curve.gaps.size else end
    return _plot(
        fit,
        level,
        ages,
        Line(curve.time, curve.failed),
        curve.conditional,
        unknown_from if unknown_from >= end else None,
    )


def _hidden_by(fit: Fit) -> str | None:
    if (field := fit.solution.model.field) is None:
        return None
    present = {
        "sales_lag": field.sales_lag != (1.0,),
        "reporting_delay": field.reporting_delay != (1.0,),
        "changes": bool(field.changes),
    }
    return next((name for name in present if present[name]), None)


def _in_service(fit: Fit) -> Observations:
    """The rows, ended at the model's warranty. Under `auto` that may be one that the data do not name."""
    data, field = fit.data, fit.solution.model.field
    if field is None or data.shipping is None:
        return data
    return replace(data, shipping=data.shipping._replace(warranty=field.warranty)).without_conditions("A chart")


def _extent(fit: Fit) -> tuple[float, float]:
    """The first age by which a unit had failed, and the last age in the data."""
    data = fit.data.occupied()
    ages = np.where(data.failed, data.upper, data.lower)
    last = float(ages.max()) or 1.0
    first = float(ages[data.failed & (ages > 0)].min(initial=last))
    return first if first < last else last / 10, last


def _plot(fit: Fit, level: Level, ages: Floats, points: Line, span: Span | None, level_until: float | None) -> LifePlot:
    solution, empty = fit.solution, Line(_NONE, _NONE)
    # Limits are found at every `stride`-th age: closely where they are cheap, or may jump as a success run's do.
    stride = 2
    if not isinstance(solution, RateSolution) and (fit.data.failures or len(fit.data) > MANY_ROWS):
        stride = 8 if solution.model.has_fast_path and not solution.model.lacks_guarantee_time else 16
        if len(fit.data) > MANY_ROWS:
            smooth = fit.existence.exists and not (solution.irregularity or solution.on_boundary)
            if smooth and level.interval in ("likelihood", "calibrated") and fit.data.failures >= _MANY_FAILURES:
                level = replace(level, interval="wald")
            stride = 8 if smooth and level.interval == "wald" else 40
    knots = ages[::stride]
    result = report(solution, level, Asked(times=checks.asked_times(knots), with_hazard=False))
    limits = 1 - np.array([(row.upper, row.lower) for row in result.reliability], dtype=float)
    least, most = (Line(knots, column) for column in limits.T)
    kept = thin(points.time, points.failed)
    shown = Line(points.time[kept], points.failed[kept])
    fitted = Line(ages, -np.expm1(solution.log_survival(ages))) if fit.existence.exists else empty
    views = [View(None, empty if span else shown, fitted, least, most)]
    if span:
        views.append(View(span, shown, _within(fit, span, ages) if fit.existence.exists else empty, empty, empty))
    return LifePlot(result, (float(ages[0]), float(ages[-1])), views, points.time.size, level_until, _hidden_by(fit))


def _within(fit: Fit, span: Span, ages: Floats) -> Line:
    """`(F(t) - F(a)) / (F(b) - F(a))` over the span `(a, b]`, from log survivals to keep digits in far tails."""
    until = np.inf if span.until is None else span.until
    time = np.unique(np.clip(ages, span.after, until))
    log_survival = fit.solution.log_survival
    start = log_survival(np.array([span.after]))
    whole = 1.0 if span.until is None else -np.expm1(log_survival(np.array([until])) - start)
    return Line(time, -np.expm1(log_survival(time) - start) / whole)
