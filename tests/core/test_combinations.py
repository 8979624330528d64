"""What combines with what: the manual's table, and each combination against a likelihood written out with SciPy.

All data are simulated.
"""

import dataclasses
import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from scipy import integrate, optimize, stats

import fieldlife
from fieldlife import FittedModel, InputError

RANDOM = np.random.default_rng(11)
VOLTS = np.repeat([10.0, 15.0, 20.0], 50)
FACTORS = (VOLTS / 15) ** -1.5
WEAR, TERM, USE = 100 * RANDOM.weibull(2.5, 150) * FACTORS, {"Volts": "log"}, {"Volts": 8}
SHOCKS = 150 * RANDOM.lognormal(0, 0.7, 150) * FACTORS**0.3


def table(lives, stop=250.0, width=None, **columns):
    failed = lives < stop
    lower, upper = (lives, lives) if width is None else (width * (lives // width), width * (lives // width + 1))
    return fieldlife.intervals(
        np.where(failed, lower, stop), np.where(failed, upper, np.inf), covariates={"Volts": VOLTS}, **columns
    )


def by_mode(width=None, unknown=0.0):
    lives = np.minimum(WEAR, SHOCKS)
    labels = np.where(WEAR < SHOCKS, "wear", "shock").astype(object)
    labels[(lives >= 150) | (np.arange(150) % 10 < 10 * unknown)] = None
    return table(lives, 150.0, width, modes=labels.tolist())


def weibull(shape, scale, start=0.0):
    return stats.weibull_min(shape, start, scale)


def blend(share, one, other=None):
    """Without `other`, the rest never fail."""

    class Blend:
        def pdf(self, t):
            return share * one.pdf(t) + (1 - share) * (other.pdf(t) if other else 0)

        def sf(self, t):
            return share * one.sf(t) + (1 - share) * (other.sf(t) if other else 1)

    return Blend()


def log_likelihood(life, data):
    """Each parameter of `life` has a value for each row."""
    chances = np.where(
        data.lower == data.upper, life.pdf(data.lower), life.sf(data.lower) - data.failed * life.sf(data.upper)
    )
    return np.log(chances / (life.sf(data.left_truncation) if data.left_truncated else 1)).sum()


IMMUNE = np.where(RANDOM.random(150) < 0.3, 1e9, WEAR)
WEAK = np.where(RANDOM.random(150) < 0.35, 8 * RANDOM.weibull(2, 150) * FACTORS, WEAR)
# The data, the options, and SciPy's life for the estimates `p` and each row's factor `f` of `exp(slope * log(Volts))`.
CASES = {
    "known shape": (table(WEAR), {"fixed": {"shape": 2}}, lambda p, f: weibull(2, np.exp(p["intercept"]) * f)),
    "known coefficient": (
        table(WEAR, width=20),
        {"fixed": {"Volts": -1.2}},
        lambda p, _: weibull(p["shape"], np.exp(p["intercept"]) * VOLTS**-1.2),
    ),
    "gamma": (
        table(WEAR, left_truncation=0.3 * np.minimum(WEAR, 100)),
        {"distribution": "gamma"},
        lambda p, f: stats.gamma(p["shape"], scale=np.exp(p["intercept"]) * f),
    ),
    "pareto": (
        table(5 * np.exp(WEAR / 100)),
        {"distribution": "pareto", "fixed": {"guarantee_time": 5}},
        lambda p, f: stats.pareto(np.exp(-p["intercept"]) / f, scale=5),
    ),
    "limited": (
        table(IMMUNE, 400.0, width=10),
        {"population": "limited"},
        lambda p, f: blend(p["fraction"], weibull(p["shape"], np.exp(p["intercept"]) * f)),
    ),
    "limited normal": (
        table(IMMUNE, 400.0),
        {"distribution": "normal", "population": "limited"},
        lambda p, f: blend(p["fraction"], stats.norm(p["intercept"] + np.log(f), p["sigma"])),
    ),
    "mixture": (
        table(WEAK),
        {"population": "mixture"},
        lambda p, f: blend(
            p["fraction"],
            *(weibull(p[f"{part}_shape"], np.exp(p[f"{part}_intercept"]) * f) for part in ("early", "late")),
        ),
    ),
    "threshold": (
        table(WEAR + 40),
        {"threshold": True},
        lambda p, f: weibull(p["shape"], np.exp(p["intercept"]) * f, p["threshold"]),
    ),
    "known threshold": (
        table(WEAR + 40),
        {"threshold": True, "fixed": {"threshold": 40}},
        lambda p, f: weibull(p["shape"], np.exp(p["intercept"]) * f, 40),
    ),
}


def best_near(objective, start):
    """The highest value that Nelder and Mead's search finds from `start`."""
    with np.errstate(all="ignore"):
        found = optimize.minimize(lambda x: -np.nan_to_num(objective(x), nan=-1e300), start, method="Nelder-Mead")
    return -found.fun


@pytest.mark.parametrize("name", CASES)
def test_a_regression_of_any_life_is_at_the_peak_of_its_likelihood(name):
    data, options, life = CASES[name]
    asked = {"at": USE, "times": [200], "quantiles": [0.1], "given_age": 60}
    result = fieldlife.regression(data, TERM, interval="wald", tests=False, **options, **asked)
    rows = result.coefficients | result.parameters
    free = {key: row.estimate for key, row in rows.items() if key not in options.get("fixed", {})}

    def height(values):
        p = dict(zip(free, values, strict=True))
        return log_likelihood(life(p, VOLTS ** p.get("Volts", 0)), data)

    assert result.log_likelihood == pytest.approx(height(free.values()), abs=1e-7)
    assert best_near(height, list(free.values())) < result.log_likelihood + 1e-6
    assert json.loads(json.dumps(dataclasses.asdict(result))).keys() == result.to_dict().keys()
    assert ("search" in result.existence.message) == (name not in ("known shape", "known coefficient", "pareto"))
    saved = fieldlife.predict(FittedModel.from_json(pickle.loads(pickle.dumps(result)).model.to_json()), **asked)
    for key in ("quantiles", "reliability", "hazard"):
        assert getattr(saved, key)[0].to_dict() == pytest.approx(
            getattr(result.predictions[0], key)[0].to_dict(), rel=1e-5
        )


@pytest.mark.parametrize("name", ["limited", "threshold"])
def test_a_coefficients_limits_are_where_fixing_it_costs_the_likelihood_ratio(name):
    data, options, _ = CASES[name]
    result = fieldlife.regression(data, TERM, tests=False, **options)
    for end in (result.coefficients["Volts"].lower, result.coefficients["Volts"].upper):
        held = fieldlife.regression(data, TERM, fixed={"Volts": end}, interval="wald", tests=False, **options)
        assert 2 * (result.log_likelihood - held.log_likelihood) == pytest.approx(stats.chi2.ppf(0.95, 1), abs=1e-4)


@pytest.mark.parametrize("interval", ["likelihood", "calibrated"])
def test_a_known_coefficient_at_one_stress_is_a_plain_fit_moved_by_its_factor(interval):
    data = fieldlife.intervals([*WEAR[:12], 300], [*WEAR[:12], None], covariates={"Volts": VOLTS[:13]})
    plain = fieldlife.fit(data, "weibull").summary(quantiles=[0.1], interval=interval).quantiles[0]
    result = fieldlife.regression(data, TERM, fixed={"Volts": -2}, at={"Volts": 5}, quantiles=[0.1], interval=interval)
    (moved,) = result.predictions[0].quantiles
    assert (moved.estimate, moved.lower, moved.upper) == pytest.approx(
        (4 * plain.estimate, 4 * plain.lower, 4 * plain.upper), rel=1e-5
    )


@pytest.mark.parametrize("options", [{"distribution": "gamma"}, {"population": "limited"}, {"threshold": True}])
def test_no_life_has_an_estimate_where_a_level_had_no_failure(options):
    lives = np.where(VOLTS == 10, np.inf, IMMUNE)
    result = fieldlife.regression(
        table(lives, 400.0), {"Volts": "factor"}, at={"Volts": 10}, quantiles=[0.1], **options
    )
    assert (result.existence.reason, result.model) == ("separation", None)
    assert result.predictions[0].quantiles[0].estimate is None


def test_a_mode_with_no_estimate_leaves_an_untested_condition_unbounded():
    data = fieldlife.intervals(
        [5, 7, 8, 3, 4, 6], [5, 7, 8, 3, 4, 6], covariates={"Volts": [1, 1, 1, 2, 2, 2]}, modes=list("aaaaab")
    )
    (row,) = fieldlife.modes(data, terms=TERM, at={"Volts": 0.5}, times=[4]).system.reliability
    assert (row.estimate, row.lower) == (None, 0)


def test_kelvin_and_fahrenheit_give_the_answer_of_celsius():
    def b10(unit, convert):
        data = fieldlife.intervals(WEAR, WEAR, covariates={"T": convert(6 * VOLTS)})
        terms = [{"column": "T", "relation": "arrhenius", "unit": unit}]
        result = fieldlife.regression(data, terms, at={"T": convert(70)}, quantiles=[0.1], tests=False)
        assert not result.warnings
        return result.predictions[0].quantiles[0].to_dict()

    celsius = b10("celsius", lambda c: c)
    assert b10("kelvin", lambda c: c + 273.15) == pytest.approx(celsius)
    assert b10("fahrenheit", lambda c: 1.8 * c + 32) == pytest.approx(celsius)


@pytest.mark.parametrize(("width", "unknown"), [(None, 0.0), (None, 0.2), (50.0, 0.0)])
def test_modes_with_stresses_are_at_the_peak_of_their_joint_likelihood(width, unknown):
    data = by_mode(width, unknown)
    result = fieldlife.modes(
        data, distributions={"shock": "lognormal"}, terms=TERM, at=USE, times=[90], interval="wald"
    )
    found = {mode.label: mode for mode in result.modes}
    start = [found[m].coefficients[name].estimate for m in ("wear", "shock") for name in ("intercept", "Volts")]
    start += [found["wear"].fit.parameters["shape"].estimate, found["shock"].fit.parameters["sigma"].estimate]
    labels = np.array([*data.modes.levels, ""])[data.modes.codes]

    def lives(p, volts):
        return weibull(p[4], np.exp(p[0]) * volts ** p[1]), stats.lognorm(p[5], scale=np.exp(p[2]) * volts ** p[3])

    def height(p):
        wear, shock = lives(p, VOLTS)

        def density(t):
            return wear.pdf(t) * shock.sf(t) * (labels != "shock") + shock.pdf(t) * wear.sf(t) * (labels != "wear")

        nodes, weights = np.polynomial.legendre.leggauss(60)
        failing = (
            density(data.lower)
            if width is None
            else width / 2 * weights @ density(data.lower + width / 2 * (1 + nodes[:, None]))
        )
        return np.log(np.where(data.failed, failing, wear.sf(data.lower) * shock.sf(data.lower))).sum()

    assert result.log_likelihood == pytest.approx(height(start), abs=1e-5)
    assert optimize.approx_fprime(start, height, 1e-8) == pytest.approx(np.zeros(6), abs=2e-3)
    wear, shock = lives(start, 8)
    assert result.system.reliability[0].estimate == pytest.approx(wear.sf(90) * shock.sf(90))
    assert result.system.mean_life.estimate == pytest.approx(
        integrate.quad(lambda t: wear.sf(t) * shock.sf(t), 0, 3000)[0]
    )
    saved = fieldlife.predict(pickle.loads(pickle.dumps(result)).model.to_dict(), at=USE, times=[90])
    assert saved.reliability[0].to_dict() == pytest.approx(result.system.reliability[0].to_dict(), rel=1e-6)


@pytest.mark.parametrize("analysis", ["regression", "modes"])
def test_a_bootstraps_errors_are_near_those_of_the_information(analysis):
    options = {"terms": TERM, "at": USE, "quantiles": [0.1], "interval": "wald"}
    result = getattr(fieldlife, analysis)(by_mode(), **options)
    found = fieldlife.bootstrap(result, replications=300, seed=2, quantiles=[0.1])
    pairs = [(found.quantiles[0], result.predictions[0].quantiles[0])]
    if analysis == "modes":
        pairs += [(found.coefficients[f"{mode.label}/Volts"], mode.coefficients["Volts"]) for mode in result.modes]
    else:
        pairs += [(found.parameters["shape"], result.parameters["shape"])]
    for own, wald in pairs:
        assert own.estimate == pytest.approx(wald.estimate)
        assert own.std_error == pytest.approx(wald.std_error, rel=0.25)
        assert own.lower < own.estimate < own.upper


def test_a_jackknife_takes_a_fit():
    options = {"distribution": "weibull", "fixed": {"shape": 2}}
    assert fieldlife.jackknife(fieldlife.fit(table(WEAR), **options)) == fieldlife.jackknife(table(WEAR), **options)


LIFE_OPTIONS = {
    "Weibull, lognormal, loglogistic, exponential": {"distribution": "lognormal"},
    "Gamma": {"distribution": "gamma"},
    "Normal, logistic, smallest extreme value": {"distribution": "logistic"},
    "Pareto, with a known guarantee time": {"distribution": "pareto", "fixed": {"guarantee_time": 1}},
    "Pareto, with an unknown one": {"distribution": "pareto"},
    "A limited population": {"distribution": "weibull", "population": "limited"},
    "A mixture": {"distribution": "weibull", "population": "mixture"},
    "A threshold": {"distribution": "weibull", "threshold": True},
}


def in_modes(data, distribution, fixed=None):
    return fieldlife.modes(
        by_mode(), distribution, fixed=dict.fromkeys(("wear", "shock"), fixed or {}), interval="wald"
    )


USES = {
    "Terms": lambda data, **own: fieldlife.regression(data, TERM, interval="wald", tests=False, **own),
    "Limited": lambda data, population="limited", **own: (
        population == "limited" and fieldlife.fit(data, population=population, **own)
    ),
    "Mixture": lambda data, population="mixture", **own: (
        population == "mixture" and fieldlife.fit(data, population=population, **own)
    ),
    "Threshold": lambda data, **own: fieldlife.fit(data, **own | {"threshold": True}),
    "Modes": lambda data, **own: own.keys() <= {"distribution", "fixed"} and in_modes(data, **own),
    "Calibrated": lambda data, **own: fieldlife.fit(data, **own).summary(interval="calibrated").calibration,
    "Bootstrap": lambda data, **own: fieldlife.bootstrap(fieldlife.fit(data, **own), replications=2),
}


@pytest.mark.parametrize("life", LIFE_OPTIONS)
def test_the_manuals_table_says_what_combines(life):
    lines = (Path(__file__).parents[2] / "docs/models.md").read_text().splitlines()
    header, row = (
        [cell.strip() for cell in next(one for one in lines if one.startswith(f"| {first} |")).split("|")[2:-1]]
        for first in ("Life", life)
    )
    assert header == list(USES)
    data = table(2 + (WEAK if "mixture" in life else IMMUNE if "limited" in life else WEAR), 1000.0)
    for use, promised in zip(USES.values(), row, strict=True):
        try:
            works = bool(use(data, **LIFE_OPTIONS[life]))
        except InputError:
            works = False
        assert works == (promised != "No"), (use, promised)


def test_a_mode_without_an_estimate_bounds_nothing_at_an_untested_condition():
    ages, modes = [100, 200, 300, 400, 25, 50, 75, 100], ["Seal"] * 7 + ["Shaft"]
    data = fieldlife.intervals(ages, ages, covariates={"Heat": [100] * 4 + [200] * 4}, modes=modes)
    asked = {"terms": {"Heat": "arrhenius"}, "at": {"Heat": 70}, "times": 300}
    (system,), (seal,) = (fieldlife.modes(data, without=gone, **asked).system.reliability for gone in ([], "Shaft"))
    assert (system.estimate, system.lower, system.upper) == (None, 0, pytest.approx(seal.upper))
