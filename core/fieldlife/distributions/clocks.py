"""Transforms of time under which a life is exponential, so that one likelihood serves several models."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from fieldlife.arrays import Numbers


@dataclass(frozen=True)
class PowerClock:
    """`(t / unit) ** shape`: Weibull lives of known shape, and with shape 1 the exponential itself."""

    shape: float = 1.0
    unit: float = 1.0

    @property
    def is_plain(self) -> bool:
        return self.shape == 1 and self.unit == 1

    def read(self, time: Numbers) -> Numbers:
        return time if self.is_plain else (time / self.unit) ** self.shape

    def time(self, reading: Numbers) -> Numbers:
        return self.unit * reading ** (1 / self.shape)

    def span(self, start: Numbers, end: Numbers) -> Numbers:
        """`read(end) - read(start)`, without cancellation."""
        if self.is_plain:
            return end - start
        share = -np.expm1(-self.shape * np.log1p((end - start) / start))
        return np.where(end > start, self.read(end) * share, 0.0)

    def log_speed(self, time: Numbers) -> Numbers:
        """The log of the derivative of `read`."""
        return np.log(self.shape / self.unit) + special.xlogy(self.shape - 1, time / self.unit)

    def blur(self, reading: Numbers) -> Numbers:
        """How far rounding a time can move its reading, in units of the machine's precision."""
        return max(self.shape, 1.0) * reading

    def mean_life(self, rate: Numbers) -> tuple[Numbers, Numbers]:
        """The mean life, and the derivative of its log in the log of the rate."""
        power = 1 / self.shape
        return self.unit * np.exp(special.gammaln(1 + power) - power * np.log(rate)), -power


@dataclass(frozen=True)
class LogClock:
    """`log(t / guarantee_time)`: Pareto lives, whose shape is the rate on this clock."""

    guarantee_time: float
    is_plain = False

    def read(self, time: Numbers) -> Numbers:
        return self.span(self.guarantee_time, time)

    def time(self, reading: Numbers) -> Numbers:
        return self.guarantee_time * np.exp(reading)

    def span(self, start: Numbers, end: Numbers) -> Numbers:
        start = np.maximum(start, self.guarantee_time)
        return np.log1p(np.maximum(end - start, 0.0) / start)

    def log_speed(self, time: Numbers) -> Numbers:
        return -np.log(time)

    def blur(self, reading: Numbers) -> Numbers:
        return reading + (reading > 0)

    def mean_life(self, rate: Numbers) -> tuple[Numbers, Numbers]:
        return np.where(rate > 1, self.guarantee_time * rate / (rate - 1), np.inf), 1 / (1 - rate)


Clock = PowerClock | LogClock
