"""What every list of ages comes to: groups of units that share a fate, and from them the dataset."""

from typing import NamedTuple

import numpy as np

from fieldlife.arrays import Flags, Floats
from fieldlife.errors import Place
from fieldlife.reading.applying.carried import covariates, modes
from fieldlife.reading.datasets import Dataset, checked, dataset
from fieldlife.reading.errors import FileError, listed, named_rows, question, quoted
from fieldlife.reading.fates import FATE_NAMES, Fate, Fates, key_of
from fieldlife.reading.grid import Integers
from fieldlife.reading.roles import Mapped
from fieldlife.reading.table import Column


class Lives(NamedTuple):
    source: Integers
    """The table's row behind each group."""
    lower: Floats
    upper: Floats
    """Not finite for survivors."""
    counts: Floats | None = None
    left_truncation: Floats | None = None
    right_truncation: Floats | None = None

    def where(self, chosen: Flags | Integers) -> "Lives":
        return Lives._make(None if values is None else values[chosen] for values in self)


def read_fates(mapped: Mapped, status: Column, *, has_bounds: bool = False) -> Fates:
    """`has_bounds` says that rows have a start and an end."""
    texts, codes = status.coded
    found = [mapped.mapping.codes.get(key_of(text)) for text in texts]
    if None in found:
        fault = status.fault(int((codes == found.index(None)).argmax()), "does not say whether the unit failed.")
        raise question(fault.detail, "failed", to="the values that mean failed")
    for fate, name in FATE_NAMES.items():
        spelled = {key_of(text): text for text, meaning in zip(texts, found, strict=True) if meaning is fate}
        if spelled:
            mapped.note("status_codes", f"Read as {name}: {listed(map(quoted, spelled.values()))}.")
    fates: Fates = np.array(found, np.int8)[codes]
    if not has_bounds:
        status.refuse(fates == Fate.INTERVAL, 'needs two ages. Give columns headed "Lower" and "Upper".')
    return fates


def list_dataset(mapped: Mapped, lives: Lives, lower: Column, upper: Column, *, is_plain: bool) -> Dataset:
    """A plain list has only exact failures and survivors. A bad age is laid at its cell in `lower` or `upper`."""
    zero_times = mapped.option("zero_times")
    if (lives.upper == 0).any():
        lives = _settle_zeros(mapped, lives)
        is_plain &= zero_times != "left_censored"
    failed = np.isfinite(lives.upper)
    failures = int(failed.sum())
    if is_plain:
        order = np.concatenate((np.flatnonzero(failed), np.flatnonzero(~failed)))
        lives, failed = lives.where(order), failed[order]
    mapped.source = lives.source
    carried = {"covariates": covariates(mapped, lives.source), "modes": modes(mapped, lives.source, failed)}
    if is_plain and not any(carried.values()):
        fields = {"failures": lives.lower[:failures].tolist(), "survivors": lives.lower[failures:].tolist()}
        if lives.counts is not None:
            fields |= {"failure_counts": lives.counts[:failures].tolist()}
            fields |= {"survivor_counts": lives.counts[failures:].tolist()}
        data = dataset("censored", **fields)
    else:
        fields = {name: _with_nulls(values) for name, values in lives._asdict().items() if name != "source"}
        data = dataset("intervals", **fields, **carried)

    def locate(place: Place) -> tuple[Column, int] | None:
        if len(place) < 2 or not isinstance(index := place[-1], int):
            return None
        name = str(place[0])
        index += failures if name.startswith("survivor") else 0
        role = "count" if name.endswith("counts") else "mode" if name == "modes" else name
        own = mapped.table.lookup(str(place[1])) if name == "covariates" else mapped.column(role)
        return own or (upper if failed[index] and name != "lower" else lower), int(lives.source[index])

    return checked(data, locate)


def _settle_zeros(mapped: Mapped, lives: Lives) -> Lives:
    """Most distributions give no chance to a failure at age 0, such as that of a unit that was dead on arrival."""
    at_zero, answer = lives.upper == 0, mapped.option("zero_times")
    rows = named_rows(mapped.table.rows[lives.source[at_zero]])
    ages = np.concatenate((lives.lower, lives.upper))
    ages = ages[np.isfinite(ages) & (ages > 0)]
    if answer is None:
        message = (
            f"There are failures at age 0 ({rows}), which a Weibull or lognormal life cannot have. They can count as "
            "failed by the smallest other age, or be left out as dead on arrival."
        )
        mapped.warn("failures_at_zero", message, "zero_times", ("left_censored", "drop"))
        return lives
    if not ages.size:
        raise FileError("Every age in the table is 0, so it says nothing of life.")
    if answer == "drop":
        mapped.note("rows_left_out", f"Left out as failed at age 0: {rows}. The data describe the units that worked.")
        return lives.where(~at_zero)
    mapped.note("ages", f"Failures at age 0 count as failed by {ages.min():g}, the smallest other age: {rows}.")
    return lives._replace(upper=np.where(at_zero, ages.min(), lives.upper))


def _with_nulls(values: Floats | None) -> list[float | None] | None:
    if values is None:
        return None
    is_given = np.isfinite(values)
    result: list[float | None] = (values if is_given.all() else np.where(is_given, values, np.array(None))).tolist()
    return result
