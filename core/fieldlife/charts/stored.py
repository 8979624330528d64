"""The sections of a report on a stored result. They come from its JSON alone, so nothing is worked out again."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from fieldlife import display
from fieldlife.charts import words

MOST_ROWS = 1000
# The first three head the report. A saved model is for programs.
_NOT_SHOWN = ("warnings", "notes", "notices", "model")


class Section(NamedTuple):
    heading: str
    columns: list[str]
    """Empty for a list of names and values."""
    rows: list[list[str]]
    total: int
    """How many rows there are in all."""


def sections(record: Mapping[str, Any], heading: str = "") -> Iterator[Section]:
    """The record's own values, and then a section for each table and each large record inside it."""
    values: dict[str, Any] = {}
    inner: list[Section] = []
    for name, value in _shown(record).items():
        title = f"{heading}: {_name(name)}" if heading else words.capital(_name(name))
        if _are_records(value):
            inner += _table(title, value)
        elif isinstance(value, dict) and _are_records(list(value.values())) and not _holds_tables(value):
            inner += _table(title, [{"name": key} | row for key, row in value.items()])
        elif _holds_tables(value):
            inner += sections(value, title)
        else:
            values[name] = value
    if rows := [[words.capital(_name(name)), _cell(v)] for name, v in display.flat(values).items() if v is not None]:
        yield Section(heading or "Summary", [], rows, len(rows))
    yield from inner


def texts(record: Any, name: str, place: str = "") -> Iterator[str]:
    """The `warnings` or `notes` of a result and of the records inside it. One from a list says whose it is."""
    if isinstance(own := record.get(name), list):  # A user's column may have the same name.
        yield from (place + text for text in own)
    for key, value in _shown(record).items():
        if isinstance(value, dict):
            yield from texts(value, name, place)
        elif _are_records(value):
            for number, one in enumerate(value[:MOST_ROWS], 1):
                yield from texts(one, name, f"{place}{words.capital(_name(key))} {number}: ")


def _table(heading: str, records: list[dict[str, Any]]) -> Iterator[Section]:
    """Records that hold tables of their own, such as the fits of a comparison, get sections of their own."""
    shown = [_shown(record) for record in records[:MOST_ROWS]]
    for record in shown:
        if record.get("review"):  # A part's review has a row for each period, and the last sums it up.
            record["review"] = record["review"]["periods"][-1]
    if any(map(_holds_tables, shown)):
        for number, record in enumerate(shown, 1):
            yield from sections(record, f"{heading} {number}")
        if len(records) > MOST_ROWS:
            yield Section(heading, [], [["Left out of this report", f"{len(records) - MOST_ROWS:,}"]], 1)
        return
    rows = display.table(shown).rows()
    columns = [name for name in rows[0] if any(row[name] is not None for row in rows)]
    cells = [[_cell(row[name]) for name in columns] for row in rows]
    yield Section(heading, [words.capital(_name(name)) for name in columns], cells, len(records))


def _shown(record: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in record.items() if name not in _NOT_SHOWN and value not in ([], {})}


def _are_records(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(item, dict) for item in value)


def _holds_tables(value: Any) -> bool:
    return isinstance(value, dict) and any(_are_records(one) or _holds_tables(one) for one in _shown(value).values())


def _name(key: str) -> str:
    return words.plain(key.replace("_", " ").replace(".", ", "), 200)


def _cell(value: Any) -> str:
    if isinstance(value, list):
        return ", ".join(map(_cell, value[:MOST_ROWS])) + ", ..." * (len(value) > MOST_ROWS)
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return repr(value) if 0.999999 < value < 1 else words.number(value, 6)
    return "\N{EN DASH}" if value is None else words.plain(str(value), 2000)
