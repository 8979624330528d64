"""Likelihood-ratio tests between nested models (Meeker and Escobar, 1998, chapters 17 and 19).

From the largest down: a life for each condition; a location for each, with one spread; the terms; and one term less.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from fieldlife.arrays import Floats, Indices, totals_by
from fieldlife.data.design import MOST_CELLS, Design, Term
from fieldlife.data.observations import Observations
from fieldlife.distributions.model import Model
from fieldlife.estimation.pooling import PLAIN, coarse_groups
from fieldlife.likelihood.maximum import find_maximum
from fieldlife.likelihood.models import likelihood_of
from fieldlife.regressions.results import ChiSquareTest, RegressionTests
from fieldlife.regressions.solution import RegressionSolution, solution_with_terms

# Below this p-value, after a correction for small samples, an assumption gets a warning.
DOUBT = 0.01


class Check(NamedTuple):
    """A test of an assumption. With few failures in a condition the chi-square rejects too often for a warning."""

    test: ChiSquareTest | None = None
    rejects: bool = False


class Checks(NamedTuple):
    tests: RegressionTests
    common_spread: Check
    relation: Check


def checks_of(solution: RegressionSolution) -> Checks:
    design, verdict = solution.design, solution.verdict
    testable = np.isfinite(verdict.supremum) and design.data.failures > 0
    terms: dict[str, ChiSquareTest | None] = dict.fromkeys(term.column for term in design.terms)
    owned = design.owners == np.arange(len(terms))[:, None]
    aliased = (owned & verdict.at_fault).any(axis=1) & (verdict.reason == "collinear")
    tested = np.flatnonzero(testable & ~aliased & owned.any(axis=1))
    for position, supremum in zip(tested.tolist(), solution.suprema_without(owned[tested]), strict=True):
        terms[design.terms[position].column] = ChiSquareTest.of(
            2 * (verdict.supremum - supremum), int(owned[position].sum())
        )
    spread = relation = Check()
    most = min(design.data.units - 1, MOST_CELLS // len(design.data))
    if testable and (conditions := design.conditions) is not None and conditions.firsts.size <= most:
        spread = common_spread(design.data, conditions.codes, solution.model)
        relation = _relation(solution, conditions.codes, conditions.firsts)
    return Checks(RegressionTests(terms, spread.test, relation.test), spread, relation)


def omitted(solution: RegressionSolution) -> list[str]:
    """The covariates that have no term, and would plainly improve the fit as a factor."""
    design, names = solution.design, []
    for name, column in design.data.covariates.items():
        if solution.verdict.rest.reason == "exists" and all(term.column != name for term in design.terms):
            terms = {term: design.values[term.column] for term in design.terms} | _factor(name, coarse_groups(column))
            larger = solution_with_terms(Design.of(design.data, terms, design.known), solution.model)
            freedom = (
                larger.verdict.likelihood.coordinates.free.sum() - solution.verdict.likelihood.coordinates.free.sum()
            )
            gain = 2 * (larger.verdict.supremum - solution.verdict.supremum)
            spare = design.data.failures - larger.unknowns
            if (test := ChiSquareTest.of(gain, int(freedom))) and _corrected(test, solution, spare) < PLAIN:
                names.append(name)
    return names


def _corrected(test: ChiSquareTest, solution: RegressionSolution, spare: float) -> float:
    """The p-value of added coefficients, with `spare` failures left over. For a complete normal sample it is exact."""
    if not solution.whole.has_spread:
        return test.p_value
    ratio = np.expm1(test.statistic / solution.design.data.failures) * spare / test.degrees_of_freedom
    return float(special.fdtrc(test.degrees_of_freedom, spare, ratio))


def _factor(name: str, codes: Indices) -> dict[Term, Indices]:
    present, codes = np.unique(codes, return_inverse=True)
    return {Term(name, "factor", levels=tuple(map(str, present.tolist()))): codes}


def by_condition(data: Observations, codes: Indices, model: Model) -> RegressionSolution:
    """A location for each condition, and one spread."""
    return solution_with_terms(Design.of(data, _factor("condition", codes)), model)


def common_spread(data: Observations, codes: Indices, model: Model) -> Check:
    """Only conditions with an MLE of their own take part. The others have no spread to compare."""
    if "spread" in model.known or model.population != "all" or model.threshold:
        return Check()
    data, failures = data.pooled(), _failures(data, codes)
    repeated = np.flatnonzero(failures).tolist()
    maxima = {code: find_maximum(likelihood_of(data.select(codes == code), model)) for code in repeated}
    kept = [code for code, maximum in maxima.items() if maximum.reason == "exists"]
    if len(kept) < 2:
        return Check()
    rows = np.isin(codes, kept)
    common = by_condition(data.select(rows), codes[rows], model).verdict.supremum
    if (
        test := ChiSquareTest.of(2 * (sum(maxima[code].log_likelihood for code in kept) - common), len(kept) - 1)
    ) is None:
        return Check()
    # Bartlett's (1937) correction, with failures for observations.
    spare = np.maximum(failures[kept] - 1, 0.5)
    factor = (1 + (np.sum(1 / spare) - 1 / spare.sum()) / (3 * len(kept) - 3)) * np.mean((spare + 1) / spare)
    return Check(test, bool(special.chdtrc(len(kept) - 1, test.statistic / factor) < DOUBT))


def _relation(solution: RegressionSolution, codes: Indices, firsts: Indices) -> Check:
    """A condition without failures adds a degree of freedom only if the terms expect a failure there."""
    design, verdict = solution.design, solution.verdict
    data, failures = design.data, _failures(design.data, codes)
    if verdict.rest.reason != "exists":
        return Check()
    kept = (verdict.drift == 0) & ~data.failed
    x = solution.accelerated.at_rows(verdict.rest.point, design.matrix[:, kept], design.offsets[kept])
    hazards = solution.life.log_survival(x, data.left_truncation[kept]) - solution.life.log_survival(
        x, data.lower[kept]
    )
    counted = (failures > 0) | (totals_by(codes[kept], data.counts[kept] * hazards, firsts.size) >= 1)
    counted &= totals_by(codes, 1.0 * (verdict.drift == 0)) > 0
    freedom = int(counted.sum() - np.linalg.matrix_rank(design.matrix[:, firsts[counted]], rtol=1e-7))
    spare = data.failures - np.count_nonzero(failures)
    if freedom < 1 or spare < 1:
        return Check()
    free = by_condition(data, codes, solution.model).verdict.supremum
    if (test := ChiSquareTest.of(2 * (free - verdict.supremum), freedom)) is None:
        return Check()
    return Check(test, _corrected(test, solution, int(spare)) < DOUBT)


def _failures(data: Observations, codes: Indices) -> Floats:
    return totals_by(codes, data.counts * data.failed)
