"""A Nevada chart whose columns are calendar periods."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.dtypes import StringDType

from fieldlife.reading.calendars import NO_DATE, last_day, last_whole_period, period_index, read_dates
from fieldlife.reading.choices import choice
from fieldlife.reading.datasets import Dataset
from fieldlife.reading.dates import month_named
from fieldlife.reading.errors import FileError, question
from fieldlife.reading.grid import Integers, Texts
from fieldlife.reading.headers import period_number
from fieldlife.reading.layouts.charts import Chart
from fieldlife.reading.options import Period
from fieldlife.reading.table import Table

AGES_START = {
    "same_period": "Ages start in the period of shipment: returns in that period have an age from 0 to 1.",
    "next_period": "Ages start in the period after shipment: returns in that period have an age from 0 to 1.",
}


class _Timing(NamedTuple):
    own: tuple[int, ...]
    """For each shipment, the column of the period it was shipped in; negative if that is before the first."""
    known: int
    """How many columns lie within the as-of date."""


def read(chart: Chart) -> Dataset:
    table, width = chart.table, len(chart.periods)
    undated = month_named(chart.periods[0].header) is not None
    if chart.numbers is not None and not _in_years(chart):
        timing, undated = _numbered(chart, chart.numbers), True
    elif undated or (chart.label and month_named(chart.label.texts[0])):
        timing = _without_years(chart)
    else:
        timing = _dated(chart)
    own = np.array(timing.own)
    ages = np.arange(width) - own[:, None]
    start = table.options.ages_start or _find_start(chart, ages)
    first = own + (start == "next_period")
    early = np.arange(width) < first[:, None]
    chart.refuse(early & (chart.returns > 0), "is a return from before its shipment's ages start. Check `ages_start`.")
    (chart.label or chart.periods[0]).refuse(
        first < 0, "has no column for its first period in the field. Add the missing periods, or remove the row."
    )
    if timing.known < width:
        table.note("ages", f"Left out as ending after `as_of`: the periods from {chart.periods[timing.known]} on.")
    elif np.isnan(chart.returns[:, -1]).all() and not table.options.as_of:
        cause = f"The {chart.periods[-1]} is empty: it may have had no returns, or it may lie in the future."
        if undated:
            raise FileError(f"{cause} Write 0 in it, or remove it.")
        raise question(cause, "as_of", to="the last day for which returns are known")
    table.note("ages", AGES_START[start])
    return chart.dataset(first, np.full(own.size, timing.known))


def _in_years(chart: Chart) -> bool:
    return chart.numbers is not None and chart.numbers[0] >= 1900


def _find_start(chart: Chart, ages: Integers) -> str:
    diagonal = chart.returns[ages == 0]
    if (diagonal > 0).any():
        return "same_period"
    # Zeros are padding if the oldest shipment has no cell for its own period; otherwise they may be counts.
    if np.isnan(diagonal).all() or (ages[:, 0] > 0).any():
        return "next_period"
    cause = "No shipment has a return in its own period, and the zeros there may be counts or padding."
    effects = {"same_period": "if they are counts", "next_period": "if ages start in the period after shipment"}
    raise choice(cause, "ages_start", effects)


def _numbered(chart: Chart, numbers: Integers) -> _Timing:
    """Periods are numbered. Shipments carry such a number too, or else follow each other a period apart."""
    if chart.table.options.as_of:
        raise FileError("The chart's periods are not dates, so `as_of` has no meaning. Remove it.", "as_of")
    labels = [period_number(text) for text in chart.label.texts] if chart.label and chart.label.role != "name" else []
    if labels and None not in labels:
        return _Timing(tuple((np.array(labels) - numbers[0]).tolist()), numbers.size)
    chart.table.note("ages", "The shipments were taken to be one period apart, in the order of their rows.")
    shift = chart.table.options.ages_start != "same_period"
    return _Timing(tuple(range(-shift, len(chart.returns) - shift)), numbers.size)


def _without_years(chart: Chart) -> _Timing:
    """Months with no year. The shipments lie where each has a column for its first period, and no return before it."""
    table, label, width = chart.table, chart.label, len(chart.periods)
    if label is None:
        raise table.ask("No column says when each shipment left.", "ship")
    headers = np.array([column.header for column in chart.periods], StringDType())
    columns, dated = _months(table, headers, partial(_header_fault, chart))
    steps = np.diff(columns) if dated else np.diff(columns) % 12
    if (gaps := np.flatnonzero(steps != 1)).size:
        raise _header_fault(chart, gaps[0] + 1, "is not the month after the one before it. Give each a column.")
    shipped, has_years = _months(table, label.texts, label.fault)
    if width < 12 and not has_years:
        own = (shipped - columns[0] + 1) % 12 - 1
        label.refuse(own >= width, "has no column for its first month in the field. Add it, or remove the row.")
    else:
        if not has_years:
            # Rows follow each other by less than a year, one way or the other.
            ahead, back = np.diff(shipped) % 12, -np.diff(shipped) % 12
            shipped = shipped[0] + np.cumsum(np.append(0, ahead if ahead.sum() <= back.sum() else -back))
        own = shipped - shipped.min() + (shipped.min() - columns[0] + 1) % 12 - 1
        busy = chart.returns > 0
        latest = np.where(busy.any(axis=1), busy.argmax(axis=1), width - 1)
        if not 0 <= (latest - own).min() < 12:
            raise FileError("The months have no year, and the chart does not show it. Write each as Feb 2025 is.")
    known = width
    if as_of := table.options.as_of:
        last = last_whole_period(last_day(as_of, table.options.date_order), "month")
        apart = columns[0] + np.arange(width) - last
        if (ends := np.flatnonzero((apart if dated else apart % 12) == 0)).size != 1:
            raise FileError("The months have no year, and `as_of` does not end just one of them. Remove it.", "as_of")
        known = int(ends[0]) + 1
    table.note("ages", "Each column of returns is one month. Months with no year were taken to follow each other.")
    table.time_unit = "months"
    return _Timing(tuple(own.tolist()), known)


def _months(table: Table, texts: Texts, fault: Callable[[int, str], FileError]) -> tuple[Integers, bool]:
    """Each month, with January as a multiple of 12, and whether the numbers hold the year too."""
    named = np.array([month_named(text) or 0 for text in texts.tolist()])
    if named[0]:
        if not named.all():
            raise fault(int(named.argmin()), "is not the name of a month, as the first is. Write them all one way.")
        return named - 1, False
    dates = read_dates(table, [(texts, fault)])
    if len(dates.readings) > 1:
        raise dates.doubt()
    (days,) = dates.readings.popitem()[1]
    if (days == NO_DATE).any() or dates.grain not in ("day", "month"):
        raise fault(int((days == NO_DATE).argmax()), "is not a month. Write it as Feb 2025.")
    return period_index(days, "month"), True


def _dated(chart: Chart) -> _Timing:
    table, label = chart.table, chart.label
    if label is None:
        raise table.ask("No column says when each shipment left.", "ship")
    header_fault = partial(_header_fault, chart)
    headers = np.array([column.header for column in chart.periods], StringDType())
    dates = read_dates(table, [(headers, header_fault), (label.texts, label.fault)])
    timings: dict[_Timing, list[Period]] = {}
    faults = []
    for columns, shipped in dates.readings.values():
        label.refuse(shipped == NO_DATE, "is not a date. Say when the shipment left.")
        period = _period(columns, dates.grain)
        indices = period_index(columns, period)
        if (gaps := np.flatnonzero(np.diff(indices) != 1)).size:
            faults.append(
                header_fault(gaps[0] + 1, f"is not the {period} after the one before it. Give each a column.")
            )
            continue
        known = indices.size
        if as_of := table.options.as_of:
            last = last_whole_period(last_day(as_of, table.options.date_order), period)
            known = int(np.count_nonzero(indices <= last))
        # Weeks start on whichever day the headers do.
        own = (shipped - columns[0]) // 7 if period == "week" else period_index(shipped, period) - indices[0]
        timings.setdefault(_Timing(tuple(own.tolist()), known), []).append(period)
    if not timings:
        raise faults[0]
    if len(timings) > 1:
        raise dates.doubt()
    timing, periods = timings.popitem()
    if not timing.known:
        raise question("No period of the chart ends by the as-of date.", "as_of", to="a later day")
    table.note("ages", f"Each column of returns is one {' or one '.join(periods)}.")
    table.time_unit = f"{periods[0]}s" if len(set(periods)) == 1 else None
    return timing


def _header_fault(chart: Chart, index: int, complaint: str) -> FileError:
    return FileError(f"The header of {chart.periods[index]} {complaint}")


def _period(days: Integers, grain: Period) -> Period:
    """The period that the headers name, or for single days the one that their spacing shows."""
    if grain != "day":
        return grain
    step = np.diff(days).min() if days.size > 1 else 30
    return "day" if step < 7 else "week" if step < 28 else "month" if step < 89 else "quarter" if step < 365 else "year"
