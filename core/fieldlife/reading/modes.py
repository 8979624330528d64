"""The column that says why each unit failed."""

import numpy as np

from fieldlife.arrays import Flags
from fieldlife.errors import InputError
from fieldlife.reading.carried import aligned
from fieldlife.reading.datasets import Dataset, as_intervals, observations
from fieldlife.reading.errors import FileError, listed, question, quoted
from fieldlife.reading.fates import fate_of, key_of
from fieldlife.reading.sheet_details import ERROR_TEXT
from fieldlife.reading.table import Column, Table, distinct
from fieldlife.reading.words import BLANKS, folded

# What people write for a failure whose cause was not found.
_UNKNOWN = BLANKS | {"?", "??", "unknown", "unk", "undetermined", "not known", "tbd", "fail", "failed", "failure"}
_MOST_NAMES = 200


def mark_modes(table: Table) -> None:
    """Give the column of `mode_column` that role, in which it also tells failures from survivors if no other does."""
    table.asked.add("mode")
    if (name := table.given("mode")) is None or (folded(name) == "none" and table.named("mode") is None):
        return
    if (column := table.named("mode")) is None:
        names = [table.name_of(one) for one in table.columns[:50]]
        cause = f"The table has no column {quoted(name)}, or `covariate_columns` has taken it."
        raise question(cause, "mode_column", names, to=f"any of {listed(map(quoted, names), 'or')}")
    column.role = "mode"


def carry_modes(table: Table, data: Dataset) -> Dataset:
    """The dataset as `intervals`, with the mode of each failure, if `mode_column` names a column."""
    if (column := table.named("mode")) is None:
        return data
    cells, data = aligned(table, column, "mode_column"), as_intervals(data)
    table.use("mode", column)
    texts, codes = distinct(cells.texts)
    failed = _failed(data)
    spellings: dict[str, str] = {}
    labels: dict[int, str | None] = {}
    for code in dict.fromkeys(codes[failed].tolist()):
        text = texts[code]
        labels[code] = spellings.setdefault(folded(text), text) if _is_name(text) else None
    if not spellings:
        raise FileError(f"No failure has a mode in {column}. Name another column, or none.", "mode_column")
    table.note("modes", f"The modes of failure are in {column}: {listed(map(quoted, spellings.values()))}.")
    if merged := [quoted(texts[code]) for code, label in labels.items() if label not in (None, texts[code])]:
        table.note("modes", f"Modes that differ only in case or spacing were merged: {listed(merged)}.")
    if unknown := [quoted(texts[code]) for code, label in labels.items() if label is None]:
        table.note("modes", f"Read as failures of unknown mode: {listed(unknown)}.")
    if odd := [quoted(texts[code]) for code in np.unique(codes[~failed]).tolist() if folded(texts[code]) in spellings]:
        table.warn(
            "survivors_with_mode",
            f"Some rows with the mode {listed(odd, 'or')} count as still working. If they failed, correct them.",
        )
    data = data | {
        "modes": [labels[code] if is_failed else None for code, is_failed in zip(codes, failed, strict=True)]
    }
    try:
        observations(data)
    except InputError as error:
        raise cells.fault(int(error.place[-1]), f"cannot be used. {error.detail}") from None
    return data


def mode_column_of(table: Table, data: Dataset) -> str | None:
    """The column that was read for the modes, or else one that names several among the failures."""
    if (named := table.named("mode")) is not None or table.data_rows is None:
        return None if named is None else table.name_of(named)
    for role in ("mode", "status"):
        for column in (one for one in table.columns if one.role == role):
            if _names_several(aligned(table, column, "mode_column"), _failed(as_intervals(data))):
                return table.name_of(column)
    return None


def _names_several(column: Column, failed: Flags) -> bool:
    names = [text for text in set(column.texts[failed][:5000].tolist()) if _is_name(text)][:_MOST_NAMES]
    if column.role == "status":  # Its codes and words for kinds of censoring are no modes.
        names = [text for text in names if len(text) > 2 and fate_of(key_of(text)) is None and text[0].isalpha()]
    return len(set(map(folded, names))) > 1


def _is_name(text: str) -> bool:
    return folded(text) not in _UNKNOWN and not ERROR_TEXT.fullmatch(text)


def _failed(data: Dataset) -> Flags:
    return np.array([upper is not None for upper in data["upper"]], dtype=bool)
