"""The ages of failures in one column, and those of survivors in another."""

import numpy as np

from fieldlife.errors import Place
from fieldlife.reading.ages import read_ages
from fieldlife.reading.datasets import Dataset, dataset
from fieldlife.reading.fates import Fate
from fieldlife.reading.headers import fates_of_ages, is_remark
from fieldlife.reading.layouts.common import checked, count_column
from fieldlife.reading.numbers import filled
from fieldlife.reading.table import Column, Table
from fieldlife.reading.words import BLANKS


def find(table: Table) -> tuple[Column, Column] | None:
    """The two columns, unless they could be the counts of a life table, or two ages of one unit."""
    if table.given("time") or table.given("status"):
        return None
    said = {one: fates_of_ages(one.header) for one in table.columns[:50] if one.holds_numbers or not one.sample}
    failures, survivors = ([one for one in said if said[one] == {fate}] for fate in (Fate.EXACT, Fate.RIGHT))
    if len(failures) != 1 or len(survivors) != 1:
        return None
    pair = failures[0], survivors[0]
    others = [one for one in table.columns if one not in pair]
    if any(one.role in ("time", "lower", "upper", "at_risk") or "truncation" in (one.role or "") for one in others):
        return None
    others = [one for one in others if not is_remark(one.header)]
    first, second = (~np.isin(one.texts, [*BLANKS, *map(str.upper, BLANKS), "NaN"]) for one in pair)
    if all(one.role == "time" for one in pair) and (first != second).all():
        return pair
    # Beside "Failure time", a full column headed "Withdrawn" counts the units that left at each failure.
    is_mixed = (pair[0].role == "time") != (pair[1].role == "time") and (first & second).all()
    is_coded = any(one.sample and set(one.sample) <= {"-1", "0", "1", "2"} for one in pair)
    if is_coded or any((one.texts == "0").any() for one in pair) or (is_mixed and pair[1].holds_whole_numbers):
        return None
    if (first != second).all() and not any(one.holds_numbers and one.role is None for one in others):
        return pair
    # Lists of their own run down from the top, with no gaps.
    from_top = all((flags[:-1] >= flags[1:]).all() for flags in (first, second))
    for column, flags in zip(pair, (first, second), strict=True) if not (from_top or others) else ():
        column.refuse(
            np.append(flags[:-1] < flags[1:], False), "leaves a gap in its list. Give the age, or close the gap."
        )
    return pair if from_top and not others else None


def read(table: Table, failures: Column, survivors: Column) -> Dataset:
    table.used += [failures, survivors]
    table.note("ages", f"The ages of failures are in {failures}, and those of survivors in {survivors}.")
    count = count_column(table)
    values = read_ages(table, [failures, survivors], [count] if count else [])
    columns = {"failure": failures, "survivor": survivors}
    rows = {kind: np.flatnonzero(~np.isnan(values[column])) for kind, column in columns.items()}
    if rows["failure"].size == rows["survivor"].size == table.rows.size:
        table.warn(
            "lists_may_be_counts",
            f"Each number in {failures} and {survivors} was read as the age of a different unit. If they are counts, "
            "or two ages of one unit, give each row one age and a status.",
        )
    fields = {f"{kind}s": values[column][rows[kind]].tolist() for kind, column in columns.items()}
    if count:
        fields |= {f"{kind}_counts": filled(count, values[count])[rows[kind]].tolist() for kind in columns}
    table.data_rows = table.rows[np.concatenate(list(rows.values()))]

    def locate(place: Place) -> tuple[Column, int] | None:
        if len(place) < 2:
            return None
        kind = "failure" if str(place[0]).startswith("failure") else "survivor"
        return count if count and str(place[0]).endswith("counts") else columns[kind], int(rows[kind][int(place[1])])

    return checked(dataset("censored", **fields), locate)
