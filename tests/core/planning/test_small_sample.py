"""Exact moments, against brute-force enumeration and seeded simulation."""

import math
from typing import get_args

import numpy as np
import pytest

from fieldlife.exponential.estimators import Estimator
from fieldlife.planning import Censored, Complete, Grouped, Life, Rounded, small_sample
from tests.core.planning.reference import enumerated, law

EXPONENTIAL = Life("exponential", mean=10)
PARETO = Life("pareto", shape=1.5, guarantee_time=2.5)
WEIBULL = Life("weibull", scale=10, shape=2.2)
POWERS = {"exponential": 1, "pareto": -1, "weibull": 1 / 2.2}


def exact(life, scheme, units, name="mle", **options):
    moments = small_sample(life, scheme, units, estimators=[name], **options).estimators[name]
    assert moments.bias == pytest.approx(moments.relative_bias * life.value)
    return moments.relative_bias, moments.mse / life.value**2, moments.undefined_probability


def assert_simulated(moments, estimates):
    """`estimates` are over the true value, and NaN where undefined. Allow four standard errors."""
    errors = estimates[~np.isnan(estimates)] - 1
    for value, draws in zip(moments, (errors, errors**2, np.isnan(estimates)), strict=True):
        assert value == pytest.approx(draws.mean(), abs=4 * draws.std() / math.sqrt(draws.size) + 1 / draws.size)


@pytest.mark.parametrize("name", get_args(Estimator))
@pytest.mark.parametrize(
    ("life", "scheme", "edges", "units"),
    [
        (EXPONENTIAL, Grouped([3, 8, 21]), [3, 8, 21], 6),
        (EXPONENTIAL, Grouped([16]), [16], 9),
        (EXPONENTIAL, Rounded(5, 20), [5, 10, 15, 20], 5),
        (EXPONENTIAL, Rounded(5, 20, "ceiling"), [5, 10, 15, 20], 4),
        (EXPONENTIAL, Rounded(6, 18, "nearest"), [3, 9, 15, 18], 5),
        (EXPONENTIAL, Rounded(6, 21, "nearest"), [3, 9, 15, 21], 4),
        (EXPONENTIAL, Rounded(25), np.arange(25, 330, 25), 3),
        (EXPONENTIAL, Rounded(25, recorded="ceiling"), np.arange(25, 330, 25), 3),
        (EXPONENTIAL, Rounded(25, recorded="nearest"), np.arange(12.5, 330, 25), 3),
        (EXPONENTIAL, Rounded(330), [330, 660, 990], 3),
        (PARETO, Grouped([3, 5, 12]), [3, 5, 12], 5),
        (PARETO, Grouped([5, 10, 20]), [5, 10, 20], 5),
        (PARETO, Rounded(2, 8), [4, 6, 8], 5),
        (WEIBULL, Grouped([5, 9, 14]), [5, 9, 14], 5),
        (WEIBULL, Rounded(9), [9, 18, 27, 36, 45], 4),
    ],
)
def test_counted_failures_against_every_possible_sample(life, scheme, edges, units, name):
    expected = enumerated(name, -law(life, "logsf", edges), units, POWERS[life.distribution])
    assert exact(life, scheme, units, name) == pytest.approx(expected, rel=1e-7, abs=1e-9)


@pytest.mark.parametrize("name", ["mle", "mle_jackknife"])
def test_zero_estimates_can_be_counted(name):
    expected = enumerated(name, [1.5, 3, 4.5], 5, zero=0.0)
    assert exact(EXPONENTIAL, Rounded(15, 45), 5, name, zero_estimates="include") == pytest.approx(expected)


@pytest.mark.parametrize(("width", "stop", "units"), [(1, None, 60), (25, None, 40), (2, 6, 80)])
def test_larger_rounded_samples_against_simulation(width, stop, units):
    lives = np.random.default_rng(2).exponential(10, (40_000, units))
    failures = (lives < (stop or np.inf)).sum(axis=1)
    z = 2 / width * np.minimum((lives // width + 0.5) * width, stop or np.inf).sum(axis=1) / failures
    z[z <= 1] = np.nan
    assert_simulated(exact(EXPONENTIAL, Rounded(width, stop), units), width / np.log((z + 1) / (z - 1)) / 10)


@pytest.mark.parametrize(
    ("life", "stop", "units", "name"),
    [
        *((EXPONENTIAL, *test, name) for test in [(2, 8), (15, 4), (5, 30)] for name in ("mle", "mle_jackknife")),
        (EXPONENTIAL, None, 5, "mle_jackknife"),
        (PARETO, 3, 8, "mle"),
        (PARETO, 9, 25, "mle"),
        (PARETO, None, 12, "mle"),
        (WEIBULL, None, 4, "mle"),
    ],
)
def test_timed_failures_against_simulation(life, stop, units, name):
    hazards = np.random.default_rng(3).exponential(size=(100_000, units))
    end = -law(life, "logsf", stop or np.inf)
    ages, failed = np.minimum(hazards, end), hazards < end
    total, failures = ages.sum(axis=1, keepdims=True), failed.sum(axis=1, keepdims=True)
    estimates = (total / np.where(failures, failures, np.nan))[:, 0] ** POWERS[life.distribution]
    if name == "mle_jackknife":
        deleted = (total - ages) / np.where(failures > failed, failures - failed, np.nan)
        estimates = units * estimates - (units - 1) * deleted.mean(axis=1)
    assert_simulated(exact(life, Censored(stop) if stop else Complete(), units, name), estimates)


def test_a_million_censored_units_reach_the_large_sample_expansion():
    # With F the chance of failing by L, the bias is L (1 - F) / (n F^2) and the variance 1 / (n F), to order 1 / n.
    failing = -math.expm1(-0.5)
    bias, square, undefined = exact(EXPONENTIAL, Censored(5), 10**6)
    assert [bias * 1e6, square * 1e6] == pytest.approx([0.5 * (1 - failing) / failing**2, 1 / failing], rel=1e-4)
    assert undefined == 0


@pytest.mark.parametrize("life", [EXPONENTIAL, PARETO, WEIBULL])
def test_the_relative_mse_tends_to_the_efficiency(life):
    result = small_sample(life, Grouped([9]), 10**5)
    assert result.estimators["mle"].relative_mse == pytest.approx(result.efficiency, rel=1e-3)


def test_what_is_infinite_or_undefined_is_null_with_a_reason():
    two = small_sample(PARETO, Complete(), 2).estimators["mle"]
    assert (two.relative_bias, two.mse) == (pytest.approx(1), None)
    assert "infinite" in two.reason
    one = small_sample(EXPONENTIAL, Grouped([5]), 1).estimators["mle"]
    assert (one.bias, one.undefined_probability) == (None, 1)
    assert "undefined" in one.reason
