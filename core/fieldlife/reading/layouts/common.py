"""What the layouts share: the count and status columns, and the core's check of the result."""

from collections.abc import Callable

import numpy as np

from fieldlife.arrays import Flags, Floats
from fieldlife.errors import InputError, Place
from fieldlife.reading.choices import choice
from fieldlife.reading.datasets import Dataset, dataset, observations
from fieldlife.reading.errors import FileError
from fieldlife.reading.headers import is_value, names_condition, names_stress, period_number
from fieldlife.reading.numbers import filled
from fieldlife.reading.repairs import rows_to_keep
from fieldlife.reading.status import looks_like_status
from fieldlife.reading.table import Column, Table


def checked(data: Dataset, locate: Callable[[Place], tuple[Column, int] | None]) -> Dataset:
    """The dataset, if the core accepts it. `locate` finds the cell that a place in the dataset came from."""
    try:
        observations(data)
    except InputError as error:
        if cell := locate(error.place):
            raise cell[0].fault(cell[1], f"cannot be used. {error.detail}") from None
        raise FileError(error.detail) from None
    return data


def count_column(table: Table, *also: str) -> Column | None:
    """The column of counts. One that might be it is asked about, since passing it over would change the answer."""
    column = table.optional("count", *also)
    if table.given("count"):
        return column
    # Where the known columns had to be named, the headers are in words that this reader does not know.
    foreign = any(one.role is None for one in table.used)
    likely = [one for one in table.columns if one not in table.used and _may_count(one, foreign)]
    offered = [one for one in likely if table.could_hold("count", one)]
    if column is None and (totals := table.candidates("derived")):
        cause = f"The {totals[0]} holds running totals or shares. Add a column with each row's own count."
        raise table.ask(cause, "count", offered, none="if each row is one unit")
    if column is None and likely:
        raise table.ask(f"The {likely[0]} may count units.", "count", offered, none="if each row is one unit")
    if column and likely and (column.role == "returns" or any(one.role in ("at_risk", "survivors") for one in likely)):
        cause = (
            f"The {likely[0]} may count units that did not fail. If so, make this a life table, with the headers "
            '"Failures" and "At risk" or "Withdrawn". If not, confirm the column of counts.'
        )
        raise choice(cause, "count_column", {column.letter: "to count only the units in that column"})
    return column


def _may_count(column: Column, foreign: bool) -> bool:
    if column.role == "maybe_count" and column.numbers_the_rows and column.texts.size > 3:
        return False
    if column.role in ("maybe_count", "at_risk", "survivors") or (foreign and column.role is None):
        return bool(column.sample) and all(map(is_value, column.sample)) and not names_stress(column.header)
    is_unknown = column.role is None and not names_condition(column.header)
    # T1 and T2 are one of a series of readings, and a count is not.
    is_unknown &= column.header.isdecimal() or period_number(column.header) is None
    return is_unknown and column.holds_whole_numbers and not column.numbers_the_rows


def status_column(table: Table, *, modes: bool = True) -> Column | None:
    """The column whose header names a status, or else whose cells show one, or else that of the failure modes."""
    if not table.given("status") and not table.candidates("status"):
        found = [one for one in table.candidates(None) if looks_like_status(one)]
        if len(found) == 1:
            found[0].role = "status"
            table.warn("status_by_cells", f"No header names the status, so {found[0]} was taken for it by its cells.")
    return table.optional("status", *(("mode",) if modes else ()))


def list_data(
    table: Table,
    lower: Floats,
    upper: Floats,
    sources: dict[str, Column],
    values: dict[Column, Floats],
    names: Column | None,
    *,
    plain: bool,
) -> Dataset:
    """A dataset with a row for each of the table's. A `plain` one has only exact failures and survivors.

    `sources` has the file's column for each field of an `intervals` dataset, and `names` the names of the units.
    """
    fields = {"lower": lower, "upper": upper}
    for name, column in sources.items():
        if name not in fields:
            fields[name] = filled(column, values[column]) if name == "counts" else values[column]
    failed = np.isfinite(upper)
    ages = lower if plain else np.where(failed, upper, lower)
    spells = "left_truncation" in sources
    keep = rows_to_keep(table, names, sources["upper"], ages, failed, fields.get("counts"), spells=spells)
    if keep is not None:
        fields, failed = {name: column[keep] for name, column in fields.items()}, failed[keep]
        sources = {name: column.take(keep) for name, column in sources.items()}
    rows = sources["lower"].rows
    if plain:
        data = censored_data(fields["lower"], failed, fields.get("counts"), sources["lower"], sources.get("counts"))
        table.data_rows = np.concatenate((rows[failed], rows[~failed]))
        return data
    table.data_rows = rows
    data = dataset("intervals", **{name: with_nulls(column) for name, column in fields.items()})
    return checked(data, lambda place: (sources[str(place[0])], int(place[1])) if len(place) > 1 else None)


def censored_data(ages: Floats, failed: Flags, counts: Floats | None, time: Column, count: Column | None) -> Dataset:
    def locate(place: Place) -> tuple[Column, int] | None:
        if len(place) < 2:
            return None
        rows = np.flatnonzero(failed == str(place[0]).startswith("failure"))
        return count if count and str(place[0]).endswith("counts") else time, int(rows[int(place[1])])

    data = dataset(
        "censored",
        failures=ages[failed].tolist(),
        failure_counts=None if counts is None else counts[failed].tolist(),
        survivors=ages[~failed].tolist(),
        survivor_counts=None if counts is None else counts[~failed].tolist(),
    )
    return checked(data, locate)


def with_nulls(values: Floats) -> list[float | None]:
    is_given = np.isfinite(values)
    result: list[float | None] = (values if is_given.all() else np.where(is_given, values, np.array(None))).tolist()
    return result
