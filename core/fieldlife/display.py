"""Records as plain values, as flat rows, and as tables in text and HTML."""

import textwrap
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import is_dataclass
from html import escape
from itertools import groupby
from types import UnionType
from typing import Any, ClassVar, NamedTuple, Protocol, Union, get_args, get_origin, runtime_checkable

import numpy as np

Row = dict[str, Any]
_MOST_ROWS = 24
_MOST_COLUMNS = 10
_MOST_ITEMS = 12
_MOST_WHOLE = 4
_WIDTH = 110
_MODEL = "model"
"""A result's saved model repeats its parameters, so it is neither printed nor made into columns."""


class Table(NamedTuple):
    """Records, made flat only when they are asked for: a curve may have a million."""

    records: Sequence[Any]
    names: Sequence[str] | None = None
    also: tuple[str, ...] = ()
    """The other fields of the record that it shows."""

    def row(self, position: int) -> Row:
        return ({} if self.names is None else {"name": self.names[position]}) | flat(self.records[position])

    def rows(self) -> list[Row]:
        rows = list(map(flat, self.records))
        if self.names is not None:
            rows = [{"name": name} | row for name, row in zip(self.names, rows, strict=True)]
        return _aligned(rows)


class _Block(NamedTuple):
    """A named value, or a captioned table whose first row is its header."""

    name: str
    body: str | list[list[str]]


@runtime_checkable
class Record(Protocol):
    _leading: ClassVar[tuple[str, ...]]

    def _shown(self) -> dict[str, Any]: ...

    def _tables(self) -> Mapping[str, Table]: ...


def holds_records(declared: Any) -> bool:
    """Whether a field of this type is a list or dict of records. The type tells even when the field is empty."""
    if get_origin(declared) in (Union, UnionType):
        return any(map(holds_records, get_args(declared)))
    return any(map(is_dataclass, get_args(declared)))


def table(records: Sequence[Any] | Mapping[str, Any] | None) -> Table:
    return Table(list(records.values()), list(records)) if isinstance(records, Mapping) else Table(records or [])


def plain(value: Any) -> Any:
    if value is None or type(value) in (float, int, str, bool):
        return value
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if (parts := _parts(value)) is not None:
        return {name: plain(part) for name, part in parts.items()}
    return list(map(plain, value)) if isinstance(value, Sequence) and not isinstance(value, str) else value


def flat(record: Any) -> Row:
    """Inner records become columns such as `cumulative.lower`."""
    return dict(_leaves(plain(record)))


def text(record: Record) -> str:
    """One line for a record of a few numbers; otherwise its values and tables."""
    title, shown = type(record).__name__, record._shown()
    if all(_parts(value) is None and not isinstance(value, list) for value in shown.values()) and not record._tables():
        cells = (f"{name}={v!r}" if isinstance(v, str) else f"{name}={_cell(v, 'None')}" for name, v in shown.items())
        return f"{title}({', '.join(cells)})"
    blocks, lines = _blocks(record), [title]
    width = max((len(name) for name, body in blocks if isinstance(body, str)), default=0)
    for name, body in blocks:
        if isinstance(body, str):
            first = f"  {name:{width}}  "
            lines += textwrap.wrap(body, _WIDTH, initial_indent=first, subsequent_indent=" " * len(first))
        else:
            widths = [max(map(len, column)) for column in zip(*body, strict=True)]
            lines += [f"  {name}:", *("    " + "  ".join(map(str.rjust, row, widths)) for row in body)]
    return "\n".join(lines)


def html(record: Record) -> str:
    left, parts = ' style="text-align: left"', [f"<b>{type(record).__name__}</b>"]
    for are_values, blocks in groupby(_blocks(record), lambda block: isinstance(block.body, str)):
        rows = ""
        for name, body in blocks:
            if isinstance(body, str):
                rows += f"<tr><th{left}>{escape(name)}</th><td{left}>{escape(body)}</td></tr>"
            else:
                parts.append(
                    f"<table><caption{left}>{escape(name)}</caption><thead>{_html_row('th', body[0])}</thead>"
                    f"<tbody>{''.join(_html_row('td', row) for row in body[1:])}</tbody></table>"
                )
        if are_values:
            parts.append(f"<table><tbody>{rows}</tbody></table>")
    # These classes keep a notebook from reading a label with dollar signs as mathematics.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _html_row(tag: str, cells: list[str]) -> str:
    return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"


def _blocks(record: Record, prefix: str = "") -> list[_Block]:
    """What was asked, and the warnings about it; then other values, other tables, and large inner records."""
    tables, shown = record._tables(), record._shown()
    found = {name: _tabled(prefix + name, one, name in record._leading) for name, one in tables.items()}
    for name, value in shown.items():
        if isinstance(value, Record) and name != _MODEL:
            found[name] = _blocks(value, f"{prefix}{name}.")
        elif name not in (*tables, "notices") and not any(name in one.also for one in tables.values()):
            found[name] = list(_values({prefix + name: plain(value)}))
    first = [name for name in record._leading if name in found]
    order = [*first, "warnings"] if first else []
    order += sorted(found, key=lambda name: 2 if _has_tables(shown.get(name)) else name in tables)
    # An outer record often repeats the warnings of an inner one.
    said = [body for _, body in found.get("warnings", [])]
    return [
        one
        for name in dict.fromkeys(order)
        for one in found.get(name, [])
        if name == "warnings" or one.body not in said
    ]


def _tabled(caption: str, whole: Table, is_asked: bool) -> list[_Block]:
    """A row has no room for a record's own tables, so a few such records that were asked for are shown whole."""
    if is_asked and len(whole.records) <= _MOST_WHOLE and all(map(_has_tables, whole.records)):
        return [block for place, one in enumerate(whole.records) for block in _blocks(one, f"{caption}[{place}].")]
    return [_grid(caption, whole)] if whole.records else []


def _values(values: Row) -> Iterator[_Block]:
    for name, leaf in _leaves(values):
        are_sentences = isinstance(leaf, list) and all(isinstance(item, str) and " " in item for item in leaf)
        for item in leaf if are_sentences else [leaf]:
            if item is not None:
                yield _Block(_cell(name), _cell(item))


def _has_tables(value: Any) -> bool:
    return isinstance(value, Record) and bool(value._tables())


def _grid(caption: str, whole: Table) -> _Block:
    """A header and rows of text. The caption says what is left out."""
    count, half = len(whole.records), _MOST_ROWS // 2
    places = range(count) if count <= _MOST_ROWS else [*range(half), *range(count - half, count)]
    rows = _aligned([whole.row(place) for place in places])
    columns = list(rows[0])
    if len(columns) > _MOST_COLUMNS:  # Keep the numbers and short words that are the record's own.
        brief = [
            name
            for name in columns
            if not any(isinstance(row[name], list) or len(_cell(row[name])) > 24 for row in rows)
            and any(row[name] is not None for row in rows)
        ]
        varying = [name for name in brief if any(row[name] != rows[0][name] for row in rows)] or brief or columns
        kept = sorted(varying, key=lambda name: (any(row[name] is None for row in rows), name.count(".")))[
            :_MOST_COLUMNS
        ]
        caption += f" ({len(kept)} of {len(columns)} columns)"
        columns = [name for name in columns if name in kept]
    grid = [list(map(_cell, columns)), *([_cell(row[name]) for name in columns] for row in rows)]
    if count > _MOST_ROWS:
        grid.insert(half + 1, ["..."] * len(columns))
        caption += f" ({_MOST_ROWS} of {count:,} rows)"
    return _Block(caption, grid)


def _aligned(rows: list[Row]) -> list[Row]:
    """The same columns in every row. An inner record that is None in one row has its columns from the others."""
    columns = dict.fromkeys(name for row in rows for name in row)
    groups = {name[:place] for name in columns for place, letter in enumerate(name) if letter == "."}
    return [{name: row.get(name) for name in columns if name not in groups} for row in rows]


def _parts(value: Any) -> Mapping[str, Any] | None:
    if hasattr(value, "_shown"):
        return dict(value._shown())
    if hasattr(value, "_asdict"):
        return dict(value._asdict())
    return value if isinstance(value, Mapping) else vars(value) if is_dataclass(value) else None


def _leaves(values: Row, prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in values.items():
        if name == _MODEL and (value is None or (isinstance(value, dict) and "format" in value)):
            continue
        if isinstance(value, dict):
            yield from _leaves(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value


def _cell(value: Any, missing: str = "-") -> str:
    if isinstance(value, list):
        more = [f"... ({len(value):,} in all)"] * (len(value) > _MOST_ITEMS)
        return f"[{', '.join([*map(_cell, value[:_MOST_ITEMS]), *more])}]"
    if isinstance(value, float):
        short = f"{value:.6g}"
        return repr(float(value)) if short == "1" and value < 1 else short  # A reliability short of 1 is not 1.
    # A control character in a label could command a terminal, or reorder the text around it.
    return missing if value is None else "".join(" " if unicodedata.category(c)[0] == "C" else c for c in str(value))
