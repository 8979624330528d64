"""The back-test against a forecast of data that were cut by hand."""

import numpy as np
import pytest

from fieldlife import Shipment, forecast, shipments

ROWS = [[19, 13, 11, 7, 6, 3], [17, 16, 9, 8, 4], [20, 11, 10], [22, 14], [16]]
SIZES = [4000, 4200, 3800, 4500, 4100]


@pytest.mark.parametrize("period", [1, 0.1])
@pytest.mark.parametrize(("warranty", "facts"), [(None, [47, 47]), (4, [41, 40]), (4.5, [41, 40])])
def test_with_quantities_hidden_shipments_are_future_ones(period, warranty, facts):
    def run(rows, limit, **options):
        data = shipments([Shipment(*pair) for pair in zip(rows, SIZES, strict=False)], period=period)
        return forecast(data, "weibull", population="limited", periods=2, warranty=limit and limit * period, **options)

    back = run(ROWS, warranty, backtest=2).backtest
    # Counts by period cannot be split at a warranty that ends within one, so both sides stop at the last whole one.
    cut = run([row[:-2] for row in ROWS[:3]], warranty and int(warranty), future_shipments=SIZES[3:])
    assert [row.actual for row in back.periods] == facts
    assert back.actual == sum(facts)
    for count, other in [(back.total, cut.periods[1].cumulative), (back.periods[1].forecast, cut.periods[1])]:
        assert (count.expected, count.lower, count.upper) == (pytest.approx(other.expected), other.lower, other.upper)


def test_without_quantities_hidden_shipments_are_left_out():
    times = np.array([0.2, 0.3, 0.5, 0.9, 1.1, 1.6, 2.4, 3.5, 3.6, 4.5, 5.1])
    lots = [Shipment(age=5.5, return_times=times), Shipment(label="new", age=1.5, return_times=[0.4])]
    back = forecast(shipments(lots), periods=1, backtest=2).backtest
    cut = forecast(shipments([Shipment(age=3.5, return_times=times[:8])]), periods=2)
    assert ([row.actual for row in back.periods], back.left_out) == ([2, 1], ["new"])
    assert back.total == cut.periods[1].cumulative


@pytest.mark.parametrize("shipped", [None, 500])
def test_counts_of_return_times_give_what_repeated_times_do(shipped):
    times, counts = np.array([0.2, 0.5, 0.9, 1.1, 2.4, 3.6, 4.5]), np.array([9, 7, 0, 6, 2, 3, 1])

    def run(**returns):
        lots = [Shipment(shipped=shipped, age=age, **returns) for age in (5.5, 6.5)]
        result = forecast(shipments(lots), periods=2, backtest=2, warranty=9)
        totals = (result.remaining, result.backtest.total, result.shipments[0].remaining)
        return [result.backtest.actual, *(value for one in totals for value in (one.expected, one.lower, one.upper))]

    counted = run(return_times=times, return_counts=counts)
    assert counted[0] == 4
    assert counted == pytest.approx(run(return_times=np.repeat(times, counts)))


def test_a_miss_is_reported():
    result = forecast(shipments([Shipment([10, 9, 11, 10, 60], 9000)]), periods=1, backtest=1)
    assert result.backtest.within_limits is False
    assert any("back-test missed" in note for note in result.warnings)


def test_a_back_test_without_limits_says_that_it_proves_little():
    result = forecast(shipments([Shipment([5, 9, 14, 6, 3, 1, 0, 0])]), periods=1, backtest=5)
    assert result.backtest.total.upper is None
    assert any("back-test" in note and "null" in note for note in result.warnings)


def test_limits_that_rule_nothing_out_are_no_pass():
    data = shipments([Shipment([2, 5, 3, 1], 500), Shipment([1, 4], 400)])
    result = forecast(data, "weibull", periods=1, backtest=3)
    assert (result.backtest.total.lower, result.backtest.total.upper) == (0, None)
    assert result.backtest.within_limits is None
    assert not any("missed" in warning for warning in result.warnings)


def test_counts_read_at_the_end_of_their_periods_bring_a_warning():
    for returns_at, warned in (("interval", False), ("period_end", True)):
        data = shipments([Shipment([400, 200, 100, 50])], returns_at=returns_at)
        result = forecast(data, periods=1)
        for warnings in (result.warnings, result.fit.warnings):
            assert any("Set `returns_at` to `interval`" in warning for warning in warnings) == warned
