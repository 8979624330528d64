"""The columns beside a Nevada chart's periods: the shipment's name, its size, its survivors and its total."""

import re
from typing import NamedTuple

import numpy as np

from fieldlife.arrays import Floats
from fieldlife.reading.choices import choice
from fieldlife.reading.dates import month_named
from fieldlife.reading.headers import CUMULATIVE, is_value, period_number
from fieldlife.reading.table import Column, Table
from fieldlife.reading.time_units import scale_in
from fieldlife.reading.words import BLANKS, folded, phrase, without_exponent


def _words(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"\b(?:{pattern})\b")


_SHIPPED = _words(
    r"ship\w*|sold|sales|deliver\w*|install\w*|d[ie]spatch\w*|produc(?:ed|tion)|built|(?:lot|batch) size|population|"
    r"\w*liefer\w*|versand\w*|verkauf\w*"
)
_RETURNED = _words(r"return\w*|fail\w*|claim\w*|rmas?|repair\w*|defect\w*|ruck\w*|ausfall\w*|retour\w*")
_TOTAL = _words(r"totals?|sum|summe|gesamt\w*")
_SURVIVING = _words(
    r"surviv\w*|still|remain\w*|working|running|alive|suspen\w*|censored|un(?:failed|returned)|"
    r"(?:not|non|never|without)(?: yet)? (?:fail|return)\w*|verbleib\w*|intakt"
)
# With these alone, a header says no more than "quantity".
_PLAIN = _words(
    r"counts?|cnt|qty|quantit\w+|freq\w*|pcs|pieces|anzahl|menge|stuck\w*|cantidad|n|no|nr|num|number|of|in|service|"
    r"field|state|total|units?|items|parts|devices|components|samples|specimens|ea|lot|batch|"
    r"the|at|end|now|to date|today|currently|use|operating|ok|good"
)
_WHOLE = re.compile(r"(\d{1,15}|\d{1,3}(?:[.,'\s]\d{3}){1,4})(?:[.,]0{1,2})?")
_COMPARED_ROWS = 200


class Margins(NamedTuple):
    label: Column | None
    shipped: Column | None
    survivors: Column | None
    total: Column | None


def says_shipped(column: Column) -> bool:
    words = phrase(column.header)
    return bool(_SHIPPED.search(words)) and not (_SURVIVING.search(words) or _RETURNED.search(words))


def says_returned(column: Column) -> bool:
    words = phrase(column.header)
    return bool(_RETURNED.search(words)) and not _SURVIVING.search(words)


def says_surviving(column: Column) -> bool:
    """Not so of "Remaining warranty" or "Running total", whose other words turn the meaning."""
    words = phrase(column.header)
    understood = not _PLAIN.sub("", _SURVIVING.sub("", words)).strip("# ")
    return bool(_SURVIVING.search(words)) and understood and not re.search(CUMULATIVE, words)


def whole_numbers(column: Column) -> Floats:
    """The first cells, with 0 for a blank and NaN for anything else that is no count."""

    def value(text: str) -> float:
        match = _WHOLE.fullmatch(without_exponent(text))
        return float(re.sub(r"\D", "", match[1])) if match else 0.0 if folded(text) in BLANKS else np.nan

    return np.array([value(text) for text in column.texts[:_COMPARED_ROWS].tolist()])


def find_margins(table: Table, periods: list[Column], before: list[Column]) -> Margins:
    """`before` are the columns to the left of the periods."""
    given = table.optional("count") if table.given("count") else None
    table.asked.add("count")
    label = table.optional("ship", "date") if table.given("ship") or table.candidates("ship", "date") else None
    figures = [one for one in table.columns if one not in periods and one is not label and _holds_figures(one)]
    cells = np.column_stack([whole_numbers(column) for column in periods]) if figures else np.empty(0)
    # A first column that numbers the shipments can match their totals by chance.
    totals = [one for one in figures if one.role not in ("name", "time") and _is_total(whole_numbers(one), cells)]
    surviving = [one for one in figures if says_surviving(one) and one.holds_whole_numbers]
    aside = [one for one in figures if one in surviving or says_returned(one) or one in totals]
    aside = [one for one in aside if one is not given and not says_shipped(one)]
    table.used += aside  # So that no question offers them.
    quantity = given if table.given("count") else _quantity(table, figures)
    spare = [column for column in before if column not in table.used]
    if label is None and not table.given("ship"):
        names = [one for one in spare if one not in figures or one.role in ("name", "time") or quantity]
        months = [one for one in names if month_named(one.texts[0]) and period_number(periods[0].header) is None]
        label = next(iter(months + names), None)
        if label is None and spare and period_number(periods[0].header) is None:
            label = spare[0]  # Dated periods need dated shipments, which may show as day numbers.
        table.use("ship", *[label] if label else [])
    survivors = given if given in surviving else next((one for one in aside if one in surviving), None)
    if table.given("count") and given is None:
        survivors = None
    likely = [one for one in spare if one in figures and one is not label]
    if likely and not (quantity or survivors or table.given("count")):
        none = "if they are unknown, and the fit is to describe only units that fail"
        raise table.ask(f"The {likely[-1]} may hold the units shipped.", "count", likely, none=none)
    total = next((one for one in totals if one in aside and one not in surviving), None)
    table.used[:] = [one for one in table.used if one not in aside or one is survivors]
    margins = Margins(label, None if quantity is survivors else quantity, survivors, total)
    _explain(table, margins, margins.shipped in totals)
    return margins


def _holds_figures(column: Column) -> bool:
    return bool(column.sample) and all(map(is_value, column.sample)) and not column.dated


def _is_total(values: Floats, cells: Floats) -> bool:
    """Whether a column is the sum of its row, or the last of its running totals, but for a few slips."""
    busy = cells.sum(axis=1) > 0
    agree = max(np.count_nonzero(busy & (values == way(cells, axis=1))) for way in (np.sum, np.max))
    return bool(agree > 2 / 3 * np.count_nonzero(busy | (values > 0)))


def _quantity(table: Table, figures: list[Column]) -> Column | None:
    if not table.candidates("count"):
        for column in figures:
            if column not in table.used and says_shipped(column) and scale_in(column.unit_text) > 1:
                column.role = "count"
    for column in [] if any(map(says_shipped, figures)) else table.candidates("count"):
        if _SURVIVING.search(phrase(column.header)):
            cause = f"The {column} may hold the units shipped, or those still working. Call it Shipped or Surviving."
            raise choice(cause, "count_column", {"none": "to leave it out, and describe only the units that fail"})
    return table.optional("count")


def _explain(table: Table, margins: Margins, all_came_back: bool) -> None:
    shipped, total = margins.shipped, margins.total
    if margins.survivors and not shipped:
        table.note(
            "column_role",
            f"The {margins.survivors} holds the units still working. With the returns they make those shipped.",
        )
    if total:
        cause = f"The {total} is the total of its row, and was not taken for the units shipped."
        named = says_returned(total) or _TOTAL.search(phrase(total.header))
        if named or shipped or margins.survivors or table.given("count"):
            table.note("column_role", cause)
        else:
            effects = {"none": "if they are unknown", total.letter: "if every unit shipped has come back"}
            table.warn("doubtful_quantity", cause, "count_column", effects)
    if shipped is None or table.given("count"):
        return
    if all_came_back:
        cause = f"The {shipped} equals the returns in its row, and was read as if every unit had come back."
        effects = {shipped.letter: "if that is so", "none": "if the units shipped are unknown"}
        table.warn("doubtful_quantity", cause, "count_column", effects)
    elif not says_shipped(shipped) and scale_in(shipped.unit_text) == 1 and _has_other_words(shipped):
        table.warn(
            "doubtful_quantity",
            f"The {shipped} was taken for the units shipped. If it counts others, set `count_column`.",
        )


def _has_other_words(column: Column) -> bool:
    return bool(_PLAIN.sub("", phrase(column.header)).strip("# "))
