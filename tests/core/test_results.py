import dataclasses
import importlib
import inspect
import json
import pickle
import subprocess
import sys
from dataclasses import dataclass, field
from typing import get_args, get_type_hints
from xml.etree import ElementTree

import numpy as np
import pytest

import fieldlife
from fieldlife.estimation.results import Estimate
from fieldlife.results import Result

LABEL = '<script>alert("$x$")</script> & \x1b[2J'


@dataclass(frozen=True)
class Group(Result):
    label: str
    life: Estimate | None


@dataclass(frozen=True)
class Groups(Result):
    size: int
    groups: list[Group]
    by_name: dict[str, Estimate]
    warnings: list[str]
    working: object = field(repr=False, default=None)


LIFE = Estimate(np.float64(1234.56789), 2.0, 1.0, None)
GROUPS = Groups(np.int64(2), [Group("none", None), Group(LABEL, LIFE)], {LABEL: LIFE}, [f"See {LABEL}."], object())


def test_a_new_record_converts_by_inheriting():
    life = {"estimate": 1234.56789, "std_error": 2.0, "lower": 1.0, "upper": None}
    assert json.loads(json.dumps(GROUPS.to_dict())) == {
        "size": 2,
        "groups": [{"label": "none", "life": None}, {"label": LABEL, "life": life}],
        "by_name": {LABEL: life},
        "warnings": [f"See {LABEL}."],
    }
    columns = {f"life.{name}": value for name, value in life.items()}
    assert GROUPS.to_rows() == [{"label": "none", **dict.fromkeys(columns)}, {"label": LABEL, **columns}]
    assert GROUPS.to_rows("by_name") == [{"name": LABEL, **life}]
    assert LIFE.to_rows() == [life]
    with pytest.raises(fieldlife.InputError, match="by_name"):
        GROUPS.to_rows("size")


def test_users_text_stays_text():
    page = ElementTree.fromstring(GROUPS._repr_html_())
    assert {node.tag for node in page.iter()} <= {"div", "table", "caption", "b", "thead", "tbody", "tr", "th", "td"}
    assert sum(LABEL.replace("\x1b", " ") in (node.text or "") for node in page.iter()) == 3
    assert "\x1b" not in repr(GROUPS) + repr(GROUPS.groups[1]) + repr(Group(LABEL, None))


def test_text_is_short_but_never_rounds_a_reliability_to_one():
    assert repr(LIFE) == "Estimate(estimate=1234.57, std_error=2, lower=1, upper=None)"
    assert "0.99999999," in repr(Estimate(0.99999999, None, None, None))


def test_what_was_asked_is_printed_before_the_bookkeeping():
    fit = fieldlife.fit(fieldlife.censored([10, 20, 35], [50])).summary(quantiles=[0.1])
    forecast = fieldlife.forecast(fieldlife.shipments([fieldlife.Shipment(shipped=90, returns=[3, 2])]), periods=2)
    for result, order in ((fit, ["quantiles", "parameters", "warnings", "aic"]), (forecast, ["periods", "setting"])):
        for text in (repr(result), result._repr_html_()):
            assert sorted(order, key=text.index) == order


def test_a_long_table_is_cut_only_when_shown():
    curve = fieldlife.nonparametric(fieldlife.censored(np.arange(1.0, 501)))
    assert "24 of 500 rows" in repr(curve)
    assert curve._repr_html_().count("<tr>") < 40
    assert [row["time"] for row in curve.to_rows()] == list(range(1, 501))


def test_data_without_an_estimate_show_the_reason_and_keep_their_table():
    fit = fieldlife.fit(fieldlife.censored(survivors=[500]))
    for result in (fit, fit.summary(quantiles=[0.1])):
        assert "no_failures" in repr(result)
        assert result.to_rows() == []


def test_a_forecast_keeps_its_data_out_of_its_answer():
    forecast = fieldlife.forecast(fieldlife.shipments([fieldlife.Shipment(shipped=90, returns=[3, 2])]), periods=2)
    assert not {"data", "fitted", "residuals"} & json.loads(json.dumps(forecast.to_dict())).keys()
    assert pickle.loads(pickle.dumps(forecast)).data.units == 90


def records_in(kind):
    if dataclasses.is_dataclass(kind):
        yield kind
        inner = [get_type_hints(kind)[one.name] for one in dataclasses.fields(kind) if one.repr]
    else:
        inner = get_args(kind)
    for one in inner:
        yield from records_in(one)


def test_every_record_that_a_public_function_returns_is_a_result():
    modules = map(importlib.import_module, ("fieldlife", "fieldlife.planning"))
    public = [getattr(module, name) for module in modules for name in module.__all__]
    functions = [inspect.unwrap(one) for one in (*public, fieldlife.Fit.summary) if inspect.isfunction(one)]
    returned = {get_type_hints(one)["return"] for one in functions} - {fieldlife.Observations}
    records = {record for kind in returned for record in records_in(kind)}
    assert len(records) > 20
    assert not [record for record in records if not issubclass(record, Result)]


def test_the_library_loads_neither_matplotlib_nor_the_service():
    code = """import sys, fieldlife, fieldlife.planning
fieldlife.fit(fieldlife.censored([1, 2])).summary()._repr_html_()
print(*sys.modules)"""
    loaded = subprocess.run([sys.executable, "-c", code], check=True, capture_output=True, text=True).stdout.split()
    assert "fieldlife" in loaded
    assert not {"matplotlib", "jinja2", "pandas", "pydantic", "fastapi", "fieldlife_service"} & set(loaded)
