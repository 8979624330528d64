"""The warnings that go with a regression: what its extrapolation rests on, and why a value is missing."""

import re
from collections.abc import Sequence

import numpy as np

from fieldlife.arrays import Flags
from fieldlife.data.covariates import Labels
from fieldlife.data.relations import ZERO_CELSIUS
from fieldlife.distributions.time_scales import JUST_AFTER_ZERO
from fieldlife.estimation.calibration import lean_of_plain_limits
from fieldlife.estimation.cautions import FEW_FAILURES, failed_searches, negative_life_cautions
from fieldlife.estimation.pooling import mode_notices
from fieldlife.estimation.results import Estimate
from fieldlife.estimation.solution import Level
from fieldlife.regressions.design import MOST_CONDITIONS, Condition, Design, Term, described
from fieldlife.regressions.hypotheses import Checks, omitted
from fieldlife.regressions.quantities import Asked
from fieldlife.regressions.solution import Answers, RegressionSolution
from fieldlife.regressions.verdicts import listed

_OTHER_SCALES = {"kelvin": r"(?i)kelvin|[\W_]k\W*$|^k$", "degrees Fahrenheit": r"(?i)fahrenheit|(deg|[\W_])f\W*$|^f$"}
_MOST_USUAL_ENERGY = 2.0
_LARGE_INFLATION = 100.0


def on_the_data(solution: RegressionSolution, level: Level) -> list[str]:
    data, notes = solution.design.data, []
    if solution.verdict.rest.reason == "exists" and data.failures < max(FEW_FAILURES, 3 * solution.unknowns):
        notes.append(
            f"Very few failures: {data.failures} for {solution.unknowns} unknowns. The estimates are rough, and the "
            "spread tends to be too narrow."
        )
        if level.interval != "calibrated" and solution.likelihood.is_concave:
            spare = data.failures - len(solution.design.names) + 1
            notes[-1] += " " + lean_of_plain_limits(spare, level.tail, free_spread=solution.likelihood.has_spread)
    if solution.exists and solution.model.may_be_negative:
        *alphas, beta = solution.verdict.rest.point
        shortest = {"alpha": (alphas @ solution.design.matrix).min(), "beta": beta}
        share = float(solution.life.cdf(shortest, np.array([JUST_AFTER_ZERO]))[0])
        notes += negative_life_cautions(solution.model.distribution, share, "the units at one condition")
    if level.interval == "wald" and data.right_truncated:
        notes.append("Wald limits can be far too narrow for right-truncated data. Prefer `likelihood` limits.")
    if data.right_truncated:
        notes.append("The data are right-truncated, so the fit describes only the units that will ever fail.")
    return notes


def on_the_terms(solution: RegressionSolution, estimates: dict[str, Estimate], at: Sequence[Condition]) -> list[str]:
    design, notes = solution.design, []
    for term in design.terms:
        if not term.names:
            notes.append(f"`{term.column}` has only one level, so it plays no part.")
        if term.relation == "arrhenius":
            notes += _on_temperature(term, estimates.get(term.column), at)
    if solution.exists and len(design.terms) > 1:
        # Variance inflation, from the inverse of the terms' correlations. A factor's own levels do not count.
        x = design.matrix[1:, :: 1 + len(design.data) // 20_000]
        products = x @ x.T - np.outer(sums := x.sum(axis=1), sums) / x.shape[1] + 1e-12 * np.eye(len(x))
        same = design.owners[1:, None] == design.owners[1:]
        inflated = np.linalg.inv(products).diagonal() > _LARGE_INFLATION * np.linalg.inv(products * same).diagonal()
        if inflated.any():
            columns = listed([f"`{column}`" for column in design.columns_of(np.append(False, inflated))])
            notes.append(
                f"The terms {columns} nearly move together, so the data hardly tell their effects apart. Trust life "
                "only at conditions like the tested ones, or test one that changes a single term."
            )
    return notes


def _on_temperature(term: Term, energy: Estimate | None, at: Sequence[Condition]) -> list[str]:
    assert not isinstance(term.values, Labels)
    name, low, high, notes = f"`{term.column}`", term.values.min(), term.values.max(), []
    scale = next((scale for scale, pattern in _OTHER_SCALES.items() if re.search(pattern, term.column)), None)
    if scale or low >= ZERO_CELSIUS:
        notes.append(
            f"{name} runs from {low:g} to {high:g} and looks like {scale or 'kelvin'}, but an Arrhenius term takes "
            "degrees Celsius. If so, convert it and `at`: the activation energy and life at use are wrong until then."
        )
    elif hot := [value for one in at if (value := float(one[term.column])) >= max(ZERO_CELSIUS, high + 50)]:
        notes.append(f"{name} = {hot[0]:g} in `at` looks like kelvin. Give it in degrees Celsius, as the data are.")
    if energy is not None and energy.estimate is not None:
        if energy.estimate < 0:
            notes.append(
                f"The activation energy of {name} is negative, so the fit has life growing with heat. Check the "
                "column, and whether heat drives this failure at all."
            )
        elif energy.estimate > _MOST_USUAL_ENERGY:
            notes.append(
                f"An activation energy of {energy.estimate:.3g} eV is unusually high, and makes life at use very long. "
                f"Check that {name} is in degrees Celsius, and that the hottest units failed in the same way."
            )
    return notes


def on_the_assumptions(solution: RegressionSolution, checks: Checks, extrapolates: bool) -> list[str]:
    notes = []
    if (test := checks.common_spread.test) and checks.common_spread.rejects:
        notes.append(
            f"The spread differs between conditions (p = {test.p_value:.2g}), though the model takes it as common. "
            "That often means that another failure mechanism sets in. Low quantiles are the most affected: look at "
            "the probability plot, and fit again without the condition that stands apart."
        )
    if (test := checks.relation.test) and checks.relation.rejects:
        notes.append(
            f"The lives at the tested conditions do not follow the chosen relation (p = {test.p_value:.2g}), so life "
            "at any other condition may be far off. Try another relation, or leave out the harshest condition."
        )
    if extrapolates and solution.verdict.rest.reason == "exists" and checks.relation.test is None:
        notes.append(
            "The relation on which the extrapolation rests was not tested. That needs repeated failures at more "
            f"conditions than there are coefficients (for one stress, three levels), and at most {MOST_CONDITIONS}."
        )
    return notes


def on_what_is_pooled(solution: RegressionSolution) -> list[str]:
    notes = [notice.text for notice in mode_notices(solution.design.data)]
    if names := omitted(solution):
        notes.append(
            f"Life also plainly differs with {listed([f'`{name}`' for name in names])}, and this analysis pools those "
            "rows. That can hide an effect or fake one. Give each such column a term in a regression."
        )
    return notes


def on_extrapolation(design: Design, at: Sequence[Condition]) -> list[str]:
    """How far each condition lies outside those that had failures, on the scale of each term."""
    failed, notes = design.data.failed, []
    if not (at and failed.any()):
        return []
    stresses = [(term, term.values[failed]) for term in design.terms if not isinstance(term.values, Labels)]
    ranges = [(term, values.min(), values.max()) for term, values in stresses]
    for condition in at:
        outside = []
        for term, low, high in ranges:
            value = float(condition[term.column])
            ends, own = term.transformed(np.array([low, high])), term.transformed(value)
            if not low <= value <= high and (gap := np.abs(ends - own).min()) > 1e-9 * abs(own):
                span = f"{low:g} to {high:g}"
                where = f"({span}), by {gap / np.ptp(ends):.2g} times that range" if low < high else f"(only {low:g})"
                outside.append(f"`{term.column}` = {value:g} is outside the values that had failures {where}")
        if outside:
            notes.append(
                f"Extrapolation: {', and '.join(outside)}. The limits hold only if the relation and the failure "
                "mechanism stay the same that far."
            )
        elif len(stresses) > 1 and _is_unlike(design, failed, condition):
            notes.append(
                f"Extrapolation: no failures were seen near the combination {described(condition)}, though each "
                "stress alone is within its range. The limits hold only if the stresses act independently."
            )
    return list(dict.fromkeys(notes))


def _is_unlike(design: Design, failed: Flags, condition: Condition) -> bool:
    """Whether its leverage is above that of every failure: a hidden extrapolation (Cook, 1979)."""
    x, own = design.matrix[:, failed], design.regressors(condition)
    inverse = np.linalg.inv(x @ x.T + 1e-9 * np.eye(len(x)))
    return bool(own @ inverse @ own > 1.01 * np.einsum("ij,ij->j", inverse @ x, x).max())


def on_missing_values(asked: Sequence[Asked], answers: Answers, level: Level) -> list[str]:
    missing = ~np.isfinite(answers.table)
    if not missing.any():
        return []

    def named(chosen: Flags) -> str:
        return listed([asked[row].label for row in np.flatnonzero(chosen).tolist()], "; ")

    notes = failed_searches(asked, answers.failed & missing[:, 2:])
    bounded = ~missing[:, 2:].all(axis=1)
    if (rows := ~answers.determined & bounded).any():
        share = f"{100 * level.confidence:.10g}%"
        notes.append(f"There is no estimate, but a one-sided {share} limit, for {named(rows)}.")
    if (rows := ~answers.determined & ~bounded & ~answers.failed.any(axis=1)).any():
        notes.append(f"The data neither determine nor bound {named(rows)}.")
    if (rows := answers.determined & missing[:, :2].any(axis=1)).any():
        notes.append(f"The fitted model gives no finite value or standard error for {named(rows)}.")
    for column, side in enumerate(("lower", "upper")):
        rows = ~missing[:, 0] & missing[:, 2 + column] & ~answers.failed[:, column]
        if level.sides in ("both", side) and rows.any():
            notes.append(f"At this confidence the {side} limit does not close for {named(rows)}.")
    return notes


def on_many_conditions(design: Design, at: Sequence[Condition]) -> list[str]:
    if not at or design.conditions is not None:
        return []
    return [f"The data hold more than {MOST_CONDITIONS} conditions, so no acceleration factors are listed."]
