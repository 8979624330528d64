"""The roles in a table of shipments: a Nevada chart, its cells as rows, or a ledger."""

import numpy as np

from fieldlife.reading.applying.charts import periods_of, row_totals
from fieldlife.reading.dates import month_named
from fieldlife.reading.errors import FileError, choice
from fieldlife.reading.options import Layout
from fieldlife.reading.proposing.codes import draft_codes
from fieldlife.reading.proposing.lists import count_column
from fieldlife.reading.roles import Draft
from fieldlife.reading.table import Column
from fieldlife.reading.time_units import scale_in
from fieldlife.reading.vocabulary import hint_of, period_number
from fieldlife.reading.words import phrase

_UNKNOWN = "if they are unknown, and the fit is to describe only units that fail"


def draft_chart(draft: Draft) -> list[Column]:
    """The columns beside the periods: the shipment's name, its size and its survivors. Returns the periods."""
    table, periods = draft.table, periods_of(draft.table)
    before = table.columns[: min(map(table.columns.index, (periods[0], periods[-1])))]
    draft.optional("ship", draft.hinted("ship", "date"))
    inner = set(periods)
    figures = [one for one in draft.left_out if one not in inner and one.holds_numbers]
    totals = row_totals([*figures, *draft.columns.get("count", [])], periods)
    surviving = [one for one in figures if one.says("plain_surviving") and one.holds_whole_numbers]
    figures = [one for one in figures if one.says("shipped") or not (one in surviving + totals or one.says("returned"))]
    if (given := draft.column("count")) and given.says("plain_surviving"):
        draft.columns["survivors"] = draft.columns.pop("count")
    elif given or "count" not in draft.named:
        draft.give("survivors", *surviving[:1])
    shipped = given or ("count" not in draft.named and _quantity(draft, figures, periods)) or None
    spare = [one for one in draft.left_out if one in before and (one in figures or not one.holds_numbers)]
    if "ship" not in draft.columns:
        is_dated = period_number(periods[0].header) is None
        names = [one for one in spare if one not in figures or shipped or not _may_be_size(one, periods)]
        months = [one for one in draft.left_out if month_named(one.texts[0]) and is_dated]
        # Dated periods need dated shipments, which may show as day numbers.
        draft.give("ship", *(months + names + spare * is_dated)[:1])
    likely = [one for one in spare if one in figures and one is not draft.column("ship")]
    if likely and not draft.columns.keys() & {"count", "survivors"}:
        raise draft.ask(f"The {likely[-1]} may hold the units shipped.", "count", likely, none=_UNKNOWN)
    if "count" not in draft.named:
        _warn_of_quantity(draft, shipped, [one for one in totals if one not in surviving])
    return periods


def _may_be_size(column: Column, periods: list[Column]) -> bool:
    """Whether figures under a word for a shipment or a period could count its units, and not just name it."""
    if column.hint not in ("name", "time"):
        return True
    returns = np.sum([one.counts for one in periods], axis=0)
    is_name = column.numbers_the_rows or column.says("period", "condition") or column.hint == "time"
    is_date = column.may_hold_dates and period_number(periods[0].header) is None
    is_lot = column.says("lot", "serial") and not column.says("shipped")
    return not (is_name or is_date or is_lot) and not (column.figures < returns).any()


def _quantity(draft: Draft, figures: list[Column], periods: list[Column]) -> Column | None:
    counts = [one for one in draft.hinted("count") if one in figures or not one.holds_whole_numbers]
    for column in [] if any(one.says("shipped") for one in figures) else counts:
        if column.says("surviving"):
            cause = f"The {column} may hold the units shipped, or those still working. If those, head it Surviving."
            raise draft.ask(cause, "count", [column], none=_UNKNOWN)
    # Minitab heads the quantities "Ship". One "Shipment" may as well be a number that names it.
    shipped = [one for one in figures if one.says("shipped") and phrase(one.header) not in ("shipment", "delivery")]
    sizes = [
        one for one in shipped if scale_in(one.unit_text) > 1 or (one.hint == "name" and _may_be_size(one, periods))
    ]
    return draft.optional("count", counts, sizes)


def _warn_of_quantity(draft: Draft, shipped: Column | None, totals: list[Column]) -> None:
    doubtful = [one for one in totals if one is not shipped and not one.says("returned", "total")]
    if shipped in totals:
        message = f"The {shipped} equals the returns in its row. Has every unit come back, as was assumed?"
        draft.warn("doubtful_quantity", message, "count_column", (shipped.letter, "none"))
    elif doubtful and not (shipped or draft.column("survivors")):
        message = f"The {doubtful[0]} is the total of its row, so no column was taken for the units shipped."
        draft.warn("doubtful_quantity", message, "count_column", ("none", doubtful[0].letter))
    elif shipped and scale_in(shipped.unit_text) == 1 and not shipped.says("shipped", "plain_quantity"):
        message = f"The {shipped} was taken for the units shipped, but may count others."
        draft.warn("doubtful_quantity", message, "count_column")


def chart_layout(periods: list[Column]) -> Layout:
    """Numbered columns may be ages or calendar periods. The empty corner of the chart shows which."""
    if period_number(periods[0].header) not in (0, 1):
        return "nevada"
    blank = np.column_stack([one.blank for one in periods])
    corner = np.tril_indices(len(blank), -1, len(periods))
    texts = np.column_stack([one.texts[: len(blank)] for one in periods])[corner]
    if not texts.size or (~blank[corner] & (np.strings.strip(texts, "0.,% ") != "")).any():
        return "nevada_by_age"
    if blank[corner].all() and not blank[1:, -1].all():
        return "nevada"
    if blank[-1, -1] and not blank[1, 0]:
        return "nevada_by_age"
    effects = {
        "nevada": "if each row starts a column later",
        "nevada_by_age": "if every row starts in the first column",
    }
    raise choice("The numbered columns could be calendar periods or periods of age.", "layout", effects)


def draft_cells_by_age(draft: Draft) -> bool:
    """Whether each row is a cell of a chart by age: a shipment, its size, an age and a count of returns."""
    sizes = [one for one in draft.hinted("count") if one.says("shipped")]
    if draft.columns.keys() & {"time", "count"} or len(sizes) != 1 or draft.hinted("return", "lower", "at_risk"):
        return False
    ages = [one for one in draft.left_out if one.hint == "time" or one.says("period_of_age")]
    labels = draft.columns.get("ship") or draft.hinted("ship", "date") or draft.hinted("name")
    if len(ages) != 1 or len(labels) != 1 or not ages[0].holds_whole_numbers or not (returns := _returns(draft)):
        return False
    # With one row for each shipment, the age is more likely the shipment's than that of its returns.
    if not (labels[0].repeats and {"0", "1"} & set(ages[0].coded[0])) or set(draft.hinted("status")) - {returns}:
        return False
    for role, column in {"ship": labels[0], "count": sizes[0], "time": ages[0], "failures": returns}.items():
        draft.give(role, column)
    return True


def _returns(draft: Draft) -> Column | None:
    """The column that counts the returns of each row, apart from the units shipped."""
    numbers = [
        one for one in draft.hinted("returns", "status", "count", "maybe_count", None) if one.holds_whole_numbers
    ]
    # Under "Returned", the smallest numbers alone are the codes of a status.
    found = [
        one
        for one in numbers
        if (one.hint == "returns" or (one.says("bare_returns") and not one.holds_only(0, 1, 2)))
        and not one.says("event_number", "cost")
    ]
    if not found and any(one.says("shipped") for one in [*numbers, *draft.columns.get("count", ())]):
        found = [one for one in numbers if one.hint == "count" and not one.says("shipped")]
    if len(found) > 1:
        raise FileError(f"Both {found[0]} and {found[1]} may count the returns. Remove one.")
    return found[0] if found else None


def draft_ledger(draft: Draft) -> None:
    _start_dates(draft)
    # A claim follows a failure, but may come before or after a return. So only a failure date has a claim date.
    dated = [one for one in draft.hinted("return", "date") if one.may_hold_dates]
    claims = [one for one in dated if one.says("filed") or (one.says("claimed") and not one.says("failed"))]
    is_failure = any(one.says("failed") and one not in claims for one in draft.columns.get("return") or dated)
    draft.optional("claim", claims if is_failure else [])
    # With no returns yet, nothing in a "Returned" column shows that it is for dates.
    empty = [one for one in draft.hinted("status") if not one.sample and hint_of(one.header, dated=True) == "return"]
    has_status = set(draft.hinted("status")) - {*empty} or "status" in draft.named
    returned = [one for one in draft.hinted("return") if not (is_failure and one in claims)] + empty
    # An end date is a failure only where a status says so.
    if (
        not draft.optional("return", returned, draft.hinted("end") if has_status else [])
        and "return" not in draft.named
    ):
        cause = "No header says which column holds the return date."
        raise draft.ask(cause, "return", None, none="if nothing came back")
    returns = None if draft.columns.get("count") == [] else _returns(draft)
    draft.give("failures", returns)
    status, count = draft.optional("status"), count_column(draft)
    if (unclear := draft.hinted("returns")) and "count" not in draft.columns:
        raise draft.ask(f"The {unclear[0]} may count units.", "count", unclear, none="if each row is one unit")
    if returns and count:
        draft.give("lot", *(one for one in draft.left_out if one.says("lot")))
    if status:
        draft_codes(draft)


def _start_dates(draft: Draft) -> None:
    """The ship date and the date of entering service are the first and the last stage that are dated."""

    def stage(column: Column) -> int:
        return 2 if column.says("in_service") else int(column.says("sold"))

    dated = [one for one in draft.hinted("ship", "date") if one.may_hold_dates]
    first = draft.column("ship") or min((one for one in dated if one.hint == "ship"), key=stage, default=None)
    later = [one for one in dated if first and stage(one) > stage(first)]
    draft.required("ship", [one for one in draft.hinted("ship") if one not in later])
    draft.optional("sale", [one for one in later if stage(one) == max(map(stage, later))])
