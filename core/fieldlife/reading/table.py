"""A table of data rows under a header, what its cells show, and the notices that reading it gives."""

import re
from collections.abc import Iterable
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fieldlife.arrays import Flags, Floats
from fieldlife.notices import Notice, note, warning
from fieldlife.reading.dates import bare_number, spellings
from fieldlife.reading.errors import FileError, Preview, named_rows, quoted
from fieldlife.reading.grid import Integers, Texts
from fieldlife.reading.sheet_details import ERROR_TEXT, UNSAVED
from fieldlife.reading.vocabulary import says
from fieldlife.reading.words import BLANKS, folded, is_age, rough_number, without_exponent

PREVIEW_COLUMNS = 100
_PREVIEW_ROWS, _PREVIEW_TEXT = 8, 200
_SAMPLE, _COMPARED_ROWS = 50, 200
_WHOLE = re.compile(r"\d+(?:[.,'\s]\d{3})*(?:[.,]0+)?")


class Log:
    def __init__(self) -> None:
        self.notices: list[Notice] = []

    def note(self, code: str, message: str, option: str | None = None, choices: Iterable[str] = ()) -> None:
        self._add(note(code, message, option and f"/{option}", choices))

    def warn(self, code: str, message: str, option: str | None = None, choices: Iterable[str] = ()) -> None:
        """Say what could make the dataset mislead, and which option would settle it."""
        self._add(warning(code, message, option and f"/{option}", choices))

    def _add(self, notice: Notice) -> None:
        if notice not in self.notices:
            self.notices.append(notice)


@dataclass(frozen=True, eq=False)
class Column:
    letter: str
    header: str
    texts: Texts
    numeric: Flags
    rows: Integers
    """The file's number for each row."""
    shown_as: str | None = None
    """Whether a workbook formats cells of the column as a "month" or a "percentage"."""
    unit_text: str = ""
    """The words that may name the unit of its numbers: the header, with any row of units under it."""
    hint: str | None = None
    """What the header and the cells suggest that it holds. The role that it gets is in the mapping."""

    def __str__(self) -> str:
        return f"column {self.letter} ({quoted(self.header)})" if self.header else f"column {self.letter}"

    def says(self, *topics: str) -> bool:
        """Whether the header has the vocabulary's words for any of these."""
        return any(says(self.header, topic) for topic in topics)

    @cached_property
    def coded(self) -> tuple[list[str], Integers]:
        return distinct(self.texts)

    @cached_property
    def sample(self) -> list[str]:
        """The first cells that hold something."""
        head = [text for text in self.texts[:1000].tolist() if folded(text) not in BLANKS]
        return head[:_SAMPLE] or [text for text in distinct(self.texts)[0][:_SAMPLE] if folded(text) not in BLANKS]

    @cached_property
    def blank(self) -> Flags:
        """The cells that are empty, or hold a sign for that, such as * or NA."""
        flags: Flags = self.texts == ""
        short = np.flatnonzero(~flags & ~np.strings.isdecimal(self.texts) & (np.strings.str_len(self.texts) <= 4))
        texts, codes = distinct(self.texts[short])
        flags[short] = np.array([folded(text) in BLANKS for text in texts], bool)[codes]
        return flags

    @cached_property
    def figures(self) -> Floats:
        """The first cells as numbers, or NaN. They serve only as evidence, since the decimal mark is a guess."""
        return np.array([rough_number(text) for text in self.texts[:_COMPARED_ROWS].tolist()])

    @cached_property
    def counts(self) -> Floats:
        """As `figures`, with 0 for a blank."""
        return np.where(self.blank[:_COMPARED_ROWS], 0, self.figures)

    @cached_property
    def dated(self) -> bool:
        # "2010.5" reads as a month too, but a column of such numbers is one of ages.
        found = [bool(spellings(text)) and not re.fullmatch(r"\d{4}[.,]\d+", text) for text in self.sample]
        return any(found) and sum(found) >= len(found) / 2

    @cached_property
    def may_hold_dates(self) -> bool:
        """Years, and a spreadsheet's day numbers, are dates where dates are expected."""
        return self.dated or (bool(self.sample) and all(map(bare_number, self.sample)))

    @cached_property
    def holds_numbers(self) -> bool:
        """Whether most cells do, so that a slip in one is reported as such."""
        return bool(self.sample) and not self.dated and sum(map(is_age, self.sample)) >= len(self.sample) / 2

    @cached_property
    def holds_whole_numbers(self) -> bool:
        return bool(self.sample) and not self.dated and all(map(_WHOLE.fullmatch, map(without_exponent, self.sample)))

    def holds_only(self, *codes: int) -> bool:
        """Whether every number is one of these, as in a flag."""
        if not self.sample or not all(rough_number(text) in codes for text in set(self.sample)):
            return False
        return all(rough_number(text) in codes or folded(text) in BLANKS for text in self.coded[0])

    @cached_property
    def numbers_the_rows(self) -> bool:
        """Whether the cells rise by one from row to row."""
        numbers = [int(text) for text in self.sample if text.isdecimal() and len(text) < 16]
        return len(numbers) >= max(len(self.sample), 3 if self.header else 1) and bool((np.diff(numbers) == 1).all())

    @cached_property
    def repeats(self) -> bool:
        return repeats(self)

    def hinted(self, hint: str | None) -> "Column":
        """A copy that keeps what was found out about the cells."""
        column = copy(self)
        vars(column)["hint"] = hint
        return column

    def take(self, rows: Flags | Integers | slice) -> "Column":
        return replace(self, texts=self.texts[rows], numeric=self.numeric[rows], rows=self.rows[rows])

    def fault(self, index: int, complaint: str) -> FileError:
        cell = quoted(self.texts[index]) if self.texts[index] else "the empty cell"
        return FileError(f"Row {self.rows[index]}, {self}: {cell} {complaint}", code="bad_cell")

    def refuse(self, faulty: Flags, complaint: str) -> None:
        if faulty.any():
            others = self.rows[faulty][1:].tolist()
            raise self.fault(int(faulty.argmax()), complaint + (f" See also {named_rows(others)}." if others else ""))

    def refuse_errors(self) -> None:
        """No error, covered cell or bare formula may pass for an empty cell, a status or a label."""
        for row in np.flatnonzero(np.strings.startswith(self.texts, "#")).tolist():
            if self.texts[row] == UNSAVED:
                detail = "a formula was saved with no value. Open the file in a spreadsheet program, and save it again."
                raise FileError(f"Row {self.rows[row]}, {self}: {detail}", code="formula_without_value")
            if ERROR_TEXT.fullmatch(self.texts[row]):
                raise self.fault(row, "is an error, or part of a merged cell. Give it the value that is missing.")


@dataclass(frozen=True)
class Table:
    columns: list[Column]
    titles: list[str]
    """The rows above the header."""
    remarks: list[str]
    """The rows of words among and under the data."""
    delimiter: str | None
    from_1904: bool = False
    """Whether a workbook's day numbers count from 1904."""

    @property
    def rows(self) -> Integers:
        return self.columns[0].rows

    def take(self, rows: slice) -> "Table":
        return replace(self, columns=[column.take(rows) for column in self.columns])

    def preview(self) -> Preview:
        columns = self.columns[:PREVIEW_COLUMNS]
        rows = zip(*(column.texts[:_PREVIEW_ROWS].tolist() for column in columns), strict=True)
        return Preview(
            columns=[column.header[:_PREVIEW_TEXT] or column.letter for column in columns],
            rows=[[cell[:_PREVIEW_TEXT] for cell in row] for row in rows],
        )

    def name_of(self, column: Column) -> str:
        is_clear = 0 < len(column.header) <= 100 and self.lookup(column.header) is column
        return column.header if is_clear else column.letter

    def lookup(self, name: str) -> Column | None:
        """By its header if no other has that, or else by its letter."""
        found = self._by_header.get(folded(name), [])
        found = found if len(found) == 1 else [one for one in self.columns if one.letter.casefold() == folded(name)]
        return found[0] if found else None

    @cached_property
    def _by_header(self) -> dict[str, list[Column]]:
        found: dict[str, list[Column]] = {}
        for column in self.columns:
            found.setdefault(folded(column.header), []).append(column)
        return found


def distinct(texts: Texts) -> tuple[list[str], Integers]:
    """The different texts in order of first sight, and for each cell the position of its text."""
    head = dict.fromkeys(texts[:1000].tolist())
    # A status has a few values, and comparing whole arrays with each is faster than looking every cell up.
    seen = {text: code for code, text in enumerate(head)} if len(head) <= 4 else {}
    codes = np.full(texts.size, -1)
    for text, code in seen.items():
        codes[texts == np.array(text, texts.dtype)] = code
    rest = codes < 0
    others = texts if rest.all() else texts[rest]
    codes[rest] = np.fromiter((seen.setdefault(text, len(seen)) for text in others), np.int64, others.size)
    return list(seen), codes


def repeats(*columns: Column) -> bool:
    """Whether two rows agree in all the columns. Hashes take a fraction of the memory of a set of the texts."""
    rows = zip(*(column.texts for column in columns), strict=True) if columns[1:] else columns[0].texts
    hashes = np.fromiter(map(hash, rows), np.int64, columns[0].texts.size)[columns[0].texts != ""]
    hashes.sort()
    return bool((hashes[1:] == hashes[:-1]).any())
