"""Schemathesis on every route of a real server: no 500, and no answer that the document does not describe.

FUZZ_SCALE multiplies the number of requests, and FUZZ_SEED picks other ones.
"""

import os
from pathlib import Path

import httpx2
import pytest
import requests
import schemathesis
from hypothesis import HealthCheck, Phase, given, seed, settings
from hypothesis import strategies as st
from schemathesis import GenerationMode
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi import checks

from fieldlife_service.jobs.kinds import EXAMPLES
from tests.service.contract.bodies import mutations, valid_bodies
from tests.service.contract.options import DOCUMENT, forms, tags
from tests.service.jobs.support import LAST_MONTH, SMALL, Api

ROOT = Path(__file__).parents[3]
SCALE = float(os.environ.get("FUZZ_SCALE", 1))
SEED = int(os.environ.get("FUZZ_SEED", 0))
CHECKS = [
    not_a_server_error,
    checks.status_code_conformance,
    checks.content_type_conformance,
    checks.response_headers_conformance,
    checks.response_schema_conformance,
]
SCHEMA = schemathesis.openapi.from_dict(DOCUMENT)
ROUTES = {
    one["operationId"]: (path, method) for path, methods in DOCUMENT["paths"].items() for method, one in methods.items()
}
JOB = DOCUMENT["paths"]["/v1/jobs"]["post"]["requestBody"]["content"]["application/json"]
JOBS = {
    kind: [body for body in valid_bodies(JOB) if body["kind"] == kind]
    for kind in (tags(form)["kind"] for form in forms(JOB["schema"]))
}
FILES = [path.read_bytes() for path in sorted(ROOT.glob("examples/*.csv"))]
CELLS = [b"", b"0", b"-1", b"1e-100", b"1e100", b"1e999", b"9" * 400, b"nan", b'"', b"\0", b"\xff", b"9999-12-31"]

every_route = pytest.mark.parametrize("name", ROUTES)


@pytest.fixture(scope="module")
def jobs(server):
    with httpx2.Client(base_url=server.url, trust_env=False, timeout=90) as http:
        yield Api(http)


@pytest.fixture(scope="module")
def send(server, jobs):
    """Send a case and check its answer. A job that it starts must give a result, and that is checked too."""

    def send(case):
        response = case.call_and_validate(base_url=server.url, session=session, checks=CHECKS, timeout=90)
        if response.status_code == 202:
            job = jobs.finished(response.json()["id"])
            assert job["status"] == "succeeded", job["error"]
            for format in ("json", "csv"):
                send(operation("get_job_result").Case(path_parameters={"job_id": job["id"]}, query={"format": format}))
        return response

    with requests.Session() as session:
        session.trust_env = False
        yield send


def operation(name):
    path, method = ROUTES[name]
    return SCHEMA[path][method]


def fuzz(cases, count, send, round_number=0):
    """The statuses of the answers. A case is not shrunk, since each try could take seconds."""
    statuses = set()

    @seed(SEED + 1000 * round_number)
    @settings(max_examples=max(1, round(count * SCALE)), phases=[Phase.generate], suppress_health_check=HealthCheck)
    @given(cases)
    def run(case):
        statuses.add(send(case).status_code)

    run()
    return statuses


@st.composite
def damaged_files(draw, files=FILES):
    random = draw(st.randoms(use_true_random=True))
    rows = [line.split(b",") for line in random.choice(files).splitlines()]
    for row in random.choices(rows, k=random.randrange(3)):
        row[random.randrange(len(row))] = random.choice(CELLS)
    return b"\n".join(map(b",".join, rows))


def fuzz_past_validation(cases, count, send):
    """By chance a few cases may all be refused, so more are tried."""
    assert any(min(fuzz(cases, count, send, number)) < 300 for number in range(5)), "No request got past validation."


def job_ids(jobs):
    """Jobs of every kind that have succeeded, and one that was cancelled as it waited behind them."""
    ids = [jobs.submit(body) for body in (SMALL, *(bodies[-1] for bodies in JOBS.values()), SMALL)]
    jobs.http.post(f"/v1/jobs/{ids[-1]}/cancel")
    return [jobs.finished(job_id)["id"] for job_id in ids]


def usable_cases(name, jobs):
    """Cases that start from valid requests and real jobs."""
    route, (path, method) = operation(name), ROUTES[name]
    content = DOCUMENT["paths"][path][method].get("requestBody", {}).get("content", {})
    parts = {}
    if "{job_id}" in path:
        parts["path_parameters"] = st.fixed_dictionaries({"job_id": st.sampled_from(job_ids(jobs))})
    if name == "import_file":
        parts |= {"body": damaged_files(), "media_type": st.just("application/octet-stream")}
    elif name == "import_parts":
        tables = {
            table: damaged_files([(ROOT / f"examples/{table}.csv").read_bytes()]) for table in ("sales", "claims")
        }
        parts |= {"body": st.fixed_dictionaries(tables), "media_type": st.just("multipart/form-data")}
        parts["query"] = st.just({"as_of": "2025-06-30"})
    elif name == "simulation_chart":
        parts["body"] = st.fixed_dictionaries({"job": st.sampled_from(job_ids(jobs))})
    elif name == "review_chart":
        earlier = jobs.submit(EXAMPLES["portfolio"] | {"parts": [{"name": "Pump", "data": LAST_MONTH}]})
        later = jobs.submit(EXAMPLES["portfolio"] | {"previous": jobs.finished(earlier)["id"]})
        parts["body"] = st.sampled_from(
            [{"job": jobs.finished(later)["id"], "part": part} for part in (None, "Pump", "")]
        )
    elif content:
        parts["body"] = mutations(valid_bodies(content["application/json"]), content["application/json"]["schema"])
    if path.startswith("/v1/charts"):
        parts["query"] = st.fixed_dictionaries({"format": st.sampled_from(["svg", "png"])})
    return st.fixed_dictionaries(parts).map(lambda drawn: route.Case(**drawn))


@every_route
def test_requests_made_from_the_schema(name, send):
    route = operation(name)
    for mode in GenerationMode:
        if mode.is_positive or route.query or route.body:  # Any text is a well-formed job id.
            assert fuzz(route.as_strategy(mode), 8, send)


@pytest.mark.parametrize("name", [name for name in ROUTES if name != "submit_job"])
def test_requests_made_from_valid_ones(name, send, jobs):
    draws = "Charts" in operation(name).tags  # A picture takes as long as dozens of fits.
    fuzz_past_validation(usable_cases(name, jobs), 8 if draws else 25, send)


@pytest.mark.parametrize("kind", JOBS)
def test_jobs_made_from_valid_ones(kind, send):
    assert JOBS[kind], "Give this kind of job an example."
    cases = mutations(JOBS[kind], JOB["schema"]).map(lambda body: operation("submit_job").Case(body=body))
    fuzz_past_validation(cases, 12, send)
