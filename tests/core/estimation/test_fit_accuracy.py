"""Estimates, errors and limits against mpmath, where floating point is hardest pressed."""

import pytest
from hypothesis import assume, given

import fieldlife
from tests.support.reference import Reference, mp, normal_fall
from tests.support.tables import INF, build, row_lists

N = 10**9
SAMPLES = {
    "mixed": [(1, 1, 2, 0, INF), (0, 2, 3, 0, INF), (2, 7, 1, 1, 9), (4, INF, 5, 2, INF)],
    "huge counts": [(0, 1, N, 0, INF), (1, 3, N, 0, INF), (3, INF, N, 0, INF)],
    "huge truncated counts": [(0, 1, N, 0, 3), (1, 3, N, 0, 3), (0.5, 0.5, N, 0, 7)],
    "rare failures": [(0, 1, 1, 0, INF), (1, 3, 1, 0, INF), (3, INF, N, 0, INF)],
    "almost too early": [(0, 1, N, 0, INF), (1, 3, 1, 0, INF)],
    "almost too early, truncated": [(0, 1, N, 0, 3), (1, 3, 1, 0, 3)],
    "almost too late, by one unit": [(0, 1, N + 1, 0, 2), (1, 2, N, 0, 2)],
    "almost too late, by a hair": [(2, 2, 1, 0, 10), (8 - 1e-10, 8 - 1e-10, 1, 0, 10)],
    "late but for one open failure": [(9, 9, N, 0, 10), (1, 1, 1, 0, INF)],
    "tied but for one open failure": [(5, 5, N, 0, 10), (1, 1, 1, 0, INF)],
    "narrow intervals": [(1, 1 + 1e-12, 3, 0, INF), (2, 2 + 1e-9, 1, 0, 50)],
    "far-off windows": [(1e6 + 1, 1e6 + 2, 5, 1e6, 1e6 + 9), (1e6, 1e6 + 1, 7, 1e6, 1e6 + 4)],
    "full windows beside a few rows": [(0, 5, N, 0, 5), (1, 2, 3, 0, 9), (0, 1, 4, 0, 9)],
    "all magnitudes": [(0, 1e-12, 4, 0, INF), (1e-3, 1, 2, 0, 1e6), (1e9, 1e12, 1, 0, INF)],
}


def check(fit, reference, name, to_rate, from_rate, power):
    found = fit.summary().parameters[name]
    rate = reference.rate(to_rate(found.estimate))
    assert found.estimate == pytest.approx(float(from_rate(rate)), rel=1e-9, abs=0)
    error = from_rate(rate) * power * reference.log_rate_error(rate)
    assert found.std_error == pytest.approx(float(error), rel=1e-9, abs=0)
    fall = normal_fall(0.975)
    for limit in (found.lower, found.upper):
        if limit:
            expected = from_rate(reference.rate_at_fall(rate, fall, to_rate(limit)))
            assert limit == pytest.approx(float(expected), rel=1e-9, abs=0)
        else:
            assert reference.value(rate) - reference.value(rate * 1e-30) < fall
    assert (found.lower or 0) < found.estimate < (found.upper or INF)
    return rate


def check_exponential(data):
    fit, reference = fieldlife.fit(data), Reference(data)
    rate = check(fit, reference, "mean", lambda mean: 1 / mean, lambda rate: 1 / rate, 1)
    assert fit.log_likelihood == pytest.approx(float(reference.value(rate)), rel=1e-9)


@pytest.mark.parametrize("unit", [1e-12, 1, 1e12])
@pytest.mark.parametrize("name", SAMPLES)
def test_exponential(name, unit):
    check_exponential(build(SAMPLES[name], unit))


@given(row_lists)
def test_random_tables(rows):
    assume(fieldlife.fit(build(rows)).existence.exists)
    check_exponential(build(rows))


TRANSFORMED = ["mixed", "huge counts", "rare failures", "almost too early", "narrow intervals", "far-off windows"]


@pytest.mark.parametrize(("shape", "unit"), [(0.4, 1e-12), (3.5, 1e12)])
@pytest.mark.parametrize("name", TRANSFORMED)
def test_weibull_of_known_shape(name, shape, unit):
    data = build(SAMPLES[name], unit)
    fit = fieldlife.fit(data, "weibull", fixed={"shape": shape})
    reference = Reference(data, lambda time: time**shape)
    check(fit, reference, "scale", lambda scale: scale**-shape, lambda rate: rate ** (-1 / mp.mpf(shape)), 1 / shape)


@pytest.mark.parametrize("unit", [1e-12, 1e12])
@pytest.mark.parametrize("name", TRANSFORMED)
def test_pareto(name, unit):
    data, start = build(SAMPLES[name], unit), 0.25 * unit
    fit = fieldlife.fit(data, "pareto", fixed={"guarantee_time": start})
    check(fit, Reference(data, lambda time: mp.log(max(time / start, 1))), "shape", mp.mpf, mp.mpf, 1)


@pytest.mark.parametrize("unit", [1e-12, 0.1, 1 / 3, 0.7, 1, 365.25, 1e12 / 7])
@pytest.mark.parametrize(
    ("rows", "model"),
    [
        ([(0, 1, 3, 0, 3), (1, 2, 3, 0, 3), (2, 3, 3, 0, 3)], "exponential"),
        ([(0.1, 0.1, N, 0, 0.7), (0.6, 0.6, N, 0, 0.7)], "exponential"),
        ([(1001, 1001, 1, 1000, 1003), (1002, 1002, 1, 1000, 1003)], "exponential"),
        ([(3, 3, 1, 0, 5), (4, 4, 1, 0, 5)], "weibull"),
        ([(2, 2, 1, 0, 6), (3, 3, 1, 0, 6)], "pareto"),
    ],
)
def test_a_tie_has_no_mle_in_any_unit(rows, model, unit):
    fixed = {"weibull": {"shape": 2}, "pareto": {"guarantee_time": unit}}.get(model)
    assert fieldlife.fit(build(rows, unit), model, fixed=fixed).existence.reason == "failures_too_late"
