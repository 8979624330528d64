"""The whole of how a file was read. Users store its JSON, so every later release must read what this one writes."""

import json
from dataclasses import dataclass, fields
from typing import Any, Literal, NoReturn, Self, get_args

from fieldlife.reading.errors import FileError, listed, quoted
from fieldlife.reading.fates import Fate
from fieldlife.reading.options import REMEMBERED, ImportOptions, Layout
from fieldlife.reading.table import Table
from fieldlife.reading.vocabulary import ROLES, period_columns
from fieldlife.reading.words import folded

FORMAT = 1
Arrangement = Literal["rows", "turned", "side_by_side", "block"]
CODES = {"failed": Fate.EXACT, "survived": Fate.RIGHT, "left_censored": Fate.LEFT, "interval_censored": Fate.INTERVAL}
_CODE_NAMES = {fate: name for name, fate in CODES.items()}
_LAYOUTS = (*get_args(Layout), "sales", "claims")


@dataclass(frozen=True)
class Mapping:
    layout: str
    arrangement: Arrangement
    """How the cells were put into the layout's usual shape. The fields below speak of the table in that shape."""
    headers: list[str]
    """Those of all the columns, apart from a chart's periods, which grow from month to month."""
    columns: dict[str, list[str]]
    """The columns of each role, by header or letter. An empty list says that the user ruled the role out."""
    codes: dict[str, Fate]
    """What each value of the status means. With no status column, every row has the empty value."""
    options: dict[str, Any]
    """The options that were given, and the decimal mark and the order of dates if the cells showed them."""

    def to_json(self) -> dict[str, Any]:
        return {"format": FORMAT, **vars(self), "codes": {key: _CODE_NAMES[fate] for key, fate in self.codes.items()}}

    @classmethod
    def from_json(cls, source: Any) -> Self:
        """From JSON, as text or as a dict, that nothing has checked yet."""
        found = stored(source, [one.name for one in fields(cls)])
        columns, codes = found["columns"], found["codes"]
        checks = {
            "layout": found["layout"] in _LAYOUTS,
            "arrangement": found["arrangement"] in get_args(Arrangement),
            "headers": _are_texts(found["headers"]),
            "columns": _has_keys(columns, ROLES) and all(map(_are_texts, columns.values())),
            "codes": isinstance(codes, dict) and all(name in tuple(CODES) for name in codes.values()),
            "options": _has_keys(found["options"], REMEMBERED),
        }
        for name, is_sound in checks.items():
            if not is_sound:
                refuse(f'Its "{name}" cannot be used.')
        try:
            found["options"] = ImportOptions.of(found["options"]).given()
        except FileError as error:
            refuse(f'Its option "{error.parameter}" cannot be used.')
        found["codes"] = {key: CODES[name] for key, name in codes.items()}
        return cls(**found)

    def check_headers(self, table: Table) -> None:
        """Columns may change places, if their headers tell them apart."""
        then, now = self.headers, fixed_headers(table, self.layout, has_periods="time" not in self.columns)
        before, after = ([" ".join(folded(header).split()) for header in headers] for headers in (then, now))
        if before == after or (all(before) and len(set(before)) == len(after) and set(before) == set(after)):
            return
        missing = [quoted(header) for header, key in zip(then, before, strict=True) if key not in after]
        new = [quoted(header) for header, key in zip(now, after, strict=True) if key not in before]
        changes = [f"lacks {listed(missing)}"] * bool(missing) + [f"has gained {listed(new)}"] * bool(new)
        raise FileError(
            f"The columns have changed: this table {', and '.join(changes) or 'differs in their number or order'}. "
            "Restore them, or read the file without `mapping` to get a new one.",
            "mapping",
            code="columns_changed",
        )


def fixed_headers(table: Table, layout: str, *, has_periods: bool) -> list[str]:
    headers = [column.header[:200] for column in table.columns]
    periods = period_columns(headers) if layout.startswith("nevada") and has_periods else ()
    return [header for index, header in enumerate(headers) if index not in periods]


def stored(source: Any, names: list[str]) -> dict[str, Any]:
    """The fields of a stored object, if it is of this format and has just those."""
    try:
        found = json.loads(source) if isinstance(source, str) else source
    except (ValueError, RecursionError):
        refuse("It is not JSON.")
    if not isinstance(found, dict) or type(found.get("format")) is not int:
        refuse('It is not an object with a "format" number.')
    if found["format"] != FORMAT:
        refuse(f"It has format {found['format']}, and this release reads format {FORMAT}. A newer one may read it.")
    if found.keys() != {"format", *names}:
        refuse(f"It must have the fields {listed(map(quoted, names))}.")
    return {name: found[name] for name in names}


def refuse(cause: str) -> NoReturn:
    raise FileError(f"Give `mapping` as an earlier import returned it. {cause}", "mapping", code="bad_mapping")


def _are_texts(values: Any) -> bool:
    return isinstance(values, list) and all(isinstance(value, str) for value in values)


def _has_keys(values: Any, known: Any) -> bool:
    return isinstance(values, dict) and all(key in known for key in values)
