"""A life table: each row counts the failures at an age or in an interval, beside the units at risk or withdrawn."""

import re

import numpy as np

from fieldlife.arrays import Floats
from fieldlife.reading.ages import close_bins, read_ages
from fieldlife.reading.choices import choice
from fieldlife.reading.datasets import Dataset, dataset
from fieldlife.reading.layouts.common import checked, with_nulls
from fieldlife.reading.numbers import filled
from fieldlife.reading.options import Layout
from fieldlife.reading.table import Column, Table, named_rows
from fieldlife.reading.words import phrase

_LEAVE = re.compile(r"\b(?:suspen|cens|withdraw|remov)")


def is_life_table(table: Table) -> bool:
    others = table.candidates("count", "left_truncation", "right_truncation", "truncation")
    plain = not (others or table.given("count") or table.given("status"))
    failures, survivors = _failures(table), _survivors(table)
    # Columns of ones and zeros alone are a status.
    counted = bool(table.candidates("returns", "at_risk")) or any(_counts_many(one) for one in failures + survivors)
    return plain and counted and len(failures) == 1 and bool(survivors or table.candidates("at_risk"))


def read(table: Table, layout: Layout) -> Dataset:
    start = table.optional("lower") if layout == "intervals" else None
    end = table.required("upper", "time") if start else table.required("time", "upper")
    if start is None and table.options.layout is None:
        effects = {
            "lives": "if units failed at exactly those ages",
            "intervals": "if inspections then found them failed",
        }
        raise choice(f"The ages in {end} can be read in two ways.", "layout", effects)
    (failing,), risks, others = _failures(table), table.candidates("at_risk"), _survivors(table)
    for extra in (risks[1:], others[1:]):
        if extra:
            raise extra[0].fault(0, "is in a second column of its kind. Merge the two, or remove one.")
    table.used += [failing, *risks, *others]
    table.note("ages", f"The number of units that failed is in {failing}.")
    values = read_ages(table, [one for one in (start, end) if one], [failing, *risks, *others])
    for column in (failing, *risks, *others):
        counts = filled(column, values[column]) if column in risks else values[column]
        column.refuse((counts < 0) | (counts > 1e15), "is not a number of units.")
        if (blank := np.isnan(counts)).any():
            table.note("ages", f"Empty cells in {column} were read as 0: {named_rows(table.rows[blank].tolist())}.")
            counts[blank] = 0
    failures, upper = values[failing], values[end] if start else filled(end, values[end])
    lower = np.nan_to_num(values[start]) if start else np.append(0.0, upper[:-1]) if layout == "intervals" else upper
    if start:
        lower, upper = close_bins(table, lower, upper)
    is_open = ~np.isfinite(upper)
    end.refuse(is_open & (failures > 0), "leaves the failures in its row with no age. Give the interval's end.")
    ages = np.where(is_open, lower, upper)
    if start:
        start.refuse(np.append(False, np.isnan(values[start][1:])), "is not a number. Give the interval's start.")
    end.refuse((ages < lower) | (np.diff(ages, prepend=0) < 0), "is out of order. Sort the rows by age.")
    leaving = _leaving(table, failures, *(found[0] if found else None for found in (risks, others)), values=values)
    failed, left = failures > 0, leaving > 0
    rows = np.concatenate((np.flatnonzero(failed), np.flatnonzero(left)))
    table.data_rows = table.rows[rows]
    if layout == "lives":
        columns = (ages[failed], failures[failed], ages[left], leaving[left])
        names = ("failures", "failure_counts", "survivors", "survivor_counts")
        fields = {name: column.tolist() for name, column in zip(names, columns, strict=True)}
        return checked(dataset("censored", **fields), lambda _: None)
    table.note("ages", f"Units failed after the {'start' if start else 'inspection before'}, and by the age in {end}.")
    data = dataset(
        "intervals",
        lower=np.concatenate((lower[failed], ages[left])).tolist(),
        upper=with_nulls(np.concatenate((upper[failed], np.full(left.sum(), np.inf)))),
        counts=np.concatenate((failures[failed], leaving[left])).tolist(),
    )
    return checked(data, lambda place: (start or end, int(rows[int(place[1])])) if len(place) > 1 else None)


def _leaving(
    table: Table, failures: Floats, risk: Column | None, other: Column | None, *, values: dict[Column, Floats]
) -> Floats:
    """The units that were last seen, still working, at the end of each row."""
    if risk is None:
        assert other is not None
        given = values[other]
        gone = given[:-1] - failures[1:] - given[1:]
        if _LEAVE.search(phrase(other.header)) or (gone < 0).any():
            table.note("ages", f"The units in {other} were last seen, still working, at the end of their row.")
            return given
        doubt = 'may count all the units still working, or only those that left. Head the column "Withdrawn" if so.'
        other.refuse(np.append(False, gone > 0), f'{doubt} Otherwise give the units "At risk" as each row starts.')
        table.note("ages", f"The {other} counts all the units still working at the end of each row.")
        return np.append(gone, given[-1])
    working = values[risk] - failures
    leaving: Floats = working - np.append(values[risk][1:], 0.0)
    risk.refuse(working < 0, "is less than the failures in its row. Give the units at risk as the row starts.")
    risk.refuse(np.append(False, leaving[:-1] < 0), "is more than the row before left working. Correct one of them.")
    if other and not np.array_equal(values[other], working):
        other.refuse(np.append(values[other][:-1] != leaving[:-1], False), f"does not agree with {risk}.")
    table.note(
        "ages", f"The {risk} is for the start of each row. Units missing from the next row left, working, at its end."
    )
    return leaving


def _failures(table: Table) -> list[Column]:
    bare = [one for one in table.candidates("status") if phrase(one.header) == "failed" and one.holds_whole_numbers]
    return table.candidates("returns") or bare


def _survivors(table: Table) -> list[Column]:
    named = re.compile(rf"{_LEAVE.pattern}|\b(?:surviv|running|working|remaining)")
    found = [one for one in table.columns if one.role in ("status", None) and named.search(phrase(one.header))]
    found += table.candidates("survivors")
    return [one for one in found if one.holds_whole_numbers and not re.search(r"\bsurvival\b", phrase(one.header))]


def _counts_many(column: Column) -> bool:
    return not set(column.sample) <= {"0", "1"}
