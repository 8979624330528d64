"""Saved models, and the fields that go with them, in the routes, the charts, the report and the bootstrap job."""

import math

import pytest
from fastapi.testclient import TestClient

from fieldlife_service.analyses import ANALYSES
from fieldlife_service.app import create_api
from fieldlife_service.jobs.kinds import table
from fieldlife_service.jobs.worker import build_study
from fieldlife_service.settings import Settings

OVEN = ANALYSES["regression"].examples["oven_test"]
PUMPS = {"data": ANALYSES["modes"].examples["new_seal"]["data"]}
HOT_MODES = OVEN | {"data": OVEN["data"] | {"modes": ["A", "B", None, "A", "B", "A", "B", None, "A", "B", "A", "B"]}}
KELVIN = {
    "data": OVEN["data"] | {"covariates": {"K": [value + 273.15 for value in OVEN["data"]["covariates"]["Celsius"]]}},
    "terms": [{"column": "K", "relation": "arrhenius", "unit": "kelvin"}],
    "at": [{"K": 328.15}],
}


@pytest.fixture(scope="module")
def http():
    return TestClient(create_api(Settings()))


def post(http, route, body):
    response = http.post(f"/v1/{route}", json=body)
    assert response.status_code == 200, response.text
    return response


def test_a_life_taken_as_true_gives_its_formulas_and_no_limits(http):
    model = {"distribution": "weibull", "scale": 1000, "shape": 2}
    answer = post(http, "predict", {"model": model, "times": [500], "given_age": 500}).json()
    assert answer["hazard"][0]["estimate"] == pytest.approx(2 * 500 / 1000**2)
    assert answer["remaining"]["reliability"][0]["estimate"] == pytest.approx(math.exp(0.25 - 1))
    assert answer["reliability"][0]["lower"] is None


def test_a_saved_regression_gives_the_wald_limits_of_its_fit(http):
    fitted = post(http, "regression", OVEN | {"interval": "wald"}).json()
    again = post(http, "predict", {"model": fitted["model"], "at": OVEN["at"][0], "quantiles": [0.1]}).json()
    assert again["quantiles"][0] == pytest.approx(fitted["predictions"][0]["quantiles"][0])
    for body, pointer in (({"model": fitted["model"]}, "/at"), ({"model": {"format": 2}}, "/model/format")):
        assert http.post("/v1/predict", json=body).json()["errors"][0]["pointer"] == pointer


@pytest.mark.parametrize(("name", "body"), [("regression", OVEN), ("modes", PUMPS | {"quantiles": [0.1]})])
def test_a_bootstrap_has_the_estimates_of_its_analysis(http, name, body):
    result = build_study({"kind": "bootstrap", name: body, "replications": 200, "seed": 1}).complete().to_dict()
    answer = post(http, name, body).json()
    (b10,) = (answer["system"] if name == "modes" else answer["predictions"][0])["quantiles"]
    (row,) = [row for row in table("bootstrap", result) if row["quantity"] == "quantile"]
    assert row["lower"] < row["estimate"] == pytest.approx(b10["estimate"])
    assert row["estimate"] < row["upper"]


@pytest.mark.parametrize(
    ("forms", "pointer"),
    [
        ({}, "/fit"),
        ({"regression": OVEN, "modes": PUMPS}, "/modes"),
        ({"regression": OVEN | {"at": [{"Volts": 3}]}}, "/regression/at/0"),
    ],
)
def test_a_bootstrap_takes_one_sound_analysis(client, forms, pointer):
    response = client.post("/v1/jobs", json={"kind": "bootstrap", "replications": 100, **forms})
    assert response.json()["errors"][0]["pointer"].startswith(pointer)


@pytest.mark.parametrize(
    ("chart", "body", "field"),
    [
        ("reliability", {"data": OVEN["data"]}, {"given_age": 777}),
        ("life_stress", OVEN, {"given_age": 777}),
        ("life_stress", OVEN, {"fixed": {"shape": 2}}),
        ("conditions", OVEN, {"population": "limited"}),
        ("regression_residuals", OVEN | {"fixed": {"shape": 2}}, {"threshold": True}),
        ("conditions", OVEN, {"distribution": "gamma"}),
        ("life_stress", KELVIN | {"terms": [{"column": "K", "relation": "arrhenius"}]}, {"terms": KELVIN["terms"]}),
        ("modes", PUMPS, {"given_age": 777}),
        ("modes", PUMPS, {"distributions": {"Seal": "lognormal"}}),
        ("modes", PUMPS, {"fixed": {"Seal": {"shape": 2}}}),
        ("modes", HOT_MODES | {"without": []}, {"at": [{"Celsius": 70}]}),
    ],
)
def test_each_field_reaches_the_chart_and_the_report(http, monkeypatch, chart, body, field):
    body = body | {"interval": "wald"}
    assert post(http, f"charts/{chart}", body | field).text != post(http, f"charts/{chart}", body).text
    monkeypatch.setattr("fieldlife.charts.catalogue.picture", lambda *_, **__: b"")  # The text must differ too.
    assert post(http, "report", body | field).text != post(http, "report", body).text


@pytest.mark.parametrize(
    ("body", "pointer"),
    [
        (OVEN | {"terminated": "failure"}, "/terminated"),
        (OVEN | {"by": "Celsius"}, "/by"),
        (OVEN | {"fixed": {"shape": "2"}}, "/fixed/shape"),
        ({"data": OVEN["data"], "by": "Celsius", "threshold": True}, "/threshold"),
        ({"data": OVEN["data"], "tests": False}, "/tests"),
        ({"data": OVEN["data"], "at": OVEN["at"]}, "/at"),
        (PUMPS | {"without": [], "population": "limited"}, "/population"),
        (PUMPS | {"without": [], "fixed": {"shape": 2}}, "/fixed/shape"),
    ],
)
def test_a_report_refuses_what_its_analysis_cannot_take(http, body, pointer):
    assert http.post("/v1/report", json=body).json()["errors"][0]["pointer"] == pointer
