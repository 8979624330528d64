"""A Nevada chart whose columns are periods of age."""

import numpy as np

from fieldlife.reading.calendars import NO_DATE, last_day, last_whole_period, period_index, read_dates
from fieldlife.reading.datasets import Dataset
from fieldlife.reading.errors import FileError, question
from fieldlife.reading.grid import Integers
from fieldlife.reading.layouts.charts import Chart
from fieldlife.reading.options import Period
from fieldlife.reading.table import Column


def read(chart: Chart) -> Dataset:
    table, width = chart.table, len(chart.periods)
    if chart.numbers is None or chart.numbers[0] > 1:
        raise FileError(f"A chart by age starts with period 0 or 1, and this one starts with {chart.periods[0]}.")
    written = ~np.isnan(chart.returns)
    lengths = (written * np.arange(1, width + 1)).max(axis=1)
    dated = chart.label if chart.label and chart.label.dated else None
    if table.options.as_of:
        if dated is None:
            raise FileError("The shipments are not named by dates, so `as_of` has no meaning. Remove it.", "as_of")
        lengths = _from_as_of(chart, dated, table.options.as_of, int(chart.numbers[0]))
    else:
        _check_lengths(chart, dated, lengths)
        table.note("ages", "Each shipment's age is the last period that is filled in for it.")
    table.note("ages", f"Ages start at {chart.periods[0]}: its returns have an age from 0 to 1.")
    return chart.dataset(np.zeros_like(lengths), lengths)


def _check_lengths(chart: Chart, dated: Column | None, lengths: Integers) -> None:
    """Refuse a chart in which a period with no returns cannot be told from one that is still to come."""
    rows, width = chart.returns.shape
    inside = np.arange(width) < lengths[:, None]
    gaps = np.isnan(chart.returns) & inside
    future = np.arange(width) >= np.maximum(width - np.arange(rows), 1)[:, None]
    padded = rows > 2 and width > 2 and (lengths == width).all() and not chart.returns[future].any()
    if dated is None:
        chart.refuse(gaps, "leaves its shipment's age in doubt. Write 0 for a period with no returns.")
        if padded:
            chart.table.note(
                "ages", "The later shipments end in zeros. Empty any such cell whose period is still to come."
            )
        return
    agree = False
    for shipped, _ in _ship_periods(chart, dated):
        # Every row that stops short of the last column must end in the same calendar period.
        ends = shipped + lengths
        short = ends[lengths < width]
        agree |= not short.size or bool((short == ends.max()).all())
    if padded or not agree:
        cause = "The rows do not end in the same calendar period, so the shipments' ages are in doubt."
        raise question(cause, "as_of", to="the last day for which returns are known")


def _from_as_of(chart: Chart, dated: Column, as_of: str, first_number: int) -> Integers:
    options, width = chart.table.options, len(chart.periods)
    day = last_day(as_of, options.date_order)
    readings = _ship_periods(chart, dated)
    if len(readings) > 1:
        raise read_dates(chart.table, [(dated.texts, dated.fault)]).doubt()
    shipped, period = readings[0]
    same = options.ages_start == "same_period" if options.ages_start else first_number == 0
    lengths: Integers = np.clip(last_whole_period(day, period) - shipped + same, 0, width)
    chart.refuse(
        (np.arange(width) >= lengths[:, None]) & (chart.returns > 0),
        "is a return from after `as_of`. Check that date, and `ages_start`.",
    )
    chart.table.time_unit = f"{period}s"
    start = f"the {period} of shipment" if same else f"the {period} after shipment"
    chart.table.note(
        "ages", f"Each shipment's age runs from {start} to `as_of`, or to the last column if that is sooner."
    )
    return lengths


def _ship_periods(chart: Chart, dated: Column) -> list[tuple[Integers, Period]]:
    dates = read_dates(chart.table, [(dated.texts, dated.fault)])
    found = []
    for (days,) in dates.readings.values():
        dated.refuse(days == NO_DATE, "is not a date. Say when the shipment left.")
        weekly = np.unique(days).size > 1 and np.diff(np.unique(days)).min() == 7
        period = chart.table.options.period or (dates.grain if dates.grain != "day" else "week" if weekly else "month")
        found.append((period_index(days, period), period))
    return found
