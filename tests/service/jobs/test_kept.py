"""Analyses as jobs: their answers, their filing, their reports, and what an owner may store."""

import hashlib
import json
import time
from html import escape

import pytest
import sqlalchemy as sa
from fastapi.testclient import TestClient

from fieldlife import __version__
from fieldlife_service.analyses import ANALYSES
from fieldlife_service.app import create_api, create_app
from fieldlife_service.jobs.analysis import AnalysisStudy
from fieldlife_service.jobs.kinds import EXAMPLES
from fieldlife_service.jobs.queue import Queue
from fieldlife_service.jobs.routes import _report
from fieldlife_service.jobs.store import Store, Submission
from fieldlife_service.jobs.tables import documents, jobs
from fieldlife_service.jobs.worker import Worker, build_study
from fieldlife_service.settings import Settings
from tests.service.jobs.support import SMALL, Api
from tests.service.operation.support import bearer

FIT = EXAMPLES["analysis"]
MARKUP = "=1+1 <script>泵\0'\"{{ 7 * 7 }}"


@pytest.fixture(scope="module")
def routes():
    return TestClient(create_api(Settings()))


def queued(database, request):
    return Store(database, "qa").add(Submission(json.dumps(request)), kind="analysis", seed=1, cost=1).id


@pytest.mark.parametrize("route", ANALYSES)
def test_the_result_is_the_answer_of_the_route_and_has_a_report(route, routes, tmp_path):
    request = next(iter(ANALYSES[route].examples.values()))
    result = build_study({"kind": "analysis", "route": route, "request": request}).complete()
    assert json.loads(result) == routes.post(f"/v1/{route}", json=request).json()
    job = Store(create_api(Settings(database_url=f"sqlite:///{tmp_path}/jobs.db")).state.database, "qa").add(
        Submission("{}"), result=result, kind="analysis", route=route, seed=1, cost=1
    )
    assert _report(job, result).body.count(b"<h2>") >= 1


def test_a_quick_analysis_needs_no_worker_and_is_filed_as_text(api, database):
    http, metadata = api.http, {"z": [1.0, None, 2**70], MARKUP: {"a": MARKUP}}
    earlier = api.job(api.submit(SMALL | {"label": "Other"}))
    body = FIT | {"label": MARKUP, "metadata": metadata}
    job = http.post("/v1/jobs", json=body).json()
    path = f"/v1/jobs/{job['id']}"
    assert (job["status"], job["version"], job["route"], job["webhook"]) == ("succeeded", __version__, "fit", None)
    assert (job["label"], json.dumps(job["metadata"])) == (MARKUP, json.dumps(metadata))
    request, result = http.get(f"{path}/request"), http.get(f"{path}/result")
    assert (request.json(), hashlib.sha256(request.content).hexdigest()) == (body, job["request_sha256"])
    assert job["stored_bytes"] == len(request.content) + len(result.content)
    assert f"/failures,{result.json()['failures']}" in http.get(f"{path}/result?format=csv").text.splitlines()

    def found(**filters):
        return [one["id"] for one in http.get("/v1/jobs", params=filters).json()["jobs"]]

    assert found(label=MARKUP) == found(kind="analysis") == found(created_after=earlier["created_at"]) == [job["id"]]
    assert found(label="Other", kind="analysis") == found(created_after=job["created_at"]) == []

    with database.transaction() as connection:  # As if another release had found another scale.
        changed = result.json()
        changed["parameters"]["scale"]["estimate"] = 4321.5
        connection.execute(sa.update(documents).where(documents.c.name == "result").values(body=json.dumps(changed)))
    report = http.get(f"{path}/report").text
    assert "4,321.5" in report
    assert job["request_sha256"] in report
    assert (escape("<script>泵") in report, "<script" in report, "\0" in report) == (True, False, False)

    assert http.patch(path, json={"keep": True, "label": None}).json() == job | {"keep": True, "label": None}
    assert http.patch(path, json={}).json() == api.job(job["id"]) == job | {"keep": True, "label": None}


@pytest.mark.parametrize(
    ("change", "pointer"),
    [
        ({"route": "fit/batch"}, "/route"),
        ({"request": FIT["request"] | {"colour": 1}}, "/request/colour"),
        ({"request": {"data": {"kind": "censored", "failures": [1, "2"]}}}, "/request/data/failures/1"),
        ({"request": {"data": {"kind": "censored", "failures": [1, -2]}}}, "/request/data/failures/1"),
        ({"request": FIT["request"] | {"quantiles": [2]}}, "/request/quantiles/0"),
        ({"metadata": {"text": "泵" * 1400}}, "/metadata"),
        ({"metadata": {"ratio": float("nan")}}, "/metadata"),
        ({"label": "x" * 201}, "/label"),
    ],
)
def test_bad_input_is_named(client, change, pointer):
    response = client.post("/v1/jobs", content=json.dumps(FIT | change), headers={"Content-Type": "application/json"})
    assert (response.status_code, response.json()["errors"][0]["pointer"]) == (422, pointer)


def endless():
    while True:
        time.process_time()


def test_a_slow_analysis_is_left_to_a_worker_which_stops_it_at_the_work_limit(database, queue, pool, row):
    study = AnalysisStudy(endless)
    assert study.result_within(0.02) is None
    job_id = queued(database, FIT)
    Worker(queue, pool, lambda _: study, most_seconds=0.2).take_turn()
    assert (row(job_id).status, "FIELDLIFE_MAX_JOB_SECONDS" in row(job_id).error) == ("failed", True)


def test_a_worker_gives_the_same_answer_and_does_not_retry_bad_input(database, queue, pool, row):
    good, bad = queued(database, FIT), queued(database, FIT | {"request": FIT["request"] | {"quantiles": [2]}})
    while Worker(queue, pool).take_turn():
        pass
    job, result = Store(database, "qa").result(good)
    assert (result, job.stored_bytes) == (build_study(FIT).complete(), len(json.dumps(FIT)) + len(result))
    assert (row(bad).status, row(bad).attempt, row(bad).error[:21]) == ("failed", 1, "/request/quantiles/0:")


def test_retention_spares_what_is_kept_or_still_to_be_announced(database):
    store = Store(database, "qa")
    for columns in ({"label": '"plain"'}, {"label": '"kept"', "keep": True}, {"label": '"due"', "webhook_due": 0}):
        store.add(Submission("{}"), result="{}", kind="analysis", seed=1, cost=1, **columns)
    with database.transaction() as connection:
        connection.execute(sa.update(jobs).values(finished_at=0))
    Queue(database, lease_seconds=600, max_crashes=3, retention_days=1).purge()
    assert [job.label for job in store.page(10).jobs] == ["due", "kept"]


def test_each_owner_has_its_own_jobs_and_its_own_room(url):
    size = len(json.dumps(FIT)) + len(build_study(FIT).complete())
    app = create_app(Settings(database_url=url, api_keys="qa:one,lab:two", max_stored_bytes=int(1.5 * size)))
    with TestClient(app, headers=bearer("one")) as http:
        path = f"/v1/jobs/{Api(http).submit(FIT)}"
        refusal = http.post("/v1/jobs", json=FIT)
        assert (refusal.status_code, refusal.json()["code"]) == (507, "storage_full")
        assert "FIELDLIFE_MAX_STORED_BYTES" in refusal.json()["detail"]
        other = {"headers": bearer("two")}
        Api(http).submit(FIT, **other)
        assert http.patch(path, json={"keep": True}, **other).status_code == 404
        assert [http.get(f"{path}/{part}", **other).status_code for part in ("request", "report")] == [404, 404]
        assert http.get(path).json()["keep"] is False
        http.delete(path)
        Api(http).submit(FIT)
