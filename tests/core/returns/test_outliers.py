"""Outlying shipments: a bad lot is found, its neighbours are not blamed, and chance alone is rarely flagged."""

import numpy as np
import pytest
from scipy import stats

from fieldlife import Shipment, forecast, shipments
from fieldlife.returns.outliers import find_outliers

CHANCES = 0.01 * np.exp(-0.3 * np.arange(10))


def findings(lots):
    data = shipments(lots)
    with np.errstate(all="ignore"):
        return find_outliers(data, data.shipping, 0.05)


def simulated(random, sizes, known=True):
    return [Shipment(random.poisson(n * CHANCES[: 3 + i]), n if known else None) for i, n in enumerate(sizes)]


@pytest.mark.parametrize(("factor", "word"), [(3, "high"), (30, "high"), (0.2, "low")])
def test_only_the_bad_lot_is_flagged(factor, word):
    lots = simulated(np.random.default_rng(1), [3000] * 6)
    lots[2] = Shipment(np.round(factor * lots[2].returns), 3000, "bad")
    result = forecast(shipments(lots), periods=1)
    assert [one.outlier for one in result.shipments] == [None, None, word, None, None, None]
    assert any(f"bad ({word})" in note for note in result.warnings)


def test_without_quantities_late_returns_are_flagged():
    lots = simulated(np.random.default_rng(2), [5000] * 6, known=False)
    lots[3] = Shipment(lots[3].returns[::-1])
    assert [one.outlier for one in findings(lots)] == [None, None, None, "late", None, None]


@pytest.mark.parametrize("order", [1, -1])
def test_of_two_shipments_the_higher_is_flagged_at_about_fishers_p_value(order):
    low, high = findings([Shipment([8], 1000), Shipment([45], 2000)][::order])[::order]
    assert (low, high.outlier) == ((None, None), "high")
    assert high.p_value == pytest.approx(2 * stats.hypergeom.sf(44, 3000, 53, 2000), rel=0.15)


def test_a_timed_shipment_is_compared_with_counted_ones_over_whole_periods():
    timed = Shipment(None, 10_000, age=2.9, return_times=np.linspace(0.005, 2.895, 290))
    assert not any(one.outlier for one in findings([timed, *[Shipment([100] * 4, 10_000)] * 4]))


@pytest.mark.parametrize("known", [True, False])
@pytest.mark.parametrize("sizes", [[5000, 9000], [200] * 8, [300, 20_000, 5000, 1000, 8000, 5000]])
def test_false_alarms_are_rare(sizes, known):
    random, samples = np.random.default_rng(3), 400
    alarms = sum(any(one.outlier for one in findings(simulated(random, sizes, known))) for _ in range(samples))
    assert alarms <= stats.binom.ppf(0.99, samples, 0.05)
