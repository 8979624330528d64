"""The charts that compare ways to run a test: large-sample efficiency, and a simulation's errors."""

from collections.abc import Mapping, Sequence
from typing import Any

from matplotlib.lines import Line2D

from fieldlife import display
from fieldlife.charts import words
from fieldlife.charts.canvas import COLOURS, MUTED, Canvas, finite, say, x_axis, y_axis
from fieldlife.distributions.life import Life
from fieldlife.errors import InputError
from fieldlife.planning.schemes import Scheme
from fieldlife.plots.efficiency import efficiency_plot
from fieldlife.plots.simulation import MOST_LINES, Trace, simulation_plot
from fieldlife.simulation.simulation import SimulationResult

_DASHES = ("-", "--", "-.", ":")
_MARKERS = "os^Dv<"
_AXES = {
    "units": "Units on test",
    "scheme": "Scheme, in the order of the request",
    "stop": "Time at which the test stops",
    "width": "Rounding width",
    "count": "Number of inspections",
    "survival": "Share outliving the last inspection",
    "guess": "Guessed mean life",
}


def efficiency(
    canvas: Canvas,
    life: Life,
    *,
    schemes: Sequence[Scheme],
    quantile: float | None = None,
    labels: Sequence[str] | None = None,
) -> None:
    if labels is not None and len(labels) != len(schemes):
        raise InputError(("labels",), f"Give one label for each scheme: {len(schemes)} in all.")
    plot = efficiency_plot(life, schemes, quantile=quantile)
    labels = labels or [words.capital(words.scheme(_settings(scheme))) for scheme in schemes]
    canvas.title = "Information kept if the guess is wrong"
    canvas.subtitle = f"{_life(life)} Target: {_target(life.parameter, quantile)}."
    (axes,) = canvas.panels()
    for index, (curve, label) in enumerate(zip(plot.efficiencies, labels, strict=True)):
        # Two schemes may have one label, and each still needs its key.
        canvas.keys.append((axes.plot(plot.truths, curve, color=COLOURS[index], ls=_DASHES[index % 4])[0], label))
    axes.axvline(plot.assumed, color=MUTED, lw=0.9, ls=":")
    place = axes.get_xaxis_transform()
    axes.text(plot.assumed, 0.02, f" Model: {words.number(plot.assumed)}", transform=place, color=MUTED)
    axes.set_ylim(0, 1.03 * max(float(finite(plot.efficiencies).max(initial=0.0)), 1.0))
    y_axis(axes, "Efficiency beside complete data", shares=True)
    across = canvas.label(f"True {words.name(plot.varied)}", is_time=plot.varied in words.AGES, log=True)
    x_axis(axes, across, plot.truths[0], plot.truths[-1], log=True)
    canvas.notes.append(
        "Each scheme keeps its times as the truth moves. At 50% it needs twice the units of a complete test."
    )


def simulation(canvas: Canvas, result: SimulationResult, *, life: Life, schemes: Sequence[Mapping[str, Any]]) -> None:
    """`life` and the settings of the `schemes` are those that were simulated."""
    plot = simulation_plot(schemes, result.rows)
    canvas.title = "Bias and relative MSE, by simulation"
    target = _target(result.parameter, result.quantile)
    canvas.subtitle = f"{_life(life)} Target: {target}. {result.replications:,} samples a point."
    estimators = list(dict.fromkeys(trace.estimator for trace in plot.traces))
    # A few lines share one pair of panels. More get a pair for each estimator.
    apart = len(plot.traces) > MOST_LINES
    groups = [[t for t in plot.traces if t.estimator == name] for name in estimators] if apart else [plot.traces]
    panels = canvas.panels(2, len(groups), sharex=True)
    x = finite(*(trace.x for trace in plot.traces))
    low, high = float(x.min()), float(x.max())
    log = plot.across != "scheme" and high >= 10 * low
    margin = (high - low) / 20 or high / 2
    ends = (low / 1.15, high * 1.15) if log else (low - margin, high + margin)
    one_scheme = all(trace.scheme == plot.traces[0].scheme for trace in plot.traces)
    is_time, is_count = plot.across in ("stop", "width", "guess"), plot.across in ("units", "scheme", "count")
    across = canvas.label(_AXES.get(plot.across, words.capital(plot.across)), is_time=is_time)
    for traces, bias, mse in zip(groups, panels[::2], panels[1::2], strict=True):
        for index, trace in enumerate(traces):
            colour, marker = COLOURS[index], _MARKERS[index] if trace.x.size <= 25 else ""
            for axes, values in ((bias, trace.relative_bias), (mse, trace.relative_mse)):
                (line,) = axes.plot(trace.x, values, color=colour, marker=marker, ms=3.5, lw=1.4)
            if traces is groups[0]:
                canvas.keys.append((line, _label(trace, scheme=not one_scheme, estimator=not apart)))
            level = (ends, trace.efficiency[[0, 0]]) if plot.across == "units" else (trace.x, trace.efficiency)
            mse.plot(*level, color=MUTED if one_scheme else colour, ls="--", lw=1, zorder=1.8)
        bias.axhline(0, color=MUTED, lw=0.8)
        prefix = f"{words.name(traces[0].estimator)}:\n" * apart
        bias.set_title(words.capital(f"{prefix}bias"))
        mse.set_title(words.capital(f"{prefix}relative MSE"))
        if not finite(*(trace.relative_bias for trace in traces)).size:
            say(bias, "Undefined in every sample")
        for axes in (bias, mse):
            y_axis(axes, "", shares=True)
            x_axis(axes, across if traces is groups[-1] else "", *ends, log=log, ticks=4, whole=is_count)
    canvas.key(Line2D([], [], color=MUTED, ls="--", lw=1), "Large-sample efficiency")
    if one_scheme and plot.traces[0].scheme:
        canvas.subtitle += f" Scheme: {words.scheme(plot.traces[0].scheme)}."
    canvas.notes.append(
        "Bias is a share of the truth. Relative MSE is the mean squared error of the MLE from complete data, "
        "over the estimator's: higher is better."
    )
    if plot.lines > MOST_LINES:
        canvas.notes.append(f"{MOST_LINES} of the {plot.lines:,} lines are drawn. The job's result holds them all.")
    if (undefined := max(float(trace.undefined.max()) for trace in plot.traces)) >= 0.01:
        canvas.notes.append(
            f"Up to {words.percent(undefined, 3)} of a point's samples gave no estimate, and are left out."
        )
    canvas.notes += list(dict.fromkeys(row.reason.replace("`", "") for row in result.rows if row.reason))[:3]


def _label(trace: Trace, *, scheme: bool, estimator: bool) -> str:
    parts = [words.scheme(trace.scheme)] * scheme + [f"{trace.units or 0:,} units"] * (trace.units is not None)
    return words.capital("; ".join(parts + [words.name(trace.estimator)] * estimator))


def _settings(scheme: Scheme) -> dict[str, Any]:
    return {"kind": type(scheme).__name__.lower(), **display.plain(scheme)}


def _life(life: Life) -> str:
    values = ", ".join(f"{words.name(name)} {words.number(value)}" for name, value in life.parameters.items())
    return f"{words.capital(words.name(life.distribution))} model: {values}."


def _target(parameter: str, quantile: float | None) -> str:
    return words.name(parameter) if quantile is None else f"the age by which {words.percent(quantile)} fail"
