"""A dated ledger: each row is some units, the day they were shipped, and the day they came back if they did."""

import numpy as np

from fieldlife.arrays import Floats
from fieldlife.reading.applying import calendars
from fieldlife.reading.applying.calendars import DAYS_IN, NO_DATE, iso, period_index
from fieldlife.reading.applying.charts import OWN_ROWS, check_cells
from fieldlife.reading.applying.lives import Lives, list_dataset, read_fates
from fieldlife.reading.applying.numbers import filled, read_numbers
from fieldlife.reading.applying.repairs import first_events
from fieldlife.reading.applying.waits import Entries, Waits
from fieldlife.reading.datasets import Dataset, checked, shipment, shipments_data
from fieldlife.reading.errors import FileError, choice, named_rows, question
from fieldlife.reading.fates import Fate
from fieldlife.reading.limits import ImportLimits
from fieldlife.reading.options import Period
from fieldlife.reading.roles import Mapped
from fieldlife.reading.table import Column


def read(mapped: Mapped, limits: ImportLimits) -> Dataset:
    ship = mapped.required("ship")
    back, sale, claim = (mapped.optional(role) for role in ("return", "sale", "claim"))
    columns = [column for column in (ship, back, sale, claim) if column]
    dates = calendars.read_dates(mapped, [(column.texts, column.fault) for column in columns])
    days, none = dict(zip(columns, dates.settled(), strict=True)), np.full(mapped.table.rows.size, NO_DATE)
    shipped, ended, sold, filed = (days[column] if column else none for column in (ship, back, sale, claim))
    ship.refuse(shipped == NO_DATE, "is not a date. Say when the units were shipped.")
    grain = dates.grain
    if grain == "day":
        grain = calendars.precision_of(mapped, days)
    elif mapped.option("date_precision") not in (None, grain):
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
    entries = Entries(mapped.table.rows, shipped, ended, ended != NO_DATE, np.ones(shipped.size), sold, filed)
    entries = _with_counts(mapped, entries, back or ship)
    as_of = _as_of(mapped)
    returns_only = _returns_only(mapped, entries)
    entries = _up_to(mapped, entries, as_of, returns_only)
    period: Period = (mapped.option("period") or "day") if grain == "day" else grain
    waits, lag, delay = Waits(mapped, as_of, grain, period), None, None
    if sale and ((entries.sold != NO_DATE) & (entries.sold <= as_of) & (entries.counts > 0)).any():
        entries, lag = waits.with_sales(entries)
    elif sale:
        mapped.warn(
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
        shipments = _by_period(mapped, entries, as_of, grain, cause, limits)
    else:
        ages = _ages(mapped, entries, period, as_of, "date of entering service" if lag == [1.0] else "ship date")
        if removed.any():
            for role, shares in (("sale", lag), ("claim", delay)):
                if len(shares or ()) > 1:
                    cause = f"Some units left service without failing, so waits for a {role} cannot be allowed for."
                    raise choice(cause, f"{role}_column", {"none": "to leave those dates out"})
            mapped.note(
                "ages", "Some units left service without failing, so the result is a list of ages, not of shipments."
            )
            source = mapped.table.rows.searchsorted(entries.rows)
            lives = Lives(source, ages, np.where(entries.failed, ages, np.inf), entries.counts)
            return list_dataset(mapped, lives, ship, ship, is_plain=True)
        shipments = _by_day(entries, ages, as_of, DAYS_IN[period])
    if returns_only:
        shipments = [shipment(**{**one, "shipped": None}) for one in shipments]
    return checked(shipments_data(shipments, sales_lag=lag, reporting_delay=delay))


def _with_counts(mapped: Mapped, entries: Entries, back: Column) -> Entries:
    """The fate and the number of the units in each row."""
    status, count, returns = (mapped.optional(role) for role in ("status", "count", "failures"))
    if status:
        fates = read_fates(mapped, status)
        status.refuse(fates == Fate.LEFT, "is left-censored, which needs a list of ages. Give the unit's age.")
        entries = entries._replace(failed=fates != Fate.RIGHT)
        back.refuse(entries.failed & (entries.ended == NO_DATE), "leaves a failure with no date. Give the return date.")
    if returns and not count and not entries.failed.all():
        if not returns.holds_only(0, 1):
            raise FileError(
                f"The {returns} counts returns, and no column counts the other units. Add the units shipped."
            )
        is_odd = (returns.texts == "0") & entries.failed | np.isin(returns.texts, ["1", "1.0"]) & ~entries.failed
        returns.refuse(is_odd, "disagrees with the row's return date. Correct one of them.")
        returns = None
    values = read_numbers(mapped, [], [column for column in (count, returns) if column])
    for column, numbers in values.items():
        column.refuse(numbers > 1e15, "is too large a number of units.")
    if returns and count:
        dated = entries.ended != NO_DATE
        if status:
            status.refuse(~entries.failed & dated, f"is no failure, but {returns} counts returns.")
        returns.refuse(~dated & (values[returns] > 0), "counts returns that have no date. Give the return date.")
        returned = filled(returns, np.where(dated, values[returns], 0.0))
        mapped.each("lot")
        if (values[count] != returned)[dated].any() or (dated.all() and count.says("shipped")):
            return _from_cells(mapped, entries._replace(counts=returned), values[count])
    if count := count or returns:
        entries = entries._replace(counts=filled(count, values[count]))
        if count.says("shipped") and entries.failed.all() and _repeats(entries):
            raise FileError(f"The {count} repeats each shipment's size. Add a column with the returns in each row.")
    ends = np.where(entries.ended == NO_DATE, np.inf, entries.ended)
    keep = first_events(mapped, np.arange(ends.size), ends, entries.failed, entries.counts, starts=entries.shipped)
    return entries if keep is None else entries.where(keep)


def _from_cells(mapped: Mapped, entries: Entries, sizes: Floats) -> Entries:
    """Where each row is a cell of a Nevada chart: the returns of each row, and then the survivors of each shipment."""
    keys = [entries.shipped, *(lot.coded[1] for lot in mapped.each("lot"))]
    _, first, owner = np.unique(np.column_stack(keys), axis=0, return_index=True, return_inverse=True)
    check_cells(mapped, sizes, first, owner, entries.ended)
    dated, working = entries.ended != NO_DATE, sizes[first] - np.bincount(owner, entries.counts)
    shared = np.bincount(owner)[owner] > 1
    mapped.required("failures").refuse(~dated & shared, f"may stand for another shipment. {OWN_ROWS}")
    mapped.required("count").refuse((working < 0)[owner], "is less than the returns of its shipment. Correct one.")
    none = np.full(first.size, NO_DATE)
    survivors = Entries(entries.rows[first], entries.shipped[first], none, none != NO_DATE, working, none, none)
    return Entries._make(map(np.concatenate, zip(entries.where(dated), survivors, strict=True)))


def _repeats(entries: Entries) -> bool:
    """Whether the rows of each ship date all have the same count, above 1."""
    _, first, owner = np.unique(entries.shipped, return_index=True, return_inverse=True)
    same = (entries.counts == entries.counts[first][owner]).all()
    return bool(same and first.size < owner.size and entries.counts.min() > 1)


def _up_to(mapped: Mapped, entries: Entries, as_of: int, returns_only: bool) -> Entries:
    """The ledger as it stood on that day."""
    late, sent = (entries.ended > as_of) | (entries.failed & (entries.filed > as_of)), entries.shipped <= as_of
    if (rows := entries.rows[late & entries.failed & sent]).size:
        fate = "Left out" if returns_only else "Counted as still working"
        mapped.note("ages", f"{fate}, because the return came after {iso(as_of)}: {named_rows(rows)}.")
    if (rows := np.unique(entries.rows[~sent])).size:
        mapped.note("ages", f"Left out as shipped after {iso(as_of)}: {named_rows(rows)}.")
    keep = sent & ~(late & returns_only)
    if not keep.any():
        raise question(f"The ledger has nothing up to {iso(as_of)}.", "as_of", to="a later day")
    ended = np.where(late | (entries.ended == NO_DATE), as_of, entries.ended)
    return entries._replace(ended=ended, failed=entries.failed & ~late).where(keep)


def _as_of(mapped: Mapped) -> int:
    text = mapped.option("as_of") or calendars.stated_as_of(mapped.table)
    if text is None:
        cause = "A ledger does not show how long its unreturned units have been watched."
        raise question(cause, "as_of", to="the last day for which returns are known, such as 2025-05-31")
    day = calendars.last_day(mapped, text)
    mapped.note("ages", f"Returns are known up to {iso(day)}{'' if mapped.option('as_of') else ', as the title says'}.")
    return day


def _returns_only(mapped: Mapped, entries: Entries) -> bool:
    answer, failed = mapped.option("returns_only"), entries.failed
    effects = {"true": "if units that did not come back are missing", "false": "if these are all the units shipped"}
    if answer is None and failed.all():
        raise choice("Every row has a return.", "returns_only", effects)
    if answer and not failed.all():
        cause = (
            f"Row {entries.rows[failed.argmin()]} holds units with no return, so the ledger lists more than returns."
        )
        raise choice(cause, "returns_only", {"false": effects["false"]})
    if answer:
        mapped.note(
            "ages", "Only the returned units are known, so the data are right-truncated at each shipment's age."
        )
    return bool(answer)


def _ages(mapped: Mapped, entries: Entries, period: Period, as_of: int, origin: str) -> Floats:
    days: Floats = (entries.ended - entries.shipped).astype(float)
    # Most distributions give no chance to a failure at age 0.
    if (same_day := entries.failed & (days == 0)).any():
        mapped.note(
            "ages", f"Returns on the day of shipment were given an age of half a day ({same_day.sum():,} of the rows)."
        )
        days[same_day] = 0.5
    days[entries.failed & ~same_day & (entries.ended == entries.sold) & (entries.ended < as_of)] += 0.5
    length = "" if period == "day" else f" of {DAYS_IN[period]:g} days"
    mapped.note("ages", f"Ages run from the {origin}, in {period}s{length}.", "period")
    mapped.time_unit = f"{period}s"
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
    mapped: Mapped, entries: Entries, as_of: int, period: Period, cause: str, limits: ImportLimits
) -> list[Dataset]:
    """Dates that name only a month, or another period, hold what a Nevada chart does. `cause` says that they do."""
    if mapped.option("period") not in (None, period):
        raise choice(cause, "period", {period: f"to count time in whole {period}s"})
    last = calendars.last_whole_period(as_of, period)
    if last != period_index(np.array([as_of]), period)[0]:
        raise question(cause, "as_of", to=f"the last day of a {period}")
    shipped = period_index(entries.shipped, period)
    steps = period_index(entries.ended, period) - shipped
    returned = entries.failed & (entries.counts > 0)
    in_service = period_index(entries.ended, period) - period_index(np.maximum(entries.shipped, entries.sold), period)
    mapped.note("ages", f"Time is counted in {period}s, since the dates name no day.")
    mapped.time_unit = f"{period}s"
    skip = calendars.first_age(mapped, period, at_once=bool((returned & (in_service == 0)).any()))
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
