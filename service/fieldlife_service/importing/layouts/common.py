"""What the layouts share: the count and truncation columns, and the core's check of the result."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from fieldlife import InputError
from fieldlife.arrays import Floats
from fieldlife.errors import Place
from fieldlife_service.datasets import DatasetSchema, IntervalsData
from fieldlife_service.importing.errors import FileError
from fieldlife_service.importing.headers import is_value
from fieldlife_service.importing.numbers import filled
from fieldlife_service.importing.table import Column, Table

D = TypeVar("D", bound=DatasetSchema)


def checked(data: D, locate: Callable[[Place], tuple[Column, int] | None]) -> D:
    """The dataset, if the core accepts it. `locate` finds the cell that a place in the dataset came from."""
    try:
        data.check()
    except InputError as error:
        if cell := locate(error.place[1:]):
            raise cell[0].fault(cell[1], f"cannot be used. {error.detail}") from None
        raise FileError(error.detail) from None
    return data


def count_column(table: Table, *also: str) -> Column | None:
    """The column of counts. One that might be it is asked about, since passing it over would change the answer."""
    column = table.optional("count", *also)
    if column is None and not table.given("count"):
        # Where the known columns had to be named, the headers are in words that this reader does not know.
        roles = ("maybe_count", None) if any(one.role is None for one in table.used) else ("maybe_count",)
        spare = [one for one in table.columns if one not in table.used and one.role in roles]
        if likely := [one for one in spare if one.sample and all(map(is_value, one.sample))]:
            raise table.ask(f"The {likely[0]} may count units.", "count", likely, none="if no column does")
    return column


def truncation_columns(table: Table) -> dict[str, Column]:
    found = {role: column for role in ("left_truncation", "right_truncation") if (column := table.optional(role))}
    if (unclear := table.candidates("truncation")) and not table.given("left_truncation"):
        cause = f"The {unclear[0]} does not say which side is truncated. For the right, use `right_truncation_column`."
        raise table.ask(cause, "left_truncation", unclear, none="to leave it out")
    return found


def intervals_data(
    lower: Floats, upper: Floats, sources: dict[str, Column], values: dict[Column, Floats]
) -> IntervalsData:
    """The general form. `sources` has the file's column for each of its fields."""
    fields = {"lower": lower.tolist(), "upper": _with_nulls(upper)}
    for name in sources.keys() - fields.keys():
        column = sources[name]
        fields[name] = filled(column, values[column]).tolist() if name == "counts" else _with_nulls(values[column])
    data = IntervalsData.model_construct(kind="intervals", **fields)
    return checked(data, lambda place: (sources[str(place[0])], int(place[1])) if len(place) > 1 else None)


def _with_nulls(values: Floats) -> list[float | None]:
    result: list[float | None] = np.where(np.isfinite(values), values.astype(object), np.array(None)).tolist()
    return result
