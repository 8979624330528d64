"""Splits text files into cells."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import islice

from fieldlife.reading.aligned import Alignment, find_alignment, is_one_column, is_ragged, plain
from fieldlife.reading.decoding import find_encoding, open_text, without_end_mark
from fieldlife.reading.errors import FileError
from fieldlife.reading.grid import Grid, collect
from fieldlife.reading.limits import ImportLimits
from fieldlife.reading.options import ImportOptions
from fieldlife.reading.table import Log
from fieldlife.reading.vocabulary import SEARCHED_ROWS, header_score

# In order of preference: a comma also turns up inside numbers and sentences.
_DELIMITERS = {"tab": "\t", "semicolon": ";", "pipe": "|", "comma": ","}
_SAMPLE, _SAMPLED_LINES = 65_536, 1000


def read_delimited(content: bytes, options: ImportOptions, limits: ImportLimits, log: Log) -> Grid:
    content = without_end_mark(content)
    encoding = find_encoding(content, options.encoding, log)
    sample = open_text(content, encoding).read(_SAMPLE)
    if re.match(r"\s*(<(?i:[?!]|html|table|meta|head|body)|\{\s*\"|\[\s*[\[{])", sample[:1000]):
        raise FileError("This file holds HTML, XML or JSON, whatever its name. Save the table as CSV or xlsx.")
    name = options.delimiter or _find_delimiter(sample)
    if alignment := _alignment(sample, name, options):
        limits.check_cells(max(content.count(b"\n"), content.count(b"\r")))
        grid = collect(alignment.rows(open_text(content, encoding), log), limits, " ")
        log.note("file_format", f"The file was read as {encoding} text, with runs of spaces or tabs between cells.")
        return grid
    delimiter = _DELIMITERS.get(name, "\t")
    limits.check_cells(content.count(delimiter.encode()) + max(content.count(b"\n"), content.count(b"\r")))
    grid = collect(_rows(open_text(content, encoding), delimiter), limits, delimiter)
    between = f", with a {name} between cells" if len(grid.columns) > 1 else ""
    log.note("file_format", f"The file was read as {encoding} text{between}.")
    return grid


def _alignment(sample: str, name: str, options: ImportOptions) -> Alignment | None:
    """The columns, if runs of blanks part the cells rather than the delimiter `name`."""
    if options.delimiter not in (None, "space"):
        return None
    lines = [plain(line) for line in io.StringIO(sample, newline="")]
    lines = (lines[:-1] if len(sample) == _SAMPLE else lines)[:_SAMPLED_LINES]
    if options.delimiter:
        return find_alignment(lines, options.header_row)
    delimiter = _DELIMITERS[name]
    if delimiter != "\t" and _parts_cells(lines, delimiter):
        return None
    alignment = find_alignment(lines, options.header_row)
    if alignment is None:
        return None
    if any("\t" in line.strip() for line in lines[max(alignment.top, 0) :]):
        return alignment if is_ragged(lines, alignment) else None
    return None if is_one_column(lines, alignment) else alignment


def _parts_cells(lines: list[str], delimiter: str) -> bool:
    """Whether a mark stands between the cells, and not just inside numbers or a title."""
    marked = [line for line in lines if delimiter in line]
    if 2 * len(marked) < sum(map(bool, lines)):
        return False
    # A comma between digits may belong to a number, unless the line has no other way to part its cells.
    return (
        delimiter != ","
        or 2 * sum(bool(re.search(r"(?<!\d),|,(?!\d)|^\S*$", line)) for line in marked) >= len(marked)
        or any(header_score(line.split(",")) > 1 for line in marked[:SEARCHED_ROWS])
    )


def _rows(lines: Iterable[str], delimiter: str) -> Iterator[list[str]]:
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    line = 0
    try:
        for number, row in enumerate(reader, 1):
            # An unclosed quote swallows the rows after it, which would otherwise vanish into one remark.
            if reader.line_num > line + 1 and any(_holds_rows(cell, delimiter, len(row)) for cell in row):
                raise FileError(f"Row {number} opens a quote that runs over other rows. Close it, or remove it.")
            line = reader.line_num
            yield row
    except csv.Error:
        raise FileError(f"Line {line + 1} holds a huge cell, or a quote that is never closed. Mend it.") from None


def _holds_rows(cell: str, delimiter: str, width: int) -> bool:
    lines = cell.splitlines()[1:]
    return any(line.count(delimiter) >= max(1, width - 1) and re.search(r"\d", line) for line in lines)


def _find_delimiter(sample: str) -> str:
    declared = re.match(r'"?sep=(.)', sample, re.IGNORECASE)
    for name, delimiter in _DELIMITERS.items():
        if declared and declared[1] == delimiter:
            return name
    return max(_DELIMITERS, key=lambda name: _merit(sample, _DELIMITERS[name]))


def _merit(sample: str, delimiter: str) -> tuple[int, int]:
    """How good a header this delimiter finds, then how many rows it splits."""
    rows: list[list[str]] = []
    with suppress(csv.Error):  # Reading the whole file reports it.
        rows += islice(csv.reader(io.StringIO(sample, newline=""), delimiter=delimiter), SEARCHED_ROWS)
    split = [row for row in rows if len(row) > 1]
    score = max(map(header_score, split), default=0)
    # Where the first line is whole and no other is a header, the marks further down are inside numbers.
    if not score and rows and len(rows[0]) == 1 and header_score(rows[0]) and delimiter == ",":
        return 0, 0
    return score, len(split)
