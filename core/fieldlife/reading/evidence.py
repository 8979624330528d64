"""Roles that no header shows alone: those that the other headers show, or the cells."""

import re
from dataclasses import replace
from itertools import pairwise

import numpy as np
from numpy.dtypes import StringDType

from fieldlife.reading.headers import names_condition, period_columns, role_of
from fieldlife.reading.table import Column, Table, distinct
from fieldlife.reading.time_units import unit_named
from fieldlife.reading.words import TIME_UNITS, folded, phrase

_SURPYVAL = {
    "x": "time",
    "xl": "lower",
    "xr": "upper",
    "c": "status",
    "n": "count",
    "tl": "left_truncation",
    "tr": "right_truncation",
}
_BOUNDS = (
    "l u",
    "l r",
    "lo hi",
    "low high",
    "lb ub",
    "min max",
    "lower upper",
    "left right",
    "start stop",
    "start end",
)
_CODE = re.compile(r"-?[0-3](?:[.,]0*)?|\D+")
_NUMBER = r"\d[\d.,]*"
_BIN = re.compile(
    rf"(?:[(\[]?(?P<start>{_NUMBER}) ?(?:[-\u2013\u2014]|to|bis|, |; ?|\.\.)[ <]*(?P<end>{_NUMBER}|inf)[)\]]?|"
    rf"(?:[>\u2265]=?|over|more than) ?(?P<over>{_NUMBER})|(?P<plus>{_NUMBER}) ?(?:\+|or more|and over)|"
    rf"(?:[<\u2264]=?|under|up to|less than) ?(?P<under>{_NUMBER})|(?P<exact>{_NUMBER}))(?: ?(?P<unit>{TIME_UNITS}))?"
)


def refine_roles(table: Table) -> None:
    if len(period_columns([column.header for column in table.columns])) > 1:
        return
    headers = {folded(column.header): column for column in table.columns}
    if "x" in headers or "xl" in headers:
        has_time = any(column.role == "time" for column in table.columns)
        for header in () if has_time else headers.keys() & _SURPYVAL.keys():
            headers[header].role = _SURPYVAL[header]
    if "t" in headers and "e" in headers and not table.candidates("status"):  # As lifelines names them.
        headers["e"].role = "status"
    for column in table.columns:
        if column.role == "status" and _holds_figures(column):
            column.role = _role_of_figures(table, column)
        elif _holds_units(column):
            column.role = "time_unit"
        elif column.role == "truncation" and column.sample and not column.holds_numbers:
            column.role = "truncation_side"
    if not (table.candidates("lower") and table.candidates("upper")):
        _pair_bounds(table)
    if not table.candidates("lower", "upper"):
        _split_bins(table)


def find_time(table: Table) -> None:
    """Where no header names the time, a column takes that role if no other could."""
    if table.given("time") or table.given("lower") or table.candidates("time", "lower", "upper"):
        return
    figures = [one for one in table.candidates(None, "returns") if table.could_hold("time", one)]
    figures = [one for one in figures if not names_condition(one.header)]
    # Only beside counts of failures are 1, 2, 3 ages and not the numbers of the rows.
    if len(figures) > 1 or not table.candidates("returns"):
        figures = [one for one in figures if not one.numbers_the_rows]
    if len(figures) == 1:
        figures[0].role = "time"
        table.note("column_role", f"No header names the time, and only {figures[0]} can hold it.")


def _holds_figures(column: Column) -> bool:
    """Whether the cells are numbers that no coding of a status has."""
    figures = set(column.sample)
    return column.holds_numbers and len(figures) > 2 and not all(map(_CODE.fullmatch, figures))


def _role_of_figures(table: Table, column: Column) -> str:
    """Under a word for a status, figures count the failures at each age, or are themselves the ages."""
    words = phrase(column.header)
    if words in ("fail", "failed") and column.holds_whole_numbers and table.candidates("time", "upper"):
        return "returns"
    # Without another status beside it, "Survival" is a curve.
    return "time" if words == "survival" and len(table.candidates("status")) > 1 else "status"


def _holds_units(column: Column) -> bool:
    if column.role in ("status", "mode") or not column.sample or column.holds_numbers:
        return False
    units = [text for text in column.sample if unit_named(text)]
    if re.search(r"\b(?:units?|uom|einheit|unite)\b", phrase(column.header)):
        return len(units) == len(column.sample) or any(len(text) > 2 for text in units)
    return len(units) == len(column.sample) and any(len(text) > 2 for text in units)


def _pair_bounds(table: Table) -> None:
    """Headers that differ only as the two ends of an interval do, such as HoursL and HoursU."""
    columns = {phrase(one.header).replace(" ", ""): one for one in table.columns[:50] if not one.dated}
    for low, high in map(str.split, _BOUNDS):
        for name, lower in columns.items():
            for stem, other in ((name.removesuffix(low), "{}" + high), (name.removeprefix(low), high + "{}")):
                upper = columns.get(other.format(stem))
                if upper and stem != name and (not stem or role_of(stem) == "time"):
                    lower.role, upper.role = "lower", "upper"
                    lower.unit_text = upper.unit_text = stem
                    return


def _split_bins(table: Table) -> None:
    """A column of bins, such as "0-100" and "300+", becomes a column of starts and one of ends."""
    named = table.named("time")
    times = [named] if named else [one for one in table.columns if one.role == "time"]
    for column in times or [one for one in table.columns if one.role is None]:
        heads = [_BIN.fullmatch(folded(text)) for text in column.sample]
        if not all(heads) or not any(head and head["start"] for head in heads):
            continue
        texts, codes = distinct(column.texts)
        bins = [match.groupdict("") for text in texts if (match := _BIN.fullmatch(folded(text)))]
        ranges = sorted({(_size(one["start"]), _size(one["end"])) for one in bins if one["start"]})
        # Months such as 01-25 and 02-25, and part numbers, overlap or run backwards.
        apart = all(a[1] <= b[0] for a, b in pairwise(ranges))
        may_overlap = times and not column.dated and not all(re.fullmatch(r"[01]?\d-\d\d", text) for text in texts)
        if len(bins) < len(texts) or any(a > b for a, b in ranges) or not (apart or may_overlap):
            continue
        bounds = []
        for role, names in (("lower", ("start", "over", "plus", "exact")), ("upper", ("end", "under", "exact"))):
            cells = ["".join(one[name] for name in names) for one in bins]
            cells = [cell and cell + one["unit"] * (cell != "inf") for cell, one in zip(cells, bins, strict=True)]
            bounds.append(replace(column, texts=np.array(cells, StringDType())[codes]))
            bounds[-1].role, bounds[-1].dated = role, False
        place = table.columns.index(column)
        table.columns[place : place + 1] = bounds
        table.options = replace(table.options, time_column=None)
        return


def _size(number: str) -> float:
    """Only for putting bounds in order, so the decimal mark may be guessed."""
    digits = re.sub(r"[.,](?=\d{3}\b)", "", number).replace(",", ".")
    return float(digits) if digits.count(".") < 2 else np.inf
