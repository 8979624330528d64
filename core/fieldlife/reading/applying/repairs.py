"""Repair data: several events on one unit, which are not separate lives."""

import numpy as np

from fieldlife.arrays import Flags, Floats
from fieldlife.reading.errors import choice, named_rows, quoted
from fieldlife.reading.fates import Fate, fate_of, key_of
from fieldlife.reading.grid import Integers
from fieldlife.reading.roles import Mapped, Roles
from fieldlife.reading.table import Column, distinct, repeats

_HEAD = 1000
_NO_LIVES = "Repeated events on one unit are repair data, which a life distribution does not describe."
_EFFECTS = {
    "first_failure": "to keep each unit's first failure, or its last age if it never failed",
    "separate_units": "if every row is a different unit",
}


def repeated_names(roles: Roles) -> Column | None:
    """The column that names units, by its header or by the user's word, if some name in it repeats."""
    if "id" in roles.columns:
        return next((column for column in roles.columns["id"] if column.repeats), None)
    serials, equipment, specimens = (_saying(roles, topic) for topic in ("serial", "equipment", "specimen"))
    # Beside a name for each unit, a machine is only where the unit served.
    for column in serials or ([] if equipment and not all(one.repeats for one in specimens) else equipment):
        if column.repeats:
            # Units are often numbered afresh at each level of a stress.
            levels = [one for one in _saying(roles, "level") if one is not column] + roles.columns.get("covariate", [])
            if not any(not repeats(column, one) and one.repeats for one in levels):
                return column
    return None


def first_events(
    mapped: Mapped,
    source: Integers,
    ages: Floats,
    failed: Flags,
    counts: Floats | None,
    *,
    time: Column | None = None,
    spells: bool = False,
    starts: Integers | None = None,
) -> Flags | None:
    """Which of the table's rows `source` to keep; None for all. Repeated events raise a question.

    With `spells`, each row has its own age of entry, so a unit's rows do not overlap. `starts` are a ledger's ship
    dates, by which the parts that served in one machine are told apart.
    """
    answer, between = mapped.mapping.options.get("repeated_events"), bool(time and time.says("between"))
    if between and answer != "first_failure":
        message = f"The {time} suggests repair data. Its times are lives only if each repair made the unit as new."
        mapped.warn("times_between_failures", message)
    if mapped.each("id") or _saying(mapped, "serial", "equipment", "specimen"):
        mapped.option("repeated_events")  # Where the units have names and none repeats, either answer holds.
    names = repeated_names(mapped)
    starting = _says(mapped, source, "start", "begin")
    is_sure = names is not None and bool(mapped.column("id") or names.says("serial") or answer or starting.any())
    if not is_sure and counts is not None and (counts[~failed] > 1).any():
        return None
    # The rows that end a unit's watch. A start, a service or any other event that is no failure does not.
    worded = _says(mapped, source) & ~failed
    closing = (worded if worded.any() else ~failed & ~starting) & (ages > 0)
    if names := names or _by_cells(mapped, source, failed, closing):
        units = np.where(names.blank, names.rows.size + np.arange(names.rows.size), names.coded[1])[source]
        if starts is not None and not (mapped.column("id") or names.says("serial")):
            units = np.unique(units << 32 | starts, return_inverse=True)[1]
    elif time and _is_one_history(mapped, time, ages, failed):
        units = np.zeros(source.size, np.int64)
    else:
        return None
    order = np.lexsort((np.arange(units.size),) + (() if between else (~failed, ages)) + (units,))
    is_failure, is_last = failed[order], np.append(np.diff(units[order]) != 0, True)
    if is_last.all():
        return None
    answer = mapped.option("repeated_events")
    if (status := mapped.column("status")) and not worded.any():  # An unknown word that ends no unit closes none.
        closing &= np.isin(status.coded[1][source], status.coded[1][source[order[is_last]]])
    # Units of one group end at different ages. A unit's own history has no event after its end.
    is_group = not (is_sure or spells or is_last[closing[order]].all())
    if names and not is_group:
        mapped.columns["id"] = [names]
    if names and spells and not (is_failure & ~is_last).any():
        message = f"Some units in {names} have several rows. The estimates hold, but each row is counted as a unit."
        mapped.warn("several_spells", message)
        return None
    if is_group or answer == "separate_units":
        subject = f"Rows that share a name in {names}" if names else "The rows"
        message = f"{subject} count as different units. That is wrong for repair data."
        mapped.warn("repeated_names", message, "repeated_events" if is_group else None)
        return None
    if answer is None:
        cause = f"The {time} holds the running age of one system at each of its failures."
        if names:
            text = names.texts[source[order[is_last.argmin()]]]
            cause = f"In {names}, {quoted(text)} has several events ({named_rows(names.rows[names.texts == text])})."
        raise choice(f"{cause} {_NO_LIVES}", "repeated_events", _EFFECTS)
    before: Integers = np.cumsum(is_failure) - is_failure
    unfailed: Flags = before == np.maximum.accumulate(np.where(np.append(True, is_last[:-1]), before, 0))
    keep = np.zeros(units.size, bool)
    keep[order] = unfailed & (is_failure | is_last | spells)
    if time and (is_failure[1:] & is_failure[:-1] & ~is_last[:-1] & (np.diff(order) < 0)).any():
        message = (
            "A unit's first failure was taken to be the one at its lowest age, which is not always listed first. If "
            'the times run from one failure to the next, head the column "Time between failures".'
        )
        mapped.warn("first_failure_by_age", message)
    if time and (late := starting & (ages > 0)).any():
        rows = named_rows(mapped.table.rows[source[late]])
        message = f"Some units were watched only from a later age ({rows}). Their first failures may be missing."
        mapped.warn("late_start", message)
    rows = named_rows(mapped.table.rows[source[~keep]])
    mapped.note("rows_left_out", f"Left out, to keep each unit's first failure or last age: {rows}.")
    return keep


def _saying(roles: Roles, *topics: str) -> list[Column]:
    return [one for one in roles.left_out if one.says(*topics) and one.sample]


def _says(mapped: Mapped, source: Integers, *words: str) -> Flags:
    """The rows whose status is one of these words; with none, any of the field's words for a survivor."""
    if (status := mapped.column("status")) is None:
        return np.zeros(source.size, bool)
    keys = map(key_of, status.coded[0])
    found: Flags = np.array([key in words if words else fate_of(key) is Fate.RIGHT for key in keys])
    return found[status.coded[1][source]]


def _by_cells(mapped: Mapped, source: Integers, failed: Flags, closing: Flags) -> Column | None:
    """A column in which every name has one closing row, as each unit of repair data has."""
    if "id" in mapped.columns or not failed.any() or closing.sum() < 3:
        return None
    for column in mapped.hinted(None, "name"):
        head = column.texts[source[:_HEAD]]
        ends = head[closing[:_HEAD]].tolist()
        may_close = not column.says("level") and len(set(ends)) == len(ends) and len(set(head.tolist())) < head.size
        if may_close and (np.bincount(distinct(column.texts[source])[1], closing) == 1).all():
            return column
    return None


def _is_one_history(mapped: Mapped, time: Column, ages: Floats, failed: Flags) -> bool:
    """Whether the ages are running totals, as in a test of reliability growth, and no column names other units."""
    if ages.size < 3 or not failed[:-1].all() or (np.diff(ages) < 0).any() or "id" in mapped.columns:
        return False
    gaps = [one.figures[1:] for one in mapped.left_out[:50] if one.holds_numbers and len(set(one.sample)) > 2]
    is_sum = any(np.allclose(np.diff(time.figures), one, 0.01) for one in gaps)
    has_names = any(not one.repeats for one in _saying(mapped, "serial", "equipment", "specimen"))
    return is_sum or (time.says("cumulative", "system_age") and not has_names)
