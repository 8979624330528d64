"""Limits, jackknives and bootstraps for a Pareto whose guarantee time is estimated."""

import pickle

import numpy as np
import pytest
from scipy import integrate, stats

import fieldlife
from tests.support.bootstraps import study_of

# A made-up test of 10 units that stops at the seventh failure.
TIMES = [5.2, 5.5, 5.7, 6.1, 6.4, 7.5, 8.0]
STOPPED = fieldlife.censored(TIMES, [8.0] * 3)
EXPOSURE = np.log(np.array(TIMES + [8.0] * 3) / 5.2).sum()
GROUPED = fieldlife.grouped([10, 20, 40, 80], [12, 15, 7, 3], 3)
ASKED = {"quantiles": [0.05, 0.5], "times": [5, 7]}


def chance_below(age, log_factor):
    """For `guarantee_time * exp(log_factor(shape))`, by adaptive quadrature over the gamma pivot."""

    def integrand(pivot):
        shape = pivot / EXPOSURE
        return stats.gamma.pdf(pivot, 6) * stats.expon.sf(10 * shape * (np.log(5.2 / age) + log_factor(shape)))

    return integrate.quad(integrand, 0, 60, points=[EXPOSURE, 2, 5, 10], limit=200)[0]


def test_a_failure_terminated_test_has_exact_limits():
    result = fieldlife.fit(STOPPED, "pareto").summary(**ASKED)
    shape, start = result.parameters["shape"], result.parameters["guarantee_time"]
    assert (shape.lower, shape.upper) == pytest.approx(stats.chi2.ppf([0.025, 0.975], 12) / 2 / EXPOSURE)
    assert (start.lower, start.upper) == pytest.approx((5.2 * np.exp(-EXPOSURE / 60 * stats.f.ppf(0.95, 2, 12)), 5.2))
    pairs = [(limit, 1 - row.probability) for row in result.quantiles for limit in (row.lower, row.upper)]
    pairs += [(7, result.reliability[1].lower), (7, result.reliability[1].upper), (5, result.reliability[0].lower)]
    chances = [chance_below(age, lambda shape, left=left: -np.log(left) / shape) for age, left in pairs]
    assert chances == pytest.approx([0.025, 0.975] * 3 + [0.025], abs=1e-6)
    assert result.reliability[0].upper == 1
    limits = (result.mean_life.lower, result.mean_life.upper)
    chances = [
        chance_below(age, lambda shape: np.log(shape / (shape - 1)) if shape > 1 else np.inf) for age in limits[:1]
    ]
    assert chances == pytest.approx([0.025], abs=1e-6)
    # The shape's lower limit is below 1, where the mean is infinite.
    assert (shape.lower < 1) == (limits[1] is None)


def test_a_vast_sample_has_the_normal_limits():
    data = fieldlife.censored(TIMES, failure_counts=[10**9] * 7)
    result = fieldlife.fit(data, "pareto").summary(quantiles=0.5)
    shape, median = result.parameters["shape"].estimate, result.quantiles[0]
    margin = stats.norm.ppf(0.975) * np.log(2) / shape / 7e9**0.5
    assert np.log(np.array([median.lower, median.upper]) / median.estimate) == pytest.approx(
        [-margin, margin], rel=1e-3
    )


def test_the_jackknife_is_robson_and_whitlocks_correction():
    found = fieldlife.jackknife(fieldlife.censored(TIMES), "pareto").parameters
    start = found["guarantee_time"]
    assert start.jackknife == pytest.approx(5.2 * (5.2 / 5.5) ** (6 / 7))
    limits = fieldlife.fit(fieldlife.censored(TIMES), "pareto").summary().parameters["guarantee_time"]
    assert (start.std_error, start.lower, start.upper) == (None, pytest.approx(limits.lower), 5.2)
    shapes = [1 / np.log(rest / rest.min()).mean() for rest in (np.delete(TIMES, unit) for unit in range(7))]
    assert found["shape"].jackknife == pytest.approx(7 * found["shape"].estimate - 6 * np.mean(shapes))
    assert found["shape"].std_error == pytest.approx(6**0.5 * np.std(shapes))


def test_counts_get_the_ordinary_jackknife():
    found, errors = fieldlife.jackknife(GROUPED, "pareto").parameters, fieldlife.fit(GROUPED, "pareto").std_errors
    assert {name: row.std_error for name, row in found.items()} == pytest.approx(errors, rel=0.15)


def test_a_jackknife_that_loses_the_mle_says_so():
    assert "does not exist" in fieldlife.jackknife(fieldlife.censored([3, 5]), "pareto").estimators["mle"].reason


@pytest.mark.parametrize(
    ("data", "options", "replications", "slack"),
    [
        (STOPPED, {}, 50_000, 0.02),
        (fieldlife.censored(TIMES, [30.0]), {"fixed": {"shape": 3}}, 400, 0.06),
        (fieldlife.censored(np.linspace(5, 9, 30), [9.5] * 5), {}, 400, 0.1),
    ],
)
def test_the_bootstrap_t_approaches_the_pivots(data, options, replications, slack):
    study = pickle.loads(pickle.dumps(study_of(data, "pareto", **options, replications=replications, seed=1, **ASKED)))
    result, fit = study.complete(), fieldlife.fit(data, "pareto", **options)
    exact, earliest = fit.summary(**ASKED), fit.summary(confidence=0.975).parameters["guarantee_time"]
    pairs = [(result.parameters["shape"], exact.parameters["shape"]), (result.parameters["guarantee_time"], earliest)]
    for found, expected in [*pairs, (result.quantiles[1], exact.quantiles[1])]:
        assert (found.lower, found.upper) == pytest.approx((expected.lower, expected.upper), rel=slack)
    assert any("bootstrap-t" in warning for warning in result.warnings)


def test_random_weights_serve_only_a_smooth_peak():
    options = {"replications": 4, "seed": 1, "method": "random_weights"}
    with pytest.raises(fieldlife.InputError, match="not valid"):
        study_of(STOPPED, "pareto", **options)
    assert study_of(GROUPED, "pareto", **options).complete().parameters["guarantee_time"].std_error > 0


def test_a_limited_population_is_refitted():
    data = fieldlife.censored(TIMES, [200], survivor_counts=[30])
    result = study_of(data, "pareto", population="limited", replications=20, seed=1, confidence=0.5).complete()
    assert result.parameters["guarantee_time"].lower < 5.2
    fraction = fieldlife.jackknife(data, "pareto", population="limited").parameters["fraction"]
    assert fraction.std_error == pytest.approx((7 * 30 / 37**2 / 36) ** 0.5, rel=1e-2)


def test_calibrated_limits_give_the_guarantee_time_its_own_tail():
    result = fieldlife.fit(STOPPED, "pareto").summary(interval="calibrated")
    lower = 5.2 * np.exp(-EXPOSURE / 60 * stats.f.ppf(0.975, 2, 12))
    assert (result.calibration, result.parameters["guarantee_time"].lower) == ("conditional", pytest.approx(lower))
