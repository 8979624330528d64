"""The life still to come for a unit that works at some age: `S(age + t) / S(age)`."""

from dataclasses import replace

import numpy as np

from fieldlife.arrays import Floats, Numbers
from fieldlife.derivatives import linear, log1mexp, value_of, where
from fieldlife.distributions.coordinates import Function, Point, values_of
from fieldlife.distributions.integrals import FAR_LEVELS, LARGEST_LOG, NODES, WEIGHTS
from fieldlife.distributions.life_model import LifeModel
from fieldlife.distributions.time_scales import JUST_AFTER_ZERO


class Remaining(LifeModel):
    """Its times count from `age`, which may be an array that broadcasts against them."""

    def __init__(self, life: LifeModel, age: Numbers) -> None:
        self.life, self.coordinates = life, life.coordinates
        self.age = np.maximum(np.array(age, ndmin=2), JUST_AFTER_ZERO)

    def log_density(self, x: Point, times: Numbers) -> Numbers:
        return self.life.log_density(x, self.age + times) - self.life.log_survival_to(x, self.age)

    def log_survival(self, x: Point, times: Numbers) -> Numbers:
        return np.minimum(self.life.log_survival(x, self.age + times) - self.life.log_survival_to(x, self.age), 0.0)

    def log_cdf(self, x: Point, times: Numbers) -> Numbers:
        return log1mexp(0.0 - self.log_survival(x, times))

    def log_hazard(self, x: Point, times: Numbers) -> Numbers:
        return self.life.log_hazard(x, self.age + times)

    def age_at(self, x: Point, log_survival: Floats) -> Floats:
        ages = self.life.age_at(x, log_survival + self.life.log_survival_to(x, self.age))
        return np.asarray(np.maximum(ages - self.age, 0.0))

    def reliability(self, time: float) -> Function:
        return replace(super().reliability(time), given_survival=True)

    def quantile(self, share: float) -> Function:
        return replace(super().quantile(share), given_survival=True, may_be_infinite=not self.life.all_fail)

    def quantile_link(self, x: Point, shares: Numbers) -> Numbers:
        never = self.age_at(values_of(x), np.log1p(-shares)) == np.inf
        return where(never, np.inf, super().quantile_link(x, shares))

    def mean_life(self) -> Function:
        whole = self.life.mean_life()
        if not self.life.all_fail:
            return whole
        heavy = whole.may_be_infinite
        return Function("mean_life", self._log_mean, np.exp, with_life=1, may_be_infinite=heavy, given_survival=True)

    def _log_age(self, x: Point, logits: Floats) -> Floats:
        return np.log(self.age_at(x, -np.logaddexp(0.0, logits)))

    def _log_mean(self, x: Point, _: Floats) -> Numbers:
        """`∫ S(t) dt`, by Gauss-Legendre in `log t` between quantiles. A power tail `t^-k` adds `t S / (k - 1)`."""
        plain, levels = values_of(x), -np.exp(FAR_LEVELS)
        own = self.age_at(plain, levels)
        # Earlier than this, the difference of two ages is mostly rounding.
        first, last = np.maximum(own[:, :1], 1e-9 * self.age), np.minimum(own[:, -1:], np.exp(LARGEST_LOG))
        ages = np.hstack([own, *(ages - self.age for ages in self.life.landmarks(plain, levels))])
        edges = np.log(np.sort(np.clip(ages, first, last)))
        halves = 0.5 * np.diff(edges)[..., None]
        times = np.exp(edges[:, :-1, None] + halves * (1 + NODES)).reshape(len(edges), -1)
        weights = (halves * WEIGHTS).reshape(times.shape) * times
        survival = np.exp(self.log_survival(x, times))
        total = np.log(linear(lambda values: np.vecdot(values, weights)[..., None], survival) + first)
        if not self.life.mean_life().may_be_infinite:
            return total
        excess = np.expm1(self.log_hazard(x, last) + np.log(last))
        tail = self.log_survival(x, last) + np.log(last) - np.log(excess)
        return where(value_of(excess) > 0, np.logaddexp(total, tail), np.inf)
