"""The charts that compare ways to run a test: large-sample efficiency, and a simulation's errors."""

from collections.abc import Sequence

from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from fieldlife.distributions.life import Life
from fieldlife.plots.efficiency import EfficiencyPlot
from fieldlife.plots.simulation import MOST_LINES, SimulationPlot, Trace
from fieldlife.simulation.simulation import SimulationResult
from fieldlife_service.charts import words
from fieldlife_service.charts.canvas import COLOURS, MUTED, Canvas, finite, say, x_axis, y_axis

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


def efficiency(canvas: Canvas, plot: EfficiencyPlot, life: Life, quantile: float | None, labels: Sequence[str]) -> None:
    canvas.title = "Information kept if the guess is wrong"
    canvas.subtitle = f"{_life(life)} Target: {_target(life.parameter, quantile)}."
    (axes,) = canvas.panels()
    for index, (curve, label) in enumerate(zip(plot.efficiencies, labels, strict=True)):
        # Two schemes may have one label, and each still needs its key.
        canvas.keys.append((axes.plot(plot.truths, curve, color=COLOURS[index], ls=_DASHES[index % 4])[0], label))
    axes.axvline(plot.assumed, color=MUTED, lw=0.9, ls=":")
    place = axes.get_xaxis_transform()
    axes.text(plot.assumed, 0.02, f" Model: {words.number(plot.assumed)}", transform=place, color=MUTED, size=8)
    axes.set_ylim(0, 1.03 * max(float(finite(plot.efficiencies).max(initial=0.0)), 1.0))
    y_axis(axes, "Efficiency beside complete data", shares=True)
    x_axis(axes, f"True {words.name(plot.varied)} (log scale)", plot.truths[0], plot.truths[-1], log=True)
    canvas.notes.append(
        "Each scheme keeps its times as the truth moves. At 50% it needs twice the units of a complete test."
    )


def simulation(canvas: Canvas, plot: SimulationPlot, life: Life, result: SimulationResult) -> None:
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
        prefix = f"{words.name(traces[0].estimator)}: " * apart
        bias.set_title(words.capital(f"{prefix}bias, as a share of the truth" if not apart else f"{prefix}bias"))
        mse.set_title(words.capital(f"{prefix}relative MSE" + " (higher is better)" * (not apart)))
        if not finite(*(trace.relative_bias for trace in traces)).size:
            say(bias, "Undefined in every sample")
        for axes in (bias, mse):
            y_axis(axes, "", shares=True)
            label = _AXES.get(plot.across, words.capital(plot.across)) if traces is groups[-1] else ""
            x_axis(axes, label, *ends, log=log, ticks=6)
            if plot.across in ("units", "scheme", "count") and not log:
                axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10], integer=True))
    canvas.key(Line2D([], [], color=MUTED, ls="--", lw=1), "Large-sample efficiency")
    if one_scheme and plot.traces[0].scheme:
        canvas.subtitle += f" Scheme: {words.scheme(plot.traces[0].scheme)}."
    canvas.notes.append("Relative MSE is the mean squared error of the MLE from complete data, over the estimator's.")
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


def _life(life: Life) -> str:
    values = ", ".join(f"{words.name(name)} {words.number(value)}" for name, value in life.parameters.items())
    return f"{words.capital(words.name(life.distribution))} model: {values}."


def _target(parameter: str, quantile: float | None) -> str:
    return words.name(parameter) if quantile is None else f"the age by which {words.percent(quantile)} fail"
