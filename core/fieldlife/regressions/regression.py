"""The public regression: life against stresses and factors, and life at the conditions of use."""

from collections.abc import Iterator, Mapping, Sequence

from fieldlife.arrays import quietly, totals_by
from fieldlife.data.design import Condition, Design, Terms, checked_conditions, checked_terms, described
from fieldlife.data.observations import Observations, checked
from fieldlife.distributions.model import DistributionName, Population, model_for
from fieldlife.errors import InputError
from fieldlife.estimation.calibration import bias_reduced
from fieldlife.estimation.prediction import refuse_too_many
from fieldlife.estimation.quantities import Asked, Cells, named_estimates
from fieldlife.estimation.results import Bound, Estimate, Interval, LifeAtCondition, Sides
from fieldlife.estimation.solution import Level, Quantity
from fieldlife.regressions.cautions import cautions, on_extrapolation
from fieldlife.regressions.hypotheses import checks_of
from fieldlife.regressions.results import AccelerationFactor, RegressionEvidence, RegressionExistence, RegressionResult
from fieldlife.regressions.solution import solution_with_terms


@quietly
def regression(
    data: Observations,
    terms: Terms,
    distribution: DistributionName = "weibull",
    *,
    at: Sequence[Mapping[str, float | str]] | Mapping[str, float | str] = (),
    confidence: float = 0.95,
    interval: Interval = "likelihood",
    sides: Sides = "both",
    quantiles: Sequence[float] | float = (),
    times: Sequence[float] | float = (),
    tests: bool = True,
    fixed: Mapping[str, float] | None = None,
    population: Population = "all",
    threshold: bool = False,
    given_age: float | None = None,
) -> RegressionResult:
    """Fit `log T = intercept + sum(coefficient * term) + sigma Z` by maximum likelihood.

    `terms` gives each covariate its relation, as in `{"Celsius": "arrhenius"}`: `linear`, `log`, `arrhenius` or
    `factor`. A list of `{"column": ..., "relation": ...}` does the same, and may give an `arrhenius` term the `unit`
    `kelvin` or `fahrenheit`. `fixed`, `population` and `threshold` are those of a fit, and `fixed` may also hold a
    term's coefficient. The mean life, `quantiles`, and reliability and hazard at `times` are given at each condition
    of `at`. `tests=False` saves the further fits that test the model. Data without an MLE are a result, not an error.
    """
    level, asked = level_with_terms(confidence, interval, sides), Asked.checked(quantiles, times, given_age)
    values = checked_terms(checked(data), terms)
    model = model_for(data, distribution or "weibull", fixed, population, threshold, values)
    conditions = checked_conditions(model.terms, at)
    refuse_too_many(asked, conditions)
    solution = solution_with_terms(design := Design.of(data.occupied(), values, model.fixed), model)

    coefficients, parameters, exists = solution.coefficients(), solution.common_parameters(), solution.exists
    lives = [quantity for condition in conditions for quantity in asked.quantities(condition)]
    answers = solution.answers([*coefficients, *parameters, *lives, *_accelerations(design, conditions)], level)
    rows, found = answers.cells(), answers.calibrated
    slopes = named_estimates([one.name for one in coefficients], rows, design.known)
    common = named_estimates([one.name for one in parameters], rows, model.without_terms().fixed)
    estimated = {name: one for name, one in (slopes | common).items() if name not in model.fixed}
    beyond = [on_extrapolation(design, condition) for condition in conditions]
    predictions = [
        LifeAtCondition(**vars(asked.estimates(rows, data.oldest_age, is_far=bool(far))), at=condition)
        for condition, far in zip(conditions, beyond, strict=True)
    ]
    checks = checks_of(solution) if tests else None
    evidence = RegressionEvidence(data.units, data.failures, design.columns_of(solution.verdict.at_fault))
    return RegressionResult(
        distribution=model.distribution,
        terms={term.column: term.relation for term in design.terms},
        existence=RegressionExistence(exists, solution.verdict.reason, solution.existence.message, evidence),
        units=data.units,
        failures=data.failures,
        confidence=confidence,
        interval=answers.level.interval,
        sides=sides,
        coefficients=slopes if exists else None,
        parameters=common if exists else None,
        determined={} if exists else {name: one for name, one in estimated.items() if one.estimate is not None},
        bounds=_bounds(estimated),
        log_likelihood=solution.log_likelihood if exists else None,
        aic=2 * (solution.unknowns - solution.log_likelihood) if exists else None,
        predictions=predictions,
        acceleration_factors=_factors(design, rows) if conditions else [],
        tests=checks.tests if checks else None,
        model=solution.fitted_model(),
        solution=solution,
        data=data,
        calibration=None if found is None else found.method,
        bias_reduced=None if found is None else bias_reduced(list(estimated), found),
        notices=cautions(solution, answers, estimated, conditions, [one for far in beyond for one in far], checks),
    )


def level_with_terms(confidence: float, interval: Interval, sides: Sides) -> Level:
    if interval == "chi_square":
        raise InputError(("interval",), "Stresses and groups take `likelihood`, `wald` or `calibrated` limits.")
    return Level(confidence, interval, sides)


def _accelerations(design: Design, at: list[Condition]) -> list[Quantity]:
    tested = [] if not at or design.conditions is None else map(design.condition_of, design.conditions.firsts.tolist())
    return [
        Quantity("ratio", f"the acceleration factor of {described(one)}", condition=at[0], over=one) for one in tested
    ]


def _bounds(named: dict[str, Estimate]) -> list[Bound]:
    bounds = []
    for name, one in named.items():
        if one.estimate is None and one.lower is not None:
            bounds.append(Bound(name, "lower", one.lower))
        elif one.estimate is None and one.upper is not None:
            bounds.append(Bound(name, "upper", one.upper))
    return bounds


def _factors(design: Design, rows: Iterator[Cells]) -> list[AccelerationFactor]:
    if design.conditions is None:
        return []
    (codes, firsts), data = design.conditions, design.data
    units, failures = totals_by(codes, data.counts), totals_by(codes, data.counts * data.failed)
    return [
        AccelerationFactor(*next(rows), design.condition_of(row), int(units[code]), int(failures[code]))
        for code, row in enumerate(firsts.tolist())
    ]
