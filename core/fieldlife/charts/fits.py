"""The charts of a fit: the probability plot, the reliability curve and the likelihood profile.

All take the same options: `limits` are those of `Level`, and the reliability curve runs on to the last of `times`.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from fieldlife.arrays import Floats
from fieldlife.charts import words
from fieldlife.charts.canvas import ACCENT, BAND, INK, MUTED, WARM, Canvas, finite, say, x_axis, y_axis
from fieldlife.estimation.fit import Fit
from fieldlife.estimation.results import FitResult
from fieldlife.estimation.solution import Level
from fieldlife.plots import paper
from fieldlife.plots.life import LifePlot, View, probability_plot, reliability_plot
from fieldlife.plots.likelihood import likelihood_plot

_NO_POINTS = {
    "sales_lag": "units wait to be sold, so the table's ages are not ages in service",
    "reporting_delay": "claims are filed late, so the table lacks some recent failures",
    "changes": "they mix several designs, and the fit is that of the last",
}


def probability(
    canvas: Canvas, fit: Fit, *, times: Sequence[float] = (), given_age: float | None = None, **limits: Any
) -> None:
    plot = probability_plot(fit, Level(**limits))
    result, view = plot.result, plot.views[-1]
    _introduce(canvas, f"{words.capital(words.name(result.distribution))} probability plot", result)
    canvas.notes += _remaining(fit, given_age, limits)
    (axes,) = canvas.panels()
    model = fit.solution.model
    shape = {**model.fixed, **(fit.estimates or {})}.get("shape", 1.0)
    height, log = partial(paper.height, result.distribution, shape=shape), not model.may_be_negative
    # The points set the scale, so that a line that runs far off does not flatten them.
    lines = (view.points,) if view.points.time.size > 2 else (view.points, view.fitted, view.least, view.most)
    shares = finite(*(line.failed for line in lines))
    shares = shares[(shares > 1e-15) & (shares < 1 - 1e-9)]
    if view.points.time.size <= 2 and shares.size:
        shares = np.append(np.clip(shares, min(shares.max() / 100, 0.01), 0.99), view.points.failed)
    bottom, top = height(
        [shares.min() / 2, min(1.6 * shares.max(), 0.4 + 0.6 * shares.max())] if shares.size else [0.01, 0.9]
    )
    overshoot = 20 * (top - bottom)
    _curves(canvas, axes, plot, view, lambda failed: np.clip(height(failed), bottom - overshoot, top + overshoot))
    marks = paper.marks(result.distribution, bottom, top, shape)
    axes.set_yticks(height(marks), [words.percent(share) for share in marks])
    axes.set_ylim(bottom - 0.02 * (top - bottom), top)
    axes.set_ylabel("Share failed")
    x_axis(axes, canvas.label("Age", is_time=True, log=log), *plot.ages, log=log)
    if view.span:
        axes.set_title(f"Only {words.units_within(view.span)}")
        note = "The data do not show what share of all units these are."
        canvas.notes.append(note + " The line is the model's for the same units." * result.existence.exists)
    elif result.existence.exists and view.points.time.size and not _rejected(result):
        canvas.notes.append("If the model suits the data, the points follow the line.")


def reliability(
    canvas: Canvas, fit: Fit, *, times: Sequence[float] = (), given_age: float | None = None, **limits: Any
) -> None:
    plot = reliability_plot(fit, Level(**limits), times)
    result = plot.result
    _introduce(canvas, "Reliability by age", result)
    canvas.notes += _remaining(fit, given_age, limits)
    views = [view for view in plot.views if _shares(view).size] or plot.views[:1]
    for axes, view in zip(canvas.panels(len(views)), views, strict=True):
        _curves(canvas, axes, plot, view, lambda failed: 1 - failed)
        depth = float(_shares(view).max(initial=0.0)) or 1.0
        axes.set_ylim(max(1 - 1.12 * depth, -0.02), 1 + 0.03 * depth)
        y_axis(axes, "Share still working", shares=True)
        x_axis(axes, canvas.label("Age", is_time=True), *plot.ages, ticks=6 // len(views) + 1)
        if view.span:
            axes.set_title(f"Only {words.units_within(view.span)}")
            canvas.notes.append(
                f"The data's own curve describes only {words.units_within(view.span)}, so it stands apart."
            )
        elif len(views) > 1:
            axes.set_title("All lives, by the model")


def likelihood(
    canvas: Canvas, fit: Fit, *, times: Sequence[float] = (), given_age: float | None = None, **limits: Any
) -> None:
    plot = likelihood_plot(fit, Level(**limits))
    result, count = plot.result, len(plot.profiles)
    exists = result.existence.exists
    _introduce(canvas, "How well each value fits the data" if exists else "Why there is no estimate", result)
    canvas.notes += _remaining(fit, given_age, limits)
    rows = max(-(-count // 2), 1)
    columns = max(-(-count // rows), 1)
    panels = canvas.panels(columns, rows, sharey=True)
    for spare in panels[max(count, 1) :]:
        spare.set_axis_off()
    lowest = float(finite([0.0], *(profile.heights for profile in plot.profiles)).min())
    floor = min(max(lowest, min(3 * (plot.cut or 0), -7.0 if exists else -12.0)), -1.0)
    for axes, profile in zip(panels, plot.profiles, strict=False):
        values, name = profile.values, profile.parameter
        (line,) = axes.plot(values, np.maximum(profile.heights, 50 * floor), color=ACCENT)
        canvas.key(line, "Profile likelihood")
        if result.parameters:
            row = result.parameters[name]
            canvas.key(axes.plot(np.array([row.estimate]), [0], "o", color=INK, clip_on=False)[0], "Estimate")
            ends = values[0] if row.lower is None else row.lower, values[-1] if row.upper is None else row.upper
            if row.lower is not None or row.upper is not None:
                canvas.key(axes.axvspan(*ends, color=BAND, alpha=0.6, lw=0), _limits(result))
            if plot.cut is not None:
                canvas.key(axes.axhline(plot.cut, color=MUTED, ls="--", lw=1), "Cut for the limits")
        elif result.bound and result.bound.parameter == name:
            label = f"{words.percent(result.confidence)} {result.bound.side} bound"
            label = "First failure" if name == "threshold" else label
            canvas.key(axes.axvline(result.bound.value, color=WARM, ls="--", lw=1.4, clip_on=False), label)
        log = not name.endswith(("mu", "threshold")) and bool(values[-1] > 8 * values[0])
        is_time = name in words.AGES or (fit.solution.model.may_be_negative and name.endswith(("mu", "sigma")))
        label = canvas.label(words.capital(words.parameter(name, result)), is_time=is_time, log=log)
        x_axis(axes, label, values[0], values[-1], log=log, ticks=6 if columns == 1 else 4)
    if not count:
        say(
            panels[0],
            "Every parameter is fixed, so there is nothing to vary." if exists else "There is no peak to draw.",
        )
        panels[0].set_xticks([])
    highest = float(finite([0.0], *(profile.heights for profile in plot.profiles)).max())
    panels[0].set_ylim(floor, min(highest, -0.5 * floor) - 0.06 * floor)
    for axes in panels[::columns]:
        y_axis(axes, "Log-likelihood, below its best" if rows == 1 else "Log-likelihood")
    if exists:
        canvas.notes.append(
            "Higher is a better fit." + " At each value the other parameters are at their best." * (count > 1)
        )
    elif result.existence.reason != "not_converged":
        canvas.notes.insert(0, "Higher is a better fit. An estimate needs one peak, and this likelihood has none.")


def _introduce(canvas: Canvas, title: str, result: FitResult) -> None:
    canvas.title, canvas.subtitle = title, words.verdict(result)
    if not result.existence.exists:
        canvas.notes.append(result.existence.message.replace("`", ""))
    elif _rejected(result):
        canvas.notes.append("The chi-square test rejects this model, so do not rely on its estimates or limits.")


def _remaining(fit: Fit, age: float | None, limits: dict[str, Any]) -> list[str]:
    return [] if age is None else words.remaining(fit.summary(given_age=age, **limits).remaining)


def _rejected(result: FitResult) -> bool:
    return result.goodness_of_fit is not None and result.goodness_of_fit.rejects


def _limits(result: FitResult) -> str:
    both = result.sides == "both"
    return f"{words.percent(result.confidence)} {words.name(result.interval)} limit" + "s" * both


def _shares(view: View) -> Floats:
    return finite(view.points.failed, view.fitted.failed, view.least.failed, view.most.failed)


def _curves(canvas: Canvas, axes: Axes, plot: LifePlot, view: View, scale: Callable[[Floats], Floats]) -> None:
    result, points = plot.result, view.points
    if plot.hidden_by:
        canvas.notes.append(
            f"The data's own points are not drawn: {_NO_POINTS[plot.hidden_by]}. See a forecast's residuals."
        )
    if points.time.size:
        if plot.level_until is not None:
            start = view.span.after if view.span else 0.0
            time, failed = np.r_[start, points.time, plot.level_until], np.r_[0.0, points.failed, points.failed[-1]]
            (mark,) = axes.step(time, scale(failed), where="post", color=INK, lw=1.1, zorder=4)
        else:
            size = 5 if points.time.size < 60 else 2.5
            (mark,) = axes.plot(
                points.time, scale(points.failed), "o", color=INK, ms=size, mew=0, zorder=4, clip_on=False
            )
        canvas.key(mark, "Data")
        if points.time.size < plot.point_count:
            canvas.notes.append(
                f"{points.time.size} of the {plot.point_count:,} points are drawn, spread along the curve."
            )
    if view.fitted.time.size:
        canvas.key(axes.plot(view.fitted.time, scale(view.fitted.failed), color=ACCENT, zorder=3)[0], "Fitted model")
    limits = [line for line in (view.least, view.most) if finite(line.failed).size]
    if len(limits) == 2 and result.existence.exists:
        band = axes.fill_between(view.least.time, scale(view.least.failed), scale(view.most.failed), color=BAND, lw=0)
        band.set_alpha(0.75)
        canvas.key(band, _limits(result))
    else:
        for line in limits:
            case = "worst" if line is view.most else "best"
            label = f"{words.capital(case)} case at {words.percent(result.confidence)} confidence"
            canvas.key(axes.plot(line.time, scale(line.failed), color=WARM, ls="--", lw=1.4)[0], label)
    if not _shares(view).size:
        say(axes, "These data give no point or limit to draw here.")
