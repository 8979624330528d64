"""One of the two tables, and the choice of its columns."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, Literal, NamedTuple

from fieldlife.notices import Notice, note, warning
from fieldlife.reading.delimited import read_delimited
from fieldlife.reading.errors import FileError, listed, question, quoted
from fieldlife.reading.frames import is_frame, read_frame
from fieldlife.reading.framing import find_table
from fieldlife.reading.grid import Grid
from fieldlife.reading.headers import SEARCHED_ROWS
from fieldlife.reading.limits import ImportLimits
from fieldlife.reading.merges import apply_details
from fieldlife.reading.options import ImportOptions
from fieldlife.reading.parts.options import PartsOptions
from fieldlife.reading.table import Column, Table
from fieldlife.reading.words import folded, phrase
from fieldlife.reading.workbooks import is_workbook, read_workbook, sheet_names

Side = Literal["sales", "claims"]

_SHARED_OPTIONS = ("encoding", "delimiter", "decimal", "date_order", "date_precision", "as_of")
_SHEETS = {
    "sales": r"\b(?:sales?|sold|ship\w*|produc\w*|builds?|verk\w*|absatz|ventes|ventas)\b",
    "claims": r"\b(?:claims?|returns?|failures?|repairs?|rmas?|reklamation\w*|reclam\w*)\b",
}
_HEADER = re.compile(
    r"\b(?:part|product|model|serial|date|month|week|period|qty|quantity|units|claim|sold|failed|lot)s?\b"
)


class Role(NamedTuple):
    holds: str
    """What the column holds, in words."""
    headers: tuple[str, ...]
    """Patterns of the words in its header, the surest first."""
    cells: Literal["names", "dates", "numbers"]


class Source:
    """Its notes, warnings and errors all say which table they are about."""

    def __init__(self, side: Side, content: Any, options: PartsOptions, limits: ImportLimits, *, shared: bool) -> None:
        """`content` is bytes, text or a DataFrame. `shared` says that it holds the other table too."""
        self.side, self.options = side, options
        given = ImportOptions(
            **{name: getattr(options, name) for name in _SHARED_OPTIONS},
            **{name: getattr(options, f"{side}_{name}") for name in ("sheet", "header_row")},
        )
        if isinstance(content, str):
            content, given = content.encode(errors="replace"), replace(given, encoding="utf-8")
        with self.blamed():
            self.table = self._table(content, given, limits, shared)

    @contextmanager
    def blamed(self) -> Iterator[None]:
        try:
            yield
        except FileError as error:
            parameter = (
                f"{self.side}_{error.parameter}" if error.parameter in ("sheet", "header_row") else error.parameter
            )
            raise type(error)(self._own(error.detail), parameter, error.choices, error.code) from None

    def notices(self) -> list[Notice]:
        unused = [note("columns_not_used", f"Not used: {listed(self.table.left_out)}.")] * bool(self.table.left_out)
        return [
            replace(
                one,
                message=self._own(one.message),
                marked=self._own(one.marked or one.message),
                field=f"/{self.side}_sheet" if one.field == "/sheet" else one.field,
            )
            for one in self.table.notices + unused
        ]

    def given(self, name: str) -> str | None:
        return getattr(self.options, f"{self.side}_{name}_column", None)

    def find(self, name: str, role: Role) -> Column | None:
        """The column that the user named, or else the only one with the surest header. It is not yet taken."""
        if text := self.given(name):
            column = self.table.lookup(text)
            if column is None and folded(text) != "none":
                raise self.ask(f"The table has no column {quoted(text)}.", name, role)
            if column in self.table.used:
                raise self.ask(f"The {column} cannot serve twice.", name, role)
            return column
        free = self.free(role)
        for pattern in role.headers:
            found = [one for one in free if re.search(pattern, phrase(one.header))]
            if len(found) > 1:
                raise self.ask(f"Several columns could hold {role.holds}.", name, role, found)
            if found:
                return found[0]
        return None

    def optional(self, name: str, role: Role) -> Column | None:
        if column := self.find(name, role):
            self.table.used.append(column)
            self.table.note("column_role", f"{role.holds[0].upper()}{role.holds[1:]} is in {column}.")
        return column

    def required(self, name: str, role: Role) -> Column:
        if column := self.optional(name, role):
            return column
        raise self.ask(f"No header says which column holds {role.holds}.", name, role)

    def free(self, role: Role) -> list[Column]:
        """The columns that are not spoken for, and whose cells could serve."""
        named = (
            text for key, text in vars(self.options).items() if text and re.fullmatch(f"{self.side}_.*_column", key)
        )
        taken = {*self.table.used, *map(self.table.lookup, named)}
        return [one for one in self.table.columns if one not in taken and _could_hold(one, role)]

    def ask(self, cause: str, name: str, role: Role, among: list[Column] | None = None, *, none: str = "") -> FileError:
        """`none` says when no column is the right answer."""
        names = [self.table.name_of(one) for one in (self.free(role) if among is None else among)[:50]]
        ways = [f"{listed(map(quoted, names), 'or')} to read {role.holds} from it"] * bool(names)
        to = ", or to ".join(ways + [f'"none" {none}'] * bool(none)) or "a column, once the table has one for it"
        return question(self._own(cause), f"{self.side}_{name}_column", names + ["none"] * bool(none), to=to)

    def _own(self, text: str) -> str:
        return f"{self.side.capitalize()}: " + re.sub(r"`(sheet|header_row)`", rf"`{self.side}_\1`", text)

    def _table(self, content: Any, given: ImportOptions, limits: ImportLimits, shared: bool) -> Table:
        notes: list[Notice] = []
        if is_frame(content):
            grid = read_frame(content, limits, notes)
        else:
            limits.check_bytes(len(content))
            if is_workbook(content):
                grid = read_workbook(content, given.sheet or self._sheet(content, limits, shared), limits, notes)
            else:
                grid = read_delimited(content, given, limits, notes)
        if given.header_row is None:
            given = replace(given, header_row=_header_row(grid))
        table = find_table(grid, given, notes)
        notes += [warning("short_rows", text) for text in grid.warnings]
        if grid.sheet:
            apply_details(table, grid.sheet)
        if not table.columns:
            raise FileError("The table has no data.")
        return table

    def _sheet(self, content: bytes, limits: ImportLimits, shared: bool) -> str | None:
        names = sheet_names(content, limits)
        likely = [name for name in names if re.search(_SHEETS[self.side], phrase(name))]
        if shared and len(likely) != 1:
            raise question(f"The names of the sheets do not say which holds the {self.side}.", "sheet", names)
        return likely[0] if len(likely) == 1 else None


def _header_row(grid: Grid) -> int | None:
    """The first of the rows with the most headers of sales or claims. None leaves it to the rules for life data."""
    rows = (grid.row(index)[:100] for index in range(min(len(grid), SEARCHED_ROWS)))
    scores = [sum(bool(_HEADER.search(phrase(cell))) and not re.search(r"\d", cell) for cell in row) for row in rows]
    return scores.index(max(scores)) + 1 if max(scores, default=0) >= 2 else None


def _could_hold(column: Column, role: Role) -> bool:
    if role.cells == "dates":
        # A year, or a spreadsheet's count of days, is a date only under a header that says so.
        says_so = re.search(r"date|datum|day|week|month|monat|quarter|year|period", phrase(column.header))
        return column.dated or bool(says_so and column.holds_numbers)
    if role.cells == "numbers":
        return bool(column.sample) and all(re.search(r"\d", text) for text in column.sample[:5]) and not _dated(column)
    return not _dated(column)


def _dated(column: Column) -> bool:
    """A serial or part number such as 202401 only looks like a date."""
    return column.dated and not all(map(str.isdecimal, column.sample))
