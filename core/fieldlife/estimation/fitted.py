"""A model with its estimates and nothing of its data: what users keep, evaluate and send."""

import json
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from fieldlife import checks
from fieldlife.arrays import Floats, Numbers, quietly
from fieldlife.data.design import Condition, Term, checked_condition, regressors_at
from fieldlife.distributions.accelerated import Accelerated
from fieldlife.distributions.competing_risks import CompetingRisks
from fieldlife.distributions.coordinates import Function, Point
from fieldlife.distributions.life_model import LifeModel
from fieldlife.distributions.model import DistributionName, Model, Population
from fieldlife.distributions.remaining import Remaining
from fieldlife.distributions.time_scales import JUST_AFTER_ZERO
from fieldlife.errors import InputError
from fieldlife.likelihood.limits import DeltaMethod
from fieldlife.results import Result

FORMAT = 1
At = Mapping[str, float | str] | None


@dataclass(frozen=True)
class Covariance(Result):
    """The covariance of the estimates, from the observed information."""

    parameters: list[str]
    """The estimated parameters, in the order of the rows and columns."""
    matrix: list[list[float | None]]
    """The matrix; null where an entry is undefined, as for a fraction at its boundary."""


class LifeAtPoint(NamedTuple):
    """A model of life, the point that stands for the estimates, and the function that gives each of those."""

    life: LifeModel
    point: Floats
    functions: dict[str, Function]


@dataclass(frozen=True, kw_only=True)
class FittedLife(Result):
    """One life, by the values of its parameters."""

    distribution: DistributionName | None
    """The distribution; null for a system of `modes`."""
    population: Population = "all"
    """Whether `all` units can fail, only a `limited` fraction, or they are a `mixture` of two populations."""
    parameters: dict[str, float]
    """Every parameter, estimated or known. With terms, they describe life at the `reference` condition."""
    coefficients: dict[str, float] = field(default_factory=dict)
    """What a unit of each term adds to the location of life."""

    def _at(self, change: Floats | None) -> LifeAtPoint:
        """`change` is in the regressors, from those of the reference."""
        assert self.distribution is not None
        life, x, log_time = Model(self.distribution, self.parameters, self.population).freed()
        functions = dict(life.parameters)
        if change is not None:
            life = Accelerated(life, change.size + 1, log_time).at(np.concatenate(([1.0], change, [0.0])))
            rows = np.eye(change.size + 2)[1:-1]
            functions |= {name: life.change(row) for name, row in zip(self.coefficients, rows, strict=True)}
            x |= {name: b / log_time.unit for name, b in zip(life.names[1:], self.coefficients.values(), strict=True)}
        return LifeAtPoint(life, life.coordinates.points(x)[0], functions)


@dataclass(frozen=True, kw_only=True)
class FittedModel(FittedLife):
    """A fitted life, as plain values that every later release reads. It works like a frozen `scipy.stats` distribution.

    Each method takes numbers or arrays. A model with terms needs `at`, a value for each of their columns. With
    `given_age` the answer is for a unit that works at that age, and times count from then.
    """

    format: int = FORMAT
    """The version of this record's layout."""
    terms: list[Term] = field(default_factory=list)
    """How life depends on covariates."""
    reference: dict[str, float | str] = field(default_factory=dict)
    """The tested condition at which the parameters are stated."""
    modes: dict[str, FittedLife] = field(default_factory=dict)
    """For a system, the life of each independent mode. Its estimates are named `mode/parameter` in `covariance`."""
    covariance: Covariance | None = None
    """Of the parameters and coefficients that were estimated."""
    oldest_age: float | None = None
    """The greatest age in the data."""
    failures: int | None = None
    """The failures in the data."""
    ranges: dict[str, list[float]] = field(default_factory=dict)
    """The least and the greatest value of each stress at which a unit failed."""
    time_unit: str | None = None
    """The unit of the ages, if a file gave it."""

    def sf(self, time: Any, *, at: At = None, given_age: Any = None) -> Any:
        """Reliability: the chance of outliving `time`."""
        return self._of_time(lambda life, x, t: np.exp(life.log_survival(x, t)), time, at, given_age, 1.0)

    def cdf(self, time: Any, *, at: At = None, given_age: Any = None) -> Any:
        """The chance of failing by `time`."""
        return self._of_time(lambda life, x, t: np.exp(life.log_cdf(x, t)), time, at, given_age, 0.0)

    def hazard(self, time: Any, *, at: At = None, given_age: Any = None) -> Any:
        """The failure rate at `time`, in failures for each unit of time, among the units that still work."""
        return self._of_time(lambda life, x, t: np.exp(life.log_hazard(x, t)), time, at, given_age, 0.0)

    def pdf(self, time: Any, *, at: At = None, given_age: Any = None) -> Any:
        """The density of life at `time`."""
        working = self.sf(time, at=at, given_age=given_age)
        return np.where(working == 0, 0.0, self.hazard(time, at=at, given_age=given_age)) * working

    @quietly
    def ppf(self, probability: Any, *, at: At = None, given_age: Any = None) -> Any:
        """The time by which this share has failed: 0.1 gives the B10 life. It is infinite if so many never fail."""
        life, x, shares, shape = self._prepared(probability, "probability", at, given_age)
        inner = (shares > 0) & (shares < 1)
        times = life.age_at(x, np.log1p(-np.where(inner, shares, 0.5)))
        lives = (one.parameters for one in self.modes.values() or [self])
        start = min(one.get("threshold", one.get("guarantee_time", 0.0)) for one in lives)
        first = (
            np.maximum(start - life.age, 0.0) if isinstance(life, Remaining) else -np.inf if life.plain_time else start
        )
        return np.select([inner, shares == 0, shares == 1], [times, first, np.inf], np.nan).reshape(shape)[()]

    @quietly
    def mean(self, *, at: At = None, given_age: Any = None) -> Any:
        """The mean life, or with `given_age` the mean of the life that remains."""
        life, x, _, shape = self._prepared(0.0, "given_age", at, given_age)
        if isinstance(life, Remaining):
            life = Remaining(life.life, life.age.T)
        means = life.mean_life().at(life.coordinates.variables(np.hstack(list(x.values())))).value
        return (means + np.zeros((math.prod(shape), 1))).reshape(shape)[()]

    def rvs(self, size: Any = None, random_state: Any = None, *, at: At = None, given_age: Any = None) -> Any:
        """Random lives. `random_state` is a seed or a NumPy generator."""
        size = np.shape(given_age) or None if size is None else size
        return self.ppf(np.random.default_rng(random_state).random(size), at=at, given_age=given_age)

    def to_json(self) -> str:
        return json.dumps(self.to_dict(), allow_nan=False)

    @classmethod
    def from_json(cls, text: str | bytes | Mapping[str, Any]) -> "FittedModel":
        """From `to_json`, or from the `model` of an answer of the service, as text or already parsed."""
        from fieldlife.estimation.saved import read_model  # It builds this class.

        return read_model(text)

    def _life_at(self, at: At) -> LifeAtPoint:
        change = None
        if self.terms or at is not None:
            condition: Condition = checked_condition(self.terms, at, "at")
            change = regressors_at(self.terms, condition) - regressors_at(self.terms, self.reference)
        if not self.modes:
            return self._at(change)
        parts = [one._at(change) for one in self.modes.values()]
        system = CompetingRisks.of(dict(enumerate(part.life for part in parts)))
        functions = {
            f"{label}/{name}": system.only([mode]).lifted(function)
            for mode, (label, part) in enumerate(zip(self.modes, parts, strict=True))
            for name, function in part.functions.items()
        }
        return LifeAtPoint(system, np.concatenate([part.point for part in parts]), functions)

    def _covariance_in(self, found: LifeAtPoint) -> Floats:
        """The covariance of the coordinates. It is NaN if a guarantee time, which has none, was estimated."""
        coordinates, names = found.life.coordinates, list(found.functions)
        natural, whole = np.zeros((len(names), len(names))), np.zeros((len(coordinates), len(coordinates)))
        if self.covariance is None or "guarantee_time" in self.covariance.parameters:
            return whole + np.nan
        rows = [row for row, name in enumerate(self.covariance.parameters) if name in names]
        places = [names.index(self.covariance.parameters[row]) for row in rows]
        if rows:
            natural[np.ix_(places, places)] = np.nan_to_num(np.array(self.covariance.matrix, float)[np.ix_(rows, rows)])
        jacobian = DeltaMethod(coordinates, found.point, whole, list(found.functions.values())).jacobian
        sizes = np.abs(jacobian).max(axis=1, keepdims=True)
        inverse = np.linalg.inv((jacobian / sizes)[:, coordinates.free])
        whole[np.ix_(coordinates.free, coordinates.free)] = inverse @ (natural / sizes / sizes.T) @ inverse.T
        return whole

    def _prepared(self, values: Any, name: str, at: At, given_age: Any) -> tuple[LifeModel, Point, Floats, Any]:
        """The life and its point; the values as a row; and the shape of the answer."""
        life, point, _ = self._life_at(at)
        row = _numbers(values, name)
        if given_age is not None:
            row, ages = np.broadcast_arrays(row, _numbers(given_age, "given_age"))
            life = Remaining(life, checks.times(ages.ravel(), "given_age"))
        return life, life.coordinates.values(point), row.reshape(1, -1), row.shape

    @quietly
    def _of_time(
        self,
        formula: Callable[[LifeModel, Point, Floats], Numbers],
        time: Any,
        at: At,
        given_age: Any,
        before: float,
    ) -> Any:
        life, x, times, shape = self._prepared(time, "time", at, given_age)
        is_early = (times < 0) & (not life.plain_time)
        ages = np.where(is_early | np.isnan(times), 1.0, times)
        values = formula(life, x, np.where(ages == 0, JUST_AFTER_ZERO, ages) if life.plain_time else ages)
        return np.where(np.isnan(times), np.nan, np.where(is_early, before, values)).reshape(shape)[()]


def _numbers(values: Any, name: str) -> Floats:
    if (array := np.asarray(values)).dtype.kind not in "fiu":
        raise InputError((name,), "Give a number, or an array of numbers.")
    return array.astype(float)
