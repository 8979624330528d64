"""A portfolio's rows and totals."""

import importlib
import json

import numpy as np
import pytest

import fieldlife
from benchmarks.product_line import Conditions, simulate
from fieldlife import InputError, Part, Shipment
from fieldlife.plots.parts import ratios
from fieldlife.portfolios.alarms import scan
from fieldlife.portfolios.history import history_of
from fieldlife.portfolios.totals import total_of
from fieldlife.returns.results import Count
from tests.core.portfolios.test_alarms import chart

SOUND = simulate(Conditions(lots=8, late=True, told=True), np.random.default_rng(1))
WORSE = simulate(Conditions(lots=8), np.random.default_rng(2), lots_worse=2, ratio=4)


@pytest.fixture(scope="module")
def result():
    parts = [
        Part("sound", SOUND, 10),
        Part("silent", fieldlife.shipments([Shipment([0, 0, 0], 50), Shipment([0, 0], 50)]), 5),
        Part("unsold", fieldlife.shipments([Shipment([], 50)])),
        Part("a list", fieldlife.censored([1, 2, 3])),
        Part("worse", WORSE),
    ]
    return fieldlife.portfolio(parts, periods=6, warranty=24)


def test_alarms_come_first_and_then_problems(result):
    assert [row.name for row in result.rows] == ["worse", "silent", "unsold", "a list", "sound"]
    assert [row.alarm for row in result.rows] == [True, False, False, False, False]
    assert [bool(row.problem) for row in result.rows] == [False, True, True, True, False]
    assert "from L7 on" in result.rows[0].reason
    json.dumps(result.to_dict(), allow_nan=False)


def test_a_part_gets_the_count_of_a_whole_forecast(result):
    whole, row = fieldlife.forecast(SOUND, "auto", periods=6, warranty=24), result.rows[-1]
    assert row.forecast.to_dict() == pytest.approx(whole.periods[-1].cumulative.to_dict())
    assert row.unreported == pytest.approx(whole.unreported.expected)


def test_the_totals_say_what_they_leave_out(result):
    worse, *_, sound = (row.forecast for row in result.rows)
    assert result.total.expected == pytest.approx(worse.expected + sound.expected)
    assert worse.lower + sound.lower < result.total.lower < result.total.upper < worse.upper + sound.upper
    assert result.cost.to_dict() == pytest.approx({key: 10 * value for key, value in sound.to_dict().items()})
    assert "leave out 3 parts (silent, unsold, a list)" in result.warnings[0]
    assert "cost leaves out 1 part (worse)" in result.warnings[1]
    assert "not yet on file" in result.warnings[2]


@pytest.mark.parametrize(
    ("error", "words"),
    [
        (fieldlife.ConvergenceError("No peak."), "did not converge"),
        (OverflowError("too big"), "OverflowError: too big"),
    ],
)
def test_only_a_search_that_did_not_converge_is_said_to(monkeypatch, error, words):
    def fail(*_):
        raise error

    for step in ("scan", "forecast_part"):
        monkeypatch.setattr(importlib.import_module("fieldlife.portfolios.portfolio"), step, fail)
    (row,) = fieldlife.portfolio([Part("sound", SOUND)], periods=1).rows
    for text in (row.problem, row.note):
        assert words in text
        assert ("converge" in text) == isinstance(error, fieldlife.ConvergenceError)


def test_counting_noise_adds_in_squares_and_errors_of_fit_partly_in_full():
    # Distances of 20 are all counting noise. Of 52, the fit has 48: 4 * 52**2 + 0.1 * 12 * 48**2.
    total = total_of([Count(100, 80, 152)] * 4, [3.0] * 4, 2.0)
    assert (total.expected, total.lower, total.upper) == pytest.approx((1200, 1200 - 3 * 40, 1200 + 3 * 13580.8**0.5))


def test_with_no_forecast_there_is_no_total():
    result = fieldlife.portfolio([Part("new", fieldlife.shipments([Shipment([0], 9)]), 4)], periods=3)
    assert (result.total, result.cost) == (Count(None, 0, None), None)


@pytest.mark.parametrize(
    ("parts", "place"),
    [
        ([], ("parts",)),
        ([Part(str(index), SOUND) for index in range(5001)], ("parts",)),
        ([Part("a", SOUND), Part("a", SOUND)], ("parts", 1, "name")),
        ([Part("a", SOUND, -1)], ("parts", 0, "failure_cost")),
        ([SOUND], ("parts", 0)),
    ],
)
def test_a_bad_request_is_refused_at_its_place(parts, place):
    with pytest.raises(InputError) as caught:
        fieldlife.portfolio(parts, periods=3)
    assert caught.value.place == place


def test_the_chart_sets_the_worse_lots_against_the_earlier_ones():
    history = history_of(chart(lambda lot, _: 30 if lot >= 9 else 10))
    drawn = ratios(history.cells, "lots", scan(history).finding)
    assert drawn.ratio == pytest.approx([3] * 3 + [1] * 9, rel=1e-3)
    assert drawn.in_window.tolist() == [True] * 3 + [False] * 9
