"""The two numerical searches behind optimal designs."""

from collections.abc import Callable

import numpy as np

from fieldlife.arrays import Floats
from fieldlife.errors import ConvergenceError


def peak(function: Callable[[Floats], Floats], low: float, high: float) -> tuple[float, float]:
    """Where a function of one variable is highest, and its value there, by ever finer grids.

    The first grid is dense because equal spacing and wrong guesses give several local peaks.
    """
    for size in (1001, 41, 41, 41, 41):
        grid = np.linspace(low, high, size)
        values = function(grid)
        best = int(values.argmax())
        low, high = grid[max(best - 1, 0)], grid[min(best + 1, size - 1)]
    return float(grid[best]), float(values[best])


def maximin(scores: Callable[[Floats], tuple[Floats, Floats]], start: Floats, *, fixed_end: bool) -> Floats:
    """The increasing positive times whose lowest score is highest. `scores` also gives its Jacobian.

    The search runs on the logs of the gaps, where every point is a valid design.
    """
    from scipy.optimize import minimize  # Slow to import, and only designs need it.

    count = start.size
    if fixed_end and count == 1:
        return start
    # Each gap carries about an equal share of the loss; this weight makes the curvature about 1.
    weight = max(count / 6, 1.0)

    def times_at(x: Floats) -> Floats:
        times = np.cumsum(np.exp(x[:-1]))
        return times * (start[-1] / times[-1]) if fixed_end else times

    def slack(x: Floats) -> Floats:
        return np.asarray(weight * scores(times_at(x))[0] - x[-1])

    def slack_slopes(x: Floats) -> Floats:
        times = times_at(x)
        slopes = scores(times)[1]
        later = np.cumsum(slopes[:, ::-1], axis=1)[:, ::-1]
        if fixed_end:
            later = later - (slopes @ times)[:, None] / times[-1]
        return np.append(weight * later * np.diff(times, prepend=0.0), -np.ones((len(later), 1)), axis=1)

    gaps = np.log(np.diff(start, prepend=0.0))
    upward = np.append(np.zeros(count), -1.0)
    result = minimize(
        lambda x: -x[-1],
        np.append(gaps, weight * scores(start)[0].min()),
        jac=lambda _: upward,
        method="SLSQP",
        constraints={"type": "ineq", "fun": slack, "jac": slack_slopes},
        options={"maxiter": 300, "ftol": 1e-8 * weight},
    )
    if not result.success:
        raise ConvergenceError(f"The search for the best design stopped: {result.message}.")
    return times_at(result.x)
