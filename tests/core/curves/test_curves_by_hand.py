"""Curves that can be worked by hand, or that scipy gives."""

import numpy as np
import pytest
from scipy import stats

from fieldlife import ConvergenceError, Shipment, censored, grouped, intervals, shipments
from fieldlife.curves import levels, solver
from fieldlife.curves.curve import nonparametric, plotting_positions
from fieldlife.curves.steps import Span


def heights(curve):
    return {point.time: point.estimate for point in curve.points}


def says(curve, words):
    return any(words in warning for warning in curve.warnings)


def test_kaplan_meier_and_greenwood_agree_with_scipy():
    random = np.random.default_rng(1)
    failures, survivors = random.integers(0, 30, 80), np.append(random.integers(0, 30, 50), 40)
    curve = nonparametric(censored(failures, survivors))
    reference = stats.ecdf(stats.CensoredData(failures, right=survivors)).sf
    times = np.unique(failures)
    assert (curve.method, curve.conditional, curve.warnings) == ("kaplan_meier", None, [])
    assert heights(curve) == pytest.approx(dict(zip(times, reference.evaluate(times), strict=True)))
    one_error = reference.confidence_interval(stats.norm.cdf(1) - stats.norm.cdf(-1)).low.evaluate(times)
    assert [point.estimate - point.std_error for point in curve.points] == pytest.approx(one_error)
    assert curve.undetermined == [Span(40, None)]


def test_a_life_table_has_binomial_errors_and_logit_limits():
    curve = nonparametric(grouped([1, 2, 3], [2, 0, 3], 5), confidence=0.9)
    assert (curve.method, heights(curve)) == ("turnbull", pytest.approx({1: 0.8, 3: 0.5}))
    assert curve.undetermined == [Span(0, 1), Span(2, 3), Span(3, None)]
    odds = np.exp(stats.norm.ppf(0.95) / np.sqrt(2.5))
    last = curve.points[1]
    assert (last.std_error, last.lower, last.upper) == pytest.approx((0.025**0.5, 1 / (1 + odds), odds / (1 + odds)))


def test_a_unit_is_at_risk_only_after_it_enters():
    times = [3, 5, 6, 7]
    curve = nonparametric(intervals(times, [3, 5, None, None], left_truncation=[1, 1, 3, 4]))
    assert heights(curve) == pytest.approx({3: 1 / 2, 5: 1 / 3})
    assert curve.conditional == Span(1, None)
    assert says(curve, "survive to age 1")


def test_a_failure_at_entry_puts_its_fellow_entrants_at_risk():
    curve = nonparametric(intervals([2, 4], [2, None], [1, 3], left_truncation=[2, 2]))
    assert heights(curve) == pytest.approx({2: 0.75})


@pytest.mark.parametrize("returns_at", ["interval", "period_end"])
def test_lynden_bell_from_returns(returns_at):
    # Backwards: 4 of 8 fail in the third period, and 6 of the 9 that fail by age 2 in the second.
    curve = nonparametric(shipments([Shipment([1, 3, 4]), Shipment([2, 3])], returns_at=returns_at))
    assert (curve.method, curve.conditional) == ("lynden_bell", Span(0, 3))
    assert heights(curve) == pytest.approx({1: 5 / 6, 2: 1 / 2, 3: 0})
    assert curve.points[0].std_error == pytest.approx((4 / 32 + 6 / 27) ** 0.5 / 6)
    assert says(curve, "fail by age 3")


def test_a_nevada_chart_is_a_life_table():
    curve = nonparametric(shipments([Shipment([1, 3], 10), Shipment([3], 10)]))
    assert heights(curve) == pytest.approx({1: 0.8, 2: 0.8 * 6 / 9})
    assert (curve.conditional, curve.warnings) == (None, [])


def test_current_status_data_pool_adjacent_violators():
    # 1, 6, 4 and 9 of 10 units had failed at ages 1 to 4; the middle two pool to 10 of 20.
    data = intervals([0, 0, 0, 0, 1, 2, 3, 4], [1, 2, 3, 4] + [None] * 4, [1, 6, 4, 9, 9, 4, 6, 1])
    curve = nonparametric(data)
    assert heights(curve) == pytest.approx({1: 0.9, 2: 0.5, 4: 0.1})
    assert [point.std_error**2 for point in curve.points] == pytest.approx([0.009, 0.0125, 0.009])
    assert says(curve, "only rough")


def test_double_truncation_by_hand():
    # The windows give the odds p1 : p2 = 1 : 2 and p2 : p3 = 3 : 1, so p = (3, 6, 2) / 11.
    times = [1, 2, 2, 3]
    data = intervals(times, times, [1, 2, 3, 1], left_truncation=[0, 0, 1.5, 1.5], right_truncation=[2.5, 2.5, 4, 4])
    curve = nonparametric(data)
    assert heights(curve) == pytest.approx({1: 8 / 11, 2: 2 / 11, 3: 0})
    # The delta method on the two independent log odds, whose variances are 1 + 1/2 and 1 + 1/3.
    assert curve.points[0].std_error ** 2 == pytest.approx((24 / 121) ** 2 * 3 / 2 + (6 / 121) ** 2 * 4 / 3)


def test_an_early_empty_risk_set_does_not_send_the_curve_to_zero():
    curve = nonparametric(intervals([1, 5, 6], [1, 5, None], [1, 2, 6], left_truncation=[0, 2, 2]))
    assert (heights(curve), curve.conditional) == (pytest.approx({5: 0.75}), Span(2, None))
    assert says(curve, "leaves out 1 of the 9")


def test_zero_is_not_claimed_when_units_were_seen_later():
    curve = nonparametric(intervals([1, 2, 9], [1, 2, None], left_truncation=[0, 0, 5]))
    assert (heights(curve), curve.undetermined) == (pytest.approx({1: 0.5}), [Span(2, None)])
    assert says(curve, "risk set empties")


def test_an_empty_risk_set_in_reverse_time():
    curve = nonparametric(shipments([Shipment([0, 0, 1]), Shipment([3, 1])]))
    assert (heights(curve), curve.conditional) == (pytest.approx({1: 0.25, 2: 0}), Span(0, 2))
    assert says(curve, "risk set empties")


@pytest.mark.parametrize("closes", [[2.5, 2.5, 4], [4, 4, 4.5]], ids=["not unique", "degenerate"])
def test_unlinked_windows_give_the_main_part_or_no_curve(closes):
    windows = {"left_truncation": [0, 0, 2.5], "right_truncation": closes}
    main = nonparametric(intervals([1, 2, 3], [1, 2, 3], [1, 3, 1], **windows))
    assert (heights(main), main.conditional) == (pytest.approx({1: 0.75, 2: 0}), Span(0, 2))
    assert says(main, "leaves out 1 of the 5")
    halves = nonparametric(intervals([1, 2, 3], [1, 2, 3], [1, 1, 2], **windows))
    assert halves.points == []
    assert says(halves, "No curve is given")


def test_a_row_that_fills_its_window_changes_nothing():
    curve = nonparametric(intervals([0, 3, 4], [None, 3, None], left_truncation=[0, 2, 2]))
    assert (heights(curve), curve.conditional) == (pytest.approx({3: 0.5}), Span(2, None))
    assert not says(curve, "leaves out")


def test_a_level_that_differs_between_maxima_is_left_out():
    # One unit is at risk in (0, 3] and one in (5, 10], so the failure fits either equally well.
    curve = nonparametric(intervals([0, 5, 20], [10, None, None], left_truncation=[0, 0, 3]))
    assert (heights(curve), curve.undetermined) == (pytest.approx({10: 0.5}), [Span(0, 10), Span(20, None)])
    assert says(curve, "not unique")


def test_limits_at_zero_and_one_have_width():
    none = nonparametric(censored([], [5, 9], survivor_counts=[6, 4]))
    assert [(point.time, point.estimate, point.upper) for point in none.points] == [(5, 1, 1), (9, 1, 1)]
    assert [point.lower for point in none.points] == pytest.approx([0.025**0.1, 0.025**0.25])
    (every,) = nonparametric(grouped([3], [10])).points
    assert (every.estimate, every.std_error, every.lower, every.upper) == (0, None, 0, pytest.approx(1 - 0.025**0.1))
    *_, before, last = nonparametric(censored([1, 2, 3])).points
    assert (last.lower, last.upper) == (0, before.upper)


def test_one_failure_among_very_many_keeps_its_digits():
    assert plotting_positions(grouped([1], [1], 1e14 - 1)).failed == pytest.approx([1e-14], rel=1e-12, abs=0)


def test_plotting_positions():
    assert plotting_positions(censored([4, 1, 2, 3])).failed == pytest.approx([1 / 8, 3 / 8, 5 / 8, 7 / 8])
    table = plotting_positions(grouped([1, 2, 3], [1, 1, 2]))
    assert (list(table.time), table.failed) == ([1, 2], pytest.approx([0.25, 0.5]))
    assert plotting_positions(censored([], [1])).time.size == 0


OVERLAPPING = intervals([0, 0, 1, 2, 3, 1], [1, 3, 2, 4, None, 4], [3, 5, 2, 7, 4, 1])


def test_an_unfinished_curve_is_never_returned(monkeypatch):
    monkeypatch.setattr(solver, "MOST_ROUNDS", 1)
    with pytest.raises(ConvergenceError):
        nonparametric(OVERLAPPING)


def test_too_many_steps_for_limits(monkeypatch):
    monkeypatch.setattr(levels, "MOST_STEPS_WITH_LIMITS", 1)
    curve = nonparametric(OVERLAPPING)
    assert {(point.std_error, point.lower, point.upper) for point in curve.points} == {(None, None, None)}
    assert says(curve, "No limits")
