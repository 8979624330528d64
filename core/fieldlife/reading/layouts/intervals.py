"""Start, end and frequency, as Minitab and JMP write them; or the columns of an `intervals` dataset."""

import numpy as np

from fieldlife.arrays import Floats
from fieldlife.reading.ages import close_bins, read_ages
from fieldlife.reading.choices import choice
from fieldlife.reading.datasets import Dataset
from fieldlife.reading.fates import Fate, fate_of, key_of
from fieldlife.reading.layouts.common import count_column, list_data, status_column
from fieldlife.reading.layouts.truncation import truncation_columns
from fieldlife.reading.repairs import repeated_names
from fieldlife.reading.status import Fates, read_fates
from fieldlife.reading.table import Column, Table
from fieldlife.reading.words import phrase


def read(table: Table) -> Dataset:
    start, end = table.required("lower"), table.required("upper", "time")
    # An empty end marks the survivors, so a column of modes is needed only where it names some too.
    modes = {fate_of(key_of(text)) for column in table.candidates("mode") for text in column.sample}
    status = status_column(table, modes=Fate.RIGHT in modes)
    count = count_column(table, "returns")
    windows = truncation_columns(table, end)
    values = read_ages(table, [start, end, *windows.values()], [count] if count else [])
    lower, upper = values[start], values[end]
    start.refuse(np.isnan(lower) & ~np.isfinite(upper), "leaves the row with neither a start nor an end. Give one.")
    end.refuse(upper < lower, "is before the start of its interval. Correct one of them.")
    names = repeated_names(table)
    if status:
        fates = read_fates(table, status, has_bounds=True, repairs=names is not None)
        _settle_start(table, start, lower, upper, fates)
        lower, upper = _by_status(table, status, lower, upper, fates)
    if spare := table.candidates("returns", "survivors"):
        raise spare[0].fault(0, f"is a second count beside {count}. Give failures and survivors rows of their own.")
    lower[np.isnan(lower)] = 0
    if count or start.letter == end.letter:
        lower, upper = close_bins(table, lower, upper)
    table.note("ages", "Units failed after the start and by the end. No start means 0, and no end means still working.")
    if np.isfinite(upper).all():
        table.note(
            "ages", "Every unit in the table failed. If others did not, add a row for them with a start and no end."
        )
    sources = {"lower": start, "upper": end, **windows, **({"counts": count} if count else {})}
    return list_data(table, lower, upper, sources, values, names, plain=False)


def _settle_start(table: Table, start: Column, lower: Floats, upper: Floats, fates: Fates) -> None:
    """A start, an end and a status may be an inspection interval, or an age of entry and an exact age."""
    words = phrase(start.header)
    if table.options.layout or table.given("lower") or words.startswith("last insp") or (fates > Fate.RIGHT).any():
        return
    spanned = (lower < upper) & np.isfinite(upper)
    if (spanned & (fates == Fate.RIGHT)).any():
        effects = {
            "lives": "if it is the age at which the unit came under observation, and failures are at the end exactly",
            "intervals": "if units failed between start and end, and survivors were last seen at the end",
        }
        raise choice(f"The {start} can be read in two ways.", "layout", effects)
    if (spanned | np.isnan(lower)).all() and (lower > 0).any() and words.startswith(("start", "begin")):
        table.warn(
            "start_may_be_entry",
            f"Each failure was taken to lie between {start} and the end. If the start is the age at which the unit "
            "came under observation, set `layout` to lives.",
        )


def _by_status(table: Table, status: Column, lower: Floats, upper: Floats, fates: Fates) -> tuple[Floats, Floats]:
    """A row that needs only one age may have it in either column, or in both."""
    has_end = np.isfinite(upper)
    age = np.where(has_end, upper, lower)
    working, found_failed = fates == Fate.RIGHT, fates == Fate.LEFT
    if (working & has_end).any():
        table.note("ages", "A survivor with an end was last seen working at that age.")
    status.refuse(
        found_failed & (lower > 0) & (lower < age), "has a start and an end. Call it an interval, or drop one."
    )
    status.refuse((fates == Fate.INTERVAL) & ~(np.nan_to_num(lower) < upper), "needs an end after its start. Give one.")
    # Only where the statuses name the kinds of censoring does a failure with no end mean an exact one.
    is_exact = (fates == Fate.EXACT) & (fates > Fate.RIGHT).any()
    status.refuse(~(working | found_failed | is_exact | has_end), "disagrees with the row's empty end. Give the end.")
    lower = np.where(working | (is_exact & np.isnan(lower)), age, np.where(found_failed, 0.0, lower))
    return lower, np.where(working, np.inf, age)
