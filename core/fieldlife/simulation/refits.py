"""The ways to refit samples like a dataset. Each keeps a sample's estimate as a few numbers, which a job stores."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Literal

import numpy as np
from numpy.random import Generator

from fieldlife.arrays import Floats
from fieldlife.competing.likelihood import ModesLikelihood
from fieldlife.data.observations import Observations
from fieldlife.distributions.coordinates import Function
from fieldlife.distributions.time_scales import JUST_AFTER_ZERO
from fieldlife.errors import InputError
from fieldlife.estimation.cautions import FEW_FAILURES
from fieldlife.estimation.one_rate import RateSolution, location_at
from fieldlife.estimation.solution import Level, Quantity, Solution
from fieldlife.exponential.solver import sample_rates
from fieldlife.likelihood.models import likelihood_on, log_time_of
from fieldlife.likelihood.newton import maximise
from fieldlife.likelihood.refit import refit, starts_near
from fieldlife.likelihood.table import TableLikelihood
from fieldlife.notices import Notice, warning
from fieldlife.planning.schemes import Rounded
from fieldlife.simulation.fitted import Fitted
from fieldlife.simulation.percentiles import Limit, percentile_limits
from fieldlife.simulation.resampling import RandomWeights, Resampler, UnrepeatableError, parametric

Method = Literal["parametric", "random_weights"]
AT_BOUNDARY = warning(
    "fraction_at_boundary",
    "The fraction is at its boundary of 1, where a bootstrap is unreliable. Use the limits of a fit.",
)


class Refits(ABC):
    resampler: Resampler | None
    rows: int
    """About how many rows one sample has."""
    seconds: float
    """About how long one sample takes. It sets the size of a chunk, and so which samples a seed gives."""

    @property
    def method(self) -> Method:
        return "random_weights" if isinstance(self.resampler, RandomWeights) else "parametric"

    @abstractmethod
    def run(self, random: Generator, size: int) -> Floats:
        """A row for each sample, with NaN if it has no MLE."""

    @abstractmethod
    def values(self, quantity: Quantity, stored: Floats | None) -> Floats:
        """For each stored sample, or else for the fit. Reliability comes as its log, which keeps its digits near 1."""

    def limits(self, quantity: Quantity, stored: Floats, undefined: int, score: float) -> tuple[Limit, Limit]:
        values, centre = self.values(quantity, stored), self.values(quantity, None).item()
        if quantity.kind in ("reliability", "hazard") and centre == 0 and not values.any():  # Before life can end.
            return Limit(0.0), Limit(0.0)
        return percentile_limits(values, centre, undefined, score)

    @abstractmethod
    def notices(self) -> Iterator[Notice]: ...


class BatchRefits(Refits):
    """A plain fit, whose samples are solved side by side, and stored as `Fitted.stored` gives them."""

    resampler: Resampler

    def __init__(self, solution: Solution, method: Method | None, rounding: Rounded | None, level: Level) -> None:
        self.solution, self.model, maximum = solution, solution.model, solution.maximum
        self.life = Fitted(self.model, log_time_of(maximum.likelihood), maximum.point)
        self.resampler = self._choose(solution.data, method, rounding, level)
        self.rows = self.resampler.rows
        if self.model.has_one_rate:
            seconds = 5e-6 + 5e-7 * self.rows
        else:
            self._starts = starts_near(maximum)
            # Where there can be several peaks, each sample has its boundaries tried on its own.
            seconds = (1e-5 + 6e-7 * self.rows) * len(self._starts) + 5e-4 * (len(self._starts) > 1)
            seconds *= 1 if self.model.has_fast_path else 10
        self.seconds = seconds + 1e-7 * self.resampler.draws

    def _choose(self, data: Observations, method: Method | None, rounding: Rounded | None, level: Level) -> Resampler:
        # Returns that are read as exact at the period's end would be moved later a second time.
        moved = data.shipping is not None and data.shipping.returns_at == "period_end"
        # Parametric limits cover better, until failures are so scarce that samples begin to have none.
        scarce = data.failures < min(FEW_FAILURES, data.units / 2)
        if method == "parametric" or (method is None and not (scarce or moved)):
            try:
                if level.terminated == "failure" and data.failures < data.units:
                    raise UnrepeatableError("The test stopped at a failure and not at a set time")
                return parametric(data, self.life, rounding)
            except InputError:
                if method is not None:
                    raise
        return RandomWeights(data.distinct())

    def run(self, random: Generator, size: int) -> Floats:
        samples, own = self.resampler.draw(random, size), self.solution
        if isinstance(own, RateSolution):
            return np.asarray(location_at(self.model, own.parameters, sample_rates(samples, own.transform))[:, None])
        points = refit(likelihood_on(samples, self.model, self.life.log_time), self._starts)
        return replace(self.life, points=points).stored()

    def values(self, quantity: Quantity, stored: Floats | None) -> Floats:
        lives = self.life if stored is None else self.life.restored(stored)
        if quantity.kind == "reliability":
            return lives.log_survival(quantity.at or JUST_AFTER_ZERO * self.model.may_be_negative)
        if quantity.kind == "quantile":
            return lives.age(np.log1p(-quantity.at))
        return np.ravel(quantity.of(life := lives.life).at(life.coordinates.values(lives.points)))

    def notices(self) -> Iterator[Notice]:
        if self.model.population == "limited" and "fraction" not in self.model.fixed and self.life.all_fail:
            yield AT_BOUNDARY


class WeightedRefits(Refits):
    """Any other model: its own units get random weights, and each search sets out from the fit's estimate.

    Every unit stays in every sample, so no condition or mode is ever lost (Xu, Gotwalt, Hong, King and Meeker, 2020).
    `named` has the function of each parameter and coefficient.
    """

    resampler: RandomWeights

    def __init__(self, solution: Solution, named: Mapping[str, Function]) -> None:
        self.solution, self.named, self.maximum = solution, named, solution.maximum
        assert isinstance(self.maximum.likelihood, TableLikelihood | ModesLikelihood)
        self.likelihood = self.maximum.likelihood
        self.resampler = RandomWeights(self.likelihood.data)
        self.rows = self.resampler.rows
        self.seconds = (1e-3 + 1e-6 * self.rows) * (1 if self.likelihood.is_concave else 10)

    def run(self, random: Generator, size: int) -> Floats:
        found = np.full((size, len(self.maximum.point)), np.nan)
        for member, counts in enumerate(self.resampler.draw(random, size).counts):
            own = self.likelihood.of(replace(self.likelihood.data, counts=counts))
            runs = own.labelled(maximise(own.at, self.maximum.peaks, own.coordinates, steps=100))
            if (runs.converged & own.is_regular(runs))[best := runs.values.argmax()]:
                found[member] = runs.points[best]
        return found

    def values(self, quantity: Quantity, stored: Floats | None) -> Floats:
        x = self.likelihood.coordinates.values(
            self.maximum.point if stored is None else stored.reshape(-1, self.maximum.point.size)
        )
        if quantity.kind == "reliability":
            life = self.solution.life_at(quantity.condition)
            return np.ravel(life.log_survival(x, np.array([quantity.at or JUST_AFTER_ZERO])))
        return np.ravel((self.named[quantity.name] if quantity.name else self.solution.function(quantity)).at(x))

    def notices(self) -> Iterator[Notice]:
        if self.maximum.at_bound.any():
            yield AT_BOUNDARY
