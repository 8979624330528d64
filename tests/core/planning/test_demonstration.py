"""Demonstration plans against hand solutions, SciPy's distributions, and our own fits of simulated tests."""

import math

import numpy as np
import pytest
from scipy import optimize, stats

import fieldlife
from fieldlife.planning import demonstration_plan

# Each life with its spread, as a function of the parameter that the claim sets.
LIVES = {
    "exponential": (None, lambda x: stats.expon(scale=x)),
    "weibull": ({"shape": 2}, lambda x: stats.weibull_min(2, scale=x)),
    "lognormal": ({"sigma": 0.6}, lambda x: stats.lognorm(0.6, scale=x)),
    "loglogistic": ({"shape": 3}, lambda x: stats.fisk(3, scale=x)),
    "gamma": ({"shape": 2.5}, lambda x: stats.gamma(2.5, scale=x)),
    "normal": ({"sigma": 300}, lambda x: stats.norm(x, 300)),
    "logistic": ({"sigma": 200}, lambda x: stats.logistic(x, 200)),
    "smallest_extreme_value": ({"sigma": 200}, lambda x: stats.gumbel_l(x, 200)),
}


def life_with(distribution, reliability):
    make = LIVES[distribution][1]
    return make(optimize.brentq(lambda x: make(x).sf(1000) - reliability, 100, 2e5, xtol=1e-10))


def test_the_classic_sizes():
    plan = demonstration_plan(0.95, 1000, 0.9, true_reliability=0.99)
    assert (plan.units, plan.test_time) == (math.ceil(math.log(0.1) / math.log(0.95)), 1000)
    assert plan.pass_probability == pytest.approx(0.99**45)
    assert plan.confidence == pytest.approx(1 - 0.95**45)
    assert plan.reliability_to_pass == pytest.approx(0.9 ** (1 / 45))
    assert [one.failures for one in plan.alternatives] == list(range(6))
    for one in plan.alternatives:
        assert (
            stats.binom.cdf(one.failures, one.units, 0.05) <= 0.1 < stats.binom.cdf(one.failures, one.units - 1, 0.05)
        )
    assert (plan.sensitivity, plan.spread_parameter) == ([], None)
    assert "fails 36%" in plan.warnings[0]
    assert "1 allowed to fail of 77 units" in plan.warnings[0]
    assert plan.warnings[0].endswith("Set `failures` to `1`.")


@pytest.mark.parametrize(("reliability", "confidence", "units"), [(0.9, 0.19, 2), (0.5, 0.875, 3), (0.1, 0.999, 3)])
def test_an_exact_tie_needs_no_further_unit(reliability, confidence, units):
    assert demonstration_plan(reliability, 1, confidence).units == units


def test_nine_nines():
    assert demonstration_plan(1 - 2**-30, 1, 0.9).units == math.ceil(math.log(0.1) / math.log1p(-(2**-30)))


@pytest.mark.parametrize("distribution", LIVES)
def test_every_life_against_scipy(distribution):
    asked = {"failures": 2, "distribution": distribution, "fixed": LIVES[distribution][0], "true_reliability": 0.98}
    marginal, good = life_with(distribution, 0.95), life_with(distribution, 0.98)
    timed = demonstration_plan(0.95, 1000, 0.9, units=20, **asked)
    assert stats.binom.cdf(2, 20, marginal.cdf(timed.test_time)) == pytest.approx(0.1)
    assert stats.binom.cdf(2, 20, good.cdf(timed.test_time)) == pytest.approx(timed.pass_probability)
    point = timed.operating_characteristic[8]
    failing = life_with(distribution, point.true_reliability).cdf(timed.test_time)
    assert stats.binom.cdf(2, 20, failing) == pytest.approx(point.pass_probability)
    sized = demonstration_plan(0.95, 1000, 0.9, test_time=1300, **asked)
    enough, fewer = stats.binom.cdf(2, [sized.units, sized.units - 1], marginal.cdf(1300))
    assert enough <= 0.1 < fewer
    assert demonstration_plan(0.95, 1000, 0.9, test_time=timed.test_time * (1 + 1e-9), **asked).units == 20


def test_the_cost_of_a_wrong_shape_by_hand():
    plan = demonstration_plan(0.9, 100, 0.9, fixed={"shape": 2}, test_time=200)
    assert plan.units == 6
    assert [row.value for row in plan.sensitivity] == [1, 1.5, 2, 2.5, 3, 4]
    for row in plan.sensitivity:
        gain = 2**row.value
        assert row.confidence == pytest.approx(1 - 0.9 ** (6 * gain))
        assert row.reliability == pytest.approx(0.1 ** (1 / (6 * gain)))
        assert row.units == math.ceil(math.log(0.1) / math.log(0.9) / gain)
        assert row.test_time == pytest.approx(100 * (math.log(0.1) / math.log(0.9) / 6) ** (1 / row.value))
    assert "is 1.5 and not 2, a pass gives only 83.3%" in plan.warnings[0]


def test_plans_that_the_units_cannot_make_are_left_out():
    plan = demonstration_plan(0.9, 100, 0.9, fixed={"shape": 2}, units=3)
    assert [one.failures for one in plan.alternatives] == [0, 1, 2]


@pytest.mark.parametrize("truth", [0.95, 0.99])
def test_our_fits_of_simulated_tests_show_the_reliability_as_often_as_stated(truth):
    plan = demonstration_plan(0.95, 1000, 0.9, fixed={"shape": 2}, units=10, true_reliability=truth)
    tests = life_with("weibull", truth).rvs((600, 10), random_state=1)
    shown = []
    for lives in tests:
        failed = lives <= plan.test_time
        data = fieldlife.intervals(np.minimum(lives, plan.test_time), np.where(failed, lives, np.inf))
        summary = fieldlife.fit(data, "weibull", fixed={"shape": 2}).summary(confidence=0.9, sides="lower", times=1000)
        shown.append(summary.reliability[0].lower >= 0.95 - 1e-9)
    assert shown == (tests > plan.test_time).all(axis=1).tolist()
    assert stats.binomtest(sum(shown), len(shown), plan.pass_probability).pvalue > 0.01
