"""Where to place inspections, when one parameter is unknown."""

import math
from collections.abc import Callable
from functools import cache
from typing import Literal

import numpy as np

from fieldlife.arrays import Floats
from fieldlife.distributions.life import Life
from fieldlife.planning.cells import mean_within, variance_between
from fieldlife.planning.search import maximin, peak
from fieldlife.roots import Members, find_roots

Design = Literal["optimal", "optimal_equal_spacing", "equal_probability", "equal_spacing", "log_spacing", "robust"]


def design_times(
    design: Design, count: int, life: Life, stop: float | None, extremes: tuple[Life, Life] | None
) -> Floats:
    """The inspection times. With a `stop`, the last is at the stop."""
    steps = np.arange(1.0, count + 1)
    end = None if stop is None else float(life.hazard(stop))
    if design == "optimal":
        times = life.time(optimal_hazards(count, end))
    elif design == "robust":
        assert extremes is not None
        short, long = extremes
        end = None if stop is None else float(short.hazard(stop))
        times = short.time(_robust_hazards(count, end, float(long.hazard(short.time(1.0)))))
    elif design in ("equal_probability", "log_spacing"):
        # Cho, Kim and Jeong, section 2.1: log spacing starts where equal probability does.
        times = life.time(-np.log1p(-steps * (1 / (count + 1) if end is None else -math.expm1(-end) / count)))
        if design == "log_spacing" and count > 1:
            assert stop is not None
            times = np.geomspace(times[0], stop, count)
    else:
        span = _best_span(life, count) if stop is None else stop - life.start
        times = life.start + steps * (span / count)
    if stop is not None:
        times[-1] = stop
    return np.asarray(times)


def efficiencies(hazards: Floats) -> Floats:
    """The efficiency of inspections at the cumulative hazards along the last axis: Hamada (2.6)."""
    widths = np.diff(hazards, prepend=0.0)
    return np.asarray((np.exp(widths - hazards) * -np.expm1(-widths) * variance_between(widths)).sum(axis=-1))


def worst_efficiency(times: Floats, extremes: tuple[Life, Life]) -> float:
    short, long = extremes
    hazards = short.hazard(times)
    slowest = math.log(long.hazard(short.time(1.0)))
    return -peak(lambda x: -efficiencies(np.multiply.outer(np.exp(x), hazards)), slowest, 0.0)[1]


def optimal_hazards(count: int, end: float | None) -> Floats:
    """At the optimum each inspection is midway between the mean lives of the cells on its two sides.

    That fixes each width from the next, so the open last cell, or the last width, fixes them all.
    """
    if end is None:
        return np.cumsum(_widths_before(math.inf, count)[:0:-1])

    def excess(x: Floats, _: Members) -> tuple[Floats, Floats]:
        totals = [math.log(sum(_widths_before(math.exp(x[0] + nudge), count - 1)) / end) for nudge in (0, 1e-6)]
        return np.array([-totals[0]]), np.array([(totals[0] - totals[1]) / 1e-6])

    last = math.exp(find_roots(excess, np.log([end / count]), tolerance=1e-9, reach=1.0)[0])
    return np.cumsum(_widths_before(last, count - 1)[::-1])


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


def _best_span(life: Life, count: int) -> float:
    """The distance from the start of life to the last of equally spaced inspections that keeps the most."""
    shares = np.arange(1.0, count + 1) / count

    def kept(log_span: Floats) -> Floats:
        return np.nan_to_num(efficiencies(life.hazard(life.start + np.multiply.outer(np.exp(log_span), shares))))

    low, high = np.log(np.clip(life.time([0.1, 30.0]) - life.start, 1e-100, 1e100))
    return math.exp(peak(kept, low, high)[0])


def _robust_hazards(count: int, end: float | None, slowest: float) -> Floats:
    """The design with the best worst case over rates from `slowest` to 1."""
    hazards = _unbounded(count) / np.geomspace(1.0, slowest, count)
    if end is not None:
        hazards = np.append(min(end, 1.0) * hazards[:-1] / (1 + hazards[:-1] / max(end, 1.0)), end)
    spread = -math.log(slowest)
    rates = np.geomspace(slowest, 1.0, 5 + int(min(6 * spread, 60)))
    fine = np.geomspace(slowest, 1.0, 800)
    for _ in range(3):
        hazards = maximin(_log_odds(rates), hazards, fixed_end=end is not None)
        curve = efficiencies(np.multiply.outer(fine, hazards))
        held = efficiencies(np.multiply.outer(rates, hazards)).min()
        dips = (curve[1:-1] <= curve[:-2]) & (curve[1:-1] <= curve[2:]) & (curve[1:-1] < held * (1 - 1e-6))
        if not dips.any():
            break
        rates = np.append(rates, fine[1:-1][dips])
    return hazards


@cache
def _unbounded(count: int) -> Floats:
    return optimal_hazards(count, None)


def _log_odds(rates: Floats) -> Callable[[Floats], tuple[Floats, Floats]]:
    """The logit of the efficiency at each rate, and its derivatives in the inspection times."""

    def scores(times: Floats) -> tuple[Floats, Floats]:
        hazards = np.multiply.outer(rates, times)
        widths = np.clip(np.diff(hazards, prepend=0.0), 1e-300, 700.0)
        kept = np.clip(efficiencies(hazards), 1e-300, 1 - 1e-15)
        means = mean_within(widths)
        ahead, behind = np.append(means[:, 1:], np.ones((rates.size, 1)), axis=1), widths - means
        slopes = np.exp(-hazards) * (ahead**2 - behind**2) * rates[:, None]
        return np.log(kept / (1 - kept)), slopes / (kept * (1 - kept))[:, None]

    return scores
