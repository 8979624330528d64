"""The tables that give ages: a list of units or of intervals, two lists, and counts of failures by age."""

import re
from dataclasses import replace

import numpy as np

from fieldlife.arrays import Flags, Floats
from fieldlife.reading import mapping as mappings
from fieldlife.reading.applying.ages import close_bins, read_ages
from fieldlife.reading.applying.lives import Lives, list_dataset, read_fates
from fieldlife.reading.applying.numbers import filled
from fieldlife.reading.applying.repairs import first_events
from fieldlife.reading.bins import marks_of, split_bins, without_marks
from fieldlife.reading.datasets import Dataset
from fieldlife.reading.errors import named_rows, no_effect
from fieldlife.reading.fates import Fate, Fates
from fieldlife.reading.limits import ImportLimits
from fieldlife.reading.roles import Mapped
from fieldlife.reading.table import Column
from fieldlife.reading.vocabulary import says
from fieldlife.reading.words import phrase

_SIDES = {
    "left_truncation": r"(?:l|left|lower)(?: ?trunc\w*)?",
    "right_truncation": r"(?:r|right|upper)(?: ?trunc\w*)?",
}
_NO_AGE = (
    "is no age. Give the age at which the unit failed or was last seen working, even as an estimate. Without the "
    "units that still work, life would look far too short."
)


def read(mapped: Mapped, _: ImportLimits) -> Dataset:
    if mapped.column("failure_time"):
        return _two_lists(mapped)
    if mapped.column("failures"):
        return _inspected_once(mapped) if mapped.column("inspected") else _life_table(mapped)
    return _units(mapped) if mapped.mapping.layout == "lives" else _intervals(mapped)


def _units(mapped: Mapped) -> Dataset:
    """A time and a status in each row."""
    time, status = mapped.required("time"), mapped.optional("status")
    count, windows, marks = mapped.optional("count"), _windows(mapped), marks_of(time)
    bare = time if marks is None else without_marks(time)
    values = read_ages(mapped, [bare, *windows.values()], [count] if count else [])
    ages = values[bare]
    time.refuse(~np.isfinite(ages), _NO_AGE)
    if status:
        fates = read_fates(mapped, status)
    elif (fate := mapped.mapping.codes.get("")) in (Fate.EXACT, Fate.RIGHT):
        fates = np.full(ages.size, fate, np.int8)
    else:
        mappings.refuse("It has no status column, and no code for the empty value.")
    is_unmarked = status.blank if status else np.ones(ages.size, bool)
    if marks is not None:
        mapped.note("ages", f"In {time}, + or > marks a unit that was still working, and < one that was found failed.")
        is_marked = marks != Fate.EXACT
        disagree = is_marked & ~is_unmarked & ((marks == Fate.RIGHT) != (fates == Fate.RIGHT))
        time.refuse(disagree, "disagrees with its status. Correct one.")
        fates, is_unmarked = np.where(is_marked, marks, fates), is_unmarked & ~is_marked
    fates = _with_run_outs(mapped, time, ages, fates, is_unmarked)
    found_failed, failed = fates == Fate.LEFT, fates != Fate.RIGHT
    lives = Lives(
        np.arange(ages.size),
        np.where(found_failed, 0.0, ages) if found_failed.any() else ages,
        np.where(failed, ages, np.inf),
        filled(count, values[count]) if count else None,
        **{name: values[column] for name, column in windows.items()},
    )
    if not status and failed.all():
        mapped.note("status_codes", "There is no status column, so every unit counts as failed.")
    return _finished(mapped, lives, time, time, is_plain=not windows and not found_failed.any())


def _with_run_outs(mapped: Mapped, time: Column, ages: Floats, fates: Fates, is_unmarked: Flags) -> Fates:
    """A fatigue test stops at a round age, and its table often leaves the run-outs unmarked."""
    limit, is_open = mapped.option("run_out"), is_unmarked & (fates == Fate.EXACT)
    if limit is None and is_open.all() and ages.min() < (oldest := ages.max()):
        is_round, ties = np.isclose(float(f"{oldest:.0e}"), oldest, 1e-12, 0), np.count_nonzero(ages == oldest)
        if (ties > 1 and ties >= np.unique(ages, return_counts=True)[1].max()) or (is_round and oldest >= 1e6):
            rows = named_rows(time.rows[ages == oldest])
            message = f"The longest age, {oldest:,.15g} ({rows}), may be where the test stopped. It was read as failed."
            mapped.warn("possible_run_outs", message, "run_out", (f"{oldest:.15g}", "none"))
    if limit in (None, "none"):
        return fates
    ran_out = is_open & (ages >= limit)
    if ran_out.any():
        mapped.note("status_codes", f"Still working at {limit:,.15g} or later: {named_rows(time.rows[ran_out])}.")
    elif (fates[ages >= limit] != Fate.RIGHT).any():
        raise no_effect("run_out", "The units of that age have a status of their own, which says that they failed.")
    elif is_open.any():
        mapped.warn("no_run_outs", f"No unit reached {limit:,.15g}, so none counts as a run-out.", "run_out")
    return np.where(ran_out, np.int8(Fate.RIGHT), fates)


def _finished(mapped: Mapped, lives: Lives, lower: Column, upper: Column, *, is_plain: bool) -> Dataset:
    """For the tables in which a row may be one of a unit's several events."""
    failed = np.isfinite(lives.upper)
    ages, spells = np.where(failed, lives.upper, lives.lower), lives.left_truncation is not None
    keep = first_events(mapped, lives.source, ages, failed, lives.counts, time=upper, spells=spells)
    del ages
    texts = [*mapped.table.titles, *(column.header for column in mapped.table.columns[:50])]
    is_of_claims = any(says(text, "field_claims") for text in texts) or "at failure" in phrase(upper.header)
    if failed.all() and is_of_claims and lives.right_truncation is None:
        message = (
            "Every unit in the table failed, as in a list of claims. If other units are still working, life is far "
            "longer than these data say. Add those units, with their ages."
        )
        mapped.warn("failures_only", message)
    return list_dataset(mapped, lives if keep is None else lives.where(keep), lower, upper, is_plain=is_plain)


def _windows(mapped: Mapped) -> dict[str, Column]:
    """The columns that say within which ages a unit could enter the data."""
    if (ages := mapped.optional("truncation")) is None:
        return {role: column for role in _SIDES if (column := mapped.optional(role))}
    sides = mapped.required("truncation_side")
    words, codes = [phrase(text) for text in sides.coded[0]], sides.coded[1]
    rows = {role: np.array([bool(re.fullmatch(side, one)) for one in words])[codes] for role, side in _SIDES.items()}
    is_none = np.array([one in ("none", "no", "untruncated") for one in words])[codes]
    has_side = rows["left_truncation"] | rows["right_truncation"]
    sides.refuse(~(has_side | is_none | ages.blank | (ages.texts == "0")), "is not Left, Right or None. Correct it.")
    ages.refuse(has_side & ages.blank, "leaves a truncation with no age. Give one.")
    return {
        role: replace(ages, texts=np.where(flags, ages.texts, ""), numeric=ages.numeric & flags)
        for role, flags in rows.items()
        if flags.any()
    }


def _ends(mapped: Mapped) -> tuple[Column, Column]:
    bins = mapped.optional("bins")
    return split_bins(bins) if bins else (mapped.required("lower"), mapped.required("upper"))


def _intervals(mapped: Mapped) -> Dataset:
    """Start, end and frequency, as Minitab and JMP write them; or the columns of an `intervals` dataset."""
    start, end = _ends(mapped)
    status, count, windows = mapped.optional("status"), mapped.optional("count"), _windows(mapped)
    values = read_ages(mapped, [start, end, *windows.values()], [count] if count else [])
    lower, upper = values[start], values[end]
    start.refuse(np.isnan(lower) & ~np.isfinite(upper), "leaves the row with neither a start nor an end. Give one.")
    end.refuse(upper < lower, "is before the start of its interval. Correct one of them.")
    if status:
        lower, upper = _by_status(mapped, status, lower, upper)
    lower[np.isnan(lower)] = 0
    if count or mapped.column("bins"):
        lower, upper = close_bins(mapped, lower, upper)
    mapped.note(
        "ages", "Units failed after the start and by the end. No start means 0, and no end means still working."
    )
    if np.isfinite(upper).all():
        mapped.note("ages", "Every unit in the table failed. If others did not, give them a row with only a start.")
    truncations = {name: values[column] for name, column in windows.items()}
    lives = Lives(np.arange(lower.size), lower, upper, filled(count, values[count]) if count else None, **truncations)
    return _finished(mapped, lives, start, end, is_plain=False)


def _by_status(mapped: Mapped, status: Column, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """A row that needs only one age may have it in either column, or in both."""
    fates, has_end = read_fates(mapped, status, has_bounds=True), np.isfinite(upper)
    age = np.where(has_end, upper, lower)
    working, found_failed = fates == Fate.RIGHT, fates == Fate.LEFT
    if (working & has_end).any():
        mapped.note("ages", "A survivor with an end was last seen working at that age.")
    status.refuse(
        found_failed & (lower > 0) & (lower < age), "has a start and an end. Call it an interval, or drop one."
    )
    status.refuse((fates == Fate.INTERVAL) & ~(np.nan_to_num(lower) < upper), "needs an end after its start. Give one.")
    # Only where the statuses name the kinds of censoring does a failure with no end mean an exact one.
    is_exact = (fates == Fate.EXACT) & (fates > Fate.RIGHT).any()
    status.refuse(~(working | found_failed | is_exact | has_end), "disagrees with the row's empty end. Give the end.")
    lower = np.where(working | (is_exact & np.isnan(lower)), age, np.where(found_failed, 0.0, lower))
    return lower, np.where(working, np.inf, age)


def _paired(failures: Lives, survivors: Lives) -> Lives:
    """From a table each of whose rows may hold both. Groups with no age, or no units, are left out."""
    pairs = zip(failures, survivors, strict=True)
    both = Lives._make(None if a is None or b is None else np.concatenate((a, b)) for a, b in pairs)
    return both.where(~np.isnan(both.lower) & (True if both.counts is None else both.counts > 0))


def _two_lists(mapped: Mapped) -> Dataset:
    failures, survivors = mapped.required("failure_time"), mapped.required("survivor_time")
    count = mapped.optional("count")
    values = read_ages(mapped, [failures, survivors], [count] if count else [])
    for column in (failures, survivors):
        column.refuse(np.isinf(values[column]), _NO_AGE)
    rows, counts = np.arange(failures.rows.size), filled(count, values[count]) if count else None
    lives = _paired(
        Lives(rows, values[failures], values[failures], counts),
        Lives(rows, values[survivors], np.full(rows.size, np.inf), counts),
    )
    return _finished(mapped, lives, survivors, failures, is_plain=True)


def _inspected_once(mapped: Mapped) -> Dataset:
    columns = time, inspected, failures = [mapped.required(role) for role in ("time", "inspected", "failures")]
    values = read_ages(mapped, [time], [inspected, failures])
    ages, seen, failed = (filled(column, values[column]) for column in columns)
    failures.refuse(failed > seen, f"is more than the units in {inspected}. Correct one of them.")
    rows, never = np.arange(ages.size), np.full(ages.size, np.inf)
    lives = _paired(Lives(rows, np.zeros(ages.size), ages, failed), Lives(rows, ages, never, seen - failed))
    return list_dataset(mapped, lives, time, time, is_plain=False)


def _life_table(mapped: Mapped) -> Dataset:
    is_exact = mapped.mapping.layout == "lives"
    start, end = (None, mapped.required("time")) if mapped.column("time") else _ends(mapped)
    failing, risk = mapped.required("failures"), mapped.optional("at_risk")
    other = mapped.optional("withdrawn") or (mapped.optional if risk else mapped.required)("survivors")
    counted = [column for column in (failing, risk, other) if column]
    values = read_ages(mapped, [column for column in (start, end) if column], counted)
    for column in counted:
        counts = filled(column, values[column]) if column is risk else values[column]
        column.refuse(counts > 1e15, "is not a number of units.")
        if (blank := np.isnan(counts)).any():
            mapped.note("numbers", f"Empty cells in {column} were read as 0: {named_rows(column.rows[blank])}.")
            counts[blank] = 0
    failures = values[failing]
    if start:
        start.refuse(np.append(False, np.isnan(values[start][1:])), "is not a number. Give the interval's start.")
        lower, upper = close_bins(mapped, np.nan_to_num(values[start]), values[end])
    else:
        upper = filled(end, values[end])
        lower = upper if is_exact else np.append(0.0, upper[:-1])
    is_open = ~np.isfinite(upper)
    end.refuse(is_open & (failures > 0), "leaves the failures in its row with no age. Give the interval's end.")
    ages = np.where(is_open, lower, upper)
    end.refuse((ages < lower) | (np.diff(ages, prepend=0) < 0), "is out of order. Sort the rows by age.")
    leaving = _leaving(mapped, failures, other, values)
    if not is_exact:
        mapped.note("ages", f"Units failed after the {'start' if start else 'inspection before'}, and by the end.")
    rows = np.arange(ages.size)
    lives = _paired(Lives(rows, lower, upper, failures), Lives(rows, ages, np.full(ages.size, np.inf), leaving))
    return list_dataset(mapped, lives, start or end, end, is_plain=is_exact)


def _leaving(mapped: Mapped, failures: Floats, other: Column | None, values: dict[Column, Floats]) -> Floats:
    """The units that were last seen, still working, at the end of each row."""
    if (risk := mapped.column("at_risk")) is None:
        assert other is not None
        given = values[other]
        gone = given[:-1] - failures[1:] - given[1:]
        if mapped.column("withdrawn") or (gone < 0).any():
            mapped.note("ages", f"The units in {other} were last seen, still working, at the end of their row.")
            return given
        doubt = 'may count all the units still working, or only those that left. Head the column "Withdrawn" if so.'
        other.refuse(np.append(False, gone > 0), f'{doubt} Otherwise give the units "At risk" as each row starts.')
        mapped.note("ages", f"The {other} counts all the units still working at the end of each row.")
        return np.append(gone, given[-1])
    working = values[risk] - failures
    leaving: Floats = working - np.append(values[risk][1:], 0.0)
    risk.refuse(working < 0, "is less than the failures in its row. Give the units at risk as the row starts.")
    risk.refuse(np.append(False, leaving[:-1] < 0), "is more than the row before left working. Correct one of them.")
    if other and not np.array_equal(values[other], working):
        other.refuse(np.append(values[other][:-1] != leaving[:-1], False), f"does not agree with {risk}.")
    mapped.note("ages", "Units are at risk as their row starts. Those missing from the next left, working, at its end.")
    return leaving
