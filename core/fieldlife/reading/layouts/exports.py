"""A Nevada chart as a database gives it: a row for each cell, with the shipment's size repeated."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fieldlife.arrays import Flags, Floats
from fieldlife.reading.calendars import NO_DATE
from fieldlife.reading.errors import FileError
from fieldlife.reading.grid import Integers
from fieldlife.reading.headers import is_value
from fieldlife.reading.layouts.chart_columns import Margins, says_shipped
from fieldlife.reading.layouts.charts import Chart, build_chart
from fieldlife.reading.limits import ImportLimits
from fieldlife.reading.numbers import filled, read_numbers
from fieldlife.reading.table import Column, Table, distinct
from fieldlife.reading.words import phrase

_LOT = re.compile(r"\b(?:lot|batch|shipment|cohort|charge|order)\b")
_AGE = re.compile(r"mis|period|(?:period|month)s? of age")
_RETURNS = ("returned", "failed", "claims", "rmas", "retouren", "ausfalle", "rucklaufer")
_IDENTIFIER = re.compile(r"\b(?:return|failure|repair) (?:no|nr|number|#)$")
_OLDEST = 2000
_NOTE = "Each row is one cell of a Nevada chart, so a shipment's size counts once however often it is repeated."
_OWN_ROWS = "Give each shipment one size, and one row for each period; or give returned units rows of their own."


class Entries(NamedTuple):
    """Groups of units that share one fate."""

    rows: Integers
    """The file's number for the row of each."""
    shipped: Integers
    ended: Integers
    """The day of the return, or else the last day on which the units were known to work."""
    failed: Flags
    counts: Floats
    sold: Integers
    filed: Integers
    """The days of entering service and of the claim, where the ledger has them."""

    def where(self, chosen: Flags) -> "Entries":
        return Entries._make(values[chosen] for values in self)


def returns_column(table: Table) -> Column | None:
    """The column that counts the returns of each row, apart from the units shipped."""
    free = table.candidates("returns", "status", "count", "maybe_count")
    free += [one for one in table.columns if one.role is None and one not in table.used]
    numbers = [one for one in free if one.holds_whole_numbers]
    found = [one for one in numbers if _counts_returns(one)]
    if not found and any(says_shipped(one) and one.holds_whole_numbers for one in table.columns):
        found = [one for one in numbers if one.role == "count" and not says_shipped(one)]
    if len(found) > 1:
        raise FileError(f"Both {found[0]} and {found[1]} may count the returns. Remove one.")
    return found[0] if found else None


def _counts_returns(column: Column) -> bool:
    words = phrase(column.header)
    if column.role == "returns":
        return not _IDENTIFIER.search(words)
    # Under "Returned", the smallest numbers alone are the codes of a status.
    return words in _RETURNS and not set(column.sample) <= {"0", "1", "2"}


def dated_cells(table: Table, entries: Entries, size: Column, returns: Column) -> Entries:
    """The returns of each row, and then the survivors of each shipment."""
    values = read_numbers(table, [], [size, returns])
    dated, counts = entries.ended != NO_DATE, values[returns]
    returns.refuse(~dated & (counts > 0), "counts returns that have no date. Give the return date.")
    counts = filled(returns, np.where(dated, counts, 0.0))
    if (values[size] == counts)[dated].all() and not (dated.all() and says_shipped(size)):
        return entries._replace(counts=filled(size, values[size]))  # All the units of each row share one fate.
    keys = [entries.shipped]
    for lot in [one for one in table.columns if one not in table.used and _LOT.search(phrase(one.header))]:
        table.used.append(lot)
        keys.append(distinct(lot.texts)[1])
    _, first, owner = np.unique(np.column_stack(keys), axis=0, return_index=True, return_inverse=True)
    shipped = _sizes(size, values[size], first, owner)
    returns.refuse(~dated & (np.bincount(owner)[owner] > 1), f"may stand for another shipment. {_OWN_ROWS}")
    _refuse_repeats(returns, owner, entries.ended)
    working = shipped - np.bincount(owner, counts)
    size.refuse((working < 0)[owner], "is less than the returns of its shipment. Correct one.")
    table.note("ages", _NOTE)
    _warn_of_groups(table, first, owner)
    none = np.full(first.size, NO_DATE)
    survivors = Entries(entries.rows[first], entries.shipped[first], none, none != NO_DATE, working, none, none)
    returned = entries._replace(counts=counts).where(dated)
    return Entries._make(map(np.concatenate, zip(returned, survivors, strict=True)))


def chart_of_ages(table: Table, limits: ImportLimits) -> Chart | None:
    """The chart, if the table has a shipment, its size, an age and a count of returns in each row."""
    if table.options.layout not in (None, "nevada_by_age") or table.given("time") or table.given("count"):
        return None
    sizes = [one for one in table.candidates("count") if says_shipped(one)]
    if len(sizes) != 1 or table.candidates("return", "lower", "at_risk"):
        return None
    ages = [one for one in table.columns if one.role == "time" or _AGE.fullmatch(phrase(one.header))]
    labels = table.candidates("ship", "date") or table.candidates("name")
    if len(ages) != 1 or len(labels) != 1 or not ages[0].holds_whole_numbers or not (returns := returns_column(table)):
        return None
    (size,), (age,), (label,) = sizes, ages, labels
    # With one row for each shipment, the age is more likely the shipment's than that of its returns.
    by_cell = len(distinct(label.texts)[0]) < label.texts.size and {"0", "1"} & set(distinct(age.texts)[0])
    if not by_cell or any(one is not returns for one in table.candidates("status")):
        return None
    table.used += [label, size, age, returns]
    values = read_numbers(table, [], [size, age, returns])
    age.refuse(filled(age, values[age]) > _OLDEST, "is too many periods of age. Count returns by longer periods.")
    label.refuse(label.texts == "", "leaves a row with no shipment. Name it.")
    steps, owner = values[age].astype(np.int64), distinct(label.texts)[1]
    first = np.unique(owner, return_index=True)[1]
    _sizes(size, values[size], first, owner)
    _refuse_repeats(returns, owner, steps)
    filled(returns, values[returns])
    _warn_of_groups(table, first, owner)
    limits.check_cells(first.size * (steps.max() + 1))
    periods = []
    for step in range(min(steps.min(), 1), steps.max() + 1):
        rows, own = first.copy(), np.flatnonzero(steps == step)
        rows[owner[own]] = own
        column = replace(_taken(returns, rows), header=str(step))
        column.texts[steps[rows] != step], column.numeric[steps[rows] != step] = "", False
        periods.append(column)
    table.note("ages", f"{_NOTE} The age is in {age}, and the returns are in {returns}.")
    margins = Margins(_taken(label, first), _taken(size, first), None, None)
    return build_chart(table, periods, margins, [*table.titles, returns.header])


def _taken(column: Column, rows: Integers) -> Column:
    return replace(column, texts=column.texts[rows], numeric=column.numeric[rows], rows=column.rows[rows])


def _sizes(column: Column, values: Floats, first: Integers, owner: Integers) -> Floats:
    """The size of each shipment, which stands in its first row and may be repeated in the others."""
    column.refuse(np.isnan(values) & (first[owner] == np.arange(owner.size)), "is not a number. Fill it in.")
    column.refuse(np.abs(values - values[first][owner]) > 0, f"differs from its shipment's first size. {_OWN_ROWS}")
    return values[first]


def _warn_of_groups(table: Table, first: Integers, owner: Integers) -> None:
    for column in table.columns:
        is_text = column not in table.used and not (column.dated or all(map(is_value, column.sample)))
        if is_text and (column.texts != column.texts[first][owner]).any():
            table.warn(
                "shipments_merged",
                f"Rows that differ in {column} were taken for one shipment, whose size counts once. If they are "
                "shipments of their own, call that column Lot.",
            )


def _refuse_repeats(column: Column, owner: Integers, when: Integers) -> None:
    repeated = np.ones(owner.size, bool)
    repeated[np.unique(owner * (when.max() + 1) + when, return_index=True)[1]] = False
    column.refuse(repeated, f"is a second count for one shipment and period, or one for another lot. {_OWN_ROWS}")
