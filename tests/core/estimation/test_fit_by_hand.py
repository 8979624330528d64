"""Samples small enough to solve on paper."""

from math import e, exp, gamma, log, sqrt

import pytest
from scipy import stats

import fieldlife
from fieldlife import Shipment
from tests.support.reference import Reference, normal_fall

TEST = fieldlife.censored([1, 2, 3], [7], survivor_counts=[2])  # 3 failures in 20 hours


def near(value):
    return pytest.approx(value, rel=1e-10, abs=0)


@pytest.mark.parametrize(
    ("data", "mean"),
    [
        (TEST, 20 / 3),
        (fieldlife.grouped([10], [3], 1), 10 / log(4)),  # A quarter outlive 10.
        (fieldlife.rounded(2, [1, 3], [2, 1]), 2 / log(4)),  # (1 - q)^3 q peaks at q = 1/4.
        (fieldlife.shipments([Shipment([3, 1])]), 1 / log(3)),  # The second period has q times the first's returns.
        (fieldlife.intervals([5, 9], [5, None], left_truncation=[4, 6]), 4),
        (fieldlife.intervals([0, 3], [3, None]), 3 / log(2)),
    ],
)
def test_mean(data, mean):
    assert fieldlife.fit(data).estimates == near({"mean": mean, "rate": 1 / mean})


def test_wald_summary():
    result = fieldlife.fit(TEST).summary(interval="wald", quantiles=[0.5], times=[0, 10])
    mean, factor = 20 / 3, exp(stats.norm.ppf(0.975) / sqrt(3))
    expected = {"estimate": mean, "std_error": mean / sqrt(3), "lower": mean / factor, "upper": mean * factor}
    assert vars(result.mean_life) == near(expected)
    assert vars(result.quantiles[0]) == near({k: v * log(2) for k, v in expected.items()} | {"probability": 0.5})
    start, later = result.reliability
    assert (start.estimate, start.std_error, start.lower, start.upper) == (1, 0, 1, 1)
    assert (later.estimate, later.std_error) == near((exp(-1.5), 1.5 * exp(-1.5) / sqrt(3)))
    assert (later.lower, later.upper) == near((exp(-1.5 * factor), exp(-1.5 / factor)))
    assert (result.log_likelihood, result.aic) == near((-3 * log(mean) - 3, 8 + 6 * log(mean)))
    assert "Very few failures" in result.warnings[0]


@pytest.mark.parametrize(("terminated", "freedom"), [("time", 8), ("failure", 6)])
def test_chi_square_limits(terminated, freedom):
    life = fieldlife.fit(TEST).summary(interval="chi_square", terminated=terminated, confidence=0.9).mean_life
    assert (life.lower, life.upper) == near((40 / stats.chi2.ppf(0.95, freedom), 40 / stats.chi2.ppf(0.05, 6)))


@pytest.mark.parametrize("interval", ["likelihood", "wald", "chi_square"])
@pytest.mark.parametrize(("side", "other"), [("lower", "upper"), ("upper", "lower")])
def test_one_side_carries_the_whole_confidence(interval, side, other):
    fit = fieldlife.fit(TEST)
    one = fit.summary(interval=interval, sides=side, confidence=0.95, times=[4])
    two = fit.summary(interval=interval, confidence=0.9, times=[4])
    pairs = zip([*one.parameters.values(), *one.reliability], [*two.parameters.values(), *two.reliability], strict=True)
    for alone, both in pairs:
        assert getattr(alone, side) == near(getattr(both, side))
        assert getattr(alone, other) is None


def test_pareto():
    result = fieldlife.fit(fieldlife.pareto(2, [2 * e**0.1, 2 * e**0.3], units=3, stop=2 * e**0.6))
    result = result.summary(quantiles=[0.75], times=[1, 4])
    assert (result.parameters["shape"].estimate, result.parameters["shape"].std_error) == near((2, sqrt(2)))
    assert (result.mean_life.estimate, result.quantiles[0].estimate) == near((4, 4))
    assert [point.estimate for point in result.reliability] == near([1, 0.25])
    assert result.log_likelihood == near(-2.4)
    assert result.mean_life.upper is None  # The shape may be below 1.
    assert any("does not close for the mean life" in warning for warning in result.warnings)


def test_weibull_of_known_shape():
    result = fieldlife.fit(fieldlife.censored([3, 4], [5]), "weibull", fixed={"shape": 2}).summary(quantiles=[0.1])
    life = stats.weibull_min(2, scale=5)
    assert (result.parameters["scale"].estimate, result.parameters["scale"].std_error) == near((5, 2.5 / sqrt(2)))
    assert (result.mean_life.estimate, result.quantiles[0].estimate) == near((5 * gamma(1.5), life.ppf(0.1)))
    assert result.log_likelihood == near(life.logpdf([3, 4]).sum() + life.logsf(5))


SURVIVORS = fieldlife.censored(survivors=[500], survivor_counts=[20])


@pytest.mark.parametrize(
    ("fit", "parameter", "side", "value"),
    [
        (fieldlife.fit(SURVIVORS), "mean", "lower", 10_000 / log(10)),
        (fieldlife.fit(SURVIVORS, "weibull", fixed={"shape": 2}), "scale", "lower", 500 * sqrt(20 / log(10))),
        (fieldlife.fit(fieldlife.pareto(1, [], units=5, stop=e)), "shape", "upper", log(10) / 5),
        (fieldlife.fit(fieldlife.grouped([10, 20], [7, 0])), "mean", "upper", -10 / log(1 - 0.1 ** (1 / 7))),
        (fieldlife.fit(fieldlife.shipments([Shipment([8, 0])])), "mean", "upper", -1 / log(0.1 ** (-1 / 8) - 1)),
    ],
)
def test_the_bound_gives_the_observed_extreme_a_chance_of_one_in_ten(fit, parameter, side, value):
    result = fit.summary(confidence=0.9)
    assert result.parameters is None
    assert (result.bound.parameter, result.bound.side, result.bound.value) == (parameter, side, near(value))


def test_zero_failures_still_bound_reliability():
    (point,) = fieldlife.fit(SURVIVORS).summary(confidence=0.9, times=[500]).reliability
    assert (point.estimate, point.lower, point.upper) == (None, near(0.1 ** (1 / 20)), None)


@pytest.mark.parametrize("times", [[6, 7, 8, 9], [2, 4, 6, 8]], ids=["late", "tie"])
def test_late_failures_get_a_likelihood_ratio_bound(times):
    data = fieldlife.shipments([Shipment(age=10, return_times=times)])
    result = fieldlife.fit(data).summary()
    rate = Reference(data).rate_at_fall(1e-40, normal_fall(0.95), 0.2)
    assert (result.bound.side, result.bound.value) == ("lower", near(float(1 / rate)))
    assert result.existence.evidence["mean_failure_time"] == near(sum(times) / 4)
    assert result.existence.evidence["half_mean_truncation_time"] == 5


@pytest.mark.parametrize("period", [1e-12, 0.1, 1, 30.4])
@pytest.mark.parametrize("returns", [[1, 0], [4, 0], [1] + [0] * 19], ids=["1/2", "1/16", "1/20"])
def test_early_returns_that_any_life_makes_likely_enough_set_no_bound(returns, period):
    result = fieldlife.fit(fieldlife.shipments([Shipment(returns)], period=period)).summary(confidence=0.95)
    assert (result.existence.reason, result.bound) == ("failures_too_early", None)
    assert "no one-sided bound" in result.warnings[0]


def test_a_flat_likelihood_has_no_bound():
    result = fieldlife.fit(fieldlife.shipments([Shipment([4])])).summary()
    assert (result.existence.reason, result.bound) == ("no_information", None)
