"""The test of a step up in a table of counts whose lots, or periods, also vary at random.

The counts are Poisson, with `log mean = offset + other effects + b step + u`. The level `u` of each lot or period is
normal with variance `v`. The p-value for `b > 0` is averaged over what the earlier ones leave open about `v`, as
Student's t averages over a variance. So it stays valid far into the tail when `v` rests on few lots.

`without_variation` is the score test for `v = 0`. `with_variation` fits the model by penalised likelihood (`_fit`),
takes the log-likelihood as quadratic there, and then has `b` and its variance at every `v` of a grid in closed form.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from fieldlife.arrays import Flags, Floats, Indices
from fieldlife.errors import ConvergenceError
from fieldlife.portfolios.history import Cells

# The precision of a fixed effect. It keeps an estimate finite where one side of a comparison has no returns.
_VAGUE = 1e-3
_LARGEST_VARIANCE, _VARIANCES = 4.0, 40
_MOST_STEPS = 100


class Step(NamedTuple):
    p_value: float
    ratio: float
    """The rate of returns inside the window, over the rate outside it."""


class _Posterior(NamedTuple):
    """Each array runs over a grid of `v`, from 0."""

    level_variances: Floats
    weights: Floats
    steps: Floats
    """The estimate of `b`."""
    step_variances: Floats


class Effects(NamedTuple):
    columns: Floats
    precision: float = _VAGUE
    """One over their variance about 0."""


def indicators(levels: Indices) -> Floats:
    """A column for each level that occurs."""
    return np.equal.outer(levels, np.unique(levels)).astype(float)


class StepTests:
    """`effects` are fitted beside the step, and `units` has the lot or the period of each cell.

    The prior of `v` is the reference prior `1 / (v + sampling variance)`, times `exp(-v / variance_scale)`.
    """

    def __init__(self, cells: Cells, effects: Sequence[Effects], units: Indices, variance_scale: float) -> None:
        self.returns, self.expected = cells.returns, cells.expected_by_age
        self.others = np.column_stack([one.columns for one in effects])
        self.precisions = np.concatenate([np.full(one.columns.shape[1], one.precision) for one in effects])
        self.units, self.variance_scale = units, variance_scale

    @cached_property
    def _null(self) -> tuple[Floats, Floats]:
        """The means with no step and no variation, and the inverse of the information there."""
        _, means, information = _fit(self.returns, self.expected, self.others, self.precisions, 0 * self.precisions)
        return means, np.linalg.inv(information + np.diag(self.precisions))

    def without_variation(self, window: Flags) -> float | None:
        """The mid-p-value if `v` is 0; None if the other effects leave nothing to compare.

        The efficient score is referred to the binomial with its variance and third cumulant. For two samples that is
        the exact conditional test, so it holds with few returns, where the normal tail is far too thin.
        """
        means, covariance = self._null
        contrast = window - self.others @ (covariance @ ((means * window) @ self.others))
        if means @ contrast**2 < 1e-4:
            return None
        score, variance, third = (self.returns - means) @ window, (means * window) @ contrast, means @ contrast**3
        # A share above one half would make the upper tail thinner than the normal's, on the word of an approximation.
        share = np.clip((1 - third / variance) / 2, 1e-6, 0.5)
        trials = variance / (share * (1 - share))
        inside = np.clip(trials * share + score, 0, trials)
        # The mean of P(X >= inside) and P(X > inside).
        tails = special.betainc([inside, inside + 1], [trials - inside + 1, trials - inside], share)
        return max(float(tails.mean()), 1e-300)

    def with_variation(self, window: Flags, plain_p_value: float) -> Step:
        _, weights, steps, variances = self._posterior(window, rounds=3)
        # Wald's variance is poor with few returns. Its counting part, which is all of it at `v = 0`, gives way to the
        # one that the exact tail implies.
        if steps[0] > 0:
            variances = variances - variances[0] + (steps[0] / special.ndtri(plain_p_value)) ** 2
        p_value = float(weights @ special.ndtr(-steps / np.sqrt(variances)))
        return Step(max(p_value, plain_p_value), float(np.exp(weights @ steps)))

    def largest_variance(self) -> float:
        """The 95% point of the posterior of `v`, with no step."""
        posterior = self._posterior(np.zeros(self.returns.size, dtype=bool), rounds=1)
        return float(np.interp(0.95, posterior.weights.cumsum(), posterior.level_variances))

    def _posterior(self, window: Flags, rounds: int) -> _Posterior:
        """By penalised quasi-likelihood (Breslow and Clayton, 1993). Each round fits at the last one's mean of `v`."""
        levels = indicators(self.units)
        design: Floats = np.column_stack((window.astype(float), self.others, levels))
        known_precisions = np.append(_VAGUE, self.precisions)
        in_window = window @ levels > 0
        point, variance = np.zeros(design.shape[1]), 0.1
        for _ in range(rounds):
            precisions = np.append(known_precisions, np.full(in_window.size, 1 / max(variance, 1e-9)))
            point, means, information = _fit(self.returns, self.expected, design, precisions, point)
            scores_at_zero = (self.returns - means) @ design + information @ point
            information = information + np.diag(np.append(known_precisions, np.zeros(in_window.size)))
            found = self._over_variances(information, scores_at_zero, in_window)
            variance = float(found.weights @ found.level_variances)
        return found

    def _over_variances(self, information: Floats, scores: Floats, in_window: Flags) -> _Posterior:
        """For the log-likelihood `scores @ x - x @ information @ x / 2`, in which the levels come last.

        Only the levels outside the window tell of `v`, so for that the others are fitted as fixed effects. Otherwise
        an uneven rise would pass for the usual variation.
        """
        is_effect = np.arange(scores.size) < scores.size - in_window.size
        is_recent = np.append(np.zeros(is_effect.sum(), dtype=bool), in_window)
        earlier = _Levels.of(information + _VAGUE * np.diag(is_recent), scores, is_effect | is_recent)
        sampling_variance = 1 / max(earlier.information.mean(), 1.0)
        # The reference prior is flat on this grid. The trapezoid rule halves the weight of its first point.
        grid = np.geomspace(sampling_variance, sampling_variance + _LARGEST_VARIANCE, _VARIANCES) - sampling_variance
        log_determinants = np.log1p(np.outer(grid, earlier.information)).sum(axis=1)
        restricted_likelihood = 0.5 * (earlier.posterior_variances(grid) @ earlier.scores**2 - log_determinants)
        weights = special.softmax(restricted_likelihood - grid / self.variance_scale - np.log(2) * (grid == 0))
        levels = _Levels.of(information, scores, is_effect)
        variances = levels.posterior_variances(grid)
        steps = levels.step - variances @ (levels.leverage * levels.scores)
        return _Posterior(grid, weights, steps, levels.step_variance + variances @ levels.leverage**2)


class _Levels(NamedTuple):
    """The efficient scores and information of the random levels, along the eigenvectors of that information."""

    information: Floats
    scores: Floats
    step: float
    """The estimate of `b` if every level is 0."""
    step_variance: float
    leverage: Floats
    """How far that estimate falls for a unit of each level."""

    @classmethod
    def of(cls, information: Floats, scores: Floats, fitted: Flags) -> "_Levels":
        """The `fitted` coordinates are profiled out, by the Schur complement. The first of them is `b`."""
        covariance = np.linalg.inv(information[fitted][:, fitted])
        cross = information[fitted][:, ~fitted]
        shifts = covariance @ cross
        eigenvalues, axes = np.linalg.eigh(information[~fitted][:, ~fitted] - cross.T @ shifts)
        efficient = (scores[~fitted] - scores[fitted] @ shifts) @ axes
        step = covariance[0] @ scores[fitted]
        return cls(np.maximum(eigenvalues, 0), efficient, step, covariance[0, 0], shifts[0] @ axes)

    def posterior_variances(self, grid: Floats) -> Floats:
        """`1 / (1 / v + information)`, a row for each `v`."""
        return grid[:, None] / (1 + np.outer(grid, self.information))


def _fit(
    returns: Floats, expected: Floats, design: Floats, precisions: Floats, point: Floats
) -> tuple[Floats, Floats, Floats]:
    """Poisson regression with normal priors about 0, by Newton's method: the estimate, the means, the information."""
    for _ in range(_MOST_STEPS):
        means = expected * np.exp(design @ point)
        information, gradient = (design.T * means) @ design, (returns - means) @ design - precisions * point
        step = np.linalg.solve(information + np.diag(precisions), gradient)
        if step @ gradient < 1e-6:
            return point, means, information
        point = point + step / max(np.abs(design @ step).max() / 1.5, 1.0)
    raise ConvergenceError("The fit to the Nevada chart did not converge.")
