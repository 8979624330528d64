"""What must hold for every route and schema, present and future."""

import json
import re
from pathlib import Path
from urllib.parse import urlsplit

import pytest
from fastapi.testclient import TestClient

from fieldlife_service.app import create_app
from fieldlife_service.settings import Settings
from tests.support.notices import assert_noticed


@pytest.fixture(scope="module")
def document(client):
    return client.get("/openapi.json").json()


def objects(node, place=""):
    """Every object in the document, examples apart, with its place."""
    if isinstance(node, dict):
        yield place, node
    children = node.items() if isinstance(node, dict) else enumerate(node) if isinstance(node, list) else ()
    for key, child in children:
        if key not in ("example", "examples", "default"):
            yield from objects(child, f"{place}/{key}")


def operations(document):
    return [(method, path, one) for path, methods in document["paths"].items() for method, one in methods.items()]


def test_the_committed_document_is_the_one_served(document):
    committed = json.loads((Path(__file__).parents[2] / "docs/openapi.json").read_text())
    assert committed == document, "The API has changed. Run `make openapi`, and commit docs/openapi.json."


def test_names_suit_a_generated_client(document):
    ids = [operation["operationId"] for _, _, operation in operations(document)]
    assert len(set(ids)) == len(ids)
    assert [name for name in ids if not re.fullmatch(r"[a-z]+(_[a-z]+){0,2}", name)] == []
    # Pydantic tells two models of one name apart by their modules' paths.
    names = document["components"]["schemas"]
    assert [name for name in names if not re.fullmatch(r"([A-Z][a-z]+)+", name) or "ValidationError" in name] == []


def test_every_error_is_described_as_a_problem(document):
    errors = {
        (method, path, status): list(response["content"])
        for method, path, operation in operations(document)
        for status, response in operation["responses"].items()
        if int(status) >= 400
    }
    assert errors
    assert [place for place, media_types in errors.items() if media_types != ["application/problem+json"]] == []


@pytest.mark.parametrize(
    ("settings", "headers", "status"),
    [
        ({"api_keys": "a-made-up-key"}, {}, 401),
        ({}, {"Sec-Fetch-Site": "cross-site"}, 403),
        ({"max_body_bytes": 1}, {}, 413),
    ],
)
def test_the_refusals_of_the_gate_are_described(document, tmp_path, settings, headers, status):
    app = create_app(Settings(database_url=f"sqlite:///{tmp_path / 'jobs.db'}", **settings))
    with TestClient(app, base_url="http://localhost", headers=headers) as client:
        for method, path, operation in operations(document):
            refused = client.request(method, path, json={}).status_code == status
            assert refused == (str(status) in operation["responses"]), f"{method} {path}"


def test_every_field_has_a_description(document):
    fields = {
        f"{place}/{name}": field
        for place, node in objects(document)
        for name, field in node.get("properties", {}).items()
    }
    assert fields
    assert [place for place, field in fields.items() if not field.get("description")] == []


def test_every_reference_resolves(document):
    targets = {node["$ref"] for _, node in objects(document) if "$ref" in node}
    assert targets - {f"#{place}" for place, _ in objects(document)} == set()


def test_every_json_route_has_examples_that_work(client, document):
    routes = [
        (method, path, content["application/json"].get("examples"))
        for path, methods in document["paths"].items()
        for method, operation in methods.items()
        if "application/json" in (content := operation.get("requestBody", {}).get("content", {}))
    ]
    assert routes
    for method, path, examples in routes:
        assert examples, f"{path} has no example"
        for name, example in examples.items():
            response = client.request(method, path, json=example["value"])
            # No example can name a job that exists. tests/service/charts draws real ones.
            works = (
                response.status_code == 404 if "job" in example["value"] or "{job_id}" in path else response.is_success
            )
            assert works, f"{path}, {name}: {response.text}"
            if response.headers["Content-Type"] == "application/json":
                assert_noticed(response.json())


def test_the_docs_page_needs_no_other_host(client):
    page = client.get("/docs").text
    assert not re.search(r"https?://", page)
    links = re.findall(r'(?:src|href)="([^"]+)"', page)
    assert links
    for link in links:
        assert not urlsplit(link).netloc
        assert client.get(link).status_code == 200
