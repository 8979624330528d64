"""A limited population: only a fraction `p` of the units can fail, so reliability is `1 - p F(t)`."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np

from fieldlife.arrays import Flags, Floats, Numbers
from fieldlife.derivatives import Dual, value_of, where
from fieldlife.distributions.coordinates import Coordinate, Coordinates, Function, Point
from fieldlife.distributions.life_model import LifeModel


class Limited(LifeModel):
    """Adds the coordinate `log_fraction` to any life. A known `fraction` holds it."""

    def __init__(self, life: LifeModel, fraction: float | None = None) -> None:
        self.life, self.fraction, self.start = life, fraction, life.start
        self.plain_time = life.plain_time
        fixed = None if fraction is None else float(np.log(fraction))
        self.coordinates = Coordinates(*life.coordinates, Coordinate("log_fraction", fixed, upper=0.0))

    @cached_property
    def parameters(self) -> Mapping[str, Function]:  # type: ignore[override]
        if self.fraction is not None:
            return self.life.parameters
        fraction = Function("fraction", lambda x, _: x["log_fraction"], np.exp, horizon=100.0, is_log_probability=True)
        return {**self.life.parameters, "fraction": fraction}

    @property
    def susceptible(self) -> LifeModel:
        return self.life

    @property
    def all_fail(self) -> bool:
        return self.fraction == 1

    def log_density(self, x: Point, times: Numbers) -> Numbers:
        return x["log_fraction"] + self.life.log_density(x, times)

    def log_cdf(self, x: Point, times: Numbers) -> Numbers:
        return x["log_fraction"] + self.life.log_cdf(x, times)

    def cdf(self, x: Point, times: Numbers) -> Numbers:
        return np.exp(x["log_fraction"]) * self.life.cdf(x, times)

    def stretched(self, x: Point, log_factor: Numbers) -> Point:
        return self.life.stretched(x, log_factor)

    def relocated(self, x: Point, shift: Numbers) -> Point:
        return self.life.relocated(x, shift)

    def narrowed(self, x: Point, factor: Numbers) -> Point:
        return self.life.narrowed(x, factor)

    def log_probability(self, x: Point, starts: Numbers, ends: Numbers) -> Numbers:
        return x["log_fraction"] + self.life.log_probability(x, starts, ends)

    def log_survival(self, x: Point, times: Numbers) -> Numbers:
        log_fraction, own = x["log_fraction"], self.life.log_survival(x, times)
        value = log_limited_survival(value_of(own), value_of(log_fraction))
        if not isinstance(own, Dual):
            return value
        # At a fraction of 1, `log(1 - p)` has no derivative but the whole has, so it is differentiated by hand.
        odds, share = np.expm1(np.minimum(-value, 200.0)), np.exp(log_fraction.value + own.value - value)
        in_fraction = log_fraction.chain(value, -odds, -odds * (1 + odds))
        in_life = own.chain(0 * value, share, share * (1 - share))
        mixed = (share * (1 + odds) * own.gradient)[:, None] * log_fraction.gradient
        return in_fraction + in_life + Dual(0 * value, 0 * own.gradient, mixed + mixed.swapaxes(0, 1))

    def is_narrow(self, lower: Floats, upper: Floats) -> Flags:
        return self.life.is_narrow(lower, upper)

    def reliability(self, time: float) -> Function:
        return Function(
            "reliability", self.log_cdf, _complement, self._asked_age(time), with_life=-1, is_log_probability=True
        )

    def quantile(self, share: float) -> Function:
        return replace(self.life.quantile(share), link=self.quantile_link, argument=share, may_be_infinite=True)

    def quantile_link(self, x: Point, shares: Numbers) -> Numbers:
        own = shares * np.exp(-x["log_fraction"])
        reached = value_of(own) < 1
        return where(reached, self.life.quantile_link(x, where(reached, own, 0.5)), np.inf)

    def age_at(self, x: Point, log_survival: Floats) -> Floats:
        own = np.minimum(-np.expm1(log_survival) / np.exp(x["log_fraction"]), 1.0)
        return self.life.age_at(x, np.log1p(-own))

    def mean_life(self) -> Function:
        mean = self.life.mean_life()
        if self.all_fail:
            return mean
        # Units that never fail make the mean infinite.
        return replace(mean, link=lambda x, _: x["log_fraction"] + np.inf, may_be_infinite=True)


def log_limited_survival(log_survival: Numbers, log_fraction: Numbers) -> Numbers:
    """`log(1 - p F)`, from the log of the survival of the units that can fail."""
    failing = np.exp(log_fraction) * -np.expm1(log_survival)
    unaffected = np.log(-np.expm1(log_fraction))
    return np.where(failing < 0.5, np.log1p(-failing), np.logaddexp(unaffected, log_fraction + log_survival))


def _complement(log_probability: Numbers) -> Numbers:
    return 0.0 - np.expm1(log_probability)
