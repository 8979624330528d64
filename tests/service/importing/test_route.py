"""POST /v1/import."""

import json

import pytest
from fastapi import FastAPI
from fastapi.testclient import TestClient
from hypothesis import given, settings
from hypothesis import strategies as st

from fieldlife.reading.limits import ImportLimits
from fieldlife_service.importing import routes
from tests.core.reading.support import EXAMPLES, xlsx

LIVES = (EXAMPLES / "lives.csv").read_bytes()


@pytest.mark.parametrize("media_type", ["text/csv", "application/x-www-form-urlencoded", "application/json"])
def test_a_raw_body_of_any_type_gives_data_to_fit(client, media_type):
    answer = client.post("/v1/import", content=LIVES, headers={"content-type": media_type}).json()
    assert answer["layout"] == "lives"
    assert answer["preview"]["columns"] == ["Serial", "Hours", "State", "Qty"]
    assert answer["preview"]["rows"][1] == ["P-102", "760.5", "F", "2"]
    fit = client.post("/v1/fit", json={"data": answer["data"]}).json()
    hours = 410 + 2 * 760.5 + 980 + 1150 + 1325.25 + 8 * 1500
    assert fit["parameters"]["mean"]["estimate"] == pytest.approx(hours / 5)


def test_multipart(client):
    files = {"file": ("test.xlsx", xlsx(Data=[["Start", "End"], [1, 2], [2, None]]))}
    assert client.post("/v1/import", files=files).json()["data"]["upper"] == [2, None]
    misplaced = client.post("/v1/import", files=files, data={"layout": "lives"})
    assert (misplaced.status_code, "query string" in misplaced.text) == (422, True)
    broken = client.post("/v1/import", content=b"x", headers={"content-type": "multipart/form-data; boundary=b"})
    assert broken.status_code == 422


def test_a_question_carries_its_parameter_and_choices(client):
    content = b"Hours,Status\n5,1\n9,0\n"
    response = client.post("/v1/import", content=content)
    assert (response.status_code, response.headers["content-type"]) == (422, "application/problem+json")
    assert (response.json()["parameter"], response.json()["choices"]) == ("one_means", ["failed", "survived"])
    assert client.post("/v1/import?one_means=survived", content=content).json()["data"]["failures"] == [9]
    assert client.post("/v1/import?one_mean=survived", content=LIVES).status_code == 422


def test_a_chunked_body_meets_the_limit():
    app = FastAPI()
    app.include_router(routes.router)
    app.state.import_limits = ImportLimits(file_bytes=50)
    response = TestClient(app).post("/v1/import", content=iter([LIVES]))
    assert (response.status_code, "50 bytes" in response.json()["detail"]) == (413, True)


def test_the_documented_example_works(client):
    document = client.get("/openapi.json").json()
    operation = document["paths"]["/v1/import"]["post"]
    example = operation["requestBody"]["content"]["text/csv"]["example"]
    assert client.post("/v1/import", content=example).json()["data"]["survivor_counts"] == [8]
    refusal = operation["responses"]["422"]["content"]["application/problem+json"]["schema"]["$ref"]
    assert "choices" in document["components"]["schemas"][refusal.rpartition("/")[2]]["properties"]


ODD_CELLS = [
    "",
    "0",
    "-1",
    "1e999",
    "inf",
    "1,5",
    "\0",
    "\u00b2",
    "\u0663",
    '"',
    "Total",
    "9999-12-31",
    "Jan 2025",
    "9" * 400,
]


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.csv")), ids=lambda path: path.stem)
@settings(max_examples=30)
@given(edits=st.lists(st.tuples(st.integers(0, 4), st.integers(0, 2), st.sampled_from(ODD_CELLS)), max_size=4))
def test_a_spoilt_file_is_read_or_refused(client, path, edits):
    rows = [line.split(",") for line in path.read_text().splitlines()]
    for row, column, cell in edits:
        rows[row][column] = cell
    response = client.post(
        "/v1/import?as_of=2025-05-31" if path.stem == "ledger" else "/v1/import", content="\n".join(map(",".join, rows))
    )
    assert response.status_code in (200, 422)


def test_a_question_has_a_code_and_a_preview_and_a_mapping_ends_it(client):
    content = b"Hours,Status\n5,1\n9,0\n"
    asked = client.post("/v1/import", content=content).json()
    assert (asked["code"], asked["preview"]["rows"]) == ("question", [["5", "1"], ["9", "0"]])
    mapping = client.post("/v1/import?one_means=failed", content=content).json()["mapping"]
    again = client.post("/v1/import", params={"mapping": json.dumps(mapping, indent=40)}, content=content).json()
    assert (again["data"]["failures"], again["notices"][0]["code"]) == ([5], "file_format")
