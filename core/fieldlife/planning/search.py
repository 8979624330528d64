"""The two numerical searches behind optimal designs."""

from collections.abc import Callable, Sequence

import numpy as np

from fieldlife.arrays import Floats
from fieldlife.errors import ConvergenceError

_MOST_BOXES = 20

# Takes a design, and returns its scores and their Jacobian.
Scores = Callable[[Floats], tuple[Floats, Floats]]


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


def maximin(scores: Scores, starts: Sequence[Floats], *, fixed_end: bool) -> Floats:
    """The increasing positive times whose lowest score is highest, of the peaks that are reached from `starts`."""
    peaks = [times for start in starts if (times := _climb(scores, start, fixed_end)) is not None]
    if not peaks:
        raise ConvergenceError("No best design was found. Try a later stop, or a narrower `mean_range`.")
    return max(peaks, key=lambda times: scores(times)[0].min())


def _climb(scores: Scores, start: Floats, fixed_end: bool) -> Floats | None:
    """The search runs on the logs of the gaps, where every point is a valid design."""
    from scipy.optimize import Bounds, minimize  # Slow to import, and only designs need it.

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

    best = np.append(np.log(np.diff(start, prepend=0.0)), weight * scores(start)[0].min())
    upward = np.append(np.zeros(count), -1.0)
    # A long step can land where every score is flat. Then the search goes on from its best point, in a box.
    reach = np.inf
    for _ in range(_MOST_BOXES):
        box = np.append(np.full(count, reach), np.inf)
        result = minimize(
            lambda x: -x[-1],
            best,
            jac=lambda _: upward,
            method="SLSQP",
            bounds=Bounds(best - box, best + box),
            constraints={"type": "ineq", "fun": slack, "jac": slack_slopes},
            options={"maxiter": 300, "ftol": 1e-8 * weight},
        )
        found = np.append(result.x[:-1], result.x[-1] + slack(result.x).min())
        gain = found[-1] - best[-1]
        inside = np.abs(found - best)[:-1].max() < 0.99 * reach
        if gain > 0:
            best = found
        if result.success and gain > -1e-6 * weight and (inside or gain < 1e-6 * weight):
            return times_at(best)
        reach = 1.0 if gain > 0 else min(reach / 4, 1.0)
    return None
