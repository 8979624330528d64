"""Mixtures on exact times, against a many-start search, Bayes's rule in SciPy, and literal refits."""

import numpy as np
import pytest
from scipy import optimize, stats

import fieldlife
from fieldlife.arrays import quietly
from fieldlife.likelihood.table import TableLikelihood
from tests.support.bootstraps import study_of
from tests.support.lives import mixture_peaks


def spaced(size, shape, scale):
    return stats.weibull_min.ppf((np.arange(size) + 0.5) / size, shape, scale=scale)


TIMES = np.r_[spaced(12, 1.5, 100), spaced(24, 5, 1000)]
DATA = fieldlife.censored(TIMES, [900, 1100])


def mixture(data, name="weibull", **options):
    return fieldlife.fit(data, name, population="mixture", **options)


def densities(times, fraction, early_scale, early_shape, late_scale, late_shape, formula=stats.weibull_min.pdf):
    return fraction * formula(times, early_shape, 0, early_scale), (1 - fraction) * formula(
        times, late_shape, 0, late_scale
    )


@pytest.mark.parametrize("name", ["weibull", "lognormal", "loglogistic"])
def test_the_best_regular_peak_is_found(name):
    peaks = mixture_peaks(name, DATA.lower, DATA.failed, np.random.default_rng(0))
    assert mixture(DATA, name).log_likelihood == pytest.approx(peaks.max(), abs=1e-6)


@pytest.mark.parametrize("name", ["weibull", "lognormal", "gamma", "normal"])
@pytest.mark.parametrize("times", [[5], [5] * 40, [5, 9], [5] * 20 + [9] * 20, [1, 2, 30, 31], [3, 3, 3, 7, 9, 20]])
def test_few_or_tied_failures_give_a_verdict(name, times):
    assert mixture(fieldlife.censored(times), name).summary().existence.reason == "unbounded_likelihood"


def test_a_heap_of_ties_is_no_population():
    fitted = mixture(fieldlife.censored(np.r_[spaced(30, 2, 100), [80.0] * 15]))
    assert fitted.estimates is None or max(fitted.estimates["early_shape"], fitted.estimates["late_shape"]) < 30


def test_a_narrow_population_of_many_failures_is_no_spike():
    found = mixture(fieldlife.censored(np.r_[spaced(30, 0.5, 10), spaced(30, 90, 1000)])).estimates
    assert (found["early_shape"], found["late_shape"]) == pytest.approx((0.5, 90), rel=0.05)


def test_one_exact_time_does_not_spoil_a_mixture_of_intervals():
    lower = np.floor(TIMES / 20) * 20
    found = mixture(fieldlife.intervals([*lower, 950], [*(lower + 20), 950])).estimates
    assert found["fraction"] == pytest.approx(12 / 37, abs=0.01)


@pytest.mark.parametrize("options", [{"population": "mixture"}, {"threshold": True}])
@pytest.mark.parametrize("name", ["weibull", "lognormal"])
@quietly
def test_written_out_derivatives_equal_those_of_dual_numbers(name, options):
    data = fieldlife.intervals(
        [*TIMES, 0, 300, 2, 900], [*TIMES, 50, 700, None, None], left_truncation=[0] * 30 + [400] * 6 + [0, 1, 0, 0]
    )
    likelihood = fieldlife.fit(data, name, **options).solution.likelihood
    points = likelihood.starts()[:3]
    for own, dual in zip(likelihood.at(points)[:3], TableLikelihood.at(likelihood, points), strict=False):
        np.testing.assert_allclose(own, dual, rtol=1e-7, atol=1e-7)


@pytest.mark.parametrize("options", [{"population": "mixture"}, {"threshold": True}])
def test_many_rows_reach_the_peak_of_the_whole(options):
    random = np.random.default_rng(1)
    times = 300 + np.r_[400 * random.weibull(3, 2000), 900 * random.weibull(4, 3000)]
    fitted = fieldlife.fit(fieldlife.censored(times), "lognormal", **options)
    if "threshold" in options:
        start = fitted.estimates["threshold"]
        best = stats.lognorm.logpdf(times, *stats.lognorm.fit(times, floc=start)).sum()
    else:
        best = mixture_peaks("lognormal", times, times > 0, random, starts=6).max()
    assert fitted.log_likelihood == pytest.approx(best, abs=1e-5)


def test_limits_lie_on_the_profile():
    fitted = mixture(DATA)
    for name, row in fitted.summary().parameters.items():
        others = [other for other in fitted.estimates if other != name]
        for limit in (row.lower, row.upper):

            def fall(logs, held={name: limit}, others=others):  # noqa: B006
                values = dict(zip(others, np.exp(logs), strict=True)) | held
                survival = sum(densities([900, 1100], **values, formula=stats.weibull_min.sf))
                return fitted.log_likelihood - np.log(sum(densities(TIMES, **values))).sum() - np.log(survival).sum()

            best = optimize.minimize(fall, np.log([fitted.estimates[other] for other in others]), method="Nelder-Mead")
            assert best.fun == pytest.approx(stats.chi2.ppf(0.95, 1) / 2, abs=1e-3)


def test_the_jackknife_equals_literal_deletion():
    times = TIMES[::2]
    rests = [mixture(fieldlife.censored(np.delete(times, row))).estimates for row in range(times.size)]
    for name, row in fieldlife.jackknife(fieldlife.censored(times), "weibull", population="mixture").parameters.items():
        assert row.std_error == pytest.approx(
            np.std([rest[name] for rest in rests]) * np.sqrt(times.size - 1), rel=1e-4
        )


@quietly
def test_a_bootstrap_fits_each_sample_as_a_fit_would():
    study = study_of(DATA, "weibull", population="mixture", replications=60, seed=1, method="parametric")
    state, fits = None, []
    for index in range(study.chunks):
        state = study.merge(state, tally := study.run(index))
        samples = study.refits.resampler.draw(study._stream(index), min(study._size, 60 - index * study._size))
        own = [mixture(samples.table(member)).estimates for member in range(len(samples.counts))]
        fits += filter(None, own)
        assert len(tally) == len(list(filter(None, own)))
    for name, row in study.result(state).parameters.items():
        assert row.std_error == pytest.approx(np.std([one[name] for one in fits], ddof=1), rel=1e-5)


def test_a_comparison_ranks_the_true_mixture_first():
    assert fieldlife.compare(DATA, population="mixture", interval="wald").ranking[0].distribution == "weibull"


def test_two_populations_are_found_and_each_failure_assigned():
    result = fieldlife.populations(DATA, replications=19)
    gain = mixture(DATA).log_likelihood - fieldlife.fit(DATA, "weibull").log_likelihood
    assert (result.test.statistic, result.test.p_value) == pytest.approx((2 * gain, 1 / 20))
    early, late = densities(np.sort(TIMES), **mixture(DATA).estimates)
    assert [row.early_probability for row in result.failures] == pytest.approx(early / (early + late))
    assert [row.population for row in result.failures] == ["early"] * 12 + ["late"] * 24


@pytest.mark.parametrize("name", ["weibull", "normal", "exponential"])
def test_one_population_is_not_rejected_and_the_answer_repeats(name):
    data = fieldlife.censored(100 * np.random.default_rng(4).weibull(3, 40))
    result = fieldlife.populations(data, name)
    assert result.test.p_value > 0.1
    assert result.test.replications < 99
    assert result == fieldlife.populations(data, name)


def test_a_weak_split_is_warned_of():
    fitted = mixture(fieldlife.censored(np.r_[spaced(10, 3, 50), spaced(20, 4, 110)]))
    assert any("chance alone" in note for note in fitted.summary(interval="wald").warnings)
    assert not mixture(DATA).summary(interval="wald").warnings


def test_where_no_samples_can_be_drawn_the_reason_is_given():
    result = fieldlife.populations(fieldlife.intervals(TIMES, TIMES + 10))
    assert result.test.p_value is None
    assert "inspected" in result.test.reason
    assert len(result.failures) == TIMES.size
