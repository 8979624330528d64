"""What a study promises whatever its numbers: the same rows again, reasons for nulls, and bounded work."""

import json
import pickle
from dataclasses import asdict

import numpy as np
import pytest

from fieldlife import InputError
from fieldlife.planning import Censored, Complete, Grouped, Life, Rounded, Shipments
from fieldlife.simulation.simulation import Simulation

LIFE = Life("exponential", mean=1)
BOTH = ("mle", "mle_jackknife")
MANY_AGES = np.arange(1, 1001) / 200


def rows(scheme, units, life=LIFE, replications=200, **options):
    return Simulation(life, [scheme], [units], replications=replications, seed=1, **options).complete().rows


def test_rows_survive_pickling_checkpoints_and_any_order_of_running():
    schemes = [Grouped([1, 2]), Censored(1), Shipments([2, 4], 1)]
    study = Simulation(LIFE, schemes, [5, 30], replications=12_000, seed=7, estimators=BOTH, coverage=True)
    assert study.chunks > len(study.trials)
    expected = study.complete()
    copy = pickle.loads(pickle.dumps(study))
    tallies = {index: json.dumps(copy.run(index), allow_nan=False) for index in reversed(range(copy.chunks))}
    saved = "null"
    for index in range(copy.chunks):
        saved = json.dumps(copy.merge(json.loads(saved), json.loads(tallies[index])), allow_nan=False)
    assert copy.result(json.loads(saved)) == expected
    nesting = [(scheme, units, name) for scheme in range(3) for units in (5, 30) for name in BOTH]
    assert [(row.scheme, row.units, row.estimator) for row in expected.rows] == nesting


def test_seeds_cells_and_chunks_have_their_own_streams():
    studies = [Simulation(LIFE, [Complete()] * 2, [5, 5], replications=40_000, seed=seed) for seed in (1, 2)]
    sums = [study.run(index)[1][0][1] for study in studies for index in range(study.chunks)]
    assert len(set(sums)) == len(sums) > 8


@pytest.mark.parametrize("scheme", [Rounded(0.05, 2), Rounded(1e-4, 2), Censored(2)])
def test_estimators_see_the_same_samples(scheme):
    mle, taylor = rows(scheme, 20, estimators=["mle", "taylor"])
    assert abs(mle.bias - taylor.bias) < 1e-4 * mle.bias_error


@pytest.mark.parametrize(
    ("scheme", "units", "estimator"),
    [
        (Shipments([2, 3]), 20, "midpoint"),
        (Shipments([2, 3], 1), 20, "newton_jackknife"),
        (Shipments([1], 1), 20, "mle"),
        (Shipments([1e-9], 1e-12), 1, "mle"),
        (Complete(), 1, "mle_jackknife"),
        (Grouped([1]), 1, "mle"),
        (Censored(1e-12), 10, "mle"),
    ],
)
def test_an_undefined_estimator_gives_nulls_and_a_reason(scheme, units, estimator):
    (row,) = rows(scheme, units, estimators=[estimator])
    assert (row.bias, row.mse, row.bias_error, row.mse_error, row.undefined_probability) == (None, None, None, None, 1)
    assert "undefined" in row.reason


def test_missing_coverage_has_a_reason():
    (row,) = rows(Grouped([40]), 5, zero_estimates="include", coverage=True)
    assert (row.relative_bias, row.coverage) == (-1, None)
    assert "coverage" in row.reason


def test_moments_that_may_be_infinite_are_flagged():
    assert "infinite" in rows(Shipments([2]), 20)[0].reason
    assert "infinite" in rows(Complete(), 2, Life("pareto", shape=2, guarantee_time=1))[0].reason
    assert rows(Shipments([8]), 200)[0].reason is None


@pytest.mark.parametrize("scheme", [Grouped([0.3, 1, 2]), Shipments([1, 2, 3], 1)])
def test_the_jackknife_of_a_billion_units_keeps_its_digits(scheme):
    mle, jackknife = rows(scheme, 10**9, replications=2000, estimators=BOTH)
    assert jackknife.mse == pytest.approx(mle.mse, rel=0.01)
    assert jackknife.relative_mse == pytest.approx(jackknife.efficiency, rel=0.13)


@pytest.mark.parametrize("units", [1, 10**9])
@pytest.mark.parametrize(
    "life", [LIFE, Life("weibull", scale=1, shape=4), Life("pareto", shape=0.01, guarantee_time=1e-12)]
)
@pytest.mark.parametrize(
    "scheme",
    [Complete(), Censored(1e-9), Censored(1e9), Grouped([1e-9, 1, 1e9]), Shipments(MANY_AGES), Shipments([1e-9, 1e9])],
)
def test_extreme_inputs_give_clean_rows(scheme, life, units):
    (row,) = rows(scheme, units, life, replications=4, coverage=True)
    values = json.loads(json.dumps(asdict(row), allow_nan=False))
    assert values.pop("reason") or None not in values.values()


@pytest.mark.parametrize(
    ("schemes", "units", "options", "place"),
    [
        ([Censored(1)], [10, 5 * 10**6], {"estimators": BOTH}, ("units", 1)),
        ([Shipments(MANY_AGES)], [30], {"estimators": BOTH}, ("units", 0)),
        ([Rounded(1e-6)], [1_500_000], {}, ("units", 0)),
        ([Rounded(1e-6)] * 200, [5, 10], {}, ("schemes", 4)),
        ([Complete()], [0], {}, ("units", 0)),
        ([], [5], {}, ("schemes",)),
        ([Complete()], [5], {"estimators": ["taylor"], "coverage": True}, ("coverage",)),
    ],
)
def test_what_cannot_run_is_refused_at_its_place(schemes, units, options, place):
    with pytest.raises(InputError) as caught:
        Simulation(LIFE, schemes, units, replications=10, seed=1, **options)
    assert caught.value.place == place
