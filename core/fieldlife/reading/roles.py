"""Which column has which role: as a mapping is drafted, and as one is applied."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from fieldlife.reading import mapping as mappings
from fieldlife.reading.errors import FileError, listed, question, quoted
from fieldlife.reading.fates import Fate
from fieldlife.reading.grid import Integers
from fieldlife.reading.mapping import Arrangement, Mapping, fixed_headers
from fieldlife.reading.options import REMEMBERED, ImportOptions
from fieldlife.reading.sheet_details import UNSAVED
from fieldlife.reading.table import Column, Log, Table
from fieldlife.reading.vocabulary import ROLES
from fieldlife.reading.words import folded


class Roles(Log):
    def __init__(self, table: Table) -> None:
        super().__init__()
        self.table = table
        self.columns: dict[str, list[Column]] = {}

    @property
    def left_out(self) -> list[Column]:
        taken = {column for columns in self.columns.values() for column in columns}
        return [one for one in self.table.columns if one not in taken]

    def column(self, role: str) -> Column | None:
        return next(iter(self.columns.get(role, ())), None)

    def hinted(self, *hints: str | None) -> list[Column]:
        """The columns with no role yet that have one of these hints."""
        return [one for one in self.left_out if one.hint in hints]

    def able(self, role: str) -> list[Column]:
        """The columns with no role yet whose cells, and whose header if it is understood, allow this one."""
        return [one for one in self.left_out if _could_hold(one, ROLES[role].cells, len(self.table.columns))]

    def ask(self, cause: str, role: str, among: Sequence[Column] | None = None, **others: str) -> FileError:
        """The question of which column has a role. `others` says when each answer that is no column is right."""
        names = [self.table.name_of(one) for one in (self.able(role) if among is None else among)[:50]]
        ways = [f"{listed(map(quoted, names), 'or')} to read {ROLES[role].holds} from it"] * bool(names)
        ways += [f'"{answer}" {effect}' for answer, effect in others.items()]
        to = ", or to ".join(ways) or "a column, once the table has one for it"
        return question(cause, option_of(role), [*names, *others], to=to)


class Draft(Roles):
    """A mapping in the making. It starts from the columns that the user named, and no role is ever taken back."""

    def __init__(self, table: Table, options: ImportOptions, named: dict[str, str]) -> None:
        super().__init__(table)
        self.options, self.named = options, named
        self.codes: dict[str, Fate] = {}
        self._spelled: dict[Column, str] = {}
        for role, name in named.items():
            self.columns[role] = []
            for column in self._find_each(name) if role == "covariate" else self._find(name, role):
                others = {other for other, columns in self.columns.items() if column in columns} - {role}
                if others and others | {role} != {"status", "mode"}:
                    cause = f"The {column} cannot serve twice: it holds {ROLES[others.pop()].holds}."
                    raise question(cause, option_of(role), to="another column", code="bad_option")
                self.columns[role] += [column] * (column not in self.columns[role])

    def give(self, role: str, *columns: Column | None) -> None:
        if found := [column for column in columns if column]:
            self.columns[role] = found

    def optional(self, role: str, *ranks: list[Column], **others: str) -> Column | None:
        """The column that the user named, or else the only one in the first rank that has any.

        With no ranks, the candidates are the columns whose hint is the role.
        """
        if role not in self.columns:
            found = next(filter(None, ranks or [self.hinted(role)]), [])
            if len(found) > 1:
                able = set(self.able(role))
                found = [one for one in found if one in able] or found
            if len(found) > 1:
                raise self.ask(f"Several columns could hold {ROLES[role].holds}.", role, found, **others)
            self.give(role, *found)
        return self.column(role)

    def required(self, role: str, *ranks: list[Column], **others: str) -> Column:
        if column := self.optional(role, *ranks, **others):
            return column
        # Figures under a header that is understood are no ages, even if no others are.
        able = [one for one in self.able(role) if one.hint in (None, "date") and one.sample]
        if len(able) == 1 and role not in self.named and ROLES[role].cells != "ages":
            message = f"No header names {ROLES[role].holds}, and only {able[0]} can hold it."
            self.warn("role_by_elimination", message, option_of(role))
            self.give(role, *able)
            return able[0]
        raise self.ask(f"No header says which column holds {ROLES[role].holds}.", role, None, **others)

    def mapping(self, layout: str, arrangement: Arrangement = "rows") -> Mapping:
        names = {
            role: [self._spelled.get(one) or self.table.name_of(one) for one in columns]
            for role, columns in self.columns.items()
        }
        headers = fixed_headers(self.table, layout, has_periods="time" not in names)
        options = {name: value for name, value in self.options.given().items() if name in REMEMBERED}
        return Mapping(layout, arrangement, headers, names, self.codes, options)

    def _find(self, name: str, role: str) -> list[Column]:
        if column := self.table.lookup(name):
            return [column]
        if folded(name) == "none":
            return []
        raise self.ask(f"The table has no column {quoted(name)}.", role)

    def _find_each(self, names: str) -> list[Column]:
        """Names with commas between, where a header may hold a comma too. A covariate keeps the user's spelling."""
        found, name = [], ""
        for piece in names.split(","):
            name = f"{name},{piece}" if name.strip() else piece
            if name.strip() and (column := self.table.lookup(name)):
                self._spelled[column] = name.strip() if folded(column.header) == folded(name) else ""
                found.append(column)
                name = ""
        return found + (self._find(name.partition(",")[0].strip(), "covariate") if name.strip() else [])


class Mapped(Roles):
    """A table under a mapping. It keeps track of the roles and the options that the layout has used."""

    def __init__(self, table: Table, mapping: Mapping, as_of: str | None) -> None:
        super().__init__(table)
        self.mapping = mapping
        self._as_of = as_of
        self.used: set[str] = set()
        """Names of roles and of options."""
        self.time_unit: str | None = None
        self.units_in_cells: dict[Column, str] = {}
        self.source: Integers | None = None
        """For a list, the table's row behind each row of the dataset."""
        for role, names in mapping.columns.items():
            self.columns[role] = [one for name in names if (one := table.lookup(name))]
            if len(self.columns[role]) < len(names) or (len(names) > 1 and role not in ("covariate", "lot")):
                mappings.refuse(f'The table has no one column for its role "{role}".')
        taken = [one for role, columns in self.columns.items() for one in columns if role != "mode"]
        if len(set(taken)) < len(taken):
            mappings.refuse("It gives a column two roles.")

    def each(self, role: str) -> list[Column]:
        self.used.add(role)
        return self.columns.get(role, [])

    def optional(self, role: str) -> Column | None:
        for column in self.each(role):
            self.note("column_role", f"{ROLES[role].holds.capitalize()} is in {column}.")
        return self.column(role)

    def required(self, role: str) -> Column:
        return self.optional(role) or mappings.refuse(f'Its layout needs a column for the role "{role}".')

    def refuse_errors(self) -> None:
        for role, columns in self.columns.items():
            for column in columns:  # An error among modes or serial numbers reads as unknown.
                if role not in ("mode", "id") or (column.texts == UNSAVED).any():
                    column.refuse_errors()

    def option(self, name: str) -> Any:
        self.used.add(name)
        return self._as_of if name == "as_of" else self.mapping.options.get(name)

    def remember(self, name: str, value: str) -> None:
        """Keep what this file's cells show for the next file, whose cells may not."""
        self.mapping = replace(self.mapping, options={name: value} | self.mapping.options)


def option_of(role: str) -> str:
    return "covariate_columns" if role == "covariate" else f"{role}_column"


def _could_hold(column: Column, cells: str, width: int) -> bool:
    if cells == "dates":
        return column.may_hold_dates or (column.says("period") and column.holds_numbers) or not column.sample
    if cells == "codes":
        values = set(column.texts[:1000].tolist())
        is_coded = all(re.fullmatch(r"-?\d\d?(?:[.,]0*)?", one) for one in column.sample) and len(values) <= 6
        is_index = column.numbers_the_rows and len(values) > 3
        is_figure = is_index or column.dated or (column.holds_numbers and not is_coded) or column.says("stress")
        are_few = values != {""} and len(values) <= min(20, max(2, column.texts.size - 1))
        return column.hint in (None, "status", "mode") and not is_figure and are_few
    if cells == "counts":
        return column.holds_numbers and column.hint not in ("time", "at_risk", "survivors", "derived")
    if cells == "ages":
        others = ("status", "mode", "derived", "survivors", "at_risk", *["returns"] * (width > 1))
        is_other = column.hint is None and (column.holds_only(-1, 0, 1) or column.says("stress", "cost"))
        return column.holds_numbers and not is_other and column.hint not in others
    if cells == "amounts":
        return bool(column.sample) and all(re.search(r"\d", text) for text in column.sample[:5]) and not column.dated
    # A serial or part number such as 202401 only looks like a date.
    return cells == "any" or not column.dated or all(map(str.isdecimal, column.sample))
