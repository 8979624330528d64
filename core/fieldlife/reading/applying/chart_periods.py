"""Which of a Nevada chart's cells lie within each shipment's time in the field."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.dtypes import StringDType

from fieldlife.reading.applying.calendars import (
    NO_DATE,
    first_age,
    iso,
    last_day,
    last_whole_period,
    period_index,
    read_dates,
    stated_as_of,
)
from fieldlife.reading.applying.charts import Chart, read_chart
from fieldlife.reading.datasets import Dataset
from fieldlife.reading.dates import month_named
from fieldlife.reading.errors import FileError, choice, question
from fieldlife.reading.grid import Integers, Texts
from fieldlife.reading.limits import ImportLimits
from fieldlife.reading.options import Period
from fieldlife.reading.roles import Mapped
from fieldlife.reading.table import Column
from fieldlife.reading.vocabulary import period_number

# Zeros are in doubt where the periods before them would lead one to expect so many returns: a chance of 5% for none.
_UNLIKELY = 3


class _Timing(NamedTuple):
    own: tuple[int, ...]
    """For each shipment, the column of the period it was shipped in; negative if that is before the first."""
    known: int
    """How many columns lie within the as-of date."""


def read_by_calendar(mapped: Mapped, limits: ImportLimits) -> Dataset:
    chart = read_chart(mapped, limits)
    width, as_of = len(chart.periods), mapped.option("as_of")
    # The last periods may be still to come, though their cells were filled with zeros or left empty.
    totals = np.nansum(chart.returns, axis=0)
    busy = int(np.flatnonzero(totals).max(initial=-1)) + 1
    is_silent = busy > 0 and totals[max(busy - 3, 0) : busy].mean() * (width - busy) >= _UNLIKELY
    is_open = is_silent or np.isnan(chart.returns[:, -1]).all()
    as_of = as_of or (stated_as_of(mapped.table) if is_open else None)
    if is_numbered := chart.numbers is not None and chart.numbers[0] < 1900:
        timing = _numbered(chart, as_of)
    elif month_named(chart.periods[0].header) or (chart.names and month_named(chart.names.texts[0])):
        timing = _without_years(chart, as_of)
    else:
        timing = _dated(chart, as_of)
    own = np.array(timing.own)
    ages = np.arange(width) - own[:, None]
    at_once = bool((chart.returns[ages == 0] > 0).any())
    # Zeros are padding if the oldest shipment has no cell for its own period; otherwise they may be counts.
    if not (at_once or mapped.option("ages_start") or np.isnan(chart.returns[ages == 0]).all() or ages[:, 0].max() > 0):
        cause = "No shipment has a return in its own period, and the zeros there may be counts or padding."
        effects = {"same_period": "if they are counts", "next_period": "if ages start in the period after shipment"}
        raise choice(cause, "ages_start", effects)
    first = own + first_age(mapped, "period", at_once=at_once and not mapped.option("ages_start"))
    early = np.arange(width) < first[:, None]
    chart.refuse(early & (chart.returns > 0), "is a return from before its shipment's ages start. Check `ages_start`.")
    (chart.names or chart.periods[0]).refuse(
        first < 0, "has no column for its first period in the field. Add the missing periods, or remove the row."
    )
    if not timing.known:
        raise question("No period of the chart ends by the as-of date.", "as_of", to="a later day")
    if timing.known < width:
        mapped.note("as_of", f"Left out as still to come: the periods from {chart.periods[timing.known]} on.")
    elif busy < width and not as_of:
        cause = f"From {chart.periods[busy]} on, the periods have no returns. They may lie in the future."
        if is_open:
            to = "the number of the last period" if is_numbered else "the last day"
            raise question(cause, "as_of", to=f"{to} for which returns are known")
        if busy:
            mapped.warn("possible_future_periods", cause, "as_of")
    return chart.dataset(first, np.full(own.size, timing.known))


def _numbered(chart: Chart, as_of: str | None) -> _Timing:
    """Periods are numbered. Shipments carry such a number too, or else follow each other a period apart."""
    assert chart.numbers is not None
    if as_of and not (as_of.isdecimal() and len(as_of) < 5):
        raise question("The chart's periods are not dates.", "as_of", to="the number of the last that is known")
    known = int(np.count_nonzero(chart.numbers <= int(as_of))) if as_of else chart.numbers.size
    labels = [period_number(text) for text in chart.names.texts] if chart.names and chart.names.hint != "name" else []
    if labels and None not in labels:
        return _Timing(tuple((np.array(labels) - chart.numbers[0]).tolist()), known)
    chart.mapped.note("ages", "The shipments were taken to be one period apart, in the order of their rows.")
    shift = chart.mapped.option("ages_start") != "same_period"
    return _Timing(tuple(range(-shift, len(chart.returns) - shift)), known)


def _without_years(chart: Chart, as_of: str | None) -> _Timing:
    """Months with no year. The shipments lie where each has a column for its first period, and no return before it."""
    mapped, names, width = chart.mapped, chart.names, len(chart.periods)
    if names is None:
        raise mapped.ask("No column says when each shipment left.", "ship")
    headers = np.array([column.header for column in chart.periods], StringDType())
    columns, dated = _months(mapped, headers, partial(_header_fault, chart))
    steps = np.diff(columns) if dated else np.diff(columns) % 12
    if (gaps := np.flatnonzero(steps != 1)).size:
        raise _header_fault(chart, gaps[0] + 1, "is not the month after the one before it. Give each a column.")
    shipped, has_years = _months(mapped, names.texts, names.fault)
    if width < 12 and not has_years:
        own = (shipped - columns[0] + 1) % 12 - 1
        names.refuse(own >= width, "has no column for its first month in the field. Add it, or remove the row.")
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
    if as_of:
        last = last_whole_period(last_day(mapped, as_of), "month")
        apart = columns[0] + np.arange(width) - last
        if (ends := np.flatnonzero((apart if dated else apart % 12) == 0)).size != 1:
            raise FileError("The months have no year, and `as_of` does not end just one of them. Remove it.", "as_of")
        known = int(ends[0]) + 1
    mapped.note("ages", "Each column of returns is one month. Months with no year were taken to follow each other.")
    mapped.time_unit = "months"
    return _Timing(tuple(own.tolist()), known)


def _months(mapped: Mapped, texts: Texts, fault: Callable[[int, str], FileError]) -> tuple[Integers, bool]:
    """Each month, with January as a multiple of 12, and whether the numbers hold the year too."""
    named = np.array([month_named(text) or 0 for text in texts.tolist()])
    if named[0]:
        if not named.all():
            raise fault(int(named.argmin()), "is not the name of a month, as the first is. Write them all one way.")
        return named - 1, False
    dates = read_dates(mapped, [(texts, fault)])
    (days,) = dates.settled()
    if (days == NO_DATE).any() or dates.grain not in ("day", "month"):
        raise fault(int((days == NO_DATE).argmax()), "is not a month. Write it as Feb 2025.")
    return period_index(days, "month"), True


def _dated(chart: Chart, as_of: str | None) -> _Timing:
    mapped, names = chart.mapped, chart.names
    if names is None:
        raise mapped.ask("No column says when each shipment left.", "ship")
    header_fault = partial(_header_fault, chart)
    headers = np.array([column.header for column in chart.periods], StringDType())
    dates = read_dates(mapped, [(headers, header_fault), (names.texts, names.fault)])
    timings: dict[_Timing, list[Period]] = {}
    faults = []
    for columns, shipped in dates.readings.values():
        names.refuse(shipped == NO_DATE, "is not a date. Say when the shipment left.")
        period = _period(columns, dates.grain)
        indices = period_index(columns, period)
        if (gaps := np.flatnonzero(np.diff(indices) != 1)).size:
            faults.append(
                header_fault(gaps[0] + 1, f"is not the {period} after the one before it. Give each a column.")
            )
            continue
        known = indices.size
        if as_of:
            last = last_whole_period(last_day(mapped, as_of), period)
            known = int(np.count_nonzero(indices <= last))
        # Weeks start on whichever day the headers do.
        own = (shipped - columns[0]) // 7 if period == "week" else period_index(shipped, period) - indices[0]
        timings.setdefault(_Timing(tuple(own.tolist()), known), []).append(period)
    if not timings:
        raise faults[0]
    if len(timings) > 1:
        raise dates.doubt()
    timing, periods = timings.popitem()
    mapped.note("ages", f"Each column of returns is one {' or one '.join(periods)}.")
    mapped.time_unit = f"{periods[0]}s" if len(set(periods)) == 1 else None
    return timing


def _header_fault(chart: Chart, index: int, complaint: str) -> FileError:
    return FileError(f"The header of {chart.periods[index]} {complaint}")


def _period(days: Integers, grain: Period) -> Period:
    """The period that the headers name, or for single days the one that their spacing shows."""
    if grain != "day":
        return grain
    step = np.diff(days).min() if days.size > 1 else 30
    return "day" if step < 7 else "week" if step < 28 else "month" if step < 89 else "quarter" if step < 365 else "year"


def read_by_age(mapped: Mapped, limits: ImportLimits) -> Dataset:
    chart = read_chart(mapped, limits)
    if chart.numbers is None or chart.numbers[0] > 1:
        raise FileError(f"A chart by age starts with period 0 or 1, and this one starts with {chart.periods[0]}.")
    dated = chart.names if chart.names and chart.names.dated else None
    if dated and (as_of := mapped.option("as_of")):
        lengths = _lengths_up_to(chart, dated, last_day(mapped, as_of), same_period=chart.numbers[0] == 0)
    else:
        lengths = _lengths_as_filled(chart, dated)
    mapped.note("ages", f"Ages start at {chart.periods[0]}: its returns have an age from 0 to 1.")
    return chart.dataset(np.zeros_like(lengths), lengths)


def _lengths_as_filled(chart: Chart, dated: Column | None) -> Integers:
    """Refuses a chart in which a period with no returns cannot be told from one that is still to come."""
    rows, width = chart.returns.shape
    written = ~np.isnan(chart.returns)
    lengths: Integers = (written * np.arange(1, width + 1)).max(axis=1)
    chart.mapped.note("ages", "Each shipment's age is the last period that is filled in for it.")
    corner = np.arange(width) >= np.maximum(width - np.arange(rows), 1)[:, None]
    padded = rows > 2 and width > 2 and (lengths == width).all() and not chart.returns[corner].any()
    if dated is None:
        gaps = ~written & (np.arange(width) < lengths[:, None])
        chart.refuse(gaps, "leaves its shipment's age in doubt. Write 0 for a period with no returns.")
        past, expected = max((_past(chart, way * np.arange(rows)) for way in (1, -1)), key=lambda found: found[1])
        if expected >= 2 * _UNLIKELY:
            message = "The zeros that end the rows form a staircase, and were taken for periods that are still to come."
            chart.mapped.warn("future_periods", f"{message} If they are counts, name the shipments by their dates.")
            return np.minimum(lengths, past)
        if padded:
            message = "The later shipments end in zeros. Empty any such cell whose period is still to come."
            chart.mapped.warn("possible_future_periods", message)
        return lengths
    for shipped, _ in _ship_periods(chart, dated):
        # Every row that stops short of the last column must end in the same calendar period.
        ends = shipped + lengths
        if (ends[lengths < width] == ends.max()).all() and not padded and _past(chart, shipped)[1] < _UNLIKELY:
            return lengths
    cause = "The rows end in different calendar periods, or in zeros that may be still to come."
    raise question(cause, "as_of", to="the last day for which returns are known")


def _past(chart: Chart, shipped: Integers) -> tuple[Integers, float]:
    """Each row's length up to the calendar period of the last return, and the returns to expect of the zeros after."""
    ends = shipped[:, None] + np.arange(1, len(chart.periods) + 1)
    is_past = ends <= ends[chart.returns > 0].max(initial=ends.min())
    means = np.nansum(chart.returns, axis=0)[is_past.any(axis=0)] / is_past.sum(axis=0)[is_past.any(axis=0)]
    means = np.pad(means, (0, len(chart.periods) - means.size), "edge")
    return is_past.sum(axis=1), float((means * (~is_past & (chart.returns == 0))).sum())


def _lengths_up_to(chart: Chart, dated: Column, day: int, *, same_period: bool) -> Integers:
    mapped, width = chart.mapped, len(chart.periods)
    read_dates(mapped, [(dated.texts, dated.fault)]).settled()
    ((shipped, period),) = _ship_periods(chart, dated)
    if start := mapped.option("ages_start"):
        same_period = start == "same_period"
    lengths: Integers = np.clip(last_whole_period(day, period) - shipped + same_period, 0, width)
    chart.refuse(
        (np.arange(width) >= lengths[:, None]) & (chart.returns > 0),
        "is a return from after `as_of`. Check that date, and `ages_start`.",
    )
    mapped.time_unit = f"{period}s"
    start = f"the {period} {'of' if same_period else 'after'} shipment"
    mapped.note(
        "as_of", f"Each shipment's age runs from {start} to {iso(day)}, or to the last column if that is sooner."
    )
    return lengths


def _ship_periods(chart: Chart, dated: Column) -> list[tuple[Integers, Period]]:
    dates = read_dates(chart.mapped, [(dated.texts, dated.fault)])
    found = []
    for (days,) in dates.readings.values():
        dated.refuse(days == NO_DATE, "is not a date. Say when the shipment left.")
        weekly = np.unique(days).size > 1 and np.diff(np.unique(days)).min() == 7
        period = chart.mapped.option("period") or (
            dates.grain if dates.grain != "day" else "week" if weekly else "month"
        )
        found.append((period_index(days, period), period))
    return found
