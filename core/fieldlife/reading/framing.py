"""Finds the table in a grid: its header, and the rows around and inside it that are not data."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fieldlife.arrays import Flags
from fieldlife.reading.errors import FileError, named_rows, question, quoted
from fieldlife.reading.fates import fate_of
from fieldlife.reading.grid import Grid, Integers
from fieldlife.reading.sheet_details import MERGED, SheetDetails, column_index
from fieldlife.reading.table import Column, Log, Table
from fieldlife.reading.vocabulary import SEARCHED_ROWS, header_score, hint_of, is_value, period_columns
from fieldlife.reading.words import BLANKS, TIME_UNITS, folded, is_age, label, phrase, without_exponent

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


def find_table(grid: Grid, header_row: int | None, log: Log) -> Table:
    filled = np.zeros(len(grid), np.int64)
    for texts in grid.columns:
        filled += texts != ""
    if not filled.any():
        raise FileError("The file is empty. Send a table with a header and at least one row of data.")
    top = _header_row(grid, filled) if header_row is None else header_row - 1
    continues = header_row is None and top >= 0 and _continues(grid, top)
    top += continues
    if top >= len(grid):
        raise question(f"The table has only {len(grid):,} rows.", "header_row", to="the row that names the columns")
    headers = _headers(grid, top, continues)
    above = np.flatnonzero(filled[: max(top - continues, 0)])
    place = f"Rows {top} and {top + 1} are" if continues else f"Row {top + 1} is"
    log.note("header", f"{place} the header." if top >= 0 else "The table has no header.")
    if above.size:
        log.note("rows_left_out", f"Left out above the header: {named_rows((above + 1).tolist())}.")
    keep = np.arange(len(grid)) > top
    keep[np.flatnonzero(filled)[-1] + 1 :] = False
    units = [""] * len(headers)
    remarks: list[str] = []
    for kind, flags in _other_rows(grid, headers, filled, keep):
        if (rows := np.flatnonzero(flags & keep) + 1).size:
            log.note("rows_left_out", f"Left out as {kind}: {named_rows(rows.tolist())}.")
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
    if not columns:
        raise FileError("The table has no data.")
    table = Table(columns, titles, remarks, grid.delimiter if len(headers) > 1 else "")
    return _with_details(table, grid.sheet, log) if grid.sheet else table


def _with_details(table: Table, details: SheetDetails, log: Log) -> Table:
    """Words merged down a column hold for each row. A cell that is covered from its left has no value of its own.

    This waits until the rows of data are known, or a title across the sheet would pass for a header.
    """
    columns = {column_index(column.letter): column for column in table.columns}
    for top, left, bottom, right in details.merges:
        first, stop = table.rows.searchsorted([top + 1, bottom + 2])
        if first == stop or table.rows[first] != top + 1 or left not in columns:
            continue
        origin = columns[left]
        if folded(origin.texts[first]) in BLANKS:
            continue
        if not origin.numeric[first]:
            origin.texts[first:stop] = origin.texts[first]
        for index in range(left + 1, min(right, max(columns)) + 1):
            if index in columns and columns[index].header:
                columns[index].texts[first:stop] = MERGED
                columns[index].numeric[first:stop] = False
    formats = dict(details.formats)
    if not details.complete:
        message = "In this file a merged cell, or an error such as #REF!, may read as empty. Save it as xlsx."
        log.warn("sheet_details_unread", message)
    shown = [replace(column, shown_as=formats.get(index)) for index, column in columns.items()]
    return replace(table, columns=shown, from_1904=details.from_1904)


def _header_row(grid: Grid, filled: Integers) -> int:
    """The row that names the most roles, or else the last row of words above the data; -1 if there is none."""
    rows = {int(index): grid.row(index) for index in np.flatnonzero(filled)[:SEARCHED_ROWS]}
    scores = {index: header_score(cells) for index, cells in rows.items()}
    widest = widest_seen = 0
    for index, cells in rows.items():
        # Under a header, "1, 2, Failed" is a row of data, however much it looks like the top of a chart.
        is_plain = all(
            is_value(cell) or folded(cell) in BLANKS or fate_of(phrase(cell)) is not None for cell in cells[:50]
        )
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


def _continues(grid: Grid, top: int) -> bool:
    """Whether the row under the header is its second half: words or periods, above columns of figures."""
    body = [grid.row(index)[:200] for index in range(top + 2, min(top + 12, len(grid)))]
    if not body or len(body[0]) < 2 or _names_units(cells := grid.row(top + 1)[:200]):
        return False
    periods = period_columns(cells)
    # Periods stand under one word that spans them, such as "Returns". Dates under several headers are data.
    if header_score(cells) < 2 or len({*grid.row(top)[periods.start : periods.stop]} - {""}) > 1:
        periods = range(0)
    over_figures = False
    for index, (cell, *below) in enumerate(zip(cells, *body, strict=True)):
        figures = sum(is_value(text) or is_age(text) for text in below)
        is_data = (
            re.search(r"\d|^#\w|^\W+$", cell) or cell in below or (not figures and fate_of(phrase(cell)) is not None)
        )
        if is_data and index not in periods and folded(cell) not in BLANKS:
            return False
        over_figures |= folded(cell) not in BLANKS and figures > 0
    return over_figures


def _headers(grid: Grid, top: int, continues: bool) -> list[str]:
    if top < 0:
        return [""] * len(grid.columns)
    upper, lower = (list(map(label, grid.row(index))) for index in (max(top - 1, 0), top))
    if not continues and (not top or sum(map(bool, upper)) < 2 or any(map(is_value, upper))):
        return lower
    periods = period_columns(lower)
    joined = [f"{over} {under}".strip() for over, under in zip(upper, lower, strict=True)]
    joined[periods.start : periods.stop] = lower[periods.start : periods.stop]
    # A header that is merged over two rows has its text in the upper one. Otherwise the upper row may be a title.
    alone = [
        both if not under or (hint_of(over) and hint_of(under) == "date") else under
        for over, under, both in zip(upper, lower, joined, strict=True)
    ]
    return joined if continues or header_score(joined) > header_score(alone) else alone


def _names_units(cells: list[str]) -> bool:
    return all(_UNIT.fullmatch(folded(cell)) and not re.search(r"\d", cell) for cell in cells if cell)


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
        units[keep.argmax()] = _names_units(grid.row(int(keep.argmax())))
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
