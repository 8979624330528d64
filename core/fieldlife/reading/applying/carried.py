"""Columns that the user asks to carry into the dataset beside the ages: stresses, groups and modes of failure."""

import re

import numpy as np

from fieldlife.arrays import Flags
from fieldlife.reading.applying.numbers import is_number, read_signed
from fieldlife.reading.datasets import Dataset
from fieldlife.reading.errors import FileError, listed, quoted
from fieldlife.reading.fates import fate_of, key_of
from fieldlife.reading.grid import Integers
from fieldlife.reading.roles import Mapped
from fieldlife.reading.sheet_details import ERROR_TEXT
from fieldlife.reading.table import Column, distinct
from fieldlife.reading.words import BLANKS, folded, label

_WITH_UNIT = re.compile(
    r"(.*\d)\s*([\u00b0\u00ba]\s?[CFK]?|deg\.?\s?[CF]|[\u2103\u2109CFK]|[km]?V|mA|[kM]?Pa|psi|bar|k?N|k?Hz|rpm|%(?:\s?RH)?)"
)
# A coating, an additive or a region may well be called so.
_MAY_BE_LABELS = frozenset(("none",))


# What people write for a failure whose cause was not found.
_UNKNOWN = BLANKS | {"?", "??", "unknown", "unk", "undetermined", "not known", "tbd", "fail", "failed", "failure"}
_MOST_NAMES = 200


def covariates(mapped: Mapped, source: Integers) -> dict[str, list[float] | list[str]] | None:
    """For the table's rows `source`."""
    named = zip(mapped.mapping.columns.get("covariate", ()), mapped.each("covariate"), strict=True)
    return {name: _values(mapped, column.take(source)) for name, column in named} or None


def _values(mapped: Mapped, column: Column) -> list[float] | list[str]:
    """Numbers if the cells are, perhaps with one unit after them; otherwise labels."""
    texts, codes = distinct(column.texts)
    texts = list(map(label, texts))

    def rows(flags: list[bool]) -> Flags:
        return np.array(flags, dtype=bool)[codes]

    column.refuse(
        rows([folded(text) in BLANKS - _MAY_BE_LABELS for text in texts]),
        "leaves a covariate missing. Fill it in, or remove the row.",
    )
    matches = [_WITH_UNIT.fullmatch(text) for text in texts]
    units = {match[2] for match in matches if match}
    bare = [match[1] if match else text for match, text in zip(matches, texts, strict=True)]
    numeric = rows([is_number(text) for text in bare])
    # Lots 101, 102 and 102C are names, and so is 007.
    is_stress = column.says("stress")
    names_things = not is_stress and (column.hint == "name" or column.says("condition"))
    is_code = (names_things and (bool(units) or not numeric.all())) or any(re.match(r"0\d", text) for text in texts)
    if column.dated or (is_code and not is_stress) or 2 * numeric.sum() < numeric.size:
        mapped.note("covariates", f"The {column} is a covariate of labels.")
        if len({folded(text) for text in texts}) < len(set(texts)):
            mapped.warn(
                "labels_alike", f"Some labels in {column} differ only in their spelling, and count as different groups."
            )
        return [texts[code] for code in codes.tolist()]
    column.refuse(~numeric, "is not a number, as the others are. Give a covariate only numbers, or only labels.")
    kinds = [match and re.sub(r"deg|\W|\u00ba", "", match[2]) for match in matches]
    first = next((kind for kind in kinds if kind is not None), None)
    column.refuse(rows([kind not in (None, first) for kind in kinds]), "mixes the units of its column. Convert it.")
    mapped.note(
        "covariates", f"The {column} is a covariate of numbers{''.join(f', in {unit}' for unit in sorted(units)[:1])}."
    )
    if any(unit[-1] in "FK\u2109" for unit in units):
        mapped.warn(
            "not_celsius", f"The {column} is not in degrees Celsius, which an Arrhenius term takes. Convert it for one."
        )
    values = read_signed(mapped, column, bare, codes)
    if column.shown_as == "percentage":  # A workbook holds 85% as 0.85.
        values = np.where(column.numeric, np.round(100 * values, 10), values)
    return [float(value) for value in values]


def modes(mapped: Mapped, source: Integers, failed: Flags) -> list[str | None] | None:
    """The mode of each failure among the table's rows `source`."""
    if not mapped.each("mode"):
        return None
    (column,) = mapped.each("mode")
    texts, codes = distinct(column.texts[source])
    texts = list(map(label, texts))
    names: dict[str, str] = {}
    labels: dict[int, str | None] = {}
    for code in dict.fromkeys(codes[failed].tolist()):
        text = texts[code]
        labels[code] = names.setdefault(folded(text), text) if _is_name(text) else None
    if not names:
        raise FileError(f"No failure has a mode in {column}. Name another column, or none.", "mode_column")
    mapped.note("modes", f"The modes of failure are in {column}: {listed(map(quoted, names.values()))}.")
    if merged := [quoted(texts[code]) for code, name in labels.items() if name not in (None, texts[code])]:
        mapped.note("modes", f"Modes that differ only in case or spacing were merged: {listed(merged)}.")
    if unknown := [quoted(texts[code]) for code, name in labels.items() if name is None]:
        mapped.note("modes", f"Read as failures of unknown mode: {listed(unknown)}.")
    if odd := [quoted(texts[code]) for code in np.unique(codes[~failed]).tolist() if folded(texts[code]) in names]:
        mapped.warn(
            "survivors_with_mode",
            f"Some rows with the mode {listed(odd, 'or')} count as still working. If they failed, correct them.",
        )
    return [labels[code] if is_failed else None for code, is_failed in zip(codes, failed, strict=True)]


def mode_column_of(mapped: Mapped, data: Dataset) -> Column | None:
    """The column that was read for the modes, or else one that names several among the failures."""
    if mapped.column("mode") or mapped.source is None:
        return mapped.column("mode")
    if "failures" in data:
        failures = mapped.source[: len(data["failures"])]
    else:
        failures = mapped.source[[upper is not None for upper in data["upper"]]]
    for hint in ("mode", "status"):
        for column in (one for one in mapped.table.columns if one.hint == hint):
            names = [text for text in set(column.texts[failures[:5000]].tolist()) if _is_name(text)][:_MOST_NAMES]
            if hint == "status":  # Its codes and words for kinds of censoring are no modes.
                names = [one for one in names if len(one) > 2 and fate_of(key_of(one)) is None and one[0].isalpha()]
            if len(set(map(folded, names))) > 1:
                return column
    return None


def _is_name(text: str) -> bool:
    return folded(text) not in _UNKNOWN and not ERROR_TEXT.fullmatch(text)
