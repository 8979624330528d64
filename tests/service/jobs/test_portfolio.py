"""The portfolio job: its result, its CSV, its limits, and its way through a kill and through Dask."""

import csv
import io
import sys

import numpy as np
import pytest
from fastapi.testclient import TestClient

from fieldlife_service.app import create_app
from fieldlife_service.jobs.spreadsheets import as_csv
from fieldlife_service.jobs.worker import build_study
from fieldlife_service.settings import Settings
from tests.service.jobs.support import until
from tests.service.jobs.test_dask import QUIET
from tests.support.server import free_port


def part(name, seed, shipped=2000):
    lots = [
        {"shipped": shipped, "returns": np.random.default_rng([seed, age]).poisson(9, age).tolist()}
        for age in range(1, 8)
    ]
    return {"name": name, "data": {"kind": "shipments", "shipments": lots}, "failure_cost": 20}


def request(*parts):
    return {"kind": "portfolio", "parts": list(parts), "periods": 6}


@pytest.fixture(scope="module")
def line():
    body = request(*(part(f"part {index}", index) for index in range(16)))
    return body, build_study(body).complete().to_dict()


def test_a_faulty_part_has_a_problem_and_a_name_stays_text(api, working):
    job_id = api.submit(request(part("=A1", 1), part("few", 2, shipped=3)))
    with working():
        few, sound = api.result(job_id)["rows"]
    assert few["problem"].startswith("data/shipments/0/shipped: More units came back")
    rows = list(csv.DictReader(io.StringIO(api.http.get(f"/v1/jobs/{job_id}/result?format=csv").text)))
    assert [row["name"] for row in rows] == ["few", "'=A1"]
    assert (sound["name"], float(rows[1]["cost_upper"])) == ("=A1", 20 * sound["forecast"]["upper"])


def test_text_that_could_start_a_formula_is_guarded_and_numbers_are_not():
    cells = ["=1", "+1", "-1", "@A", " =1", "\t=1", "a;=1", "a\r-1", "2025-01", "a = b", -1.5]
    guarded = ["'=1", "'+1", "'-1", "'@A", "' =1", "\t'=1", "a;'=1", "a\r'-1", "2025-01", "a = b", "-1.5"]
    text = as_csv([{"cell": cell} for cell in cells])
    assert [row["cell"] for row in csv.DictReader(io.StringIO(text, newline=""))] == guarded


@pytest.mark.parametrize("url", ["sqlite"], indirect=True)
def test_the_work_limit_points_at_the_parts(url):
    with TestClient(create_app(Settings(database_url=url, max_job_seconds=0.1)), base_url="http://localhost") as http:
        response = http.post("/v1/jobs", json=request(part("a", 1)))
    assert (response.status_code, response.json()["errors"][0]["pointer"]) == (422, "/parts")


def test_a_killed_worker_changes_no_row(url, api, row, start, expire, line):
    job_id = api.submit(line[0])
    first = start("worker", database_url=url, processes=1)
    api.advance(job_id)
    first.kill()
    first.wait()
    assert 0 < row(job_id).progress < 1
    until(lambda: expire() or row(job_id).leased_until == 0)
    start("worker", database_url=url, processes=2)
    assert api.result(job_id) == line[1]


@pytest.mark.parametrize("url", ["sqlite"], indirect=True)
def test_dask_gives_the_same_rows(url, api, start, line, tmp_path):
    port = free_port()
    address = f"tcp://127.0.0.1:{port}"
    start("-m", "dask", "scheduler", "--port", str(port), *QUIET, program=sys.executable)
    options = ["--no-nanny", "--nthreads", "2", "--local-directory", str(tmp_path)]
    start("-m", "dask", "worker", address, *options, *QUIET, program=sys.executable)
    start("worker", database_url=url, dask_address=address)
    assert api.result(api.submit(line[0])) == line[1]
