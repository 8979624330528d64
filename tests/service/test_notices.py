"""Every answer's warnings have their notices, and every problem has a code."""

import json
from pathlib import Path

import pytest

from tests.support.notices import assert_noticed

DOCUMENT = json.loads((Path(__file__).parents[2] / "docs/openapi.json").read_text())
SCHEMAS = DOCUMENT["components"]["schemas"]
CENSORED = {"kind": "censored", "failures": [1, 2, 3]}


def test_every_answer_that_has_warnings_has_notices():
    fields = {name: schema.get("properties", {}) for name, schema in SCHEMAS.items()}
    assert not {name for name, has in fields.items() if "warnings" in has and "notices" not in has}


def test_a_streamed_curve_has_its_notices(client):
    answer = client.post("/v1/nonparametric", json={"data": CENSORED}).json()
    assert [one["code"] for one in answer["notices"]] == ["curve_reaches_zero"]
    assert_noticed(answer)


@pytest.mark.parametrize(
    ("body", "codes"),
    [
        ("{", ["invalid_json"]),
        ({"colour": 1}, ["missing_field", "unknown_field"]),
        ({"data": {}}, ["missing_field"]),
        ({"data": CENSORED, "confidence": "0.9"}, ["wrong_type"]),
        ({"data": CENSORED, "confidence": 2}, ["invalid_value"]),
    ],
)
def test_each_error_has_a_code(client, body, codes):
    content = body if isinstance(body, str) else json.dumps(body)
    problem = client.post("/v1/fit", content=content, headers={"Content-Type": "application/json"}).json()
    assert sorted(one["code"] for one in problem["errors"]) == codes
    assert problem["code"] == problem["errors"][0]["code"]


def test_a_problem_with_no_errors_has_a_code(client):
    answers = client.get("/v1/nothing"), client.get("/v1/fit"), client.post("/v1/fit", content="1")
    assert [one.json()["code"] for one in answers] == ["not_found", "method_not_allowed", "not_json"]
