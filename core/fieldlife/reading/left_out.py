"""Warns of the columns and remarks that were not read, but could change the answer."""

import re

from fieldlife.reading.errors import listed, quoted
from fieldlife.reading.fates import SURVIVED, Fate, fate_of, key_of
from fieldlife.reading.headers import is_remark, names_stress
from fieldlife.reading.table import Column, Table
from fieldlife.reading.words import BLANKS, phrase

_HEAD = 2000
_SURVIVAL = re.compile(rf"\b(?:{SURVIVED}|removed)\b")
_UNLISTED = re.compile(
    r"\b(?:[1-9]\d+|[2-9]|others?|remaining|rest) (?:\w+ ){0,3}(?:still|surviv|suspen|censor|unfailed|(?:did|had) not)"
)
_RISKS = {
    "truncation": "If units could enter the data only within those ages, the estimates are biased. Name the column "
    "as `left_truncation_column` or `right_truncation_column`.",
    "status": "It may tell failures from survivors. If so, name it as `status_column`.",
    "count": "It may count units. If so, name it as `count_column`.",
    "time": "It may hold ages too, of other units or on another scale. If they are the ages at which units came "
    "under observation, name it as `left_truncation_column`.",
    "mode": "All failure modes were pooled. If they differ in kind, one distribution may fit none of them. "
    "To fit each, name it as `mode_column`.",
    "group": "Rows that differ in it were pooled. If it is a stress or a group that affects life, the estimates "
    "describe none of its levels: name it in `covariate_columns`, for a regression or a comparison of groups.",
}


def warn_of_left_out(table: Table, *, is_list: bool) -> None:
    """`is_list` is false for charts and ledgers, whose spare figures are totals and rates."""
    for text in (*table.titles, *table.remarks) if is_list else ():
        if _UNLISTED.search(phrase(text)):
            table.warn(
                "unlisted_units",
                f"The line {quoted(text)} was not read. If it tells of units with no row, add rows for them.",
            )
    found: dict[str, list[Column]] = {}
    for column in table.left_out:
        if column.sample and (risk := _risk(table, column, is_list)):
            found.setdefault(risk, []).append(column)
    for risk, columns in found.items():
        subject = "Left out" if len(columns) == 1 else "Each of these was left out"
        table.warn("column_left_out", f"{subject}: {listed(columns, most=50)}. {_RISKS[risk]}")


def may_affect_life(table: Table, column: Column) -> bool:
    """Whether a column that a list left out may be a stress or a group."""
    return _risk(table, column, is_list=True) == "group"


def _risk(table: Table, column: Column, is_list: bool) -> str | None:
    role = column.role or ""
    cells = column.texts[:_HEAD].tolist()
    values = set(cells)
    keys = {key_of(text) for text in list(values)[:200]}
    varies = len(values) > 1 or bool((column.texts != cells[0]).any())
    if is_list:
        if "truncation" in role or role == "lower":
            return "truncation" if keys - {"0", *BLANKS} else None
        has_status = any(one.role in ("status", "mode", "survivors", "at_risk") for one in table.used) or table.named(
            "status"
        )
        if not has_status and (role == "status" or any(map(_SURVIVAL.search, keys))):
            return "status"
        if column.numbers_the_rows and not names_stress(column.header):
            return None
        if role in ("count", "maybe_count", "returns", "survivors"):
            return "count" if keys != {"1"} else None
        if role in ("time", "upper") and column.holds_numbers:
            return "time"
    if role == "mode":
        modes = [key for key in keys if key not in BLANKS and fate_of(key) is not Fate.RIGHT]
        return "mode" if len(modes) > 1 else None
    if not varies or role in ("derived", "at_risk") or is_remark(column.header):
        return None
    if names_stress(column.header):
        return "group"
    if column.holds_numbers and role != "name":
        return "group" if is_list else None
    # Names that all differ only tell the units apart.
    written = [cell for cell in cells if cell]
    return "group" if len(set(written)) < len(written) and (is_list or not column.dated) else None
