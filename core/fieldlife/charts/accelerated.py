"""The chart of a plan for an accelerated test."""

import numpy as np
from matplotlib.ticker import MaxNLocator

from fieldlife.arrays import Numbers
from fieldlife.charts import words
from fieldlife.charts.canvas import ACCENT, BAND, INK, MUTED, WARM, Canvas, log_y_axis, y_axis
from fieldlife.planning.accelerated import AcceleratedPlan
from fieldlife.plots.plans import precision_curve

_SCALES = {"arrhenius": " (Arrhenius scale)", "log": " (log scale)", "linear": ""}


def plan(canvas: Canvas, result: AcceleratedPlan) -> None:
    study, model, allocations = result.study, result.study.model, result.allocations
    name, b_life = words.plain(model.column, 30), f"B{100 * study.quantile:g} life"
    canvas.title = f"An accelerated test: the {result.design} plan"
    canvas.subtitle = "; ".join(
        f"{level.units:,} units at {words.number(level.value)} ({words.percent(level.failure_probability, 2)} fail)"
        for level in result.levels
    )
    life, cost = canvas.panels(1, 2, sharex=True)
    ends, levels = np.array([0.0, 1.0]), allocations[result.design].levels

    def ages(share: float) -> Numbers:
        return np.clip(model.life(share, ends), -1e100 if model.spread.on_plain_time else 1e-100, 1e100)

    canvas.key(life.fill_between(ends, ages(0.01), ages(0.99), color=BAND, lw=0), "1% to 99% failed")
    canvas.key(life.plot(ends, ages(study.quantile), color=ACCENT)[0], b_life)
    canvas.key(life.axhline(study.stop, color=MUTED, lw=1, ls=":"), "Stop")
    canvas.key(life.plot(levels, np.full(levels.size, study.stop), "v", color=INK)[0], "Test stress")
    if model.spread.on_plain_time:
        life.set_ylim(bottom=0)
        y_axis(life, canvas.label("Age", is_time=True))
    else:
        life.set_yscale("log")
        log_y_axis(life, canvas.label("Age", is_time=True), *life.get_ylim())

    best = min(option.precision or result.precision for option in result.alternatives)
    top = 1 + 2 * (result.precision - 1)
    for option, colour, dash in zip(result.alternatives, (INK, WARM), ("-", "--"), strict=False):
        curve = precision_curve(study, allocations[option.design])
        (line,) = cost.plot(curve.x, np.minimum(curve.y, 10 * top), color=colour, ls=dash, lw=1.4)
        canvas.key(line, words.capital(option.design))
        cost.plot(allocations[option.design].levels[0], min(option.precision or np.inf, 10 * top), "o", color=colour)
    cost.set_ylim(1 + 0.8 * (best - 1), top + 1e-9)
    y_axis(cost, "Precision")

    low, high = sorted((model.use, model.highest))
    marks = np.array(MaxNLocator(7, steps=[1, 2, 5, 10]).tick_values(low, high))
    marks = marks[(marks >= low) & (marks <= high)]
    if model.relation == "log" and high > 20 * low:
        marks = model.stresses(np.linspace(0, 1, 5))
    cost.set_xticks(model.level(marks), [words.number(mark) for mark in marks])
    cost.set(xlim=(-0.03, 1.03), xlabel=name + _SCALES[model.relation])
    canvas.notes.append(
        f"Below: the upper {words.percent(study.level.confidence)} limit on the {b_life} at {words.number(model.use)} "
        f"over its estimate, as the mildest stress moves. Lower is better; this plan gives "
        f"{words.number(result.precision, 3)}."
    )
    if result.efficiency is not None:
        canvas.notes.append(f"The inspections keep {words.percent(result.efficiency, 3)} of what exact times tell.")
