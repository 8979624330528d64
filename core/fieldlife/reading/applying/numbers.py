"""Columns of numbers, under one decimal mark that the file itself must show."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fieldlife.arrays import Flags, Floats
from fieldlife.reading.errors import FileError, choice, quoted
from fieldlife.reading.grid import Integers
from fieldlife.reading.roles import Mapped
from fieldlife.reading.table import Column, distinct
from fieldlife.reading.time_units import scale_in
from fieldlife.reading.words import BLANKS, TIME_UNITS, folded

_MARKS = {"point": ".", "comma": ","}
_INFINITE = ("inf", "+inf", "infinity", "\u221e")
_WITH_UNIT = re.compile(rf"(.*\d) ?({TIME_UNITS}|pcs|pieces|units?|ea|stk)\.?")
_DURATION = re.compile(r"(\d+):([0-5]\d):([0-5]\d(?:\.\d+)?)")


def _grammar(decimal: str, group: str) -> re.Pattern[str]:
    # Thousands come in threes, or in India in twos before the last three.
    whole = rf"\d*|[1-9]\d{{0,2}}(?:[{group} '\u2019]\d{{3}})+|[1-9]\d?(?:{group}\d\d)+{group}\d{{3}}"
    # A number with an exponent has no thousands, so the mark in 2.000E+03 is a decimal one.
    return re.compile(rf"(?!.*{group}.*e)(?=.?.?\d)([-+]?(?:{whole}))(?:{decimal}(\d*))?(e[-+]?\d+)?", re.ASCII)


_GRAMMARS = {"point": _grammar(r"\.", ","), "comma": _grammar(",", r"\.")}


class _Readings(NamedTuple):
    column: Column
    values: dict[str, Floats]
    """Under each decimal mark; NaN where the cell is blank, or is no number under that mark."""
    blank: Flags
    whole: bool

    def only(self, mark: str) -> Flags:
        other = "comma" if mark == "point" else "point"
        return ~np.isnan(self.values[mark]) & np.isnan(self.values[other])

    def doubtful(self) -> Flags:
        return (self.values["point"] < self.values["comma"]) | (self.values["point"] > self.values["comma"])


def read_numbers(mapped: Mapped, times: Sequence[Column], counts: Sequence[Column] = ()) -> dict[Column, Floats]:
    """The values of each column, with NaN for a blank."""
    readings = [_read(mapped, column, whole=column in counts) for column in (*times, *counts)]
    mark = mapped.option("decimal") or _find_mark(mapped, readings)
    for one in readings:
        one.column.refuse(np.isnan(one.values[mark]) & ~one.blank, f"cannot be read with a decimal {mark}.")
    if any(one.doubtful().any() or one.only(mark).any() for one in readings):
        mapped.note("numbers", f"Numbers were read with a decimal {mark}.")
        if mapped.table.delimiter != "," or mark == "comma":  # With commas between cells, a point is only assumed.
            mapped.remember("decimal", mark)
    return {one.column: one.values[mark] for one in readings}


def is_number(text: str) -> bool:
    """Whether a cell is a finite number with no unit, under either decimal mark."""
    point, comma, unit = _parse(text)
    return unit == "" and (math.isfinite(point) or math.isfinite(comma))


def read_signed(mapped: Mapped, column: Column, spelled: list[str], codes: Integers) -> Floats:
    """A column of measurements, which may be negative. `codes` gives each cell's place in `spelled`."""
    point, comma = np.array([_parse(text)[:2] for text in spelled])[codes].T
    values = {"point": point, "comma": np.where(column.numeric, point, comma)}
    reading = _Readings(column, values, np.zeros(codes.size, dtype=bool), whole=False)
    mark = mapped.option("decimal") or _find_mark(mapped, [reading])
    column.refuse(np.isnan(values[mark]), f"cannot be read with a decimal {mark}.")
    return np.asarray(values[mark])


def filled(column: Column, values: Floats) -> Floats:
    column.refuse(np.isnan(values), "is not a number. Fill it in.")
    return values


def _read(mapped: Mapped, column: Column, *, whole: bool) -> _Readings:
    texts = column.texts
    values = {mark: np.full(texts.size, np.nan) for mark in _MARKS}
    blank: Flags = texts == ""
    done = column.numeric | np.strings.isdecimal(texts)
    values["point"][done] = values["comma"][done] = texts[done].astype(float)
    done = done | blank
    # Digits around one mark are nearly all the rest of a large file, so they too are read in whole arrays.
    for mark, sign in _MARKS.items():
        rest = np.flatnonzero(~done)
        digits = np.strings.replace(texts[rest], sign, "", 1)
        simple = np.strings.isdecimal(digits)
        rest, digits = rest[simple], digits[simple]
        cells = texts[rest]
        values[mark][rest] = (cells if sign == "." else np.strings.replace(cells, sign, ".")).astype(float)
        place = np.strings.find(cells, sign)
        grouped = (place >= 1) & (place <= 3) & (np.strings.str_len(cells) == place + 4)
        grouped[grouped] = ~np.strings.startswith(cells[grouped], "0")
        values["comma" if mark == "point" else "point"][rest[grouped]] = digits[grouped].astype(float)
        done[rest] = True
    rest = np.flatnonzero(~done)
    spelled, codes = distinct(texts[rest])
    parsed = np.empty((len(spelled), 2))
    units = np.zeros(len(spelled), object)
    for code, text in enumerate(spelled):
        parsed[code, 0], parsed[code, 1], units[code] = _parse(text)
        if units[code] is not None and np.isnan(parsed[code]).all():
            advice = "is not a number." + " Dates belong in a ledger." * column.dated
            raise column.fault(rest[(codes == code).argmax()], f"{advice} Correct it.")
    values["point"][rest], values["comma"][rest] = parsed[codes].T
    blank[rest] = np.isnan(parsed[codes]).all(axis=1)
    if unit := next(filter(None, units), None):
        same = blank | np.isin(values["point"], (0, np.inf))
        same[rest] |= units[codes] == unit
        if not whole:
            other = quoted(spelled[list(units).index(unit)])
            column.refuse(~same, f"is not in the same unit as {other}. Give the whole column in one unit.")
        mapped.note("numbers", f"The values in {column} are in {quoted(unit)}.")
        mapped.units_in_cells[column] = unit
    if whole:
        if (scale := scale_in(column.unit_text)) > 1:
            mapped.note("numbers", f"The numbers in {column} were multiplied by {scale:,}, as its header says.")
            values = {mark: np.round(numbers * scale, 3) for mark, numbers in values.items()}
        for numbers in values.values():
            numbers[numbers != np.floor(numbers)] = np.nan
        unread = np.isnan(values["point"]) & np.isnan(values["comma"])
        column.refuse(unread & ~blank, "is not a whole number of units.")
    column.refuse((values["point"] < 0) | (values["comma"] < 0), "is negative. Ages and counts start at 0.")
    return _Readings(column, values, blank, whole)


def _parse(text: str) -> tuple[float, float, str | None]:
    """The value under a decimal point and under a decimal comma, and the unit: empty for none, None for a blank."""
    text = folded(text).replace("\u2212", "-")
    if text in BLANKS:
        return np.nan, np.nan, None
    if text in _INFINITE:
        return np.inf, np.inf, ""
    if len(text) > 60:
        return np.nan, np.nan, ""
    if clock := _DURATION.fullmatch(text):
        hours = int(clock[1]) + int(clock[2]) / 60 + float(clock[3]) / 3600
        return hours, hours, "hours"
    unit = ""
    if suffixed := _WITH_UNIT.fullmatch(text):
        text, unit = suffixed[1], suffixed[2].removesuffix("s") if len(suffixed[2]) > 2 else suffixed[2]
    point, comma = (_value(grammar.fullmatch(text)) for grammar in _GRAMMARS.values())
    return point, comma, unit


def _value(match: re.Match[str] | None) -> float:
    if not match or not re.search(r"\d", match[1] + (match[2] or "")):
        return np.nan
    return float(f"{re.sub(r'[^-0-9]', '', match[1])}.{match[2] or 0}{match[3] or ''}")


def _find_mark(mapped: Mapped, readings: list[_Readings]) -> str:
    shown = {mark: _first([(one.column, one.only(mark)) for one in readings]) for mark in _MARKS}
    if shown["point"] and shown["comma"]:
        raise FileError(
            f"The numbers are written in two ways: {shown['point']} needs a decimal point, "
            f"and {shown['comma']} a decimal comma. Write them all one way."
        )
    if shown["point"] or shown["comma"]:
        return "point" if shown["point"] else "comma"
    # Commas between cells go with a decimal point. Even so, 9.000 looks like thousands as a count or among
    # bare whole numbers.
    doubts = [(one.column, one.doubtful()) for one in readings if mapped.table.delimiter != "," or _looks_grouped(one)]
    if doubt := _first(doubts):
        if not any(map(_looks_grouped, readings)) and (elsewhere := _mark_elsewhere(mapped)):
            return elsewhere
        effects = {"point": "to read 1.200 as 1.2 and 1,200 as 1200", "comma": "for the reverse"}
        raise choice(f"The mark in {doubt} could be a decimal mark or a thousands mark.", "decimal", effects)
    return "point"


def _mark_elsewhere(mapped: Mapped) -> str | None:
    """The decimal mark of the columns that were not read. A few such cells could be version numbers."""
    cells = {text for column in mapped.left_out[:50] if column.holds_numbers for text in column.sample}
    decimals = [match[1] for text in cells if (match := re.fullmatch(r"\d+([.,])(?:\d\d?|\d{4,})", text))]
    marks = [mark for mark, sign in _MARKS.items() if sign in decimals]
    return marks[0] if len(marks) == 1 and len(decimals) >= 5 else None


def _looks_grouped(one: _Readings) -> bool:
    point, comma = one.values["point"], one.values["comma"]
    return bool((point < comma).any() and (one.whole or ((point == comma) & (point > 0)).any()))


def _first(flagged: list[tuple[Column, Flags]]) -> str | None:
    for column, flags in flagged:
        if flags.any():
            return f"{quoted(column.texts[flags.argmax()])} (row {column.rows[flags.argmax()]}, column {column.letter})"
    return None
