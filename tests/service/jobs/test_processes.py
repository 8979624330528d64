"""Real servers and workers on loopback, killed, paused and raced."""

import json
import re
import signal
import sys
from contextlib import contextmanager

import httpx2
import psutil
import pytest
import sqlalchemy as sa

from fieldlife_service.jobs.tables import documents, jobs
from fieldlife_service.jobs.worker import build_study
from tests.service.jobs.support import HUGE, SMALL, Api, alive, computing_for, spawned_by, until
from tests.support.server import running_server

# Each is ready, with its imports done, before any goes: otherwise they would seldom meet.
RACER = """
import alembic.command, pathlib, sys, time
from fieldlife_service.jobs.database import Database
database = Database(sys.argv[1])
print("ready", flush=True)
while not pathlib.Path("go").exists():
    time.sleep(0.001)
database.migrate()
"""


def says(process, words):
    def heard():
        running = process.poll() is None
        text = process.log.read_text()
        assert running or words in text, text
        return words in text

    until(heard)


@contextmanager
def served(folder, **settings):
    with running_server(folder, **settings) as server, httpx2.Client(base_url=server.url, trust_env=False) as http:
        http.timeout = 60
        yield server, Api(http)


def events(response):
    return (json.loads(line.removeprefix("data:")) for line in response.iter_lines() if line.startswith("data:"))


@pytest.mark.parametrize("url", ["sqlite", "postgresql", "pgbouncer"], indirect=True)
def test_processes_that_start_together_do_not_race_on_the_migration(url, start, tmp_path):
    racers = [start("-c", RACER, url, program=sys.executable) for _ in range(3)]
    for racer in racers:
        says(racer, "ready")
    (tmp_path / "go").touch()
    assert [racer.wait(90) for racer in racers] == [0, 0, 0], [racer.log.read_text() for racer in racers]


def test_killing_a_pool_child_and_then_its_worker_changes_no_row(url, api, row, start, long_job):
    first = start("worker", database_url=url, processes=1, lease_seconds=1)
    job_id = api.submit(long_job.request)
    api.advance(job_id)
    (child,) = computing_for(first.pid)
    child.kill()
    says(first, "crashed")
    progress = api.advance(job_id)
    family = psutil.Process(first.pid).children(recursive=True)
    first.kill()
    first.wait()
    assert row(job_id).status == "running"
    until(lambda: not any(map(alive, family)))

    start("worker", database_url=url, processes=2)
    assert api.job(job_id)["progress"] >= progress
    assert api.result(job_id) == long_job.result
    assert (row(job_id).attempt, row(job_id).error) == (3, None)


def test_a_paused_worker_that_lost_its_lease_writes_nothing_and_sigterm_hands_back(
    url, api, database, queue, row, start
):
    def everything():
        with database.transaction() as connection:
            return [connection.execute(sa.select(table)).all() for table in (jobs, documents)]

    worker = start("worker", database_url=url, processes=1, lease_seconds=1)
    job_id = api.submit(HUGE)
    api.advance(job_id)
    with database.transaction() as connection:
        # While we hold the lock the worker cannot, so it is not paused in the middle of a write.
        connection.execute(sa.update(jobs).values(kind=jobs.c.kind))
        worker.send_signal(signal.SIGSTOP)
        until(lambda: {thread_status(thread) for thread in psutil.Process(worker.pid).threads()} == {"stopped"})
    claim = until(queue.claim)
    before = everything()
    worker.send_signal(signal.SIGCONT)
    says(worker, "taken over")
    assert everything() == before

    queue.hand_back(claim)
    progress = api.advance(job_id)
    family = psutil.Process(worker.pid).children(recursive=True)
    worker.terminate()
    assert worker.wait(90) == 0
    assert (row(job_id).status, row(job_id).crashes) == ("queued", 0)
    assert row(job_id).progress >= progress
    until(lambda: not any(map(alive, family)))


def thread_status(thread):
    return psutil.Process(thread.id).status() if psutil.LINUX else "stopped"


def test_four_workers_finish_each_of_200_jobs_exactly_once(url, api, row, start):
    workers = [start("worker", database_url=url, processes=1, lease_seconds=600) for _ in range(4)]
    for worker in workers:
        says(worker, "ready")
    requests = {api.submit(request): request for request in (SMALL | {"seed": seed} for seed in range(200))}
    for job_id, request in requests.items():
        assert api.result(job_id) == build_study(request).complete().to_dict()
    for worker in workers:
        worker.terminate()
    assert [worker.wait(90) for worker in workers] == [0] * 4
    finished = [re.findall(r"Job (\w+) succeeded", worker.log.read_text()) for worker in workers]
    assert sorted(job_id for ids in finished for job_id in ids) == sorted(requests)
    assert sum(map(bool, finished)) > 1
    assert {row(job_id).attempt for job_id in requests} == {1}


def test_serve_alone_runs_jobs_replaces_its_worker_and_leaves_no_orphans(tmp_path, long_job):
    with served(tmp_path, processes=1, lease_seconds=1) as (server, api):
        job_id = api.submit(long_job.request)
        api.advance(job_id)
        (worker,) = spawned_by(server.process.pid)
        family = [worker, *worker.children(recursive=True)]
        worker.kill()
        until(lambda: "Starting another" in server.log.read_text())
        progress = api.advance(job_id)
        family += psutil.Process(server.process.pid).children(recursive=True)
        server.process.kill()
        until(lambda: not any(map(alive, family)))
    assert (tmp_path / "fieldlife.db").exists()

    with served(tmp_path, processes=2) as (server, api):
        with api.http.stream("GET", f"/v1/jobs/{job_id}/events") as response:
            assert response.headers["content-type"].startswith("text/event-stream")
            seen = list(events(response))
        steps = [job["progress"] for job in seen]
        assert progress <= steps[0] < 1
        assert steps == sorted(steps)
        assert seen[-1] == api.job(job_id)
        assert api.result(job_id) == long_job.result

        # An open stream does not hold up the shutdown.
        with api.http.stream("GET", f"/v1/jobs/{api.submit(HUGE)}/events") as response:
            stream = events(response)
            next(job for job in stream if job["progress"])
            family = psutil.Process(server.process.pid).children(recursive=True)
            server.process.terminate()
            assert all(job["finished_at"] is None for job in stream)
        assert server.process.wait(90) == 0
        until(lambda: not any(map(alive, family)))
        assert "was handed back" in server.log.read_text()
        assert "Traceback" not in server.log.read_text()


@pytest.mark.parametrize("url", ["sqlite"], indirect=True)
def test_serve_refuses_a_database_from_a_newer_release(url, database, start):
    with database.transaction() as connection:
        connection.exec_driver_sql("UPDATE alembic_version SET version_num = '9999'")
    server = start("serve", "--port", "0", database_url=url)
    assert server.wait(90) == 2
    assert "newer release" in server.log.read_text()
    assert "Traceback" not in server.log.read_text()
