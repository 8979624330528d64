"""One cell of a simulation's grid: draw a batch of samples, and run the estimators on it."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from fieldlife.arrays import Flags, Floats, Numbers
from fieldlife.estimation.solution import Level
from fieldlife.exponential.estimators import ZeroEstimates, estimate_all, mle
from fieldlife.exponential.likelihood import RateLikelihood, RateRows
from fieldlife.exponential.solver import solve
from fieldlife.planning.cells import Cells, rows_between
from fieldlife.simulation.draws import Draws, confined_totals

# The number of values in a batch's largest arrays, which keeps them in the processor's cache.
BATCH_VALUES = 49_152
# The most that they may ever hold. A batch takes up to about 200 bytes for each.
MOST_VALUES = 1_000_000


class Outcomes(NamedTuple):
    ratios: dict[str, Floats]
    """Each estimator's estimates over the truth; NaN where it is undefined."""
    covered: Flags | None
    """For each sample with an MLE, whether its limits hold the truth."""


@dataclass(frozen=True)
class Trial(ABC):
    cells: Cells
    units: int
    estimators: Sequence[str]
    zero_estimates: ZeroEstimates
    level: Level | None

    @property
    @abstractmethod
    def batch(self) -> int:
        """How many samples to handle at once."""

    @property
    @abstractmethod
    def seconds(self) -> float:
        """About how long one sample takes."""

    @property
    def values(self) -> int:
        """How many values one sample puts in the largest array."""
        return int(self.cells.lower.size)

    @abstractmethod
    def run(self, random: Generator, size: int) -> Outcomes: ...

    @cached_property
    def draws(self) -> Draws:
        return Draws(self.cells, self.units)

    @property
    def all_units(self) -> int:
        return self.units * self.cells.cohorts

    @property
    def _effort(self) -> int:
        """Truncated likelihoods take series and more steps to solve."""
        return 3 if self.cells.truncated else 1

    @property
    def jackknifed(self) -> bool:
        return any(name.endswith("_jackknife") for name in self.estimators)


def rate_trial(cells: Cells, units: int, estimators: Sequence[str], zero: ZeroEstimates, level: Level | None) -> Trial:
    """The cheapest way to simulate a life with one unknown parameter."""
    kinds: list[type[Trial]] = [CountedTrial, SparseTrial]
    if cells.timed.any():
        kinds = [TimedTrial if cells.timed[0] else SparseTrial]
    return min((kind(cells, units, estimators, zero, level) for kind in kinds), key=lambda trial: trial.seconds)


class CountedTrial(Trial):
    """Only the count in each cell is drawn."""

    @property
    def batch(self) -> int:
        return max(BATCH_VALUES // self.values, min(MOST_VALUES // self.values, 16), 1)

    @property
    def seconds(self) -> float:
        groups = self.cells.lower.size
        return 1e-7 * groups * (1 + self.jackknifed * (1 + groups / 8)) * self._effort

    @cached_property
    def _rows(self) -> tuple[RateRows, float]:
        return self.cells.rows()

    def run(self, random: Generator, size: int) -> Outcomes:
        return _counted(self, *self._rows, self.draws.counts(random, size))


class SparseTrial(Trial):
    """For grids with far more cells than units: each unit is drawn, and only occupied cells are kept."""

    @property
    def batch(self) -> int:
        # A jackknife solves once for each occupied cell of the batch, so large batches gain it nothing.
        size = 256 / self.all_units if self.jackknifed else np.sqrt(BATCH_VALUES / self.all_units)
        return int(np.clip(size, 1, 64))

    @property
    def values(self) -> int:
        return self.all_units

    @property
    def seconds(self) -> float:
        held = min(self.all_units, self.cells.lower.size)
        solving = 1e-5 + 1e-6 * self.all_units + self.jackknifed * held * (2e-4 + 5e-8 * held * self.batch)
        return solving * self._effort + 2e-5 * self.cells.cohorts / self.batch

    def run(self, random: Generator, size: int) -> Outcomes:
        cells = self.cells
        found, hazards = self.draws.each_unit(random, size)
        seen = found >= 0
        cell, hazards, sample = found[seen], hazards[seen], np.nonzero(seen)[1]
        timed = cells.timed[cell]
        _, first, row = np.unique(np.where(timed, -1 - np.arange(cell.size), cell), True, True)
        cell, hazards, timed = cell[first], hazards[first], timed[first]
        lower = np.where(timed, hazards, cells.starts[cell])
        upper = np.where(timed, hazards, cells.life.cumulative_hazard(cells.upper[cell]))
        if not cell.size:
            return Outcomes({name: np.full(size, np.nan) for name in self.estimators}, None)
        counts = np.bincount(row * size + sample, minlength=cell.size * size).reshape(-1, size).astype(float)
        return _counted(self, rows_between(lower, upper, cells.life.cumulative_hazard(cells.window[cell])), 1.0, counts)


class TimedTrial(Trial):
    """Exact failure times. The MLE needs only their number and total; its jackknife needs each of them."""

    @property
    def batch(self) -> int:
        return max(BATCH_VALUES // self.values, 1)

    @property
    def values(self) -> int:
        return self.cells.cohorts * (self.all_units if self.jackknifed else 6)

    @property
    def seconds(self) -> float:
        return self.cells.cohorts * (3e-7 * self.all_units if self.jackknifed else 3e-6 + 2e-5 / self.batch)

    @cached_property
    def _rows(self) -> RateRows:
        """Each timed cell as an exact failure at 0; the true times are added to the exposure."""
        cells = self.cells
        return rows_between(
            cells.starts, np.where(cells.timed, 0.0, np.inf), cells.life.cumulative_hazard(cells.window)
        )

    def run(self, random: Generator, size: int) -> Outcomes:
        cells, power = self.cells, self.cells.life.power
        jackknife = None
        if self.jackknifed:
            found, hazards = self.draws.each_unit(random, size)
            seen = found >= 0
            cell, sample = found[seen], np.nonzero(seen)[1]
            times = hazards[seen] * cells.timed[cell]
            counts = np.bincount(cell * size + sample, minlength=cells.lower.size * size).reshape(-1, size)
            whole = _timed(self._rows.likelihood(counts.astype(float)), np.bincount(sample, times, size))
            own = _timed(self._rows.likelihood(np.eye(cells.lower.size)).take(cell), times)
            estimates = mle(whole, power, "exclude")
            shifts = mle(whole.take(sample).without(own), power, "exclude") - estimates[sample]
            jackknife = estimates - (1 - 1 / counts.sum(axis=0)) * np.bincount(sample, shifts, size)
        else:
            drawn = self.draws.counts(random, size)
            totals = confined_totals(random, drawn[cells.timed], cells.widths[cells.timed, None])
            whole = _timed(self._rows.likelihood(drawn), totals.sum(axis=0))
            estimates = mle(whole, power, "exclude")
        # With exact times each approximation is the MLE itself, but none of them allows for truncation.
        ratios = {}
        for name in self.estimators:
            values = jackknife if jackknife is not None and name.endswith("_jackknife") else estimates
            ratios[name] = np.full(size, np.nan) if cells.truncated and not name.startswith("mle") else values
        return Outcomes(ratios, None if self.level is None else _covered(whole, 1.0, self.level))


def _timed(likelihood: RateLikelihood, times: Numbers) -> RateLikelihood:
    return replace(likelihood, exposure=likelihood.exposure + times, margin=likelihood.margin + times)


def _counted(trial: Trial, rows: RateRows, unit: float, counts: Floats) -> Outcomes:
    power = trial.cells.life.power
    estimates = estimate_all(rows, counts, trial.estimators, power, trial.zero_estimates)
    covered = None if trial.level is None else _covered(rows.likelihood(counts), unit, trial.level)
    return Outcomes({name: values * np.float64(unit) ** power for name, values in estimates.items()}, covered)


def _covered(likelihood: RateLikelihood, truth: float, level: Level) -> Flags:
    """Limits hold the true rate exactly when the test that they invert accepts it."""
    rates, found = solve(likelihood)
    likelihood, rates = likelihood.take(found == 0), rates[found == 0]
    if level.interval == "wald":
        statistic = np.log(rates / truth) ** 2 * likelihood.slopes(rates)[1]
    else:
        statistic = 2 * (likelihood.value(rates) - likelihood.value(np.full(rates.size, truth)))
    return np.asarray(statistic <= level.score**2)
