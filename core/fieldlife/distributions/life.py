"""A life distribution with every parameter given: what a plan or a simulation takes to be true."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from fieldlife import checks
from fieldlife.arrays import Numbers
from fieldlife.distributions.clocks import Clock, LogClock, PowerClock
from fieldlife.errors import InputError

_PARAMETERS = {"exponential": ("mean",), "pareto": ("shape", "guarantee_time"), "weibull": ("scale", "shape")}


def checked_shape(shape: float, *place: str | int) -> float:
    """Beyond this range, lives differ by less than the rounding of their times, or by more than a float holds."""
    if not 1e-6 <= shape <= 1e6:
        raise InputError(place, "Give a number from 0.000001 to 1,000,000.")
    return float(shape)


@dataclass(frozen=True, init=False)
class Life:
    """For example `Life("exponential", mean=500)` or `Life("pareto", shape=2, guarantee_time=5)`."""

    distribution: str
    parameters: Mapping[str, float]

    def __init__(self, distribution: str, **parameters: float) -> None:
        checks.choice(distribution, _PARAMETERS, "model", "distribution")
        values = {name: checks.positive(value, "model", name) for name, value in parameters.items()}
        if "shape" in values:
            checked_shape(values["shape"], "model", "shape")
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
        """The parameter to estimate when the other is known."""
        return _PARAMETERS[self.distribution][0]

    @property
    def value(self) -> float:
        return self.parameters[self.parameter]

    @property
    def power(self) -> float:
        """`parameter` is proportional to this power of the exponential mean on the life's clock."""
        return -1.0 if self.distribution == "pareto" else 1 / self.parameters.get("shape", 1.0)

    @property
    def start(self) -> float:
        """The age before which nothing fails."""
        return self.parameters.get("guarantee_time", 0.0)

    @property
    def _clock(self) -> tuple[Clock, float]:
        if self.distribution == "pareto":
            return LogClock(self.start), self.value
        return PowerClock(1 / self.power, self.value), 1.0

    def hazard(self, time: Numbers, since: Numbers = 0.0) -> Numbers:
        """The cumulative hazard up to `time`. On this scale every life is exponential with mean 1."""
        clock, rate = self._clock
        return rate * clock.span(np.asarray(since, dtype=float), np.asarray(time, dtype=float))

    def time(self, hazard: Numbers) -> Numbers:
        """The age at which the cumulative hazard reaches `hazard`."""
        clock, rate = self._clock
        return clock.time(np.asarray(hazard, dtype=float) / rate)

    def with_mean(self, mean: float, *place: str | int) -> "Life":
        """The same life with `parameter` moved so that the mean life is `mean`."""
        if checks.positive(mean, *place) <= self.start:
            raise InputError(place, "A mean life is longer than the guarantee time. Give a larger one.")
        if self.distribution == "pareto":
            value = mean / (mean - self.start)
        else:
            value = self.value * mean / self._clock[0].mean_life(1.0)[0]
        try:
            return Life(self.distribution, **{**self.parameters, self.parameter: value})
        except InputError:
            raise InputError(place, f"No usable `{self.parameter}` gives this mean life. Check it.") from None
