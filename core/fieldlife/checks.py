"""Checks on arguments. Each names the first value at fault and says what to do."""

import math
from collections.abc import Callable, Collection, Sequence
from typing import Any

import numpy as np

from fieldlife.arrays import Flags, Floats
from fieldlife.errors import InputError, Place

Column = Sequence[float | None] | np.ndarray[Any, Any]
# The name of a column, or a function from a position to its place.
Locator = str | Callable[[int], Place]

# Within these ranges no square, sum or ratio that the formulas need can overflow or lose a whole unit.
SMALLEST = 1e-100
LARGEST = 1e100
MOST_UNITS = 1e15


def refuse(faulty: Flags, where: Locator, detail: str) -> None:
    """Raise for the first flagged position, if there is one."""
    if total := np.count_nonzero(faulty):
        first = int(faulty.argmax())
        others = f" The same fault is in {total - 1:,} more." if total > 1 else ""
        raise InputError((where, first) if isinstance(where, str) else where(first), detail + others)


def column(values: Column, where: Locator, size: int | None = None) -> Floats:
    """A private one-dimensional copy of `values`, with `size` entries if that is given."""
    place = (where,) if isinstance(where, str) else where(0)[:1]
    try:
        array = np.array(values, dtype=float)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(place, "Give a list of numbers.") from error
    if array.ndim != 1:
        raise InputError(place, "Give a flat list of numbers.")
    if size is not None and array.size != size:
        raise InputError(place, f"Give one value for each row: {size:,} are needed, not {array.size:,}.")
    return array


def times(values: Column, where: Locator, size: int | None = None, *, blank: float | None = None) -> Floats:
    """A column of times. If `blank` is given, it is allowed too, and None stands for it."""
    array = column(values, where, size)
    if not array.size or (array.min() >= SMALLEST and array.max() <= LARGEST):
        return array
    usable = ((array >= SMALLEST) & (array <= LARGEST)) | (array == 0)
    if blank is not None:
        if np.isnan(array).any():
            array[[value is None for value in values]] = blank
        usable |= array == blank
    if not usable.all():
        refuse(array < 0, where, "A time cannot be negative. Give the age of the unit, counted from 0.")
        refuse(~usable, where, f"Give a finite time: 0, or from {SMALLEST:g} to {LARGEST:g}.")
    return array


def counts(values: Column | None, where: Locator, size: int | None, *, default: float = 1.0) -> Floats:
    """A column of whole numbers of units; `default` in every row if it is left out."""
    if values is None:
        return np.full(size or 0, default)
    array = column(values, where, size)
    whole = (array >= 0) & (array <= MOST_UNITS) & (array == np.floor(array))
    refuse(~whole, where, f"Give a whole number of units, from 0 to {MOST_UNITS:g}.")
    return array


def inspection_times(values: Column) -> Floats:
    array = times(values, "inspections")
    if not array.size:
        raise InputError(("inspections",), "Give at least one inspection time.")
    if array[0] == 0:
        raise InputError(("inspections", 0), "The first inspection must come after time 0.")
    refuse(
        array[1:] <= array[:-1],
        lambda index: ("inspections", index + 1),
        "Each inspection must be later than the one before. Sort them, and merge equal times.",
    )
    return array


def count(value: float, *place: str | int, least: int = 0, most: float = MOST_UNITS) -> int:
    if not (least <= value <= most and value == math.floor(value)):
        raise InputError(place, f"Give a whole number from {least:,} to {most:,.0f}.")
    return int(value)


def positive(value: float, *place: str | int) -> float:
    if not SMALLEST <= value <= LARGEST:
        raise InputError(place, f"Give a positive, finite number (from {SMALLEST:g} to {LARGEST:g}).")
    return float(value)


def probability(value: float, *place: str | int) -> float:
    if not SMALLEST <= value < 1:
        raise InputError(place, "Give a fraction above 0 and below 1, such as 0.9 for 90%.")
    return float(value)


def choice(value: str, allowed: Collection[str], *place: str | int) -> None:
    if value not in allowed:
        raise InputError(place, f"Use one of: {', '.join(allowed)}.")
