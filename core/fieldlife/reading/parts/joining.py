"""From the matched rows to a Nevada chart for each part."""

from datetime import date
from typing import Any

import numpy as np

from fieldlife.arrays import Floats
from fieldlife.data.shipments import MOST_WAITS
from fieldlife.data.waits import truncated_shares
from fieldlife.reading.applying.calendars import NO_DATE, first_age, iso, period_index
from fieldlife.reading.datasets import shipment, shipments_data
from fieldlife.reading.grid import Integers
from fieldlife.reading.limits import ImportLimits
from fieldlife.reading.options import Period
from fieldlife.reading.parts.columns import Claims, Sales
from fieldlife.reading.parts.matching import Match, Sieve

_COUNTS_IN_A_LOT = 40  # A lot takes the memory of so many, beside its returns.
# With fewer claims than this, a part has the reporting delay of all the parts together.
_FEW_CLAIMS = 100


class Join:
    """Periods are counted back from the `last`, which is 0."""

    def __init__(
        self, sales: Sales, claims: Claims, found: Match, sieves: tuple[Sieve, Sieve], period: Period, last: int
    ) -> None:
        self.sales, self.claims, self.found, self.period, self.last = sales, claims, found, period, last
        self.sale_rows = np.flatnonzero(sieves[0].kept & (sales.counts > 0))
        self.rows = np.flatnonzero(sieves[1].kept)
        self.sold, self.lots, self.failed = map(self._ago, (sales.days, found.days, claims.days))
        self.source = sieves[1].source
        self.credits = np.flatnonzero(
            [] if claims.costs is None else (claims.costs < 0) & (self._ago(claims.days) >= 0)
        )

    def parts(self, limits: ImportLimits) -> list[dict[str, Any]]:
        found, sales, claims = self.found, self.sales, self.claims
        self.source.note("ages", f"Time is counted in {self.period}s, and each {self.period}'s sales are one lot.")
        skip = first_age(self.source, self.period, at_once=bool((self.lots == self.failed)[self.rows].any()))
        sold, span = self.sale_rows, int(self.sold[self.sale_rows].max()) + 1
        limits.check_returns(len(found.names) * span)
        units = np.bincount(found.sold[sold] * span + self.sold[sold], sales.counts[sold], len(found.names) * span)
        units = units.reshape(-1, span)
        labels = dict(zip(*np.unique(self.sold[sold], return_index=True), strict=True))
        labels = {ago: _label(int(sales.days[sold[row]]), self.period) for ago, row in labels.items()}
        ordered = self.rows[np.argsort(found.parts[self.rows], kind="stable")]
        codes, firsts = np.unique(found.parts[ordered], return_index=True)
        claimed = dict(zip(codes.tolist(), np.split(ordered, firsts[1:]), strict=False))
        if found.parts_are_products:
            claimed |= {code: ordered[:0] for code in np.unique(found.sold[sold]).tolist() if code not in claimed}
        elif np.unique(found.sold[sold]).size > 1:
            self.source.note("parts", "Each part is taken to be in every unit of the products that it has claims in.")
        common, parts, size = self._common_delay(), [], 0
        for code, rows in sorted(claimed.items(), key=lambda pair: found.names[pair[0]]):
            shipped = units[np.unique(found.products[rows]) if rows.size else [code]].sum(axis=0)
            lots = np.flatnonzero(shipped)
            size += int((lots + 1).sum()) + _COUNTS_IN_A_LOT * lots.size
            limits.check_returns(max(size, lots.size * int(lots[-1] + 1)))
            returns = np.zeros((lots.size, lots[-1] + 1), dtype=np.int64)
            ages = self.lots[rows] - self.failed[rows] - skip
            np.add.at(returns, (np.searchsorted(lots, self.lots[rows]), ages), claims.counts[rows].astype(np.int64))
            entries = [
                shipment(label=labels[ago], shipped=int(shipped[ago]), returns=counts[: ago + 1 - skip].tolist())
                for ago, counts in zip(lots[::-1], returns[::-1], strict=True)
            ]
            delay = (self._delay(rows) if rows.size >= _FEW_CLAIMS else None) or common
            data = shipments_data(entries, reporting_delay=delay)
            parts.append({"name": found.names[code], "data": data, **self._cost(code, rows)})
        if claims.costs is not None:
            self.source.note("costs", "A part's cost of a failure is the mean over its claims that have a cost.")
        return parts

    def _ago(self, days: Integers) -> Integers:
        return self.last - period_index(days, self.period)

    def _common_delay(self) -> list[float] | None:
        if self.claims.filed is None or (delay := self._delay(self.rows)) is None:
            return None
        self.source.note(
            "waits",
            f"`reporting_delay` comes from the dates of filing: {delay[0]:.0%} of failures are filed within their "
            f"own {self.period}. A part with under {_FEW_CLAIMS} claims has the delay of all the parts together.",
        )
        if (undated := np.count_nonzero(self.claims.filed[self.rows] == NO_DATE)) > 0:
            self.source.warn(
                "undated_claims",
                f"Claims with no date of filing ({undated:,}) count, but say nothing of the delay.",
            )
        if sum(delay[int(self.failed[self.rows].max()) // 2 + 1 :]) > 0.05:
            self.source.warn(
                "waits_cut_short",
                "`reporting_delay` may be too short: the waits outlast half the history.",
            )
        return delay

    def _delay(self, rows: Integers) -> list[float] | None:
        """Lynden-Bell's estimate, which allows for the slow claims that are still to come."""
        filed = self.claims.filed
        if filed is None or not (rows := rows[(filed[rows] != NO_DATE) & (self.claims.counts[rows] > 0)]).size:
            return None
        waits = np.clip(self.failed[rows] - self._ago(filed[rows]), 0, MOST_WAITS - 1)
        shares: Floats = truncated_shares(waits, self.failed[rows], self.claims.counts[rows])
        return [float(share) for share in shares / shares.sum()]

    def _cost(self, part: int, rows: Integers) -> dict[str, float]:
        if (costs := self.claims.costs) is None:
            return {}
        rows = rows[~np.isnan(costs[rows])]
        units = self.claims.counts[rows].sum()
        total = costs[rows].sum() + costs[self.credits[self.found.parts[self.credits] == part]].sum()
        return {"failure_cost": max(float(total / units), 0.0)} if units else {}


def _label(day: int, period: Period) -> str:
    when = date.fromordinal(day)
    if period == "week":
        return f"{when.isocalendar().year}-W{when.isocalendar().week:02}"
    if period == "quarter":
        return f"{when.year}-Q{(when.month + 2) // 3}"
    return iso(day)[: {"day": 10, "month": 7, "year": 4}[period]]
