"""Simulated rows against exact moments, and against fits of lifetimes drawn one by one."""

from typing import get_args

import numpy as np
import pytest
from scipy import stats

import fieldlife
from fieldlife.exponential.estimators import Estimator
from fieldlife.planning import Censored, Complete, Grouped, Life, Rounded, Shipments, small_sample
from fieldlife.simulation.simulation import Simulation
from fieldlife.simulation.trials import CountedTrial, SparseTrial, TimedTrial

ALL = get_args(Estimator)
BOTH = ("mle", "mle_jackknife")
EXPONENTIAL = Life("exponential", mean=5)
PARETO = Life("pareto", shape=2, guarantee_time=3)
WEIBULL = Life("weibull", scale=5, shape=2)
LIFETIMES = {
    "exponential": stats.expon(scale=5),
    "pareto": stats.pareto(2, scale=3),
    "weibull": stats.weibull_min(2, scale=5),
}


@pytest.mark.parametrize(
    ("kind", "life", "scheme", "units", "estimators", "zero"),
    [
        (CountedTrial, EXPONENTIAL, Grouped([2, 7, 9]), 8, ALL, "exclude"),
        (CountedTrial, EXPONENTIAL, Rounded(15), 25, ["mle"], "include"),
        (CountedTrial, EXPONENTIAL, Rounded(15), 25, ["mle"], "exclude"),
        (CountedTrial, PARETO, Grouped([2, 4, 7]), 12, ALL, "exclude"),
        (CountedTrial, WEIBULL, Grouped([3, 6]), 10, ALL, "include"),
        (SparseTrial, EXPONENTIAL, Rounded(0.01, 6), 5, ["mle", "newton"], "exclude"),
        (TimedTrial, EXPONENTIAL, Censored(3), 6, ["mle"], "exclude"),
        (TimedTrial, EXPONENTIAL, Censored(3), 6, ALL, "exclude"),
        (TimedTrial, EXPONENTIAL, Censored(3), 10**8, ["mle"], "exclude"),
        (TimedTrial, PARETO, Censored(6), 15, ["mle"], "exclude"),
        (TimedTrial, WEIBULL, Complete(), 4, ["mle"], "exclude"),
    ],
)
def test_rows_match_exact_moments(kind, life, scheme, units, estimators, zero):
    options = {"estimators": estimators, "zero_estimates": zero}
    study = Simulation(life, [scheme], [units], replications=20_000, seed=1, **options)
    assert isinstance(study.trials[0], kind)
    exact = small_sample(life, scheme, units, **options)
    for row in study.complete().rows:
        moments = exact.estimators[row.estimator]
        chance = moments.undefined_probability
        assert row.bias == pytest.approx(moments.bias, abs=4 * row.bias_error)
        assert row.mse == pytest.approx(moments.mse, abs=4 * row.mse_error)
        assert row.relative_mse * row.mse == pytest.approx(moments.relative_mse * moments.mse)
        assert row.undefined_probability == pytest.approx(chance, abs=4 * np.sqrt(chance * (1 - chance) / 20_000))
        assert row.efficiency == exact.efficiency


def observe(life, scheme, units, hazards):
    """One sample as a user would record it, with none of the simulation's code."""
    ages = np.repeat(scheme.ages, units) if isinstance(scheme, Shipments) else np.full(units, scheme.stop)
    times = LIFETIMES[life.distribution].isf(np.exp(-hazards))
    step = getattr(scheme, "period", None) or getattr(scheme, "width", None)
    lower, upper = (np.floor(times / step) * step, (np.floor(times / step) + 1) * step) if step else (times, times)
    seen = times <= ages
    if isinstance(scheme, Shipments):
        return fieldlife.intervals(lower[seen], upper[seen], right_truncation=ages[seen])
    return fieldlife.intervals(np.where(seen, lower, ages), np.where(seen, upper, np.inf))


def known(life):
    return {name: value for name, value in life.parameters.items() if name != life.parameter}


@pytest.mark.parametrize(
    ("kind", "life", "scheme", "units", "estimators"),
    [
        (CountedTrial, EXPONENTIAL, Shipments([10, 20, 30], 5), 8, BOTH),
        (SparseTrial, EXPONENTIAL, Shipments([20, 30], 0.01), 6, BOTH),
        (SparseTrial, EXPONENTIAL, Rounded(1e-5, 5), 10, BOTH),
        (TimedTrial, EXPONENTIAL, Shipments([10, 20, 30]), 8, ["mle"]),
        (TimedTrial, WEIBULL, Shipments([6, 12]), 8, BOTH),
        (TimedTrial, PARETO, Shipments([8, 30]), 10, BOTH),
        (TimedTrial, PARETO, Censored(6), 8, BOTH),
    ],
)
def test_estimates_are_distributed_as_literal_fits(kind, life, scheme, units, estimators):
    random = np.random.default_rng(2)
    trial = Simulation(life, [scheme], [units], replications=2, seed=1, estimators=estimators).trials[0]
    assert isinstance(trial, kind)
    with np.errstate(all="ignore"):
        batches = [trial.run(random, trial.batch).ratios for _ in range(-(-300 // trial.batch))]
    samples = (observe(life, scheme, units, row) for row in random.standard_exponential((300, trial.all_units)))
    fits = [fieldlife.jackknife(data, life.distribution, fixed=known(life)).estimators["mle"] for data in samples]
    drawn = {name: np.concatenate([batch[name] for batch in batches]) * life.value for name in estimators}
    pairs = [(drawn["mle"], [fit.estimate for fit in fits])]
    if "mle_jackknife" in drawn:
        # The correction is small beside the spread of the estimates, so it is compared by itself.
        pairs.append((drawn["mle"] - drawn["mle_jackknife"], [fit.bias for fit in fits]))
    for pair in pairs:
        ours, literal = (np.nan_to_num(np.array(values, dtype=float), nan=1e9).round(8) for values in pair)
        assert stats.ks_2samp(ours, literal, method="asymp").pvalue > 1e-3


class Replay:
    """Stands in for a generator, so that a trial and `fit` see the same lifetimes."""

    def __init__(self, hazards):
        self.hazards = hazards

    def standard_exponential(self, shape):
        return self.hazards.reshape(shape)


@pytest.mark.parametrize("interval", ["likelihood", "wald"])
@pytest.mark.parametrize(
    ("life", "scheme"),
    [
        (EXPONENTIAL, Censored(3)),
        (EXPONENTIAL, Shipments([8, 15])),
        (PARETO, Censored(6)),
        (WEIBULL, Rounded(1e-4, 6)),
        (EXPONENTIAL, Shipments([8, 15], 0.01)),
    ],
)
def test_coverage_is_that_of_the_limits_of_fit(life, scheme, interval):
    options = {"confidence": 0.6, "interval": interval}
    study = Simulation(life, [scheme], [6], replications=2, seed=1, estimators=BOTH, coverage=True, **options)
    trial, verdicts = study.trials[0], set()
    for hazards in np.random.default_rng(3).standard_exponential((30, trial.all_units)):
        with np.errstate(all="ignore"):
            ratios, covered = trial.run(Replay(hazards), 1)
        data = observe(life, scheme, 6, hazards)
        found = fieldlife.fit(data, life.distribution, fixed=known(life)).summary(**options).parameters
        if found is None:
            assert not covered.size
            continue
        limits = found[life.parameter]
        held = (limits.lower or 0) <= life.value <= (limits.upper or np.inf)
        assert covered.tolist() == [held]
        assert ratios["mle"][0] * life.value == pytest.approx(limits.estimate, rel=1e-7)
        bias = fieldlife.jackknife(data, life.distribution, fixed=known(life)).estimators["mle"].bias
        expected = np.nan if bias is None else limits.estimate - bias
        assert ratios["mle_jackknife"][0] * life.value == pytest.approx(expected, rel=1e-6, nan_ok=True)
        verdicts.add(held)
    assert verdicts == {True, False}


@pytest.mark.parametrize("interval", ["likelihood", "wald"])
def test_coverage_of_one_inspection_is_the_binomial_sum(interval):
    chances, held = stats.binom.pmf(np.arange(1, 10), 10, -np.expm1(-4 / 5)), []
    for failed in range(1, 10):
        mean = fieldlife.fit(fieldlife.grouped([4], [failed], 10 - failed)).summary(interval=interval).mean_life
        held.append(mean.lower <= 5 <= mean.upper)
    study = Simulation(EXPONENTIAL, [Grouped([4])], [10], replications=50_000, seed=4, coverage=True, interval=interval)
    (row,) = study.complete().rows
    assert row.coverage == pytest.approx(chances @ held / chances.sum(), abs=4 * row.coverage_error)


def test_monte_carlo_errors_match_the_spread_over_seeds():
    # A third of these samples have no MLE, so an error that divided by all of them would be a fifth too small.
    options = {"replications": 1000, "coverage": True, "confidence": 0.6}
    studies = (Simulation(EXPONENTIAL, [Grouped([11, 13])], [9], seed=seed, **options) for seed in range(400))
    rows = [vars(study.complete().rows[0]) for study in studies]
    for name in ("bias", "mse", "coverage"):
        stated = np.sqrt(np.mean([row[f"{name}_error"] ** 2 for row in rows]))
        assert stated == pytest.approx(np.std([row[name] for row in rows], ddof=1), rel=0.12)
