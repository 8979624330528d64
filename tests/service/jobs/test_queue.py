"""Claims, leases and fencing, with no worker and no waiting."""

import dataclasses
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest
import sqlalchemy as sa

from fieldlife_service.errors import UnavailableError
from fieldlife_service.jobs.database import Database
from fieldlife_service.jobs.queue import LostJobError
from fieldlife_service.jobs.store import Store, Submission
from fieldlife_service.jobs.tables import documents, jobs
from tests.service.jobs.support import until


@pytest.fixture
def store(database):
    return Store(database, "owner")


def add(store, cost=1):
    return store.add(Submission("{}"), kind="simulation", seed=1, cost=cost).id


def everything(database):
    with database.transaction() as connection:
        return [connection.execute(sa.select(table)).all() for table in (jobs, documents)]


def test_simultaneous_claims_never_share_a_job(store, queue):
    ids = [add(store) for _ in range(40)]
    with ThreadPoolExecutor(8) as threads:
        takings = list(threads.map(lambda _: list(iter(queue.claim, None)), range(8)))
    assert sorted(claim.id for claims in takings for claim in claims) == sorted(ids)


@pytest.mark.parametrize("loss", ["taken over", "handed back", "cancelled", "deleted"])
def test_an_attempt_that_lost_its_job_writes_nothing(loss, store, queue, database, expire):
    job_id = add(store)
    stale = queue.claim()
    queue.checkpoint(stale, 0.25, "[1]")
    if loss == "taken over":
        expire()
        assert queue.read(queue.claim().id, "checkpoint") == "[1]"
    elif loss == "handed back":
        queue.hand_back(stale)
    else:
        (store.cancel if loss == "cancelled" else store.delete)(job_id)
    before = everything(database)
    for write, *arguments in [
        (queue.heartbeat,),
        (queue.checkpoint, 0.5, "[2]"),
        (queue.hand_back,),
        (queue.succeed, "{}"),
        (queue.crash, "error"),
    ]:
        with pytest.raises(LostJobError):
            write(stale, *arguments)
    assert everything(database) == before


def test_a_heartbeat_keeps_the_lease(store, queue, expire):
    add(store)
    claim = queue.claim()
    expire()
    assert queue.has_waiting()
    queue.heartbeat(claim)
    assert not queue.has_waiting()
    assert queue.claim() is None


def test_only_crashes_without_progress_between_them_fail_a_job(store, queue, expire):
    job_id = add(store)
    for step in range(1, 5):
        queue.checkpoint(queue.claim(), step / 10, "[]")
        expire()
    for _ in range(2):
        assert queue.claim()
        expire()
    assert queue.claim() is None
    job = store.get(job_id)
    assert (job.status, job.progress) == ("failed", 0.4)
    assert "stopped answering" in job.error


def test_small_jobs_go_first_but_a_large_one_does_not_wait_for_ever(store, queue, database):
    old, large, small = add(store, 30_000), add(store, 30_000), add(store, 0.1)
    with database.transaction() as connection:
        connection.execute(sa.update(jobs).where(jobs.c.id == old).values(queued_at=jobs.c.queued_at - 61))
    assert [claim.id for claim in iter(queue.claim, None)] == [old, small, large]


def test_the_table_refuses_impossible_states(store, database):
    add(store)
    for values in [
        {"status": "paused", "finished_at": 1},
        {"status": "running"},
        {"status": "succeeded"},
        {"status": "failed", "finished_at": 1},
        {"progress": 1.5},
    ]:
        with pytest.raises(sa.exc.IntegrityError), database.transaction() as connection:
            connection.execute(sa.update(jobs).values(values))


@pytest.mark.parametrize("url", ["postgresql"], indirect=True)
def test_a_worker_frozen_inside_a_transaction_does_not_keep_its_job(url, store, queue, row, monkeypatch):
    job_id = add(store)
    dataclasses.replace(queue, lease_seconds=0).claim()
    monkeypatch.setattr("fieldlife_service.jobs.database._PATIENCE_SECONDS", 1)

    def freeze(frozen):
        with frozen.transaction() as connection:
            connection.execute(sa.update(jobs).values(progress=0.9))
            until(queue.claim)

    with closing(Database(url)) as frozen, pytest.raises(UnavailableError):
        freeze(frozen)
    assert (row(job_id).attempt, row(job_id).progress) == (2, 0)
