"""Current-status data: each row's units were inspected once, at one age, and some were found failed."""

import re

import numpy as np

from fieldlife.reading.ages import read_ages
from fieldlife.reading.datasets import Dataset, dataset
from fieldlife.reading.errors import FileError
from fieldlife.reading.layouts.common import checked, with_nulls
from fieldlife.reading.numbers import filled
from fieldlife.reading.table import Column, Table
from fieldlife.reading.words import phrase

_INSPECTED = re.compile(r"(?:(?:n|no|number|units|qty|total|#)(?: of units)? )?(?:inspected|examined|checked|tested)")


def find(table: Table) -> tuple[Column, Column] | None:
    """The columns that count the units inspected, and the failures among them."""
    inspected = [one for one in table.columns if _INSPECTED.fullmatch(phrase(one.header)) and one.holds_whole_numbers]
    failures = table.candidates("returns")
    if table.given("count") or table.given("status") or table.candidates("status", "lower", "at_risk", "survivors"):
        return None
    return (inspected[0], failures[0]) if len(inspected) == len(failures) == 1 else None


def read(table: Table, inspected: Column, failures: Column) -> Dataset:
    table.used += [inspected, failures]
    time = table.required("time", "upper")
    values = read_ages(table, [time], [inspected, failures])
    ages, seen, failed = (filled(column, values[column]) for column in (time, inspected, failures))
    working = seen - failed
    failures.refuse(working < 0, f"is more than the units in {inspected}. Correct one of them.")
    time.refuse((failed > 0) & (ages == 0), "is an age of 0, by which no unit can have been found failed. Correct it.")
    if ages.size > 1 and (np.diff(ages) > 0).all():
        if (seen[1:] <= working[:-1]).all():
            raise FileError(
                f'The {inspected} may count the same units again and again. If it does, head it "At risk". If each '
                "unit was inspected only once, give rows with the statuses Left and Right, and their counts."
            )
        if (seen == seen[0]).all() and (np.diff(failed) >= 0).all():
            table.warn(
                "possible_reinspection",
                "Each row was taken to be of different units. If the same units were inspected again, give only "
                'the new "Failures" in each row, beside the units "At risk".',
            )
    table.note(
        "ages",
        f"The number of units inspected once, at each age, is in {inspected}, and of those failed in {failures}.",
    )
    has_failed, has_working = failed > 0, working > 0
    table.data_rows = np.concatenate((table.rows[has_failed], table.rows[has_working]))
    data = dataset(
        "intervals",
        lower=np.concatenate((np.zeros(has_failed.sum()), ages[has_working])).tolist(),
        upper=with_nulls(np.concatenate((ages[has_failed], np.full(has_working.sum(), np.inf)))),
        counts=np.concatenate((failed[has_failed], working[has_working])).tolist(),
    )
    return checked(data, lambda _: None)
