"""From two tables to the parts of a portfolio."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from fieldlife.notices import Notice, note
from fieldlife.reading import mapping as mappings
from fieldlife.reading.applying.calendars import (
    DAYS_IN,
    NO_DATE,
    iso,
    last_day,
    last_whole_period,
    period_index,
    stated_as_of,
)
from fieldlife.reading.errors import FileError, choice, listed, question
from fieldlife.reading.framing import find_table
from fieldlife.reading.grid import Grid
from fieldlife.reading.limits import ImportLimits
from fieldlife.reading.mapping import Mapping
from fieldlife.reading.options import REMEMBERED, ImportOptions, PartsOptions, Period
from fieldlife.reading.parts.columns import (
    WORDS,
    Claims,
    Sales,
    Side,
    blamed,
    draft_roles,
    own_option,
    own_text,
    read_columns,
)
from fieldlife.reading.parts.joining import Join
from fieldlife.reading.parts.matching import Sieve, match
from fieldlife.reading.proposing.proposals import recall
from fieldlife.reading.reader import content_of, read_grid
from fieldlife.reading.results import ClaimCounts, PartsReading
from fieldlife.reading.roles import Draft, Mapped
from fieldlife.reading.table import Log
from fieldlife.reading.vocabulary import SEARCHED_ROWS
from fieldlife.reading.words import phrase
from fieldlife.reading.workbooks import is_workbook, sheet_names

_SHEETS = {
    "sales": r"\b(?:sales?|sold|ship\w*|produc\w*|builds?|verk\w*|absatz|ventes|ventas)\b",
    "claims": r"\b(?:claims?|returns?|failures?|repairs?|rmas?|reklamation\w*|reclam\w*)\b",
}
_HEADER = re.compile(
    r"\b(?:part|product|model|serial|date|month|week|period|qty|quantity|units|claim|sold|failed|lot)s?\b"
)


def read_parts(sales: Any, claims: Any = None, **options: Any) -> PartsReading:
    """Join a table of sales and a table of claims. Each is a path, bytes, an open file or a DataFrame.

    One workbook may hold both. As in `read`, an `InputError` names the option that settles any doubt.
    docs/portfolio.md lists the columns and the options.
    """
    given = PartsOptions.of(options)
    return join_tables(content_of(sales), None if claims is None else content_of(claims), given, ImportLimits())


def join_tables(first: Any, second: Any, options: PartsOptions, limits: ImportLimits) -> PartsReading:
    """The sales and the claims, as bytes, text or DataFrames. `second` is None if `first` is a workbook with both."""
    shared = second is None or (isinstance(first, bytes) and isinstance(second, bytes) and first == second)
    if shared and not (isinstance(first, bytes) and is_workbook(first)):
        raise FileError("Give two tables, one of sales and one of claims; or a workbook with a sheet for each.")
    stored = {} if options.mapping is None else mappings.stored(options.mapping, list(WORDS))
    contents = {"sales": first, "claims": first if shared else second}
    drafts = {side: _draft(side, contents[side], options, stored.get(side), limits, shared) for side in WORDS}
    try:
        return _joined(drafts, stored, options, limits)
    except FileError as error:
        error.preview = drafts["sales" if (error.parameter or "").startswith("sales") else "claims"].table.preview()
        raise


def _draft(side: Side, content: Any, options: PartsOptions, stored: Any, limits: ImportLimits, shared: bool) -> Draft:
    """One table, with the columns that the user named. `shared` says that `content` holds the other table too."""
    given = {name: getattr(options, own_option(side, name), None) for name in REMEMBERED}
    named = {role: name for role in WORDS[side] if (name := getattr(options, own_option(side, f"{role}_column")))}
    with blamed(side):
        remembered = Mapping.from_json(stored).options if options.mapping else {}
        settings = own = replace(ImportOptions.of(remembered), **ImportOptions.of(given).given())
        if isinstance(content, bytes) and is_workbook(content) and not own.sheet:
            limits.check_bytes(len(content))
            names = sheet_names(content, limits)
            likely = [name for name in names if re.search(_SHEETS[side], phrase(name))]
            if shared and len(likely) != 1:
                raise question(f"The names of the sheets do not say which holds the {side}.", "sheet", names)
            settings = replace(own, sheet=likely[0] if len(likely) == 1 else None)
        grid = read_grid(content, settings, limits, log := Log())
        draft = Draft(
            find_table(grid, _header_row(grid) if own.header_row is None else own.header_row, log), own, named
        )
    draft.notices[:0] = log.notices
    return draft


def _joined(
    drafts: dict[Side, Draft], stored: dict[str, Any], options: PartsOptions, limits: ImportLimits
) -> PartsReading:
    if not stored:
        draft_roles(*drafts.values())
    tables = {}
    for side, draft in drafts.items():
        with blamed(side):
            mapping = draft.mapping(side)
            if stored:
                mapping = recall(draft.table, Mapping.from_json(stored[side]), draft.options, draft.named).mapping
            tables[side] = Mapped(draft.table, mapping, options.as_of)
    sales, claims = read_columns(*tables.values())
    source = tables["claims"]
    period = _period(sales, claims, source.option("period"))
    as_of, last = _last_period(source, claims, period)
    sieves = sales_rows, claim_rows = Sieve(tables["sales"], "row"), Sieve(source, "claim")
    latest = claims.days if claims.filed is None else np.maximum(claims.days, claims.filed)
    claim_rows.drop(
        period_index(latest, period) > last, "after_as_of", f"after the last whole {period}", misleads=False
    )
    found = match(source, sales, claims, period, sieves)
    sales_rows.drop(period_index(sales.days, period) > last, "after", f"after the last whole {period}", misleads=False)
    if (
        claims.filed is not None
        and (early := claim_rows.kept & (claims.filed != NO_DATE) & (claims.filed < claims.days)).any()
    ):
        source.warn(
            "filed_before_failure", f"Claims filed before their failure ({early.sum():,}) count as filed at once."
        )
    if not claim_rows.kept.any():
        causes = " ".join(own_text("claims", one.text) for one in source.notices if one.code == "rows_left_out")
        raise FileError(f"No claim is left to count. {causes}")
    join = Join(sales, claims, found, sieves, period, last)
    parts = join.parts(limits)
    counts = ClaimCounts(read=claim_rows.kept.size, used=join.rows.size, **{"repeat": 0, **claim_rows.counts})
    how = "serial number" if sales.serial else "period of building or sale"
    summary = f"Of {counts.read:,} claims, {counts.used:,} were matched to the sales by {how}. Parts: {len(parts):,}."
    notices = [note("claims_matched", summary)]
    for side, mapped in tables.items():
        if mapped.left_out:
            mapped.note("columns_not_used", f"Not used: {listed(mapped.left_out)}.")
        notices += [_own_notice(side, one) for one in (*drafts[side].notices, *mapped.notices)]
    both = {"format": mappings.FORMAT, **{str(side): mapped.mapping.to_json() for side, mapped in tables.items()}}
    return PartsReading(parts, counts, f"{period}s", as_of, mapping=both, notices=notices)


def _own_notice(side: Side, notice: Notice) -> Notice:
    message, marked = own_text(side, notice.message), own_text(side, notice.marked or notice.message)
    return replace(
        notice, message=message, marked=marked, field=notice.field and f"/{own_option(side, notice.field[1:])}"
    )


def _header_row(grid: Grid) -> int | None:
    """The first of the rows with the most headers of sales or claims. None leaves it to the rules for life data."""
    rows = (grid.row(index)[:100] for index in range(min(len(grid), SEARCHED_ROWS)))
    scores = [sum(bool(_HEADER.search(phrase(cell))) and not re.search(r"\d", cell) for cell in row) for row in rows]
    return scores.index(max(scores)) + 1 if max(scores, default=0) >= 2 else None


def _period(sales: Sales, claims: Claims, given: Period | None) -> Period:
    """A period must hold a whole number of whatever the dates name."""
    grains = {sales.grain, claims.grain} - {"day"}
    if "week" in grains and len(grains) > 1:
        raise FileError("Some dates name weeks, and others longer periods. Give them all as days, or all as months.")
    longest = max(grains, key=DAYS_IN.__getitem__, default=None)
    if longest is None or given is None:
        return given or longest or "month"
    if given != longest and (longest == "week" or DAYS_IN[given] < DAYS_IN[longest]):
        raise choice(f"Some dates name only the {longest}.", "period", {longest: f"to count time in whole {longest}s"})
    return given


def _last_period(source: Mapped, claims: Claims, period: Period) -> tuple[str, int]:
    """The as-of date, and the last period whose claims are all known. Part of one would look like a fall."""
    if (text := source.option("as_of") or stated_as_of(source.table)) is None:
        cause = "The tables do not show up to when the claims are known."
        days = claims.days if claims.filed is None else np.maximum(claims.days, claims.filed)
        likely = []
        if (latest := int(days.max())) != NO_DATE:
            near = np.arange(latest - 367, min(latest + 367, 3_652_059))
            ends = near[:-1][np.diff(period_index(near, period)) > 0]
            likely = [iso(int(day)) for day in (*ends[ends >= latest][:1], *ends[ends < latest][-1:])]
            cause += f" The latest is dated {iso(latest)}."
        raise question(cause, "as_of", likely, to="the last day for which claims are known, such as 2025-05-31")
    day = last_day(source, text)
    last = last_whole_period(day, period)
    partly = f" Only whole {period}s count." * bool(last != period_index(np.array([day]), period)[0])
    source.note(
        "as_of", f"Claims are known up to {iso(day)}{'' if source.option('as_of') else ', as the title says'}.{partly}"
    )
    if (silent := last - int(period_index(claims.days, period).max())) > 0 and claims.days.size >= 100:
        source.warn(
            "no_recent_claims",
            f"None is dated in the last {silent:,} of the {period}s. If they have not come, a rise is hidden.",
            "as_of",
        )
    return iso(day), last
