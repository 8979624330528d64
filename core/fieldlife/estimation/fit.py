"""The public fit: one model on one dataset, and the report of it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from fieldlife import display
from fieldlife.arrays import finite_or_none, quietly
from fieldlife.data.design import Condition
from fieldlife.data.observations import Observations
from fieldlife.distributions.model import DistributionName, Model, Population, model_for
from fieldlife.estimation.calibration import bias_reduced
from fieldlife.estimation.cautions import cautions
from fieldlife.estimation.fitted import FittedModel
from fieldlife.estimation.goodness import goodness_of_fit
from fieldlife.estimation.one_rate import RateSolution
from fieldlife.estimation.quantities import Asked, named_estimates
from fieldlife.estimation.results import Existence, FitResult, Interval, Sides, Terminated
from fieldlife.estimation.solution import Level, Quantity, Solution
from fieldlife.estimation.threshold import ThresholdSolution
from fieldlife.results import Result


@dataclass(frozen=True)
class Fit(Result):
    """A model solved on a dataset. Without an MLE, `estimates`, `std_errors` and `log_likelihood` are None."""

    data: Observations = field(repr=False)
    existence: Existence
    estimates: dict[str, float] | None
    std_errors: dict[str, float] | None
    log_likelihood: float | None
    solution: Solution = field(repr=False)
    """What the library's other analyses build on. It may change between releases."""

    @cached_property
    @quietly
    def model(self) -> FittedModel | None:
        """The fitted life without its data, to evaluate and to save; None without an MLE."""
        return self.solution.fitted_model()

    def summary(
        self,
        *,
        confidence: float = 0.95,
        interval: Interval = "likelihood",
        sides: Sides = "both",
        terminated: Terminated = "time",
        quantiles: Sequence[float] | float = (),
        times: Sequence[float] | float = (),
        given_age: float | None = None,
    ) -> FitResult:
        """The parameters, mean life, `quantiles`, and reliability and hazard at `times`, each with its limits.

        `given_age` adds the life still to come for a unit that works at that age.
        """
        level = Level(confidence, interval, sides, terminated)
        return report(self.solution, level, Asked.checked(quantiles, times, given_age))

    def _tables(self) -> Mapping[str, display.Table]:
        """Limits need a search, so they wait for `summary`."""
        estimates, errors = self.estimates or {}, self.std_errors or {}
        rows = {name: {"estimate": value, "std_error": errors[name]} for name, value in estimates.items()}
        return {"estimates": display.table(rows)._replace(also=("std_errors",))}


@quietly
def report(
    solution: Solution, level: Level, asked: Asked, condition: Condition | None = None, *, is_far: bool = False
) -> FitResult:
    """A model with terms is reported as the life that it gives at `condition`, which `is_far` if it is untested."""
    data, model, exists = solution.data, solution.model, solution.existence.exists
    parameters = [Quantity("parameter", name, condition=condition) for name in solution.names]
    answers = solution.answers(parameters + asked.quantities(condition), level)
    rows, found = answers.cells(), answers.calibrated
    named = named_estimates(solution.names, rows, model.fixed)
    life = vars(asked.estimates(rows, data.oldest_age, is_far=is_far))
    unknowns = solution.unknowns
    aic, spare = 2 * unknowns - 2 * solution.log_likelihood, data.units - unknowns - 1
    goodness = goodness_of_fit(data, solution) if exists else None
    return FitResult(
        **(life if exists else life | {"mean_life": None}),
        distribution=model.distribution,
        fixed=dict(model.fixed),
        population=model.population,
        existence=solution.existence,
        units=data.units,
        failures=data.failures,
        returns_at=data.shipping.returns_at if data.shipping else None,
        confidence=level.confidence,
        interval=answers.level.interval,
        sides=level.sides,
        parameters=named if exists else None,
        covariance=solution.covariance_of(solution.unknown_parameters(condition)) if exists else None,
        log_likelihood=finite_or_none(solution.log_likelihood) if exists else None,
        aic=finite_or_none(aic),
        aicc=finite_or_none(aic + 2 * unknowns * (unknowns + 1) / spare) if spare > 0 else None,
        goodness_of_fit=goodness,
        bound=answers.bound,
        calibration=None if found is None else found.method,
        bias_reduced=None if found is None else bias_reduced(solution.names, found),
        model=solution.fitted_model(),
        notices=cautions(solution, answers, goodness),
    )


def solution_for(data: Observations, model: Model) -> Solution:
    if model.lacks_guarantee_time:
        # It needs scipy.optimize, which is slow to import.
        from fieldlife.estimation.guarantee_solution import GuaranteeSolution

        return GuaranteeSolution(data, model)
    if model.threshold and "threshold" not in model.fixed:
        return ThresholdSolution(data, model)
    return RateSolution(data, model) if model.has_one_rate else Solution(data, model)


@quietly
def fit(
    data: Observations,
    distribution: DistributionName | None = None,
    *,
    fixed: Mapping[str, float] | None = None,
    population: Population = "all",
    threshold: bool = False,
) -> Fit:
    """Fit a distribution by maximum likelihood: by default the exponential, or for Pareto data the Pareto.

    `fixed` holds known parameters. In a `limited` population only a `fraction` of the units can fail.
    With `threshold`, nothing fails before an age that is estimated too.
    Data without an MLE are a result, not an error: see `existence`.
    """
    return fit_of(solution_for(data, model_for(data, distribution, fixed, population, threshold)))


def fit_of(solution: Solution) -> Fit:
    if not solution.existence.exists:
        return Fit(solution.data, solution.existence, None, None, None, solution)
    table = solution.estimates([Quantity("parameter", name) for name in solution.names])
    estimates, errors = (dict(zip(solution.names, column, strict=True)) for column in table.T.tolist())
    return Fit(solution.data, solution.existence, estimates, errors, solution.log_likelihood, solution)
