"""Where to place inspections."""

import math
from collections.abc import Callable
from typing import Literal

import numpy as np

from fieldlife.arrays import Floats
from fieldlife.distributions.life import Life
from fieldlife.distributions.model import DISTRIBUTIONS
from fieldlife.planning.quantiles import QuantileCriterion
from fieldlife.planning.rates import RateCriterion
from fieldlife.planning.search import maximin, peak

Design = Literal["optimal", "optimal_equal_spacing", "equal_probability", "equal_spacing", "log_spacing", "robust"]
Criterion = RateCriterion | QuantileCriterion


def criterion_for(life: Life, quantile: float | None) -> Criterion:
    """What a design is judged by. Without a quantile or a rate it is the median, which is the scale or `exp(mu)`."""
    if not DISTRIBUTIONS[life.distribution].has_spread or (quantile is None and life.has_rate):
        return RateCriterion()
    return QuantileCriterion(life.family, quantile or 0.5)


def design_times(
    design: Design, count: int, life: Life, stop: float | None, extremes: tuple[Life, Life] | None, criterion: Criterion
) -> Floats:
    """The inspection times. With a `stop`, the last is at the stop."""
    steps = np.arange(1.0, count + 1)
    if design == "optimal":
        end = None if stop is None else float(life.reading(stop))
        readings = criterion.optimal(count, end)
        times = life.age(_search(criterion, count, end, 1.0) if readings is None else readings)
    elif design == "robust":
        assert extremes is not None
        short = extremes[0]
        end = None if stop is None else float(short.reading(stop))
        times = short.age(_search(criterion, count, end, slowest_rate(extremes)))
    elif design in ("equal_probability", "log_spacing"):
        # Cho, Kim and Jeong, section 2.1: log spacing starts where equal probability does.
        share = 1 / (count + 1) if stop is None else -math.expm1(-life.cumulative_hazard(stop)) / count
        times = life.time(-np.log1p(-steps * share))
        if design == "log_spacing" and times[0] > 0 and count > 1:
            assert stop is not None
            times = np.geomspace(times[0], stop, count)
    else:
        span = _best_span(criterion, life, count) if stop is None else stop - life.start
        times = life.start + steps * (span / count)
    if stop is not None:
        times[-1] = stop
    return np.asarray(times)


def slowest_rate(extremes: tuple[Life, Life]) -> float:
    """How fast the longer life ages, beside the shorter one."""
    short, long = extremes
    return float(long.reading(short.age(1.0)))


def worst_efficiency(times: Floats, extremes: tuple[Life, Life], criterion: Criterion) -> float:
    readings = extremes[0].reading(times)

    def loss(log_rates: Floats) -> Floats:
        return -np.nan_to_num(criterion.efficiencies(np.multiply.outer(np.exp(log_rates), readings)))

    return -peak(loss, math.log(slowest_rate(extremes)), 0.0)[1]


def _best_span(criterion: Criterion, life: Life, count: int) -> float:
    """The distance from the start of life to the last of equally spaced inspections that keeps the most."""
    shares = np.arange(1.0, count + 1) / count

    def kept(log_span: Floats) -> Floats:
        times = life.start + np.multiply.outer(np.exp(log_span), shares)
        return np.nan_to_num(criterion.efficiencies(life.reading(times)))

    # Past the far end, even the first inspection finds all but 1e-13 of the units failed.
    low, high = np.log(np.clip((life.time([1e-3, 30.0]) - life.start) * [1, count], 1e-100, 1e100))
    return math.exp(peak(kept, low, high)[0])


def _search(criterion: Criterion, count: int, end: float | None, slowest: float) -> Floats:
    """The standard times with the best worst case over rates of ageing from `slowest` to 1."""
    rates = np.unique(np.geomspace(slowest, 1.0, 5 + int(min(-6 * math.log(slowest), 60))))
    fine = np.geomspace(slowest, 1.0, 800)
    starts = criterion.starts(count, end, rates)
    for _ in range(4):
        readings = maximin(_log_odds(criterion, rates), starts, fixed_end=end is not None)
        curve = criterion.efficiencies(np.multiply.outer(fine, readings))
        held = criterion.efficiencies(np.multiply.outer(rates, readings)).min()
        dips = (curve[1:-1] <= curve[:-2]) & (curve[1:-1] <= curve[2:]) & (curve[1:-1] < held * (1 - 1e-6))
        if not dips.any():
            break
        rates, starts = np.append(rates, fine[1:-1][dips]), [readings]
    return readings


def _log_odds(criterion: Criterion, rates: Floats) -> Callable[[Floats], tuple[Floats, Floats]]:
    """The logit of the efficiency at each rate, and its derivatives in the readings."""

    def scores(readings: Floats) -> tuple[Floats, Floats]:
        each = np.multiply.outer(rates, readings)
        kept = np.clip(criterion.efficiencies(each), 1e-300, 1 - 1e-15)
        return np.log(kept / (1 - kept)), criterion.slopes(each) * (rates / (kept * (1 - kept)))[:, None]

    return scores
