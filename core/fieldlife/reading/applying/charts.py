"""What both kinds of Nevada chart share: a row for each shipment and a column for each period."""

import re
from dataclasses import dataclass, replace

import numpy as np

from fieldlife.arrays import Flags, Floats
from fieldlife.errors import Place
from fieldlife.reading.applying import chart_cells
from fieldlife.reading.applying.numbers import filled, read_numbers
from fieldlife.reading.datasets import Dataset, checked, shipment, shipments_data
from fieldlife.reading.dates import month_named, spellings
from fieldlife.reading.errors import FileError, named_rows
from fieldlife.reading.grid import Integers
from fieldlife.reading.limits import ImportLimits
from fieldlife.reading.roles import Mapped
from fieldlife.reading.table import Column, Table
from fieldlife.reading.vocabulary import is_value, period_columns, period_number
from fieldlife.reading.words import label

_LONGEST_LABEL = 200
_MOST_SHIPMENTS = 100_000
_OLDEST = 2000
OWN_ROWS = "Give each shipment one size, and one row for each period; or give returned units rows of their own."
_PERIOD_WORD = re.compile("day|week|month|quarter|year|mis", re.IGNORECASE)


@dataclass(frozen=True)
class Chart:
    mapped: Mapped
    names: Column | None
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
            self.mapped.note(
                "ages", f"Empty cells within a shipment's time in the field were read as no returns ({blanks:,})."
            )
        if self.shipped is None:
            self.mapped.note("ages", "No column gives the units shipped, so only the returned units are known.")
        self.mapped.note(
            "ages", "Time is counted in the chart's periods, and a return failed at some time within its period."
        )
        shipments = [
            shipment(
                label=(label(self.names.texts[row][:_LONGEST_LABEL]) or None) if self.names else None,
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


def periods_of(table: Table) -> list[Column]:
    """A chart's columns of returns, the earliest first."""
    span = period_columns([column.header for column in table.columns])
    if not span:
        raise FileError("A Nevada chart needs headers that are dates or period numbers, such as Feb 2025 or 1, 2, 3.")
    if table.rows.size > _MOST_SHIPMENTS:
        raise FileError(f"A Nevada chart may have {_MOST_SHIPMENTS:,} shipments. Merge those of the same period.")
    for column in table.columns[span.stop :]:
        if period_columns([column.header]) or month_named(column.header):
            gap = table.columns[span.stop]
            raise FileError(f"The header of {gap} is not a period, but stands between periods. Correct or remove it.")
    periods = table.columns[span.start : span.stop]
    return periods[::-1] if _newest_first([column.header for column in periods]) else periods


def row_totals(columns: list[Column], periods: list[Column]) -> list[Column]:
    """The columns that are the sum of their row, or the last of its running totals, but for a few slips."""
    # A first column that numbers the shipments can match their totals by chance.
    if not (columns := [one for one in columns if one.hint not in ("name", "time")]):
        return []
    cells = np.column_stack([column.counts for column in periods])
    busy = cells.sum(axis=1) > 0
    return [
        one
        for one in columns
        if max(np.count_nonzero(busy & (one.counts == way(cells, axis=1))) for way in (np.sum, np.max))
        > 2 / 3 * np.count_nonzero(busy | (one.counts > 0))
    ]


def read_chart(mapped: Mapped, limits: ImportLimits) -> Chart:
    if mapped.column("time"):
        return _from_cells(mapped, limits)
    table, periods = mapped.table, periods_of(mapped.table)
    if not set(periods) <= set(mapped.left_out):
        raise FileError("A column that was named is one of the chart's periods. Name one beside them.")
    mapped.columns["returns"] = periods
    mapped.used.add("returns")
    for column in periods:
        column.refuse_errors()
    names, size = mapped.optional("ship"), mapped.optional("count")
    # The header of a column of figures speaks of that column, and any other may speak of the whole chart.
    before = table.columns[: min(map(table.columns.index, (periods[0], periods[-1])))]
    captions = [one.header for one in before if one is names or not one.sample or one.says("cumulative")]
    if named := _PERIOD_WORD.search(periods[0].header):
        mapped.time_unit = "months" if named[0].lower() == "mis" else f"{named[0].lower()}s"
    totals = row_totals([one for one in mapped.left_out if one.holds_whole_numbers], periods)
    return _chart(mapped, periods, names, size, [*table.titles, *captions], totals[0].counts if totals else None)


def _from_cells(mapped: Mapped, limits: ImportLimits) -> Chart:
    """A chart as a database gives it: a row for each shipment and age, with the shipment's size repeated."""
    names, size, age, returns = (mapped.required(role) for role in ("ship", "count", "time", "failures"))
    values = read_numbers(mapped, [], [size, age, returns])
    age.refuse(filled(age, values[age]) > _OLDEST, "is too many periods of age. Count returns by longer periods.")
    names.refuse(names.texts == "", "leaves a row with no shipment. Name it.")
    steps, owner = values[age].astype(np.int64), names.coded[1]
    first = np.unique(owner, return_index=True)[1]
    check_cells(mapped, values[size], first, owner, steps)
    filled(returns, values[returns])
    limits.check_cells(first.size * (steps.max() + 1))
    periods = []
    for step in range(min(steps.min(), 1), steps.max() + 1):
        rows, own = first.copy(), np.flatnonzero(steps == step)
        rows[owner[own]] = own
        column = replace(returns.take(rows), header=str(step))
        column.texts[steps[rows] != step], column.numeric[steps[rows] != step] = "", False
        periods.append(column)
    return _chart(mapped, periods, names.take(first), size.take(first), [*mapped.table.titles, returns.header], None)


def check_cells(mapped: Mapped, sizes: Floats, first: Integers, owner: Integers, when: Integers) -> None:
    """Where each row is a cell: `owner` is its shipment and `when` its period. `first` is each shipment's first row."""
    size, returns = mapped.required("count"), mapped.required("failures")
    size.refuse(np.isnan(sizes) & (first[owner] == np.arange(owner.size)), "is not a number. Fill it in.")
    size.refuse(np.abs(sizes - sizes[first][owner]) > 0, f"differs from its shipment's first size. {OWN_ROWS}")
    repeated = np.ones(owner.size, bool)
    repeated[np.unique(owner * (when.max() + 1) + when, return_index=True)[1]] = False
    returns.refuse(repeated, f"is a second count for one shipment and period, or one for another lot. {OWN_ROWS}")
    mapped.note("layout", "Each row is one cell of a Nevada chart, so a shipment's repeated size counts once.")
    for column in mapped.left_out:
        is_text = not (column.dated or all(map(is_value, column.sample)))
        if is_text and (column.texts != column.texts[first][owner]).any():
            message = (
                f"Rows that differ in {column} were taken for one shipment, whose size counts once. If they are "
                "shipments of their own, call that column Lot."
            )
            mapped.warn("shipments_merged", message)


def _chart(
    mapped: Mapped,
    periods: list[Column],
    names: Column | None,
    size: Column | None,
    captions: list[str],
    totals: Floats | None,
) -> Chart:
    """`captions` are the texts that may say what the cells hold, and `totals` the first rows' totals."""
    kind, survivors = chart_cells.kind_of_cells(mapped, periods, has_shipped=bool(size)), mapped.optional("survivors")
    shares = chart_cells.without_signs(periods) if kind in chart_cells.WHOLES else []
    sizes = [column for column in (size, survivors) if column]
    values = read_numbers(mapped, shares, [*([] if shares else periods), *sizes])
    for column, numbers in values.items():
        column.refuse(np.isinf(numbers), "is not a number of units.")
    returns = np.column_stack([values[column] for column in shares or periods])
    shipped = filled(size, values[size]) if size else None
    if shares and shipped is not None:
        returns = chart_cells.units_of_shares(mapped, returns, shipped, kind)
    else:
        chart_cells.warn_of_shares(mapped, returns, captions, has_shipped=shipped is not None)
    if chart_cells.holds_running_totals(mapped, returns, captions, shipped, totals):
        returns = chart_cells.rises(returns)
        complaint = "is less than the running total before it. Correct it, or empty it if it is still to come."
        _refuse(periods, returns < 0, complaint)
        mapped.note("ages", "The cells are running totals, so each period's returns are the rise along its row.")
    if survivors:
        implied = values[survivors] + np.nansum(returns, axis=1)
        if shipped is None:
            shipped = filled(survivors, implied)
        elif (rows := survivors.rows[np.abs(implied - shipped) > 0]).size:
            mapped.warn(
                "survivors_disagree",
                f"The {survivors} is not the units shipped less the returns, in {named_rows(rows)}. "
                "Every unit that has not come back was taken to be working.",
            )
    if sizes and shipped is not None:
        sizes[0].refuse(np.nansum(returns, axis=1) > shipped, "is less than the returns in its row. Correct one.")
    if names and (names.texts[:-1] != "").all() and names.texts.size > 1:
        names.refuse(names.texts == "", "leaves a row with no name. Name the shipment, or write Total if it is one.")
    found = [period_number(column.header) for column in periods]
    chart = Chart(
        mapped, names, size or survivors, shipped, periods, None if None in found else np.array(found), returns
    )
    if chart.numbers is not None and (gaps := np.flatnonzero(np.diff(chart.numbers) != 1)).size:
        raise FileError(f"The {periods[gaps[0] + 1]} does not follow the one before it. Give every period a column.")
    return chart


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
