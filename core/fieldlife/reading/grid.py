"""A file's cells, held as compact columns of text."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.dtypes import StringDType
from numpy.typing import NDArray

from fieldlife.arrays import Flags
from fieldlife.reading.errors import FileError
from fieldlife.reading.limits import ImportLimits
from fieldlife.reading.sheet_details import SheetDetails

Texts = NDArray[Any]  # Of StringDType, which holds a short text in 16 bytes.
Integers = NDArray[np.int64]
_BATCH_CELLS = 100_000
_MOST_COLUMNS = 16_384  # As in Excel.


@dataclass(frozen=True)
class Grid:
    columns: list[Texts]
    numeric: list[Flags]
    """The cells that a workbook holds as numbers, whose decimal mark is therefore not in doubt."""
    widths: Integers
    """How many cells each row had in the file."""
    delimiter: str | None
    sheet: SheetDetails | None = None

    def __len__(self) -> int:
        return self.widths.size

    def row(self, index: int) -> list[str]:
        return [column[index] for column in self.columns]


def collect(rows: Iterable[list[Any]], limits: ImportLimits, delimiter: str | None = None) -> Grid:
    """Rows of text, or without a delimiter a workbook's rows of text and numbers."""
    texts: list[list[Texts]] = []
    numeric: list[list[Flags]] = []
    widths: list[int] = []
    for batch in _batches(rows):
        before = len(widths)
        widths += map(len, batch)
        width = max(len(texts), *widths[before:])
        limits.check_cells(width * len(widths))
        if width > _MOST_COLUMNS:
            raise FileError(f"The table has more than {_MOST_COLUMNS:,} columns. Give each unit a row of its own.")
        for _ in range(len(texts), width):
            texts.append([np.zeros(before, StringDType())])
            numeric.append([np.zeros(before, bool)])
        padded = (row if len(row) == width else row + [""] * (width - len(row)) for row in batch)
        for index, cells in enumerate(zip(*(batch if min(widths[before:]) == width else padded), strict=True)):
            flags = np.zeros(len(cells), bool) if delimiter else np.array([type(cell) is not str for cell in cells])
            numeric[index].append(flags)
            texts[index].append(np.strings.strip(np.array(cells, StringDType())))
    # Each column's pieces are let go as it is joined, so the table is never held twice.
    columns = [np.concatenate(texts.pop(0)) for _ in range(len(texts))]
    return Grid(columns, [np.concatenate(pieces) for pieces in numeric], np.array(widths, np.int64), delimiter)


def _batches(rows: Iterable[list[Any]]) -> Iterator[list[list[Any]]]:
    batch, cells = [], 0
    for row in rows:
        batch.append(row)
        cells += len(row) + 1
        if cells >= _BATCH_CELLS:
            yield batch
            batch, cells = [], 0
    if batch:
        yield batch
