"""Competing modes, against hand solutions, mpmath, and a likelihood written with SciPy's distributions."""

import mpmath as mp
import numpy as np
import pytest
from scipy import integrate, optimize, stats

import fieldlife
from fieldlife.distributions.competing_risks import CompetingRisks
from fieldlife.distributions.integrals import Ranges
from fieldlife.distributions.location_scale import LogTime
from fieldlife.distributions.model import DISTRIBUTIONS, Model

INF = np.inf
CUT = stats.chi2.ppf(0.95, 1) / 2
# Made-up rows: lower, upper, count, mode.
EXACT = [(t, t, 1, "a") for t in (45, 130, 320, 680)] + [(t, t, 1, "b") for t in (610, 790, 850, 930)]
EXACT += [(1000, INF, 12, None)]
INSPECTED = [(0, 100, 9, "a"), (100, 300, 7, "a"), (300, 700, 6, "a"), (100, 300, 3, "b"), (300, 700, 16, "b")]
INSPECTED += [(700, 900, 12, "b"), (900, INF, 30, None)]
MIXED = [*INSPECTED, (300, 700, 4, None), (520, 520, 1, None), (250, 250, 1, "b")]
LIVES = {
    "exponential": lambda mean: stats.expon(scale=mean),
    "pareto": lambda shape: stats.pareto(shape, scale=20),
    "weibull": lambda scale, shape: stats.weibull_min(shape, scale=scale),
    "lognormal": lambda mu, sigma: stats.lognorm(sigma, scale=np.exp(mu)),
    "loglogistic": lambda scale, shape: stats.fisk(shape, scale=scale),
    "gamma": lambda scale, shape: stats.gamma(shape, scale=scale),
    "normal": lambda mu, sigma: stats.norm(mu, sigma),
    "logistic": lambda mu, sigma: stats.logistic(mu, sigma),
    "smallest_extreme_value": lambda mu, sigma: stats.gumbel_l(mu, sigma),
}


def table(rows, **windows):
    lower, upper, counts, modes = zip(*rows, strict=True)
    return fieldlife.intervals(lower, upper, counts, modes=modes, **windows)


def survival(lives, time):
    return lives["a"].sf(time) * lives["b"].sf(time)


def incidence(lives, mode, lower, upper):
    """On the scale of the mode's own probability, which the library does not use."""
    own, other = lives[mode], lives["b" if mode == "a" else "a"]
    return integrate.tanhsinh(lambda p: other.sf(own.ppf(p)), own.cdf(lower or -INF), own.cdf(upper)).integral


def height(rows, lives, opens=None, closes=None):
    total = 0.0
    for row, (lower, upper, count, mode) in enumerate(rows):
        if lower == upper:
            hazard = sum(lives[m].pdf(lower) / lives[m].sf(lower) for m in mode or "ab")
            chance = hazard * survival(lives, lower)
        elif mode:
            chance = incidence(lives, mode, lower, upper)
        else:
            chance = survival(lives, lower) - survival(lives, upper)
        window = survival(lives, opens[row] or -INF) - survival(lives, closes[row]) if opens else 1.0
        total += count * np.log(chance / window)
    return total


def estimates(result):
    fits = [mode.fit for mode in result.modes]
    return np.array([fit.parameters[name].estimate for fit in fits for name in fit.covariance.parameters])


def lives_at(distribution, values):
    return {mode: LIVES[distribution](*own) for mode, own in zip("ab", np.split(values, 2), strict=True)}


def assert_peak(result, distribution, rows, **windows):
    best = estimates(result)
    assert result.log_likelihood == pytest.approx(height(rows, lives_at(distribution, best), **windows), abs=1e-7)
    for step in 1e-5 * np.diag(best):
        up, down = (height(rows, lives_at(distribution, best + way * step), **windows) for way in (1, -1))
        assert abs(up - down) < 1e-8


@pytest.mark.parametrize("shapes", [(0.5, 2.5), (0.08, 0.3), (0.02, 40), (40, 0.3), (12, 15)])
@pytest.mark.parametrize("ends", [(0, 1e-3), (0, 0.6), (0, 5), (0.9, 1.1), (1e-6, 1.2), (1, 1.0001)])
def test_the_quadrature_matches_mpmath(shapes, ends):
    (own, other), (lower, upper), weibull = shapes, ends, Model("weibull", {}).life(LogTime(0.0, 1.0))
    life = CompetingRisks.of({0: weibull, 1: weibull})
    with np.errstate(all="ignore"):
        ranges = Ranges(np.zeros(1, int), np.zeros(1, int), np.log([lower]), np.log([upper]))
        found = life.quadrature.log_integrals(np.array([[0, own, 0.1, other]]), ranges).value[0]
    # In the log of the mode's own cumulative hazard, from the upper end.
    top = own * mp.log(upper)
    bottom = own * mp.log(lower) if lower else min(top, 0) - 50
    marks = [min(max(z * ratio, bottom), top) for z in (-20, -8, -3, -1, 0, 1, 2, 4) for ratio in (1, own / other)]
    scale = min(top, 0)
    exact = mp.quad(
        lambda z: mp.exp(z - scale - min(mp.exp(z) + mp.exp(z * other / own - 0.1), 1e4)), sorted({bottom, top, *marks})
    )
    assert found == pytest.approx(float(mp.log(exact) + scale), abs=2e-8)


@pytest.mark.parametrize("distribution", DISTRIBUTIONS)
def test_every_distribution_reaches_the_joint_maximum_and_gives_the_system(distribution):
    fixed = {mode: {"guarantee_time": 20} for mode in "ab"} if distribution == "pareto" else None
    result = fieldlife.modes(table(MIXED), distribution, fixed=fixed, quantiles=[0.02, 0.5], times=[400])
    assert_peak(result, distribution, MIXED)
    lives, system = lives_at(distribution, estimates(result)), result.system
    assert system.reliability[0].estimate == pytest.approx(survival(lives, 400))
    assert [survival(lives, row.estimate) for row in system.quantiles] == pytest.approx([0.98, 0.5])
    shares = [incidence(lives, mode, 0, 400) / (1 - survival(lives, 400)) for mode in "ab"]
    assert [mode.shares[0].estimate for mode in result.modes] == pytest.approx(shares)
    if distribution == "pareto":  # The shapes add up to less than 1.
        assert system.mean_life.estimate is None
    else:
        late = integrate.tanhsinh(lambda x: 1e3 * survival(lives, 1e3 * x), 0, INF).integral
        early = integrate.tanhsinh(lambda x: 1e3 * (1 - survival(lives, -1e3 * x)), 0, INF).integral
        assert system.mean_life.estimate == pytest.approx(late - early, rel=1e-7)
        assert system.mean_life.lower < system.mean_life.estimate < system.mean_life.upper
    for row in (*system.quantiles, *system.reliability, *result.modes[0].shares):
        assert row.lower < row.estimate < row.upper
    assert (result.unknown_failures, result.modes[0].fit.log_likelihood) == (5, None)


def test_exponential_modes_by_hand():
    """The total rate is that of the pooled fit, and the share is binomial in the failures of known mode."""
    data = table(MIXED)
    result = fieldlife.modes(data, "exponential", quantiles=0.1, times=400)
    pooled = fieldlife.fit(data).summary(quantiles=0.1, times=400)
    pairs = [(result.system.mean_life, pooled.mean_life), (result.system.quantiles[0], pooled.quantiles[0])]
    for found, expected in [*pairs, (result.system.reliability[0], pooled.reliability[0])]:
        assert found.to_dict() == pytest.approx(expected.to_dict(), rel=1e-6)
    share = result.modes[0].shares[0]
    assert (share.estimate, share.std_error) == pytest.approx((22 / 54, (22 * 32 / 54**3) ** 0.5))
    falls = stats.binom.logpmf(22, 54, 22 / 54) - stats.binom.logpmf(22, 54, [share.lower, share.upper])
    assert falls == pytest.approx([CUT, CUT], rel=1e-5)


def test_exact_times_factor_and_a_redesign_leaves_one_fit():
    result = fieldlife.modes(table(EXACT), without="a", quantiles=0.1, times=500)
    alone = fieldlife.censored([610, 790, 850, 930], [45, 130, 320, 680] + [1000] * 12)
    expected = fieldlife.fit(alone, "weibull").summary(quantiles=0.1, times=500)
    for found in (result.system, result.modes[1].fit):
        assert found.quantiles[0].to_dict() == pytest.approx(expected.quantiles[0].to_dict(), rel=1e-6)
        assert found.reliability[0].to_dict() == pytest.approx(expected.reliability[0].to_dict(), rel=1e-6)
    assert (result.modes[0].shares, result.modes[1].shares[0].estimate) == ([], 1)
    assert any("independent" in warning for warning in result.warnings)


def test_the_limits_of_the_system_lie_on_the_profile():
    result = fieldlife.modes(table(EXACT), times=500)
    times, counts = (np.array([row[column] for row in EXACT]) for column in (0, 2))

    def depth(x, reliability):
        hazards, total = -np.log(reliability) * np.array([1, np.exp(x[0])]) / (1 + np.exp(x[0])), 0.0
        for mode, hazard, shape in zip("ab", hazards, np.exp(x[1:]), strict=True):
            cumulative = hazard * (times / 500) ** shape
            total += counts @ cumulative - np.log(shape * cumulative / times)[[row[3] == mode for row in EXACT]].sum()
        return total

    for limit in (result.system.reliability[0].lower, result.system.reliability[0].upper):
        fall = optimize.minimize(depth, [-2, 0, 1], args=(limit,)).fun + result.log_likelihood
        assert fall == pytest.approx(CUT, rel=1e-5)


@pytest.mark.parametrize("right", [False, True])
def test_truncation(right):
    rows = [row for row in MIXED if row[1] < INF] + [(900, 2500, 4, "b")] if right else MIXED
    opens, closes = [100 * (row[0] == 300) for row in rows], [2500 if right else INF] * len(rows)
    result = fieldlife.modes(table(rows, left_truncation=opens, right_truncation=closes), interval="wald")
    assert_peak(result, "weibull", rows, opens=opens, closes=closes)


@pytest.mark.parametrize(
    ("row", "reason"),
    [((950, 950, 1, "c"), "no_spread"), ((0, 100, 3, "c"), "unbounded_spread"), ((50, 50, 0, "c"), "no_failures")],
)
def test_a_mode_without_an_estimate_stays_in_the_system(row, reason):
    data = table([*INSPECTED, row])
    result, others = (fieldlife.modes(data, without=gone, quantiles=0.3, times=300) for gone in ([], ["c"]))
    rare, system = result.modes[2].fit, result.system
    assert rare.existence.reason == reason
    # Of the units, 64 or 65 outlived 300, and only the row from 0 may have failed by this mode before then.
    watched, seen = 64 + (reason == "no_spread"), 3 * (reason == "unbounded_spread")
    assert rare.reliability[0].lower == pytest.approx(np.exp(-stats.chi2.ppf(0.95, 2 * seen + 2) / 2 / watched))
    assert system.mean_life.estimate is system.reliability[0].estimate is result.modes[0].shares[0].estimate is None
    for found, rest in zip(
        system.quantiles + system.reliability, others.system.quantiles + others.system.reliability, strict=True
    ):
        assert 0 < found.lower < rest.lower < rest.estimate < rest.upper == found.upper
    assert any(f"c ({reason})" in warning for warning in result.warnings)


def test_a_known_shape_gives_a_rare_mode_its_estimate():
    result = fieldlife.modes(table([*EXACT, (1100, 1100, 1, "c")]), fixed={"c": {"shape": 2}})
    exposure = sum(count * lower**2 for lower, _, count, _ in EXACT) + 1100**2
    assert result.modes[2].fit.parameters["scale"].estimate == pytest.approx(exposure**0.5)
    assert result.system.mean_life.estimate is not None


def test_one_inspection_gives_no_estimate():
    result = fieldlife.modes(table([(0, 500, 5, "a"), (0, 500, 6, "b"), (500, INF, 20, None)]), times=500)
    assert [mode.fit.existence.reason for mode in result.modes] == ["no_information"] * 2
    assert result.system.reliability[0].lower == pytest.approx(np.exp(-stats.chi2.ppf(0.975, 24) / 2 / 20))


def test_the_unit_of_time_changes_nothing():
    hours = fieldlife.modes(table(MIXED), quantiles=0.1).system.quantiles[0]
    seconds = fieldlife.modes(table([(3600 * a, 3600 * b, *rest) for a, b, *rest in MIXED]), quantiles=0.1)
    found = seconds.system.quantiles[0]
    assert (found.lower, found.upper) == pytest.approx((3600 * hours.lower, 3600 * hours.upper), rel=1e-6)


@pytest.mark.parametrize(
    ("options", "place"),
    [
        ({"without": ["c"]}, ("without", 0)),
        ({"without": ["a", "b"]}, ("without",)),
        ({"fixed": {"shape": 2}}, ("fixed", "shape")),
        ({"fixed": {"a": {"sigma": 2}}}, ("fixed", "a", "sigma")),
        ({"distribution": "pareto"}, ("fixed", "a", "guarantee_time")),
        ({"data": fieldlife.censored([1, 2])}, ("data", "modes")),
    ],
)
def test_bad_input_names_its_place(options, place):
    with pytest.raises(fieldlife.InputError) as caught:
        fieldlife.modes(**{"data": table(EXACT), **options})
    assert caught.value.place == place


def test_calibrated_limits_serve_a_mode_alone_and_say_where_they_do_not():
    alone = fieldlife.censored([610, 790, 850, 930], [45, 130, 320, 680] + [1000] * 12)
    expected = fieldlife.fit(alone, "weibull").summary(interval="calibrated", quantiles=0.1).quantiles[0]
    result = fieldlife.modes(table(EXACT), without="a", interval="calibrated", quantiles=0.1)
    assert result.system.quantiles[0].lower == pytest.approx(expected.lower, rel=1e-5)
    joint = fieldlife.modes(table(INSPECTED), interval="calibrated")
    assert joint.modes[0].fit.interval == "likelihood"
    assert joint.system == fieldlife.modes(table(INSPECTED)).system
    assert any("`likelihood` limits" in warning for warning in joint.warnings)


def test_returns_that_have_not_thinned_out_give_no_estimate():
    rows = [
        (100 * step, 100 * step + 100, count + step, mode) for step in range(4) for count, mode in ((3, "a"), (5, "b"))
    ]
    result = fieldlife.modes(table(rows, right_truncation=[400] * 8), "exponential", times=200)
    assert [mode.fit.existence.reason for mode in result.modes] == ["failures_too_late"] * 2
    assert result.system.reliability[0].estimate is None


def test_a_mode_seen_in_one_interval_is_warned_of():
    result = fieldlife.modes(table([*INSPECTED, (700, 900, 3, "c")]), interval="wald")
    assert any("failures of c alone" in warning for warning in result.warnings)


def test_calibrated_limits_of_two_constant_rates_are_near_those_of_their_sum():
    """With every unit failed, the total rate has chi-square limits."""
    lives = np.array([12.0, 35, 61, 90, 170, 320])
    data = fieldlife.intervals(lives, lives, modes=list("aabbab"))
    mean = fieldlife.modes(data, "exponential", interval="calibrated").system.mean_life
    exact = 2 * lives.sum() / stats.chi2.ppf([0.975, 0.025], 2 * lives.size)
    assert [mean.lower, mean.upper] == pytest.approx(exact, rel=0.02)
    assert fieldlife.modes(data, "exponential").system.mean_life.upper < 0.95 * exact[1]
