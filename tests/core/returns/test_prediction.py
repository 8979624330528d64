"""Prediction limits against a brute-force joint profile, and their coverage."""

import numpy as np
import pytest
from scipy import optimize, special, stats

from benchmarks.forecast_coverage import study
from fieldlife import Shipment, forecast, shipments

CUT = stats.chi2.ppf(0.95, 1) / 2


def brute_limits(returns, shipped, horizon, weibull=False, limited=False):
    """One shipment's limits, from the multinomial likelihood with the future count as one more cell.

    The joint likelihood is measured from that of a future chance which fits the count exactly.
    """
    returns, seen = np.array(returns), sum(returns)
    ages = np.append(np.arange(returns.size + 1.0), returns.size + horizon)

    def parts(x):
        failed = -np.expm1(-((ages / np.exp(x[0])) ** (np.exp(x[1]) if weibull else 1)))
        failed *= special.expit(x[-1]) if limited else 1
        *cells, coming = np.maximum(np.diff(failed), 1e-300)
        if shipped is None:
            return returns @ np.log(cells / failed[-2]), coming / failed[-1]
        return returns @ np.log(cells) + (shipped - seen) * np.log1p(-failed[-2]), coming / (1 - failed[-2])

    def joint(x, count):
        past, chance = parts(x)
        others = seen if shipped is None else shipped - seen - count
        share = count / (count + others)
        return past + special.xlogy(count, chance / share) + special.xlogy(others, (1 - chance) / (1 - share))

    def best(height):
        starts = [[scale, *[0.0] * weibull, *[-2.0] * limited] for scale in (1.0, 4.0)]
        ends = (optimize.minimize(lambda x: -height(x), start, method="Nelder-Mead") for start in starts)
        return -min(end.fun for end in ends)

    floor = best(lambda x: parts(x)[0]) - CUT * (1 + weibull * 1.5 / seen)
    return lambda count: best(lambda x: joint(x, count)) > floor


@pytest.mark.parametrize("weibull", [False, True])
@pytest.mark.parametrize(("shipped", "limited"), [(None, False), (700, False), (700, True)])
@pytest.mark.parametrize("returns", [[5, 4, 2, 2], [40, 33, 21, 15, 9]])
def test_limits_are_those_of_the_joint_profile(returns, shipped, limited, weibull):
    data = shipments([Shipment(returns, shipped)])
    result = forecast(data, "weibull" if weibull else None, population="limited" if limited else "all", periods=3)
    count, allowed = result.periods[2].cumulative, brute_limits(returns, shipped, 3, weibull, limited)
    assert allowed(count.upper - 0.5)
    assert not allowed(count.upper + 0.5)
    assert allowed(count.lower + 0.5)
    assert count.lower == 0 or not allowed(count.lower - 0.5)


def test_the_lower_limit_without_an_mle_is_that_of_the_joint_profile():
    returns = [4, 6, 7, 9]
    count = forecast(shipments([Shipment(returns)]), periods=3).periods[2].cumulative
    allowed = brute_limits(returns, None, 3)
    assert (allowed(count.lower - 0.5), allowed(count.lower + 0.5), count.upper) == (False, True, None)


@pytest.mark.parametrize(
    "cell",
    [
        ("returns_only", "exponential", 100),
        ("all_can_fail", "weibull", 100),
        ("defective_fraction", "exponential", 1000),
    ],
)
def test_limits_hold_the_truth_where_poisson_limits_do_not(cell):
    samples = 120
    short, long = study(*cell, samples)
    # A method that holds 95% falls below this once in a thousand studies.
    least = stats.binom.ppf(0.001, samples, 0.95) / samples
    assert min(short[2], long[2]) >= least
    assert long[3] < least


def test_limits_close_at_a_fraction_of_1_among_a_billion_units():
    lots = [Shipment([953, 1691, 2686], 5331), Shipment([1047, 1579, 2699, 4578, 7390], 1_000_017_293)]
    data = shipments(lots, returns_at="period_end")
    limited, whole = (forecast(data, "weibull", population=name, periods=1).periods[0] for name in ("limited", "all"))
    assert (limited.lower, limited.upper) == pytest.approx((whole.lower, whole.upper), abs=1)


def test_nearly_every_survivor_fails_where_the_fraction_is_surely_1():
    data = shipments([Shipment([99_994_481, 13_537_458, 1_831_752, 248_259, 33_455], 115_645_505)])
    left = forecast(data, "pareto", fixed={"guarantee_time": 0.01}, population="limited", periods=1).remaining
    assert 95 <= left.lower <= left.upper == 100
