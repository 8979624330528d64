"""The hint of each column: what its header suggests, in the light of its cells and of the other headers."""

import re
from dataclasses import replace
from itertools import permutations

import numpy as np

from fieldlife.reading.table import Column, Table
from fieldlife.reading.time_units import unit_named
from fieldlife.reading.vocabulary import hint_of, period_columns
from fieldlife.reading.words import folded, phrase

_SURPYVAL = {
    "x": "time",
    "xl": "lower",
    "xr": "upper",
    "c": "status",
    "n": "count",
    "tl": "left_truncation",
    "tr": "right_truncation",
}
_BOUNDS = "l u, l r, lo hi, low high, lb ub, min max, lower upper, left right, start stop, start end"
_CODE = re.compile(r"-?[0-3](?:[.,]0*)?|\D+")
_FOUND_FAILED = re.compile(r"(?:first )?(?:found|seen|known|observed) (?:failed|bad|dead)|failed by|first (?:fail|bad)")


def with_hints(table: Table) -> Table:
    by_header = {column: hint_of(column.header, dated=column.dated) for column in table.columns}
    if len(period_columns([column.header for column in table.columns])) > 1:
        return replace(table, columns=[column.hinted(hint) for column, hint in by_header.items()])
    by_header |= _by_convention(by_header)
    hints = {column: _by_cells(column, by_header) for column in table.columns}
    hints |= _by_balance(hints)
    bounds = {} if {"lower", "upper"} <= set(hints.values()) else _bounds(table.columns[:50], hints)
    return replace(table, columns=[bounds.get(column) or column.hinted(hint) for column, hint in hints.items()])


def _by_convention(hints: dict[Column, str | None]) -> dict[Column, str]:
    """The letters by which SurPyval and lifelines name their columns."""
    headers = {folded(column.header): column for column in hints}
    if headers.keys() & {"x", "xl"} and "time" not in hints.values():
        return {column: _SURPYVAL[header] for header, column in headers.items() if header in _SURPYVAL}
    return {headers["e"]: "status"} if headers.keys() >= {"t", "e"} and "status" not in hints.values() else {}


def _by_cells(column: Column, by_header: dict[Column, str | None]) -> str | None:
    hint, words = by_header[column], phrase(column.header)
    if hint == "time" and len(column.sample) > 2 and column.holds_only(0, 1) and len(by_header) > 1:
        return "status" if column.says("withdrawn") else None
    figures = set(column.sample)
    if hint == "status" and column.holds_numbers and len(figures) > 2 and not all(map(_CODE.fullmatch, figures)):
        if column.numbers_the_rows and words in ("failure", "event"):
            return "name"
        # No coding of a status has such numbers. They count the failures at each age, or are themselves the ages.
        others = [other for one, other in by_header.items() if one is not column]
        if words in ("fail", "failed") and column.holds_whole_numbers and {"time", "upper"} & set(others):
            return "returns"
        # Without another status beside it, "Survival" is a curve.
        return "time" if words == "survival" and "status" in others else "status"
    if hint in ("status", "mode") or not column.sample or column.holds_numbers:
        return hint
    units = [text for text in column.sample if unit_named(text)]
    signs = len(units) == len(column.sample), any(len(text) > 2 for text in units)
    if all(signs) or (any(signs) and re.search(r"\b(?:units?|uom|einheit|unite)\b", words)):
        return "time_unit"
    return "truncation_side" if hint == "truncation" else hint


def _by_balance(hints: dict[Column, str | None]) -> dict[Column, str]:
    """Under unknown headers, a column that falls by another's figures from row to row makes a life table."""
    whole = [one for one in list(hints)[:10] if hints[one] in (None, "returns") and one.holds_whole_numbers]
    for left, failures in permutations(whole, 2):
        falls = -np.diff(left.counts)
        for hint, counts in {"survivors": failures.counts[1:], "at_risk": failures.counts[:-1]}.items():
            if hints[left] is None and falls.size > 2 and falls.std() > 0 and (falls == counts).all():
                return {left: hint, failures: "returns"}
    return {}


def _bounds(columns: list[Column], hints: dict[Column, str | None]) -> dict[Column, Column]:
    """The two ends of an interval: "Found failed" beside a start, or headers such as HoursL and HoursU."""
    for column in columns if "lower" in hints.values() else ():
        if _FOUND_FAILED.match(phrase(column.header)) and not column.dated and not column.holds_only(0, 1):
            return {column: replace(column, hint="upper")} if column.holds_numbers or not column.sample else {}
    named = {phrase(one.header).replace(" ", ""): one for one in columns if not one.dated}
    for low, high in map(str.split, _BOUNDS.split(",")):
        for name, lower in named.items():
            for stem, other in ((name.removesuffix(low), "{}" + high), (name.removeprefix(low), high + "{}")):
                upper = named.get(other.format(stem))
                if upper and stem != name and (not stem or hint_of(stem) == "time"):
                    ends = {lower: "lower", upper: "upper"}
                    return {column: replace(column, hint=end, unit_text=stem) for column, end in ends.items()}
    return {}
