"""The chart of returns to date and the forecast."""

import numpy as np

from fieldlife.charts import words
from fieldlife.charts.canvas import ACCENT, BAND, INK, MUTED, WARM, Canvas, finite, x_axis, y_axis
from fieldlife.plots.returns import returns_plot
from fieldlife.returns.results import Count, Forecast, Review


def forecast(canvas: Canvas, result: Forecast) -> None:
    data = result.data
    assert data.shipping is not None
    plot, across = returns_plot(data, result), time_axis(canvas, data.shipping.period)
    canvas.title, canvas.subtitle = "Returns to date and the forecast", outlook(result)
    each, total = canvas.panels(2)
    canvas.key(each.bar(plot.past, plot.returned, 0.8, color=MUTED, lw=0)[0], "Returned")
    total.plot(plot.past, plot.to_date, color=MUTED, marker="o" if plot.past.size < 30 else "", ms=3.5)
    now = plot.to_date[-1]
    # Each period's limits span its whole width; the running total sets out from today's.
    edges = np.add.outer(plot.coming, [-0.5, 0.5]).ravel()
    ahead, running = np.append(0.0, plot.coming), np.insert(plot.total, 0, now, axis=1)
    panels = (
        (each, "In each period", plot.returned, plot.coming, plot.each[0], edges, plot.each.repeat(2, axis=1)),
        (total, "Running total", plot.to_date, ahead, running[0], ahead, running),
    )
    for axes, title, seen, periods, expected, band, (_, lower, upper) in panels:
        top = 1.08 * max(float(finite(seen, expected, lower, upper).max()), 1.0) * (1.3 if np.isnan(upper).any() else 1)
        if np.isfinite(plot.each[0]).any():
            (line,) = axes.plot(periods, expected, color=ACCENT, marker="o" if periods.size < 30 else "", ms=3.5)
            canvas.key(line, "Expected")
        limits = axes.fill_between(band, lower, np.nan_to_num(upper, nan=10 * top), color=BAND, alpha=0.75, lw=0)
        canvas.key(limits, f"{words.percent(result.fit.confidence)} prediction limits")
        axes.axvline(0.5 if axes is each else 0, color=MUTED, lw=0.8, ls=":")
        axes.set_title(title)
        axes.set_ylim(0, top)
        y_axis(axes, "Units returned" if axes is each else "", whole=True)
        x_axis(axes, across, plot.past[0] - 0.7, plot.coming[-1] + 0.5, whole=True)
    models = len(result.models)
    weighed = f"The limits allow for {models} models, of which this is the best. " if models > 1 else ""
    canvas.notes.append(weighed + words.verdict(result.fit))
    if result.unreported:
        canvas.notes.append(f"{unreported(result.unreported)} The bars and the running total leave them out.")
    if failed := [words.name(check.name) for check in result.checks if check.passed is False]:
        canvas.notes.append(f"Failed checks: {', '.join(failed)}. Read the warnings before you rely on the forecast.")
    if np.isnan(plot.total[2]).any():
        canvas.notes.append("Where the band runs off the top, the data set no upper limit.")
    if result.fit.goodness_of_fit and result.fit.goodness_of_fit.rejects:
        canvas.notes.append("The chi-square test rejects this model, so do not rely on the forecast.")
    if result.fit.returns_at == "period_end":
        canvas.notes.append("Returns are read as failures at the end of their period.")
    if result.recall:
        canvas.notes.append(result.recall.summary)


def review(canvas: Canvas, result: Review) -> None:
    rows, last = result.periods, result.periods[-1]
    foretold = words.count(Count(last.expected, last.lower, last.upper))
    canvas.title = "Foretold and actual returns"
    canvas.subtitle = f"After {words.many(last.period, 'period')}, {last.actual:,} are on file. Foretold: {foretold}."
    columns = [(row.period, row.expected, row.lower, row.upper, row.actual, row.failures) for row in rows]
    periods, expected, lower, upper, actual, failures = np.array([(0,) * 6, *columns], dtype=float).T
    top = 1.08 * max(float(finite(expected, upper, actual, failures).max()), 1.0)
    (axes,) = canvas.panels()
    band = axes.fill_between(periods, lower, np.nan_to_num(upper, nan=10 * top), color=BAND, alpha=0.75, lw=0)
    canvas.key(band, f"{words.percent(result.confidence)} prediction limits")
    canvas.key(axes.plot(periods, expected, color=ACCENT)[0], "Expected on file")
    if result.late_claims:
        canvas.key(axes.plot(periods, failures, color=MUTED, ls="--")[0], "With claims not yet filed")
    missed = np.array([row.held is False for row in rows])
    for shown, colour, label in ((~missed, INK, "On file"), (missed, WARM, "Outside the limits")):
        if shown.any():
            canvas.key(axes.plot(periods[1:][shown], actual[1:][shown], "o", color=colour, clip_on=False)[0], label)
    axes.set_ylim(0, top)
    y_axis(axes, "Running total of returns", whole=True)
    x_axis(axes, "Periods since the earlier forecast", 0, periods[-1] + 0.2, whole=True)
    canvas.notes.append("Only the shipments that both runs know are counted.")


def time_axis(canvas: Canvas, period: float) -> str:
    unit = canvas.time_unit
    if unit and period != 1:
        return f"Periods from now\n(each {words.number(period)} {unit})"
    return f"{words.capital(unit or 'periods')} from now"


def outlook(result: Forecast) -> str:
    count, returned = len(result.periods), sum(shipment.returned for shipment in result.shipments)
    horizon = "period" if count == 1 else f"{count:,} periods"
    return f"{returned:,} returned so far. In the next {horizon}: {words.count(result.periods[-1].cumulative)}."


def unreported(count: Count) -> str:
    return f"Failures that have happened and are not yet on file: {words.count(count)}."
