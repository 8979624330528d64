"""Bootstraps against exact distributions and whole fits. All data are simulated or made up."""

import json
import pickle

import numpy as np
import pytest
from scipy import stats

from fieldlife import InputError, Shipment, censored, fit, grouped, intervals, pareto, rounded, shipments
from fieldlife.arrays import quietly
from fieldlife.planning.schemes import Rounded
from fieldlife.simulation.percentiles import percentile_limits
from tests.support.bootstraps import study_of

LIVES = 10 * np.random.default_rng(1).weibull(1.6, 300)
STOPS = np.random.default_rng(2).uniform(4, 25, 300)
STAGGERED = censored(LIVES[LIVES < STOPS], STOPS[LIVES >= STOPS])
PLATEAU = grouped([1, 2, 4, 8, 16, 32], [30, 52, 75, 55, 13, 1], 900)
COUNTS = [[14, 45, 62, 44, 19, 5], [16, 43, 59, 42], [13, 47]]
EARLY = LIVES[LIVES < 18]
LATE = LIVES[LIVES > 3]
WEIBULL = {"distribution": "weibull"}
CASES = {
    "staggered": (STAGGERED, WEIBULL, None),
    "exponential": (STAGGERED, {}, None),
    "known shape": (STAGGERED, WEIBULL | {"fixed": {"shape": 1.6}}, None),
    "pareto": (pareto(2, 2 * np.exp(EARLY**1.6 / 40), units=300, stop=2 * np.exp(18**1.6 / 40)), {}, None),
    "withdrawals": (grouped([4, 8, 12, 16], [60, 70, 40, 15], 12, withdrawn=[40, 30, 10, 0]), WEIBULL, None),
    "coarse": (rounded(4, 4 * np.round(LIVES / 4), recorded="nearest"), WEIBULL, Rounded(4, None, "nearest")),
    "fine": (
        rounded(0.01, np.ceil(EARLY * 100) / 100, recorded="ceiling", stop=18, survivors=300 - EARLY.size),
        WEIBULL,
        Rounded(0.01, 18, "ceiling"),
    ),
    "returns": (shipments([Shipment(each) for each in COUNTS]), WEIBULL, None),
    "shipped": (shipments([Shipment(each, 200) for each in COUNTS]), WEIBULL, None),
    "mixed": (shipments([Shipment([30, 72, 70]), Shipment(age=18, return_times=EARLY)], period=4), WEIBULL, None),
    "delayed": (intervals(LATE, LATE, left_truncation=np.full(LATE.size, 3)), WEIBULL, None),
    "limited": (PLATEAU, WEIBULL | {"population": "limited"}, None),
}


@pytest.mark.parametrize("method", ["parametric", "random_weights"])
@pytest.mark.parametrize("case", CASES)
def test_large_samples_agree_with_the_information(case, method):
    data, model, rounding = CASES[case]
    asked = {"quantiles": [0.1], "times": [5], "confidence": 0.8}
    study = study_of(data, **model, **asked, replications=500, seed=1, method=method, rounding=rounding)
    result, wald = pickle.loads(pickle.dumps(study)).complete(), fit(data, **model).summary(**asked)
    assert (result.method, result.undefined_share, result.warnings) == (method, 0, [])
    assert list(result.parameters) == list(wald.parameters)
    ours, theirs = ([*each.parameters.values(), *each.quantiles, *each.reliability] for each in (result, wald))
    for found, expected in zip(ours, theirs, strict=True):
        assert found.estimate == pytest.approx(expected.estimate, rel=1e-7)
        assert found.std_error == pytest.approx(expected.std_error, rel=0.2)
        assert (found.lower, found.upper) == pytest.approx((expected.lower, expected.upper), abs=0.6 * found.std_error)


@pytest.mark.parametrize("method", ["parametric", "random_weights"])
@pytest.mark.parametrize(
    ("data", "model"),
    [
        (censored([3, 5, 9], [4, 10], survivor_counts=[2, 9]), WEIBULL),
        (censored([3, 5, 9], [4, 20], survivor_counts=[2, 9]), {"distribution": "lognormal", "population": "limited"}),
        (grouped([1, 2, 4, 8], [2, 3, 2, 1], 20), WEIBULL | {"population": "limited"}),
        (grouped([1, 2, 4], [1, 4, 1], 0), {"distribution": "loglogistic"}),
        (shipments([Shipment([1, 3, 2, 2]), Shipment(age=3, return_times=[0.7, 1.5, 2.6])]), WEIBULL),
        (shipments([Shipment([3, 2, 2, 1]), Shipment(age=3, return_times=[0.2, 1.5])]), {}),
    ],
)
@quietly
def test_each_small_sample_gets_the_answer_of_a_whole_fit(data, model, method):
    study = study_of(data, **model, replications=25, seed=3, method=method)
    samples = study.refits.resampler.draw(study._stream(0), 25)
    fits = [fit(samples.table(member), **model).estimates for member in range(25)]
    first = next(one for one in study.refits.model.parameters if one.name in study.parameters)
    expected = [first.standard(each[first.name]) for each in fits if each]
    assert [row[0] for row in study.run(0)] == pytest.approx(expected, abs=1e-4)


def test_the_complete_exponential_follows_its_gamma_distribution():
    data = censored(LIVES[:12])
    mean = study_of(data, replications=20_000, seed=1, confidence=0.9, sides="lower").complete().parameters["mean"]
    law = stats.gamma(12, scale=LIVES[:12].mean() / 12)
    level = stats.norm.cdf(2 * stats.norm.ppf(law.cdf(law.mean())) - stats.norm.ppf(0.9))
    assert (mean.std_error, mean.lower) == pytest.approx((law.std(), law.ppf(level)), rel=0.015)
    assert mean.upper is None


@quietly
def test_failed_units_get_censoring_times_from_the_reversed_kaplan_meier_curve():
    # The failure at 1 would have left at 2 with chance 1/4, at 4 with 3/8; the one at 3 at 4 with chance 1/2.
    study = study_of(censored([1, 3, 5], [2, 4]), replications=2, seed=1, method="parametric")
    cohorts = study.refits.resampler.cohorts
    assert cohorts.ends.tolist() == [2, 4, np.inf]
    assert cohorts.units.tolist() == [1, 1, 0]
    assert 3 * cohorts.chances == pytest.approx([1 / 4, 3 / 8 + 1 / 2, 3 / 8 + 1 / 2 + 1])


def test_samples_without_an_mle_are_counted_and_leave_no_limit():
    data = censored([4, 7], [10], survivor_counts=[10**9])
    study = study_of(data, replications=4000, seed=1, method="parametric")
    result = study.complete()
    assert result.undefined_share == pytest.approx(np.exp(-2), abs=0.02)
    assert (result.parameters["mean"].lower, result.parameters["mean"].upper) == (None, None)
    assert "have no MLE" in result.warnings[0]
    json.dumps(study.run(0), allow_nan=False)
    weighted = study_of(data, replications=4000, seed=1).complete()
    assert (weighted.method, weighted.undefined_share) == ("random_weights", 0)
    assert weighted.parameters["rate"].std_error == pytest.approx(np.sqrt(2) / 1e10, rel=0.06)


@pytest.mark.parametrize("undefined", [1, 5, 12])
@quietly
def test_no_placing_of_undefined_samples_gives_wider_limits(undefined):
    values = np.random.default_rng(1).normal(size=1000)
    lower, upper = percentile_limits(values, 0.05, undefined, 1.96)
    for below in range(undefined + 1):
        filled = np.concatenate((values, np.full(below, -9), np.full(undefined - below, 9)))
        low, high = percentile_limits(filled, 0.05, 0, 1.96)
        assert lower.value <= low.value + 1e-12
        assert upper.value >= high.value - 1e-12


@pytest.mark.parametrize(
    ("data", "options", "warning"),
    [
        (censored([5, 5, 5]), {"method": "random_weights", "replications": 200}, "one estimate"),
        (STAGGERED, {"replications": 10}, "more replications"),
    ],
)
def test_limits_that_the_samples_cannot_give_are_null(data, options, warning):
    result = study_of(data, seed=1, **options).complete()
    assert (result.parameters["mean"].lower, result.parameters["mean"].upper) == (None, None)
    assert warning in result.warnings[0]


@quietly
def test_a_limit_is_null_once_the_undefined_samples_fill_its_tail():
    limits = percentile_limits(np.random.default_rng(1).normal(size=1000), 0.0, 40, 1.96)
    assert [limit.gap for limit in limits] == ["undefined", "undefined"]


@pytest.mark.parametrize(("failures", "method"), [(9, "random_weights"), (10, "parametric")])
def test_only_scarce_failures_get_random_weights_by_default(failures, method):
    result = study_of(censored(LIVES[:failures], [30], survivor_counts=[900]), replications=400, seed=1).complete()
    assert result.method == method
    assert any("less often" in warning for warning in result.warnings) == (method == "random_weights")


def test_a_test_that_everyone_left_early_is_redrawn_only_that_far():
    study = study_of(grouped([1, 2, 3], [9, 8, 0], withdrawn=[0, 7, 0]), replications=20, seed=1)
    assert study.refits.resampler.cohorts.chances.tolist() == [1, 0]


def test_a_quantile_beyond_the_fraction_is_null_and_reliability_at_0_is_1():
    study = study_of(PLATEAU, "weibull", population="limited", quantiles=[0.5], times=[0], replications=400, seed=1)
    result = study.complete()
    assert list(vars(result.quantiles[0]).values()) == [None, None, None, None, 0.5]
    assert list(vars(result.reliability[0]).values()) == [1, 0, 1, 1, 0]
    assert "infinite" in result.warnings[0]


@pytest.mark.parametrize(
    ("data", "options"),
    [
        (intervals([1, 2, 4], [3, 5, 6]), {}),
        (intervals([2, 3, 4, 5], [2, None, 4, 5], left_truncation=[1, 1, 0, 0]), {}),
        (censored([1, 2], failure_counts=[10**9, 10**9]), {}),
        (censored([1, 2], [2]), {"terminated": "failure"}),
    ],
)
def test_a_test_that_cannot_be_repeated_gets_random_weights(data, options):
    assert study_of(data, replications=9, seed=1, **options).refits.method == "random_weights"
    with pytest.raises(InputError, match=r"method: .*random_weights"):
        study_of(data, replications=9, seed=1, method="parametric", **options)
