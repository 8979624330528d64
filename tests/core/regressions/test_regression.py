"""Estimates, limits and tests of a regression, against scipy.stats and hand solutions."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import fieldlife
from fieldlife import InputError
from tests.core.regressions.reference import exact_or_working, highest, log_likelihood, mixed_table

TERMS = {"volts": "log", "line": "factor"}
USE = {"volts": 1, "line": "b"}


def regressors(data):
    return np.array([np.ones(len(data)), np.log(data.covariates["volts"]), data.covariates["line"].codes])


@pytest.mark.parametrize("truncated", [False, True])
@pytest.mark.parametrize("distribution", ["weibull", "lognormal", "loglogistic", "exponential"])
def test_the_maximum_and_a_term_test_are_those_of_a_general_optimiser(distribution, truncated):
    data = mixed_table(1, truncated=truncated)
    x, result = regressors(data), fieldlife.regression(data, TERMS, distribution, interval="wald")

    def best(x):
        sigma = (lambda p: 1.0) if distribution == "exponential" else (lambda p: np.exp(p[-1]))
        return highest(lambda p: log_likelihood(data, distribution, p[:-1] @ x, sigma(p)), [4.0] + [0.0] * len(x))

    top, point = best(x)
    assert result.log_likelihood == pytest.approx(top, abs=1e-6)
    assert [one.estimate for one in result.coefficients.values()] == pytest.approx(point[:3], abs=1e-4)
    assert result.tests.terms["line"].statistic == pytest.approx(2 * (top - best(x[:2])[0]), abs=1e-5)


@pytest.mark.parametrize("distribution", ["weibull", "lognormal", "loglogistic"])
def test_the_derivatives_are_those_of_the_value(distribution):
    result = fieldlife.regression(mixed_table(2, truncated=True), TERMS, distribution, interval="wald", tests=False)
    likelihood, point, steps = result.solution.likelihood, np.array([0.3, -0.5, 0.2, 1.4]), 1e-5 * np.eye(4)
    here, up, down = (likelihood.at(points) for points in (point[None], point + steps, point - steps))
    assert here.gradient[0] == pytest.approx((up.value - down.value) / 2e-5, rel=1e-6)
    assert here.hessian[0] == pytest.approx((up.gradient - down.gradient) / 2e-5, rel=1e-6)


def test_the_profile_has_fallen_by_half_the_chi_square_at_each_limit():
    data = mixed_table(3)
    result = fieldlife.regression(data, TERMS, at=USE, quantiles=0.1, times=[0, 80])
    x, life = regressors(data)[1:] - [[0], [1]], result.predictions[0]

    def through(age, share):
        """The best fit in which this share has failed by this age, at use."""
        z = stats.gumbel_l.ppf(share)
        return highest(
            lambda p: log_likelihood(data, "weibull", np.log(age) - z * np.exp(p[2]) + p[:2] @ x, np.exp(p[2])),
            [-1, 0.5, -0.5],
        )[0]

    (b10,), (at_start, reliability) = life.quantiles, life.reliability
    tops = [through(b10.lower, 0.1), through(b10.upper, 0.1)]
    tops += [through(80, 1 - reliability.lower), through(80, 1 - reliability.upper)]
    assert 2 * (result.log_likelihood - np.array(tops)) == pytest.approx([stats.chi2.ppf(0.95, 1)] * 4, abs=1e-4)
    assert (at_start.estimate, at_start.lower, at_start.upper) == (1, 1, 1)


def test_two_temperatures_by_hand():
    """The mean lives are 1,000 / 2 and 200 / 4, and the log of their ratio has the variance 1 / 2 + 1 / 4."""
    data = exact_or_working([100, 300, 600, 20, 40, 60, 80], [1, 1, 0, 1, 1, 1, 1], heat=[80] * 3 + [120] * 4)
    result = fieldlife.regression(data, {"heat": "arrhenius"}, "exponential", at={"heat": 80}, interval="wald")
    gap, margin = 11604.518 * (1 / 353.15 - 1 / 393.15), np.exp(stats.norm.ppf(0.975) * 0.75**0.5)
    energy, (same, hot) = result.coefficients["heat"], result.acceleration_factors
    assert (energy.estimate, energy.std_error) == pytest.approx((np.log(10) / gap, 0.75**0.5 / gap))
    assert (hot.estimate, hot.lower, hot.upper, hot.units) == pytest.approx((10, 10 / margin, 10 * margin, 4))
    assert (same.estimate, same.lower, same.upper) == (1, 1, 1)
    assert result.predictions[0].mean_life.estimate == pytest.approx(500)
    assert (result.parameters, result.tests.relation, result.tests.common_spread) == ({}, None, None)


def three_levels(means, spreads):
    logs = np.add(np.multiply(stats.norm.ppf(np.arange(0.5, 12)[:, None] / 12), spreads), means)
    return logs, exact_or_working(np.exp(logs.ravel()), True, load=np.tile([1, 2, 3], 12))


@pytest.mark.parametrize(
    ("means", "spreads", "warned"),
    [([6, 5, 4], [0.4] * 3, set()), ([6, 5.8, 4], [0.4] * 3, {"chosen"}), ([6, 5, 4], [0.2, 0.2, 1], {"differs"})],
)
def test_the_checks_of_a_complete_lognormal_sample_are_ratios_of_sums_of_squares(means, spreads, warned):
    logs, data = three_levels(means, spreads)
    result = fieldlife.regression(data, {"load": "linear"}, "lognormal", interval="wald")
    within, line = logs.var(axis=0), np.polyfit(data.covariates["load"], logs.ravel(), 1, full=True)[1][0] / 36
    spread, relation = result.tests.common_spread, result.tests.relation
    assert spread.statistic == pytest.approx(12 * np.log(within.mean() / within).sum(), abs=1e-6)
    assert relation.statistic == pytest.approx(36 * np.log(line / within.mean()), abs=1e-6)
    assert (spread.degrees_of_freedom, relation.degrees_of_freedom) == (2, 1)
    assert {word for word in ("chosen", "differs") if word in " ".join(result.warnings)} == warned


@pytest.mark.parametrize(("unit", "scale", "shift"), [(3600, 1, 0), (1e-30, 1e-9, 0), (1, 1e3, 1e9)])
def test_no_answer_hangs_on_the_units(unit, scale, shift):
    def b10(unit, scale, shift):
        data = mixed_table(4)
        covariates = {"volts": data.covariates["volts"] * scale + shift}
        data = fieldlife.intervals(data.lower * unit, data.upper * unit, data.counts, covariates=covariates)
        result = fieldlife.regression(data, {"volts": "linear"}, at={"volts": scale + shift}, quantiles=0.1)
        row = result.predictions[0].quantiles[0]
        return np.array([row.estimate, row.lower, row.upper]) / unit

    assert b10(unit, scale, shift) == pytest.approx(b10(1, 1, 0), rel=1e-6)


def test_a_large_table_gives_what_its_counts_give():
    data = mixed_table(5)
    rows = data.select(np.tile(np.arange(60), 400))
    one, other = (
        fieldlife.regression(d, TERMS, interval="wald") for d in (rows, replace(data, counts=400 * data.counts))
    )
    assert one.log_likelihood == pytest.approx(other.log_likelihood, rel=1e-10)
    assert one.tests.terms["volts"].statistic == pytest.approx(other.tests.terms["volts"].statistic, rel=1e-8)


@pytest.mark.parametrize(
    ("column", "values", "use", "words"),
    [
        ("heat", [358, 378, 398], 328, "looks like kelvin"),
        ("Temp (F)", [185, 221, 257], 130, "looks like fahrenheit"),
        ("heat", [85, 105, 125], 328, "328 looks like kelvin"),
        ("heat", [125, 105, 85], 100, "is negative"),
        ("heat", [85, 105, 125], 40, "(85 to 125), by 1.4 times that range"),
    ],
)
def test_warnings_on_temperatures(column, values, use, words):
    ages = np.exp(three_levels([6, 5, 4], [0.4] * 3)[0].ravel())
    data = exact_or_working(ages, True, **{column: np.tile(values, 12)})
    result = fieldlife.regression(data, {column: "arrhenius"}, "lognormal", at={column: use}, interval="wald")
    assert words in " ".join(result.warnings)


def test_a_combination_far_from_the_tested_ones_is_an_extrapolation():
    data = exact_or_working([9, 7, 6, 5, 4, 3, 2, 1.0], True, a=[1, 2, 3, 4, 5, 6, 7, 8], b=[2, 1, 4, 3, 6, 5, 8, 7])
    for b, warned in ((7, True), (2, False)):
        result = fieldlife.regression(data, {"a": "linear", "b": "linear"}, at={"a": 2, "b": b}, interval="wald")
        assert any("Extrapolation" in text for text in result.warnings) == warned


@pytest.mark.parametrize(
    ("values", "relation", "at", "place"),
    [
        ([1, None, 3], "linear", [], ("covariates", "x", 1)),
        (np.array([1, 2, np.nan]), "linear", [], ("covariates", "x", 2)),
        (["a", " ", "b"], "factor", [], ("covariates", "x", 1)),
        (["hot", 2, 3], "linear", [], ("covariates", "x", 0)),
        ([1, 2], "linear", [], ("covariates", "x")),
        ([1, 2, 0], "log", [], ("data", "covariates", "x", 2)),
        ([1, -300, 2], "arrhenius", [], ("data", "covariates", "x", 1)),
        (["a", "b", "a"], "linear", [], ("terms", 0, "column")),
        (["a", "b", "a"], "factor", [{"x": "c"}], ("at", 0, "x")),
        ([1, 2, 3], "log", [{"x": 1}, {"x": 0}], ("at", 1, "x")),
        ([1, 2, 3], "log", [{}], ("at", 0)),
        ([1, 2, 3], "log", [{"x": 1, "y": 2}], ("at", 0, "y")),
    ],
)
def test_bad_input_is_refused_at_its_place(values, relation, at, place):
    with pytest.raises(InputError) as caught:
        fieldlife.regression(
            exact_or_working([1, 2, 3], True, x=values), [{"column": "x", "relation": relation}], at=at
        )
    assert caught.value.place == place


def test_too_many_levels_name_the_limit():
    with pytest.raises(InputError, match="more than 100 levels"):
        fieldlife.regression(exact_or_working(np.arange(1, 102), True, x=np.arange(101)), {"x": "factor"})


@pytest.mark.parametrize(("start", "warned"), [(0, True), (100, False)])
def test_a_normal_life_that_may_be_negative_is_warned_of(start, warned):
    """The means are 10 and 40 above the start, and sigma is 8. So from 0, `Phi(-1.25)` = 11% of one lot is negative."""
    lives = start + np.array([2.0, 18, 32, 48])
    data = fieldlife.intervals(lives, lives, covariates={"lot": list("aabb")})
    notes = [
        note for note in fieldlife.regression(data, {"lot": "factor"}, "normal").warnings if "negative life" in note
    ]
    assert ["gives 11% of" in note for note in notes] == [True] * warned
