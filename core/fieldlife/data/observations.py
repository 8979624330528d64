"""The one table that every dataset becomes."""

from bisect import bisect_right
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from fieldlife import checks, ties
from fieldlife.arrays import Flags, Floats, run_starts
from fieldlife.data.covariates import Covariate, Labels, taken
from fieldlife.errors import InputError, Place

Kind = Literal["censored", "grouped", "rounded", "shipments", "pareto", "intervals"]
ReturnsAt = Literal["interval", "period_end"]

_MOST_ROWS_TIED_AT_ONCE = 5000


class Origin(NamedTuple):
    """Where in the input a run of rows came from, so that later errors can point at it."""

    first_row: int
    place: Place
    is_list: bool = True


def locate(origins: tuple[Origin, ...], row: int) -> Place:
    origin = origins[bisect_right(origins, row, key=lambda origin: origin.first_row) - 1]
    return (*origin.place, row - origin.first_row) if origin.is_list else origin.place


class Cohort(NamedTuple):
    """One shipment. `rows` are its returns; `counted` says whether they are counts by period."""

    label: str
    age: float
    shipped: float | None
    rows: slice
    counted: bool


class Shipping(NamedTuple):
    cohorts: tuple[Cohort, ...]
    period: float
    returns_at: ReturnsAt
    sales_lag: tuple[float, ...] | None = None
    reporting_delay: tuple[float, ...] | None = None
    """None if it was not told. It is then taken as no wait, unless a forecast is asked to look for one."""
    warranty: float = np.inf

    @property
    def has_conditions(self) -> bool:
        """Whether the table's rows are not plain ages in service. Only a model of the conditions can then read it."""
        return len(self.sales_lag or ()) > 1 or len(self.reporting_delay or ()) > 1 or self.warranty < np.inf


@dataclass(frozen=True, eq=False)
class Observations:
    """Rows of `counts` units that failed in `(lower, upper]`, each seen only within its truncation window.

    An exact failure has `lower == upper`, and a survivor an infinite `upper`. Build one with `censored`,
    `grouped`, `rounded`, `shipments`, `pareto` or `intervals`, which check their input.
    """

    kind: Kind
    lower: Floats
    upper: Floats
    counts: Floats
    left_truncation: Floats
    right_truncation: Floats
    origins: tuple[Origin, ...] = field(repr=False)
    guarantee_time: float | None = None
    shipping: Shipping | None = field(default=None, repr=False)
    time_unit: str | None = field(default=None, repr=False)
    """The unit of the ages, if a file gave it. It only labels charts."""
    covariates: Mapping[str, Covariate] = field(default_factory=dict, repr=False)
    """Stresses and groups by name, each with a number or a label for every row."""
    modes: Labels | None = field(default=None, repr=False)
    """The mode of each row's failure, where it is known."""

    def __post_init__(self) -> None:
        for values in (self.lower, self.upper, self.counts, self.left_truncation, self.right_truncation):
            values.flags.writeable = False

    def __len__(self) -> int:
        return self.counts.size

    @cached_property
    def units(self) -> int:
        return int(self.counts.sum())

    @cached_property
    def failed(self) -> Flags:
        return self.upper < np.inf

    @cached_property
    def failures(self) -> int:
        return int(self.counts.sum(where=self.failed))

    @cached_property
    def oldest_age(self) -> float:
        """The greatest age at which a unit was seen to work, or by which one was seen to have failed."""
        oldest = float(np.where(self.failed, self.upper, self.lower).max(where=self.counts > 0, initial=0.0))
        return min(oldest, self.shipping.warranty) if self.shipping else oldest

    @cached_property
    def left_truncated(self) -> bool:
        return bool(_stored(self.left_truncation).max() > 0)

    @cached_property
    def right_truncated(self) -> bool:
        return bool(_stored(self.right_truncation).min(initial=np.inf) < np.inf)

    def refuse(self, faulty: Flags, detail: str) -> None:
        """Raise for the first flagged row that holds any units, at its place under `data`."""
        checks.refuse(faulty & (self.counts > 0), lambda row: ("data", *locate(self.origins, row)), detail)

    def select(self, rows: Flags | np.ndarray, counts: Floats | None = None) -> "Observations":
        """Some of the rows, as general intervals, with other counts if those are given."""
        lower = self.lower[rows]
        return Observations(
            "intervals",
            lower,
            self.upper[rows],
            self.counts[rows] if counts is None else counts,
            self.left_truncation[rows] if self.left_truncated else _constant(0.0, lower.size),
            self.right_truncation[rows] if self.right_truncated else _constant(np.inf, lower.size),
            (Origin(0, (), is_list=False),),
            covariates={name: taken(column, rows) for name, column in self.covariates.items()},
            modes=None if self.modes is None else self.modes.take(rows),
        )

    def pooled(self) -> "Observations":
        """The same rows, without covariates or modes."""
        return replace(self, covariates={}, modes=None) if self.covariates or self.modes is not None else self

    def occupied(self) -> "Observations":
        """The rows that hold at least one unit."""
        return self if self.counts.all() else self.select(self.counts > 0)

    def without_conditions(self, analysis: str) -> "Observations":
        """For an analysis that reads rows as plain ages in service. A warranty ends the rows; lags are refused."""
        if self.shipping is None or not self.shipping.has_conditions:
            return self
        for name in ("sales_lag", "reporting_delay"):
            if len(getattr(self.shipping, name) or ()) > 1:
                detail = (
                    f"{analysis} needs each unit's own age in service, which `{name}` hides. Use a fit or a forecast."
                )
                raise InputError(("data", name), detail)
        rows, end = self.select(self.counts > 0), self.shipping.warranty
        upper, right = (np.where(a < np.inf, np.minimum(a, end), a) for a in (rows.upper, rows.right_truncation))
        return replace(rows, lower=np.minimum(rows.lower, end), upper=upper, right_truncation=right)

    def tied(self) -> "Observations":
        """The same rows, with times that differ only by rounding made equal. Whatever ranks times needs this."""
        if self.left_truncated or self.right_truncated:  # Their constructor has done it.
            return self
        lower, upper = ties.merged(self.lower, self.upper)
        return replace(self, lower=lower, upper=upper)

    def distinct(self) -> "Observations":
        """The occupied rows, sorted, with equal rows merged."""
        data = self.pooled().occupied()
        columns = [data.upper, data.lower]
        columns += [data.left_truncation] * data.left_truncated
        columns += [data.right_truncation] * data.right_truncated
        order = np.lexsort(columns)
        starts = run_starts(*(values[order] for values in columns))
        return data.select(order[starts], np.add.reduceat(data.counts[order], starts))


def checked(data: object) -> Observations:
    """The `data` argument of an analysis."""
    if not isinstance(data, Observations):
        raise InputError(
            ("data",),
            "Give a dataset, such as `fieldlife.censored(failures, survivors)` or `fieldlife.read(table).data`.",
        )
    return data


def tied_rows(lower: Floats, upper: Floats, counts: Floats) -> tuple[Floats, Floats]:
    """The bounds of untruncated rows with their ties merged, unless that can wait for `Observations.tied`.

    Merging sorts the times, which would slow a large fit. With only survivors and exact failures, at clearly more
    than one age, the likelihood is smooth in the times and no verdict on existence hangs on a tie.
    """
    if lower.size > _MOST_ROWS_TIED_AT_ONCE:
        exact = lower == upper
        if np.count_nonzero(exact) + np.count_nonzero(upper == np.inf) == lower.size:
            sample = slice(None, None, lower.size // 1000)
            failures = lower[sample][exact[sample] & (counts[sample] > 0)]
            if failures.size and failures.min() < 0.999 * failures.max():
                return lower, upper
    lower, upper = ties.merged(lower, upper)
    return lower, upper


def _constant(value: float, size: int) -> Floats:
    """A column that takes no memory. `np.broadcast_to` gives the same, at several times the cost."""
    return np.ndarray((size,), float, np.array([value]), strides=(0,))


def _stored(column: Floats) -> Floats:
    """The column's values, without the repeats of a constant one."""
    return column if column.strides[0] else column[:1]


def table(
    kind: Kind,
    lower: Floats,
    upper: Floats,
    counts: Floats,
    origins: tuple[Origin, ...],
    *,
    left_truncation: Floats | None = None,
    right_truncation: Floats | None = None,
    guarantee_time: float | None = None,
    shipping: Shipping | None = None,
) -> Observations:
    """Finish a table from checked columns."""
    left = _constant(0.0, lower.size) if left_truncation is None else left_truncation
    right = _constant(np.inf, lower.size) if right_truncation is None else right_truncation
    data = Observations(kind, lower, upper, counts, left, right, origins, guarantee_time, shipping)
    if data.units == 0:
        raise InputError((), "The dataset holds no units. Give at least one failure or survivor.")
    if data.units > checks.MOST_UNITS:
        raise InputError((), f"The counts add up to more than {checks.MOST_UNITS:g} units. Check them.")
    return data
