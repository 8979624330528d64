"""Every route and kind of job in the OpenAPI document is under the limits. test_access.py does the same for keys."""

import pytest
from fastapi.routing import APIRoute, iter_route_contexts
from fastapi.testclient import TestClient

from fieldlife_service.app import ROUTERS, create_app
from fieldlife_service.operation.gate import ScreenedRoute, writing_routes
from fieldlife_service.settings import Settings
from tests.service.contract.options import DOCUMENT, forms, tags
from tests.service.jobs.support import SMALL
from tests.service.operation.support import bearer, refused

CONTENTS = {
    path: methods["post"]["requestBody"]["content"]
    for path, methods in DOCUMENT["paths"].items()
    if "requestBody" in methods.get("post", {})
}
JOB = CONTENTS["/v1/jobs"]["application/json"]


def service(folder, **settings):
    app = create_app(Settings(database_url=f"sqlite:///{folder / 'jobs.db'}", **settings))
    return TestClient(app, base_url="http://localhost")


def test_the_gate_knows_every_route_that_takes_a_body(client):
    """A route that was added beside `ROUTERS`, or outside /v1, would be under no limit."""
    known = {route.path: route for route in writing_routes(ROUTERS)}
    routes = [route for route in iter_route_contexts(client.app.routes) if isinstance(route.original_route, APIRoute)]
    writing = [route for route in routes if route.methods - {"GET", "DELETE"}]
    assert CONTENTS.keys() <= {route.path for route in writing}
    for route in writing:
        assert route.methods in ({"POST"}, {"PATCH"})
        assert route.path.startswith("/v1/")
        assert isinstance(known.get(route.path), ScreenedRoute), route.path


def test_every_json_route_limits_rows_and_depth(tmp_path):
    with service(tmp_path, max_rows=3, max_depth=8, max_heavy_requests=1) as http:
        for path in (path for path, content in CONTENTS.items() if "application/json" in content):
            refused(http.post(path, json={"data": [1] * 4}), 422, "FIELDLIFE_MAX_ROWS")
            refused(http.post(path, json=[[[[[[[[[1]]]]]]]]]), 422, "FIELDLIFE_MAX_DEPTH")


@pytest.mark.parametrize("kind", [tags(form)["kind"] for form in forms(JOB["schema"])])
def test_every_kind_of_job_has_an_owner_and_limits_on_work_and_number(tmp_path, kind):
    body = next(example["value"] for example in JOB["examples"].values() if example["value"]["kind"] == kind)
    with service(tmp_path, api_keys="qa:one,lab:two", max_queued_jobs=1) as http:
        assert http.post("/v1/jobs", json=body).status_code == 401
        job = http.post("/v1/jobs", json=body, headers=bearer("one")).json()
        assert http.get(f"/v1/jobs/{job['id']}", headers=bearer("two")).status_code == 404
        if job["finished_at"]:  # A quick analysis takes no place in the queue.
            http.post("/v1/jobs", json=SMALL, headers=bearer("one"))
        refused(http.post("/v1/jobs", json=SMALL, headers=bearer("one")), 429, "FIELDLIFE_MAX_QUEUED_JOBS")
    with service(tmp_path, max_job_seconds=job["estimated_seconds"] / 2) as http:
        refused(http.post("/v1/jobs", json=body), 422, "FIELDLIFE_MAX_JOB_SECONDS")
