"""The bootstrap of a Pareto with an unknown guarantee time.

An estimate at the first failure never falls below the truth, and no reweighting of the units moves it. So percentiles
of the samples' estimates, and random weights, are not valid there (Bickel and Freedman, 1981). The parametric
bootstrap-t is: `shape* (log guarantee_time* - log guarantee_time)` and `shape* / shape` are pivots of a location and
a scale. It is exact for complete and failure-terminated tests.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.random import Generator

from fieldlife.arrays import Floats, Numbers
from fieldlife.data.observations import Observations
from fieldlife.distributions.location_scale import LogTime
from fieldlife.distributions.model import Model
from fieldlife.errors import InputError
from fieldlife.estimation.solution import Quantity
from fieldlife.notices import Notice, warning
from fieldlife.planning.schemes import Rounded
from fieldlife.simulation.fitted import Fitted
from fieldlife.simulation.percentiles import Limit, plain_limits
from fieldlife.simulation.refits import AT_BOUNDARY, Method, Refits
from fieldlife.simulation.resampling import RandomWeights, Resampler, parametric

if TYPE_CHECKING:
    from fieldlife.estimation.guarantee_solution import GuaranteeSolution

_NO_WEIGHTS = "Random weights are not valid for a guarantee time estimated at a corner, such as the first failure."


class ParetoLives(NamedTuple):
    """Each field has a value for each life, or one for all."""

    guarantee_time: Numbers
    shape: Numbers
    fraction: Numbers = 1.0

    def of(self, quantity: Quantity) -> Floats:
        """Reliability comes as its log."""
        if quantity.name:
            return np.asarray(getattr(self, quantity.name))
        if quantity.kind == "quantile":
            share = np.minimum(quantity.at / np.asarray(self.fraction), 1.0)
            return np.asarray(self.guarantee_time * np.exp(-np.log1p(-share) / self.shape))
        time = np.float64(quantity.at)
        own = -self.shape * np.log(np.maximum(time / self.guarantee_time, 1.0))
        log_survival = np.asarray(np.where(self.fraction == 1, own, np.log1p(self.fraction * np.expm1(own))))
        if quantity.kind == "reliability":
            return log_survival
        return np.where(
            time >= self.guarantee_time, self.fraction * self.shape / time * np.exp(own - log_survival), 0.0
        )


class GuaranteeRefits(Refits):
    """Samples are stored as their estimates of the parameters in `names`. The solution's MLE must exist."""

    def __init__(self, solution: "GuaranteeSolution", method: Method | None, rounding: Rounded | None) -> None:
        may_weigh, must_weigh = method is None, method == "random_weights"
        self.model, self.names, self.point = solution.model, solution.names, solution.point()
        self.is_regular, self.at_first_failure = not solution.profile.is_corner(solution.depth), solution.depth == 0
        self.pivots = solution.pivots if solution.pivots and not solution.pivots.timed_share else None
        self.resampler, self.rows = None, 1
        if must_weigh and not self.is_regular:
            raise InputError(("method",), f"{_NO_WEIGHTS} Use `parametric`.")
        if must_weigh:
            self.resampler = RandomWeights(solution.data.distinct())
        elif self.pivots is None:
            self.resampler = self._parametric(solution.data, may_weigh, rounding)
        is_quick = solution.profile.rises and self.model.population == "all"
        rows = self.resampler.rows if self.resampler else 0
        self.seconds = (1 + rows / 2000) * (1e-3 if is_quick else 0.03) if rows else 1e-5

    def _parametric(self, data: Observations, may_weigh: bool, rounding: Rounded | None) -> Resampler:
        known = dict(zip(self.names, self.point.tolist(), strict=True))
        model, log_time = replace(self.model, fixed={**self.model.fixed, **known}), LogTime(0.0, 1.0)
        try:
            return parametric(data, Fitted(model, log_time, model.life(log_time).coordinates.points({})[0]), rounding)
        except InputError:
            if not self.is_regular:
                detail = f"A parametric bootstrap cannot repeat this test. {_NO_WEIGHTS} Give it, or use a fit."
                raise InputError(("fixed", "guarantee_time"), detail) from None
            if not may_weigh:
                raise
        return RandomWeights(data.distinct())

    def run(self, random: Generator, size: int) -> Floats:
        if self.resampler is None:  # The law of the sufficient statistics is known, so no lives need be drawn.
            assert self.pivots is not None
            pivots, shape = self.pivots, self.lives(self.point).shape
            first = pivots.first * np.exp(random.standard_exponential(size) / (pivots.at_risk * shape))
            return np.column_stack((shape * pivots.failures / random.standard_gamma(pivots.freedom, size), first))
        samples, found = self.resampler.draw(random, size), np.full((size, len(self.names)), np.nan)
        for member in range(size):
            if (own := _solved(samples.table(member), self.model)).existence.exists:
                found[member] = own.point()
        return found

    def lives(self, stored: Floats) -> ParetoLives:
        return ParetoLives(**self.model.fixed, **dict(zip(self.names, stored.T, strict=True)))

    def values(self, quantity: Quantity, stored: Floats | None) -> Floats:
        return self.lives(self.point if stored is None else stored.reshape(-1, len(self.names))).of(quantity)

    def limits(self, quantity: Quantity, stored: Floats, undefined: int, score: float) -> tuple[Limit, Limit]:
        if self.is_regular:
            return super().limits(quantity, stored, undefined, score)
        values = self.inverted(self.lives(stored.reshape(-1, len(self.names)))).of(quantity)
        return plain_limits(values, self.values(quantity, None).item(), undefined, score)

    def inverted(self, lives: ParetoLives) -> ParetoLives:
        """The lives to which the fit stands as each sample does to the fit. Limits are their quantiles.

        A limited population is no location and scale. Its other parameters are regular, and keep their percentiles.
        """
        start, shape, _ = self.lives(self.point)
        ratio = lives.shape / shape if self.model.population == "all" else 1.0
        return ParetoLives(start * (start / lives.guarantee_time) ** ratio, lives.shape / ratio**2, lives.fraction)

    def notices(self) -> Iterator[Notice]:
        if self.at_first_failure:
            yield warning(
                "irregular_estimate",
                "The estimate of `guarantee_time` is the first failure, where percentiles are not valid. The limits "
                "are those of the parametric bootstrap-t, widened where they would leave out the estimate.",
            )
        elif not self.is_regular:
            yield warning(
                "irregular_estimate",
                "The estimate of `guarantee_time` is at a corner of the likelihood, where even the bootstrap-t that "
                "gives these limits is rough. Compare them with the limits of a fit.",
            )
        if "fraction" in self.names and self.lives(self.point).fraction == 1:
            yield AT_BOUNDARY


def _solved(data: Observations, model: Model) -> "GuaranteeSolution":
    # It needs scipy.optimize, which is slow to import.
    from fieldlife.estimation.guarantee_solution import GuaranteeSolution

    return GuaranteeSolution(data, model)
