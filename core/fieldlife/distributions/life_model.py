"""What the likelihood engine asks of a model of life."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from fieldlife.arrays import Flags, Floats, Numbers
from fieldlife.derivatives import Dual, log1mexp, value_of, where
from fieldlife.distributions.coordinates import Coordinates, Function, Point, values_of
from fieldlife.distributions.time_scales import JUST_AFTER_ZERO, NARROWEST, PlainTime
from fieldlife.errors import InputError
from fieldlife.roots import Members, find_roots

_ALMOST_NEW = 1e-200


class LifeModel(ABC):
    """A model gives its density, its two tails and its mean. The rest follows, unless it has a closed form.

    Each formula takes points `x` by name, as columns, and a row of times or a row for each point. Either may be
    dual numbers. The tails must take times of 0 and infinity.
    """

    coordinates: Coordinates
    parameters: Mapping[str, Function]
    """The parameters that are not fixed, by their names in a fit."""
    start = 0.0
    """The age before which nothing fails, whatever the parameters. As the start of a range, it leaves that open."""
    plain_time: PlainTime | None = None
    """The scale of a life that is not cut off at 0."""

    @abstractmethod
    def log_density(self, x: Point, times: Numbers) -> Numbers: ...

    @abstractmethod
    def log_survival(self, x: Point, times: Numbers) -> Numbers: ...

    @abstractmethod
    def log_cdf(self, x: Point, times: Numbers) -> Numbers: ...

    @abstractmethod
    def mean_life(self) -> Function: ...

    @property
    def susceptible(self) -> "LifeModel":
        """The life of the units that can fail."""
        return self

    @property
    def all_fail(self) -> bool:
        """Whether every unit is sure to fail in the end."""
        return True

    @property
    def intercepts(self) -> Mapping[str, Function]:
        """`mu`, or the log of the scale: what the terms of a regression add to. A mixture has one for each part."""
        return self.susceptible.intercepts

    def __getstate__(self) -> dict[str, Any]:
        """The parameters are formulas, which cannot be pickled. They are made again when they are asked for."""
        return {name: value for name, value in vars(self).items() if name != "parameters"}

    def cdf(self, x: Point, times: Numbers) -> Numbers:
        return np.exp(self.log_cdf(x, times))

    def log_hazard(self, x: Point, times: Numbers) -> Numbers:
        """The log of the failure rate. At an age of 0 it is its limit from above."""
        ages = np.where(np.abs(times) < _ALMOST_NEW, _ALMOST_NEW, times)
        begun = self.log_cdf(values_of(x), ages * (1 + 1e-15)) > -np.inf
        logs = where(begun, self.log_density_over_survival(x, ages), -np.inf)
        if np.any(is_new := times == 0):
            trend = np.nan_to_num(value_of(logs) - self.log_hazard(values_of(x), 1e10 * ages))
            logs = where(is_new & (np.abs(trend) > 1e-9), np.copysign(np.inf, trend), logs)
        return logs

    def log_density_over_survival(self, x: Point, times: Numbers) -> Numbers:
        return self.log_density(x, times) - self.log_survival_to(x, times)

    def log_survival_to(self, x: Point, times: Numbers) -> Numbers:
        """For a denominator. So far into the tail that a ratio would be only rounding, it is NaN."""
        logs = self.log_survival(x, times)
        return where(value_of(logs) > -1e8, logs, np.nan)

    def relocated(self, x: Point, shift: Numbers) -> Point:
        """The point at which the `intercepts` are larger by `shift`."""
        return self.stretched(x, shift)

    def landmarks(self, x: Point, log_survival: Floats) -> list[Floats]:
        """For a life that is made of others, the `age_at` of each: where an integral over age must look closely."""
        return []

    def stretched(self, x: Point, log_factor: Numbers) -> Point:
        """The point at which the life's scale is larger by this factor."""
        raise InputError(("changes",), "This distribution has no scale for a design to change. Choose another.")

    def narrowed(self, x: Point, factor: Numbers) -> Point:
        """The point at which the spread of log life is smaller by about this factor."""
        return x

    def log_spread(self, x: Point) -> Floats:
        """The log of a measure of spread, by which two lives of one distribution can be compared."""
        raise NotImplementedError

    def log_probability(self, x: Point, starts: Numbers, ends: Numbers) -> Numbers:
        """The log of the chance of failing in `(start, end]`, as the larger tail less the smaller."""
        larger, smaller = self.log_survival(x, starts), self.log_survival(x, ends)
        # So deep in the lower tail the survival may round to 1, and the other tail serves.
        if (deep := value_of(smaller) > -2e-9).any():
            larger, smaller = where(deep, self.log_cdf(x, ends), larger), where(deep, self.log_cdf(x, starts), smaller)
        return larger + log1mexp(larger - smaller)

    def is_narrow(self, lower: Floats, upper: Floats) -> Flags:
        """Which intervals are too narrow for a difference of tails."""
        return upper < lower * (1 + NARROWEST)

    def reliability(self, time: float) -> Function:
        return Function(
            "reliability",
            self._log_cumulative_hazard,
            lambda link: np.exp(-np.exp(link)),
            self._asked_age(time),
            with_life=-1,
        )

    def hazard(self, time: float) -> Function:
        return Function("hazard", self.log_hazard, np.exp, self._asked_age(time), with_life=-1, given_survival=True)

    def quantile(self, share: float) -> Function:
        return Function("quantile", self.quantile_link, self._age_of, share, with_life=1)

    def quantile_link(self, x: Point, shares: Numbers) -> Numbers:
        """The log of the age by which these shares have failed: the root of `logit F(t) = logit share`."""
        plain = values_of(x)
        log_age = self._log_age(plain, special.logit(value_of(shares)))
        if not any(isinstance(column, Dual) for column in x.values()):
            return log_age
        slope, target = self._logit_and_slope(plain, log_age)[1], np.log(shares) - np.log1p(-shares)
        for _ in range(2):  # From the root, each Newton step in dual numbers makes one more derivative exact.
            age = self._age_of(log_age)
            log_age = log_age - (self.log_cdf(x, age) - self.log_survival(x, age) - target) / slope
        return log_age

    def age_at(self, x: Point, log_survival: Floats) -> Floats:
        """The age at which the log of the survival falls to these values; infinite if it never does."""
        return np.asarray(self._age_of(self._log_age(x, log1mexp(-log_survival) - log_survival)))

    def _asked_age(self, time: float) -> float:
        """Reliability at 0 is below 1 if life may be negative."""
        return max(time, JUST_AFTER_ZERO) if self.plain_time else time

    def _log_cumulative_hazard(self, x: Point, times: Floats) -> Numbers:
        return np.log(0.0 - self.log_survival(x, times))

    def _logit_and_slope(self, x: Point, log_age: Floats) -> tuple[Floats, Floats]:
        age = self._age_of(log_age)
        below, above = self.log_cdf(x, age), self.log_survival(x, age)
        log_slope = np.log(self.plain_time.unit * np.cosh(log_age)) if self.plain_time else log_age
        return below - above, np.exp(self.log_density(x, age) + log_slope - below - above)

    def _age_of(self, log_age: Numbers) -> Numbers:
        """Where ages may be negative, the inverse hyperbolic sine of standardised time stands in for their log."""
        if self.plain_time:
            return self.plain_time.age(0.5 * (np.exp(log_age) - np.exp(-log_age)))
        return np.exp(log_age)

    def _log_age_bracket(self, x: Point, logits: Floats) -> tuple[Floats, Floats]:
        """Where each quantile must lie. Its search begins in the middle."""
        return np.full(logits.shape, -745.0), np.full(logits.shape, 745.0)

    def _log_age(self, x: Point, logits: Floats) -> Floats:
        *columns, targets = np.broadcast_arrays(*x.values(), logits)
        flat = {name: column.reshape(-1, 1) for name, column in zip(x, columns, strict=True)}

        def equations(log_age: Floats, members: Members) -> tuple[Floats, Floats]:
            part = {name: column[members] for name, column in flat.items()}
            logit, slope = (array[:, 0] for array in self._logit_and_slope(part, log_age[:, None]))
            short = targets.ravel()[members] - logit
            # Where the parameters are absurd the search ends, and the undefined result says so.
            return np.where(np.isnan(short), 0.0, short), -np.where(np.isnan(short), 1.0, slope)

        low, high = (end[:, 0] for end in self._log_age_bracket(flat, targets.reshape(-1, 1)))
        roots = find_roots(equations, 0.5 * (low + high), low, high).reshape(targets.shape)
        return np.where(np.isnan(self._logit_and_slope(x, roots)[0]), np.nan, np.where(roots > 709, np.inf, roots))


class Wrapper(LifeModel):
    """Another life, in coordinates that `own` turns into those of that life."""

    life: LifeModel

    def __init__(self, life: LifeModel, coordinates: Coordinates) -> None:
        self.life, self.coordinates = life, coordinates
        self.start, self.plain_time = life.start, life.plain_time

    def own(self, x: Point) -> Point:
        return x

    def lifted(self, function: Function) -> Function:
        """A quantity of that life, as a function of these coordinates."""
        return function.through(self.own)

    @cached_property
    def parameters(self) -> Mapping[str, Function]:  # type: ignore[override]
        return {name: self.lifted(function) for name, function in self.life.parameters.items()}

    @property
    def susceptible(self) -> LifeModel:
        return self.life.susceptible

    @property
    def all_fail(self) -> bool:
        return self.life.all_fail

    def log_density(self, x: Point, times: Numbers) -> Numbers:
        return self.life.log_density(self.own(x), times)

    def log_survival(self, x: Point, times: Numbers) -> Numbers:
        return self.life.log_survival(self.own(x), times)

    def log_cdf(self, x: Point, times: Numbers) -> Numbers:
        return self.life.log_cdf(self.own(x), times)

    def log_density_over_survival(self, x: Point, times: Numbers) -> Numbers:
        return self.life.log_density_over_survival(self.own(x), times)

    def age_at(self, x: Point, log_survival: Floats) -> Floats:
        return self.life.age_at(self.own(x), log_survival)

    def landmarks(self, x: Point, log_survival: Floats) -> list[Floats]:
        return self.life.landmarks(self.own(x), log_survival)

    def is_narrow(self, lower: Floats, upper: Floats) -> Flags:
        return self.life.is_narrow(lower, upper)

    def mean_life(self) -> Function:
        return self.lifted(self.life.mean_life())

    def quantile(self, share: float) -> Function:
        return self.lifted(self.life.quantile(share))

    def reliability(self, time: float) -> Function:
        return self.lifted(self.life.reliability(time))

    def hazard(self, time: float) -> Function:
        return self.lifted(self.life.hazard(time))
