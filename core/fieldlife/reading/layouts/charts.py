"""What both kinds of Nevada chart share: a row for each shipment and a column for each period."""

import re
from dataclasses import dataclass

import numpy as np

from fieldlife.arrays import Flags, Floats
from fieldlife.errors import Place
from fieldlife.reading.datasets import Dataset, shipment, shipments_data
from fieldlife.reading.dates import month_named, spellings
from fieldlife.reading.errors import FileError
from fieldlife.reading.grid import Integers
from fieldlife.reading.headers import CUMULATIVE, period_columns, period_number
from fieldlife.reading.layouts import chart_cells
from fieldlife.reading.layouts.chart_columns import Margins, find_margins, whole_numbers
from fieldlife.reading.layouts.common import checked
from fieldlife.reading.numbers import filled, read_numbers
from fieldlife.reading.table import Column, Table, named_rows
from fieldlife.reading.words import phrase

_LONGEST_LABEL = 200
_MOST_SHIPMENTS = 100_000
_PERIOD_WORD = re.compile("day|week|month|quarter|year|mis", re.IGNORECASE)


@dataclass(frozen=True)
class Chart:
    table: Table
    label: Column | None
    quantity: Column | None
    shipped: Floats | None
    periods: list[Column]
    numbers: Integers | None
    """The periods' numbers, if they are not dates."""
    returns: Floats
    """By shipment and period, with NaN for a blank."""

    def refuse(self, faulty: Flags, complaint: str) -> None:
        _refuse(self.periods, faulty, complaint)

    def dataset(self, first: Integers, stop: Integers) -> Dataset:
        """Shipment i has its returns in the columns from `first[i]` up to `stop[i]`."""
        spans = [row[start:end] for row, start, end in zip(self.returns, first, stop, strict=True)]
        if blanks := sum(int(np.isnan(span).sum()) for span in spans):
            self.table.note(
                "ages", f"Empty cells within a shipment's time in the field were read as no returns ({blanks:,})."
            )
        if self.shipped is None:
            self.table.note("ages", "No column gives the units shipped, so only the returned units are known.")
        self.table.note(
            "ages", "Time is counted in the chart's periods, and a return failed at some time within its period."
        )
        shipments = [
            shipment(
                label=(self.label.texts[row][:_LONGEST_LABEL] or None) if self.label else None,
                shipped=None if self.shipped is None else float(self.shipped[row]),
                returns=np.nan_to_num(span).tolist(),
            )
            for row, span in enumerate(spans)
        ]

        def locate(place: Place) -> tuple[Column, int] | None:
            match place:
                case (_, int(row), "returns", int(age)):
                    return self.periods[first[row] + age], row
                case (_, int(row), *_):
                    return self.quantity or self.periods[0], row
            return None

        return checked(shipments_data(shipments), locate)


def read_chart(table: Table) -> Chart:
    span = period_columns([column.header for column in table.columns])
    if not span:
        raise FileError("A Nevada chart needs headers that are dates or period numbers, such as Feb 2025 or 1, 2, 3.")
    if table.rows.size > _MOST_SHIPMENTS:
        raise FileError(f"A Nevada chart may have {_MOST_SHIPMENTS:,} shipments. Merge those of the same period.")
    periods = table.columns[span.start : span.stop]
    for column in table.columns[span.stop :]:
        if period_columns([column.header]) or month_named(column.header):
            gap = table.columns[span.stop]
            raise FileError(f"The header of {gap} is not a period, but stands between periods. Correct or remove it.")
    if _newest_first([column.header for column in periods]):
        periods.reverse()
    table.use("returns", *periods)
    before = table.columns[: span.start]
    margins = find_margins(table, periods, before)
    # The header of a column of figures speaks of that column, and any other may speak of the whole chart.
    captions = [*table.titles, *(one.header for one in before if one is margins.label or not one.sample)]
    captions += [one.header for one in before if re.search(CUMULATIVE, phrase(one.header))]
    if named := _PERIOD_WORD.search(periods[0].header):
        table.time_unit = "months" if named[0].lower() == "mis" else f"{named[0].lower()}s"
    return build_chart(table, periods, margins, captions)


def build_chart(table: Table, periods: list[Column], margins: Margins, captions: list[str]) -> Chart:
    """`captions` are the texts that may say what the cells hold."""
    returns, shipped = _units(table, periods, margins, captions)
    label, quantity = margins.label, margins.shipped or margins.survivors
    if quantity and shipped is not None:
        quantity.refuse(np.nansum(returns, axis=1) > shipped, "is less than the returns in its row. Correct one.")
    if label and (label.texts[:-1] != "").all() and label.texts.size > 1:
        label.refuse(label.texts == "", "leaves a row with no name. Name the shipment, or write Total if it is one.")
    numbers = [period_number(column.header) for column in periods]
    chart = Chart(table, label, quantity, shipped, periods, None if None in numbers else np.array(numbers), returns)
    if chart.numbers is not None and (gaps := np.flatnonzero(np.diff(chart.numbers) != 1)).size:
        raise FileError(f"The {periods[gaps[0] + 1]} does not follow the one before it. Give every period a column.")
    return chart


def _units(table: Table, periods: list[Column], margins: Margins, captions: list[str]) -> tuple[Floats, Floats | None]:
    """The returns in each cell, and the units shipped."""
    kind = chart_cells.kind_of_cells(table, periods, has_shipped=bool(margins.shipped))
    shares = chart_cells.without_signs(periods) if kind in chart_cells.WHOLES else []
    sizes = [column for column in (margins.shipped, margins.survivors) if column]
    values = read_numbers(table, shares, [*([] if shares else periods), *sizes])
    for column in sizes:
        column.refuse(np.isinf(values[column]), "is not a number of units.")
    returns = np.column_stack([values[column] for column in shares or periods])
    _refuse(periods, np.isinf(returns), "is not a number of units.")
    shipped = filled(margins.shipped, values[margins.shipped]) if margins.shipped else None
    if shares and shipped is not None:
        returns = chart_cells.units_of_shares(table, returns, shipped, kind)
    else:
        chart_cells.warn_of_shares(table, returns, captions, has_shipped=shipped is not None)
    totals = whole_numbers(margins.total) if margins.total else None
    if chart_cells.holds_running_totals(table, returns, captions, shipped, totals):
        returns = chart_cells.rises(returns)
        complaint = "is less than the running total before it. Correct it, or empty it if it is still to come."
        _refuse(periods, returns < 0, complaint)
        table.note("ages", "The cells are running totals, so each period's returns are the rise along its row.")
    if survivors := margins.survivors:
        implied = values[survivors] + np.nansum(returns, axis=1)
        if shipped is None:
            shipped = filled(survivors, implied)
        elif (rows := survivors.rows[np.abs(implied - shipped) > 0]).size:
            table.warn(
                "survivors_disagree",
                f"The {survivors} is not the units shipped less the returns, in {named_rows(rows.tolist())}. "
                "Every unit that has not come back was taken to be working.",
            )
    return returns, shipped


def _refuse(periods: list[Column], faulty: Flags, complaint: str) -> None:
    for column, flags in zip(periods, faulty.T, strict=True):
        column.refuse(flags, complaint)


def _newest_first(headers: list[str]) -> bool:
    left, right = headers[0], headers[-1]
    if (month := month_named(left)) and len(headers) > 1:
        return month_named(headers[1]) == (month - 2) % 12 + 1
    first, last = period_number(left), period_number(right)
    if first is not None and last is not None:
        return first > last
    starts, ends = spellings(left), spellings(right)
    return any(order in ends and starts[order] > ends[order] for order in starts) and not any(
        order in ends and starts[order] < ends[order] for order in starts
    )
