"""Columns that the user asks to carry into the dataset beside the ages, such as stresses and groups."""

import re

import numpy as np

from fieldlife.arrays import Flags
from fieldlife.errors import InputError
from fieldlife.reading.datasets import Dataset, as_intervals, observations
from fieldlife.reading.errors import FileError, listed, question, quoted
from fieldlife.reading.headers import names_condition, names_stress
from fieldlife.reading.numbers import is_number, read_signed
from fieldlife.reading.sheet_details import ERROR_TEXT
from fieldlife.reading.table import Column, Table, distinct
from fieldlife.reading.words import BLANKS, folded

_WITH_UNIT = re.compile(
    r"(.*\d)\s*([\u00b0\u00ba]\s?[CFK]?|deg\.?\s?[CF]|[\u2103\u2109CFK]|[km]?V|mA|[kM]?Pa|psi|bar|k?N|k?Hz|rpm|%(?:\s?RH)?)"
)
# A coating, an additive or a region may well be called so.
_MAY_BE_LABELS = frozenset(("none",))


def set_aside(table: Table) -> None:
    """Take the columns of `covariate_columns` out of the table, so that no layout reads one as an age or a count."""
    pieces, name = (table.options.covariate_columns or "").split(","), ""
    for position, piece in enumerate(pieces):
        name = f"{name},{piece}" if name else piece  # A header may hold a comma.
        if name.strip() and (column := table.lookup(name.strip())) is not None:
            is_header = folded(column.header) == folded(name.strip())
            table.covariates[name.strip() if is_header else table.name_of(column)] = column
            name = ""
        elif name.strip() and position == len(pieces) - 1 and folded(name) != "none":
            names = [table.name_of(one) for one in table.columns[:50]]
            cause = f"The table has no column {quoted(name.partition(',')[0].strip())}."
            raise question(cause, "covariate_columns", names, to=f"any of {listed(map(quoted, names), 'or')}")
    for column in table.covariates.values():
        if column in table.spoken_for() or len(table.covariates) == len(table.columns):
            raise FileError(
                f"The {column} cannot serve twice. Leave it out of `covariate_columns`.", "covariate_columns"
            )
    table.columns = [one for one in table.columns if one not in table.covariates.values()]


def carry(table: Table, data: Dataset) -> Dataset:
    """The dataset as `intervals`, with a field for the columns that were asked for."""
    if not table.covariates:
        return data
    columns = {name: aligned(table, column, "covariate_columns") for name, column in table.covariates.items()}
    data = as_intervals(data) | {"covariates": {name: _values(table, column) for name, column in columns.items()}}
    try:
        observations(data)
    except InputError as error:
        if len(error.place) == 3:
            raise columns[str(error.place[1])].fault(int(error.place[2]), f"cannot be used. {error.detail}") from None
        raise FileError(error.detail) from None
    return data


def aligned(table: Table, column: Column, option: str) -> Column:
    """The column's cell for each row of the dataset."""
    if table.data_rows is None:
        raise FileError(f"`{option}` needs a list of ages or of intervals, and this table is one of shipments.", option)
    return column.take(column.rows.searchsorted(table.data_rows))


def _values(table: Table, column: Column) -> list[float] | list[str]:
    """Numbers if the cells are, perhaps with one unit after them; otherwise labels."""
    texts, codes = distinct(column.texts)

    def rows(flags: list[bool]) -> Flags:
        return np.array(flags, dtype=bool)[codes]

    column.refuse(
        rows([folded(text) in BLANKS - _MAY_BE_LABELS or bool(ERROR_TEXT.fullmatch(text)) for text in texts]),
        "leaves a covariate missing. Fill it in, or remove the row.",
    )
    matches = [_WITH_UNIT.fullmatch(text) for text in texts]
    units = {match[2] for match in matches if match}
    bare = [match[1] if match else text for match, text in zip(matches, texts, strict=True)]
    numeric = rows([is_number(text) for text in bare])
    # Lots 101, 102 and 102C are names, and so is 007.
    is_stress = names_stress(column.header)
    names_things = not is_stress and (column.role == "name" or names_condition(column.header))
    is_code = (names_things and (bool(units) or not numeric.all())) or any(re.match(r"0\d", text) for text in texts)
    if column.dated or (is_code and not is_stress) or 2 * numeric.sum() < numeric.size:
        table.note("covariates", f"The {column} is a covariate of labels.")
        if len({folded(text) for text in texts}) < len(texts):
            table.warn(
                "labels_alike", f"Some labels in {column} differ only in their spelling, and count as different groups."
            )
        return [texts[code] for code in codes.tolist()]
    column.refuse(~numeric, "is not a number, as the others are. Give a covariate only numbers, or only labels.")
    if len({re.sub(r"deg|\W|\u00ba", "", unit) for unit in units}) > 1:
        raise FileError(f"The {column} mixes the units {listed(sorted(units))}. Convert its values to one.")
    table.note(
        "covariates", f"The {column} is a covariate of numbers{''.join(f', in {unit}' for unit in sorted(units)[:1])}."
    )
    if any(unit[-1] in "FK\u2109" for unit in units):
        table.warn(
            "not_celsius", f"The {column} is not in degrees Celsius, which an Arrhenius term takes. Convert it for one."
        )
    values: list[float] = read_signed(table, column, bare, codes).tolist()
    return values
