import numpy as np
import pytest
from scipy import optimize, stats

import fieldlife
from fieldlife.estimation.solution import Level
from fieldlife.plots import paper
from fieldlife.plots.life import probability_plot, reliability_plot

TIMES = np.array([12.0, 19, 25, 31, 44, 58, 71, 90])


@pytest.mark.parametrize(
    ("name", "life", "slope"),
    [
        ("exponential", stats.expon(scale=40), 1),
        ("weibull", stats.weibull_min(1.7, scale=40), 1.7),
        ("lognormal", stats.lognorm(0.5, scale=40), 2),
        ("loglogistic", stats.fisk(3, scale=40), 3),
        ("pareto", stats.pareto(2.5, scale=10), 2.5),
    ],
)
def test_each_distribution_is_straight_on_its_paper(name, life, slope):
    assert np.diff(paper.height(name, life.cdf(TIMES))) / np.diff(np.log(TIMES)) == pytest.approx(slope)


def test_points_line_and_limits_of_a_complete_sample():
    (view,) = probability_plot(fieldlife.fit(fieldlife.censored(TIMES)), Level(0.9)).views
    mean = TIMES.mean()
    assert view.points.failed == pytest.approx((np.arange(8) + 0.5) / 8)
    assert view.fitted.failed == pytest.approx(stats.expon.cdf(view.fitted.time, scale=mean))

    def excess(other):
        return 16 * (mean / other - 1 - np.log(mean / other)) - stats.chi2.ppf(0.9, 1)

    for line, end in ((view.most, 1.0), (view.least, 1e4)):
        assert line.failed == pytest.approx(stats.expon.cdf(line.time, scale=optimize.brentq(excess, mean, end)))


def test_a_limited_population_levels_off_at_its_fraction():
    fit = fieldlife.fit(fieldlife.censored(TIMES, survivors=[5000], survivor_counts=[72]), population="limited")
    (view,) = reliability_plot(fit, Level()).views
    assert view.fitted.failed == pytest.approx(0.1 * stats.expon.cdf(view.fitted.time, scale=TIMES.mean()), rel=1e-5)


@pytest.mark.parametrize("plot", [probability_plot, reliability_plot])
@pytest.mark.parametrize(("after", "until"), [(0, 300), (10, None), (10, 300)])
def test_conditional_points_meet_only_a_fit_on_the_same_condition(plot, after, until):
    fit = fieldlife.fit(fieldlife.intervals(TIMES, TIMES, left_truncation=[after] * 8, right_truncation=[until] * 8))
    population, conditional = plot(fit, Level()).views
    assert (population.points.time.size, conditional.points.time.size) == (0, 8)
    mean = fit.estimates["mean"]
    life = stats.truncexpon(((until or np.inf) - after) / mean, loc=after, scale=mean)
    assert conditional.fitted.failed == pytest.approx(life.cdf(conditional.fitted.time))


def test_without_failures_only_the_bound_is_drawn():
    (view,) = reliability_plot(fieldlife.fit(fieldlife.censored(survivors=[100] * 12)), Level(0.9)).views
    assert view.fitted.time.size == 0
    assert np.isnan(view.least.failed[1:]).all()
    assert view.most.failed == pytest.approx(1 - 0.1 ** (view.most.time / 1200))


def test_only_exact_times_make_a_staircase():
    exact = fieldlife.fit(fieldlife.censored(TIMES, survivors=[120]))
    assert reliability_plot(exact, Level()).level_until == 120
    assert reliability_plot(fieldlife.fit(fieldlife.grouped([1, 2], [3, 4], survivors=5)), Level()).level_until is None


def test_a_large_sample_is_thinned_and_says_which_limits_it_has():
    times = np.sort(np.random.default_rng(1).weibull(2, 30_000))
    plot = probability_plot(fieldlife.fit(fieldlife.censored(times), "weibull"), Level())
    points = plot.views[0].points
    assert (plot.point_count, plot.result.interval) == (30_000, "wald")
    assert 200 < points.time.size <= 400
    assert (points.time[:3].tolist(), points.time[-1]) == (times[:3].tolist(), times[-1])
    assert points.failed == pytest.approx((np.searchsorted(times, points.time) + 0.5) / 30_000)
