"""A worker with a real pool, on studies that misbehave."""

import dataclasses
import json
import os
from contextlib import closing

import psutil
import pytest

from fieldlife_service.errors import SetupError
from fieldlife_service.jobs import chunks
from fieldlife_service.jobs.worker import Worker
from tests.service.jobs.support import HUGE, Scripted, alive, until


def in_order(study):
    return {"merged": list(range(study.chunks))}


def test_tallies_come_in_order_and_once_however_uneven_the_chunks(pool, tmp_path):
    # The estimate says that all are quick, so the slow ones cut their task short.
    study = Scripted(tmp_path, 3000, {5: 0.35, 6: 0.35, 2000: 0.35}, cost=0.01)
    tallies = [tally for batch in chunks.tallies(pool, str(tmp_path), study, 3) for tally in batch]
    assert tallies == sorted(study.notes("ran")) == list(range(3, 3000))
    received = study.notes("received")
    assert len(received) == len(set(received))
    assert os.getpid() not in received


def test_a_slow_chunk_does_not_let_the_others_fill_memory(pool, tmp_path):
    study = Scripted(tmp_path, 10**6, {0: "wait"} | dict.fromkeys(range(1, 100), 0.01))
    with closing(chunks.tallies(pool, str(tmp_path), study, 0)) as batches:
        seen = quiet = 0
        while quiet < 5:
            assert next(batches) == []
            seen, before = len(study.notes("ran")), seen
            quiet = quiet + 1 if seen == before > 1 else 0
        (tmp_path / "go").touch()
    assert seen < 500_000


def test_a_cluster_with_another_release_is_refused():
    with pytest.raises(SetupError, match=r"Fieldlife 0\.0\.1"):
        chunks.run_task("job", 0, 1, chunks.Parcel("0.0.1", b""))


def test_a_job_goes_on_from_its_checkpoint(api, working, tmp_path):
    job_id, study = api.submit(), Scripted(tmp_path, faults={6: "wait"})
    with working(study):
        stored = round(until(lambda: api.job(job_id)["progress"]) * study.chunks)
    assert api.job(job_id)["status"] == "queued"
    (tmp_path / "go").touch()
    with working(study):
        assert api.result(job_id) == in_order(study)
    assert all(study.notes("ran").count(index) == 1 for index in range(stored))


def test_a_checkpoint_from_another_release_is_not_trusted(api, queue, working, tmp_path):
    job_id, study = api.submit(), Scripted(tmp_path)
    claim = queue.claim()
    queue.checkpoint(claim, 0.5, json.dumps({"layout": ["0.0.1", 12], "position": 6, "state": ["other"]}))
    queue.hand_back(claim)
    with working(study):
        assert api.result(job_id) == in_order(study)


@pytest.mark.parametrize(
    ("fault", "error"),
    [
        ("raise", "ArithmeticError: chunk  at fault"),
        ("die", "ChildProcessError: A pool process died with exit code -9."),
    ],
)
def test_a_job_that_keeps_crashing_fails_with_its_error(fault, error, api, queue, pool, tmp_path):
    job_id, study = api.submit(), Scripted(tmp_path, 1, {0: fault})
    worker = Worker(dataclasses.replace(queue, max_crashes=2), pool, lambda _: study)
    assert [worker.take_turn() for _ in range(3)] == [True, True, False]
    job = api.job(job_id)
    assert (job["status"], job["error"], study.notes("ran")) == ("failed", error, [0, 0])
    assert error in api.http.get(f"/v1/jobs/{job_id}/result").json()["detail"]


def test_heartbeats_go_on_during_a_slow_chunk(api, working, row, tmp_path):
    job_id, study = api.submit(), Scripted(tmp_path, 1, {0: "wait"})
    with working(study):
        lease = until(lambda: row(job_id).leased_until)
        until(lambda: row(job_id).leased_until > lease)
        (tmp_path / "go").touch()
        assert api.result(job_id) == in_order(study)


def test_a_small_job_passes_a_huge_one_and_cancelling_frees_the_worker(api, working, caplog):
    caplog.set_level("INFO", "fieldlife_service")
    huge = api.submit(HUGE)
    with working():
        api.advance(huge)
        assert api.result(api.submit())["rows"]
        api.advance(huge)
        cancelled = api.http.post(f"/v1/jobs/{huge}/cancel").json()
        until(lambda: f"{huge} was cancelled" in caplog.text)
        assert api.job(huge) == cancelled


def test_cancelling_kills_the_chunks_that_run_and_an_idle_worker_ends_its_pool(api, working, tmp_path):
    (tmp_path / "small").mkdir()
    endless, small = Scripted(tmp_path, 4, dict.fromkeys(range(4), 600.0)), Scripted(tmp_path / "small")
    job_id = api.submit()
    with working(endless):
        until(lambda: len(endless.notes("ran")) == 2)
        busy = [psutil.Process(pid) for pid in endless.notes("received")]
        api.http.post(f"/v1/jobs/{job_id}/cancel").raise_for_status()
        until(lambda: not any(map(alive, busy)), seconds=20)
    with working(small):
        assert api.result(api.submit()) == in_order(small)
        until(lambda: not any(map(psutil.pid_exists, small.notes("received"))), seconds=20)
    assert sorted(endless.notes("ran")) == [0, 1]
