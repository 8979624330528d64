"""Standard errors and limits for a fit, from refits of samples like its data."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, cast, get_args

import numpy as np

from fieldlife import checks
from fieldlife.arrays import Floats, quietly
from fieldlife.competing.results import ModesResult
from fieldlife.competing.solution import PartOfJoint
from fieldlife.errors import InputError
from fieldlife.estimation.cautions import FEW_FAILURES
from fieldlife.estimation.fit import Fit, solution_for
from fieldlife.estimation.jackknife import refittable
from fieldlife.estimation.pooling import pooling_notices
from fieldlife.estimation.quantities import Asked, cells_of, named_estimates
from fieldlife.estimation.results import Estimate, Hazard, Quantile, Reliability, Sides, Terminated
from fieldlife.estimation.solution import Level, Quantity, Solution
from fieldlife.notices import Notice, Noticed, listed, warning
from fieldlife.planning.schemes import Rounded
from fieldlife.regressions.results import RegressionResult
from fieldlife.regressions.solution import RegressionSolution
from fieldlife.results import Result
from fieldlife.simulation.guarantee import GuaranteeRefits
from fieldlife.simulation.percentiles import Gap, Limit
from fieldlife.simulation.refits import BatchRefits, Refits, WeightedRefits
from fieldlife.simulation.refits import Method as Method
from fieldlife.simulation.study import CHUNK_SECONDS, State, Study, Tally
from fieldlife.simulation.trials import BATCH_VALUES

if TYPE_CHECKING:
    from fieldlife.estimation.guarantee_solution import GuaranteeSolution

# The state keeps a number for each unknown of each sample, whatever is reported: 3 MB of JSON for three unknowns.
MOST_SAMPLES, _MOST_STORED = 50_000, 500_000
MOST_OUTPUTS = 200
# Random weights see only the spread of the failures in hand, so they need more of them.
_ENOUGH_FAILURES = {"parametric": FEW_FAILURES, "random_weights": 50}
_SHORTFALLS = {"parametric": "", "random_weights": ": with a handful, about 80% of the time for 90% limits"}
# A result's other warnings are about its data and its model, and hold for a bootstrap too.
_OF_OTHER_LIMITS = ("few_failures", "not_calibrated", "open_limit", "no_std_error", "search_failed", "wald_too_narrow")

_GAPS: dict[Gap, str] = {
    "undefined": "A limit is null for {}: the samples without an MLE could lie beyond it. Use the limits of a fit.",
    "beyond": "A limit is null for {}: it lies beyond all the samples. Use more replications, or the limits of a fit.",
    "infinite": "Some values are null for {}: the estimate is infinite in the fit or in some of the samples.",
    "flat": "The error and limits are null for {}: nearly all samples give one estimate. Use the limits of a fit.",
}


@dataclass(frozen=True)
class BootstrapAtCondition(Result):
    """Life at one condition, with bootstrap errors and limits."""

    at: dict[str, float | str]
    """The value of each term's column."""
    quantiles: list[Quantile]
    """The quantiles asked for."""
    reliability: list[Reliability]
    """Reliability at the times asked for."""
    hazard: list[Hazard]
    """The failure rate at those times."""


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
    """Each parameter by name. A fixed one has no error. A mode's are named `mode/parameter`."""
    quantiles: list[Quantile]
    """The quantiles asked for: for modes those of the system, and with terms those at the first condition."""
    reliability: list[Reliability]
    """Reliability at the times asked for."""
    undefined_share: float
    """The share of the samples that have no MLE."""
    hazard: list[Hazard] = field(default_factory=list)
    """The failure rate at the times asked for."""
    coefficients: dict[str, Estimate] = field(default_factory=dict)
    """With terms, each coefficient by name."""
    predictions: list[BootstrapAtCondition] = field(default_factory=list)
    """With terms, life at each condition."""


def bootstrap(
    fit: Fit | RegressionResult | ModesResult,
    *,
    replications: int = 2000,
    seed: int = 0,
    method: Method | None = None,
    confidence: float = 0.95,
    sides: Sides = "both",
    terminated: Terminated = "time",
    quantiles: Sequence[float] | float = (),
    times: Sequence[float] | float = (),
) -> BootstrapResult:
    """Standard errors and limits for a fit, a regression or an analysis of modes, from refits of like samples.

    `method` is `parametric`, which draws new lives, or `random_weights`, which reweights the units. By default the data
    decide. A model with terms is reported at the conditions that it was given.
    """
    level, asked = Level(confidence, sides=sides, terminated=terminated), Asked.checked(quantiles, times, None)
    found: BootstrapResult = Bootstrap(
        fit, level, asked, replications=replications, seed=seed, method=method
    ).complete()
    return found


class Bootstrap(Study):
    """The state has a row for each sample that has an MLE. Rounded data need their `rounding` to be drawn again."""

    refits: Refits

    @quietly
    def __init__(
        self,
        fit: Fit | RegressionResult | ModesResult,
        level: Level,
        asked: Asked,
        *,
        replications: float,
        seed: int,
        method: Method | None = None,
        rounding: Rounded | None = None,
    ) -> None:
        super().__init__(checks.count(replications, "replications", least=2, most=MOST_SAMPLES), seed)
        if not isinstance(fit, Fit | RegressionResult | ModesResult):
            raise InputError(("fit",), "Give the result of `fit`, `regression` or `modes`.")
        self.conditions = [] if isinstance(fit, Fit) else [one.at for one in fit.predictions]
        for name, values in (("quantiles", asked.quantiles), ("times", asked.times)):
            if len(values) * max(len(self.conditions), 1) > MOST_OUTPUTS:
                raise InputError((name,), f"Ask for at most {MOST_OUTPUTS}, over all conditions.")
        if asked.given_age is not None:
            raise InputError(("given_age",), "A bootstrap does not give the remaining life. Use the limits of a fit.")
        if method is not None:
            checks.choice(method, get_args(Method), "method")
        self.level, self.asked, self.failures = level, asked, fit.data.failures
        self.coefficients: list[str] = []
        self.known: dict[str, float] = {}
        if isinstance(fit, Fit):
            self._prepare_plain(fit, method, rounding)
        elif method == "parametric":
            detail = "With terms or modes, the rows do not say how to repeat the test. Use `random_weights`."
            raise InputError(("method",), detail)
        else:
            self._prepare_weighted(fit)
        self._size = max(int(min(2 * CHUNK_SECONDS / self.refits.seconds, 4 * BATCH_VALUES / self.refits.rows)), 1)
        self.chunks = -(-self.replications // self._size)
        self.cost = self.replications * self.refits.seconds

    def _prepare_plain(self, fit: Fit, method: Method | None, rounding: Rounded | None) -> None:
        data, (model, free) = fit.data.without_conditions("A bootstrap"), refittable(fit.solution.model, "A bootstrap")
        solution = fit.solution if data is fit.data else solution_for(data, model)
        _refuse_without_mle(solution)
        self.distribution, self.fixed, self.parameters = (
            str(model.distribution),
            dict(model.fixed),
            [p.name for p in free],
        )
        self._on_the_data = pooling_notices(data)
        if model.lacks_guarantee_time:
            self.refits = GuaranteeRefits(cast("GuaranteeSolution", solution), method, rounding)
        else:
            self.refits = BatchRefits(solution, method, rounding, self.level)

    def _prepare_weighted(self, result: RegressionResult | ModesResult) -> None:
        parts: dict[str, tuple[Solution, Solution]]
        """By the prefix of their names: each life's solution within the whole, and the one that it has alone."""
        if isinstance(result, RegressionResult):
            whole: Solution = result.solution
            parts = {"": (whole, whole)}
            _refuse_without_mle(whole)
        else:
            joint = result.solution
            for own in joint.solutions:
                _refuse_without_mle(own)
            whole = PartOfJoint(joint, [m for m, mode in enumerate(result.modes) if mode.label not in result.without])
            parts = {f"{mode.label}/": (PartOfJoint(joint, [m]), joint.alone[m]) for m, mode in enumerate(result.modes)}
        named, self.parameters, self.fixed = {}, [], {}
        for prefix, (own, alone) in parts.items():
            if "threshold" in alone.names:
                raise InputError(
                    ("threshold",), "An unknown threshold has no valid bootstrap. Use the limits of a fit."
                )
            unknowns = alone.unknown_parameters()
            if isinstance(alone, RegressionSolution):
                unknowns = alone.common_parameters() + alone.coefficients()
            for one in unknowns:
                named[prefix + one.name] = own.function(one)
                (self.coefficients if one.kind == "coefficient" else self.parameters).append(prefix + one.name)
            for name, value in alone.model.fixed.items():
                (self.known if alone.design and name in alone.design.known else self.fixed)[prefix + name] = value
        if self.replications * whole.maximum.point.size > _MOST_STORED:
            raise InputError(("replications",), f"Replications times parameters may be at most {_MOST_STORED:,}.")
        self.distribution = ", ".join(dict.fromkeys(alone.model.distribution for _, alone in parts.values()))
        self.refits = WeightedRefits(whole, named)
        self._on_the_data = [notice for notice in result.notices if notice.code not in _OF_OTHER_LIMITS]

    @quietly
    def run(self, index: int) -> Tally:
        found = self.refits.run(self._stream(index), min(self._size, self.replications - index * self._size))
        return found[np.isfinite(found).all(axis=1)].tolist()

    def merge(self, state: State | None, tally: Tally) -> State:
        state = state or []
        state.extend(tally)
        return state

    @quietly
    def result(self, state: State) -> BootstrapResult:
        stored, undefined, asked = np.array(state, dtype=float), self.replications - len(state), self.asked
        places = self.conditions or (None,) * (not self.coefficients)
        quantities = [Quantity("parameter", name) for name in (*self.parameters, *self.coefficients)]
        quantities += [one for condition in places for one in asked.quantities(condition) if one.kind != "mean_life"]
        gaps: dict[Gap, list[Quantity]] = {gap: [] for gap in _GAPS}
        rows = cells_of(np.array([self._estimate(quantity, stored, undefined, gaps) for quantity in quantities]))
        parameters, coefficients = (
            named_estimates(self.parameters, rows, self.fixed),
            named_estimates(self.coefficients, rows, self.known),
        )
        lives = [
            BootstrapAtCondition(
                condition or {},
                [Quantile(*next(rows), share) for share in asked.quantiles],
                [Reliability(*next(rows), time) for time in asked.times],
                [Hazard(*next(rows), time) for time in asked.times],
            )
            for condition in places
        ]
        first = next(iter(lives), BootstrapAtCondition({}, [], [], []))
        return BootstrapResult(
            distribution=self.distribution,
            method=self.refits.method,
            replications=self.replications,
            seed=self.seed,
            confidence=self.level.confidence,
            sides=self.level.sides,
            parameters=parameters,
            quantiles=first.quantiles,
            reliability=first.reliability,
            undefined_share=undefined / self.replications,
            hazard=first.hazard,
            coefficients=coefficients,
            predictions=lives if self.conditions else [],
            notices=[*self._notices(undefined, gaps), *self._on_the_data],
        )

    def _estimate(
        self, quantity: Quantity, stored: Floats, undefined: int, gaps: Mapping[Gap, list[Quantity]]
    ) -> list[float]:
        """The estimate, its error and its limits. The quantity joins `gaps` under each reason why one is missing."""
        natural = np.exp if quantity.kind == "reliability" else np.asarray
        centre, values = (
            natural(self.refits.values(quantity, None)).item(),
            natural(self.refits.values(quantity, stored)),
        )
        limits = self.refits.limits(quantity, stored, undefined, self.level.score)
        wanted = [self.level.sides != "upper", self.level.sides != "lower"]
        lower, upper = (limit if asked else Limit(np.nan) for limit, asked in zip(limits, wanted, strict=True))
        found: set[Gap] = {limit.gap for limit in (lower, upper) if limit.gap}
        has_error = values.size > 1 and "flat" not in found
        error = float(np.std(values, ddof=1)) if has_error else np.nan
        if not np.isfinite(centre) or (has_error and not np.isfinite(error)):
            found.add("infinite")
        for gap in found:
            gaps[gap].append(quantity)
        return [centre, error, float(natural(lower.value)), float(natural(upper.value))]

    def _notices(self, undefined: int, gaps: Mapping[Gap, list[Quantity]]) -> Iterator[Notice]:
        method = self.refits.method
        if undefined:
            message = (
                f"{undefined:,} of the {self.replications:,} samples have no MLE. The limits are widened to allow for "
                "them. The standard errors leave them out, and so may be far too small."
            )
            if method == "parametric":
                yield warning(
                    "samples_without_estimate", f"{message} Random weights lose fewer.", "/method", ["random_weights"]
                )
            else:
                yield warning("samples_without_estimate", message)
        for gap, quantities in gaps.items():
            if quantities:
                yield warning(f"limit_{gap}", _GAPS[gap].format(listed(quantities, most=5)))
        yield from self.refits.notices()
        if self.failures < (enough := _ENOUGH_FAILURES[method]):
            yield warning(
                "few_failures",
                f"With fewer than {enough} failures, these limits can hold the truth less often than stated"
                f"{_SHORTFALLS[method]}. Use a fit with `calibrated` limits instead.",
            )


def _refuse_without_mle(solution: Solution) -> None:
    if not (existence := solution.existence).exists:
        raise InputError(("data",), f"These data have no MLE to bootstrap ({existence.reason}). {existence.message}")
