"""Jobs on a real Dask cluster on loopback."""

import sys

import pytest

from tests.service.jobs.support import spawned_by, until
from tests.support.server import free_port

QUIET = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.mark.parametrize("url", ["sqlite"], indirect=True)
def test_killing_a_dask_worker_and_then_the_scheduler_changes_no_row(url, api, row, start, long_job, tmp_path):
    port = free_port()
    address = f"tcp://127.0.0.1:{port}"

    def dask(*arguments):
        return start("-m", "dask", *arguments, *QUIET, program=sys.executable)

    def dask_worker():
        return dask("worker", address, "--no-nanny", "--nthreads", "1", "--local-directory", str(tmp_path))

    job_id = api.submit(long_job.request)
    worker = start("worker", database_url=url, dask_address=address)
    scheduler = dask("scheduler", "--port", str(port))
    until(lambda: "has no workers" in worker.log.read_text())
    assert row(job_id).attempt == 0

    first = dask_worker()
    api.advance(job_id)
    first.kill()
    second = dask_worker()
    until(lambda: "Registered to" in second.log.read_text())
    api.advance(job_id)
    assert row(job_id).attempt == 1

    scheduler.kill()
    second.kill()
    scheduler.wait()
    until(lambda: row(job_id).status == "queued")
    dask("scheduler", "--port", str(port))
    dask_worker()
    dask_worker()
    assert api.result(job_id) == long_job.result
    assert spawned_by(worker.pid) == []
    worker.terminate()
    assert worker.wait(90) == 0
