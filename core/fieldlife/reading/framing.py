"""Finds the table in a grid: its header, and the rows around and inside it that are not data."""

import re
from collections.abc import Iterator

import numpy as np

from fieldlife.arrays import Flags
from fieldlife.notices import Notice, note
from fieldlife.reading.errors import FileError, question, quoted
from fieldlife.reading.fates import fate_of
from fieldlife.reading.grid import Grid, Integers
from fieldlife.reading.headers import SEARCHED_ROWS, header_score, is_value, role_of
from fieldlife.reading.options import ImportOptions
from fieldlife.reading.table import Column, Table, named_rows
from fieldlife.reading.words import BLANKS, TIME_UNITS, folded, is_age, phrase, without_exponent

_TOTAL = re.compile(
    r"(?:(?:grand |sub ?-?)?totals?(?: (?:units|returns|shipped|count|general))?|.+ total|sum|average|mean|"
    r"avg|median|mt[tb]f|(?:mean|median|average|characteristic) life|st(?:an)?d(?:ard)?\.? ?dev(?:iation)?|variance|"
    r"minimum|maximum|mittelwert|moyenne|"
    r"(?:gesamt|zwischen)?summe|gesamt(?:ergebnis)?|insgesamt|totale|totaal|suma|somme)\W*"
)
_UNITS_ROW = "the units of the columns"
_RULE = re.compile(r"[-=_+*:~` ]+")
_UNIT = re.compile(
    rf"[(\[].*[)\]]|(?:in )?(?:thousands|millions)(?: of \w+)?|"
    rf"(?:in )?(?:{TIME_UNITS}|pcs|pieces|units?|ea|qty|count|text|date|#|[-ymd/.]+|f/s)"
)


def find_table(grid: Grid, options: ImportOptions, notes: list[Notice]) -> Table:
    filled = np.zeros(len(grid), np.int64)
    for texts in grid.columns:
        filled += texts != ""
    if not filled.any():
        raise FileError("The file is empty. Send a table with a header and at least one row of data.")
    top = _header_row(grid, filled) if options.header_row is None else options.header_row - 1
    if top >= len(grid):
        raise question(f"The table has only {len(grid):,} rows.", "header_row", to="the row that names the columns")
    headers = _headers(grid, top)
    above = np.flatnonzero(filled[: max(top, 0)])
    notes.append(note("header", f"Row {top + 1} is the header." if top >= 0 else "The table has no header."))
    if above.size:
        notes.append(note("rows_left_out", f"Left out above the header: {named_rows((above + 1).tolist())}."))
    keep = np.arange(len(grid)) > top
    keep[np.flatnonzero(filled)[-1] + 1 :] = False
    units = [""] * len(headers)
    remarks: list[str] = []
    for kind, flags in _other_rows(grid, headers, filled, keep):
        if (rows := np.flatnonzero(flags & keep) + 1).size:
            notes.append(note("rows_left_out", f"Left out as {kind}: {named_rows(rows.tolist())}."))
            keep &= ~flags
            units = grid.row(rows[0] - 1) if kind == _UNITS_ROW else units
            remarks += [" ".join(grid.row(row - 1)) for row in rows[:SEARCHED_ROWS] if kind == "a remark"]
    if not keep.any():
        hint = " With curl, use --data-binary, which keeps the line ends." if grid.delimiter and len(grid) == 1 else ""
        raise FileError(f"The table has no rows of data under its header.{hint}")
    if top >= 0:
        _refuse_overflow(grid, keep, int(grid.widths[top]))
    rows = np.flatnonzero(keep) + 1
    titles = [" ".join(grid.row(index)) for index in above[:SEARCHED_ROWS]]
    columns = []
    for index, header in enumerate(headers):
        # The grid gives up each column as it is copied, so that a large table is never held twice.
        texts = grid.columns.pop(0)[keep]
        if header or (texts != "").any():
            unit_text = f"{header} ({units[index]})" if units[index] else header
            columns.append(Column(_letter(index), header, texts, grid.numeric[index][keep], rows, unit_text=unit_text))
    return Table(columns, titles, grid.delimiter if len(headers) > 1 else "", options, notes, remarks=remarks)


def _header_row(grid: Grid, filled: Integers) -> int:
    """The row that names the most roles, or else the last row of words above the data; -1 if there is none."""
    rows = {int(index): grid.row(index) for index in np.flatnonzero(filled)[:SEARCHED_ROWS]}
    scores = {index: header_score(cells) for index, cells in rows.items()}
    widest = widest_seen = 0
    for index, cells in rows.items():
        # Under a header, "1, 2, Failed" is a row of data, however much it looks like the top of a chart.
        is_plain = all(is_value(cell) or fate_of(phrase(cell)) is not None for cell in cells[:50] if cell)
        if filled[index] <= (widest_seen if is_plain else widest) and any(map(is_value, cells[:50])):
            scores[index] = 0
        elif scores[index] >= 2:
            widest = max(widest, filled[index])
        widest_seen = max(widest_seen, filled[index])
    best = max(rows, key=lambda index: (scores[index], filled[index]))
    if scores[best] >= 2:
        return best
    width = np.median(filled[list(rows)])
    figured = [index for index in rows if any(is_value(cell) or is_age(cell) for cell in rows[index][:50])]
    first = next((index for index in figured if filled[index] >= width), None)
    worded = [index for index in rows if (first is None or index < first) and index not in figured]
    return max(worded, key=lambda index: (filled[index], scores[index], index if first else -index), default=-1)


def _headers(grid: Grid, top: int) -> list[str]:
    if top < 0:
        return [""] * len(grid.columns)
    # A header merged over two rows has its text in the upper one.
    upper = grid.row(top - 1) if top else []
    if sum(map(bool, upper)) < 2 or any(map(is_value, upper)):
        return grid.row(top)
    return [_joined(over, under) for over, under in zip(upper, grid.row(top), strict=True)]


def _joined(over: str, under: str) -> str:
    return f"{over} {under}".strip() if not under or (role_of(over) and role_of(under) == "date") else under


def _other_rows(grid: Grid, headers: list[str], filled: Integers, keep: Flags) -> Iterator[tuple[str, Flags]]:
    """Each kind of row that is not data. The caller clears `keep` between kinds."""
    yield "blank", filled == 0
    repeated = np.ones(len(grid), bool)
    for texts, header in zip(grid.columns, headers, strict=True):
        repeated &= texts == header
    yield "a repeat of the header", repeated
    # Only a row's first filled cell can mark it, and testing a few letters first spares a million matches.
    marked, seen = np.zeros(len(grid), bool), ~keep
    for texts in grid.columns:
        first = np.flatnonzero((texts != "") & ~seen)
        seen[first] = True
        if first.size:
            leads = texts[first]
            worded = ~np.strings.isdigit(np.strings.slice(leads, -1, None))
            marked[first[worded]] = [_is_marker(text) for text in leads[worded]]
    rules, totals = np.zeros((2, len(grid)), bool)
    for index in np.flatnonzero(marked).tolist():
        cells = [cell for cell in grid.row(index) if cell]
        rules[index] = all(map(_RULE.fullmatch, cells)) and any(len(cell) > 2 for cell in cells)
        # A row with a status or a date is a unit's, even if its customer is called Total.
        totals[index] = bool(_TOTAL.fullmatch(folded(cells[0]))) and all(map(_is_figure, cells[1:]))
    yield "a ruled line", rules
    yield "a total or a statistic", totals
    remarks = np.strings.startswith(grid.columns[0], "# ") | (
        np.strings.startswith(grid.columns[0], "#") & (filled == 1)
    )
    remarks &= ~np.strings.isupper(grid.columns[0]) & ((filled == 1) | (grid.widths < np.count_nonzero(headers)))
    if (wide := np.flatnonzero(keep & (filled > 1))).size:
        for index in np.flatnonzero(keep)[np.flatnonzero(keep) > wide[-1]][:SEARCHED_ROWS]:
            text = "".join(grid.row(index))
            remarks[index] |= bool(re.search(r"[^\W\d]:|\w\w\W+[^\W\d]{2}", text)) and not is_value(text)
    yield "a remark", remarks
    units = np.zeros(len(grid), bool)
    if keep.any():
        cells = [folded(cell) for cell in grid.row(int(keep.argmax())) if cell]
        units[keep.argmax()] = all(_UNIT.fullmatch(cell) and not re.search(r"\d", cell) for cell in cells)
    yield _UNITS_ROW, units


def _is_marker(text: str) -> bool:
    return len(text) < 200 and bool(_RULE.fullmatch(text) or _TOTAL.fullmatch(text.lower()))


def _is_figure(cell: str) -> bool:
    return folded(cell) in BLANKS or bool(re.fullmatch(r"\d+(?:[.,'\s]\d{3})*(?:[.,]\d+)? ?%?", without_exponent(cell)))


def _refuse_overflow(grid: Grid, keep: Flags, width: int) -> None:
    """A row longer than the header has a delimiter inside a value, which shifts every later cell."""
    for texts in grid.columns[width:]:
        if (extra := keep & (texts != "")).any():
            row = int(extra.argmax())
            raise FileError(
                f"Row {row + 1} has more cells than the header: {quoted(texts[row])} is left over. If a number or "
                "a remark holds the delimiter, put it in double quotes; otherwise give the column a header."
            )


def _letter(index: int) -> str:
    return (_letter(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)
