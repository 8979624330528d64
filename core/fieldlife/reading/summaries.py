"""Rows at the foot of a table that are statistics of the rows above, whatever they are called."""

import re
from collections.abc import Callable
from functools import partial
from typing import SupportsFloat

import numpy as np

from fieldlife.reading.errors import named_rows, quoted
from fieldlife.reading.fates import fate_of
from fieldlife.reading.table import Column, Log, Table
from fieldlife.reading.words import BLANKS, folded, phrase, without_exponent

_MOST_ROWS, _MOST_SUMMARIES = 5000, 15
_STATISTICS: dict[str, Callable[[list[float]], SupportsFloat]] = {
    "sum": np.sum,
    "mean": np.mean,
    "median": np.median,
    "standard deviation": partial(np.std, ddof=1),
    "standard deviation of the population": np.std,
}
# A unit could have one of these names too, so they mark a summary only in a row that is set apart.
_LABELS = re.compile(
    r"n|count|min|max|sd|se|s|cv|var|range|mode|q[13]|iqr|[bl] ?\d+(?: life)?|beta|eta|alpha|shape|scale|slope|mu|"
    r"sigma|lambda|r2|mean|average|total|sum|failures|suspensions|sample size|(?:number|no) of \w+"
)


def without_summaries(table: Table, log: Log) -> Table:
    size = table.rows.size
    if size < 3 or len(table.columns) > 200:
        return table
    for first in range(max(size - _MOST_SUMMARIES, 2), size):
        if (labels := _labels(table, first)) is None:
            continue
        # A gap in the row numbers is a blank row, a ruled line or a total.
        apart = table.rows[first] - table.rows[first - 1] > 1 and (np.diff(table.rows[:first]) == 1).mean() > 0.5
        apart = apart or any(_breaks_pattern(column, first) for column in table.columns)
        if not (apart or first == size - 1):
            continue
        rest = [_summary(table, row, first) for row in range(first, size)]
        if apart and all(rest):
            rows = named_rows(table.rows[first:].tolist())
            if all(kind == "label" for kind in rest):
                log.note("rows_left_out", f"Left out as statistics of the rows above: {rows}.")
            else:
                log.warn(
                    "summary_rows", f"Left out as statistics of the rows above, which their figures match: {rows}."
                )
            return table.take(slice(first))
        if first == size - 1 >= 4 and rest[0] in ("sum", "mean", "label") and not _is_round(table, first):
            name = f"called {quoted(labels[0])}" if rest[0] == "label" else f"the {rest[0]} of the rows above"
            log.warn(
                "possible_summary_row",
                f"Row {table.rows[first]} was read as data, but it is {name}. If it is a summary, remove it.",
            )
    return table


def _number(text: str) -> float | None:
    text = without_exponent(text)
    return float(text.replace(",", ".")) if re.fullmatch(r"\d{1,15}(?:[.,]\d*)?", text) else None


def _labels(table: Table, row: int) -> list[str] | None:
    """The row's text, if it has figures and at most a label of its own. A status or a date shows a unit."""
    cells = [(column, text) for column in table.columns if folded(text := column.texts[row]) not in BLANKS]
    words = [(column, text) for column, text in cells if _number(text) is None]
    if len(words) > 1 or len(words) == len(cells):
        return None
    for column, text in words:
        is_known = text in column.texts[max(row - 1000, 0) : row] or fate_of(phrase(text)) is not None
        if is_known or not re.search(r"[^\W\d]", text) or (column.dated and re.search(r"\d", text)):
            return None
    return [text for _, text in words]


def _breaks_pattern(column: Column, row: int) -> bool:
    """Whether a column of names or statuses stops here: "S1", "S2" and then "Middle", or nothing."""
    above, text = column.texts[max(row - 50, 0) : row].tolist(), column.texts[row]
    if not all(above) or _number(text) is not None:
        return False
    if not text:
        return column.hint in ("name", "status") or not column.holds_numbers
    return all(re.search(r"\d", one) for one in above) and not re.search(r"\d", text)


def _summary(table: Table, row: int, first: int) -> str | None:
    """The statistic of the rows before `first` that every figure in the row equals; "label" if its name says so."""
    if (labels := _labels(table, row)) is None:
        return None
    if labels and _LABELS.fullmatch(phrase(labels[0])):
        column = next(one for one in table.columns if one.texts[row] == labels[0])
        if not re.search(r"\d", labels[0]) or not re.match(r"[bBlLqQrR]\W?\d", column.texts[first - 1]):
            return "label"
    names = list(_STATISTICS) if first <= _MOST_ROWS else []
    if not labels and _is_round(table, row):
        names = names[:1]
    for column in table.columns:
        if names and (value := _number(text := without_exponent(column.texts[row]))) is not None:
            above = [number for cell in column.texts[:first].tolist() if (number := _number(cell)) is not None]
            half_digit = 0.5 * 10.0 ** -len(text.replace(",", ".").partition(".")[2]) + 1e-12 * value
            names = [name for name in names if above and abs(_statistic(name, above) - value) <= half_digit]
            # A value that the column already holds many times matches by no more than chance.
            names = [name for name in names if name == "sum" or (len(set(above)) > 2 and above.count(value) < 2)]
    return names[0] if names else None


def _statistic(name: str, values: list[float]) -> float:
    return float(_STATISTICS[name](values)) if len(values) > 1 or name == "sum" else np.nan


def _is_round(table: Table, row: int) -> bool:
    """Whether the row's figures are so short that a match could well be chance."""
    return all(len(column.texts[row]) < 3 or _number(column.texts[row]) is None for column in table.columns)
