"""The charts of a regression, and of a comparison of groups."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from fieldlife.arrays import Floats
from fieldlife.charts import layout, words
from fieldlife.charts.canvas import (
    ACCENT,
    BAND,
    COLOURS,
    INK,
    MUTED,
    WARM,
    Canvas,
    finite,
    log_y_axis,
    say,
    tick,
    x_axis,
    y_axis,
)
from fieldlife.data.design import described
from fieldlife.estimation.solution import Level
from fieldlife.plots import paper
from fieldlife.plots import regression as plots
from fieldlife.regressions.results import GroupsResult, RegressionResult

_MARKERS = "os^Dv<>p"
_SCALES = {"arrhenius": "Arrhenius scale", "log": "log scale"}


class _Series(NamedTuple):
    label: str
    points: plots.Points
    line: plots.Points | None


def conditions(canvas: Canvas, result: RegressionResult) -> None:
    solution, at = result.solution, [one.at for one in result.predictions]
    found = plots.condition_plots(solution, at)
    canvas.title, canvas.subtitle = "Each condition on one paper", _subtitle(result)
    _paper(canvas, result.distribution, [_Series(described(one.condition), one.points, one.line) for one in found])
    canvas.notes.append("The lines are the model's. If it suits the data, the points follow them.")
    if (tested := solution.design.conditions) is None:
        canvas.notes.append("There are too many conditions to draw each: judge by the residuals.")
    elif tested.firsts.size > plots.MOST_CONDITIONS - bool(at):
        canvas.notes.append(f"Of {tested.firsts.size} conditions, those with the most failures are drawn.")


def groups(canvas: Canvas, result: GroupsResult) -> None:
    fits = result.fits
    kept = np.sort(np.argsort([-fit.data.failures for fit in fits], kind="stable")[: plots.MOST_CONDITIONS]).tolist()
    series = [_Series(result.groups[index].label, *plots.own_plot(fits[index])) for index in kept]
    distribution = result.groups[0].fit.distribution
    canvas.title = "Each group on one paper"
    canvas.subtitle = f"{words.capital(words.name(distribution))} fits by {words.plain(result.by, 40)}."
    _paper(canvas, distribution, series)
    canvas.notes.append("Each line is the group's own fit. Parallel lines mean a common spread.")
    if len(kept) < len(fits):
        canvas.notes.append(f"Of {len(fits)} groups, those with the most failures are drawn.")


def life_stress(canvas: Canvas, result: RegressionResult) -> None:
    asked = [one.probability for prediction in result.predictions[:1] for one in prediction.quantiles]
    share, at = next(iter(asked), 0.1), [one.at for one in result.predictions]
    plot = plots.stress_plot(result.solution, at, share, Level(result.confidence, result.interval, result.sides))
    term, name = plot.term, words.plain(plot.term.column, 30)
    canvas.title, canvas.subtitle = f"Life against {name}", _subtitle(result)
    (axes,) = canvas.panels(height=3.8 if term.levels else None)
    ages = finite(plot.row_ages, plot.median, plot.quantile[:, [0, 2, 3]])
    ages = np.clip(ages[ages > 0], 1e-100, 1e100) if (ages > 0).any() else np.ones(1)
    bottom, top = ages.min() / 1.5, ages.max() * 1.5
    log_y_axis(axes, canvas.label("Age", is_time=True, log=True), bottom, top)

    x, (estimate, _, lower, upper) = term.transformed(plot.settings), plot.quantile.T
    has_limit = np.isfinite(lower) | np.isfinite(upper)
    lower, upper = np.where(np.isnan(lower), bottom, lower), np.where(np.isnan(upper), top, upper)
    is_factor, b_life = bool(term.levels), f"B{100 * share:g} life"
    if has_limit.any():
        if is_factor:
            band = axes.vlines(x[has_limit], lower[has_limit], upper[has_limit], color=BAND, lw=12)
        else:
            band = axes.fill_between(x, lower, upper, where=has_limit, color=BAND, lw=0)  # type: ignore[assignment]
        canvas.key(band, f"{words.percent(result.confidence)} {words.name(plot.level.interval)} limits")
    for values, label, colour, dash in ((estimate, b_life, ACCENT, "-"), (plot.median, "Median life", INK, "--")):
        if np.isfinite(values).any():
            is_marks = is_factor or np.isfinite(values).sum() == 1
            style = {"ls": "", "marker": "_", "ms": 22, "mew": 2} if is_marks else {"ls": dash}
            canvas.key(axes.plot(x, values, color=colour, **style)[0], label)
    _rows(canvas, axes, term.transformed(plot.row_settings), plot.row_ages, plot.row_failed)

    if term.levels:
        labels = [words.brief(label, 14) for label in term.levels[: x.size]]
        is_crowded = x.size * (max(map(layout.inches, labels)) + 0.1) > 3.2
        axes.set_xticks(x, labels, rotation=90 * is_crowded)
        axes.set(xlabel=name, xlim=(-0.6, x.size - 0.4))
    else:
        low, high = plot.settings[[0, -1]]
        marks = np.array(MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(low, high))
        if term.relation == "log" and high > 20 * low:
            marks = 10.0 ** np.unique(np.round(np.log10(plot.settings[::2])))
        marks = marks[(marks >= low) & (marks <= high)] if low < high else plot.settings
        axes.set_xticks(term.transformed(marks), [tick(mark) for mark in marks])
        axes.set_xlabel(name + (f" ({_SCALES[term.relation]})" if term.relation in _SCALES else ""))
        axes.xaxis.set_inverted(term.relation == "arrhenius")
        if plot.use is not None:
            canvas.key(axes.axvline(term.transformed(plot.use), color=MUTED, ls=":"), f"Use, at {tick(plot.use)}")
    canvas.notes += words.remaining(result.predictions[0].remaining if result.predictions else None)
    if plot.held:
        held = words.plain(described(plot.held), 200)
        canvas.notes.append(f"Drawn at {held}. The model moves the ages of other units there.")


def residuals(canvas: Canvas, result: RegressionResult) -> None:
    canvas.title, canvas.subtitle = "Residuals", _subtitle(result)
    if (found := plots.residuals(result.solution)) is None:
        (axes,) = canvas.panels()
        axes.set_axis_off()
        say(axes, "Without an estimate there are no residuals.")
        return
    against_fit, on_paper = canvas.panels(2)
    standard = "weibull" if result.distribution == "pareto" else result.distribution
    _rows(canvas, against_fit, found.fitted, found.z, found.failed)
    against_fit.axhline(paper.height(standard, 0.5).item(), color=MUTED, lw=1)
    fitted = np.clip(found.fitted, 1e-100, 1e100)
    label = canvas.label("Fitted median", is_time=True)
    x_axis(against_fit, label, fitted.min() / 1.3, fitted.max() * 1.3, log=True, ticks=3)
    y_axis(against_fit, "Standardised residual")
    heights = paper.height(standard, found.points.failed)
    on_paper.plot(found.points.time, heights, "o", color=WARM, ms=4)
    on_paper.axline((0, 0), slope=1, color=ACCENT)
    on_paper.set_xlabel("Standardised residual")
    _shares(on_paper, standard, found.points.failed)
    canvas.notes.append(
        "If the model suits the data, the left panel shows no bend or funnel, and the points on the right follow the "
        "line. A survivor's true residual lies above its mark."
    )
    if result.solution.model.population == "limited":
        canvas.notes.append("The fitted median is that of the units that can fail.")


def _subtitle(result: RegressionResult) -> str:
    model = result.solution.model
    assumed = words.plain(f"{words.capital(words.life(model))}, on {words.terms(model.terms)}", 240)
    verdict = "" if result.existence.exists else f" No full estimate: {words.name(result.existence.reason)}."
    counts = f"{result.failures:,} of {result.units:,} units failed."
    return f"{assumed}. {counts}{verdict}"


def _rows(canvas: Canvas, axes: Axes, x: Floats, y: Floats, failed: np.ndarray) -> None:
    if failed.any():
        canvas.key(axes.plot(x[failed], y[failed], "o", color=WARM, ms=4, alpha=0.8)[0], "Failed")
    if not failed.all():
        canvas.key(axes.plot(x[~failed], y[~failed], "^", color=MUTED, mfc="none", ms=6)[0], "Still working")


def _paper(canvas: Canvas, distribution: str, series: Sequence[_Series]) -> None:
    (axes,) = canvas.panels()
    bottom, top = _shares(axes, distribution, finite([], *(one.points.failed for one in series)))
    ages = [one.points.time for one in series]
    for (label, points, line), colour, marker in zip(series, COLOURS, _MARKERS, strict=False):
        axes.plot(points.time, paper.height(distribution, points.failed), marker, color=colour, ms=4.5)
        dash = "" if line is None else "-" if points.time.size else "--"
        if line is not None:
            heights = paper.height(distribution, line.failed)
            axes.plot(line.time, heights, color=colour, ls=dash, lw=1.4)
            # Every line shows at least its lower part.
            ages.append(
                np.exp(np.interp([bottom + 0.1 * (top - bottom), (bottom + top) / 2], heights, np.log(line.time)))
            )
        (key,) = axes.plot([], [], color=colour, ls=dash, marker=marker if points.time.size else "")
        canvas.key(key, words.brief(label, 80) + " (nothing to draw)" * (line is None and not points.time.size))
    shown = finite([], *ages)
    shown = np.clip(shown[shown > 0], 1e-100, 1e100) if (shown > 0).any() else np.ones(1)
    x_axis(axes, canvas.label("Age", is_time=True, log=True), shown.min() / 1.4, shown.max() * 1.4, log=True)


def _shares(axes: Axes, distribution: str, shares: Floats) -> tuple[float, float]:
    """Make the upright axis probability paper that holds these shares, and return its ends."""
    shares = np.clip(shares, 1e-9, 1 - 1e-6)
    least, most = shares.min(initial=0.1), shares.max(initial=0.1)
    bottom, top = paper.height(distribution, [least / 2, min(1.6 * most, 0.4 + 0.6 * most)]).tolist()
    marks = paper.marks(distribution, bottom, top)
    axes.set_yticks(paper.height(distribution, marks), [words.percent(share) for share in marks])
    axes.set(ylim=(bottom, top), ylabel="Share failed")
    return bottom, top
