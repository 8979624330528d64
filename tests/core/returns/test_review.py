"""An earlier forecast against later data. With a known exponential life, the counts follow from the binomial."""

import pickle
from math import exp

import pytest
from scipy import stats

import fieldlife
from fieldlife import InputError, Shipment
from tests.support.legibility import faults

KNOWN = {"distribution": "exponential", "fixed": {"mean": 50}, "periods": 6}
THEN = {"A": [20, 18], "B": [22]}
NOW = {"A": [20, 18, 19, 17], "B": [22, 21, 16], "C": [25, 19]}


def table(lots, shipped=1000, **conditions):
    return fieldlife.shipments([Shipment(returns, shipped, label) for label, returns in lots.items()], **conditions)


def failing(start, end):
    return exp(-start / 50) - exp(-end / 50)


def reviewed(now=NOW, then=THEN, conditions=None, **options):
    earlier = fieldlife.forecast(table(then, **conditions or {}), **KNOWN | options)
    return fieldlife.forecast(table(now, **conditions or {}), **KNOWN, previous=earlier)


def codes(result):
    return {notice.code for notice in result.notices}


def test_only_the_shipments_that_it_knew_are_counted():
    result = reviewed(future_shipments=[1000])
    found = pickle.loads(pickle.dumps(result)).review
    assert [(row.period, row.actual, row.held) for row in found.periods] == [(1, 40, True), (2, 73, True)]
    for row in found.periods:
        count = stats.binom(2000 - 60, failing(0, row.period))
        assert (row.expected, row.failures) == pytest.approx((count.mean(), count.mean()))
        assert (row.lower, row.upper) == pytest.approx(count.interval(0.95), abs=1)
    assert (found.elapsed, found.new_shipments, found.new_returns, found.reproduced) == (2, 1, 44, True)
    assert not {"review_missed", "history_revised"} & codes(result)


def test_the_review_repeats_the_counts_of_an_estimated_forecast():
    earlier = fieldlife.forecast(table(THEN), "auto", periods=1)
    (row,) = fieldlife.forecast(table(NOW), periods=1, previous=earlier).review.periods
    count = earlier.periods[0].cumulative
    assert (row.expected, row.lower, row.upper) == pytest.approx((count.expected, count.lower, count.upper))


def test_late_claims_lower_what_should_be_on_file_and_revise_the_history():
    then, now = {"A": [20, 8]}, {"A": [20, 19, 18, 7]}
    result = reviewed(now, then, {"reporting_delay": [0.4, 0.6]})
    not_on_file = 1 - failing(0, 1) - 0.4 * failing(1, 2)
    last = result.review.periods[-1]
    assert last.expected == pytest.approx(972 * (failing(2, 3) + 0.4 * failing(3, 4)) / not_on_file)
    assert last.failures == pytest.approx(972 * failing(2, 4) / not_on_file)
    assert (last.actual, last.held, result.review.returns_added) == (25, True, 11)
    assert {"review_late_claims", "history_revised"} <= {one.code for one in result.notices if one.level == "note"}
    assert faults(result.review.plot()) == []


def test_a_miss_a_revision_and_a_missing_shipment_are_warnings():
    result = reviewed({"A": [19, 21, 60]})
    found = result.review
    assert found.periods[0].expected == pytest.approx(962 * failing(0, 1))
    assert (found.periods[0].held, found.returns_added, found.returns_removed) == (False, 3, 1)
    assert {"review_missed", "history_revised", "review_shipments_missing"} <= codes(result)


def test_returns_after_the_warranty_count_on_neither_side_and_a_chart_may_stop_there():
    for now in (NOW, NOW | {"A": [20, 18, 19]}):
        last = reviewed(now, warranty=3).review.periods[-1]
        assert (last.expected, last.actual) == (pytest.approx(962 * failing(0, 1) + 978 * failing(0, 2)), 19 + 21 + 16)


def test_exact_ages_are_cut_into_periods_from_the_earlier_date():
    def lot(age, times):
        return fieldlife.shipments([Shipment(None, 100, "A", age, times)], period=10)

    earlier = fieldlife.forecast(lot(15, [3, 12]), **KNOWN)
    found = fieldlife.forecast(lot(41, [3, 12, 14, 16, 25, 26, 40]), **KNOWN, previous=earlier).review
    assert ([row.actual for row in found.periods], found.returns_added) == ([2, 3], 1)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (table(THEN), "No shipment is a whole period older"),
        (table({"X": [1, 2, 3]}), "same label"),
        (table(NOW, period=7), "Its period was 1"),
        (table(NOW | {"B": [22, 21]}), "'B' has aged by 1 periods, and others by 2"),
        (table({"A": [2, 1, 3], "B": [4, 2]}), "Of its 60 returns, 53 are not here"),
    ],
)
def test_data_that_do_not_continue_are_refused_with_the_cause(data, cause):
    with pytest.raises(InputError, match=cause) as raised:
        fieldlife.forecast(data, **KNOWN, previous=fieldlife.forecast(table(THEN), **KNOWN))
    assert (raised.value.place, raised.value.code) == (("previous",), "not_a_continuation")


def test_a_portfolio_follows_each_alarm_and_sums_the_reviews():
    def part(name, months, bad=(), lag=0):
        """Ten returns a month from each lot, but 40 in the `bad` months."""
        lots = {f"L{lot}": [40 if month in bad else 10 for month in range(lot, months - lag)] for lot in range(6)}
        return fieldlife.Part(name, table(lots, 100_000))

    bad = {"steady": (), "new": (7,), "continuing": (6, 7)}
    then = [*(part(name, 7, months) for name, months in bad.items()), part("cleared", 7, (6,)), part("stale", 7)]
    earlier = fieldlife.portfolio([*then, part("gone", 7, (6,))], periods=3, as_of="2025-05-31")
    # The rise of `cleared` was an error in the records, since mended.
    now = [*(part(name, 8, months) for name, months in bad.items()), part("cleared", 8), part("stale", 7)]
    result = fieldlife.portfolio(now, periods=3, as_of="2025-06-30", previous=earlier)
    rows = {row.name: row for row in result.rows}
    assert {name: row.alarm_status for name, row in rows.items() if row.alarm_status} == {
        name: name for name in ("new", "continuing", "cleared")
    }
    assert (rows["steady"].review.periods[0].held, rows["new"].review.periods[0].held) == (True, False)
    assert (rows["stale"].review, "whole period older" in rows["stale"].note) == (None, True)
    (total,) = result.review.periods
    assert (total.actual, result.review.returns_removed) == (2 * 60 + 2 * 240, 180)
    assert total.expected == pytest.approx(sum(row.review.periods[0].expected for row in result.rows if row.review))
    assert {"parts_not_reviewed", "alarms_unresolved"} <= codes(result)
    assert (result.as_of, result.periods, result.warranty) == ("2025-06-30", 3, None)
    assert rows["steady"].model.cdf(8) == pytest.approx(80 / 100_000, rel=0.05)
    with pytest.raises(InputError, match="No part can be reviewed"):
        fieldlife.portfolio(then, periods=3, previous=earlier)
    with pytest.raises(InputError, match="not earlier"):
        fieldlife.portfolio(now, periods=3, as_of="2025-05-31", previous=earlier)
