"""Fitted models against SciPy's distributions, quadrature and the fits that they came from. Data are simulated."""

import json
import pickle

import numpy as np
import pytest
from scipy import integrate, stats

import fieldlife
from fieldlife import FittedModel, InputError, predict
from fieldlife.planning import Life

RANDOM = np.random.default_rng(5)
LIVES = 30 + 100 * RANDOM.weibull(2.5, 80)
DATA = fieldlife.censored(LIVES[LIVES < 160], [160], survivor_counts=[int((LIVES >= 160).sum())])
PLATEAU = fieldlife.censored(LIVES, [400], survivor_counts=[50])
TWO = fieldlife.censored(np.append(10 * RANDOM.weibull(3, 40), LIVES), [])
FITS = {
    **{name: (DATA, name, {}) for name in ("exponential", "weibull", "lognormal", "loglogistic", "gamma", "normal")},
    "known rate": (DATA, "exponential", {"fixed": {"rate": 0.01}}),
    "known shape": (DATA, "weibull", {"fixed": {"shape": 2}}),
    "pareto": (DATA, "pareto", {"fixed": {"guarantee_time": 30}}),
    "threshold": (DATA, "weibull", {"threshold": True}),
    "limited": (PLATEAU, "lognormal", {"population": "limited"}),
    "mixture": (TWO, "weibull", {"population": "mixture"}),
}
SCIPY = [
    ("exponential", {"mean": 50}, stats.expon(scale=50)),
    ("weibull", {"scale": 50, "shape": 0.7}, stats.weibull_min(0.7, scale=50)),
    ("weibull", {"scale": 50, "shape": 3, "threshold": 20}, stats.weibull_min(3, 20, 50)),
    ("lognormal", {"mu": 4, "sigma": 1.2}, stats.lognorm(1.2, scale=np.exp(4))),
    ("loglogistic", {"scale": 50, "shape": 2.5}, stats.fisk(2.5, scale=50)),
    ("gamma", {"scale": 20, "shape": 3}, stats.gamma(3, scale=20)),
    ("pareto", {"shape": 2.2, "guarantee_time": 12}, stats.pareto(2.2, scale=12)),
    ("normal", {"mu": 50, "sigma": 20}, stats.norm(50, 20)),
    ("smallest_extreme_value", {"mu": 80, "sigma": 20}, stats.gumbel_l(80, 20)),
]


def cells(rows):
    return np.array([[row.estimate, row.std_error, row.lower, row.upper] for row in rows], dtype=float)


def everything(life):
    left = life.remaining
    return cells(
        [
            life.mean_life,
            *life.quantiles,
            *life.reliability,
            *life.hazard,
            left.mean_life,
            *left.quantiles,
            *left.reliability,
        ]
    )


def fitted(name):
    data, distribution, options = FITS[name]
    return fieldlife.fit(data, distribution, **options)


@pytest.mark.parametrize(("name", "parameters", "frozen"), SCIPY)
def test_a_model_is_scipys_frozen_distribution(name, parameters, frozen):
    model = FittedModel(distribution=name, parameters=parameters)
    times, shares = np.array([[-3, 0.5, 15], [40, 130, np.nan]]), np.array([0, 1e-9, 0.3, 0.999, 1, 1.2])
    for method in ("sf", "cdf", "pdf"):
        np.testing.assert_allclose(getattr(model, method)(times), getattr(frozen, method)(times), rtol=1e-10)
    np.testing.assert_allclose(model.hazard(times), frozen.pdf(times) / frozen.sf(times), rtol=1e-10)
    np.testing.assert_allclose(model.ppf(shares), frozen.ppf(shares), rtol=1e-7)
    assert model.mean() == pytest.approx(frozen.mean(), rel=1e-10)
    assert isinstance(model.sf(40), float)
    assert stats.kstest(model.rvs(500, random_state=1), frozen.cdf).pvalue > 0.01


@pytest.mark.parametrize(("name", "parameters", "frozen"), SCIPY)
def test_remaining_life_is_the_conditional_distribution(name, parameters, frozen):
    model, ages = FittedModel(distribution=name, parameters=parameters), np.array([5.0, 60.0, 110.0])
    lasting = frozen.sf(ages)
    np.testing.assert_allclose(model.sf(25, given_age=ages), frozen.sf(ages + 25) / lasting, rtol=1e-10)
    np.testing.assert_allclose(model.pdf(25, given_age=ages), frozen.pdf(ages + 25) / lasting, rtol=1e-10)
    np.testing.assert_allclose(model.ppf(0.2, given_age=ages), frozen.isf(0.8 * lasting) - ages, rtol=1e-8)
    means = [
        integrate.quad(frozen.sf, a, 200, points=[12, 20])[0] + integrate.quad(frozen.sf, 200, np.inf)[0] for a in ages
    ]
    np.testing.assert_allclose(model.mean(given_age=ages), means / lasting, rtol=1e-7)


def test_a_mixtures_remaining_mean_crosses_a_long_plateau():
    parameters = {"early_scale": 1, "early_shape": 2, "late_scale": 1e4, "late_shape": 30, "fraction": 0.4}
    model = FittedModel(distribution="weibull", population="mixture", parameters=parameters)
    early, late = stats.weibull_min(2), stats.weibull_min(30, scale=1e4)
    area = 0.4 * integrate.quad(early.sf, 0.5, 20)[0] + 0.6 * (late.mean() - 0.5)
    assert model.mean(given_age=0.5) == pytest.approx(area / (0.4 * early.sf(0.5) + 0.6), rel=1e-7)


@pytest.mark.parametrize(("shape", "at_zero"), [(0.999, np.inf), (1, 0.01), (1.001, 0)])
def test_the_hazard_keeps_its_limit_at_zero_and_its_digits_in_the_far_tail(shape, at_zero):
    model = FittedModel(distribution="weibull", parameters={"scale": 100, "shape": shape})
    assert model.hazard(0) == pytest.approx(at_zero)
    assert model.hazard(1e22) == pytest.approx(shape / 100 * 1e20 ** (shape - 1))


def test_a_falling_hazard_is_infinite_at_a_threshold_of_zero():
    data = fieldlife.intervals([0, 0.1, 1, 4, 20], [0.1, 1, 4, 20, None], [45, 15, 10, 15, 15])
    result = fieldlife.fit(data, "weibull", threshold=True).summary(times=[0], interval="wald")
    assert (result.parameters["threshold"].estimate, result.hazard[0].estimate, result.model.hazard(0)) == (
        0,
        None,
        np.inf,
    )


@pytest.mark.parametrize("name", FITS)
def test_a_saved_model_gives_the_wald_answers_of_its_fit(name):
    asked, fit = {"quantiles": [0.1, 0.5], "times": [70, 120], "given_age": 50}, fitted(name)
    summary = fit.summary(interval="wald", **asked)
    saved = FittedModel.from_json(fit.model.to_json())
    assert saved == fit.model == summary.model
    np.testing.assert_allclose(everything(predict(saved, **asked)), everything(summary), rtol=1e-6, atol=1e-12)
    again = pickle.loads(pickle.dumps(fit))
    assert again.summary(interval="wald", **asked) == pickle.loads(pickle.dumps(summary)) == summary


def test_likelihood_limits_on_the_hazard_and_the_remaining_life_bound_the_likelihood_region():
    fit = fitted("weibull")
    result = fit.summary(quantiles=[0.1], times=[60], given_age=50)
    scales, shapes = np.meshgrid(np.linspace(120, 150, 400), np.linspace(2.3, 4.8, 400))
    times, frozen = LIVES[LIVES < 160], stats.weibull_min(shapes, scale=scales)
    heights = (LIVES >= 160).sum() * frozen.logsf(160) + sum(
        np.log(shapes / time) + (z := shapes * np.log(time / scales)) - np.exp(z) for time in times
    )
    inside = heights >= fit.log_likelihood - stats.chi2.ppf(0.95, 1) / 2
    for row, values in (
        (result.hazard[0], frozen.pdf(60) / frozen.sf(60)),
        (result.remaining.reliability[0], frozen.sf(110) / frozen.sf(50)),
        (result.remaining.quantiles[0], frozen.isf(0.9 * frozen.sf(50)) - 50),
    ):
        assert (row.lower, row.upper) == pytest.approx((values[inside].min(), values[inside].max()), rel=1e-3)


def test_an_exponential_has_no_memory():
    result = fitted("exponential").summary(interval="chi_square", quantiles=[0.1], times=[0, 60], given_age=500)
    whole, left = result, result.remaining
    np.testing.assert_allclose(
        cells([left.mean_life, *left.quantiles, *left.reliability]),
        cells([whole.mean_life, *whole.quantiles, *whole.reliability]),
        rtol=1e-7,
    )
    np.testing.assert_allclose(cells(result.hazard), cells([result.parameters["rate"]] * 2))
    assert "age_beyond_data" in [notice.code for notice in result.notices]


def test_with_no_failures_the_remaining_life_has_the_success_runs_bound():
    data = fieldlife.censored([], [1000], survivor_counts=[20])
    result = fieldlife.fit(data, "weibull").summary(times=[600, 700], given_age=400, confidence=0.9)
    assert result.model is None
    assert [row.lower for row in result.remaining.reliability] == [pytest.approx(0.1 ** (1 / 20)), None]


@pytest.mark.parametrize("model", [Life("exponential", rate=0.01), {"distribution": "exponential", "rate": 0.01}])
def test_a_planning_model_has_no_limits(model):
    result = predict(model, times=[100])
    np.testing.assert_allclose(cells(result.reliability), [[np.exp(-1), np.nan, np.nan, np.nan]])
    assert [notice.code for notice in result.notices] == ["no_covariance"]


@pytest.mark.parametrize(
    ("change", "place"),
    [
        ({"format": 2, "novelty": 1}, "format"),
        ({"format": "1"}, "format"),
        ({"distribution": "cauchy"}, "distribution"),
        ({"distribution": None}, "distribution"),
        ({"population": "mixture"}, "parameters"),
        ({"parameters": {"scale": 5}}, "parameters"),
        ({"parameters": {"scale": -5, "shape": 2}}, "parameters/scale"),
        ({"parameters": {"scale": "5", "shape": 2}}, "parameters/scale"),
        ({"coefficients": {"Volts": 2}}, "coefficients"),
        ({"terms": [{"column": "Volts", "relation": "cubic"}]}, "terms/0/relation"),
        ({"covariance": {"parameters": ["scale", "shape"], "matrix": [[1, 3], [3, 1]]}}, "covariance/matrix"),
        ({"covariance": {"parameters": ["scale", "shape"], "matrix": [[1]]}}, "covariance/matrix"),
        ({"covariance": {"parameters": ["mu"], "matrix": [[1]]}}, "covariance/parameters/0"),
        ({"oldest_age": -1}, "oldest_age"),
        ({"scale": 4}, "scale"),
    ],
)
def test_bad_json_names_its_place(change, place):
    with pytest.raises(InputError, match=f"^model/{place}: "):
        FittedModel.from_json(json.dumps(fitted("weibull").model.to_dict() | change))


@pytest.mark.parametrize("text", ["", "{", "[]", "null", "{}", b"\xff"])
def test_other_text_is_no_model(text):
    with pytest.raises(InputError, match=r"^model"):
        FittedModel.from_json(text)


def test_format_1_stays_readable():
    """A system with a term, written out by hand."""
    text = """{"format": 1, "distribution": null, "population": "all", "parameters": {}, "coefficients": {},
    "terms": [{"column": "T", "relation": "arrhenius", "unit": "kelvin", "levels": []}], "reference": {"T": 423.15},
    "modes": {
        "wear": {"distribution": "weibull", "population": "all", "parameters": {"scale": 100, "shape": 2},
            "coefficients": {"T": 1}},
        "shock": {"distribution": "exponential", "population": "all", "parameters": {"mean": 900},
            "coefficients": {"T": 0}}},
    "covariance": {"parameters": ["shock/mean"], "matrix": [[8100]]},
    "oldest_age": 200, "failures": 100, "ranges": {"T": [400, 450]}, "time_unit": "hours"}"""
    scale = 100 * np.exp(11604.518 * (1 / 400.15 - 1 / 423.15))
    (row,) = predict(FittedModel.from_json(text), times=[300], at={"T": 400.15}).reliability
    assert row.estimate == pytest.approx(np.exp(-((300 / scale) ** 2) - 300 / 900))
    assert row.std_error == pytest.approx(row.estimate * 300 / 900**2 * 90)
