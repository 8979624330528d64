"""The notices of plans, curves, forecasts and portfolios, and that those results can be pickled."""

import dataclasses
import json
import pickle

import pytest

import fieldlife
from fieldlife import Part, Shipment, planning
from fieldlife.charts.catalogue import names
from fieldlife.notices import warning
from tests.support.notices import assert_noticed

LIFE = planning.Life("exponential", mean=500)
RETURNS = fieldlife.shipments([Shipment([3, 5, 8, 9], 1000), Shipment([2, 6, 7], 1000), Shipment([4, 5], 1000)])
HEAT = {"term": {"column": "Celsius", "relation": "arrhenius"}, "use": 50, "highest": 120, "stop": 183}
CASES = {
    "efficiency": (lambda: planning.efficiency(LIFE, planning.Censored(100)), None),
    "inspections": (lambda: planning.inspections(LIFE, planning.Designed("optimal", 3)), None),
    "small_sample": (lambda: planning.small_sample(LIFE, planning.Censored(100), 5), None),
    "sample_size": (lambda: planning.sample_size(LIFE, planning.Censored(100), 5), "few_failures_expected"),
    "pareto": (lambda: planning.pareto_plan(1, 2, 10, stop=3), "needs_failures"),
    "demonstration": (lambda: planning.demonstration_plan(0.95, 1000, 0.9, true_reliability=0.99), "unlikely_to_pass"),
    "sequential": (lambda: planning.sequential_plan(2000, 1000, 0.1, 0.1, total_time=9000, failures=6), "path_unknown"),
    "accelerated": (
        lambda: planning.accelerated_plan(
            median_lives=[9257, 89], parameters={"shape": 1.7}, units=100, quantile=0.1, **HEAT
        ),
        "relation_untestable",
    ),
    "curve": (lambda: fieldlife.nonparametric(fieldlife.censored([1, 2, 3])), "curve_reaches_zero"),
    "forecast": (lambda: fieldlife.forecast(RETURNS, "weibull", periods=2, backtest=1), "no_end_of_life"),
    "auto": (lambda: fieldlife.forecast(RETURNS, "auto", periods=1), "best_model"),
    "portfolio": (lambda: fieldlife.portfolio([Part("a", fieldlife.censored([1]))], periods=1), "parts_left_out"),
}


@pytest.fixture(scope="module", params=CASES)
def case(request):
    make, code = CASES[request.param]
    return make(), code


def test_each_warning_has_its_notice(case):
    result, code = case
    answer = result.to_dict()
    assert ("warnings" in answer) == (code is not None)
    assert code is None or code in [notice.code for notice in result.notices]
    assert_noticed(answer)


def test_a_result_is_whole_after_pickling(case):
    result, _ = case
    copy = pickle.loads(pickle.dumps(result))
    assert (copy.to_dict(), repr(copy)) == (result.to_dict(), repr(result))
    assert (
        json.loads(json.dumps(dataclasses.asdict(copy), default=lambda points: [row.time for row in points])).keys()
        == result.to_dict().keys()
    )
    for name in names(copy):
        assert copy.plot(name).axes


@pytest.mark.parametrize(
    ("field", "choices", "remedy"),
    [
        (None, [], ""),
        ("/lots", ["alike", "varying"], " Set `lots` to `alike` or `varying`."),
        ("/data/sales_lag", [], " See `sales_lag`."),
        ("/data/shipments/0/shipped", [], " See `shipped`."),
        ("/data/warranty", [], " See `warranty` in `data`."),
        ("/fixed/a~1b", [], " See `fixed.a/b`."),
    ],
)
def test_only_the_text_names_the_field(field, choices, remedy):
    notice = warning("doubt", "The `shape` is in doubt.", field, choices)
    assert (notice.message, notice.text) == ("The shape is in doubt.", f"The `shape` is in doubt.{remedy}")
