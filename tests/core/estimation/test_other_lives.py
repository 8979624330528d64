"""The gamma, and the lives on time itself, against SciPy's distributions and hand solutions."""

import numpy as np
import pytest
from scipy import optimize, stats

import fieldlife
from fieldlife.planning import Life
from tests.support.lives import PLAIN, brute_force, law, log_likelihood
from tests.support.tables import build

NAMES = ["gamma", *PLAIN]
TIMES = np.array([31.0, 44, 52, 58, 63, 71, 77, 86, 95, 118])
MIXED = fieldlife.intervals(
    [*TIMES, 0, 40, 90, 120], [*TIMES, 35, 70, None, None], left_truncation=[0] * 8 + [50, 60, 0, 10, 0, 20]
)


def pair(estimates, prefix=""):
    names = ("mu", "sigma") if f"{prefix}mu" in estimates else ("scale", "shape")
    return [estimates[prefix + name] for name in names]


def random_table(random):
    rows, kind = [], random.integers(4)
    for _ in range(random.integers(2, 7)):
        opens = random.choice([0, 1, 3]) if kind == 1 else random.choice([1, 2]) if kind == 2 else 0
        lower = opens + random.integers(0, 6)
        upper = lower + random.choice([int(lower == 0), 1, 2, 5, 1 if kind == 3 else np.inf])
        closes = upper + random.choice([0, 1, 4]) if kind == 3 else np.inf
        rows.append((lower, upper, random.integers(1, 5), opens, closes))
    return build(rows)


def shortfall(name, data, population):
    """The verdict, and how far brute force gets above the supremum that it claims."""
    fitted = fieldlife.fit(data, name, population=population)

    def height(location, spread, unaffected=-np.inf):
        first = 3 * np.sinh(location) if name in PLAIN else np.exp(location)
        return log_likelihood(name, data, first, np.exp(spread), 1 / (1 + np.exp(unaffected)))

    best = brute_force(height, [(-5, 7), (-5, 5)] + [(-14, 5)] * (population == "limited"))
    if fitted.existence.exists:
        own = log_likelihood(name, data, *pair(fitted.estimates), fitted.estimates.get("fraction", 1.0))
        assert own == -np.inf or own == pytest.approx(fitted.log_likelihood, abs=1e-6)
    return fitted.existence.reason, best - fitted.solution.maximum.log_likelihood


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("population", ["all", "limited"])
def test_brute_force_beats_no_verdict(name, population):
    random = np.random.default_rng(3)
    for _ in range(6):
        reason, excess = shortfall(name, random_table(random), population)
        assert reason != "not_converged"
        assert not excess > 1e-5


def test_a_complete_normal_sample_by_hand():
    result = fieldlife.fit(fieldlife.censored(TIMES), "normal").summary(times=[0])
    mu, size = result.parameters["mu"], TIMES.size
    margin = TIMES.std() * np.sqrt(np.expm1(stats.chi2.ppf(0.95, 1) / size))
    assert [mu.estimate, mu.lower, mu.upper] == pytest.approx(TIMES.mean() + margin * np.array([0, -1, 1]))
    assert result.parameters["sigma"].estimate == pytest.approx(TIMES.std())
    assert result.reliability[0].estimate == pytest.approx(stats.norm.cdf(TIMES.mean() / TIMES.std()))
    assert any("0.22% of the units a negative life" in note for note in result.warnings)
    assert not fieldlife.fit(fieldlife.censored(TIMES + 100), "normal").summary().warnings


def test_a_normal_life_may_end_at_zero():
    assert fieldlife.fit(fieldlife.censored([0, 2, 4]), "normal").estimates["mu"] == pytest.approx(2)
    assert fieldlife.fit(fieldlife.censored([0, 0]), "normal").existence.reason == "no_spread"


@pytest.mark.parametrize("name", NAMES)
def test_quantities_and_their_profile_limits(name):
    fitted = fieldlife.fit(MIXED, name)
    result, (family, arguments) = fitted.summary(quantiles=[0.1], times=[60]), law(name, *pair(fitted.estimates))
    assert result.mean_life.estimate == pytest.approx(family.mean(*arguments))
    assert result.quantiles[0].estimate == pytest.approx(family.ppf(0.1, *arguments))
    assert result.reliability[0].estimate == pytest.approx(family.sf(60, *arguments))
    quantile, reliability = result.quantiles[0], result.reliability[0]
    for age, share in ((quantile.lower, 0.1), (quantile.upper, 0.1), (60, 1 - reliability.lower)):

        def held(spread, age=age, share=share):
            first = age / family.ppf(share, spread) if name == "gamma" else age - spread * family.ppf(share)
            return -log_likelihood(name, MIXED, first, spread)

        best = optimize.minimize_scalar(held, bounds=(0.5, 80), method="bounded")
        assert fitted.log_likelihood + best.fun == pytest.approx(stats.chi2.ppf(0.95, 1) / 2, abs=1e-5)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_the_unit_of_time_does_not_matter(name, unit):
    one, other = (
        fieldlife.fit(fieldlife.censored(TIMES * u, [90 * u]), name).summary(quantiles=0.1) for u in (1, unit)
    )
    assert other.quantiles[0].lower == pytest.approx(one.quantiles[0].lower * unit, rel=1e-6)


def test_a_gamma_of_shape_one_is_the_exponential():
    gamma, exponential = fieldlife.fit(MIXED, "gamma", fixed={"shape": 1}), fieldlife.fit(MIXED)
    assert gamma.estimates["scale"] == pytest.approx(exponential.estimates["mean"])
    survivors = fieldlife.censored([], [100], survivor_counts=[10])
    bound = fieldlife.fit(survivors, "gamma", fixed={"shape": 1}).summary().bound
    assert bound.value == pytest.approx(1000 / -np.log(0.05))


@pytest.mark.parametrize("name", NAMES)
def test_the_jackknife_equals_literal_deletion(name):
    whole = pair(fieldlife.fit(fieldlife.censored(TIMES), name).estimates)[0]
    rests = [pair(fieldlife.fit(fieldlife.censored(np.delete(TIMES, row)), name).estimates)[0] for row in range(10)]
    found = fieldlife.jackknife(fieldlife.censored(TIMES), name).estimators["mle"]
    assert found.bias == pytest.approx(9 * (np.mean(rests) - whole), abs=1e-5)


def test_a_normal_regression_is_least_squares():
    stress = np.array([5.0, 5, 4, 4, 3, 3, 2, 2, 1, 1])
    data = fieldlife.intervals(TIMES, TIMES, covariates={"load": stress})
    result = fieldlife.regression(data, {"load": "linear"}, "normal", at=[{"load": 1}])
    slope, intercept = np.polyfit(stress, TIMES, 1)
    assert [one.estimate for one in result.coefficients.values()] == pytest.approx([intercept, slope])
    factor = result.acceleration_factors[0]
    assert factor.estimate == pytest.approx((intercept + slope) / (intercept + 5 * slope))
    assert factor.lower < factor.estimate < factor.upper


@pytest.mark.parametrize("name", NAMES)
def test_a_plan_does_not_take_them_for_lives_on_log_time(name):
    with pytest.raises(fieldlife.InputError):
        Life(name, mu=5, sigma=1)


@pytest.mark.parametrize("name", NAMES)
def test_the_quantiles_and_mean_of_a_mixture(name):
    random = np.random.default_rng(0)
    data = fieldlife.censored(np.r_[random.normal(30, 5, 25), random.normal(80, 10, 35)])
    fitted = fieldlife.fit(data, name, population="mixture")
    result = fitted.summary(quantiles=[1e-9, 0.1, 0.42, 0.99], interval="wald")
    parts = [law(name, *pair(fitted.estimates, prefix)) for prefix in ("early_", "late_")]
    shares = np.array([fitted.estimates["fraction"], 1 - fitted.estimates["fraction"]])
    assert result.mean_life.estimate == pytest.approx(shares @ [family.mean(*own) for family, own in parts])
    for row in result.quantiles:
        assert shares @ [family.cdf(row.estimate, *own) for family, own in parts] == pytest.approx(row.probability)
