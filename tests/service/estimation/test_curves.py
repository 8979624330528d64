"""The nonparametric route, on the request and answer in its documentation."""

import json
import re
from pathlib import Path

import pytest

PAGE = (Path(__file__).parents[3] / "docs" / "nonparametric.md").read_text()
REQUEST, ANSWER = [json.loads(block) for block in re.findall(r"```json\n(.*?)```", PAGE, re.DOTALL)]


def test_the_documented_answer(client):
    answer = client.post("/v1/nonparametric", json=REQUEST).json()
    assert answer == ANSWER | {"points": [pytest.approx(point, abs=5e-4) for point in ANSWER["points"]]}


def test_returns_alone_give_a_conditional_curve(client):
    data = {"kind": "shipments", "shipments": [{"returns": [1, 3, 4]}, {"returns": [2, 3]}]}
    answer = client.post("/v1/nonparametric", json={"data": data}).json()
    assert (answer["method"], answer["returns_at"]) == ("lynden_bell", "interval")
    assert answer["conditional"] == {"after": 0, "until": 3}
    assert answer["points"][-1]["std_error"] is None


@pytest.mark.parametrize(
    ("change", "pointer"),
    [({"confidence": 95}, "/confidence"), ({"data": {"kind": "censored", "failures": [1, -2]}}, "/data/failures/1")],
)
def test_bad_input_is_named(client, change, pointer):
    response = client.post("/v1/nonparametric", json=REQUEST | change)
    assert response.status_code == 422
    assert [error["pointer"] for error in response.json()["errors"]] == [pointer]
