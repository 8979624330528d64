"""Simulations with two unknowns, against exact theory and whole fits of the same samples."""

import pickle

import numpy as np
import pytest
from scipy import stats

from fieldlife import InputError, fit, planning
from fieldlife.arrays import quietly
from fieldlife.distributions.life import Life
from fieldlife.planning.schemes import Censored, Complete, Designed, Grouped, Rounded, Shipments
from fieldlife.simulation.simulation import Simulation

LOGNORMAL = Life("lognormal", mu=2, sigma=0.5)
WEIBULL = Life("weibull", scale=8, shape=2)
LOGLOGISTIC = Life("loglogistic", scale=7, shape=3)
SCHEMES = [
    Complete(),
    Censored(8),
    Grouped([4, 7, 11]),
    Rounded(0.05, 12),
    Designed("optimal", 3),
    Shipments([12, 20]),
    Shipments([12, 20], 4),
]


@pytest.mark.parametrize("interval", ["likelihood", "wald"])
def test_the_complete_lognormal_median_follows_normal_theory(interval):
    n, v = 8, 0.25 / 8
    study = Simulation(LOGNORMAL, [Complete()], [n], replications=20_000, seed=1, coverage=True, interval=interval)
    (row,) = study.complete().rows
    square = np.exp(2 * v) - 2 * np.exp(v / 2) + 1
    assert row.bias == pytest.approx(np.exp(2) * np.expm1(v / 2), abs=4 * row.bias_error)
    assert row.mse == pytest.approx(np.exp(4) * square, abs=4 * row.mse_error)
    assert row.relative_mse == pytest.approx(np.exp(4) * v / row.mse)
    # Both statistics are functions of Student's t.
    cut = stats.chi2.ppf(0.95, 1) / n
    t = np.sqrt((n - 1) * (cut if interval == "wald" else np.expm1(cut)))
    assert row.coverage == pytest.approx(2 * stats.t.cdf(t, n - 1) - 1, abs=4 * row.coverage_error)


@pytest.mark.parametrize(("life", "scheme"), list(zip([WEIBULL, LOGNORMAL, LOGLOGISTIC] * 3, SCHEMES, strict=False)))
def test_large_samples_reach_the_planned_efficiency(life, scheme):
    study = Simulation(life, [scheme], [400], replications=600, seed=1, quantile=0.2)
    (row,) = pickle.loads(pickle.dumps(study)).complete().rows
    assert row.efficiency == planning.efficiency(life, scheme, quantile=0.2).efficiency
    assert row.relative_mse == pytest.approx(row.efficiency, rel=4 * row.mse_error / row.mse)


@pytest.mark.parametrize(("life", "scheme"), list(zip([LOGLOGISTIC, WEIBULL, LOGNORMAL] * 3, SCHEMES, strict=False)))
@quietly
def test_each_small_sample_gets_the_answers_of_whole_fits(life, scheme):
    options = {"estimators": ["mle", "mle_jackknife"], "coverage": True, "confidence": 0.6, "quantile": 0.2}
    (trial,) = Simulation(life, [scheme], [6], replications=2, seed=1, **options).trials
    samples, (ratios, covered) = trial.draw(np.random.default_rng(1), 6), trial.run(np.random.default_rng(1), 6)
    truth = np.exp(life.family.quantile(0.2))

    def quantile(data, interval="wald"):
        return fit(data, life.distribution).summary(quantiles=[0.2], confidence=0.6, interval=interval).quantiles[0]

    def ratio(data):
        return ((quantile(data).estimate or np.nan) / truth) ** life.sigma

    held = []
    for member in range(6):
        data = samples.table(member)
        whole = ratio(data)
        rests = [ratio(data.select(np.arange(len(data)), data.counts - unit)) for unit in np.eye(len(data))]
        corrected = data.units * whole - (1 - 1 / data.units) * data.counts @ rests
        found = ratios["mle"][member], ratios["mle_jackknife"][member]
        assert found == pytest.approx((whole, corrected), rel=1e-4, nan_ok=True)
        if not np.isnan(whole):
            limits = quantile(data, "likelihood")
            held.append((limits.lower or 0) <= truth <= (limits.upper or np.inf))
    assert covered.tolist() == held


def test_the_share_without_an_mle_is_the_chance_of_two_neighbouring_cells():
    (row,) = Simulation(LOGNORMAL, [Grouped([5, 9])], [6], replications=3000, seed=1).complete().rows
    cells = np.diff(stats.lognorm(0.5, scale=np.exp(2)).cdf([0, 5, 9, np.inf]))
    assert row.undefined_probability == pytest.approx(((1 - cells) ** 6 - cells**6).sum(), abs=0.03)


def test_a_billion_units_can_be_jackknifed():
    study = Simulation(LOGNORMAL, [SCHEMES[2]], [1e9], replications=200, seed=1, estimators=["mle", "mle_jackknife"])
    plain, corrected = study.complete().rows
    assert corrected.mse == pytest.approx(plain.mse, rel=0.01)


@pytest.mark.parametrize("scheme", [Grouped([7]), Censored(0.01), Shipments([0.01]), Shipments([0.02], 0.01)])
def test_hopeless_schemes_and_the_approximations_are_null_with_reasons(scheme):
    study = Simulation(LOGNORMAL, [scheme], [5], replications=20, seed=1, estimators=["mle", "taylor"], coverage=True)
    mle, taylor = study.complete().rows
    assert (mle.mse, mle.coverage, mle.undefined_probability, taylor.mse) == (None, None, 1, None)
    assert "every sample" in mle.reason
    assert "one unknown rate" in taylor.reason


@pytest.mark.parametrize(
    ("life", "units", "options", "place"),
    [
        (Life("exponential", mean=1), 5, {"quantile": 0.1}, "quantile"),
        (WEIBULL, 5, {"quantile": 1}, "quantile"),
        (LOGNORMAL, 5, {"zero_estimates": "include"}, "zero_estimates"),
        (LOGNORMAL, 1e8, {}, "units"),
        (LOGNORMAL, 1e4, {"estimators": ["mle_jackknife"]}, "units"),
    ],
)
def test_bad_requests_name_their_place(life, units, options, place):
    with pytest.raises(InputError) as caught:
        Simulation(life, [Complete()], [units], replications=5, seed=1, **options)
    assert caught.value.place[0] == place
