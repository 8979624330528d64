"""A dated ledger: each row is some units, the day they were shipped, and the day they came back if they did."""

import re

import numpy as np

from fieldlife.arrays import Floats
from fieldlife.reading import calendars
from fieldlife.reading.calendars import DAYS_IN, NO_DATE, iso, period_index
from fieldlife.reading.choices import choice
from fieldlife.reading.datasets import Dataset, shipment, shipments_data
from fieldlife.reading.dates import bare_number, spellings
from fieldlife.reading.errors import FileError, question
from fieldlife.reading.headers import role_of
from fieldlife.reading.layouts.chart_columns import says_shipped
from fieldlife.reading.layouts.common import censored_data, checked, count_column
from fieldlife.reading.layouts.exports import Entries, dated_cells, returns_column
from fieldlife.reading.layouts.ledger_waits import Waits, claim_column, start_columns
from fieldlife.reading.layouts.nevada import AGES_START
from fieldlife.reading.limits import ImportLimits
from fieldlife.reading.numbers import filled, read_numbers
from fieldlife.reading.options import DateOrder, Period
from fieldlife.reading.status import read_status
from fieldlife.reading.table import Column, Table, distinct, named_rows

_AS_OF = re.compile(r"\b(?:as[ _-]?(?:of|at)(?: date)?|stichtag|stand)\b[\s:=]*(.*\d)", re.IGNORECASE)


def read(table: Table, limits: ImportLimits) -> Dataset:
    ship, sale = start_columns(table)
    claim, back = claim_column(table), _return_column(table)
    columns = [column for column in (ship, back, sale, claim) if column]
    dates = calendars.read_dates(table, [(column.texts, column.fault) for column in columns])
    if len(dates.readings) > 1:
        raise dates.doubt()
    order, readings = dates.readings.popitem()
    days, none = dict(zip(columns, readings, strict=True)), np.full(table.rows.size, NO_DATE)
    shipped, ended, sold, filed = (days[column] if column else none for column in (ship, back, sale, claim))
    ship.refuse(shipped == NO_DATE, "is not a date. Say when the units were shipped.")
    grain = dates.grain
    if grain == "day":
        grain = calendars.precision_of(table, days)
    elif table.options.date_precision not in (None, grain):
        raise FileError(f"The dates name only the {grain}. Remove `date_precision`.", "date_precision")
    for column, start, complaint in (
        (back, shipped, "is before the ship date. Correct one of them."),
        (sale, shipped, 'is before the ship date. Correct one of them, or set `sale_column` to "none".'),
        (claim, ended, 'is before the failure. Correct one of them, or set `claim_column` to "none".'),
    ):
        if column:
            early = period_index(days[column], grain) < period_index(start, grain)
            column.refuse(early & (days[column] != NO_DATE), complaint)
    if claim:
        claim.refuse((filed != NO_DATE) & (ended == NO_DATE), "is a claim with no failure date. Give that date.")
    entries = Entries(table.rows, shipped, ended, ended != NO_DATE, np.ones(shipped.size), sold, filed)
    entries, count = _with_counts(table, entries, back or ship)
    as_of = _as_of(table, order if dates.example else table.options.date_order)
    returns_only = _returns_only(table, entries)
    entries = _up_to(table, entries, as_of, returns_only)
    period = (table.options.period or "day") if grain == "day" else grain
    waits, lag, delay = Waits(table, as_of, grain, period), None, None
    if sale and ((entries.sold != NO_DATE) & (entries.sold <= as_of) & (entries.counts > 0)).any():
        entries, lag = waits.with_sales(entries)
    elif sale:
        table.warn(
            "no_sale_dates",
            f"No unit has a date up to {iso(as_of)} in {sale}, so all were taken to enter service as shipped.",
        )
    if claim:
        delay = waits.reporting_delay(entries)
    removed = ~entries.failed & (entries.ended < as_of)
    if grain != "day":
        # Where the months were inferred, whatever they rule out may show that the dates are days after all.
        cause = f"The dates name only the {grain}."
        if dates.grain == "day":
            cause = 'The dates were read as months; if they are exact days, give `date_precision` as "day".'
        if removed.any():
            raise FileError(f"{cause} Units that left service without failing need dates to the day.")
        shipments = _by_period(table, entries, as_of, grain, cause, limits)
    else:
        ages = _ages(table, entries, period, as_of, "date of entering service" if lag == [1.0] else "ship date")
        if removed.any():
            for role, shares in (("sale", lag), ("claim", delay)):
                if len(shares or ()) > 1:
                    cause = f"Some units left service without failing, so waits for a {role} cannot be allowed for."
                    raise choice(cause, f"{role}_column", {"none": "to leave those dates out"})
            table.note(
                "ages", "Some units left service without failing, so the result is a list of ages, not of shipments."
            )
            return censored_data(ages, entries.failed, entries.counts, ship, count)
        shipments = _by_day(entries, ages, as_of, DAYS_IN[period])
    if returns_only:
        shipments = [shipment(**{**one, "shipped": None}) for one in shipments]
    return checked(shipments_data(shipments, sales_lag=lag, reporting_delay=delay), lambda _: None)


def _with_counts(table: Table, entries: Entries, back: Column) -> tuple[Entries, Column | None]:
    """The fate and the number of the units in each row, and the column of counts."""
    returns = None if (table.given("count") or "").lower() == "none" else returns_column(table)
    table.used += [returns] if returns else []
    status, count = table.optional("status"), count_column(table)
    if (unclear := table.candidates("returns")) and not (count or table.given("count")):
        raise table.ask(f"The {unclear[0]} may count units.", "count", unclear, none="if each row is one unit")
    if status:
        entries = entries._replace(failed=read_status(table, status))
        back.refuse(entries.failed & (entries.ended == NO_DATE), "leaves a failure with no date. Give the return date.")
    if returns and count:
        if status:
            status.refuse(~entries.failed & (entries.ended != NO_DATE), f"is no failure, but {returns} counts returns.")
        table.note("ages", f"The returns are in {returns}.")
        entries = dated_cells(table, entries, count, returns)
    elif returns and not entries.failed.all():
        cause = f"The {returns} counts returns, and no column counts the other units. Add one with the units shipped."
        if set(distinct(returns.texts)[0]) <= {"", "0", "1"}:
            raise table.ask(cause, "count", [], none="if each row is one unit")
        raise FileError(cause)
    elif count := count or returns:
        table.note("ages", f"The number of units is in {count}.")
        entries = entries._replace(counts=filled(count, read_numbers(table, [], [count])[count]))
        if says_shipped(count) and entries.failed.all() and _repeats(entries):
            raise FileError(f"The {count} repeats each shipment's size. Add a column with the returns in each row.")
    if count:
        count.refuse(np.isin(table.rows, entries.rows[entries.counts > 1e15]), "is too large a number of units.")
    return entries, count


def _repeats(entries: Entries) -> bool:
    """Whether the rows of each ship date all have the same count, above 1."""
    _, first, owner = np.unique(entries.shipped, return_index=True, return_inverse=True)
    same = (entries.counts == entries.counts[first][owner]).all()
    return bool(same and first.size < owner.size and entries.counts.min() > 1)


def _up_to(table: Table, entries: Entries, as_of: int, returns_only: bool) -> Entries:
    """The ledger as it stood on that day."""
    late, sent = (entries.ended > as_of) | (entries.failed & (entries.filed > as_of)), entries.shipped <= as_of
    if (rows := entries.rows[late & entries.failed & sent]).size:
        fate = "Left out" if returns_only else "Counted as still working"
        table.note("ages", f"{fate}, because the return came after {iso(as_of)}: {named_rows(rows.tolist())}.")
    if (rows := np.unique(entries.rows[~sent])).size:
        table.note("ages", f"Left out as shipped after {iso(as_of)}: {named_rows(rows.tolist())}.")
    keep = sent & ~(late & returns_only)
    if not keep.any():
        raise question(f"The ledger has nothing up to {iso(as_of)}.", "as_of", to="a later day")
    ended = np.where(late | (entries.ended == NO_DATE), as_of, entries.ended)
    return entries._replace(ended=ended, failed=entries.failed & ~late).where(keep)


def _return_column(table: Table) -> Column | None:
    for column in table.candidates("status"):
        # With no returns yet, nothing in a "Returned" column shows that it is for dates.
        if not column.sample:
            column.role = role_of(column.header, dated=True)
    # An end date is a failure only where a status says so.
    has_status = table.candidates("status") or table.given("status")
    back = table.optional("return", *(("end",) if has_status else ()))
    if back is None and not table.given("return"):
        free = [one for one in table.columns if one not in table.used]
        dated = [one for one in free if one.dated or all(map(bare_number, one.sample))]
        cause = "No header says which column holds the return date."
        raise table.ask(cause, "return", dated, none="if nothing came back")
    return back


def stated_as_of(table: Table) -> str | None:
    """The date that a title such as "As of 2025-05-31" gives."""
    stated = [match[1] for title in table.titles if (match := _AS_OF.search(title[:200])) and spellings(match[1])]
    return stated[0] if len(set(stated)) == 1 else None


def _as_of(table: Table, order: DateOrder | None) -> int:
    text = table.options.as_of or stated_as_of(table)
    if text is None:
        cause = "A ledger does not show how long its unreturned units have been watched."
        raise question(cause, "as_of", to="the last day for which returns are known, such as 2025-05-31")
    day = calendars.last_day(text, order)
    table.note("ages", f"Returns are known up to {iso(day)}{'' if table.options.as_of else ', as the title says'}.")
    return day


def _returns_only(table: Table, entries: Entries) -> bool:
    answer, failed = table.options.returns_only, entries.failed
    effects = {"true": "if units that did not come back are missing", "false": "if these are all the units shipped"}
    if answer is None and failed.all():
        raise choice("Every row has a return.", "returns_only", effects)
    if answer and not failed.all():
        cause = (
            f"Row {entries.rows[failed.argmin()]} holds units with no return, so the ledger lists more than returns."
        )
        raise choice(cause, "returns_only", {"false": effects["false"]})
    if answer:
        table.note("ages", "Only the returned units are known, so the data are right-truncated at each shipment's age.")
    return bool(answer)


def _ages(table: Table, entries: Entries, period: Period, as_of: int, origin: str) -> Floats:
    days: Floats = (entries.ended - entries.shipped).astype(float)
    # Most distributions give no chance to a failure at age 0.
    if (same_day := entries.failed & (days == 0)).any():
        table.note(
            "ages", f"Returns on the day of shipment were given an age of half a day ({same_day.sum():,} of the rows)."
        )
        days[same_day] = 0.5
    days[entries.failed & ~same_day & (entries.ended == entries.sold) & (entries.ended < as_of)] += 0.5
    length = "" if period == "day" else f" of {DAYS_IN[period]:g} days"
    table.note("ages", f"Ages run from the {origin}, in {period}s{length}. For another unit, set `period`.")
    table.time_unit = f"{period}s"
    return days / DAYS_IN[period]


def _by_day(entries: Entries, ages: Floats, as_of: int, unit: float) -> list[Dataset]:
    """A shipment for each ship date, with the exact age and the count of each row of returns."""
    days, owner = np.unique(entries.shipped, return_inverse=True)
    returned = np.flatnonzero(entries.failed & (entries.counts > 0))
    returned = returned[np.lexsort((ages[returned], owner[returned]))]
    groups = np.split(returned, np.searchsorted(owner[returned], np.arange(1, days.size)))
    return [
        shipment(
            label=iso(day),
            shipped=units,
            # Units shipped on the last day have had half of it, as a return on that day has.
            age=max(as_of - day, 0.5) / unit,
            return_times=ages[own].tolist(),
            return_counts=entries.counts[own].tolist() if (entries.counts[own] > 1).any() else None,
        )
        for day, units, own in zip(days.tolist(), np.bincount(owner, entries.counts).tolist(), groups, strict=True)
    ]


def _by_period(
    table: Table, entries: Entries, as_of: int, period: Period, cause: str, limits: ImportLimits
) -> list[Dataset]:
    """Dates that name only a month, or another period, hold what a Nevada chart does. `cause` says that they do."""
    if table.options.period not in (None, period):
        raise choice(cause, "period", {period: f"to count time in whole {period}s"})
    last = calendars.last_whole_period(as_of, period)
    if last != period_index(np.array([as_of]), period)[0]:
        raise question(cause, "as_of", to=f"the last day of a {period}")
    shipped = period_index(entries.shipped, period)
    steps = period_index(entries.ended, period) - shipped
    returned = entries.failed & (entries.counts > 0)
    in_service = period_index(entries.ended, period) - period_index(np.maximum(entries.shipped, entries.sold), period)
    at_once = bool((returned & (in_service == 0)).any())
    start = table.options.ages_start or ("same_period" if at_once else "next_period")
    if at_once and start == "next_period":
        cause = f"Some units came back in the {period} they were shipped or sold."
        raise choice(cause, "ages_start", {"same_period": f"to start the ages in that {period}"})
    table.note("ages", f"Time is counted in {period}s, since the dates name no day. {AGES_START[start]}")
    table.time_unit = f"{period}s"
    skip = int(start == "next_period")
    indices, first, owner = np.unique(shipped, return_index=True, return_inverse=True)
    lengths = last - indices + 1 - skip
    limits.check_cells(indices.size * int(lengths.max()))
    returns = np.zeros((indices.size, lengths.max()))
    np.add.at(returns, (owner[returned], steps[returned] - skip), entries.counts[returned])
    units = np.bincount(owner, entries.counts).tolist()
    return [
        shipment(label=iso(int(entries.shipped[row])), shipped=total, returns=counts[:length].tolist())
        for row, total, counts, length in zip(first, units, returns, lengths, strict=True)
    ]
