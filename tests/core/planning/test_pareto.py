"""Aich's quantities, against integrals of their definitions in 40 digits."""

import pytest
from mpmath import MPContext

from fieldlife.planning import pareto_plan

mp = MPContext()
mp.dps = 40


def beyond(shape, units, stop):
    """The mean excess of the longest life over `stop`, for a guarantee time of 1: the integral of its survival."""
    shape, first = mp.mpf(shape), shape * mp.log(stop)
    cut = max(first, mp.log(units)) + 45  # Past this hazard the chance is `units * exp(-hazard)`.

    def running(hazard):
        return mp.exp(hazard / shape) * -mp.expm1(units * mp.log1p(-mp.exp(-hazard))) / shape

    body = mp.quad(running, mp.linspace(first, cut, 16), method="gauss-legendre", maxdegree=3)
    return body + units * mp.exp(cut / shape - cut) / (shape - 1)


def close(value):
    return pytest.approx(float(value), rel=1e-8, abs=0)


@pytest.mark.parametrize("shape", [1.001, 2, 30, 1e5])
@pytest.mark.parametrize("units", [1, 30, 5000, 10**6])
@pytest.mark.parametrize("loss", [0.5, 1e-7])
def test_durations(shape, units, loss):
    plan = pareto_plan(3, shape, units, information_loss=loss, failures=units // 2)
    stop = mp.mpf(loss) ** (-1 / mp.mpf(shape))
    assert plan.stop == close(3 * stop)
    assert plan.expected_duration == close(3 + 3 * beyond(shape, units, 1))
    assert plan.time_saved == close(3 * beyond(shape, units, stop))
    assert plan.residual_duration.exactly == close(3 * stop * beyond(shape, units - units // 2, 1))


@pytest.mark.parametrize(("units", "saved"), [(30, 2), (1, 0.1), (10**6, 500), (9, 1e-30)])
def test_the_stop_for_a_time_saved(units, saved):
    assert beyond(2, units, pareto_plan(1, 2, units, time_saved=saved).stop) == close(saved)


@pytest.mark.parametrize(("units", "failures"), [(30, 0), (30, 27), (30, 30), (10**6, 900_100), (10**6, 500_000)])
def test_the_residual_duration_given_at_most_so_many_failures(units, failures):
    # Aich (4.1), without the terms that are over 4,000 failures, or 13 standard deviations, from the last.
    shape, left, total, weight, weights = mp.mpf(2), units - failures, 0, mp.one, 0
    longest = left * mp.beta(1 - 1 / shape, left) if left else mp.one
    for count in range(failures, max(failures - 4000, -1), -1):
        total, weights, left = total + weight * (longest - 1), weights + weight, left + 1
        weight *= mp.mpf(count) / left / 9
        longest *= left / (left - 1 / shape)
    plan = pareto_plan(2, 2, units, information_loss=0.1, failures=failures)
    assert plan.residual_duration.at_most == close(2 * mp.sqrt(10) * total / weights)


@pytest.mark.parametrize(("shape", "other"), [(2, 3), (0.5, 0.1), (2, 2 + 1e-11)])
def test_kullback_leibler_information(shape, other):
    a, b = mp.mpf(shape), mp.mpf(other)

    def failed_by(end):
        return mp.quad(lambda x: a * mp.exp(-a * x) * (mp.log(a / b) + (b - a) * x), [0, end])

    plan = pareto_plan(2, shape, 10**6, stop=7, alternative_shape=other)
    end = mp.log(3.5)
    assert plan.information == close(10**6 * (failed_by(end) + mp.exp(-a * end) * (b - a) * end))
    assert plan.complete_information == close(10**6 * failed_by(mp.inf))


@pytest.mark.parametrize("shape", [0.3, 1])
def test_infinite_durations_are_null_with_a_reason(shape):
    plan = pareto_plan(2, shape, 30, stop=8, failures=10, alternative_shape=2)
    assert {plan.expected_duration, plan.time_saved, *vars(plan.residual_duration).values()} == {None}
    assert plan.information_loss == pytest.approx(0.25**shape)
    assert ["infinite" in warning for warning in plan.warnings] == [True]
