"""From two tables to the parts of a portfolio."""

from typing import Any

import numpy as np

from fieldlife.notices import Notice, note
from fieldlife.reading.calendars import DAYS_IN, NO_DATE, iso, last_day, last_whole_period, period_index
from fieldlife.reading.choices import choice
from fieldlife.reading.errors import FileError, question
from fieldlife.reading.frames import is_frame
from fieldlife.reading.layouts.ledger import stated_as_of
from fieldlife.reading.limits import ImportLimits
from fieldlife.reading.options import Period
from fieldlife.reading.parts.columns import Claims, Sales, read_columns
from fieldlife.reading.parts.joining import Join
from fieldlife.reading.parts.matching import Sieve, match
from fieldlife.reading.parts.options import PartsOptions
from fieldlife.reading.parts.results import ClaimCounts, PartsReading
from fieldlife.reading.parts.tables import Source
from fieldlife.reading.sources import content_of
from fieldlife.reading.workbooks import is_workbook


def read_parts(sales: Any, claims: Any = None, **options: Any) -> PartsReading:
    """Join a table of sales and a table of claims. Each is a path, bytes, an open file or a DataFrame.

    One workbook may hold both. As in `read`, an `InputError` names the option that settles any doubt.
    docs/portfolio.md lists the columns and the options.
    """
    given = PartsOptions.of(options)
    first, second = (one if one is None or is_frame(one) else content_of(one) for one in (sales, claims))
    return join_tables(first, second, given, ImportLimits())


def join_tables(first: Any, second: Any, options: PartsOptions, limits: ImportLimits) -> PartsReading:
    """The sales and the claims, as bytes, text or DataFrames. `second` is None if `first` is a workbook with both."""
    shared = second is None or (isinstance(first, bytes) and isinstance(second, bytes) and first == second)
    if shared and not (isinstance(first, bytes) and is_workbook(first)):
        raise FileError("Give two tables, one of sales and one of claims; or a workbook with a sheet for each.")
    sources = (
        Source("sales", first, options, limits, shared=shared),
        Source("claims", first if shared else second, options, limits, shared=shared),
    )
    sales, claims = read_columns(*sources)
    period, notes = _period(sales, claims, options), list[Notice]()
    last = _last_period(sources, claims, period, notes)
    sieves = sales_rows, claim_rows = Sieve(sources[0], "row"), Sieve(sources[1], "claim")
    latest = claims.days if claims.filed is None else np.maximum(claims.days, claims.filed)
    claim_rows.drop(
        period_index(latest, period) > last, "after_as_of", f"after the last whole {period}", misleads=False
    )
    found = match(sources[1], sales, claims, period, sieves)
    sales_rows.drop(period_index(sales.days, period) > last, "after", f"after the last whole {period}", misleads=False)
    if (
        claims.filed is not None
        and (early := claim_rows.kept & (claims.filed != NO_DATE) & (claims.filed < claims.days)).any()
    ):
        sources[1].table.warn(
            "filed_before_failure", f"Claims filed before their failure ({early.sum():,}) count as filed at once."
        )
    if not claim_rows.kept.any():
        causes = " ".join(one.text for one in sources[1].notices() if one.code == "rows_left_out")
        raise FileError(f"No claim is left to count. {causes}")
    join = Join(sales, claims, found, sieves, period, last)
    parts = join.parts(options, limits)
    counts = ClaimCounts(read=claim_rows.kept.size, used=join.rows.size, **{"repeat": 0, **claim_rows.counts})
    how = "serial number" if sales.serial else "period of building or sale"
    summary = f"Of {counts.read:,} claims, {counts.used:,} were matched to the sales by {how}. Parts: {len(parts):,}."
    return PartsReading(
        parts,
        counts,
        f"{period}s",
        notices=[note("claims_matched", summary), *notes, *join.notes, *sources[0].notices(), *sources[1].notices()],
    )


def _period(sales: Sales, claims: Claims, options: PartsOptions) -> Period:
    """A period must hold a whole number of whatever the dates name."""
    grains = {sales.grain, claims.grain} - {"day"}
    if "week" in grains and len(grains) > 1:
        raise FileError("Some dates name weeks, and others longer periods. Give them all as days, or all as months.")
    longest = max(grains, key=DAYS_IN.__getitem__, default=None)
    if longest is None or options.period is None:
        return options.period or longest or "month"
    if options.period != longest and (longest == "week" or DAYS_IN[options.period] < DAYS_IN[longest]):
        raise choice(f"Some dates name only the {longest}.", "period", {longest: f"to count time in whole {longest}s"})
    return options.period


def _last_period(sources: tuple[Source, Source], claims: Claims, period: Period, notes: list[Notice]) -> int:
    """The index of the last period whose claims are all known. Part of one would look like a fall."""
    options = sources[1].options
    if (text := options.as_of or stated_as_of(sources[1].table)) is None:
        cause = "The tables do not show up to when the claims are known."
        days = claims.days if claims.filed is None else np.maximum(claims.days, claims.filed)
        likely = []
        if (latest := int(days.max())) != NO_DATE:
            near = np.arange(latest - 367, min(latest + 367, 3_652_059))
            ends = near[:-1][np.diff(period_index(near, period)) > 0]
            likely = [iso(int(day)) for day in (*ends[ends >= latest][:1], *ends[ends < latest][-1:])]
            cause += f" The latest is dated {iso(latest)}."
        raise question(cause, "as_of", likely, to="the last day for which claims are known, such as 2025-05-31")
    day = last_day(text, options.date_order or claims.order)
    last = last_whole_period(day, period)
    partly = f" Only whole {period}s count." * bool(last != period_index(np.array([day]), period)[0])
    notes.append(
        note("as_of", f"Claims are known up to {iso(day)}{'' if options.as_of else ', as the title says'}.{partly}")
    )
    if (silent := last - int(period_index(claims.days, period).max())) > 0 and claims.days.size >= 100:
        sources[1].table.warn(
            "no_recent_claims",
            f"None is dated in the last {silent:,} of the {period}s. If `as_of` is too late, a rise is hidden.",
        )
    return last
