"""What can be asked of any life, and how the answers become records. Every analysis reports through these."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, get_args

import numpy as np
from scipy import special

from fieldlife import checks
from fieldlife.arrays import Flags, Floats, finite_or_none
from fieldlife.data.design import Condition, described
from fieldlife.distributions.coordinates import Function
from fieldlife.distributions.life_model import LifeModel
from fieldlife.distributions.remaining import Remaining
from fieldlife.estimation.calibration import Calibrated
from fieldlife.estimation.extrapolation import extrapolated
from fieldlife.estimation.results import (
    Bound,
    Estimate,
    Extrapolated,
    Hazard,
    Interval,
    LifeEstimates,
    Quantile,
    Reliability,
    RemainingLife,
    Sides,
    Terminated,
)
from fieldlife.likelihood.limits import DeltaMethod, Limits
from fieldlife.notices import Notice
from fieldlife.values import number

Cells = tuple[float | None, float | None, float | None, float | None]
"""An estimate, its standard error, and its lower and upper limit."""


class Quantity(NamedTuple):
    """Something to estimate: a parameter or coefficient by `name`, or a figure of life `at` a share or a time."""

    kind: Literal["parameter", "coefficient", "mean_life", "quantile", "reliability", "hazard", "ratio"]
    name: str = ""
    at: float = 0.0
    given_age: float | None = None
    """If it is about the life that remains at this age."""
    condition: Condition | None = None
    over: Condition | None = None
    """A ratio is of life at `condition` over life at this one. Its `name` describes it."""

    @property
    def age(self) -> float:
        """The age, from new, of a reliability or a hazard."""
        return self.at + (self.given_age or 0.0)

    def is_sure(self, life: LifeModel) -> bool:
        """Whether it is a reliability over a time in which nothing can fail, whatever the parameters."""
        is_no_time = self.at == 0 and self.given_age is not None
        return self.kind == "reliability" and (is_no_time or (self.age <= life.start and not life.plain_time))

    def of(self, life: LifeModel) -> Function:
        life = life if self.given_age is None else Remaining(life, self.given_age)
        if self.kind in ("parameter", "mean_life"):
            return life.parameters[self.name] if self.name else life.mean_life()
        return {"quantile": life.quantile, "reliability": life.reliability, "hazard": life.hazard}[self.kind](self.at)

    def __str__(self) -> str:
        if self.name:
            return self.name if self.kind == "ratio" else f"`{self.name}`"
        own = {
            "mean_life": "the mean life",
            "quantile": f"the {self.at:g} quantile",
            "hazard": f"the hazard at {self.at:g}",
        }
        text = own.get(self.kind, f"reliability at {self.at:g}")
        text += "" if self.given_age is None else f" after age {self.given_age:g}"
        return text + (f" at {described(self.condition)}" if self.condition else "")


@dataclass(frozen=True)
class Level:
    """How limits are to be found."""

    confidence: float = 0.95
    interval: Interval = "likelihood"
    sides: Sides = "both"
    terminated: Terminated = "time"

    def __post_init__(self) -> None:
        checks.probability(self.confidence, "confidence")
        checks.choice(self.interval, get_args(Interval), "interval")
        checks.choice(self.sides, get_args(Sides), "sides")
        checks.choice(self.terminated, get_args(Terminated), "terminated")

    @property
    def tail(self) -> float:
        """The chance that the truth lies beyond one limit."""
        return (1 - self.confidence) / (2 if self.sides == "both" else 1)

    @property
    def score(self) -> float:
        """The normal quantile that leaves `tail` above it."""
        return float(-special.ndtri(self.tail) if self.sides == "both" else special.ndtri(self.confidence))


@dataclass(frozen=True)
class Asked:
    """What a request asks of life, beside its mean. Charts leave out the hazard, which they do not draw."""

    quantiles: Sequence[float] = ()
    times: Sequence[float] = ()
    given_age: float | None = None
    with_hazard: bool = True

    @classmethod
    def checked(
        cls, quantiles: Sequence[float] | float, times: Sequence[float] | float, given_age: float | None
    ) -> "Asked":
        if given_age is not None:
            given_age = float(checks.times([number(given_age, "given_age")], lambda _: ("given_age",))[0])
        return cls(checks.asked_quantiles(quantiles), checks.asked_times(times), given_age)

    def quantities(self, condition: Condition | None = None) -> list[Quantity]:
        found = [Quantity("mean_life"), *(Quantity("quantile", at=share) for share in self.quantiles)]
        found += [Quantity("reliability", at=time) for time in self.times]
        found += [] if self.given_age is None else [one._replace(given_age=self.given_age) for one in found]
        found += [Quantity("hazard", at=time) for time in self.times if self.with_hazard]
        return found if condition is None else [one._replace(condition=condition) for one in found]

    def estimates(self, rows: Iterator[Cells], oldest_age: float, *, is_far: bool = False) -> LifeEstimates:
        """It takes a row for each of `quantities`. `is_far` marks every figure as extrapolated."""

        def life_from(age: float) -> dict[str, Any]:
            mean_life = Estimate(*next(rows))
            quantiles = [Quantile(*next(rows), share) for share in self.quantiles]
            reliability = [Reliability(*next(rows), time) for time in self.times]
            marks = extrapolated(oldest_age, mean_life, quantiles, reliability, age)
            if is_far:
                marks = Extrapolated(oldest_age, True, [True] * len(quantiles), [True] * len(reliability))
            return {"mean_life": mean_life, "quantiles": quantiles, "reliability": reliability, "extrapolated": marks}

        return LifeEstimates(
            **life_from(0.0),
            remaining=None if self.given_age is None else RemainingLife(self.given_age, **life_from(self.given_age)),
            hazard=[Hazard(*next(rows), time) for time in self.times if self.with_hazard],
        )


class Answers(NamedTuple):
    """Arrays have a row for each quantity."""

    quantities: Sequence[Quantity]
    level: Level
    """Its `interval` is the method that was used."""
    table: Floats
    """Estimate, standard error, lower and upper limit; NaN where there is none."""
    failed: Flags
    """The limits whose search failed."""
    determined: Flags
    """The quantities that the data determine. The others have at most a one-sided limit."""
    bound: Bound | None = None
    calibrated: Calibrated | None = None
    notices: Sequence[Notice] = ()
    """On the method of the limits."""

    @classmethod
    def of(cls, quantities: Sequence[Quantity], level: Level, estimates: Floats, limits: Limits) -> "Answers":
        """From columns of estimates and standard errors. It drops the limits that were not asked for."""
        wanted = np.array([level.sides != "upper", level.sides != "lower"])
        table = np.hstack((estimates, np.where(wanted, limits.values, np.nan)))
        return cls(quantities, level, table, limits.failed & wanted, np.ones(len(table), dtype=bool))

    def cells(self) -> Iterator[Cells]:
        return cells_of(self.table)


def cells_of(table: Floats) -> Iterator[Cells]:
    return ((a, b, c, d) for a, b, c, d in (map(finite_or_none, row) for row in table.tolist()))


def with_certainties(quantities: Sequence[Quantity], found: DeltaMethod, limits: Limits, start: float) -> Limits:
    """Limits of exactly 0 or 1, where a link cannot say so. Nothing can fail before `start`."""
    for row, (quantity, function, pair) in enumerate(zip(quantities, found.functions, limits.values, strict=True)):
        is_unborn = found.links[row] == -np.inf
        if function.role == "hazard" and np.isinf(found.links[row]):  # At 0 it jumps as the shape passes 1.
            pair[:], limits.failed[row] = (0.0 if is_unborn else np.nan, 0.0 if quantity.at < start else np.nan), False
        if function.role == "reliability":
            if is_unborn:
                pair[:] = 1.0
            if (estimate := found.estimates[row]) in (0, 1) and np.isnan(pair[int(estimate)]):
                pair[int(estimate)] = estimate
            # The log of the chance of failing cannot tell such reliabilities from 0.
            if function.is_log_probability and found.link_errors[row] != 0 and pair[0] < 1e-5:
                pair[0] = 0.0
    return limits


def named_estimates(names: Iterable[str], rows: Iterator[Cells], fixed: Mapping[str, float]) -> dict[str, Estimate]:
    """It takes a row for each of `names`. The `fixed` values follow, with no error."""
    estimated = {name: Estimate(*next(rows)) for name in names}
    return estimated | {name: Estimate(value, 0.0, value, value) for name, value in fixed.items()}
