"""How failures in the field reach a table of returns (Kalbfleisch, Lawless and Robinson, 1991; Lawless, 1998).

With a sales lag `q` and a warranty `w`, a unit has failed on record by age `t` from shipment with chance
`G(t) = sum q_k F(min(t - k, w))`, in periods. With a reporting delay `d`, one of age `A` is on file with chance
`sum d_m G(A - m)`.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from fieldlife.arrays import Flags, Floats, Indices, Numbers
from fieldlife.data.observations import Shipping
from fieldlife.derivatives import Derivatives, Dual, compose, linear, matvec, where
from fieldlife.distributions.coordinates import Coordinate, Coordinates, Function, Point
from fieldlife.distributions.life_model import LifeModel, Wrapper

# An estimated wait has one parameter, the share `s` still waiting after its own period. After `k` more periods
# `s ** ((k + 1) ** 1.3)` are. That discrete Weibull lies between a geometric wait and a uniform one.
_WAIT_POWERS = np.arange(1.0, 10.0) ** 1.3
_MOST_WAITING = 0.9


@dataclass(frozen=True)
class Field:
    """The conditions of a table of returns. A lag or a delay of None is estimated."""

    period: float
    sales_lag: tuple[float, ...] | None = (1.0,)
    reporting_delay: tuple[float, ...] | None = (1.0,)
    warranty: float = np.inf
    """The age in service after which failures are not recorded."""
    varying_lots: bool = False
    changes: tuple[str, ...] = ()
    """The labels of the shipments that begin a new design, in order."""
    designs: tuple[int, ...] = ()
    """With changes, the design of each shipment, from 0."""

    @classmethod
    def of(cls, shipping: Shipping) -> "Field":
        return cls(shipping.period, shipping.sales_lag or (1.0,), shipping.reporting_delay or (1.0,), shipping.warranty)

    @property
    def is_plain(self) -> bool:
        return self == Field(self.period)


class FieldModel(Wrapper):
    """A life with the coordinates that its conditions add. As a life, it is time in service for the last design."""

    def __init__(self, life: LifeModel, field: Field) -> None:
        self.field = field
        added = [Coordinate(f"log_scale_ratio_{design}") for design in range(len(field.changes))]
        added += [Coordinate("lot_variance", lower=0.0)] * field.varying_lots
        added += [Coordinate("unsold_share", lower=0.0, upper=_MOST_WAITING)] * (field.sales_lag is None)
        added += [Coordinate("late_share", lower=0.0, upper=_MOST_WAITING)] * (field.reporting_delay is None)
        super().__init__(life, Coordinates(*life.coordinates, *added))

    @cached_property
    def parameters(self) -> dict[str, Function]:  # type: ignore[override]
        def earlier(function: Function, design: int) -> Function:
            found = function.through(lambda x: self.life.stretched(x, x[f"log_scale_ratio_{design}"]))
            return replace(found, role="other", with_life=0, name="")

        def itself(name: str) -> Function:
            return Function("other", lambda x, _: x[name], lambda link: link, horizon=1000.0)

        found = dict(self.life.parameters)
        for name, function in [pair for pair in found.items() if pair[1].role == "location"][:1]:
            found |= {f"{name}_before_{label}": earlier(function, d) for d, label in enumerate(self.field.changes)}
        shown = ("lot_variance", "unsold_share", "late_share")
        return found | {name: itself(name) for name in shown if name in self.coordinates.index}

    def sales_lag(self, x: Point) -> Numbers:
        return _waits(x["unsold_share"]) if self.field.sales_lag is None else np.array(self.field.sales_lag)

    def reporting_delay(self, x: Point) -> Numbers:
        return _waits(x["late_share"]) if self.field.reporting_delay is None else np.array(self.field.reporting_delay)

    def in_designs(self, x: Point, designs: Indices) -> Point:
        """The life's coordinates for a row of designs."""
        ratios = [x[f"log_scale_ratio_{design}"] * (designs == design) for design in range(len(self.field.changes))]
        return self.life.stretched(x, sum(ratios[1:], ratios[0])) if ratios else x


class RecordedFailures:
    """`G`, or its density, at the distinct ones among some ages from shipment. `index` finds each of those ages."""

    def __init__(self, model: FieldModel, ages: Floats, designs: Indices, warranty: float) -> None:
        self.model, period = model, model.field.period
        periods, designs, self.index = _distinct(np.maximum(whole_if_near(ages / period), 0.0), designs)
        self.size = periods.size
        in_service = period * (periods[:, None] - np.arange(wait_length(model.field.sales_lag)))
        # A failure at age 0 is possible only in a unit that was sold at once.
        self._possible: Flags = ((in_service > 0) | ((periods[:, None] == 0) & (in_service == 0))) & (
            in_service <= warranty * (1 + 1e-12)
        )
        self._ages, self._designs, lagged = _distinct(np.clip(in_service, 0.0, warranty), designs[:, None])
        self._sum = WeightedSum(lagged, self._ages.size, model.field.sales_lag)
        self.work = self._ages.size + lagged.size // 4

    def chances(self, x: Point, log_unit: Floats | None = None) -> Numbers:
        """With `log_unit`, a column, they are multiples of that unit. So are the densities."""
        life, own = self.model.life, self.model.in_designs(x, self._designs)
        if log_unit is None:
            return self._sum(life.cdf(own, self._ages), self.model.sales_lag(x))
        begun = self._ages > life.start
        failed = where(begun, np.exp(life.log_cdf(own, self._ages) - log_unit), 0.0)
        return self._sum(failed, self.model.sales_lag(x))

    def densities(self, x: Point, log_unit: Floats | None = None) -> Numbers:
        ages, designs = np.append(np.maximum(self._ages, 1e-300), 1.0), np.append(self._designs, 0)
        logs = self.model.life.log_density(self.model.in_designs(x, designs), ages)
        used, total = self._density_sum
        return total(where(used, np.exp(logs if log_unit is None else logs - log_unit), 0.0), self.model.sales_lag(x))

    @cached_property
    def _density_sum(self) -> tuple[Flags, "WeightedSum"]:
        """Impossible terms point at one more age, whose density is set to 0."""
        size = self._ages.size
        index = np.where(self._possible, self._sum.index, size)
        return np.isin(np.arange(size + 1), index[self._possible]), WeightedSum(
            index, size + 1, self.model.field.sales_lag
        )


class WeightedSum:
    """`sum_k weights[k] * values[index[:, k]]`. `known` weights make it one matrix product."""

    def __init__(self, index: Indices, size: int, known: tuple[float, ...] | None) -> None:
        self.index = index
        self._matrix: Any = None
        if known is not None and size * len(index) <= 4_000_000 and (len(known) > 1 or size * len(index) < 5000):
            self._matrix = np.zeros((size, len(index)))
            np.add.at(self._matrix, (index, np.arange(len(index))[:, None]), known)
        elif known is not None and len(known) > 1:
            from scipy import sparse  # It is slow to import, and only large tables need it.

            columns = np.arange(len(index)).repeat(len(known))
            self._matrix = sparse.csc_array((np.tile(known, len(index)), (index.ravel(), columns)), (size, len(index)))

    def __call__(self, values: Numbers, weights: Numbers) -> Numbers:
        if (matrix := self._matrix) is not None:
            return linear(lambda a: (a.reshape(-1, matrix.shape[0]) @ matrix).reshape(*a.shape[:-1], -1), values)
        return matvec(linear(lambda array: array[..., self.index], values), weights)


def wait_length(shares: tuple[float, ...] | None) -> int:
    return _WAIT_POWERS.size + 1 if shares is None else len(shares)


def whole_if_near(periods: Floats) -> Floats:
    """Ages in periods, freed of the rounding that division leaves."""
    whole = np.round(periods)
    return np.where(np.abs(periods - whole) < 1e-9, whole, periods)


def _waits(share: Numbers) -> Numbers:
    def waiting(s: Floats) -> Derivatives:
        slope, inner = _WAIT_POWERS * s ** (_WAIT_POWERS - 1), np.maximum(s, 1e-300)
        return Derivatives(s**_WAIT_POWERS, slope, (_WAIT_POWERS - 1) * slope / inner)

    size = _WAIT_POWERS.size
    differences = np.eye(size, size + 1, 1) - np.eye(size, size + 1)
    still: Floats | Dual = compose(waiting, share)
    return linear(lambda values: values @ differences, still) + np.eye(size + 1)[0]


def _distinct(ages: Floats, designs: Indices) -> tuple[Floats, Indices, Indices]:
    keys = np.empty(np.broadcast_shapes(ages.shape, np.shape(designs)), dtype=complex)
    keys.real, keys.imag = designs, ages
    found, index = np.unique(keys, return_inverse=True)
    return found.imag.copy(), found.real.astype(np.intp), index.reshape(keys.shape)
