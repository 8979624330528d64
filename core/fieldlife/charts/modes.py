"""The chart of failure modes and their sum."""

from itertools import cycle

import numpy as np

from fieldlife.charts import words
from fieldlife.charts.canvas import BAND, COLOURS, INK, MUTED, WARM, Canvas, finite, say, x_axis, y_axis
from fieldlife.competing.results import ModesResult
from fieldlife.data.design import described
from fieldlife.plots.modes import modes_plot

_DASHES = ("--", "-.", ":")


def modes(canvas: Canvas, result: ModesResult) -> None:
    plot, fit = modes_plot(result), result.modes[0].fit
    lacking = [mode.label for mode in result.modes if mode.shares and not mode.fit.existence.exists]
    at = f" at {words.plain(described(result.predictions[0].at), 60)}" if result.predictions else ""
    canvas.title, canvas.subtitle = f"Failures by mode{at}", words.plain(words.modes(result), 300)
    canvas.subtitle += f" Drawn without {_listed(result.without)}." * bool(result.without)
    (axes,) = canvas.panels()
    # A mode keeps its colour when another is removed.
    styles = zip(result.modes, cycle(colour for colour in COLOURS if colour != INK), cycle(_DASHES))
    for mode, colour, dash in styles:
        if line := plot.modes.get(mode.label):
            canvas.key(axes.plot(line.time, line.failed, color=colour, ls=dash, zorder=4)[0], f"Mode {mode.label}")
    if plot.total:
        label = "Sum of these modes only" if lacking else "Sum: the system"
        canvas.key(axes.plot(plot.total.time, plot.total.failed, color=INK, zorder=3)[0], label)
    confidence, limits = (
        words.percent(fit.confidence),
        [one for one in (plot.least, plot.most) if finite(one.failed).size],
    )
    if len(limits) == 2 and not lacking:
        band = axes.fill_between(plot.least.time, plot.least.failed, plot.most.failed, color=BAND, alpha=0.75, lw=0)
        canvas.key(band, f"{confidence} limits")
    else:
        for line in limits:
            label = f"{'Worst' if line is plot.most else 'Best'} case at {confidence}"
            canvas.key(axes.plot(line.time, line.failed, color=WARM if line is plot.most else MUTED, lw=1)[0], label)
    if plot.before:
        canvas.key(axes.plot(plot.before.time, plot.before.failed, color=MUTED, lw=1.1)[0], "Before the redesign")
    if plot.points and plot.points.time.size:
        (mark,) = axes.plot(plot.points.time, plot.points.failed, "o", color=MUTED, ms=3.5, mew=0, clip_on=False)
        canvas.key(mark, "Data, all modes")
    shares = finite([], *(line.failed for line in (plot.total, plot.before, plot.points, *limits) if line))
    if not shares.size:
        say(axes, "These data give no curve or limit to draw.")
    axes.set_ylim(0, min(1.08 * float(np.max(shares, initial=0.0)), 1.02) or 1.0)
    y_axis(axes, "Share of all units failed", shares=True)
    x_axis(axes, canvas.label("Age", is_time=True), 0.0, plot.end)
    canvas.notes.append("Each mode's curve counts the units that it ends before any other mode does.")
    canvas.notes += words.remaining(result.system.remaining)
    if lacking:
        canvas.notes.append(f"There is no estimate for {_listed(lacking)}. Only the worst case allows for that.")


def _listed(labels: list[str]) -> str:
    return words.plain(", ".join(labels), 120)
