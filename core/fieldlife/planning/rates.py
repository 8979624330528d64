"""What a test tells about a life whose one unknown is a rate, and the inspections that tell the most."""

import math

import numpy as np
from scipy import special

from fieldlife.arrays import Floats
from fieldlife.planning.cells import Cells, mean_within, variance_between, variance_within
from fieldlife.roots import Members, find_roots


class RateCriterion:
    """The precision of the log of the rate. A reading is a cumulative hazard."""

    uninformative = "This scheme tells nothing about the life. Move its times to where units fail."

    def information(self, cells: Cells) -> float:
        return cells.information()

    def no_mle_chance(self, cells: Cells, units: int) -> float:
        """The chance that nothing fails or that every failure is in the first cell; or, truncated, too late."""
        first = cells.starts == 0
        early = np.bincount(cells.cohort, cells.chances * (first & ~cells.timed))
        if not cells.truncated:
            return float(early[0] ** units + np.exp(units * np.log1p(-min(cells.failure_chance, 1.0))))
        unseen = 1 - np.bincount(cells.cohort, cells.chances)
        # A return adds its distance past the middle of its window to the margin of Komori and Hirose's condition.
        within = np.where(cells.timed, mean_within(cells.widths), 0.5 * cells.widths)
        margins = cells.starts + within - 0.5 * cells.life.cumulative_hazard(cells.window)
        means = np.bincount(cells.cohort, cells.chances * margins)
        squares = cells.chances @ (margins**2 + cells.timed * variance_within(cells.widths))
        # Equal periods put the total on a lattice, where a tie is likely and has no MLE: correct for continuity.
        step = np.abs(margins).min(where=np.abs(margins) > 1e-6 * cells.widths, initial=np.inf)
        tie = step / 2 if not cells.timed.any() and np.allclose(margins / step, np.round(margins / step)) else 0.0
        late = special.ndtr((units * means.sum() + tie) / np.sqrt(units * max(squares - means @ means, 1e-300)))
        return float(min(late + np.prod(np.minimum(early + unseen, 1.0) ** units), 1.0))

    def efficiencies(self, readings: Floats) -> Floats:
        """The efficiency of inspections at the readings along the last axis: Hamada (2.6)."""
        widths = np.diff(readings, prepend=0.0)
        return np.asarray((np.exp(widths - readings) * -np.expm1(-widths) * variance_between(widths)).sum(axis=-1))

    def slopes(self, readings: Floats) -> Floats:
        """The derivatives of `efficiencies` in the readings."""
        widths = np.clip(np.diff(readings, prepend=0.0), 1e-300, 700.0)
        means = mean_within(widths)
        ahead = np.append(means[..., 1:], np.ones_like(means[..., :1]), axis=-1)
        return np.asarray(np.exp(-readings) * (ahead**2 - (widths - means) ** 2))

    def optimal(self, count: int, end: float | None) -> Floats:
        """At the optimum each inspection is midway between the mean lives of the cells on its two sides.

        That fixes each width from the next, so the open last cell, or the last width, fixes them all.
        """
        if end is None:
            return np.cumsum(_widths_before(math.inf, count)[:0:-1])

        def excess(x: Floats, _: Members) -> tuple[Floats, Floats]:
            totals = [math.log(sum(_widths_before(math.exp(x[0] + nudge), count - 1)) / end) for nudge in (0, 1e-6)]
            return np.array([-totals[0]]), np.array([(totals[0] - totals[1]) / 1e-6])

        last = math.exp(find_roots(excess, np.log([end / count]), tolerance=1e-9, longest_step=1.0)[0])
        return np.cumsum(_widths_before(last, count - 1)[::-1])

    def starts(self, count: int, end: float | None, rates: Floats) -> list[Floats]:
        """One design from which to search for the best worst case over `rates`: the optimal one, stretched."""
        hazards = self.optimal(count, None) / np.geomspace(1.0, rates[0], count)
        if end is not None:
            hazards = np.append(min(end, 1.0) * hazards[:-1] / (1 + hazards[:-1] / max(end, 1.0)), end)
        return [hazards]


def _widths_before(last: float, count: int) -> list[float]:
    """`last`, and the `count` optimal widths before it, from the end backwards."""
    widths = [last]
    for _ in range(count):
        target = _mean_within(widths[-1])
        width = 2 * target
        for _ in range(6):  # The function is convex and nearly straight: Newton needs at most five steps.
            mean = _mean_within(width)
            width -= (width - mean - target) / (1 - (1 - mean) * (1 - mean / width))
        widths.append(width)
    return widths


def _mean_within(width: float) -> float:
    """`cells.mean_within` for one number, without the cost of arrays in this recursion."""
    if width < 0.01:
        return width / 2 - width**2 / 12 + width**4 / 720
    return 1 - width / math.expm1(width) if width < 700 else 1.0
