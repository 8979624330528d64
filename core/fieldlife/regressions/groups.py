"""The public comparison of groups: a fit for each, tests that they are alike, and the ratios of their lives."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from fieldlife.arrays import quietly
from fieldlife.data.design import Design, Term, term_for
from fieldlife.data.observations import Observations
from fieldlife.distributions.model import DistributionName, model_for
from fieldlife.errors import InputError
from fieldlife.estimation.cautions import FEW_FAILURES, missing_values
from fieldlife.estimation.fit import Fit, fit_of, report, solution_for
from fieldlife.estimation.quantities import Asked
from fieldlife.estimation.results import Interval, Sides
from fieldlife.estimation.solution import Quantity
from fieldlife.notices import Notice, listed, warning
from fieldlife.regressions.cautions import on_what_is_pooled
from fieldlife.regressions.hypotheses import Check, common_spread
from fieldlife.regressions.log_rank import log_rank
from fieldlife.regressions.regression import level_with_terms
from fieldlife.regressions.results import ChiSquareTest, Group, GroupsResult, GroupTests, LifeRatio
from fieldlife.regressions.solution import RegressionSolution


@quietly
def groups(
    data: Observations,
    by: str,
    distribution: DistributionName = "weibull",
    *,
    confidence: float = 0.95,
    interval: Interval = "likelihood",
    sides: Sides = "both",
    quantiles: Sequence[float] | float = (),
    times: Sequence[float] | float = (),
    given_age: float | None = None,
) -> GroupsResult:
    """Compare the groups that the covariate `by` names. A group without an MLE keeps its bound, and its place."""
    level, asked = level_with_terms(confidence, interval, sides), Asked.checked(quantiles, times, given_age)
    if distribution == "pareto":
        raise InputError(
            ("distribution",), "Pareto lives have no one ratio, so they cannot be compared here. Use another."
        )
    model, rows = model_for(data, distribution or "weibull", None), data.occupied()
    term, codes = term_for(data, rows, Term(by, "factor"), ("by",))
    if len(labels := term.levels) < 2:
        raise InputError(("by",), f"Every unit has the same `{by}`, so there is nothing to compare. Use a plain fit.")
    fits = [fit_of(solution_for(rows.pooled().select(codes == code), model)) for code in range(len(labels))]
    common = RegressionSolution(Design.of(rows, {term: codes}), replace(model, terms=(term,)))
    wanted = [
        Quantity("ratio", f"the ratio of {label} to {labels[0]}", condition={by: label}, over={by: labels[0]})
        for label in labels[1:]
    ]
    ratios = common.answers(wanted, level)
    spread, ranks, location = common_spread(rows, codes, model), log_rank(rows, codes), _same_location(common)
    notices = [*on_what_is_pooled(common), *_cautions(common, dict(zip(labels, fits, strict=True)), spread, location)]
    notices += [warning(one.code, f"For the ratios: {one.marked}", one.field, one.choices) for one in ratios.notices]
    notices += missing_values(ratios) + ([warning("log_rank", ranks.note)] if ranks.note else [])
    return GroupsResult(
        by,
        [Group(label, report(fit.solution, level, asked)) for label, fit in zip(labels, fits, strict=True)],
        [LifeRatio(*cells, label) for label, cells in zip(labels[1:], ratios.cells(), strict=True)],
        GroupTests(_both(location, spread.test), spread.test, location, ranks.test),
        fits,
        data,
        notices=notices,
    )


def _same_location(common: RegressionSolution) -> ChiSquareTest | None:
    if not common.design.data.failures:
        return None
    own = common.design.owners >= 0
    freedom = int(own.sum()) - len(common.verdict.likelihood.held)
    return ChiSquareTest.of(2 * (common.verdict.supremum - common.suprema_without(own[None])[0]), freedom)


def _both(location: ChiSquareTest | None, spread: ChiSquareTest | None) -> ChiSquareTest | None:
    """The statistics of nested models add up. A group with no spread of its own so counts by its location alone."""
    if location is None or spread is None:
        return location
    return ChiSquareTest.of(
        location.statistic + spread.statistic, location.degrees_of_freedom + spread.degrees_of_freedom
    )


def _cautions(
    common: RegressionSolution, fits: dict[str, Fit], spread: Check, location: ChiSquareTest | None
) -> Iterator[Notice]:
    has_spread = common.whole.has_spread
    if lacking := [f"{label} ({fit.existence.reason})" for label, fit in fits.items() if not fit.existence.exists]:
        part = " Such a group takes no part in the test of spread, and counts in the others." * has_spread
        yield warning(
            "no_estimate", f"There is no estimate for {listed(lacking)}: see the reason and the bound in its fit.{part}"
        )
    if spread.test is None:
        cause = "needs two groups with an estimate" if has_spread else "does not apply to the exponential"
        yield warning("spread_untested", f"The test of spread {cause}, so only the locations are compared.")
    elif spread.rejects:
        yield warning(
            "spread_differs",
            f"The groups differ in spread (p = {spread.test.p_value:.2g}), so no one ratio holds at every age, and "
            "the test of location and the ratios may mislead. Compare the groups' own quantiles.",
        )
    if location is None:
        yield warning(
            "no_test", "Even with a common spread these data support no fit, so there is no likelihood-ratio test."
        )
    elif np.mean([fit.data.failures for fit in fits.values()]) < FEW_FAILURES:
        yield warning(
            "few_failures", "With so few failures in a group the p-values are rough, and tend to be too small."
        )
