"""A ledger's sale and claim dates, and the sales lag and the reporting delay that they give."""

import re
from typing import NamedTuple

import numpy as np

from fieldlife.arrays import Flags, Floats
from fieldlife.data.shipments import MOST_WAITS
from fieldlife.data.waits import censored_shares, in_periods, truncated_shares
from fieldlife.reading.calendars import DAYS_IN, NO_DATE, period_index
from fieldlife.reading.dates import bare_number
from fieldlife.reading.errors import question
from fieldlife.reading.grid import Integers
from fieldlife.reading.layouts.exports import Entries
from fieldlife.reading.options import Period
from fieldlife.reading.table import Column, Table, named_rows
from fieldlife.reading.words import phrase

_SOLD = re.compile(r"\b(?:sold|sales?|purchase\w*|retail\w*|verkauf\w*)\b(?! order)")
_IN_SERVICE = re.compile(r"\b(?:install\w*|commission\w*|in ?service|(?:service|warranty) start|inbetrieb\w*)\b")
_FAILED = re.compile(r"\b(?:fail\w*|ausfall\w*)\b")
_FILED = re.compile(r"\b(?:filed|filing|reported|report|notifi\w*|gemeldet|meld\w*)\b")
_CLAIMED = re.compile(r"\b(?:claim\w*|reklamation\w*)\b")
_FEW_UNITS = 100
_MANY_DAYS = 60
_NOTABLE_SHARE = 0.05


def start_columns(table: Table) -> tuple[Column, Column | None]:
    """The columns of the ship date and of the date of entering service: the first and last stages that are dated."""
    dated = [one for one in table.candidates("ship", "date") if _holds_dates(one)]
    first = table.named("ship") or min((one for one in dated if one.role == "ship"), key=_stage, default=None)
    last = max(map(_stage, dated), default=0)
    if first and last > _stage(first):
        for column in dated:
            if _stage(column) > _stage(first):
                column.role = "sale" if _stage(column) == last else "date"
    return table.required("ship"), table.optional("sale")


def claim_column(table: Table) -> Column | None:
    """A claim follows a failure, but may come before or after a return. So only a failure date has a claim date."""
    dated = [one for one in table.candidates("return", "date") if _holds_dates(one)]
    named = table.named("return")
    if any(_FAILED.search(phrase(one.header)) and not _says_claim(one) for one in ([named] if named else dated)):
        for column in filter(_says_claim, dated):
            column.role = "claim"
    return table.optional("claim")


def _holds_dates(column: Column) -> bool:
    return column.dated or (bool(column.sample) and all(map(bare_number, column.sample)))


def _stage(column: Column) -> int:
    words = phrase(column.header)
    return 2 if _IN_SERVICE.search(words) else 1 if _SOLD.search(words) else 0


def _says_claim(column: Column) -> bool:
    words = phrase(column.header)
    return bool(_FILED.search(words) or (_CLAIMED.search(words) and not _FAILED.search(words)))


class Waits(NamedTuple):
    """Estimates the waits of a ledger as it stood on `as_of`. Dates count in steps of `grain`."""

    table: Table
    as_of: int
    grain: Period
    period: Period

    def with_sales(self, entries: Entries) -> tuple[Entries, list[float]]:
        """The entries with the date from which their ages run, and the lag from that date to service."""
        early = entries.failed & (self._steps(entries.ended, entries.sold) > 0) & (entries.sold != NO_DATE)
        if early.any():
            self.table.warn(
                "failed_before_sale",
                f"Units that failed before their sale were taken to enter service as they failed: "
                f"{named_rows(entries.rows[early].tolist())}.",
            )
        entries = entries._replace(sold=np.where(early, entries.ended, entries.sold))
        units = entries.where(entries.counts > 0)
        sold = (units.sold != NO_DATE) & (units.sold <= self.as_of)
        if not sold.all():
            return entries, self._sales_lag(units, sold)
        self.table.note(
            "waits",
            "Every unit's own date of entering service is known, so ages run from it, and the units of one such date "
            "are a shipment. That is exact, where a `sales_lag` is only an average. Stock that is still unsold is "
            "not in the ledger, and so not in a forecast.",
        )
        return units._replace(shipped=units.sold), [1.0]

    def _sales_lag(self, units: Entries, sold: Flags) -> list[float]:
        waits, ages = self._steps(units.shipped, units.sold), self._steps(units.shipped, self.as_of)
        working, undated = sold & ~units.failed, units.failed & ~sold
        if not working.any():
            # Given its time from sale to claim, a unit is on file only if it was sold soon enough. The life drops out.
            windows = waits + self._steps(np.maximum(units.ended, units.filed), self.as_of)
            how = "of the returned units. Those sold early have had longer to fail, and that is allowed for"
            return self._truncated("sales_lag", "sale", how, waits[sold], windows[sold], units.counts[sold])
        # A unit that failed had been sold. If many of those have no date, an empty cell does not mean unsold.
        if units.counts[undated].sum() > _NOTABLE_SHARE * units.counts[units.failed].sum():
            self.table.warn(
                "undated_sales",
                "Many returned units have no sale date, so an empty one was read as unknown, and not as unsold. "
                "`sales_lag` holds only if the units with a date sold as fast as the rest.",
            )
            # A claim often brings its sale date, so returned units are weighted to their share of all units.
            dated = [np.average(sold[kind], weights=units.counts[kind]) for kind in (~units.failed, units.failed)]
            weights = units.counts * np.where(units.failed & sold, dated[0] / (dated[1] or 1), 1)
            how = "that are known, allowing for the sales that are still to come"
            return self._truncated("sales_lag", "sale", how, waits[sold], ages[sold], weights[sold])
        known = ~undated
        shares = censored_shares(np.where(sold, waits, ages)[known], sold[known], units.counts[known])
        if (unsold := shares[waits[sold].max() + 1 :].sum()) > _NOTABLE_SHARE:
            self.table.warn(
                "unsold_stock",
                f"About {unsold:.0%} of units wait longer than any sale so far. `sales_lag` has them sold as soon as "
                "the ledger allows. If an empty sale date means unknown, and not unsold, the lag is too long: keep "
                "the sale dates of the returned units only.",
            )
        how = "of all units. One with no sale date counts as still unsold"
        return self._finished("sales_lag", "sale", how, shares, int(sold.sum()), int(units.counts[sold].sum()))

    def reporting_delay(self, entries: Entries) -> list[float] | None:
        returned = entries.where(entries.failed & (entries.counts > 0))
        if (undated := returned.filed == NO_DATE).any():
            self.table.warn(
                "undated_claims",
                "Failures with no claim date count as on file, but say nothing of the delay: "
                f"{named_rows(returned.rows[undated].tolist())}.",
            )
        claims = returned.where(~undated)
        if not claims.rows.size:
            return None
        waits, windows = self._steps(claims.ended, claims.filed), self._steps(claims.ended, self.as_of)
        how = "on file, allowing for the slow claims that are still to come"
        return self._truncated("reporting_delay", "claim", how, waits, windows, claims.counts)

    def _truncated(
        self, name: str, role: str, how: str, waits: Integers, windows: Integers, counts: Floats
    ) -> list[float]:
        shares, longest = truncated_shares(waits, windows, counts), int(windows.max())
        if not longest or shares[longest // 2 + 1 :].sum() > _NOTABLE_SHARE:
            self.table.warn(
                "waits_cut_short",
                f"`{name}` may be too short. The ledger cannot show a wait of over {longest:,} "
                f"{self.grain}{'s' * (longest != 1)}, and its waits have not died out well before that.",
            )
        return self._finished(name, role, how, shares, waits.size, max(round(counts.sum()), 1))

    def _finished(self, name: str, role: str, how: str, shares: Floats, rows: int, units: int) -> list[float]:
        shares = in_periods(shares, DAYS_IN[self.period] / DAYS_IN[self.grain])
        if shares.size > MOST_WAITS:
            cause = f"Some waits for a {role} are over {MOST_WAITS - 1} {self.period}s, the most that `{name}` holds."
            if shares[MOST_WAITS:].sum() > 0.01:
                if self.grain == "day":
                    raise question(cause, "period", ("week", "month", "quarter"))
                raise question(cause, f"{role}_column", ("none",))
            self.table.note("waits", f"{cause} They are under 1% of all, and were cut to that.")
            shares = np.append(shares[: MOST_WAITS - 1], shares[MOST_WAITS - 1 :].sum())
        self.table.note(
            "waits",
            f"`{name}`, with a mean of {shares @ np.arange(shares.size):.3g} {self.period}s, comes from the {role} "
            f"dates {how}. Nonparametric curves, jackknives and bootstraps cannot use it: for those set "
            f'`{role}_column` to "none".',
        )
        if self.period == "day" and shares.size > _MANY_DAYS:
            self.table.note("waits", 'Waits in days make a forecast slow. For a quicker one, set `period` to "month".')
        if units < _FEW_UNITS:
            self.table.warn(
                "few_waits",
                f"`{name}` rests on only {units} unit{'s' * (units != 1)} in {rows} row{'s' * (rows != 1)}. "
                "Limits take it as known, so they are too narrow.",
            )
        found: list[float] = (shares / shares.sum()).tolist()
        return found

    def _steps(self, start: Integers, end: Integers | int) -> Integers:
        return period_index(np.atleast_1d(end), self.grain) - period_index(start, self.grain)
