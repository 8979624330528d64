"""The routes pass each dataset and option to the core, and its answer back."""

import json
import re
from math import log
from pathlib import Path

import pytest

DOCS = Path(__file__).parents[3] / "docs"
DATASETS, (*_, ERROR) = (
    [json.loads(block) for block in re.findall(r"```json\n(.*?)```", (DOCS / page).read_text(), re.DOTALL)]
    for page in ("datasets.md", "notices.md")
)


@pytest.mark.parametrize("data", DATASETS, ids=lambda data: data["kind"])
def test_the_routes_agree_on_each_documented_dataset(client, data):
    fit, existence, jackknife = (
        client.post(f"/v1/{route}", json={"data": data}).json() for route in ("fit", "existence", "jackknife")
    )
    assert existence["exists"]
    assert existence == fit["existence"]
    estimate = fit["parameters"][jackknife["parameter"]]["estimate"]
    assert jackknife["estimators"]["mle"]["estimate"] == pytest.approx(estimate, rel=1e-12)
    assert len(jackknife["estimators"]) == (4 if data["kind"] in ("grouped", "rounded") else 1)


def test_the_documented_error(client):
    response = client.post("/v1/fit", json={"data": {"kind": "censored", "failures": [1, -2]}})
    assert response.json()["errors"] == [ERROR]


def test_no_mle_is_a_result(client):
    response = client.post("/v1/fit", json={"data": {"kind": "censored", "survivors": [100]}, "confidence": 0.9})
    assert response.status_code == 200
    assert response.json()["parameters"] is None
    assert response.json()["bound"] == {"parameter": "mean", "side": "lower", "value": pytest.approx(100 / log(10))}
