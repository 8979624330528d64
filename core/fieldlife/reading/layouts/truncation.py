"""The columns that say within which ages a unit could enter the data."""

import re
from dataclasses import replace

import numpy as np

from fieldlife.reading.numbers import read_numbers
from fieldlife.reading.table import Column, Table, distinct
from fieldlife.reading.words import BLANKS, phrase

_SIDES = {
    "left_truncation": "(?:l|left|lower)(?: ?trunc\\w*)?",
    "right_truncation": "(?:r|right|upper)(?: ?trunc\\w*)?",
}


def truncation_columns(table: Table, time: Column) -> dict[str, Column]:
    found = {role: column for role in _SIDES if (column := table.optional(role))}
    unclear = table.candidates("truncation")
    if not unclear or table.given("left_truncation") or table.given("right_truncation"):
        return found
    column, sides = unclear[0], table.candidates("truncation_side")
    if len(unclear) == 1 and not found:
        if sides:
            return _by_side(table, column, sides[0])
        # A unit is seen only after its left truncation, and only before its right one.
        values = read_numbers(table, [time, column])
        later, earlier = (values[column] > values[time]).any(), (values[column] < values[time]).any()
        if later != earlier:
            side = "right" if later else "left"
            table.use(f"{side}_truncation", column)
            table.note("column_role", f"The {side} truncation is in {column}, whose ages allow no other side.")
            return {f"{side}_truncation": column}
    cause = f"The {column} does not say which side is truncated. For the right, use `right_truncation_column`."
    raise table.ask(cause, "left_truncation", unclear, none="to leave it out")


def _by_side(table: Table, ages: Column, sides: Column) -> dict[str, Column]:
    """One column of ages, and one that says of each whether it truncates on the left or on the right."""
    table.used += [ages, sides]
    table.note("column_role", f"The truncation is in {ages}, on the side that {sides} gives.")
    texts, codes = distinct(sides.texts)
    words = [phrase(text) for text in texts]
    rows = {role: np.array([bool(re.fullmatch(side, one)) for one in words])[codes] for role, side in _SIDES.items()}
    is_blank = np.isin(ages.texts, [*BLANKS, "NA"])
    is_none = np.array([one in ("none", "no", "untruncated") for one in words])[codes]
    has_side = rows["left_truncation"] | rows["right_truncation"]
    sides.refuse(~(has_side | is_none | is_blank | (ages.texts == "0")), "is not Left, Right or None. Correct it.")
    ages.refuse(has_side & is_blank, "leaves a truncation with no age. Give one.")
    return {
        role: replace(ages, texts=np.where(flags, ages.texts, ""), numeric=ages.numeric & flags)
        for role, flags in rows.items()
        if flags.any()
    }
