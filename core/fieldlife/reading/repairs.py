"""Repair data: several events on one unit, which are not separate lives."""

import re

import numpy as np

from fieldlife.arrays import Flags, Floats
from fieldlife.reading.choices import choice
from fieldlife.reading.errors import quoted
from fieldlife.reading.grid import Integers
from fieldlife.reading.headers import names_stress
from fieldlife.reading.table import Column, Table, distinct, named_rows
from fieldlife.reading.words import BLANKS, folded, phrase

_NUMBERED = r"(?: (?:id|no|nr|num|number|#|name|tag))?"
_SERIAL = re.compile(rf"(?:\w+ )?(?:serial|sn|s n|vin|seriennummer){_NUMBERED}")
# These may name one unit, or a type of unit. The rows show which.
_EQUIPMENT = re.compile(
    r"id|(?:unit|system|sys|asset|equipment|machine|engine|vehicle|truck|car|bus|aircraft|plane|tail|locomotive|pump|"
    rf"compressor|turbine|generator|motor|device|server|subject|patient){_NUMBERED}"
)
_SPECIMEN = re.compile(rf"(?:unit|sample|specimen){_NUMBERED}")
_HEAD = 1000


def names_units(header: str) -> bool:
    return any(pattern.fullmatch(phrase(header)) for pattern in (_SERIAL, _EQUIPMENT))


def repeated_names(table: Table) -> Column | None:
    """The column that names units, by its header or by the user's word, if some name in it repeats."""
    if table.given("id"):
        column = table.optional("id")
        return column if column and _repeats(column) else None
    serials, equipment, specimens = (
        [one for one in table.left_out if pattern.fullmatch(phrase(one.header)) and one.sample]
        for pattern in (_SERIAL, _EQUIPMENT, _SPECIMEN)
    )
    # Beside a name for each unit, a machine is only where the unit served.
    for column in serials or ([] if equipment and not all(map(_repeats, specimens)) else equipment):
        if _repeats(column):
            # Units are often numbered afresh at each level of a stress.
            levels = [one for one in table.left_out if one is not column and _is_level(one)]
            levels += table.covariates.values()
            if not any(not _repeats(column, one) and _repeats(one) for one in levels):
                return column
    return None


def rows_to_keep(
    table: Table,
    names: Column | None,
    time: Column,
    ages: Floats,
    failed: Flags,
    counts: Floats | None,
    *,
    spells: bool,
) -> Flags | None:
    """None if every row stays. With `spells`, each row has its own age of entry, so a unit's rows do not overlap."""
    between = bool(re.search(r"\b(?:between|m?tbf|inter ?(?:arrival|failure)|since last)\b", phrase(time.header)))
    if between and table.options.repeated_events != "first_failure":
        table.warn(
            "times_between_failures",
            f"The {time} suggests repair data. Its times are separate lives only if each repair made the unit as "
            "good as new.",
        )
    is_sure = names is not None and bool(table.given("id") or _SERIAL.fullmatch(phrase(names.header)))
    if not is_sure and counts is not None and (counts[~failed] > 1).any():
        return None
    names = names or _by_cells(table, failed)
    if names is None:
        return None
    texts, units = distinct(names.texts)
    unnamed = np.array([folded(text) in BLANKS for text in texts])[units]
    units = np.where(unnamed, len(texts) + np.arange(units.size), units)
    order = np.lexsort((np.arange(units.size),) + (() if between else (~failed, ages)) + (units,))
    units, is_failure = units[order], failed[order]
    is_last = np.append(units[1:] != units[:-1], True)
    if is_last.all():
        return None
    if spells and not (is_failure & ~is_last).any():
        table.warn(
            "several_spells",
            f"Some units in {names} have several rows. The estimates hold, but each row is counted as a unit.",
        )
        table.use("id", names)
        return None
    if not (is_sure or spells or is_last[~is_failure].all()):
        return None
    table.use("id", names)
    if table.options.repeated_events is None:
        row = order[is_last.argmin()]
        rows = named_rows(names.rows[names.texts == names.texts[row]].tolist())
        cause = (
            f"In {names}, {quoted(names.texts[row])} has several events ({rows}). Repeated events on one unit are "
            "repair data, which a life distribution does not describe."
        )
        effects = {
            "first_failure": "to keep each unit's first failure, or its last age if it never failed",
            "separate_units": "if the name is that of a group, and every row is a different unit",
        }
        raise choice(cause, "repeated_events", effects)
    if table.options.repeated_events == "separate_units":
        table.warn(
            "repeated_names",
            f"Rows that share a name in {names} count as different units. That is wrong for repair data.",
        )
        return None
    before: Integers = np.cumsum(is_failure) - is_failure
    is_first = np.append(True, is_last[:-1])
    unfailed: Flags = before == np.maximum.accumulate(np.where(is_first, before, 0))
    keep = np.zeros(units.size, bool)
    keep[order] = unfailed & (is_failure | is_last | spells)
    if (is_failure[1:] & is_failure[:-1] & ~is_last[:-1] & (np.diff(order) < 0)).any():
        table.warn(
            "first_failure_by_age",
            "A unit's first failure was taken to be the one at its lowest age, which is not always listed first. If "
            'the times run from one failure to the next, head the column "Time between failures".',
        )
    table.note(
        "rows_left_out",
        f"Left out, to keep each unit's first failure or last age: {named_rows(names.rows[~keep].tolist())}.",
    )
    return keep


def _is_level(column: Column) -> bool:
    return names_stress(column.header) or bool(re.search(r"\b(?:lot|batch|group|model)\b", phrase(column.header)))


def _repeats(*columns: Column) -> bool:
    """Whether two rows agree in all the columns. Hashes take a fraction of the memory of a set of the texts."""
    rows = zip(*(column.texts for column in columns), strict=True) if columns[1:] else columns[0].texts
    hashes = np.fromiter(map(hash, rows), np.int64, columns[0].texts.size)
    written = columns[0].texts != ""
    hashes = hashes if written.all() else hashes[written]
    hashes.sort()
    return bool((hashes[1:] == hashes[:-1]).any())


def _by_cells(table: Table, failed: Flags) -> Column | None:
    """A column in which every name has one closing row, as each unit of repair data has."""
    if table.given("id") or not failed.any() or (~failed).sum() < 3:
        return None
    for column in table.left_out:
        if column.role in (None, "name") and not _is_level(column):
            head = column.texts[:_HEAD]
            closing = head[~failed[:_HEAD]].tolist()
            if len(set(closing)) == len(closing) and len(set(head.tolist())) < head.size:
                _, codes = distinct(column.texts)
                if (np.bincount(codes, ~failed) == 1).all():
                    return column
    return None
