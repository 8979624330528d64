"""A threshold is fitted by the routes that take one, and refused by the others."""

import pytest

DATA = {"kind": "censored", "failures": [510, 512, 530, 600, 790, 1400, 3100]}
RETURNS = {"kind": "shipments", "shipments": [{"shipped": 100, "returns": [0, 3, 5, 4, 2]}]}
REQUEST = {"data": DATA, "distribution": "weibull", "threshold": True}


def test_fits_and_their_charts_take_it(client):
    assert client.post("/v1/existence", json=REQUEST).json()["reason"] == "unbounded_likelihood"
    (result,) = client.post("/v1/fit/batch", json={"requests": [{"data": DATA, "threshold": True}]}).json()["results"]
    assert result["parameters"]["threshold"]["estimate"] == 510
    assert "The threshold is at most 510" in client.post("/v1/charts/likelihood", json=REQUEST).text
    assert client.post("/v1/report", json={**REQUEST, "data": RETURNS}).status_code == 200


@pytest.mark.parametrize(
    ("route", "body"),
    [
        ("jackknife", REQUEST),
        ("forecast", {**REQUEST, "data": RETURNS, "periods": 2}),
        ("report", {**REQUEST, "data": RETURNS, "forecast": {"periods": 2}}),
        ("jobs", {"kind": "bootstrap", "fit": REQUEST, "replications": 10}),
    ],
)
def test_other_analyses_refuse_it(client, route, body):
    answer = client.post(f"/v1/{route}", json=body)
    assert answer.status_code == 422
    assert "is not valid for a threshold" in answer.text
