import numpy as np
import pytest
from scipy import stats

import fieldlife
from fieldlife.estimation.solution import Level
from fieldlife.plots.likelihood import likelihood_plot

TIMES = np.array([12.0, 19, 25, 31, 44, 58, 71, 90])


def profiles(data, *model, **options):
    return likelihood_plot(fieldlife.fit(data, *model, **options), Level()).profiles


@pytest.mark.parametrize(("size", "tolerance"), [(9, 1e-7), (25_000, 2e-3)])
def test_lognormal_profiles_have_their_closed_forms(size, tolerance):
    logs = np.random.default_rng(2).normal(3, 0.7, size)
    mu, sigma = profiles(fieldlife.censored(np.exp(logs)), "lognormal")
    assert mu.heights == pytest.approx(-size / 2 * np.log1p((mu.values - logs.mean()) ** 2 / logs.var()), abs=tolerance)
    ratio = logs.var() / sigma.values**2
    assert sigma.heights == pytest.approx(size / 2 * (np.log(ratio) + 1 - ratio), abs=tolerance)


def test_pareto_profiles_with_an_unknown_guarantee_time():
    def height(shape, start):
        return stats.pareto.logpdf(TIMES, shape, scale=start).sum()

    def best(start):
        return height(1 / np.log(TIMES / start).mean(), start)

    shape, start = profiles(fieldlife.censored(TIMES), "pareto")
    assert shape.heights == pytest.approx([height(value, 12) - best(12) for value in shape.values], abs=1e-7)
    assert start.heights == pytest.approx([best(value) - best(12) for value in start.values], abs=1e-7)


def test_without_failures_the_likelihood_rises_for_ever():
    (profile,) = profiles(fieldlife.censored(survivors=[100] * 12))
    assert profile.heights == pytest.approx(-1200 / profile.values)


def test_late_returns_rise_towards_a_uniform_life():
    (profile,) = profiles(fieldlife.shipments([fieldlife.Shipment(age=10, return_times=[4, 7, 9])]))
    expected = [stats.truncexpon.logpdf([4, 7, 9], 10 / mean, scale=mean).sum() for mean in profile.values]
    assert profile.heights == pytest.approx(np.array(expected) + 3 * np.log(10), abs=1e-6)


def test_equal_failures_show_the_shape_running_away():
    (profile,) = profiles(fieldlife.censored([5, 5]), "weibull")
    assert profile.parameter == "shape"
    assert profile.heights == pytest.approx(2 * np.log(profile.values / profile.values[-1]), abs=1e-7)


def test_the_cut_is_half_the_chi_square_quantile():
    fit = fieldlife.fit(fieldlife.censored(TIMES))
    assert likelihood_plot(fit, Level(0.9)).cut == pytest.approx(-stats.chi2.ppf(0.9, 1) / 2)
    assert likelihood_plot(fit, Level(0.9, "wald")).cut is None
