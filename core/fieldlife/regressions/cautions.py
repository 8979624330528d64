"""The warnings that go with a regression: what its extrapolation rests on, and why a value is missing."""

import re
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from fieldlife.data.design import MOST_CONDITIONS, Condition, Design, described
from fieldlife.data.relations import ZERO_CELSIUS, in_celsius
from fieldlife.distributions.time_scales import JUST_AFTER_ZERO
from fieldlife.estimation import cautions as of_any_fit
from fieldlife.estimation.extrapolation import outside_the_stresses
from fieldlife.estimation.pooling import mode_notices
from fieldlife.estimation.quantities import Answers
from fieldlife.estimation.results import Estimate
from fieldlife.estimation.solution import Level
from fieldlife.notices import Notice, distinct, listed, warning
from fieldlife.regressions.hypotheses import Checks, omitted
from fieldlife.regressions.solution import RegressionSolution

_OTHER_SCALES = {"kelvin": r"(?i)kelvin|[\W_]k\W*$|^k$", "fahrenheit": r"(?i)fahrenheit|(deg|[\W_])f\W*$|^f$"}
_MOST_USUAL_ENERGY = 2.0
_LARGE_INFLATION = 100.0
# Colder than this, in Celsius, a temperature in kelvin was more likely meant as Celsius.
_CRYOGENIC = -100.0


def cautions(
    solution: RegressionSolution,
    answers: Answers,
    estimates: Mapping[str, Estimate],
    at: Sequence[Condition],
    beyond: Sequence[Notice],
    checks: Checks | None,
) -> list[Notice]:
    """`beyond` are the warnings on the conditions `at` that are extrapolated."""
    notes = list(on_the_terms(solution.design, estimates, at, exists=solution.exists))
    if not solution.exists:
        notes.insert(
            0, warning("no_estimate", "No estimate exists for the whole model. What the data still show is given.")
        )
    if checks:
        notes += [*_on_the_assumptions(solution, checks, bool(beyond)), *on_what_is_pooled(solution)]
    notes += [*distinct(beyond), *answers.notices, *_on_the_data(solution, answers.level)]
    notes += of_any_fit.missing_values(answers, solution) + of_any_fit.beyond_the_data(
        answers, solution.data.oldest_age
    )
    if at and solution.design.conditions is None:
        message = f"The data hold more than {MOST_CONDITIONS} conditions, so no acceleration factors are listed."
        notes.append(warning("many_conditions", message))
    return notes


def _on_the_data(solution: RegressionSolution, level: Level) -> Iterator[Notice]:
    data, design, model = solution.data, solution.design, solution.model
    if solution.maximum.reason == "exists" and data.failures < max(of_any_fit.FEW_FAILURES, 3 * solution.unknowns):
        message = f"Very few failures: {data.failures} for {solution.unknowns} unknowns. The estimates are rough"
        message += ", and the spread tends to be too narrow." if solution.whole.has_spread else "."
        can_calibrate = level.interval != "calibrated" and solution.likelihood.is_concave
        spare = data.failures - len(design.names) + 1
        yield of_any_fit.few_failures(message, spare, level, solution.whole.has_spread, can_calibrate=can_calibrate)
    if solution.exists:
        yield from solution.remarks(level)
    if solution.exists and model.may_be_negative:
        x = solution.accelerated.at_rows(solution.maximum.point, design.matrix, design.offsets)
        share = float(solution.life.cdf(x, np.array([JUST_AFTER_ZERO])).max())
        yield from of_any_fit.negative_lives(model.distribution, share, "the units at one condition")
    if model.threshold or model.distribution == "pareto":
        own = "the threshold" if model.threshold else "the guarantee time, on the scale of its log"
        message = f"Life starts at one age at every condition. Terms and acceleration factors are of life beyond {own}."
        yield warning("common_start", message)
    yield from of_any_fit.right_truncation_notices(data, level)


def on_the_terms(
    design: Design, estimates: Mapping[str, Estimate], at: Sequence[Condition], *, exists: bool
) -> Iterator[Notice]:
    for index, term in enumerate(design.terms):
        if not term.names:
            yield warning("one_level", f"`{term.column}` has only one level, so it plays no part.")
        if term.relation == "arrhenius":
            yield from _on_the_unit(design, index, at)
            yield from _on_the_energy(f"`{term.column}`", estimates.get(term.column))
    if exists and len(design.terms) > 1 and len(design.matrix) > 2:
        # Variance inflation, from the inverse of the terms' correlations. A factor's own levels do not count.
        x = design.matrix[1:, :: 1 + len(design.data) // 20_000]
        products = x @ x.T - np.outer(sums := x.sum(axis=1), sums) / x.shape[1] + 1e-12 * np.eye(len(x))
        same = design.owners[1:, None] == design.owners[1:]
        inflated = np.linalg.inv(products).diagonal() > _LARGE_INFLATION * np.linalg.inv(products * same).diagonal()
        if inflated.any():
            columns = listed([f"`{column}`" for column in design.columns_of(np.append(False, inflated))])
            yield warning(
                "nearly_collinear",
                f"The terms {columns} nearly move together, so the data hardly tell their effects apart. Trust life "
                "only at conditions like the tested ones, or test one that changes a single term.",
            )


def _on_the_unit(design: Design, index: int, at: Sequence[Condition]) -> Iterator[Notice]:
    term = design.terms[index]
    name, low, high = f"`{term.column}`", design.values[term.column].min(), design.values[term.column].max()
    likely = "celsius" if term.unit == "kelvin" and in_celsius(high, term.unit) < _CRYOGENIC else None
    if term.unit is None:
        named = next((unit for unit, pattern in _OTHER_SCALES.items() if re.search(pattern, term.column)), None)
        likely = named or ("kelvin" if low >= ZERO_CELSIUS else None)
    asked = [float(one[term.column]) for one in at]
    if likely:
        message = (
            f"{name} runs from {low:g} to {high:g} and looks like {likely}, but it was taken as "
            f"{term.unit or 'celsius'}. If that is not its unit, the activation energy and life at use are wrong."
        )
        yield warning("temperature_unit", message, f"/terms/{index}/unit", [likely])
    elif term.unit == "kelvin":
        for cold in [value for value in asked if in_celsius(value, term.unit) < _CRYOGENIC][:1]:
            yield warning(
                "condition_unit", f"{name} = {cold:g} looks like Celsius. Give it in kelvin, as the data are.", "/at"
            )
    elif hot := [value for value in asked if value >= max(ZERO_CELSIUS, high + 50)]:
        unit = (term.unit or "celsius").title()
        message = f"{name} = {hot[0]:g} looks like kelvin. Give it in degrees {unit}, as the data are."
        yield warning("condition_unit", message, "/at")


def _on_the_energy(name: str, energy: Estimate | None) -> Iterator[Notice]:
    if energy is None or energy.estimate is None:
        return
    if energy.estimate < 0:
        yield warning(
            "negative_energy",
            f"The activation energy of {name} is negative, so the fit has life growing with heat. Check the "
            "column, and whether heat drives this failure at all.",
        )
    elif energy.estimate > _MOST_USUAL_ENERGY:
        yield warning(
            "high_energy",
            f"An activation energy of {energy.estimate:.3g} eV is unusually high, and makes life at use very long. "
            f"Check the unit of {name}, and that the hottest units failed in the same way.",
        )


def _on_the_assumptions(solution: RegressionSolution, checks: Checks, extrapolates: bool) -> Iterator[Notice]:
    if (test := checks.common_spread.test) and checks.common_spread.rejects:
        yield warning(
            "spread_differs",
            f"The spread differs between conditions (p = {test.p_value:.2g}), though the model takes it as common. "
            "That often means that another failure mechanism sets in. Low quantiles are the most affected: look at "
            "the probability plot, and fit again without the condition that stands apart.",
        )
    if (test := checks.relation.test) and checks.relation.rejects:
        yield warning(
            "relation_rejected",
            f"The lives at the tested conditions do not follow the chosen relation (p = {test.p_value:.2g}), so life "
            "at any other condition may be far off. Try another relation, or leave out the harshest condition.",
        )
    if extrapolates and solution.maximum.reason == "exists" and checks.relation.test is None:
        yield warning(
            "relation_untested",
            "The relation on which the extrapolation rests was not tested. That needs repeated failures at more "
            f"conditions than there are coefficients (for one stress, three levels), and at most {MOST_CONDITIONS}.",
        )


def on_what_is_pooled(solution: RegressionSolution) -> Iterator[Notice]:
    yield from mode_notices(solution.design.data)
    if names := omitted(solution):
        yield warning(
            "omitted_covariates",
            f"Life also plainly differs with {listed([f'`{name}`' for name in names])}, and this analysis pools those "
            "rows. That can hide an effect or fake one. Give each such column a term in a regression.",
        )


def on_extrapolation(design: Design, condition: Condition) -> list[Notice]:
    if (outside := outside_the_stresses(design.terms, design.ranges, condition)) or len(design.ranges) < 2:
        return outside
    # A leverage above that of every failure marks a hidden extrapolation (Cook, 1979).
    x, own = design.matrix[:, design.data.failed], design.regressors(condition)[:-1]
    inverse = np.linalg.inv(x @ x.T + 1e-9 * np.eye(len(x)))
    message = (
        f"Extrapolation: no failures were seen near the combination {described(condition)}, though each "
        "stress alone is within its range. The limits hold only if the stresses act independently."
    )
    is_unlike = own @ inverse @ own > 1.01 * np.einsum("ij,ij->j", inverse @ x, x).max()
    return [warning("extrapolated_combination", message)] if is_unlike else []
