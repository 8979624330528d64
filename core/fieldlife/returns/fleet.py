"""The shipments in the field, and the ranges of age whose failures a forecast counts."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fieldlife.arrays import Flags, Floats, Indices
from fieldlife.data.observations import Observations, Shipping
from fieldlife.errors import InputError

# Shipments times periods, which sets the time that the limits take.
MOST_CELLS = 120_000


@dataclass(frozen=True)
class Fleet:
    """`units` are each shipment's survivors, or without quantities its returns. One yet to ship has an age below 0."""

    units: Floats
    ages: Floats
    period: float
    warranty: float
    """The age in service after which failures do not count."""
    shipped: int
    """How many of the shipments, the first ones, are in the data."""

    @classmethod
    def of(cls, data: Observations, shipping: Shipping, warranty: float) -> "Fleet":
        returned = returned_by_shipment(data, shipping)
        units = returned if data.right_truncated else np.array([c.shipped for c in shipping.cohorts]) - returned
        return cls(units, np.array([cohort.age for cohort in shipping.cohorts]), shipping.period, warranty, units.size)

    def joined_by(self, units: Floats, waits: Floats) -> "Fleet":
        """With shipments that leave after these times."""
        units, ages = np.append(self.units, units), np.append(self.ages, -waits)
        return Fleet(units, ages, self.period, self.warranty, self.shipped)

    def by_period(self, periods: int) -> "Ranges":
        """Each coming period; then from now to the end of the second, of the third, and so on."""
        if periods * self.ages.size > MOST_CELLS:
            detail = f"Shipments times periods is over {MOST_CELLS:,}. Forecast fewer periods, or longer ones."
            raise InputError(("periods",), detail)
        edges = self.ages + self.period * np.arange(periods + 1.0)[:, None]
        starts = np.vstack((edges[:-1], np.tile(self.ages, (periods - 1, 1))))
        return self._totals(starts, np.vstack((edges[1:], edges[2:])))

    def cumulative(self, periods: int, counted: Flags) -> "Ranges":
        """From now to the end of each coming period, in the shipments that are `counted`."""
        ends = self.ages + self.period * np.arange(1.0, periods + 1)[:, None] * counted
        return self._totals(np.tile(self.ages, (periods, 1)), ends)

    def next(self, periods: float) -> "Ranges":
        return self._totals(self.ages[None], self.ages[None] + self.period * periods)

    def remaining(self) -> "Ranges":
        """All that the shipments in the data have yet to bring."""
        return self._totals(
            self.ages[None], np.where(np.arange(self.ages.size) < self.shipped, np.inf, self.ages)[None]
        )

    def remaining_in_each(self) -> "Ranges":
        shipments = np.arange(self.shipped)[:, None]
        return Ranges(self, shipments, self.ages[shipments], np.full(shipments.shape, np.inf))

    def unreported(self) -> "Ranges":
        return self._totals(np.zeros((1, self.ages.size)), self.ages[None])._replace(unreported=True)

    def _totals(self, starts: Floats, ends: Floats) -> "Ranges":
        return Ranges(self, np.broadcast_to(np.arange(self.ages.size), starts.shape), starts, ends)


class Ranges(NamedTuple):
    """A row for each count. It adds up the failures of its `shipments` at ages from shipment in `(start, end]`."""

    fleet: Fleet
    shipments: Indices
    starts: Floats
    ends: Floats
    unreported: bool = False
    """Whether it counts only the failures that are not yet on file."""
    filed_within: tuple[float, tuple[float, ...] | None] | None = None
    """Or only those that will be on file so many periods from now, under this delay or else the model's own."""

    def followed_by(self, other: "Ranges") -> "Ranges":
        shipments, starts, ends = (np.vstack(pair) for pair in zip(self[1:4], other[1:4], strict=True))
        return self._replace(shipments=shipments, starts=starts, ends=ends)


def returned_by_shipment(data: Observations, shipping: Shipping) -> Floats:
    return np.array([data.counts[cohort.rows].sum() for cohort in shipping.cohorts])
