"""The jackknife against deleting each unit and starting again."""

from math import exp, sqrt

import numpy as np
import pytest
from hypothesis import given
from scipy import stats

import fieldlife
from tests.support.reference import Reference, mp
from tests.support.tables import INF, build, row_lists

N = 10**9


def refits(data):
    """The mean without each unit in turn, or None where it has no MLE."""
    rows, means = np.arange(len(data)), []
    for row in rows:
        fit = fieldlife.fit(data.select(rows, data.counts - (rows == row))) if data.units > 1 else None
        means += [fit and fit.estimates and fit.estimates["mean"]] * int(data.counts[row])
    return means


def check(found, means):
    units = len(means)
    expected = (units - 1) * (np.mean(means) - found.estimate), sqrt(units - 1) * np.std(means)
    assert (found.bias, found.std_error) == pytest.approx(expected, rel=1e-8, abs=1e-10 * found.estimate)


def test_a_complete_sample_gives_the_mean_and_its_usual_error():
    found = fieldlife.jackknife(fieldlife.censored([1, 2, 6]), confidence=0.9).estimators["mle"]
    error = sqrt(7 / 3)
    factor = exp(stats.t.ppf(0.95, 2) * error / 3)
    assert list(vars(found).values()) == pytest.approx([3, 3, 0, error, 3 / factor, 3 * factor, None])


@given(row_lists)
def test_literal_deletion(rows):
    data = build(rows)
    found, means = fieldlife.jackknife(data).estimators["mle"], refits(data)
    if found.estimate is None or None in means:
        assert (found.jackknife, found.std_error) == (None, None)
        assert "does not exist" in found.reason
    else:
        check(found, means)


@pytest.mark.parametrize("slack", [0.01, 1e-5])
def test_many_rows_that_move_the_estimate_far(slack):
    times = np.linspace(0.01, 0.99, 120)
    times -= (0.49 + slack) / 119 * (times > times[0])
    data = fieldlife.intervals(times, times, right_truncation=np.ones(120))
    found, means = fieldlife.jackknife(data).estimators["mle"], refits(data)
    moves = found.estimate / np.array(means)
    assert min((moves < 0.85).sum(), (moves > 1.15).sum()) > 16
    check(found, means)


@pytest.mark.parametrize(
    "rows",
    [
        [(0, 1, N, 0, INF), (1, 3, N, 0, INF), (3, INF, N, 0, INF)],
        [(0, 1, 2, 0, INF), (1, 3, 1, 0, INF), (3, INF, N, 0, INF)],
        [(0, 1, N, 0, INF), (1, 3, 2, 0, INF)],
        [(0, 1, N, 0, 3), (1, 3, N, 0, 3), (0.5, 0.5, N, 0, 7)],
        [(0, 1, N + 1000, 0, 2), (1, 2, N, 0, 2)],
        [(0, 1, N + 2, 0, 2), (1, 2, N, 0, 2)],
    ],
)
@pytest.mark.parametrize("unit", [1, 1e-12])
def test_huge_counts_against_mpmath(rows, unit):
    data = build(rows, unit)
    found = fieldlife.jackknife(data).estimators["mle"]
    bias, error = Reference(data).jackknife(1 / found.estimate)
    assert found.std_error == pytest.approx(error, rel=1e-9, abs=0)
    assert found.bias == pytest.approx(bias, rel=1e-9, abs=1e-9 * error)


def test_pareto_shape_against_mpmath():
    data = fieldlife.pareto(2, [2.2, 2.9, 3.5, 5], units=6, stop=6)
    result = fieldlife.jackknife(data)
    expected = Reference(data, lambda time: mp.log(max(time / 2, 1))).jackknife(1, lambda rate: rate)
    assert result.parameter == "shape"
    assert (result.estimators["mle"].bias, result.estimators["mle"].std_error) == pytest.approx(expected, rel=1e-9)


def approximate(name, counts):
    """Inspections at 2, 5 and 6; the last count is of survivors."""
    failures = mp.mpf(sum(counts[:3]))
    middle, square = mp.fdot(counts, [1, 3.5, 5.5, 6]) / failures, mp.fdot(counts, [4, 9, 1, 0]) / failures
    taylor = (middle + mp.sqrt(middle**2 - square / 3)) / 2
    return {"midpoint": middle, "taylor": taylor, "newton": middle - square / (12 * middle)}[name]


@pytest.mark.parametrize("name", ["midpoint", "taylor", "newton"])
@pytest.mark.parametrize("counts", [[4, 3, 1, 2], [N, 3 * N, 7, N]])
def test_approximations(name, counts):
    found = fieldlife.jackknife(fieldlife.grouped([2, 5, 6], counts[:3], counts[3])).estimators[name]
    whole, units = approximate(name, counts), sum(counts)
    values = [approximate(name, [n - (i == row) for i, n in enumerate(counts)]) for row in range(4)]
    mean = mp.fdot(counts, values) / units
    error = mp.sqrt(mp.fdot(counts, [(value - mean) ** 2 for value in values]) * (units - 1) / units)
    expected = [float(number) for number in (whole, (units - 1) * (mean - whole), error)]
    assert [found.estimate, found.bias, found.std_error] == pytest.approx(expected, rel=1e-9, abs=1e-14)


def test_an_undefined_estimator_leaves_the_others():
    found = fieldlife.jackknife(fieldlife.grouped([10, 20], [7, 0])).estimators
    assert {name: one.estimate for name, one in found.items()} == pytest.approx(
        {"mle": None, "midpoint": 5, "taylor": None, "newton": 10 / 3}
    )
    assert "failures_too_early" in found["mle"].reason
    assert "too wide" in found["taylor"].reason
