"""Every mapping that a table allows."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fieldlife.notices import Notice
from fieldlife.reading.dates import month_named, spellings
from fieldlife.reading.errors import FileError, choice, no_effect
from fieldlife.reading.mapping import Arrangement, Mapping
from fieldlife.reading.options import ImportOptions, Layout
from fieldlife.reading.proposing import lists, shipments
from fieldlife.reading.proposing.codes import draft_codes
from fieldlife.reading.roles import Draft, option_of
from fieldlife.reading.table import Column, Table
from fieldlife.reading.vocabulary import period_columns
from fieldlife.reading.words import folded, phrase

_MOST_CHOICES, _MOST_DOUBTS = 4, 3
_CALENDAR = re.compile(r"(?:\w+ )?(?:day|week|month|quarter|year)")  # Such a column names a chart's shipments.


class Proposal(NamedTuple):
    mapping: Mapping
    notices: list[Notice]
    answers: tuple[tuple[FileError, str], ...] = ()
    """Each question on the way to this mapping, with the answer that leads to it."""


def propose(table: Table, arrangement: Arrangement, options: ImportOptions, depth: int = 0) -> list[Proposal]:
    """A doubt between a few columns or layouts gives a proposal for each. Any other is raised as a question."""
    try:
        draft = Draft(table, options, _named(options, arrangement))
        return [Proposal(draft.mapping(_draft(draft, arrangement), arrangement), draft.notices)]
    except FileError as error:
        doubt, name = error, error.parameter or ""
    is_open = (name == "layout" or name.endswith("_column")) and getattr(options, name, "") is None
    if not (is_open and 1 < len(doubt.choices) <= _MOST_CHOICES and depth < _MOST_DOUBTS) or "all" in doubt.choices:
        raise doubt
    proposals, faults = [], []
    # If the answers agree, the first is kept. A column that is left out is warned of once it matters.
    for answer in sorted(doubt.choices, key="none".__ne__):
        try:
            found = propose(table, arrangement, ImportOptions.of(options.given() | {name: answer}), depth + 1)
            proposals += [one._replace(answers=((doubt, answer), *one.answers)) for one in found]
        except FileError as error:
            faults.append(error)
    if faults:  # What stands in the way of every answer comes first, as the answers may turn out to agree.
        raise faults[0] if not proposals and len({fault.detail for fault in faults}) == 1 else doubt
    return proposals


def recall(table: Table, mapping: Mapping, options: ImportOptions, named: dict[str, str] | None = None) -> Proposal:
    """A stored mapping for this table. Options may add covariates, modes and the meaning of new status values."""
    mapping.check_headers(table)
    draft = Draft(table, options, _named(options, mapping.arrangement) if named is None else named)
    for role, names in mapping.columns.items():
        columns = [column for name in names if (column := table.lookup(name))]
        if draft.columns.setdefault(role, columns) != columns and role not in ("covariate", "mode", "id"):
            raise no_effect(option_of(role), "The mapping gives that role to another column, or to none.")
    if draft.column("status") or options.failed or options.one_means or options.status_column:
        draft_codes(draft, has_bounds="lower" in draft.columns or "bins" in draft.columns, known=mapping.codes)
    given = draft.mapping(mapping.layout)
    columns_of = mapping.columns | {role: given.columns[role] for role in draft.named}
    settled = {"columns": columns_of, "codes": mapping.codes | draft.codes, "options": mapping.options | given.options}
    return Proposal(replace(mapping, **settled), draft.notices)  # type: ignore[arg-type]


def _named(options: ImportOptions, arrangement: Arrangement) -> dict[str, str]:
    named = {name.rpartition("_")[0]: text for name, text in options.given().items() if "_column" in name and text}
    if folded(named.get("status", "")) == lists.ALL_WORKING:
        named["status"] = "none"
    if arrangement in ("block", "side_by_side"):
        named.pop("time", None)
    return named


def _draft(draft: Draft, arrangement: Arrangement) -> Layout:
    columns = draft.table.columns
    if arrangement in ("block", "side_by_side"):
        draft.give("time", columns[0])
    if arrangement == "side_by_side" and "covariate" not in draft.columns:
        draft.give("covariate", columns[-1])
    layout = "nevada_by_age" if arrangement == "turned" else draft.options.layout
    if layout in (None, "nevada_by_age") and shipments.draft_cells_by_age(draft):
        return "nevada_by_age"
    found = layout or _layout(draft)
    if found in ("lives", "intervals"):
        return lists.draft_list(draft, found)
    if found == "ledger":
        shipments.draft_ledger(draft)
        return found
    periods = shipments.draft_chart(draft)
    return layout or shipments.chart_layout(periods)


def _layout(draft: Draft) -> Layout:
    """Either kind of Nevada chart is `nevada` here."""

    def has(*hints: str) -> bool:
        return any(map(draft.column, hints)) or bool(draft.hinted(*hints))

    if draft.column("time"):
        return "lives"
    if draft.column("lower") or draft.column("upper"):
        return "intervals"
    if draft.column("return"):
        return "ledger"
    free = draft.left_out
    span = period_columns([column.header for column in free])
    surviving = [one for one in free if one.says("plain_surviving") and not one.holds_only(0, 1)]
    sized = (has("count") and not has("status", "lower")) or (surviving and not has("time", "lower"))
    if (len(span) > 1 or (span and sized)) and not _are_spare(draft, free[span.start : span.stop]):
        return "nevada"
    months = [one for one in free if one.sample and all(map(month_named, one.sample))]
    if len(months) > 1 and not has("status"):
        raise FileError(f"The {months[0]} names months with no year. Write each as Feb 2025 is.")
    ages: Layout | None = "intervals" if has("lower") and has("upper", "time") else None
    if has("time", "upper") and (has("status") or not has("ship")):
        ages = ages or "lives"
    if ages and has("ship") and has("return", "end"):
        effects: dict[str, str] = {ages: "to use the ages", "ledger": "to use the time from the ship date"}
        raise choice("The table has both ages and dates, and either could measure life.", "layout", effects)
    return ages or ("ledger" if has("ship") or (has("return", "date") and not has("status")) else "lives")


def _are_spare(draft: Draft, periods: list[Column]) -> bool:
    """Whether numbered columns, such as the sensors T1 and T2, only stand beside a list of units."""
    if any(spellings(column.header) for column in periods):
        return False
    others = [column for column in draft.table.columns if column not in periods]
    returns = np.sum([column.counts for column in periods], axis=0)
    sizes = [one.counts for one in others if one.hint == "count" or one.says("shipped")]
    if any((size >= returns).all() and size.max() > 1 and (returns % 1 == 0).all() and returns.any() for size in sizes):
        return False
    # Under "Surviving" a chart has counts, where a list of units has codes.
    counted = [one for one in others if one.holds_whole_numbers and not one.holds_only(0, 1, 2)]
    if any(one.says("shipped") for one in counted):
        return False
    hints = {one.hint for one in others if one.hint != "status" or one not in counted}
    if {"lower", "upper"} <= hints or {"ship", "return"} <= hints:
        return True
    if hints & {"time", "end"} and ("status" in hints or "status" in draft.named):
        return True
    # A chart may give each shipment's age, which is then the length of its row.
    lengths = sum(~column.blank[: returns.size] for column in periods)
    ages = [one for one in others if one.hint == "time" and not _CALENDAR.fullmatch(phrase(one.header))]
    lettered = not any(column.header.isdecimal() for column in periods)
    return lettered and any((one.counts != lengths).any() for one in ages)
