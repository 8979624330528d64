"""How many jobs may wait, and how long finished ones are kept."""

import dataclasses
from concurrent.futures import ThreadPoolExecutor

import sqlalchemy as sa
from fastapi.testclient import TestClient

from fieldlife_service.app import create_app
from fieldlife_service.jobs import worker
from fieldlife_service.jobs.tables import documents, jobs
from fieldlife_service.settings import Settings
from tests.service.jobs.support import HUGE, SMALL, Api, until


def test_an_owner_cannot_race_past_the_limit_on_unfinished_jobs(url):
    app = create_app(Settings(database_url=url, api_keys="qa:one,lab:two", max_queued_jobs=3))
    with TestClient(app, headers={"Authorization": "Bearer one"}) as http, ThreadPoolExecutor(8) as threads:
        api, retry = Api(http), {"Idempotency-Key": "first"}
        first = api.submit(headers=retry)
        answers = list(threads.map(lambda _: http.post("/v1/jobs", json=SMALL), range(16)))
        assert sorted(answer.status_code for answer in answers) == [202] * 2 + [429] * 14
        refusal = max(answers, key=lambda answer: answer.status_code)
        assert "FIELDLIFE_MAX_QUEUED_JOBS" in refusal.json()["detail"]
        assert refusal.headers["retry-after"]
        assert len(http.get("/v1/jobs").json()["jobs"]) == 3
        assert api.submit(headers=retry) == first
        api.submit(headers={"Authorization": "Bearer two"})
        http.post(f"/v1/jobs/{first}/cancel")
        api.submit()


def age(database, job_id, days):
    times = {name: jobs.c[name] - 86400 * days for name in ("created_at", "queued_at", "finished_at")}
    with database.transaction() as connection:
        connection.execute(sa.update(jobs).where(jobs.c.id == job_id).values(times))


def test_retention_removes_only_jobs_that_ended_long_enough_ago(api, database, queue):
    old, recent, waiting = (api.submit() for _ in range(3))
    for job_id in (old, recent):
        api.http.post(f"/v1/jobs/{job_id}/cancel")
    for job_id, days in ((old, 31), (recent, 29), (waiting, 400)):
        age(database, job_id, days)

    def kept():
        with database.transaction() as connection:
            return [set(connection.scalars(sa.select(column))) for column in (jobs.c.id, documents.c.job_id)]

    queue.purge()
    assert kept() == [{old, recent, waiting}] * 2
    dataclasses.replace(queue, retention_days=30).purge()
    assert kept() == [{recent, waiting}] * 2


def test_retention_goes_on_during_a_long_job(api, database, queue, working, monkeypatch):
    monkeypatch.setattr(worker, "_PURGE_SECONDS", 0)
    api.http.post(f"/v1/jobs/{(old := api.submit())}/cancel")
    huge = api.submit(HUGE)
    with working(queue=dataclasses.replace(queue, retention_days=1)):
        api.advance(huge)
        age(database, old, 2)
        until(lambda: api.http.get(f"/v1/jobs/{old}").status_code == 404, seconds=30)
