"""Plans for a quantile, with both parameters unknown."""

import math
from itertools import product

import numpy as np
import pytest
from scipy import optimize, stats

from fieldlife.arrays import quietly
from fieldlife.planning import (
    Censored,
    Complete,
    Designed,
    Grouped,
    Life,
    Rounded,
    Shipments,
    efficiency,
    inspections,
    sample_size,
)
from tests.core.planning.reference import fisher, gradient, law
from tests.core.planning.schemes import SCHEMES

LIVES = [
    Life("weibull", scale=10, shape=1.5),
    Life("lognormal", mu=2, sigma=0.8),
    Life("loglogistic", scale=8, shape=3),
]
each_life = pytest.mark.parametrize("life", LIVES, ids=lambda life: life.distribution)


def variance(life, quantile, *cohorts):
    """The delta method on the inverse of the numerical information, for a unit in each cohort."""
    slopes = gradient(lambda **changes: law(life, "ppf", quantile, **changes), life, life.parameters)
    return slopes @ np.linalg.solve(sum(fisher(life, life.parameters, **cohort) for cohort in cohorts), slopes)


def kept(life, quantile):
    """A function from rows of inspection times to their efficiencies."""
    slopes = gradient(lambda **changes: law(life, "ppf", quantile, **changes), life, life.parameters)
    complete = variance(life, quantile, {"timed": True})

    def of(times):
        def chances(**changes):
            return -np.diff(law(life, "sf", np.atleast_2d(times), **changes), prepend=1, append=0)

        scores = gradient(chances, life, life.parameters) / np.sqrt(chances() + 1e-12)
        information = np.einsum("idc,jdc->dij", scores, scores) + 1e-12 * np.eye(2)
        return complete / (np.linalg.inv(information) @ slopes @ slopes)

    return of


@pytest.mark.parametrize(
    ("life", "rates"),
    [
        (Life("exponential", mean=500), [1 / 500, 1 / 500]),
        (Life("weibull", scale=10, shape=0.5), [np.inf, 0.025]),
        (Life("loglogistic", scale=10, shape=1), [0.1, 0.02]),
        (Life("pareto", guarantee_time=8, shape=2), [0, 0.05]),
    ],
)
def test_the_hazard_is_a_rate(life, rates):
    assert life.hazard([0, 40]) == pytest.approx(rates)
    assert life.hazard(40, 0.0) == life.cumulative_hazard(40)


@each_life
@quietly
def test_a_life_agrees_with_scipy(life):
    times = np.array([0, 1e-3, 5, 40, 300, np.inf])
    hazards = np.where(times < 1, -np.log1p(-law(life, "cdf", times)), -law(life, "logsf", times))
    assert life.cumulative_hazard(times) == pytest.approx(hazards, rel=1e-9, abs=0)
    assert life.hazard(times[2:5], since=5.0) == pytest.approx(hazards[2:5] - hazards[2])
    assert life.hazard(times[1:5]) == pytest.approx(np.exp(law(life, "logpdf", times[1:5]) + hazards[1:5]))
    assert life.time(hazards) == pytest.approx(times)
    assert law(life.with_mean(0.25), "mean") == pytest.approx(0.25)
    assert Grouped(times[1:4]).cells(life).chances == pytest.approx(np.diff(law(life, "cdf", times[:4]), append=1))


@each_life
@pytest.mark.parametrize("quantile", [0.01, 0.5])
@pytest.mark.parametrize(("scheme", "cohorts"), SCHEMES)
def test_information_is_that_of_the_inverse_matrix(life, quantile, scheme, cohorts):
    expected = len(cohorts) * variance(life, quantile, *cohorts)
    result = efficiency(life, scheme, quantile=quantile)
    assert 1 / result.information_per_unit == pytest.approx(expected, rel=1e-6)
    assert result.efficiency == pytest.approx(variance(life, quantile, {"timed": True}) / expected, rel=1e-6)


def test_complete_lognormal_data_by_hand():
    z = stats.norm.ppf(0.1)
    expected = math.exp(2 + 0.8 * z) ** 2 * 0.8**2 * (1 + z * z / 2)
    assert 1 / efficiency(LIVES[1], Complete(), quantile=0.1).information_per_unit == pytest.approx(expected, rel=1e-12)


@each_life
def test_a_scheme_with_one_degree_of_freedom_keeps_nothing(life):
    for time in (1e-3, 1, float(law(life, "ppf", 0.1)), 30):
        for scheme in (Grouped([time]), Rounded(time, time), Shipments([2 * time, time, 2 * time], time)):
            assert efficiency(life, scheme, quantile=0.1).efficiency == 0


@each_life
@pytest.mark.parametrize("quantile", [0.01, 0.1, 0.7])
@pytest.mark.parametrize(("count", "stop"), [(2, None), (3, None), (4, None), (2, 12), (4, 12)])
def test_a_global_search_does_not_beat_an_optimal_design(life, quantile, count, stop):
    plan, judge = inspections(life, Designed("optimal", count, stop), quantile=quantile), kept(life, quantile)

    def loss(logs):
        times = np.exp(np.sort(logs.T))
        return -judge(np.insert(times, count - 1, stop, axis=1) if stop else times)

    box = [(-3, math.log(stop or 60))] * (count - bool(stop))
    best = optimize.differential_evolution(
        loss, box, rng=1, tol=1e-4, vectorized=True, updating="deferred", polish=False
    )
    assert plan.efficiency == pytest.approx(judge(plan.inspections)[0], rel=1e-6)
    assert plan.efficiency >= -best.fun - 1e-6


@each_life
@pytest.mark.parametrize(
    ("design", "count", "stop"),
    [("optimal", 15, 9), ("optimal", 100, None), ("robust", 2, None), ("robust", 4, 30), ("robust", 25, None)],
)
def test_no_perturbation_beats_a_searched_design(life, design, count, stop):
    means = [4, 25] if design == "robust" else [10, 10]
    plan = inspections(life, Designed(design, count, stop, guess=10, mean_range=means), quantile=0.1)
    noise = np.random.default_rng(count).normal(size=(100, count)) * np.geomspace(1e-3, 1, 100)[:, None]
    rivals = np.cumsum(np.diff(plan.inspections, prepend=0) * np.exp(noise), axis=1)
    designs = np.vstack((plan.inspections, rivals * stop / rivals[:, -1:] if stop else rivals))
    worst = np.min([kept(life.with_mean(mean), 0.1)(designs) for mean in set(np.geomspace(*means, 40))], axis=0)
    assert plan.worst_efficiency == pytest.approx(worst[0], rel=1e-3)
    assert worst.max() <= worst[0] * (1 + (1e-3 if design == "robust" else 1e-7))


@each_life
@pytest.mark.parametrize("count", [2, 10])
def test_no_other_spacing_beats_the_optimal_equal_spacing(life, count):
    plan = inspections(life, Designed("optimal_equal_spacing", count), quantile=0.1)
    assert np.diff(plan.inspections) == pytest.approx(plan.inspections[0])
    assert kept(life, 0.1)(np.outer(np.geomspace(0.05, 20, 2001), plan.inspections)).max() == pytest.approx(
        plan.efficiency
    )


@each_life
def test_a_design_as_a_scheme_is_made_for_the_quantile(life):
    design = Designed("optimal", 3, 12)
    assert efficiency(life, design, quantile=0.05).efficiency == inspections(life, design, quantile=0.05).efficiency


@each_life
@pytest.mark.parametrize(("scheme", "cohorts"), SCHEMES[1::3])
def test_the_sample_size_is_the_fewest_units_that_reach_the_precision(life, scheme, cohorts):
    error = math.sqrt(variance(life, 0.1, *cohorts)) / law(life, "ppf", 0.1)
    plan = sample_size(life, scheme, 1.4, quantile=0.1)
    assert plan.units == math.ceil((stats.norm.ppf(0.975) * error / math.log(1.4)) ** 2)
    assert plan.expected_failures == pytest.approx(plan.units * sum(law(life, "cdf", c["edges"][-1]) for c in cohorts))
    assert (plan.undefined_probability is None) == any("no formula" in warning for warning in plan.warnings)


@each_life
def test_the_chance_of_no_mle_against_every_possible_sample(life):
    times = [3, 6, 11]
    plan = sample_size(life, Grouped(times), 2.6, quantile=0.5)
    chances = np.diff(law(life, "cdf", times), prepend=0, append=1)
    missing = sum(
        chances[list(sample)].prod()
        for sample in product(range(4), repeat=plan.units)
        if max(sample) - min(sample) <= 1 or set(sample) == {0, 3}
    )
    assert plan.undefined_probability == pytest.approx(missing)
    timed = sample_size(life, Censored(6), 3, quantile=0.1)
    assert timed.undefined_probability == pytest.approx(law(life, "sf", 6) ** timed.units)
