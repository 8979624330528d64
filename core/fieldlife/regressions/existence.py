"""Whether a regression has a maximum, and what the data still determine if it has none.

A concave likelihood lacks a maximum exactly when some direction never lowers it (Silvapulle and Burridge, 1986).
Along such a direction `z` does not rise at any age that a unit outlived, nor fall at any age by which one had failed.
These are linear inequalities, so the verdict needs no search. The same directions leave any other life without a
maximum. But such a life, like truncation, opens more ways to infinity, which only the search can find.
"""

from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np
from scipy import linalg

from fieldlife.arrays import Flags, Floats
from fieldlife.likelihood.interface import Reason
from fieldlife.likelihood.maximum import Maximum, find_maximum
from fieldlife.likelihood.newton import maximise
from fieldlife.likelihood.regression import RegressionLikelihood
from fieldlife.regressions.cones import Cone, involved, orthogonal_to

RegressionReason = Literal[Reason, "separation", "collinear"]
_LOG_NEGLIGIBLE = np.log(1e-4)


class Verdict(NamedTuple):
    reason: RegressionReason
    likelihood: RegressionLikelihood
    """Of the rows that say anything, with as many coefficients held at 0 as are redundant."""
    at_fault: Flags
    """The coefficients that are collinear, or else those that run away."""
    drift: Floats
    """For each of the data's rows, whether its life runs to infinity (1), to zero (-1) or neither (0)."""
    cone: Cone | None
    """The directions of `alpha` that never lower the likelihood. None if there are none."""
    rest: Maximum
    """The maximum over what those directions leave alone, or the reason why that is missing too."""

    @property
    def supremum(self) -> float:
        """Of the log-likelihood. It may be infinite, or NaN where it is not known."""
        return self.rest.log_likelihood


def verdict_on(whole: RegressionLikelihood) -> Verdict:
    size, drift = len(whole.regressors), np.zeros(len(whole.data))
    if _failures_fix_everything(whole) and (maximum := find_maximum(whole)).reason == "exists":
        return Verdict("exists", whole, np.zeros(size, dtype=bool), drift, None, maximum)

    data = whole.data
    # A row that fills its window has a chance of 1, whatever the life.
    telling = (data.lower > np.maximum(data.left_truncation, whole.life.start)) | (data.upper < data.right_truncation)
    telling |= data.lower == data.upper
    likelihood = whole if telling.all() or not telling.any() else whole.of_rows(telling)
    if not telling.any():
        nothing = Maximum(likelihood, "no_information", np.nan)
        return Verdict("no_information", likelihood, np.zeros(size, dtype=bool), drift, None, nothing)
    aliased = orthogonal_to(likelihood.regressors)
    likelihood = _holding(likelihood, aliased)
    signs = _separated(likelihood)
    rest, found = _remainder(likelihood, signs)
    drift[telling] = signs = signs + found

    directions = orthogonal_to(likelihood.regressors[:, signs == 0])
    cone = Cone((likelihood.regressors * signs)[:, signs != 0], directions) if directions.size else None
    reason: RegressionReason = rest.reason
    if aliased.size:
        return Verdict("collinear", likelihood, involved(aliased), drift, cone, rest)
    if (signs > 0).all():
        reason = "failures_too_late" if data.failures else "no_failures"
    elif (signs < 0).all():
        reason = "failures_too_early"
    elif signs.any():
        reason = "separation"
    return Verdict(reason, likelihood, involved(directions) & (reason == "separation"), drift, cone, rest)


def _failures_fix_everything(likelihood: RegressionLikelihood) -> bool:
    """The usual case: every direction moves the `z` of some exact failure, and so lowers its density in the end."""
    if not likelihood.exact_failures or not likelihood.data.upper.all():
        return False
    vectors = likelihood.standard_terms[0].vectors
    return not orthogonal_to(vectors if likelihood.has_spread else vectors[:-1]).size


def _holding(likelihood: RegressionLikelihood, directions: Floats, point: Floats | None = None) -> RegressionLikelihood:
    """Hold one coefficient for each of these directions, at its value in `point` or else at 0."""
    if not directions.size:
        return likelihood
    pivots = 1 + linalg.qr(directions[1:].T, mode="r", pivoting=True)[1][: directions.shape[1]]
    held = {index: 0.0 if point is None else float(point[index]) for index in pivots.tolist()}
    return replace(likelihood, held=held, guesses=None if point is None else point[None])


def _separated(likelihood: RegressionLikelihood) -> Floats:
    """The rows whose chance can rise to 1 at no cost to any other: 1 if by a longer life, and -1 by a shorter."""
    data, x = likelihood.data, likelihood.regressors
    signs = 1.0 * ~data.failed - (data.failed & (data.lower <= likelihood.life.start))
    if (basis := orthogonal_to(x[:, signs == 0])).size:
        one_sided = np.flatnonzero(signs)
        signs[one_sided] *= Cone(x[:, one_sided] * signs[one_sided], basis).strict()
        return np.asarray(signs)
    return np.zeros(signs.size)


def _remainder(likelihood: RegressionLikelihood, signs: Floats) -> tuple[Maximum, Floats]:
    """The maximum for the rows that are not separated, and the drift of those that only its search shows to be."""
    found, kept = np.zeros(signs.size), signs == 0
    # An exponential failure at age 0 has a density that grows without limit.
    endless = bool((likelihood.data.upper[~kept] == 0).any())
    if not kept.any():
        return Maximum(likelihood, "no_information", np.inf if endless else 0.0), found
    if not kept.all():
        likelihood = replace(likelihood.of_rows(kept), held={})
        likelihood = _holding(likelihood, orthogonal_to(likelihood.regressors))
    if endless:
        return Maximum(likelihood, "unbounded_likelihood", np.inf), found
    maximum = _without_spread(likelihood) or find_maximum(likelihood)
    if maximum.reason in ("no_information", "not_converged") and maximum.runs and not likelihood.is_concave:
        drift = _drift_at(likelihood, maximum.point)
        directions = orthogonal_to(likelihood.regressors[:, drift == 0])
        if drift.all():
            found[kept] = drift
        elif directions.shape[1] > len(likelihood.held):
            found[kept] = drift * (np.abs(directions.T @ likelihood.regressors).max(axis=0) > 1e-6)
            # So far out these rows still speak of the spread, so they stay, and their coefficients are held.
            maximum = find_maximum(_holding(likelihood, directions, maximum.point))
    return maximum, found


def _without_spread(likelihood: RegressionLikelihood) -> Maximum | None:
    """With no separation left, the maximum is missing only if `beta` can run to infinity or to 0."""
    if not likelihood.has_spread:
        return None
    free = np.append(likelihood.coordinates.free[: len(likelihood.regressors)], True)
    exact, sides = np.empty((free.sum(), 0)), []
    for censoring, vectors, ends, weights in likelihood.standard_terms:
        if censoring == "exact":
            exact = vectors[free]
        elif censoring != "right" or likelihood.life.all_fail:  # Otherwise a survivor may be a unit that cannot fail.
            own = np.ix_(free, weights > 0)
            sides += [-vectors[own]] * (censoring != "left")
            sides += [np.vstack((vectors[:-1], ends))[own]] * (censoring != "right")
    if not (basis := orthogonal_to(exact)).size:
        return None
    faces = np.hstack((exact[:, :0], *sides))
    if not exact.size and orthogonal_to(faces).size:
        return Maximum(likelihood, "no_information", np.nan) if likelihood.is_concave else None
    if Cone(faces, basis).reaches(np.eye(len(basis))[-1]):
        return Maximum(likelihood, "no_spread", np.inf if exact.size else np.nan)
    if likelihood.is_concave and all(terms.censoring in ("left", "right") for terms in likelihood.terms):
        # At `beta = 0` this is a binary regression. By concavity its maximum is the supremum unless it slopes up.
        start, alphas = np.zeros((1, free.size)), free & (np.arange(free.size) < free.size - 1)
        edge = maximise(likelihood.at, start, likelihood.coordinates, free=alphas)
        if edge.converged[0] and likelihood.at(edge.points).gradient[0, -1] <= 1e-10 * likelihood.data.units:
            return Maximum(likelihood, "unbounded_spread", edge.values[0])
    return None


def _drift_at(likelihood: RegressionLikelihood, point: Floats) -> Floats:
    """Where a search has left each row: 1 if nearly all of its life lies beyond its window, and -1 if before."""
    data, life, x = likelihood.data, likelihood.life.susceptible, likelihood.at_rows(point)
    closes = np.where(data.failed, data.right_truncation, data.lower)
    opens = np.where(data.lower > life.start, data.left_truncation, data.upper)
    late = life.log_cdf(x, closes) < _LOG_NEGLIGIBLE
    early = life.log_survival(x, opens) < _LOG_NEGLIGIBLE
    return np.asarray(1.0 * late - early)
