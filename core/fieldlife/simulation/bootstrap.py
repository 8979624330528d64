"""Standard errors and limits for a fit, from refits of samples like its data."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Literal, cast, get_args

import numpy as np

from fieldlife import checks
from fieldlife.arrays import Floats, finite_or_none, quietly
from fieldlife.data.observations import Observations, checked
from fieldlife.data.samples import Samples
from fieldlife.distributions.model import DistributionName, Population
from fieldlife.distributions.time_scales import JUST_AFTER_ZERO
from fieldlife.errors import InputError
from fieldlife.estimation.cautions import FEW_FAILURES
from fieldlife.estimation.fit import solution_for
from fieldlife.estimation.jackknife import refittable
from fieldlife.estimation.one_rate import location_at, rate_form
from fieldlife.estimation.pooling import pooling_notices
from fieldlife.estimation.results import Estimate, Quantile, Reliability, Sides, Terminated
from fieldlife.estimation.solution import Level, Quantity, Solution
from fieldlife.exponential.solver import sample_rates
from fieldlife.likelihood.models import likelihood_on, log_time_of
from fieldlife.likelihood.refit import refit, starts_near
from fieldlife.notices import Notice, Noticed, listed, warning
from fieldlife.planning.schemes import Rounded
from fieldlife.simulation.fitted import Fitted
from fieldlife.simulation.guarantee import GuaranteeRefits, ParetoLives
from fieldlife.simulation.percentiles import Gap, Limit, percentile_limits, plain_limits
from fieldlife.simulation.resampling import RandomWeights, Resampler, UnrepeatableError, parametric
from fieldlife.simulation.study import CHUNK_SECONDS, State, Study, Tally
from fieldlife.simulation.trials import BATCH_VALUES

if TYPE_CHECKING:
    from fieldlife.estimation.guarantee_solution import GuaranteeSolution

Method = Literal["parametric", "random_weights"]

# The state keeps up to three numbers for each sample, whatever is reported: about 3 MB of JSON at this many.
MOST_SAMPLES = 50_000
MOST_OUTPUTS = 200
# Random weights see only the spread of the failures in hand, so they need more of them.
_ENOUGH_FAILURES = {"parametric": FEW_FAILURES, "random_weights": 50}
_SHORTFALLS = {"parametric": "", "random_weights": ": with a handful, about 80% of the time for 90% limits"}

_GAPS: dict[Gap, str] = {
    "undefined": "A limit is null for {}: the samples without an MLE could lie beyond it. Use the limits of a fit.",
    "beyond": "A limit is null for {}: it lies beyond all the samples. Use more replications, or the limits of a fit.",
    "infinite": "Some values are null for {}: the estimate is infinite in the fit or in some of the samples.",
    "flat": "The error and limits are null for {}: nearly all samples give one estimate. Use the limits of a fit.",
}


@dataclass(frozen=True)
class BootstrapResult(Noticed):
    """The estimates of a fit, each with its bootstrap standard error and bias-corrected percentile limits."""

    distribution: str
    """The distribution that was fitted."""
    method: Method
    """How the samples were made."""
    replications: int
    """The number of samples."""
    seed: int
    """The seed, which gives this result again."""
    confidence: float
    """The confidence of the limits."""
    sides: Sides
    """Which limits were asked for."""
    parameters: dict[str, Estimate]
    """Each parameter by name. A fixed one has no error."""
    quantiles: list[Quantile]
    """The quantiles asked for."""
    reliability: list[Reliability]
    """Reliability at the times asked for."""
    undefined_share: float
    """The share of the samples that have no MLE."""


class Bootstrap(Study):
    """The state lists the free ones among mu, log sigma and log fraction, for each sample that has an MLE."""

    @quietly
    def __init__(
        self,
        data: Observations,
        distribution: DistributionName | None = None,
        *,
        fixed: Mapping[str, float] | None = None,
        population: Population = "all",
        replications: float,
        seed: int,
        method: Method | None = None,
        rounding: Rounded | None = None,
        confidence: float = 0.95,
        sides: Sides = "both",
        terminated: Terminated = "time",
        quantiles: Sequence[float] = (),
        times: Sequence[float] = (),
    ) -> None:
        super().__init__(checks.count(replications, "replications", least=2, most=MOST_SAMPLES), seed)
        self.level = Level(confidence, sides=sides, terminated=terminated)
        for name, values in (("quantiles", quantiles), ("times", times)):
            if len(values) > MOST_OUTPUTS:
                raise InputError((name,), f"Ask for at most {MOST_OUTPUTS}.")
        self.shares = checks.asked_quantiles(quantiles)
        self.times: list[float] = checks.asked_times(times)
        data = checked(data).without_conditions("A bootstrap")
        self.model, self.free = refittable(data, distribution, fixed, population)
        self.failures, self._data = data.failures, data
        data = data.pooled()
        if method is not None:
            checks.choice(method, get_args(Method), "method")
        solution, self.guarantee = solution_for(data, self.model), None
        if not (existence := solution.existence).exists:
            detail = f"These data have no MLE to bootstrap ({existence.reason}). {existence.message}"
            raise InputError(("data",), detail)
        if self.model.lacks_guarantee_time:
            solved = cast("GuaranteeSolution", solution)
            self.guarantee = GuaranteeRefits(solved, method is None, method == "random_weights", rounding)
            weighs = isinstance(self.guarantee.resampler, RandomWeights)
            self.method: Method = "random_weights" if weighs else "parametric"
            rows, seconds = 1, self.guarantee.seconds
        else:
            self.life = self._fit(data, solution)
            self.method, self.resampler = self._choose(data, method, rounding)
            rows, seconds = self.resampler.rows, self._seconds()
        self._size = max(int(min(2 * CHUNK_SECONDS / seconds, 4 * BATCH_VALUES / rows)), 1)
        self.chunks = -(-self.replications // self._size)
        self.cost = self.replications * seconds

    def _seconds(self) -> float:
        """About how long one sample takes."""
        rows, draws = self.resampler.rows, self.resampler.draws
        if self.model.has_one_rate:
            seconds = 5e-6 + 5e-7 * rows
        else:
            # Where there can be several peaks, each sample has its boundaries tried on its own.
            seconds = (1e-5 + 6e-7 * rows) * len(self._starts) + 5e-4 * (len(self._starts) > 1)
            seconds *= 1 if self.model.has_fast_path else 10
        return seconds + 1e-7 * draws

    def _fit(self, data: Observations, solution: Solution) -> Fitted:
        maximum = solution.maximum
        if self.model.has_one_rate:
            self._rate_form = rate_form(data, self.model)
        else:
            self._starts = starts_near(maximum)
        return Fitted(self.model, log_time_of(maximum.likelihood), maximum.point)

    def _choose(self, data: Observations, method: Method | None, rounding: Rounded | None) -> tuple[Method, Resampler]:
        # Returns that are read as exact at the period's end would be moved later a second time.
        moved = data.shipping is not None and data.shipping.returns_at == "period_end"
        # Parametric limits cover better, until failures are so scarce that samples begin to have none.
        scarce = data.failures < min(FEW_FAILURES, data.units / 2)
        if method == "parametric" or (method is None and not (scarce or moved)):
            try:
                if self.level.terminated == "failure" and data.failures < data.units:
                    raise UnrepeatableError("The test stopped at a failure and not at a set time")
                return "parametric", parametric(data, self.life, rounding)
            except InputError:
                if method is not None:
                    raise
        return "random_weights", RandomWeights(data.distinct())

    @quietly
    def run(self, index: int) -> Tally:
        random, size = self._stream(index), min(self._size, self.replications - index * self._size)
        found = self.guarantee.run(random, size) if self.guarantee else self._refit(self.resampler.draw(random, size))
        return found[np.isfinite(found).all(axis=1)].tolist()

    def _refit(self, samples: Samples) -> Floats:
        if self.model.has_one_rate:
            transform, parameters = self._rate_form
            return np.asarray(location_at(self.model, parameters, sample_rates(samples, transform))[:, None])
        points = refit(likelihood_on(samples, self.model, self.life.log_time), self._starts)
        return replace(self.life, points=points).stored()

    def merge(self, state: State | None, tally: Tally) -> State:
        state = state or []
        state.extend(tally)
        return state

    @quietly
    def result(self, state: State) -> BootstrapResult:
        stored, own = np.array(state, dtype=float), self.guarantee
        lives = own.lives(stored.reshape(-1, len(own.names))) if own else self.life.restored(stored)
        undefined = self.replications - len(state)
        quantities = [Quantity("parameter", parameter.name) for parameter in self.free]
        quantities += [Quantity("quantile", at=share) for share in self.shares]
        quantities += [Quantity("reliability", at=time) for time in self.times]
        gaps: dict[Gap, list[Quantity]] = {gap: [] for gap in _GAPS}
        table = []
        for quantity in quantities:
            cells, found = self._estimate(quantity, lives, undefined)
            table.append(list(map(finite_or_none, cells)))
            for gap in found:
                gaps[gap].append(quantity)
        rows = iter(table)
        parameters = {parameter.name: Estimate(*next(rows)) for parameter in self.free}
        parameters |= {name: Estimate(value, 0.0, value, value) for name, value in self.model.fixed.items()}
        return BootstrapResult(
            distribution=self.model.distribution,
            method=self.method,
            replications=self.replications,
            seed=self.seed,
            confidence=self.level.confidence,
            sides=self.level.sides,
            parameters=parameters,
            quantiles=[Quantile(a, b, c, d, share) for share, (a, b, c, d) in zip(self.shares, rows, strict=False)],
            reliability=[Reliability(a, b, c, d, time) for time, (a, b, c, d) in zip(self.times, rows, strict=True)],
            undefined_share=undefined / self.replications,
            notices=[*self._notices(undefined, gaps), *pooling_notices(self._data)],
        )

    def _values(self, quantity: Quantity, lives: Fitted | ParetoLives) -> Floats:
        """Reliability comes as its log, which keeps its digits near 1."""
        if quantity.kind == "reliability":
            return lives.log_survival(quantity.at or JUST_AFTER_ZERO * self.model.may_be_negative)
        if quantity.kind == "quantile":
            return lives.age(np.log1p(-quantity.at))
        return lives.parameter(quantity.name)

    def _estimate(
        self, quantity: Quantity, lives: Fitted | ParetoLives, undefined: int
    ) -> tuple[list[float], set[Gap]]:
        """The estimate, its error and its limits, and why any of them is missing."""
        own = self.guarantee
        centre, values = (
            float(self._values(quantity, own.lives(own.point) if own else self.life)),
            self._values(quantity, lives),
        )
        natural = np.exp if quantity.kind == "reliability" else np.asarray
        if own and isinstance(lives, ParetoLives) and not own.is_regular:
            limits = plain_limits(self._values(quantity, own.inverted(lives)), centre, undefined, self.level.score)
        elif quantity.kind == "reliability" and centre == 0 and not values.any():  # Before life can end.
            limits = (Limit(0.0), Limit(0.0))
        else:
            limits = percentile_limits(values, centre, undefined, self.level.score)
        wanted = [self.level.sides != "upper", self.level.sides != "lower"]
        lower, upper = (limit if asked else Limit(np.nan) for limit, asked in zip(limits, wanted, strict=True))
        gaps: set[Gap] = {limit.gap for limit in (lower, upper) if limit.gap}
        error = float(np.std(natural(values), ddof=1)) if values.size > 1 and "flat" not in gaps else np.nan
        if not np.isfinite(natural(centre)) or (values.size > 1 and "flat" not in gaps and not np.isfinite(error)):
            gaps.add("infinite")
        return [float(natural(centre)), error, float(natural(lower.value)), float(natural(upper.value))], gaps

    def _notices(self, undefined: int, gaps: Mapping[Gap, list[Quantity]]) -> Iterator[Notice]:
        if undefined:
            message = (
                f"{undefined:,} of the {self.replications:,} samples have no MLE. The limits are widened to allow for "
                "them. The standard errors leave them out, and so may be far too small."
            )
            remedy = ("/method", ["random_weights"]) if self.method == "parametric" else (None, [])
            yield warning("samples_without_estimate", message, *remedy)
        for gap, quantities in gaps.items():
            if quantities:
                yield warning(f"limit_{gap}", _GAPS[gap].format(listed(quantities, most=5)))
        if (own := self.guarantee) and not own.is_regular:
            yield warning("irregular_guarantee_time", own.caution())
        free = self.model.population == "limited" and "fraction" not in self.model.fixed
        if free and (own.lives(own.point).fraction == 1 if own else self.life.all_fail):
            message = "The fraction is at its boundary of 1, where a bootstrap is unreliable. Use the limits of a fit."
            yield warning("fraction_at_boundary", message)
        if self.failures < (enough := _ENOUGH_FAILURES[self.method]):
            yield warning(
                "few_failures",
                f"With fewer than {enough} failures, these limits can hold the truth less often than stated"
                f"{_SHORTFALLS[self.method]}. Use a fit with `calibrated` limits instead.",
            )
