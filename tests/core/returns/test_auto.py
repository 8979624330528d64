"""What `auto` finds, and what the checks say when a condition is not told. Data are simulated."""

from dataclasses import astuple

import numpy as np
import pytest
from scipy import optimize, stats

import fieldlife
from benchmarks.field_conditions import simulate
from benchmarks.field_coverage import coverage
from fieldlife import Shipment, forecast, shipments
from fieldlife.arrays import quietly
from fieldlife.distributions.field import Field
from fieldlife.estimation.fit import fit_of
from fieldlife.estimation.solution import Solution
from fieldlife.returns.candidates import Choice
from fieldlife.returns.score_tests import scores
from fieldlife.returns.search import Open, Search


def sample_of(*conditions, returns=3000, seed=1):
    return simulate(conditions, returns, np.random.default_rng(seed))


@pytest.mark.parametrize(
    ("condition", "found"),
    [
        ("delay", "claims are filed late"),
        ("warranty", "not recorded after the warranty"),
        ("lots", "lots vary"),
        ("change", "the risk fell"),
        ("limited", "of the units can fail"),
        ("mixture", "two populations"),
    ],
)
def test_auto_names_the_condition_and_holds_the_truth(condition, found):
    sample = sample_of(condition)
    result = forecast(sample.data(), "auto", periods=12, warranty=sample.warranty)
    total = result.periods[-1].cumulative
    assert any(found in note for note in result.notes)
    assert total.lower <= sample.truth <= total.upper
    assert sum(model.weight for model in result.models) == pytest.approx(1)
    assert total.expected == pytest.approx(sum(model.weight * model.expected for model in result.models))
    assert all(total.lower <= model.expected <= total.upper for model in result.models)
    assert (result.unreported is not None) == ("late reports" in result.models[0].name)


def test_auto_is_wider_than_the_model_that_it_likes_best_and_the_recall_uses_its_limits():
    data, costs = sample_of(returns=300).data(), {"failure_cost": 1, "recall_cost": 0}
    auto, named = (forecast(data, name, periods=1, warranty=36, recall=costs) for name in ("auto", "weibull"))
    assert auto.remaining.lower < named.remaining.lower < named.remaining.upper <= auto.remaining.upper
    costs["recall_cost"] = named.remaining.lower - 1
    decisions = [
        forecast(data, name, periods=1, warranty=36, recall=costs).recall.decision for name in ("auto", "weibull")
    ]
    assert decisions == ["undecided", "recall"]
    assert any("has not begun" in note for note in auto.notes)


def test_what_is_told_is_not_weighed():
    sample = sample_of("lots", "delay", "limited")
    data = shipments([Shipment(row, 4000) for row in sample.returns], sales_lag=[1], reporting_delay=[1])
    result = forecast(data, "auto", periods=1, lots="alike", changes=[], population="all")
    assert {model.name for model in result.models} <= {"Weibull life", "lognormal life"}


def test_auto_without_quantities_or_without_returns():
    lots = [Shipment([14, 25, 24, 19, 13, 9, 5, 3][:age]) for age in range(8, 0, -1)]
    auto, named = (forecast(shipments(lots), name, periods=2).remaining for name in ("auto", "weibull"))
    assert auto.lower <= named.lower < named.upper <= auto.upper
    growing = forecast(shipments([Shipment([1, 3, 6, 11, 20])]), "auto", periods=2)
    assert (growing.remaining.expected, growing.remaining.upper) == (None, None)
    silent = forecast(shipments([Shipment([0, 0], 900)]), "auto", periods=2)
    assert (silent.fit.existence.reason, silent.models, silent.periods[0].upper) == ("no_failures", [], None)


@pytest.mark.parametrize(
    ("condition", "name", "remedy"),
    [
        ("delay", "calendar", "`reporting_delay`"),
        ("seasons", "calendar", "seasons"),
        ("warranty", "warranty_end", "`warranty` in `data`"),
        ("lots", "lots", "`varying`"),
        ("change", "lots", "`changes`"),
        ("limited", "life", "in a limited population fits much better"),
        ("mixture", "life", "mixture fits much better"),
    ],
)
def test_a_failed_check_comes_first_and_names_the_field_that_deals_with_it(condition, name, remedy):
    sample = sample_of(condition)
    result = forecast(sample.data(), "weibull", periods=3, warranty=sample.warranty)
    check = next(check for check in result.checks if check.name == name)
    assert (check.passed, result.warnings[0]) == (False, check.message)
    assert remedy in check.message
    if condition != "seasons":
        told = forecast(sample.data(told=True), periods=3, **sample.options)
        assert [check.name for check in told.checks if check.passed is False] == []


def test_records_that_stop_are_noticed_without_a_warranty_in_the_request():
    result = forecast(sample_of("warranty").data(), "weibull", periods=1)
    assert result.warnings[0].startswith("After age 12 there are 0 returns")


def test_a_rival_that_fits_as_well_and_disagrees_is_a_warning():
    result = forecast(sample_of("lognormal", returns=1000).data(), "weibull", periods=12)
    assert any("lognormal life expects" in warning for warning in result.warnings)


def test_a_change_too_faint_for_the_check_is_still_a_rival_unless_it_is_ruled_out():
    sample = sample_of("change", returns=300, seed=22)
    open_, ruled_out = (forecast(sample.data(), "weibull", periods=12, changes=changes) for changes in (None, []))
    assert sample.truth < open_.periods[-1].cumulative.lower
    assert all(check.passed is not False for check in open_.checks)
    assert "with a change at" in open_.warnings[0]
    assert not any("a change at" in warning for warning in ruled_out.warnings)


def test_auto_allows_for_a_wear_out_that_few_returns_and_a_lag_hide():
    sample = sample_of("lag", "mixture", returns=50, seed=2)
    auto, single = (forecast(sample.data(), "auto", periods=12, **told) for told in ({}, {"population": "all"}))
    assert single.periods[-1].cumulative.upper < sample.truth <= auto.periods[-1].cumulative.upper
    assert any("mixture with shapes 1 and 3.5" in model.name for model in auto.models)
    assert ("would_narrow", "/population") in [(one.code, one.field) for one in auto.notices]


def test_auto_warns_of_a_better_mixture_that_it_leaves_out():
    sample = sample_of("lag", "mixture", "mild", returns=300, seed=12)
    auto, mixed = (forecast(sample.data(), "auto", periods=12, **told) for told in ({}, {"population": "mixture"}))
    assert auto.periods[-1].cumulative.upper < sample.truth <= mixed.periods[-1].cumulative.upper
    warned = [any("Two populations fit" in warning for warning in one.warnings) for one in (auto, mixed)]
    assert warned == [True, False]


def test_auto_does_not_widen_for_a_wear_out_that_has_not_begun():
    """Exponential early failures alone. The mixture with set shapes fits them as well as any model does."""
    chances = -np.diff(0.01 * np.exp(-np.arange(19) / 3))
    data = shipments([Shipment(np.round(20_000 * chances[:age]), 20_000) for age in range(18, 0, -1)])
    result = forecast(data, "auto", periods=1, warranty=120)
    truth = 200 * np.exp(-np.arange(1, 19) / 3).sum()
    assert not any("mixture" in model.name for model in result.models)
    assert result.remaining.lower < truth < result.remaining.upper < 1.5 * truth


@pytest.mark.parametrize("shipped", [4000, None])
@quietly
def test_the_early_share_of_a_mixture_is_that_of_its_formula(shipped):
    rows = sample_of("mixture", returns=400).returns
    data = shipments([Shipment(row, shipped) for row in rows])
    search = Search(data, Field(1.0), Open(("all", "mixture"))).run()
    mixture = search.tried[Choice("weibull", "mixture", Field(1.0), set_shapes=True)]
    values = fit_of(Solution(data, mixture.choice.model, mixture.maximum)).estimates
    ages, returned = np.array([(len(row), sum(row)) for row in rows]).T
    early = values["fraction"] * stats.expon.cdf(ages, scale=values["early_scale"])
    late = (1 - values["fraction"]) * stats.weibull_min.cdf(ages, 3.5, scale=values["late_scale"])
    assert mixture.early_share == pytest.approx(np.average(early / (early + late), weights=returned))


def test_auto_allows_for_a_change_that_few_returns_cannot_prove():
    sample = sample_of("warranty", "change", returns=50, seed=13)
    auto, unchanged = (
        forecast(sample.data(), "auto", periods=12, warranty=12, changes=changes) for changes in (None, [])
    )
    assert "change" not in auto.models[0].name
    assert auto.periods[-1].cumulative.lower <= sample.truth < unchanged.periods[-1].cumulative.lower


def test_the_set_shapes_do_not_hang_on_the_unit_of_time():
    lots = [Shipment(row, 4000) for row in sample_of("lag", "mixture", returns=50, seed=2).returns]
    months, hours = (forecast(shipments(lots, period=period), "auto", periods=3) for period in (1, 730))
    assert [model.name for model in hours.models] == [model.name for model in months.models]
    one, other = (astuple(result.periods[-1].cumulative) for result in (months, hours))
    assert other == pytest.approx(one, rel=1e-3)


def test_the_checks_keep_their_level_on_clean_data():
    results = [forecast(sample_of(returns=600, seed=seed).data(), "weibull", periods=1) for seed in range(40)]
    for name in ("life", "lots", "calendar", "backtest"):
        values = [check.p_value for result in results for check in result.checks if check.name == name]
        assert stats.kstest(values, "uniform", alternative="greater").pvalue > 0.001


def test_the_score_test_of_a_two_way_table_is_pearsons():
    counts = np.array([[20.0, 31, 12], [15, 9, 30]])
    rows, columns = np.indices(counts.shape).reshape(2, -1)
    found = scores(counts.ravel(), np.ones(6), np.arange(6), [rows, columns]).heterogeneity()
    assert found == (pytest.approx(stats.chi2_contingency(counts).statistic), 2)


@pytest.mark.parametrize("cell", ["delay+change", "lag+warranty"])
def test_limits_hold_the_truth(cell):
    samples = 25
    least = stats.binom.ppf(0.001, samples, 0.92) / samples
    assert min(held for held, *_ in coverage(cell, 300, samples).values()) >= least


def test_a_mixture_fit_matches_a_search_of_its_own_formula():
    random = np.random.default_rng(3)
    lives = np.where(random.random(150) < 0.3, 20 * random.weibull(1.1, 150), 400 * random.weibull(4, 150))
    failures, survivors = lives[lives < 450], int((lives >= 450).sum())
    fit = fieldlife.fit(
        fieldlife.censored(failures, [450], survivor_counts=[survivors]), "weibull", population="mixture"
    )

    def loss(x):
        early, late, share = stats.weibull_min(x[1], scale=x[0]), stats.weibull_min(x[3], scale=x[2]), x[4]
        density = share * early.pdf(failures) + (1 - share) * late.pdf(failures)
        return -np.log(density).sum() - survivors * np.log(share * early.sf(450) + (1 - share) * late.sf(450))

    best = optimize.minimize(loss, [20, 1.1, 400, 4, 0.3], method="Nelder-Mead", tol=1e-7)
    assert list(fit.estimates) == ["early_scale", "early_shape", "late_scale", "late_shape", "fraction"]
    assert list(fit.estimates.values()) == pytest.approx(best.x, rel=1e-4)
    assert fit.log_likelihood == pytest.approx(-best.fun)
    median = fit.summary(quantiles=[0.5]).quantiles[0]
    assert median.lower < np.median(lives) < median.upper
