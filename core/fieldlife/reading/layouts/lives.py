"""A time and a status in each row, with an optional count."""

import re

import numpy as np

from fieldlife.reading.ages import read_ages, without_marks
from fieldlife.reading.datasets import Dataset
from fieldlife.reading.errors import FileError
from fieldlife.reading.fates import Fate
from fieldlife.reading.headers import fates_of_ages
from fieldlife.reading.layouts.common import count_column, list_data, status_column
from fieldlife.reading.layouts.truncation import truncation_columns
from fieldlife.reading.numbers import filled
from fieldlife.reading.repairs import names_units, repeated_names
from fieldlife.reading.status import Fates, read_fates
from fieldlife.reading.table import Column, Table
from fieldlife.reading.words import phrase

_SUMMARIES = ("survivors", "at_risk", "derived")
_CURVE = re.compile(r"\b(?:(?:un)?reliability|probability|cdf)\b")
_NO_AGE = re.compile(
    r"\b(?:remaining|residual|rul|down ?time|repair (?:time|hours|duration)|m?ttr|rated|design|expected|predicted|"
    r"planned|target|warranty|mean|average)\b"
)


def read(table: Table) -> Dataset:
    time = _time_column(table)
    bare, marks = without_marks(time)
    status = status_column(table, modes=marks is None)
    fate = Fate.EXACT if status or marks is not None else _fate_of_all(table, time)
    count = count_column(table, *(() if status else ("returns",)))
    if count and count.role == "returns":
        table.warn(
            "failures_only",
            f"The failures in {count} were taken to be at exactly those ages, and to be all the units. If inspections "
            'found them, or other units still worked, add a column of the units "At risk".',
        )
    if (failures := table.candidates("returns")) and not table.given("count"):
        cause = f"The {failures[0]} counts failures beside a status. Give failures and survivors rows of their own."
        raise table.ask(cause, "count", [], none="if each row is one unit")
    windows = truncation_columns(table, bare)
    if (starts := table.candidates("lower")) and not table.given("left_truncation"):
        if time.role != "upper" or len(starts) > 1 or "left_truncation" in windows:
            cause = f"The {starts[0]} may be the age at which each unit came under observation."
            raise table.ask(cause, "left_truncation", starts, none="to leave it out")
        table.use("left_truncation", starts[0])
        table.note("ages", f"Each unit came under observation at the age in {starts[0]}, which left-truncates its row.")
        windows["left_truncation"] = starts[0]
    values = read_ages(table, [bare, *windows.values()], [count] if count else [])
    ages = filled(time, values[bare])
    time.refuse(np.isinf(ages), "is not an age. Give the age at which the unit was last seen.")
    names = repeated_names(table)
    fates = read_fates(table, status, repairs=names is not None) if status else np.full(ages.size, fate, np.int8)
    if marks is not None:
        fates = _with_marks(table, time, marks, fates if status else None)
    found_failed = fates == Fate.LEFT
    time.refuse(found_failed & (ages == 0), "is an age of 0, by which no unit can have been found failed. Correct it.")
    lower = np.where(found_failed, 0.0, ages) if found_failed.any() else ages
    sources = {"lower": time, "upper": time, **windows, **({"counts": count} if count else {})}
    is_plain = not windows and not found_failed.any()
    return list_data(table, lower, np.where(fates == Fate.RIGHT, np.inf, ages), sources, values, names, plain=is_plain)


def _time_column(table: Table) -> Column:
    # In R's `start, stop` and `entry, exit`, any other column of time is a covariate or the difference of the two.
    for end in table.candidates("upper") if table.candidates("lower", "left_truncation") else ():
        if re.search(r"\b(?:stop|exit)\b", phrase(end.header)) and not table.given("time"):
            table.use("time", end)
            table.note("ages", f"The time is in {end}.")
            return end
    time = table.required("time", "upper")
    words = phrase(time.header)
    if re.search(r"\b(?:ln|log ?(?:10|e)?)\b", words) and not table.given("time"):
        cause = f"The {time} may hold logarithms. If so, give the ages themselves."
        raise table.ask(cause, "time", [time, *table.candidates("time")])
    in_years = time.sample and all(re.fullmatch(r"(?:19[5-9]|20[0-4])\d", text) for text in time.sample)
    if _NO_AGE.search(words) or (in_years and re.search(r"\b(?:years?|yr|jahr)\b", words)):
        table.warn(
            "doubtful_time",
            f"The {time} was read as each unit's age, but may hold something else. Check `time_column`.",
        )
    return time


def _fate_of_all(table: Table, time: Column) -> Fate:
    """What became of the units of a table with no status."""
    said = fates_of_ages(time.header)
    others = [one for one in table.left_out if one.role in (None, "mode") and table.could_hold("status", one)]
    others = [one for one in others if not (names_units(one.header) or table.candidates("returns"))]
    summaries = [one for one in table.left_out if one.role in _SUMMARIES or _CURVE.search(phrase(one.header))]
    if table.given("status"):
        if Fate.RIGHT in said:
            table.warn(
                "survivors_as_failed",
                f"Every unit counts as failed, as `status_column` says, but {time} speaks of survivors.",
            )
    elif summaries and said != {Fate.EXACT}:
        raise FileError(
            f"The {summaries[0]} describes a population, and no column says which units failed. Give each row a "
            'status, or make this a life table, with new "Failures" beside "At risk" or "Withdrawn".'
        )
    elif said == {Fate.RIGHT} and not others:
        table.warn(
            "no_failures",
            f"Every unit counts as still working, as {time} says. If all failed, set `status_column` to none.",
        )
        return Fate.RIGHT
    elif Fate.RIGHT in said:
        cause = f"The {time} speaks of units that did not fail, and no header says which they are."
        if others:
            raise table.ask(cause, "status", others)
        raise FileError(
            f"{cause} Add a column of F and S, or write + after each survivor's age. Only if every unit failed, set "
            "`status_column` to none."
        )
    elif said != {Fate.EXACT} or others or table.candidates("survivors", "at_risk"):
        raise table.ask("No header says which units failed.", "status", others, none="to count every unit as failed")
    table.note("ages", "There is no status column, so every unit counts as failed.")
    return Fate.EXACT


def _with_marks(table: Table, time: Column, marks: Fates, fates: Fates | None) -> Fates:
    table.note("ages", f"In {time}, + or > marks a unit that was still working, and < one that was found failed.")
    if fates is None:
        return marks
    marked = marks != Fate.EXACT
    time.refuse(marked & ((marks == Fate.RIGHT) != (fates == Fate.RIGHT)), "disagrees with its status. Correct one.")
    return np.where(marked, marks, fates)
