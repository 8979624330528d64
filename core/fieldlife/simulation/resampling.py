"""Samples like a dataset: its own units with random weights, or new lives observed as it was."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from fieldlife.arrays import Flags, Floats, Indices
from fieldlife.data.observations import Observations
from fieldlife.data.samples import Ages, Samples
from fieldlife.distributions.time_scales import JUST_AFTER_ZERO
from fieldlife.errors import InputError
from fieldlife.planning.schemes import Rounded
from fieldlife.simulation.fitted import Fitted

# The most failure times, or pairs of a cohort and an interval, that one sample may draw.
_MOST_DRAWS = 1_000_000


class Resampler(ABC):
    @property
    @abstractmethod
    def rows(self) -> int:
        """About how many rows one sample has."""

    @property
    def draws(self) -> int:
        """About how many random numbers one sample takes."""
        return self.rows

    @abstractmethod
    def draw(self, random: Generator, size: int) -> Samples: ...


@dataclass(frozen=True)
class RandomWeights(Resampler):
    """Each unit gets a standard exponential weight, so a row of equal units gets a gamma one."""

    data: Observations

    @property
    def rows(self) -> int:
        return len(self.data)

    def draw(self, random: Generator, size: int) -> Samples:
        weights = random.standard_gamma(self.data.counts, (size, self.rows))
        if self.data.failures:
            # A table counts its failures in whole units. A common factor moves no estimate, and keeps them above 1.
            weights *= (self.data.failures + 1) / (weights @ self.data.failed)[:, None]
        return Samples(Ages.of(self.data), weights)


class Cohorts(NamedTuple):
    """Groups of `units` that are watched from `opens` to `ends`. Where `hidden`, only those that fail are known.

    Another `unplaced` units failed before their watch ended, and join the groups with these `chances`.
    """

    opens: Floats
    ends: Floats
    hidden: Flags
    units: Floats
    unplaced: int = 0
    chances: Floats | None = None

    def sizes(self, random: Generator, size: int) -> Indices:
        sizes = np.tile(self.units.astype(np.intp), (size, 1))
        return sizes if self.chances is None else sizes + random.multinomial(self.unplaced, self.chances, size)

    @property
    def closes(self) -> Floats:
        return np.where(self.hidden, self.ends, np.inf)


@dataclass(frozen=True)
class Counted(Resampler):
    """Multinomial counts. Each cohort has its own rows of `ages` and their chances."""

    cohorts: Cohorts
    ages: Ages
    cells: list[tuple[Indices, Floats]]

    @property
    def rows(self) -> int:
        return int(self.ages.lower.size)

    @property
    def draws(self) -> int:
        return sum(rows.size for rows, _ in self.cells)

    def draw(self, random: Generator, size: int) -> Samples:
        counts = np.zeros((size, self.rows))
        for units, (rows, chances) in zip(self.cohorts.sizes(random, size).T, self.cells, strict=True):
            counts[:, rows] += random.multinomial(units, chances / chances.sum())
        return Samples.sharing(self.ages, counts)


@dataclass(frozen=True)
class Timed(Resampler):
    """The number of failures in each cohort, then the time of each. A cohort with a width records it on a grid."""

    cohorts: Cohorts
    life: Fitted
    failures: int
    widths: Floats
    offset: float = 0.0
    at_end: bool = False

    @property
    def rows(self) -> int:
        return self.failures + int(self.cohorts.ends.size)

    def draw(self, random: Generator, size: int) -> Samples:
        opens, ends, hidden, *_ = cohorts = self.cohorts
        entering = self.life.log_survival(opens)
        failing = -np.expm1(self.life.log_survival(ends) - entering)
        units = cohorts.sizes(random, size).ravel()
        failed = random.binomial(units, np.tile(np.where(hidden, 1.0, failing), size))
        left = np.flatnonzero(units > failed)
        owners, cohort = np.divmod(np.concatenate((np.repeat(np.arange(units.size), failed), left)), ends.size)
        own, lasting = np.split(cohort, [failed.sum()])
        times = self.life.age(entering[own] + np.log1p(-random.random(own.size) * failing[own]))
        times = np.clip(times, np.maximum(opens[own], 1e-300), np.minimum(ends[own], 1e300))
        width = self.widths[own]
        edge = (np.ceil(times / width - self.offset) + self.offset) * width
        upper = np.where(width > 0, np.minimum(edge, ends[own]), times)
        lower = upper if self.at_end else np.where(width > 0, np.clip(edge - width, 0.0, upper), times)
        lower, upper = np.append(lower, ends[lasting]), np.append(upper, np.full(left.size, np.inf))
        counts = np.append(np.ones(own.size), (units - failed)[left])
        return Samples.gathered(Ages(lower, upper, opens[cohort], cohorts.closes[cohort]), counts, owners, size)


def parametric(data: Observations, life: Fitted, rounding: Rounded | None) -> Resampler:
    """New lives from `life`, observed as `data` were. Rounded data need their `rounding`, which rows do not keep."""
    if data.shipping is not None:
        resampler = _shipped(data, life)
    elif data.kind == "grouped":
        resampler = _inspected(_censoring(data, life), np.unique(data.upper[data.failed]), life)
    elif data.kind == "rounded" and rounding is not None:
        resampler = _rounded(data, life, rounding)
    elif (data.failed & (data.lower < data.upper) & (data.counts > 0)).any():
        raise UnrepeatableError("These intervals do not say when each unit would have been inspected")
    else:
        cohorts = _windows(data, life) if data.left_truncated or data.right_truncated else _censoring(data, life)
        resampler = Timed(cohorts, life, data.failures, np.zeros(cohorts.ends.size))
    if isinstance(resampler, Timed) and life.model.may_be_negative and life.log_survival(JUST_AFTER_ZERO) < -1e-4:
        raise UnrepeatableError("The fitted model would draw negative lives")
    _check_size(resampler.draws)
    return resampler


class UnrepeatableError(InputError):
    """The test cannot be simulated, for this `cause`."""

    def __init__(self, cause: str) -> None:
        detail = f"{cause}, so a parametric bootstrap cannot repeat the test. Use `random_weights`."
        super().__init__(("method",), detail, "test_not_repeatable")
        self.cause, self.args = cause, (cause,)


def _check_size(draws: int) -> None:
    if draws > _MOST_DRAWS:
        raise UnrepeatableError(f"One sample would take over {_MOST_DRAWS:,} draws")


def _horizon(data: Observations, life: Fitted) -> float:
    """When the watch ends for units that no survivor outlasts: never, unless some of them cannot fail."""
    last = data.upper[data.failed & (data.counts > 0)].max(initial=0.0)
    stop = data.lower[~data.failed].max(initial=0.0)
    return float(stop if stop >= last else np.inf if life.all_fail else last)


def _censoring(data: Observations, life: Fitted) -> Cohorts:
    """Survivors keep their censoring times. Failed units draw theirs from the reversed Kaplan-Meier curve.

    That curve's mass at a time, less the survivors seen there, is what the failed units are expected to add.
    """
    failed, working = data.failed & (data.counts > 0), ~data.failed & (data.counts > 0)
    ends, index = np.unique(np.append(data.lower[working], _horizon(data, life)), return_inverse=True)
    leaving = np.bincount(index[:-1], data.counts[working], ends.size).astype(float)
    gone = np.bincount(np.searchsorted(ends, data.upper[failed]), data.counts[failed], ends.size)
    watched = data.units - np.cumsum(gone + leaving) + leaving
    hazards = np.append(leaving[:-1] / np.maximum(watched[:-1], 1.0), 1.0)
    staying = np.append(1.0, np.cumprod(1 - hazards[:-1]))
    # A unit that failed just before time j was due to stay until time k with chance `staying[k] / staying[j]`.
    added = hazards * staying * np.cumsum(np.where(gone > 0, gone / staying, 0.0))
    chances = added / added.sum() if data.failures else None
    return Cohorts(np.zeros(ends.size), ends, np.zeros(ends.size, dtype=bool), leaving, data.failures, chances)


def _windows(data: Observations, life: Fitted) -> Cohorts:
    """Truncated exact times: every unit keeps its window, and survivors must share one stop."""
    rows, stop = data.occupied(), _horizon(data, life)
    if (rows.lower[~rows.failed] != stop).any():
        raise UnrepeatableError("These truncated rows do not say how long the failed units would have been watched")
    hidden = rows.right_truncation < np.inf
    return Cohorts(rows.left_truncation, np.where(hidden, rows.right_truncation, stop), hidden, rows.counts)


def _chances(life: Fitted, edges: Floats) -> Floats:
    """The chance of failing by the first edge, between each two, and not by the last."""
    logs = life.log_survival(np.append(0.0, edges))
    return np.append(np.nan_to_num(np.exp(logs[:-1]) * np.abs(np.expm1(np.diff(logs)))), np.exp(logs[-1]))


def _inspected(cohorts: Cohorts, edges: Floats, life: Fitted) -> Counted:
    """Cohorts that share their inspections, each leaving at one of them."""
    lengths = np.searchsorted(edges, cohorts.ends, side="right")
    _check_size(int(lengths.sum()))
    cells = [
        (np.append(np.arange(length), edges.size + index), _chances(life, edges[:length]))
        for index, length in enumerate(lengths)
    ]
    lower = np.concatenate(([0.0], edges[:-1], cohorts.ends))
    upper = np.append(edges, np.full(lengths.size, np.inf))
    return Counted(cohorts, Ages(lower, upper, np.zeros(lower.size), np.full(lower.size, np.inf)), cells)


def _rounded(data: Observations, life: Fitted, rounding: Rounded) -> Resampler:
    end = _horizon(data, life)
    # Without a stop, the grid need only reach an age that no unit of any sample will.
    last = end if end < np.inf else float(life.age(-45.0)) + rounding.width
    cohorts = Cohorts(np.zeros(1), np.array([end]), np.zeros(1, dtype=bool), np.array([float(data.units)]))
    if not last / rounding.width <= min(data.failures, _MOST_DRAWS / 2):
        return Timed(cohorts, life, data.failures, np.array([rounding.width]), rounding.offset)
    edges = (np.arange(np.ceil(last / rounding.width)) + 1 - rounding.offset) * rounding.width
    edges = np.append(edges[edges < last * (1 - 1e-12)], last)
    return _inspected(cohorts._replace(ends=np.array([last])), edges, life)


def _shipped(data: Observations, life: Fitted) -> Resampler:
    """Each shipment keeps its age, and its size or, if that is unknown, its number of returns."""
    assert data.shipping is not None
    shipments, period, returns_at = data.shipping.cohorts, data.shipping.period, data.shipping.returns_at
    hidden = shipments[0].shipped is None
    units = np.array([each.shipped or data.counts[each.rows].sum() for each in shipments])
    kept = np.flatnonzero(units)
    ages = np.array([each.age for each in shipments])[kept]
    cohorts = Cohorts(np.zeros(kept.size), ages, np.full(kept.size, hidden), units[kept])
    counted = np.array([each.counted for each in shipments])[kept]
    if not counted.all():
        return Timed(cohorts, life, data.failures, period * counted, at_end=returns_at == "period_end")
    cells = []
    for index in kept.tolist():
        rows = np.arange(shipments[index].rows.start, shipments[index].rows.stop)
        chances = _chances(life, data.upper[rows])
        survivors = len(data) - len(shipments) + index
        cells.append((rows, chances[:-1]) if hidden else (np.append(rows, survivors), chances))
    return Counted(cohorts, Ages.of(data), cells)
