"""The public analysis of failure modes: a fit for each, the life of the system, and each mode's share of it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from fieldlife import checks
from fieldlife.arrays import finite_or_none, quietly
from fieldlife.competing.bounds import HazardBound, system_limits
from fieldlife.competing.calibration import calibrated_limits
from fieldlife.competing.cautions import cautions
from fieldlife.competing.results import FailureMode, ModeShare, ModesResult, SystemLife
from fieldlife.competing.solution import NOT_CALIBRATED, ModesSolution, PartOfJoint
from fieldlife.data.covariates import Labels, label_of
from fieldlife.data.design import Condition, Term, Terms, checked_conditions, checked_terms, described
from fieldlife.data.observations import Observations, checked
from fieldlife.distributions.model import DISTRIBUTIONS, DistributionName, Model, model_for
from fieldlife.errors import InputError
from fieldlife.estimation.calibration import not_calibrated
from fieldlife.estimation.cautions import beyond_the_data, failed_searches, missing_values
from fieldlife.estimation.fit import report
from fieldlife.estimation.prediction import refuse_too_many
from fieldlife.estimation.quantities import Answers, Asked, cells_of, named_estimates
from fieldlife.estimation.results import Estimate, FitResult, Interval, LifeAtCondition, Sides
from fieldlife.estimation.solution import Level, Quantity
from fieldlife.likelihood.limits import Inference
from fieldlife.notices import Notice, distinct, warning
from fieldlife.regressions.cautions import on_extrapolation, on_the_terms
from fieldlife.regressions.solution import RegressionSolution

MOST_MODES = 20


@quietly
def modes(
    data: Observations,
    distribution: DistributionName = "weibull",
    *,
    without: Sequence[str] | str = (),
    fixed: Mapping[str, Mapping[str, float]] | None = None,
    confidence: float = 0.95,
    interval: Interval = "likelihood",
    sides: Sides = "both",
    quantiles: Sequence[float] | float = (),
    times: Sequence[float] | float = (),
    given_age: float | None = None,
    distributions: Mapping[str, DistributionName] | None = None,
    terms: Terms | None = None,
    at: Sequence[Mapping[str, float | str]] | Mapping[str, float | str] = (),
) -> ModesResult:
    """Fit each mode of failure, and give the life to the first of them, taking them as independent.

    `without` names the modes that a redesign removes. `distributions` gives some modes their own, and `fixed` holds
    known parameters by mode, such as `{"Seal": {"shape": 2}}`. With `terms`, as in a regression, each mode has its own
    coefficients, and life is given at the conditions of `at`. A mode without an MLE keeps its verdict, and the system
    then has only limits.
    """
    checks.choice(interval, ("likelihood", "wald", "calibrated"), "interval")
    level, asked = Level(confidence, interval, sides), Asked.checked(quantiles, times, given_age)
    codes, labels = _labels(checked(data))
    removed = _removed(without, labels)
    kept = [mode for mode, label in enumerate(labels) if label not in removed]
    values = checked_terms(data, terms) if terms else {}
    models = _models(data, Labels(codes, labels), distribution, distributions or {}, fixed or {}, list(values))
    conditions, notices = checked_conditions(list(values), at), []
    refuse_too_many(asked, conditions)
    solution = ModesSolution(data.pooled().occupied(), codes[data.counts > 0], models, values)
    if solution.design and not conditions:
        conditions = [solution.design.central_condition]
        message = f"Life is given at a tested condition, {described(conditions[0])}. Name the condition of use."
        notices.append(warning("no_condition", message, "/at"))

    first, lives = next(iter(conditions), None), []
    for condition in conditions or (None,):
        answers = system_answers(solution, kept, asked.quantities(condition), level)
        designs = (solution.alone[mode].design for mode in kept)
        beyond = [one for design in designs if design and condition for one in on_extrapolation(design, condition)]
        lives.append(vars(asked.estimates(answers.cells(), data.oldest_age, is_far=bool(beyond))))
        gaps = (
            missing_values(answers) if answers.determined.all() else failed_searches(answers.quantities, answers.failed)
        )
        notices += [*beyond, *answers.notices, *gaps, *beyond_the_data(answers, data.oldest_age)]
    split, more = _shares(solution, kept, labels, list(asked.times) or [data.oldest_age], level, first)
    found = []
    for mode, label in enumerate(labels):
        slopes, on_slopes = _coefficients(solution, mode, level, conditions)
        found.append(FailureMode(label, _fit(solution, mode, asked, level, first), split.get(mode, []), slopes))
        more += [warning(one.code, f"For {label}: {one.marked}", one.field, one.choices) for one in on_slopes]
    top = solution.maximum.log_likelihood if solution.maximum and len(solution.estimable) == len(labels) else np.nan
    unknown = int(solution.data.counts[solution.data.failed & (solution.codes < 0)].sum())
    return ModesResult(
        modes=found,
        system=SystemLife(**lives[0]),
        without=removed,
        unknown_failures=unknown,
        log_likelihood=finite_or_none(top),
        aic=finite_or_none(2 * sum(own.unknowns for own in solution.solutions) - 2 * top),
        predictions=[LifeAtCondition(**life, at=condition) for life, condition in zip(lives, conditions, strict=False)],
        model=solution.fitted_model({labels[mode]: mode for mode in kept}),
        solution=solution,
        data=data,
        level=level,
        notices=distinct([*cautions(data, found, removed, unknown, solution), *notices, *more]),
    )


def _labels(data: Observations) -> Labels:
    if data.modes is None or not (data.counts[data.modes.codes >= 0] > 0).any():
        detail = "This needs an `intervals` dataset with a mode for some failure. From a file, name the `mode_column`."
        raise InputError(("data", "modes"), detail)
    if (count := len(data.modes.levels)) > MOST_MODES:
        raise InputError(("data", "modes"), f"There are {count:,} modes. Merge the rare ones, to leave {MOST_MODES}.")
    return data.modes


def _removed(without: Sequence[str] | str, labels: tuple[str, ...]) -> list[str]:
    names = [label_of(name) for name in ([without] if isinstance(without, str) else without)]
    for index, name in enumerate(names):
        checks.choice(name, labels, "without", index)
    if set(names) == set(labels):
        raise InputError(("without",), "With every mode removed nothing would fail. Leave one.")
    return [label for label in labels if label in names]


def _models(
    data: Observations,
    modes: Labels,
    usual: DistributionName,
    distributions: Mapping[str, DistributionName],
    fixed: Mapping[str, Mapping[str, float]],
    terms: Sequence[Term],
) -> list[Model]:
    checks.choice(usual, DISTRIBUTIONS, "distribution")
    for label, name in distributions.items():
        checks.choice(label, modes.levels, "distributions", label)
        checks.choice(name, DISTRIBUTIONS, "distributions", label)
    for label, known in fixed.items():
        if label not in modes.levels or not isinstance(known, Mapping):
            raise InputError(("fixed", label), 'Give known parameters by mode, such as {"Seal": {"shape": 2}}.')
    models = []
    for mode, label in enumerate(modes.levels):
        own = replace(data, upper=np.where(modes.codes == mode, data.upper, np.inf))
        try:
            models.append(model_for(own, distributions.get(label, usual), fixed.get(label), terms=terms))
        except InputError as error:
            if error.place[:1] != ("fixed",):
                raise
            raise InputError(("fixed", label, *error.place[1:]), error.detail) from None
        if models[-1].lacks_guarantee_time:
            raise InputError(("fixed", label, "guarantee_time"), "Each Pareto mode needs its guarantee time. Give it.")
    if len({model.may_be_negative for model in models}) > 1:
        detail = "A life on time itself, such as `normal`, cannot compete with one that starts at 0. Use one kind."
        raise InputError(("distributions",), detail)
    # A failure of unknown mode must be possible for some mode.
    earliest = min(models, key=lambda model: model.transform.start)
    unknown = replace(data, upper=np.where(modes.codes < 0, data.upper, np.inf))
    model_for(unknown, earliest.distribution, earliest.without_terms().fixed)
    return models


def _coefficients(
    solution: ModesSolution, mode: int, level: Level, at: Sequence[Condition]
) -> tuple[dict[str, Estimate] | None, list[Notice]]:
    if not isinstance(alone := solution.alone[mode], RegressionSolution):
        return None, []
    answers = solution.solutions[mode].answers(asked := alone.coefficients(), level)
    found = named_estimates([one.name for one in asked], answers.cells(), alone.design.known)
    return found, [*on_the_terms(alone.design, found, at, exists=alone.exists), *missing_values(answers)]


def _fit(solution: ModesSolution, mode: int, asked: Asked, level: Level, condition: Condition | None) -> FitResult:
    design = solution.alone[mode].design
    is_far = bool(design and condition and on_extrapolation(design, condition))
    result = report(solution.solutions[mode], level, asked, condition, is_far=is_far)
    if result.existence.exists or solution.design:
        return result
    data, codes = solution.data, solution.codes
    bound = HazardBound(data, data.failed & ((codes == mode) | (codes < 0)), 1 - level.confidence)
    lower = np.full((len(quantities := asked.quantities()), 4), np.nan)
    lower[:, 2] = bound.lower_limits(quantities, None, level)
    life = asked.estimates(cells_of(lower), data.oldest_age)
    message = (
        "The lower limits on quantiles and reliability come from the count of failures, and hold for any distribution."
    )
    if bound.ages.size and (age := bound.ages[np.argmax(bound.ages / bound.hazards)]) > 0:
        message += f" With {100 * level.confidence:.10g}% confidence, at least {np.exp(-bound.at(age)):.4%} of units"
        message += f" are spared this mode to age {age:g}."
    unbounded = [warning("no_estimate", "No estimate exists, and no parameter is bounded.")]
    return replace(
        result,
        quantiles=[replace(row, lower=new.lower) for row, new in zip(result.quantiles, life.quantiles, strict=True)],
        reliability=[
            replace(row, lower=new.lower) for row, new in zip(result.reliability, life.reliability, strict=True)
        ],
        remaining=life.remaining,
        notices=[*(result.notices if result.bound else unbounded), warning("bound_from_counts", message)],
    )


def system_answers(solution: ModesSolution, kept: list[int], asked: list[Quantity], level: Level) -> Answers:
    """For the life to the first of the `kept` modes, at one condition."""
    estimable = [mode for mode in kept if mode in solution.estimable]
    others = PartOfJoint(solution, estimable) if estimable else None
    if others is not None and estimable == kept:
        return others.answers(asked, level)
    notices = [not_calibrated(NOT_CALIBRATED)] * (level.interval == "calibrated")
    level = replace(level, interval="likelihood") if notices else level
    rows = solution.rows_at(asked[0].condition)
    suspect = solution.data.failed & ((solution.codes < 0) | np.isin(solution.codes, list(set(kept) - set(estimable))))
    limits = system_limits(solution.data, suspect, rows, others, asked, level)
    found = Answers.of(asked, level, np.full_like(limits.values, np.nan), limits)
    return found._replace(determined=~found.determined, notices=notices)


def _shares(
    solution: ModesSolution,
    kept: list[int],
    labels: tuple[str, ...],
    ages: list[float],
    level: Level,
    at: Condition | None,
) -> tuple[dict[int, list[ModeShare]], list[Notice]]:
    table, notes = np.full((len(kept), len(ages), 4), np.nan), []
    if len(kept) == 1:
        table[:] = 1.0, 0.0, 1.0, 1.0
    elif set(kept) <= set(solution.estimable):
        system = solution.life_at(at).only(kept)
        begun = np.array([[age > max(part.life.start, 0.0) for age in ages] for part in system.parts.values()])
        table[~begun & begun.any(axis=0)] = 0.0
        table[begun & (begun.sum(axis=0) == 1)] = 1.0, 0.0, 1.0, 1.0
        contested = begun & (begun.sum(axis=0) > 1)
        functions = [
            f for mode, row in zip(kept, contested, strict=True) for f in system.shares(mode, np.array(ages)[row])
        ]
        if functions and solution.maximum is not None:
            inference = Inference(solution.maximum, functions)
            if level.interval == "calibrated" and solution.can_calibrate:
                limits = calibrated_limits(solution.life, solution.data, inference, level.score)
            else:
                limits = (inference.wald_limits if level.interval == "wald" else inference.likelihood_limits)(
                    level.score
                )
            ends = np.where(np.isnan(limits.values) & ~limits.failed, [0.0, 1.0], limits.values)
            table[contested] = np.column_stack((inference.estimates, inference.std_errors, ends))
            names = [f"the share of {labels[kept[row]]} by {ages[age]:g}" for row, age in np.argwhere(contested)]
            notes = failed_searches(names, limits.failed)
    table = np.where([True, True, level.sides != "upper", level.sides != "lower"], table, np.nan)
    return {
        mode: [ModeShare(*cells, age) for age, cells in zip(ages, cells_of(rows), strict=True)]
        for mode, rows in zip(kept, table, strict=True)
    }, notes
