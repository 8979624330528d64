import pytest

import fieldlife
from fieldlife import Shipment
from fieldlife.plots.returns import returns_plot


@pytest.mark.parametrize("returns_at", ["interval", "period_end"])
def test_returns_fall_in_their_calendar_periods(returns_at):
    lots = [Shipment([9, 4, 2], 100), Shipment([7, 3], 100), Shipment(shipped=50, age=0.3, return_times=[0, 0.15, 0.3])]
    data = fieldlife.shipments(lots, period=0.1, returns_at=returns_at)
    result = fieldlife.forecast(data, periods=2)
    plot = returns_plot(data, result)
    assert plot.past.tolist() == [-2, -1, 0]
    assert plot.returned.tolist() == [9 + 1, 4 + 7 + 1, 2 + 3 + 1]
    assert plot.to_date.tolist() == [10, 22, 28]
    last = result.periods[-1].cumulative
    assert plot.total[:, -1].tolist() == [28 + last.expected, 28 + last.lower, 28 + last.upper]


def test_returns_older_than_the_chart_stay_in_the_total():
    data = fieldlife.shipments([Shipment(shipped=50, age=1e6, return_times=[5, 70, 999_999.5])])
    plot = returns_plot(data, fieldlife.forecast(data, periods=1))
    assert (plot.past.size, plot.returned.sum(), plot.to_date[0], plot.to_date[-1]) == (120, 1, 2, 3)
