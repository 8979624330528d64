"""The heat map of a forecast's residuals, by shipment and calendar period, with its margins."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.patches import Patch

from fieldlife.arrays import Floats
from fieldlife.charts import words
from fieldlife.charts.canvas import ACCENT, INK, MUTED, WARM, Canvas, finite, say, x_axis
from fieldlife.charts.forecasts import time_axis
from fieldlife.plots.residuals import ResidualsPlot, residuals_plot
from fieldlife.returns.residuals import Residuals
from fieldlife.returns.results import Forecast

_PLAIN, _FULL = 3.0, 4.0
# What chance alone gives stays pale.
_COLOURS = LinearSegmentedColormap.from_list(
    "residuals", [(0, ACCENT), (0.36, "#d3e5ea"), (0.5, "#f4f4f2"), (0.64, "#f5dfd1"), (1, WARM)]
)
_SCALE = Normalize(-_FULL, _FULL, clip=True)
_MOST_LABELS = 15


def residuals(canvas: Canvas, result: Forecast) -> None:
    shipping, table = result.data.shipping, result.residuals
    assert shipping is not None
    canvas.title = "Returns against the model"
    if table is None:
        canvas.subtitle = words.verdict(result.fit)
        (axes,) = canvas.panels()
        axes.set_axis_off()
        say(axes, "There are no fitted returns to compare with.")
        return
    found_late = "late_share" in (result.fit.parameters or {})
    plot = residuals_plot(table, as_if_filed=found_late)
    canvas.subtitle = (
        f"{words.capital(words.model(result.fit))}. A bad lot is a row, and late reports are the last columns."
    )
    cells, right, bottom, corner = canvas.panels(2, 2, height=4.7, width_ratios=(4, 1), height_ratios=(4, 1))
    corner.set_axis_off()
    count, edges = len(plot.labels), plot.edges / shipping.period
    cells.pcolormesh(edges, np.arange(count + 1) - 0.5, plot.cells, cmap=_COLOURS, norm=_SCALE, antialiased=False)
    cells.grid(visible=False)
    named = range(0, count, -(-count // _MOST_LABELS))
    cells.set_yticks(named, [words.brief(plot.labels[row], 14) for row in named])
    cells.set(xlim=edges[[0, -1]], xticks=[], ylabel="Shipment")
    for row in plot.new_designs.tolist():
        canvas.key(cells.axhline(row - 0.5, color=INK, lw=1.2), "New design")
    _margins(right, bottom, plot, edges)
    x_axis(bottom, time_axis(canvas, shipping.period), edges[0], 0, whole=True)
    for axes in (cells, right):
        axes.set_ylim(count - 0.5, -0.5)
    canvas.key(Patch(color=WARM), "More than expected")
    canvas.key(Patch(color=ACCENT), "Fewer")
    canvas.notes.append(
        f"Residuals are in standard deviations, and {_FULL:g} or more has full colour. The bars are for whole rows "
        f"and columns: chance seldom takes one past the dashed lines, at {_PLAIN:g}."
    )
    if plot.shipments_in_row > 1:
        canvas.notes.append(f"Each row holds {plot.shipments_in_row} shipments, and is named by its first.")
    canvas.notes += _worst_shipment(table, plot)
    if found_late:
        canvas.notes.append("The forecast allows for late reports. The cells and columns do not, so that they show.")
    if "lot_variance" in (result.fit.parameters or {}):
        canvas.notes.append("The forecast allows for lots that vary. The picture compares each with an average lot.")
    if result.setting == "returns_only":
        canvas.notes.append("Without quantities each row is scaled to its own returns, so a bad lot cannot show.")


def _margins(right: Axes, bottom: Axes, plot: ResidualsPlot, edges: Floats) -> None:
    by_row, by_column = np.nan_to_num(plot.by_row), np.nan_to_num(plot.by_column)
    right.barh(np.arange(by_row.size), by_row, 0.8, color=_bar_colours(by_row))
    bottom.bar((edges[:-1] + edges[1:]) / 2, by_column, 0.8 * np.diff(edges), color=_bar_colours(by_column))
    for level in (-_PLAIN, _PLAIN):
        right.axvline(level, color=MUTED, ls="--", lw=0.8)
        bottom.axhline(level, color=MUTED, ls="--", lw=0.8)
    wide, tall = (int(np.abs(finite(scores, [_FULL])).max()) + 1 for scores in (by_row, by_column))
    right.set(xlim=(-wide, wide), xticks=(-wide, 0, wide), yticks=[], title="Row")
    bottom.set(ylim=(-tall, tall), yticks=(-tall, 0, tall), ylabel="Column")


def _bar_colours(scores: Floats) -> list[str]:
    return ["#b4bfc9" if abs(score) < _PLAIN else WARM if score > 0 else ACCENT for score in scores]


def _worst_shipment(table: Residuals, plot: ResidualsPlot) -> list[str]:
    """Its row may have no label, or be shared with others. The bar is higher, as there may be a thousand."""
    worst = int(np.nan_to_num(plot.by_shipment).argmax())
    if not plot.by_shipment[worst] > _FULL:
        return []
    seen, due = table.observed[worst].sum(), table.expected[worst].sum()
    label = words.plain(table.labels[worst], 40)
    return [f"Shipment {label} stands out most, with {seen:,.0f} returns where {words.number(due, 2)} were expected."]
