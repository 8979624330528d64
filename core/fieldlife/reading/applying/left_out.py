"""The columns and remarks that were not read: whether they could change the answer, and what use would suit them."""

import re

from fieldlife.data.relations import ZERO_CELSIUS
from fieldlife.reading.errors import listed, quoted
from fieldlife.reading.fates import SURVIVED, Fate, fate_of, key_of
from fieldlife.reading.results import Suggestion
from fieldlife.reading.roles import Mapped
from fieldlife.reading.table import Column, distinct
from fieldlife.reading.words import BLANKS, phrase

_HEAD = 2000
_SURVIVAL = re.compile(rf"\b(?:{SURVIVED}|removed)\b")
_UNLISTED = re.compile(
    r"\b(?:[1-9]\d+|[2-9]|others?|remaining|rest) (?:\w+ ){0,3}(?:still|surviv|suspen|censor|unfailed|(?:did|had) not)"
)
# What leaving a column out may do, and the option that would read it.
_RISKS = {
    "truncation": (
        "If units could enter the data only within its ages, the estimates are biased.",
        "left_truncation_column",
    ),
    "status": ("It may tell failures from survivors.", "status_column"),
    "count": ("It may count units.", "count_column"),
    "time": ("It may hold ages too: of other units, on another scale, or at entry.", "left_truncation_column"),
    "mode": ("All failure modes were pooled. If they differ in kind, one distribution may fit none.", "mode_column"),
    "group": (
        "Rows that differ in it were pooled. If it is a stress or a group that affects life, the estimates describe "
        "none of its levels: it needs a regression or a comparison of groups.",
        "covariate_columns",
    ),
}
_MOST_GROUPS = 12
_HEAT = re.compile(r"\b(?:temp\w*|celsius|deg(?:rees?)? ?c)\b")
_OTHER_SCALE = re.compile(r"\b(?:kelvin|fahrenheit|(?:deg(?:rees?)? ?|temp\w*)?[fk])\b")
_HUMIDITY = re.compile(r"\b(?:humidity|rh)\b")
_LEADING_NUMBER = re.compile(r"[-+]?\d+(?:[.,]\d+)?")


def warn_of_left_out(mapped: Mapped, *, is_list: bool) -> None:
    """`is_list` is false for charts and ledgers, whose spare figures are totals and rates."""
    for text in (*mapped.table.titles, *mapped.table.remarks) if is_list else ():
        if _UNLISTED.search(phrase(text)):
            mapped.warn(
                "unlisted_units",
                f"The line {quoted(text)} was not read. If it tells of units with no row, add rows for them.",
            )
    found: dict[str, list[Column]] = {}
    for column in mapped.left_out:
        if column.sample and (risk := _risk(mapped, column, is_list)):
            found.setdefault(risk, []).append(column)
    for risk, columns in found.items():
        subject = "Left out" if len(columns) == 1 else "Each of these was left out"
        effect, option = _RISKS[risk]
        mapped.warn("column_left_out", f"{subject}: {listed(columns, most=50)}. {effect}", option)


def suggestion(mapped: Mapped, column: Column) -> Suggestion | None:
    """The usual relation for a stress (Meeker and Escobar, 1998, chapter 18), or `factor` for a few labels."""
    if not (column.header and column.sample and _risk(mapped, column, is_list=True) == "group") or column.dated:
        return None
    texts = distinct(column.texts[:2000])[0]
    values = [float(match[0].replace(",", ".")) for text in texts if (match := _LEADING_NUMBER.match(text))]
    if column.says("stress") and len(values) == len(texts):
        words = phrase(column.header)
        if _HEAT.search(words) or "\N{DEGREE SIGN}" in column.header or re.search("kelvin|fahrenheit", words):
            # An Arrhenius term takes degrees Celsius.
            is_other = _OTHER_SCALE.search(words) or min(values) >= ZERO_CELSIUS or texts[0][-1] in "FK"
            return None if is_other else "arrhenius"
        return "log" if min(values) > 0 and not _HUMIDITY.search(words) else "linear"
    names_groups = not column.holds_numbers or column.hint == "name" or column.says("condition")
    return "factor" if names_groups and len(texts) <= _MOST_GROUPS else None


def _risk(mapped: Mapped, column: Column, is_list: bool) -> str | None:
    hint = column.hint or ""
    cells = column.texts[:_HEAD].tolist()
    values = set(cells)
    keys = {key_of(text) for text in list(values)[:200]}
    varies = len(values) > 1 or bool((column.texts != cells[0]).any())
    if is_list:
        if "truncation" in hint or hint == "lower":
            return "truncation" if keys - {"0", *BLANKS} else None
        has_status = any(map(mapped.column, ("status", "survivors", "withdrawn", "at_risk")))
        if not has_status and (hint == "status" or any(map(_SURVIVAL.search, keys))):
            return "status"
        if column.numbers_the_rows and not column.says("stress"):
            return None
        if hint in ("count", "maybe_count", "returns", "survivors"):
            return None if column.holds_only(0, 1) or column.says("cost") else "count"
        if hint in ("time", "upper") and column.holds_numbers:
            return "time"
    if hint == "mode":
        modes = [key for key in keys if key not in BLANKS and fate_of(key) is not Fate.RIGHT]
        return "mode" if len(modes) > 1 else None
    if not varies or hint in ("derived", "at_risk") or column.says("remark", "cost"):
        return None
    if column.says("stress"):
        return "group"
    if column.holds_numbers and hint != "name":
        return "group" if is_list else None
    # Names that all differ only tell the units apart.
    written = [cell for cell in cells if cell]
    return "group" if len(set(written)) < len(written) and (is_list or not column.dated) else None
