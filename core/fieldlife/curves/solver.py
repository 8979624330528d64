"""The maximum of a nonparametric likelihood whose intervals overlap.

The unknowns are increments x >= 0, one for each cell, and the log-likelihood is

    sum over `seen` of w f(X) - sum over `windows` of w f(X) - exposure . x,

where X is the sum of x over a row's cells. If x is a cumulative hazard's, f(X) = log(1 - exp(-X)); if x is a
probability, f(X) = log X. Each round takes a self-consistency step, an iterative convex minorant step that
finds the cells in use (Wellner and Zhan, 1997), and a Newton step on those cells. Every pass costs O(n).
Of very many cells few stay in use, so most rounds are then run on those alone.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from fieldlife.arrays import Flags, Floats, Indices
from fieldlife.curves.cells import cover
from fieldlife.errors import ConvergenceError

# The largest relative breach of the Karush-Kuhn-Tucker conditions that counts as a maximum.
TOLERANCE = 1e-9
MOST_ROUNDS = 500
_MOST_GRADIENT_STEPS = 200
_MANY_CELLS, _ROUNDS_ON_FEW = 3000, 30


class Terms(NamedTuple):
    """`counts` units for each `range(start, end)` of cells."""

    start: Indices
    end: Indices
    counts: Floats

    def merged(self) -> "Terms":
        base = self.end.max(initial=0) + 1
        keys, owner = np.unique(self.start * base + self.end, return_inverse=True)
        return Terms(keys // base, keys % base, np.bincount(owner, self.counts).astype(float))

    def sums(self, x: Floats) -> Floats:
        # The rounding error of each running total is carried along, so that a short range keeps its digits.
        totals: Floats = np.concatenate(([0.0], np.cumsum(x)))
        errors: Floats = np.concatenate(([0.0], np.cumsum(x - np.diff(totals))))
        return (totals[self.end] - totals[self.start]) + (errors[self.end] - errors[self.start])

    def spread(self, slopes: Floats, size: int) -> Floats:
        """For each cell, the sum of count times slope over the terms that hold it."""
        weights = self.counts * slopes
        # The high parts share a grid, on which they add up and cancel without rounding.
        grid = 2.0 ** np.ceil(np.log2(4 * weights.sum() + 1))
        high = (weights + grid) - grid
        return cover(self.start, self.end, high, size) + cover(self.start, self.end, weights - high, size)


@dataclass(frozen=True)
class Likelihood:
    seen: Terms
    windows: Terms
    exposure: Floats
    in_hazards: bool

    def at(self, x: Floats) -> "Point":
        sums = (self.seen.sums(x), self.windows.sums(x))
        seen, windows = (1 / (np.expm1(values) if self.in_hazards else values) for values in sums)
        gain, loss = self.seen.spread(seen, x.size), self.exposure + self.windows.spread(windows, x.size)
        return Point(self, x, seen, windows, gain, loss)


@dataclass(frozen=True)
class Point:
    """The likelihood at `x`: the slope f' of each term, and the gradient as `gain - loss`."""

    likelihood: Likelihood
    x: Floats
    seen_slopes: Floats
    window_slopes: Floats
    gain: Floats
    loss: Floats

    def breach(self) -> float:
        """At a maximum gain equals loss in every cell in use, and does not exceed it in the others."""
        excess = self.gain / self.loss - 1
        return float(np.where(self.x > 0, np.abs(excess), excess).max())

    def confirm(self) -> None:
        if not self.breach() < TOLERANCE:
            raise ConvergenceError("The curve did not settle. Round the times more coarsely, or fit a distribution.")

    def open_cells(self) -> Flags:
        """The cells in use, and those that could take failures at no cost."""
        return (self.x > 0) | (self.gain > self.loss * (1 - 100 * TOLERANCE))

    def curvatures(self) -> Floats:
        """-w f'' for each term seen."""
        return self.likelihood.seen.counts * self.seen_slopes * (self.seen_slopes + self.likelihood.in_hazards)

    def information(self, cells: Flags) -> tuple[Any, Any]:
        """The parts of minus the Hessian that are added and subtracted, in running totals over `cells`."""
        windows = self.likelihood.windows
        node = np.concatenate(([0], np.cumsum(cells)))
        return (
            _laplacian(self.likelihood.seen, self.curvatures(), node),
            _laplacian(windows, windows.counts * self.window_slopes**2, node),
        )

    def rise(self, step: Floats) -> float:
        """The change of the log-likelihood, summed term by term so that a tiny one is not lost in rounding."""
        model = self.likelihood
        total = -model.exposure @ step
        for sign, terms, slopes in ((1, model.seen, self.seen_slopes), (-1, model.windows, self.window_slopes)):
            change = terms.sums(step)
            growth = slopes * (-np.expm1(-change) if model.in_hazards else change)
            if growth.min(initial=0.0) < -0.99:  # Rounding could hide that a row has become impossible.
                return -np.inf
            total += sign * terms.counts @ np.log1p(growth)
        return float(total)

    def towards(self, step: Floats) -> "Point":
        """The first of the step, its half, its quarter ... that raises the likelihood enough (Armijo's rule)."""
        for halvings in range(30):
            x = np.maximum(self.x + step / 2**halvings, 0.0)
            if self.rise(x - self.x) >= max(0.1 * float((self.gain - self.loss) @ (x - self.x)), 0.0):
                return self.likelihood.at(x)
        return self


def climb(likelihood: Likelihood) -> Point:
    """The highest point reached. It is a maximum only if it passes `Point.confirm`."""
    size = likelihood.exposure.size
    seen = likelihood.seen
    shares = seen.spread(1 / (seen.end - seen.start), size)
    start = np.log1p(shares / likelihood.exposure) if likelihood.in_hazards else shares / shares.sum()
    return _climb_from(likelihood.at(start), MOST_ROUNDS)


def _climb_from(point: Point, rounds: int) -> Point:
    for _ in range(rounds):
        previous = point.x
        for step in (_self_consistency_step, _minorant_step, _newton_step):
            reduced = _on_few_cells(point) if step is _newton_step and point.x.size > _MANY_CELLS else None
            point = reduced or point.towards(step(point))
            if point.breach() < TOLERANCE:
                return point
        if np.array_equal(point.x, previous):
            break
    return point


def _on_few_cells(point: Point) -> Point | None:
    """Climb on the cells in use and the best of the others, if these are few. On them most rows are alike."""
    gradient = point.gain - point.loss
    rises = np.diff(gradient, prepend=-np.inf, append=-np.inf)
    kept = (point.x > 0) | ((gradient > 0) & (rises[:-1] > 0) & (rises[1:] < 0))
    if 3 * np.count_nonzero(kept) > kept.size:
        return None
    whole, node = point.likelihood, np.append(0, np.cumsum(kept))
    seen, windows = (Terms(node[one.start], node[one.end], one.counts).merged() for one in (whole.seen, whole.windows))
    part = Likelihood(seen, windows, whole.exposure[kept], whole.in_hazards)
    x = np.zeros(kept.size)
    x[kept] = _climb_from(part.at(point.x[kept]), _ROUNDS_ON_FEW).x
    return whole.at(x)


def _self_consistency_step(point: Point) -> Floats:
    return point.x * (point.gain / point.loss - 1)


def _minorant_step(point: Point) -> Floats:
    """A diagonal Newton step in the running totals, projected so that they still rise."""
    from scipy.optimize import isotonic_regression  # Slow to import, and closed forms do not need it.

    seen, size = point.likelihood.seen, point.x.size
    curvatures = point.curvatures()
    diagonal = (np.bincount(seen.start, curvatures, size + 1) + np.bincount(seen.end, curvatures, size + 1))[1:]
    # With a floor, because the likelihood is linear in a total at which no failure's interval ends.
    weights = diagonal + 1e-3 * point.loss
    target = np.cumsum(point.x) - np.diff(point.gain - point.loss, append=0.0) / weights
    totals: Floats = np.maximum(isotonic_regression(target, weights=weights).x, 0.0)
    return np.diff(totals, prepend=0.0) - point.x


def _newton_step(point: Point) -> Floats:
    """Newton's step on the cells in use, damped near the bound x = 0 as by Coleman and Li (1996)."""
    used = point.x > 0
    gradient = (point.gain - point.loss)[used]
    links = np.arange(gradient.size + 1)
    damping = (np.abs(gradient) + TOLERANCE * point.loss[used]) / point.x[used]
    # Capped, because a cell that is all but empty would otherwise round its neighbours' curvature away.
    damping = np.minimum(damping, 1e6 * point.curvatures().max())
    added, subtracted = point.information(used)
    added += _laplacian(Terms(links[:-1], links[1:], damping), damping, links)
    step = np.zeros(point.x.size)
    step[used] = np.diff(_conjugate_gradients(added, subtracted, -np.diff(gradient, append=0.0)), prepend=0.0)
    return step


def _conjugate_gradients(added: Any, subtracted: Any, residual: Floats) -> Floats:
    """Solve (added - subtracted) y = residual, but stop where the matrix proves indefinite (Steihaug, 1983).

    The three middle diagonals of `added`, which hold all the exact failures, are the preconditioner.
    """
    from scipy.linalg import cho_solve_banded, cholesky_banded

    bands = np.array([np.append(0.0, added.diagonal(1)), added.diagonal() * (1 + 1e-14)])
    factor = (cholesky_banded(bands, check_finite=False), False)
    matrix = added - subtracted
    solution = np.zeros(residual.size)
    direction: Floats = cho_solve_banded(factor, residual, check_finite=False)
    size = float(residual @ direction)
    first = size
    for count in range(_MOST_GRADIENT_STEPS):
        image = matrix @ direction
        if not (curvature := float(direction @ image)) > 0:
            return solution if count else direction
        solution = solution + size / curvature * direction
        residual = residual - size / curvature * image
        smoothed = cho_solve_banded(factor, residual, check_finite=False)
        previous, size = size, float(residual @ smoothed)
        if size <= 1e-8 * first:
            break
        direction = smoothed + size / previous * direction
    return solution


def _laplacian(terms: Terms, weights: Floats, node: Indices) -> Any:
    """The matrix of the form sum w (y[end] - y[start])^2 on the nodes after the first, where y is 0."""
    from scipy import sparse

    size = int(node[-1]) + 1
    links = sparse.csr_array((weights, (node[terms.start], node[terms.end])), shape=(size, size))
    links = links + links.T
    return (sparse.diags_array(links.sum(axis=1), dtype=float) - links).tocsr()[1:, 1:]
