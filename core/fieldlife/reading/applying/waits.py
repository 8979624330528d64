"""A ledger's sale and claim dates, and the sales lag and the reporting delay that they give."""

from typing import NamedTuple

import numpy as np

from fieldlife.arrays import Flags, Floats
from fieldlife.data.shipments import MOST_WAITS
from fieldlife.data.waits import censored_shares, in_periods, truncated_shares
from fieldlife.reading.applying.calendars import DAYS_IN, NO_DATE, period_index
from fieldlife.reading.errors import choice, named_rows, question
from fieldlife.reading.grid import Integers
from fieldlife.reading.options import Period
from fieldlife.reading.roles import Mapped

_FEW_UNITS = 100
_MANY_DAYS = 60
_NOTABLE_SHARE = 0.05
_DOUBTFUL_STOCK = 0.15


class Entries(NamedTuple):
    """Groups of units that share one fate."""

    rows: Integers
    """The file's number for the row of each."""
    shipped: Integers
    ended: Integers
    """The day of the return, or else the last day on which the units were known to work."""
    failed: Flags
    counts: Floats
    sold: Integers
    filed: Integers
    """The days of entering service and of the claim, where the ledger has them."""

    def where(self, chosen: Flags) -> "Entries":
        return Entries._make(values[chosen] for values in self)


class Waits(NamedTuple):
    """Estimates the waits of a ledger as it stood on `as_of`. Dates count in steps of `grain`."""

    mapped: Mapped
    as_of: int
    grain: Period
    period: Period

    def with_sales(self, entries: Entries) -> tuple[Entries, list[float]]:
        """The entries with the date from which their ages run, and the lag from that date to service."""
        early = entries.failed & (self._steps(entries.ended, entries.sold) > 0) & (entries.sold != NO_DATE)
        if early.any():
            self.mapped.warn(
                "failed_before_sale",
                f"Units that failed before their sale were taken to enter service as they failed: "
                f"{named_rows(entries.rows[early])}.",
            )
        entries = entries._replace(sold=np.where(early, entries.ended, entries.sold))
        units, answer = entries.where(entries.counts > 0), self.mapped.option("undated_sales")
        sold = (units.sold != NO_DATE) & (units.sold <= self.as_of)
        if not sold.all():
            return entries, self._sales_lag(units, sold, answer)
        self.mapped.note(
            "waits",
            "Every unit's own date of entering service is known, so ages run from it, and the units of one such date "
            "are a shipment. That is exact, where a `sales_lag` is only an average. Stock that is still unsold is "
            "not in the ledger, and so not in a forecast.",
        )
        return units._replace(shipped=units.sold), [1.0]

    def _sales_lag(self, units: Entries, sold: Flags, answer: str | None) -> list[float]:
        waits, ages = self._steps(units.shipped, units.sold), self._steps(units.shipped, self.as_of)
        working, undated = sold & ~units.failed, units.failed & ~sold
        if not working.any():
            # Given its time from sale to claim, a unit is on file only if it was sold soon enough. The life drops out.
            windows = waits + self._steps(np.maximum(units.ended, units.filed), self.as_of)
            how = "of the returned units. Those sold early have had longer to fail, and that is allowed for"
            return self._truncated("sales_lag", "sale", how, waits[sold], windows[sold], units.counts[sold])
        known = ~undated
        shares = censored_shares(np.where(sold, waits, ages)[known], sold[known], units.counts[known])
        unsold = shares[waits[sold].max() + 1 :].sum()
        # A unit that failed had been sold. If many of those have no date, an empty cell does not mean unsold.
        if answer is None and units.counts[undated].sum() > _NOTABLE_SHARE * units.counts[units.failed].sum():
            message = (
                "Many returned units have no sale date, so an empty one was read as unknown, and not as unsold. "
                "`sales_lag` holds only if the units with a date sold as fast as the rest."
            )
            self.mapped.warn("undated_sales", message)
            answer = "unknown"
        if answer is None and unsold > _NOTABLE_SHARE:
            cause = (
                f"Units with no sale date may be unsold, or their sales unknown. If unsold, about {unsold:.0%} of all "
                "units wait longer than any sale so far."
            )
            effects = {"unsold": "if they are still in stock", "unknown": "if sales are recorded only for some units"}
            if unsold > _DOUBTFUL_STOCK:
                raise choice(cause, "undated_sales", effects)
            self.mapped.warn("unsold_stock", f"{cause} They were read as unsold.", "undated_sales", effects)
        if answer == "unknown":
            # A claim often brings its sale date, so returned units are weighted to their share of all units.
            dated = [np.average(sold[kind], weights=units.counts[kind]) for kind in (~units.failed, units.failed)]
            weights = units.counts * np.where(units.failed & sold, dated[0] / (dated[1] or 1), 1)
            how = "that are known, allowing for the sales that are still to come"
            return self._truncated("sales_lag", "sale", how, waits[sold], ages[sold], weights[sold])
        how = "of all units. One with no sale date counts as still unsold"
        return self._finished("sales_lag", "sale", how, shares, int(sold.sum()), int(units.counts[sold].sum()))

    def reporting_delay(self, entries: Entries) -> list[float] | None:
        returned = entries.where(entries.failed & (entries.counts > 0))
        if (undated := returned.filed == NO_DATE).any():
            self.mapped.warn(
                "undated_claims",
                "Failures with no claim date count as on file, but say nothing of the delay: "
                f"{named_rows(returned.rows[undated])}.",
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
            self.mapped.warn(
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
            self.mapped.note("waits", f"{cause} They are under 1% of all, and were cut to that.")
            shares = np.append(shares[: MOST_WAITS - 1], shares[MOST_WAITS - 1 :].sum())
        self.mapped.note(
            "waits",
            f"`{name}`, with a mean of {shares @ np.arange(shares.size):.3g} {self.period}s, comes from the {role} "
            f"dates {how}. For nonparametric curves, jackknives and bootstraps, leave those dates out.",
            f"{role}_column",
            ("none",),
        )
        if self.period == "day" and shares.size > _MANY_DAYS:
            self.mapped.note("waits", "Waits in days make a forecast slow.", "period", ("month",))
        if units < _FEW_UNITS:
            self.mapped.warn(
                "few_waits",
                f"`{name}` rests on only {units} unit{'s' * (units != 1)} in {rows} row{'s' * (rows != 1)}. "
                "Limits take it as known, so they are too narrow.",
            )
        found: list[float] = (shares / shares.sum()).tolist()
        return found

    def _steps(self, start: Integers, end: Integers | int) -> Integers:
        return period_index(np.atleast_1d(end), self.grain) - period_index(start, self.grain)
