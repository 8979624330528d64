"""The job routes as a client sees them."""

import csv
import io
from concurrent.futures import ThreadPoolExecutor

import pytest
import sqlalchemy as sa
from fastapi.testclient import TestClient

from fieldlife_service.app import create_app
from fieldlife_service.jobs.tables import documents
from fieldlife_service.jobs.worker import build_study
from fieldlife_service.settings import Settings
from tests.service.jobs.support import SMALL, Api
from tests.service.operation.support import bearer

KEY = {"Idempotency-Key": "order 17"}
UNSEEDED = {name: value for name, value in SMALL.items() if name != "seed"}


def statuses(api, job_id):
    """What each route that names a job answers. The last deletes it."""
    calls = [("GET", ""), ("GET", "/result"), ("GET", "/events"), ("POST", "/cancel"), ("DELETE", "")]
    return {api.http.request(method, f"/v1/jobs/{job_id}{tail}").status_code for method, tail in calls}


def listed(api, **query):
    return [job["id"] for job in api.http.get("/v1/jobs", params=query).json()["jobs"]]


def test_a_job_is_committed_before_its_202_and_gives_the_librarys_result(api, row, working):
    response = api.http.post("/v1/jobs", json=SMALL)
    job = response.json()
    assert (response.status_code, job["kind"], job["progress"], job["seed"]) == (202, "simulation", 0, 7)
    assert row(job["id"]).status == job["status"] == "queued"
    assert api.http.get(response.headers["Location"]).json() == job
    assert api.http.get(f"/v1/jobs/{job['id']}/result").status_code == 409
    with working():
        assert api.result(job["id"]) == build_study(SMALL).complete().to_dict()
    done = api.job(job["id"])
    assert done["progress"] == 1
    assert row(job["id"]).created_at <= row(job["id"]).started_at <= row(job["id"]).finished_at
    assert api.http.post(f"/v1/jobs/{job['id']}/cancel").status_code == 409


def test_a_drawn_seed_is_reported_and_repeats_the_result(api, working):
    first, second = api.submit(UNSEEDED), api.submit(SMALL | {"seed": None})
    seed = api.job(first)["seed"]
    assert 0 <= seed < 2**53
    with working():
        assert api.result(api.submit(SMALL | {"seed": seed})) == api.result(first) != api.result(second)
    assert api.job(api.submit(SMALL | {"seed": 2**63 - 1}))["seed"] == 2**63 - 1


def test_csv_holds_the_same_numbers_and_is_chosen_by_query_or_accept(api, working):
    job_id = api.submit()
    with working():
        rows = api.result(job_id)["rows"]
    path = f"/v1/jobs/{job_id}/result"
    table = list(csv.DictReader(io.StringIO(api.http.get(path + "?format=csv").text)))
    assert table == [{name: "" if value is None else str(value) for name, value in row.items()} for row in rows]
    for query, accept, expected in [
        ("", "text/csv", "text/csv"),
        ("", "application/json;q=0.5, text/csv; charset=utf-8", "text/csv"),
        ("", "text/csv;q=0.5, application/json", "application/json"),
        ("", "text/csv;q=what", "application/json"),
        ("?format=json", "text/csv", "application/json"),
    ]:
        assert api.http.get(path + query, headers={"Accept": accept}).headers["content-type"].startswith(expected)


def test_a_retried_submission_makes_one_job(api):
    with ThreadPoolExecutor(8) as threads:
        (job_id,) = set(threads.map(lambda _: api.submit(UNSEEDED, headers=KEY), range(8)))
    assert api.submit(dict(reversed(UNSEEDED.items())), headers=KEY) == job_id
    other = api.http.post("/v1/jobs", json=UNSEEDED | {"replications": 101}, headers=KEY)
    assert other.status_code == 409
    assert job_id in other.json()["detail"]
    assert listed(api) == [job_id]


def test_owners_share_neither_jobs_nor_keys(api, url):
    mine = api.submit(headers=KEY)
    with TestClient(create_app(Settings(database_url=url, api_keys="another:key")), headers=bearer("key")) as http:
        other = Api(http)
        theirs = other.submit(UNSEEDED, headers=KEY)
        assert listed(other) == [theirs]
        assert statuses(other, mine) == {404}
    assert api.job(mine)["status"] == "queued"


def test_pages_neither_skip_nor_repeat_while_jobs_come_and_go(api):
    ids = [api.submit() for _ in range(4)][::-1]
    first = api.http.get("/v1/jobs?limit=2").json()
    api.http.delete(f"/v1/jobs/{ids[1]}")
    api.submit()
    second = api.http.get("/v1/jobs", params={"limit": 2, "cursor": first["next_cursor"]}).json()
    assert [job["id"] for job in first["jobs"] + second["jobs"]] == ids
    assert second["next_cursor"] is None
    api.http.post(f"/v1/jobs/{ids[2]}/cancel")
    assert listed(api, status="cancelled") == [ids[2]]


def test_cancel_and_delete(api, queue, database):
    job_id = api.submit()
    cancelled = api.http.post(f"/v1/jobs/{job_id}/cancel").json()
    assert cancelled["status"] == "cancelled"
    assert api.http.post(f"/v1/jobs/{job_id}/cancel").json() == cancelled
    assert "cancelled" in api.http.get(f"/v1/jobs/{job_id}/result").json()["detail"]
    assert queue.claim() is None
    assert api.http.delete(f"/v1/jobs/{job_id}").status_code == 204
    assert statuses(api, job_id) == statuses(api, "no%00such") == {404}
    with database.transaction() as connection:
        assert connection.execute(sa.select(documents)).all() == []


@pytest.mark.parametrize(
    ("change", "pointer", "words"),
    [
        ({"replications": 10**12}, "/replications", "FIELDLIFE_MAX_JOB_SECONDS"),
        ({"units": [20, -1]}, "/units/1", ""),
        ({"seed": 2**63}, "/seed", ""),
        ({"kind": "lottery"}, "/kind", "simulation"),
    ],
)
def test_a_bad_job_is_refused_at_submission(client, change, pointer, words):
    before = client.get("/v1/jobs").json()
    response = client.post("/v1/jobs", json=SMALL | change)
    assert response.status_code == 422
    assert response.json()["errors"][0]["pointer"] == pointer
    assert words in response.json()["detail"]
    assert client.get("/v1/jobs").json() == before


@pytest.mark.parametrize("query", ["limit=0", "limit=501", "status=done", "cursor=x", "cursor=" + "9" * 19])
def test_a_bad_query_is_refused_by_name(client, query):
    response = client.get(f"/v1/jobs?{query}")
    assert response.status_code == 422
    assert response.json()["errors"][0]["pointer"] == "/query/" + query.partition("=")[0]
