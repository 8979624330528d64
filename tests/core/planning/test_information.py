"""Information and sample size with one parameter unknown."""

import math

import numpy as np
import pytest
from scipy import stats

import fieldlife
from fieldlife.planning import Censored, Complete, Grouped, Life, Rounded, Shipments, efficiency, sample_size
from tests.core.planning.reference import fisher, gradient, law
from tests.core.planning.schemes import SCHEMES

EXPONENTIAL = Life("exponential", mean=10)
LIVES = [
    EXPONENTIAL,
    Life("pareto", shape=3.5, guarantee_time=2.5),
    Life("weibull", scale=10, shape=2.2),
    Life("weibull", scale=4, shape=0.7),
]


@pytest.mark.parametrize("life", LIVES)
@pytest.mark.parametrize(("scheme", "cohorts"), SCHEMES)
def test_information_is_the_variance_of_the_score(life, scheme, cohorts):
    expected = np.mean([fisher(life, [life.parameter], **cohort) for cohort in cohorts])
    result = efficiency(life, scheme)
    assert result.information_per_unit == pytest.approx(expected, rel=1e-6)
    assert result.efficiency == pytest.approx(expected / fisher(life, [life.parameter], timed=True)[0, 0], rel=1e-6)


@pytest.mark.parametrize("life", LIVES[:2])
def test_information_about_a_quantile_follows_the_delta_method(life):
    slope = gradient(lambda **changes: law(life, "ppf", 0.1, **changes), life, [life.parameter])[0]
    expected = fisher(life, [life.parameter], [3, 9])[0, 0] / slope**2
    assert efficiency(life, Grouped([3, 9]), quantile=0.1).information_per_unit == pytest.approx(expected, rel=1e-6)


def test_a_young_shipment_keeps_its_digits():
    # A uniform life on (0, a] has variance a^2 / 12, and a share a of the units is seen.
    assert efficiency(EXPONENTIAL, Shipments([1e-8])).efficiency == pytest.approx(1e-27 / 12, rel=1e-8, abs=0)


@pytest.mark.parametrize("shape", [1, 50, 1e4, 1e6])
def test_a_grid_too_fine_to_list_still_loses_what_it_should(shape):
    # For narrow cells the loss is the mean of their squared hazards over 12. Here that is about 1e-4 / 6.
    loss = 1 - efficiency(Life("weibull", scale=1, shape=shape), Rounded(0.01 / shape)).efficiency
    assert loss == pytest.approx(1e-4 / 12 * math.gamma(3 - 2 / shape), rel=1e-3)


@pytest.mark.parametrize("life", LIVES)
@pytest.mark.parametrize(("scheme", "cohorts"), SCHEMES[1::3])
def test_the_sample_size_is_the_fewest_units_that_reach_the_precision(life, scheme, cohorts):
    information = sum(fisher(life, [life.parameter], **cohort)[0, 0] for cohort in cohorts) * life.value**2
    plan = sample_size(life, scheme, 1.3, confidence=0.9)
    reached, missed = (
        math.exp(stats.norm.ppf(0.95) / math.sqrt(n * information)) for n in (plan.units, plan.units - 1)
    )
    assert reached <= 1.3 < missed
    assert plan.precision == pytest.approx(reached)
    failing = sum(law(life, "cdf", cohort["edges"][-1]) for cohort in cohorts)
    assert plan.expected_failures == pytest.approx(plan.units * failing)


@pytest.mark.parametrize(
    ("scheme", "shares"),
    [
        (Complete(), []),
        (Censored(2), [math.exp(-0.2)]),
        (Rounded(30), [1 - math.exp(-3)]),
        (Grouped([12, 14]), [1 - math.exp(-1.2), math.exp(-1.4)]),
    ],
)
def test_there_is_no_mle_when_all_fail_at_once_or_none_does(scheme, shares):
    plan = sample_size(EXPONENTIAL, scheme, 4)
    assert plan.undefined_probability == pytest.approx(sum(share**plan.units for share in shares))
    assert any("no estimate" in warning for warning in plan.warnings) == bool(shares)


@pytest.mark.parametrize(("period", "precision"), [(None, 4), (5, 4), (5, 12)])
def test_the_chance_of_no_mle_from_shipments_is_near_the_simulated_one(period, precision):
    ages = np.array([10.0, 20.0])
    plan = sample_size(EXPONENTIAL, Shipments(ages, period), precision)
    missing = []
    for lives in np.random.default_rng(1).exponential(10, (1000, plan.units, 2)):
        times, windows = lives[lives <= ages], np.broadcast_to(ages, lives.shape)[lives <= ages]
        upper = np.ceil(times / period) * period if period else times
        data = fieldlife.intervals(upper - (period or 0), upper, right_truncation=windows) if times.size else None
        missing.append(data is None or not fieldlife.fit(data).existence.exists)
    assert plan.undefined_probability == pytest.approx(np.mean(missing), abs=0.03)
