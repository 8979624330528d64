"""From a file to a dataset: its cells, its table, the mappings that the table allows, and the one that is applied."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any, cast

from fieldlife.reading.applying.carried import mode_column_of
from fieldlife.reading.applying.layouts import LAYOUTS, apply
from fieldlife.reading.applying.left_out import suggestion
from fieldlife.reading.arrangements import arranged, arrangement_of, with_named_periods
from fieldlife.reading.datasets import Dataset
from fieldlife.reading.delimited import read_delimited
from fieldlife.reading.errors import FileError, no_effect, quoted
from fieldlife.reading.fates import Fate
from fieldlife.reading.frames import is_frame, read_frame
from fieldlife.reading.framing import find_table
from fieldlife.reading.grid import Grid
from fieldlife.reading.hints import with_hints
from fieldlife.reading.limits import ImportLimits
from fieldlife.reading.mapping import Mapping
from fieldlife.reading.options import REMEMBERED, ImportOptions, Layout
from fieldlife.reading.proposing.proposals import Proposal, propose, recall
from fieldlife.reading.results import ColumnRole, Reading
from fieldlife.reading.roles import Mapped, option_of
from fieldlife.reading.summaries import without_summaries
from fieldlife.reading.table import PREVIEW_COLUMNS, Log, Table
from fieldlife.reading.workbooks import is_workbook, read_workbook

_TRIAL_ROWS = 1000
# These say how a file is spelt, so a file with no such thing to spell cannot disagree with them.
_SPELLING = ("encoding", "delimiter", "decimal", "date_order", "header_row", "sheet")
# These values say what holds of any table that has no use for their options.
_USUAL = {
    "cumulative": False,
    "cells_are": "counts",
    "returns_only": False,
    "repeated_events": "separate_units",
    "run_out": "none",
}
_LACKS = {
    **dict.fromkeys(("failed", "one_means"), " with no status"),
    "repeated_events": ", in which no column is known to name the units (see `id_column`)",
}


def read(source: Any, **options: Any) -> Reading:
    """Read a table from a path, bytes, an open file, or a pandas or Polars DataFrame.

    A file may be CSV, TSV, text in columns, xlsx, xls or ods. No option is needed unless the table is ambiguous.
    Then an `InputError` names the option that settles it, and has the values to choose from as `choices`.
    The result's `mapping`, given as an option, reads a later file in the same way.
    docs/importing.md lists the layouts and the options.
    """
    given = ImportOptions.of(options)
    return read_file(content_of(source), given, ImportLimits())


def read_file(content: Any, options: ImportOptions, limits: ImportLimits) -> Reading:
    """From bytes, text or a DataFrame. Raises `FileError` for one that is unreadable, ambiguous or too large."""
    stored = None if options.mapping is None else Mapping.from_json(options.mapping)
    settings, log = replace(options, **(stored.options | options.given() if stored else {})), Log()
    table = find_table(read_grid(content, settings, limits, log), settings.header_row, log)
    try:
        if options.sheet not in (None, "1") and not (isinstance(content, bytes) and is_workbook(content)):
            raise no_effect("sheet", "The file is no workbook.")
        table = with_hints(with_named_periods(table))
        arrangement = stored.arrangement if stored else arrangement_of(table, options)
        table = without_summaries(arranged(table, arrangement, log), log)
        proposals = [recall(table, stored, options)] if stored else propose(table, arrangement, options)
        mapped, data = _agreed(table, proposals, options.as_of, limits)
        _refuse_unused(options, mapped)
    except FileError as error:
        error.preview = table.preview()
        raise
    modes = mode_column_of(mapped, data)
    return Reading(
        dataset=data,
        layout=cast(Layout, mapped.mapping.layout),
        time_unit=mapped.time_unit,
        preview=table.preview(),
        left_out=[table.name_of(column) for column in mapped.left_out],
        rows=None if mapped.source is None else table.rows[mapped.source],
        mode_column=table.name_of(modes) if modes else None,
        roles=_column_roles(mapped),
        mapping=mapped.mapping.to_json(),
        notices=[*log.notices, *proposals[0].notices, *mapped.notices],
    )


def read_grid(content: Any, options: ImportOptions, limits: ImportLimits, log: Log) -> Grid:
    if is_frame(content):
        return read_frame(content, limits, log)
    if isinstance(content, str):
        content, options = content.encode(errors="replace"), replace(options, encoding="utf-8")
    limits.check_bytes(len(content))
    if is_workbook(content):
        return read_workbook(content, options.sheet, limits, log)
    return read_delimited(content, options, limits, log)


def _agreed(table: Table, proposals: list[Proposal], as_of: str | None, limits: ImportLimits) -> tuple[Mapped, Dataset]:
    """The first proposal's reading, if all give the same data. Otherwise the question is what sets them apart."""
    first, *others = proposals

    def differences(other: Proposal) -> list[FileError]:
        pairs = zip(first.answers, other.answers, strict=False)
        return [doubt for (doubt, answer), (_, another) in pairs if answer != another]

    # The first rows are nearly always enough to show a difference.
    for rows in [table.take(slice(_TRIAL_ROWS))] * (table.rows.size > _TRIAL_ROWS) + [table] if others else ():
        outcome = _outcome(Mapped(rows, first.mapping, as_of), limits)
        for other in sorted(others, key=lambda other: (len(differences(other)), other.answers[0] == first.answers[0])):
            if _outcome(Mapped(rows, other.mapping, as_of), limits) != outcome:
                raise differences(other)[0]
    mapped = Mapped(table, first.mapping, as_of)
    return mapped, apply(mapped, limits)


def _outcome(mapped: Mapped, limits: ImportLimits) -> object:
    """What a mapping gives, in a form that can be compared. A bad cell is no reason to prefer another column."""
    try:
        data = apply(mapped, limits)
    except FileError as error:
        return error.detail
    kept = {name: values for name, values in data.items() if not (name.endswith("counts") and set(values) <= {1})}
    return kept, mapped.time_unit


def _refuse_unused(options: ImportOptions, mapped: Mapped) -> None:
    """An option that the layout had no use for is an error, unless it agrees with the reading."""
    mapping, unit = mapped.mapping, (mapped.time_unit or "").removesuffix("s")
    agreeing = _USUAL | {"layout": mapping.layout, "period": unit, "date_precision": unit}
    agreeing["ages_start"] = {"ledger": "same_period", "nevada_by_age": options.ages_start}.get(mapping.layout)
    agreeing["failed"] = "none" if mapping.codes == {"": Fate.RIGHT} else None
    used = {*mapped.used, *_SPELLING, *(("failed", "one_means") if mapped.column("status") else ())}
    for name in (*REMEMBERED, "layout", "as_of", "failed", "one_means"):
        value = getattr(options, name)
        if value is not None and name not in used and value != agreeing.get(name):
            raise no_effect(name, f"The table was read as {LAYOUTS[mapping.layout][0]}{_LACKS.get(name, '')}.")


def _column_roles(mapped: Mapped) -> list[ColumnRole]:
    roles = {column: role for role, columns in mapped.columns.items() for column in columns}
    roles |= dict.fromkeys(mapped.columns.get("mode", ()), "mode")
    names = dict(zip(mapped.columns.get("covariate", ()), mapped.mapping.columns.get("covariate", ()), strict=True))
    is_list = mapped.mapping.layout in ("lives", "intervals")
    found = []
    for column in mapped.table.columns[:PREVIEW_COLUMNS]:
        role = roles.get(column)
        role = role if role in (None, "returns") or hasattr(ImportOptions, option_of(role or "")) else "other"
        relation = suggestion(mapped, column) if is_list and role in (None, "covariate") else None
        found.append(ColumnRole(names.get(column) or mapped.table.name_of(column), role, relation))
    return found


def content_of(source: Any) -> Any:
    """Bytes, text or a DataFrame."""
    if is_frame(source):
        return source
    if isinstance(source, bytes | bytearray | memoryview):
        return bytes(source)
    if isinstance(source, str) and "\n" in source:
        raise FileError("This text is a table, not a path. Give it as `io.StringIO(text)`.")
    if isinstance(source, str | os.PathLike):
        try:
            return Path(source).expanduser().read_bytes()
        except OSError as error:
            raise FileError(f"Cannot read {quoted(str(source))}: {error.strerror}. Give the path of a file.") from error
    if not callable(getattr(source, "read", None)):
        raise FileError(
            f"Give a path, bytes, an open file or a DataFrame, not a {type(source).__name__}. "
            "For lists of ages, use `fieldlife.censored`."
        )
    try:
        content: bytes | str = source.read()
    except UnicodeDecodeError as error:
        raise FileError(
            f"The file is not {error.encoding} text. Give its path, or open it in the mode 'rb'."
        ) from error
    if not content:
        raise FileError("The open file has nothing left to read. If it was read before, call its `seek(0)`.")
    return content
