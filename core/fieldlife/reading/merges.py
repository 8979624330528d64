"""Brings a sheet's details to its table, once the rows of data are known.

Until then merged words must stay in one cell, or a title across the sheet would pass for a header.
"""

from dataclasses import replace

import numpy as np

from fieldlife.reading.sheet_details import ERROR_TEXT, MERGED, SheetDetails
from fieldlife.reading.table import Table
from fieldlife.reading.words import BLANKS, folded


def apply_details(table: Table, details: SheetDetails) -> None:
    """Words merged down a column hold for each row. A cell that is covered from its left has no value of its own."""
    columns = {_index(column.letter): column for column in table.columns}
    for top, left, bottom, right in details.merges if columns else ():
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
    # Fresh columns forget whatever was concluded from their cells before.
    table.columns = [replace(column, shown_as=formats.get(index)) for index, column in columns.items()]
    table.from_1904 = details.from_1904
    if not details.complete:
        table.warn(
            "sheet_details_unread",
            "In this file a merged cell, or an error such as #REF!, may read as empty. Save it as xlsx.",
        )


def refuse_errors(table: Table) -> None:
    """No error or covered cell may pass for a status, as it would where every other value means a survivor."""
    for column in table.used:
        if column.role not in ("time", "count", "name"):
            suspects = np.flatnonzero(np.strings.startswith(column.texts, "#"))
            for row in suspects.tolist():
                if ERROR_TEXT.fullmatch(column.texts[row]):
                    raise column.fault(row, "is an error, or part of a merged cell. Give it a value of its own.")


def _index(letter: str) -> int:
    return sum((ord(one) - ord("@")) * 26**power for power, one in enumerate(reversed(letter))) - 1
