"""A table of data rows under a header, and the choice of its columns."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from fieldlife.arrays import Flags
from fieldlife.notices import Notice, note, warning
from fieldlife.reading.dates import spellings
from fieldlife.reading.errors import FileError, listed, question, quoted
from fieldlife.reading.grid import Integers, Texts
from fieldlife.reading.headers import names_stress, role_of
from fieldlife.reading.options import ImportOptions
from fieldlife.reading.words import BLANKS, folded, is_age, without_exponent

_SAMPLE = 50
_WHOLE = re.compile(r"\d+(?:[.,'\s]\d{3})*(?:[.,]0+)?")
_HOLDS = {
    "time": "the time",
    "status": "the status",
    "count": "the number of units",
    "lower": "the start of the interval",
    "upper": "the end of the interval",
    "left_truncation": "the left truncation",
    "right_truncation": "the right truncation",
    "id": "the name of the unit",
    "ship": "the shipment",
    "return": "the return date",
    "sale": "the date of entering service",
    "claim": "the claim date",
}


@dataclass(eq=False)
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
    """The words that may name the unit of its numbers: at first the header, with any row of units under it."""

    def __str__(self) -> str:
        return f"column {self.letter} ({quoted(self.header)})" if self.header else f"column {self.letter}"

    @cached_property
    def sample(self) -> list[str]:
        """The first cells that hold something."""
        head = [text for text in self.texts[:1000].tolist() if folded(text) not in BLANKS]
        return head[:_SAMPLE] or [text for text in distinct(self.texts)[0][:_SAMPLE] if folded(text) not in BLANKS]

    @cached_property
    def dated(self) -> bool:
        # "2010.5" reads as a month too, but a column of such numbers is one of ages.
        found = [bool(spellings(text)) and not _is_decimal(text) for text in self.sample]
        return any(found) and sum(found) >= len(found) / 2

    @cached_property
    def holds_whole_numbers(self) -> bool:
        return (
            bool(self.sample)
            and not self.dated
            and all(_WHOLE.fullmatch(without_exponent(text)) for text in self.sample)
        )

    @cached_property
    def holds_numbers(self) -> bool:
        """Whether most cells do, so that a slip in one is reported as such."""
        return bool(self.sample) and not self.dated and sum(map(is_age, self.sample)) >= len(self.sample) / 2

    @cached_property
    def numbers_the_rows(self) -> bool:
        """Whether the cells rise by one from row to row."""
        numbers = [int(text) for text in self.sample if text.isdecimal() and len(text) < 16]
        return len(numbers) >= max(len(self.sample), 3 if self.header else 1) and bool((np.diff(numbers) == 1).all())

    @property
    def is_full(self) -> bool:
        return not np.isin(self.texts, [*BLANKS, "NA", "inf", "Inf"]).any()

    def take(self, rows: Flags | Integers | slice) -> "Column":
        return replace(self, texts=self.texts[rows], numeric=self.numeric[rows], rows=self.rows[rows])

    @cached_property
    def role(self) -> str | None:
        return role_of(self.header, dated=self.dated)

    def fault(self, index: int, complaint: str) -> FileError:
        text = self.texts[index]
        return FileError(
            f"Row {self.rows[index]}, {self}: {quoted(text) if text else 'the empty cell'} {complaint}", code="bad_cell"
        )

    def refuse(self, faulty: Flags, complaint: str) -> None:
        if faulty.any():
            others = self.rows[faulty][1:].tolist()
            raise self.fault(int(faulty.argmax()), complaint + (f" See also {named_rows(others)}." if others else ""))


@dataclass
class Table:
    columns: list[Column]
    titles: list[str]
    """The rows above the header."""
    delimiter: str | None
    options: ImportOptions
    notices: list[Notice]
    used: list[Column] = field(default_factory=list)
    roles: dict[str, str] = field(default_factory=dict)
    """The roles of the columns in use, by letter."""
    asked: set[str] = field(default_factory=set)
    """The roles that the layout has looked for."""
    time_unit: str | None = None
    """The unit of the ages, in the plural."""
    remarks: list[str] = field(default_factory=list)
    """The rows of words among and under the data."""
    from_1904: bool = False
    """Whether a workbook's day numbers count from 1904."""
    data_rows: Integers | None = None
    """The file's number for the row behind each row of a list's dataset."""
    covariates: dict[str, Column] = field(default_factory=dict)
    """The columns that were set aside for the dataset's `covariates`, by name."""
    decimal: str | None = None
    """The decimal mark, once some number has shown it."""

    @property
    def left_out(self) -> list[Column]:
        return [one for one in self.columns if one not in self.used]

    @property
    def rows(self) -> Integers:
        return self.columns[0].rows

    def note(self, code: str, message: str) -> None:
        self._add(note(code, message))

    def warn(self, code: str, message: str, option: str | None = None, choices: Iterable[str] = ()) -> None:
        """Say what could make the dataset mislead, and which option would settle it."""
        self._add(warning(code, message, option and f"/{option}", choices))

    def _add(self, notice: Notice) -> None:
        if notice not in self.notices:
            self.notices.append(notice)

    def use(self, role: str, *columns: Column) -> None:
        self.used += [one for one in columns if one not in self.used]
        self.roles |= {one.letter: role for one in columns}

    def given(self, role: str) -> str | None:
        return getattr(self.options, f"{role}_column", None)

    def named(self, role: str) -> Column | None:
        """The column that the user named for a role."""
        return self.lookup(name) if (name := self.given(role)) else None

    def could_hold(self, role: str, column: Column) -> bool:
        """Whether the cells, and a header that is understood, leave the role open to the column."""
        if role in ("ship", "return", "sale", "claim", "id"):
            return True
        if role == "status":
            values = set(column.texts[:1000].tolist())
            is_coded = all(re.fullmatch(r"-?\d\d?(?:[.,]0*)?", one) for one in column.sample)
            is_index = column.numbers_the_rows and len(values) > 3
            is_figure = (
                is_index or column.dated or (column.holds_numbers and not is_coded) or names_stress(column.header)
            )
            return column.role in (None, "status", "mode") and not is_figure and values != {""} and len(values) <= 20
        if role == "count":
            return column.holds_numbers and column.role not in ("time", "at_risk", "survivors", "derived")
        is_flag = set(column.sample) <= {"0", "1", "-1"} and column.role is None
        others = ("status", "mode", "derived", "survivors", "at_risk", *["returns"] * (len(self.columns) > 1))
        return column.holds_numbers and not is_flag and column.role not in others

    def candidates(self, *roles: str | None) -> list[Column]:
        """The columns with these roles in their headers, apart from those that are spoken for."""
        return [one for one in self._free() if one.role in roles]

    def optional(self, role: str, *also: str) -> Column | None:
        """The column that the user named for a role, or else the only one whose header has it."""
        self.asked.add(role)
        if name := self.given(role):
            column = self.lookup(name)
            if column is None and folded(name) != "none":
                raise self.ask(f"The table has no column {quoted(name)}.", role)
            if column in self.used:
                raise self.ask(f"The {column} cannot serve twice.", role)
        else:
            found = self.candidates(role) or self.candidates(*also)
            if len(found) > 1:
                found = [one for one in found if self.could_hold(role, one)] or found
            if len(found) > 1:
                raise self.ask(f"Several columns could hold {_HOLDS[role]}.", role, found)
            column = found[0] if found else None
        if column:
            self.use(role, column)
            self.note("column_role", f"{_HOLDS[role].capitalize()} is in {column}.")
        return column

    def required(self, role: str, *also: str) -> Column:
        if column := self.optional(role, *also):
            return column
        raise self.ask(f"No header says which column holds {_HOLDS[role]}.", role)

    def ask(self, cause: str, role: str, among: Sequence[Column] | None = None, *, none: str = "") -> FileError:
        """The question of which column has a role. `none` says when no column is the right answer."""
        columns = [one for one in self._free() if self.could_hold(role, one)] if among is None else among
        names = [self.name_of(one) for one in columns[:50]]
        ways = [f"{listed(map(quoted, names), 'or')} to read {_HOLDS[role]} from it"] * bool(names) + [
            f'"none" {none}'
        ] * bool(none)
        to = ", or to ".join(ways) or "a column, once the table has one for it"
        return question(cause, f"{role}_column", names + ["none"] * bool(none), to=to)

    def spoken_for(self) -> set[Column | None]:
        """The columns in use, and those that the user named for a role."""
        return {*self.used, *(self.lookup(name) for role in _HOLDS if (name := self.given(role)))}

    def _free(self) -> list[Column]:
        taken = self.spoken_for()
        return [one for one in self.columns if one not in taken]

    def name_of(self, column: Column) -> str:
        is_clear = 0 < len(column.header) <= 100 and self.lookup(column.header) is column
        return column.header if is_clear else column.letter

    def lookup(self, name: str) -> Column | None:
        key = folded(name)
        found = [one for one in self.columns if folded(one.header) == key]
        found = found if len(found) == 1 else [one for one in self.columns if one.letter == key.upper()]
        return found[0] if found else None


def _is_decimal(text: str) -> bool:
    return text[:4].isdigit() and text[4:5] in ".," and text[5:].isdigit()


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


def named_rows(rows: Sequence[int]) -> str:
    return f"row{'s' * (len(rows) > 1)} {listed(rows)}"
