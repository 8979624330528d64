"""A life distribution with every parameter given: what a plan or a simulation takes to be true."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from fieldlife import checks
from fieldlife.arrays import Numbers, quietly
from fieldlife.distributions.families import EXTREME_VALUE, Family
from fieldlife.distributions.model import DISTRIBUTIONS
from fieldlife.distributions.transforms import LogTransform, PowerTransform, TimeTransform
from fieldlife.errors import InputError
from fieldlife.results import Drawable
from fieldlife.values import number

_PARAMETERS = {
    "exponential": ("mean",),
    "pareto": ("shape", "guarantee_time"),
    **{
        name: tuple(p.name for p in record.parameters)
        for name, record in DISTRIBUTIONS.items()
        if record.has_spread and record.is_on_log_time
    },
}


class _Default(float):
    """A default that can be told from the same number when a caller gives it."""


_NOT_GIVEN = _Default(0.0)


def checked_shape(shape: float, *place: str | int) -> float:
    """Beyond this range, lives differ by less than the rounding of their times, or by more than a float holds."""
    if not 1e-6 <= number(shape, *place) <= 1e6:
        raise InputError(place, "Give a number from 0.000001 to 1,000,000.")
    return float(shape)


def _checked(name: str, value: float) -> float:
    if name != "mu":
        return (checked_shape if name in ("shape", "sigma") else checks.positive)(value, "model", name)
    if not abs(value) <= 230:
        raise InputError(("model", name), "Give the natural log of the median life, from -230 to 230.")
    return float(value)


@dataclass(frozen=True, init=False)
class Life(Drawable):
    """For example `Life("exponential", mean=500)` or `Life("lognormal", mu=6, sigma=0.8)`."""

    distribution: str
    parameters: Mapping[str, float]

    def __init__(self, distribution: str, **parameters: float) -> None:
        checks.choice(distribution, _PARAMETERS, "model", "distribution")
        values = {name: _checked(name, number(value, "model", name)) for name, value in parameters.items()}
        if distribution == "exponential" and set(values) == {"rate"}:
            values = {"mean": 1 / values["rate"]}
        needed = _PARAMETERS[distribution]
        if set(values) != set(needed):
            wanted = "either `mean` or `rate`" if distribution == "exponential" else " and ".join(needed)
            raise InputError(("model",), f"For {distribution}, give {wanted}.")
        object.__setattr__(self, "distribution", distribution)
        object.__setattr__(self, "parameters", {name: values[name] for name in needed})

    @property
    def parameter(self) -> str:
        """The main parameter: the one to estimate when the other is known."""
        return _PARAMETERS[self.distribution][0]

    @property
    def value(self) -> float:
        return self.parameters[self.parameter]

    @property
    def family(self) -> Family:
        """The distribution of the log of a life's `reading`."""
        return DISTRIBUTIONS[self.distribution].family

    @property
    def has_rate(self) -> bool:
        """Whether `parameter` only multiplies the hazard, so that the exponential's methods estimate it."""
        return self.family is EXTREME_VALUE

    @property
    def sigma(self) -> float:
        """The spread of log time. Pareto lives have none."""
        return self.parameters.get("sigma", 1 / self.parameters.get("shape", 1.0))

    @property
    def power(self) -> float:
        """`parameter` is proportional to this power of the exponential mean on the life's transformed time."""
        if not self.has_rate:
            raise InputError(("model", "distribution"), "This takes an exponential, Pareto or Weibull life.")
        return -1.0 if self.distribution == "pareto" else self.sigma

    @property
    def start(self) -> float:
        """The age before which nothing fails."""
        return self.parameters.get("guarantee_time", 0.0)

    @property
    def _transform(self) -> tuple[TimeTransform, float]:
        if self.distribution == "pareto":
            return LogTransform(self.start), self.value
        return PowerTransform(1 / self.sigma, math.exp(self.value) if self.parameter == "mu" else self.value), 1.0

    def reading(self, time: Numbers) -> Numbers:
        """The standard life at `time`, which a change of `parameter` only multiplies: `exp(z)`, or a rate's hazard."""
        transform, rate = self._transform
        return rate * transform(np.asarray(time, dtype=float))

    def age(self, reading: Numbers) -> Numbers:
        """The time at which the standard life is `reading`."""
        transform, rate = self._transform
        return transform.inverse(np.asarray(reading, dtype=float) / rate)

    @quietly
    def hazard(self, time: Numbers, since: Numbers = _NOT_GIVEN) -> Numbers:
        """The rate of failure at `time` among the units that still work: the density over the reliability.

        With `since`, it is `cumulative_hazard(time, since)`, as in earlier releases.
        """
        if since is not _NOT_GIVEN:
            return self.cumulative_hazard(time, since)
        time = np.asarray(time, dtype=float)
        with np.errstate(all="ignore"):
            if self.distribution == "pareto":
                return np.where(time >= self.start, self.value / time, 0.0)
            scale, shape = self.age(1.0), 1 / self.sigma
            power_law = shape / scale * (time / scale) ** (shape - 1)
            if self.has_rate:
                return np.where(time < 0, 0.0, power_law)
            rate = -self.family.log_survival(shape * np.log(time / scale)).slope * shape / time
            # Near age 0 a loglogistic hazard is the Weibull's, and a lognormal one is 0.
            at_start = np.where((time == 0) & (self.distribution == "loglogistic"), power_law, 0.0)
            return np.where(time <= 0, at_start, rate)

    @quietly
    def cumulative_hazard(self, time: Numbers, since: Numbers = 0.0) -> Numbers:
        """The hazard summed from `since` to `time`. On this scale every life is exponential with mean 1."""
        transform, rate = self._transform
        since, time = np.asarray(since, dtype=float), np.asarray(time, dtype=float)
        if self.has_rate:
            return rate * transform.difference(since, time)
        before, after = (
            self.family.log_survival(np.log(end / self.age(1.0)) / self.sigma).value for end in (since, time)
        )
        return np.where(before > after, before - after, 0.0)

    def time(self, hazard: Numbers) -> Numbers:
        """The age at which the cumulative hazard reaches `hazard`."""
        if self.has_rate:
            return self.age(hazard)
        return self.age(1.0) * np.exp(self.sigma * self.family.at_hazard(np.asarray(hazard, dtype=float)))

    def with_mean(self, mean: float, *place: str | int) -> "Life":
        """The same life with `parameter` moved so that the mean life is `mean`."""
        if checks.positive(mean, *place) <= self.start:
            raise InputError(place, "A mean life is longer than the guarantee time. Give a larger one.")
        if self.distribution == "pareto":
            value = mean / (mean - self.start)
        else:
            excess = float(self.family.log_mean(np.asarray(self.sigma)).value)
            if excess == math.inf:
                raise InputError(place, "With a shape of 1 or less the mean life is infinite. Leave this out.")
            value = math.log(mean) - excess if self.parameter == "mu" else mean * math.exp(-excess)
        try:
            return Life(self.distribution, **{**self.parameters, self.parameter: value})
        except InputError:
            raise InputError(place, f"No usable `{self.parameter}` gives this mean life. Check it.") from None
