"""Ways to observe a life test. Each turns itself into cells."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self, get_args

import numpy as np

from fieldlife import checks
from fieldlife.arrays import Floats
from fieldlife.data.life_tests import Recorded, is_whole
from fieldlife.distributions.life import Life
from fieldlife.errors import InputError
from fieldlife.planning.cells import Cells
from fieldlife.planning.designs import Design, criterion_for, design_times, slowest_rate
from fieldlife.planning.quantiles import QuantileCriterion

# A rounding grid is listed up to this many cells. Those after them are so narrow, or so rarely reached,
# that timing them exactly changes the information by less than 1e-8.
MOST_CELLS = 200_000
# No unit in any test outlives this cumulative hazard: the chance is 1e-30.
FARTHEST = 69.0


class Scheme(ABC):
    def cells(self, life: Life, *place: str | int) -> Cells:
        """The scheme's cells for a life, with any error put under `place`."""
        try:
            return self._cells(life)
        except InputError as error:
            raise (error if error.place[:1] == ("model",) else error.within(*place)) from None

    def aimed_at(self, quantile: float | None) -> Self:
        """The scheme as it is laid out when this quantile is the target."""
        return self

    @abstractmethod
    def _cells(self, life: Life) -> Cells: ...


@dataclass(frozen=True)
class Complete(Scheme):
    """Every unit runs to failure, and its time is known."""

    def _cells(self, life: Life) -> Cells:
        return Cells.between(life, np.empty(0), timed=0)


@dataclass(frozen=True)
class Censored(Scheme):
    """Exact failure times until `stop`: Type I censoring."""

    stop: float

    def _cells(self, life: Life) -> Cells:
        return Cells.between(life, np.array([checked_stop(life, self.stop, "stop")]), timed=0)


@dataclass(frozen=True)
class Rounded(Scheme):
    """Times rounded to a grid of step `width`, until `stop` if there is one."""

    width: float
    stop: float | None = None
    recorded: Recorded = "midpoint"

    @property
    def offset(self) -> float:
        """Cell edges lie at whole numbers of widths plus this."""
        return 0.5 if self.recorded == "nearest" else 0.0

    def _cells(self, life: Life) -> Cells:
        width = checks.positive(self.width, "width")
        checks.choice(self.recorded, get_args(Recorded), "recorded")
        first = np.floor(life.start / width - self.offset + 1e-9) + 1 + self.offset
        if self.stop is None:
            last = np.ceil(life.time(FARTHEST) / width) + 1
        else:
            last = checked_stop(life, self.stop, "stop") / width
            if last < 0.25 or not (is_whole(last) or is_whole(last - self.offset)):
                raise InputError(
                    ("stop",), f"Stop at a multiple of the width, such as {np.ceil(last) * width:g}, or change `width`."
                )
        if last - first > MOST_CELLS:  # Spend the list where units fail: a steep life has a long empty start.
            empty = life.time(1e-30 * min(life.cumulative_hazard(last * width), 1.0))
            first = max(first, np.floor(empty / width) + self.offset)
        if first > 1e14:
            raise InputError(("width",), "This width is too fine to matter. Use exact times instead.")
        needed = max(np.ceil(last - first - 0.25), 0.0)
        edges = (first + np.arange(int(min(needed, MOST_CELLS)))) * width
        timed = edges.size if needed > MOST_CELLS else None
        return Cells.between(life, edges if self.stop is None else np.append(edges, self.stop), timed=timed)


@dataclass(frozen=True)
class Grouped(Scheme):
    """Failures counted at `inspections`. The test ends at the last."""

    inspections: Sequence[float]

    def _cells(self, life: Life) -> Cells:
        times = checks.inspection_times(self.inspections)
        checked_stop(life, times[-1], "inspections", times.size - 1)
        return Cells.between(life, times[times > life.start])


@dataclass(frozen=True)
class Designed(Scheme):
    """`count` inspections placed by a `design`, made for a life whose mean is `guess` and a target `quantile`."""

    design: Design
    count: int
    stop: float | None = None
    survival: float | None = None
    guess: float | None = None
    mean_range: Sequence[float] | None = None
    quantile: float | None = None

    def aimed_at(self, quantile: float | None) -> Self:
        return replace(self, quantile=quantile)

    def times(self, life: Life) -> Floats:
        checks.choice(self.design, get_args(Design), "design")
        count = checks.count(self.count, "count", least=1, most=100)
        criterion = criterion_for(life, self.quantile)
        if count == 1 and isinstance(criterion, QuantileCriterion):
            raise InputError(("count",), "One inspection cannot tell two parameters apart. Ask for two or more.")
        guessed = life if self.guess is None else life.with_mean(self.guess, "guess")
        stop = self.stop
        if stop is not None and self.survival is not None:
            raise InputError(("survival",), "Give `stop` or `survival`, not both.")
        if stop is not None:
            stop = checked_stop(guessed, stop, "stop")
        elif self.survival is not None:
            hazard = -np.log(checks.probability(self.survival, "survival"))
            stop = checked_stop(guessed, float(guessed.time(hazard)), "survival")
        elif self.design in ("equal_spacing", "log_spacing"):
            raise InputError(("stop",), f"The {self.design} design needs an end. Give `stop` or `survival`.")
        times = design_times(self.design, count, guessed, stop, self.extremes(life), criterion)
        if not (np.isfinite(times).all() and (np.diff(times, prepend=life.start) > 0).all()):
            raise InputError(("count",), "For this model these times cannot be told apart. Ask for fewer.")
        return times

    def extremes(self, life: Life) -> tuple[Life, Life] | None:
        """The lives at the two ends of `mean_range`."""
        if self.mean_range is None:
            if self.design == "robust":
                raise InputError(("mean_range",), "A robust design needs `mean_range`, as [low, high].")
            return None
        means = checks.column(self.mean_range, "mean_range").tolist()
        if len(means) != 2 or means[0] > means[1]:
            raise InputError(("mean_range",), "Give [low, high], with the lower mean life first.")
        low, high = (life.with_mean(mean, "mean_range", index) for index, mean in enumerate(means))
        if not slowest_rate((low, high)) >= 0.999e-9:
            raise InputError(
                ("mean_range",), "This range is far too wide for the spread of the model's lives. Narrow it."
            )
        return low, high

    def _cells(self, life: Life) -> Cells:
        return Cells.between(life, self.times(life))


@dataclass(frozen=True)
class Shipments(Scheme):
    """Only returns are known, from shipments of these `ages`: counted by `period`, or else timed exactly."""

    ages: Sequence[float]
    period: float | None = None

    def _cells(self, life: Life) -> Cells:
        ages = checks.times(self.ages, "ages")
        if not ages.size:
            raise InputError(("ages",), "Give the age of at least one shipment.")
        for index, age in enumerate(ages):
            checked_stop(life, age, "ages", index)
        if self.period is None:
            return Cells(life, 0 * ages, ages, np.ones(ages.size, dtype=bool), ages, np.arange(ages.size))
        period = checks.positive(self.period, "period")
        steps = ages / period
        checks.refuse(~is_whole(steps) | (steps < 0.5), "ages", "Give an age that is a whole number of periods.")
        if steps.sum() > MOST_CELLS:
            raise InputError(("period",), f"That is over {MOST_CELLS:,} periods in all. Leave `period` out.")
        sizes = np.round(steps).astype(np.intp)
        cohort = np.repeat(np.arange(ages.size), sizes)
        step = np.concatenate([np.arange(size) for size in sizes])
        kept = (step + 1) * period > life.start
        cohort, step = cohort[kept], step[kept]
        return Cells(life, step * period, (step + 1) * period, step < 0, sizes[cohort] * period, cohort)


def checked_stop(life: Life, stop: float, *place: str | int) -> float:
    if checks.positive(stop, *place) <= life.start:
        raise InputError(place, f"Nothing fails before the guarantee time, {life.start:g}. Give a later time.")
    if not (life.cumulative_hazard(stop) > 1e-50 and life.reading(stop) < 1e50):
        raise InputError(place, "This time is out of all proportion to the model's life. Check their units.")
    return float(stop)
