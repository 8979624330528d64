"""Columns of ages: their unit of time, and bins that touch."""

from collections.abc import Sequence

import numpy as np

from fieldlife.arrays import Floats
from fieldlife.reading.applying.numbers import read_numbers
from fieldlife.reading.errors import FileError, listed, quoted
from fieldlife.reading.roles import Mapped
from fieldlife.reading.table import Column
from fieldlife.reading.time_units import TimeUnit, unit_in, unit_named


def read_ages(mapped: Mapped, times: Sequence[Column], counts: Sequence[Column] = ()) -> dict[Column, Floats]:
    """As `read_numbers`, with all the ages in the smallest unit that the table names."""
    values = read_numbers(mapped, times, counts)
    named = {column: unit for column in times if (unit := unit_in(mapped.units_in_cells.get(column, column.unit_text)))}
    if labels := mapped.optional("time_unit"):
        texts, codes = labels.coded
        found = [unit_named(text) for text in texts]
        if len(texts) > 1 or found[0]:
            labels.refuse(np.array([unit is None for unit in found])[codes], "is not a known unit of time. Correct it.")
            units = [unit for unit in found if unit]
            own = [column for column in times if column not in named or column is times[0]]
            named = {column: unit for column, unit in named.items() if column not in own}
            smallest = _smallest(mapped, [*units, *named.values()], f"The ages, by {labels},")
            for column in own:
                values[column] *= np.array([unit.size / smallest.size for unit in units])[codes]
            return _converted(values, named, smallest)
    if not named:
        return values
    return _converted(values, named, _smallest(mapped, list(named.values()), f"The ages in {listed(named)}"))


def _smallest(mapped: Mapped, units: list[TimeUnit], subject: str) -> TimeUnit:
    names = listed(dict.fromkeys(unit.name for unit in units))
    if len({unit.measure for unit in units}) > 1:
        raise FileError(f"{subject} are in {names}, which have no fixed ratio. Give them all in one unit.")
    smallest = min(units, key=lambda unit: unit.size)
    if len(set(units)) > 1:
        mapped.note("ages", f"{subject} are in {names}, and were converted to {smallest.name}.")
    mapped.time_unit = smallest.name
    return smallest


def _converted(values: dict[Column, Floats], units: dict[Column, TimeUnit], to: TimeUnit) -> dict[Column, Floats]:
    for column, unit in units.items():
        values[column] *= unit.size / to.size
    return values


def close_bins(mapped: Mapped, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """Bins of whole units of time, such as 1-30 and 31-60, have no gap between them: (0, 30] and (30, 60]."""
    closed = np.isfinite(upper)
    if (lower != np.floor(lower)).any():
        return lower, upper
    starts, ends = np.unique(lower[closed]), np.unique(upper[closed])
    if starts.size != ends.size or (starts < ends).sum() < 2 or (ends % 1).any():
        return lower, upper
    gaps = starts[1:] - ends[:-1]
    if (
        (gaps < 1).any()
        or (gaps == 1).mean() < 0.5
        or (ends[np.searchsorted(starts, lower[closed])] != upper[closed]).any()
    ):
        return lower, upper
    # Bins such as 0-29 and 30-59 count completed units of time, so each runs up to the start of the next.
    if not (starts % 5).any() or (starts[0] == 0 and ends[0] == ends[1] - starts[1]):
        bounds = np.where(~closed & np.isin(lower, ends), lower + 1, lower), upper + 1
        example = f"after {starts[1]:g} and by {ends[1] + 1:g}"
    else:
        is_start = closed | np.isin(lower, starts) | np.isin(lower, ends + 1)
        bounds = np.where(is_start, np.maximum(lower - 1, 0), lower), upper
        example = f"after {starts[1] - 1:g} and by {ends[1]:g}"
    sentence = f"The bins were taken to touch: {quoted(f'{starts[1]:g} to {ends[1]:g}')} means {example}."
    if gaps.size > 1 and (gaps == 1).all():
        mapped.note("ages", sentence)
    else:
        mapped.warn(
            "bins_joined", f"{sentence} If the gaps are real, write one bound with a decimal, such as {ends[0]:g}.001."
        )
    return bounds
