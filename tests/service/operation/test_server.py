"""Real servers: their logs, their shutdown, and several API processes."""

import json
import shutil

import pytest

from tests.service.jobs.support import HUGE, SMALL, Api, alive, spawned_by, until
from tests.service.operation.support import (
    ENDLESS,
    FIT,
    JSON,
    PADDED,
    at_work,
    bearer,
    begin,
    family,
    finish,
    log_lines,
    mean,
    refused,
    samples,
    served,
)

# Python runs this at the start of each of the server's processes. The faults quote their input, as a real one may.
FAULTS = """
import sys
if "resource_tracker" not in " ".join(sys.orig_argv):
    import fieldlife, fieldlife.simulation.simulation
    def broken(*arguments, **options):
        raise ValueError("private " + repr(arguments))
    fieldlife.jackknife = fieldlife.simulation.simulation.Simulation.run = broken
"""


def test_logs_are_json_and_hold_no_key_and_no_data_even_after_faults(tmp_path, monkeypatch):
    (tmp_path / "sitecustomize.py").write_text(FAULTS)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    with served(tmp_path, api_keys="qa:hush", embedded_worker=True, processes=1, max_crashes=1) as (server, http):
        http.headers.update(bearer("hush"))
        job_id = Api(http).submit(SMALL, headers={"Idempotency-Key": "private"})
        http.get("/v1/jobs/private?cursor=private")
        http.get("/v1/jobs", headers=bearer("hush-wrong"))
        http.post("/v1/fit", json={"private": 1})
        # Uvicorn closes the connection after a fault.
        faults = [
            http.post("/v1/jackknife", content=body, headers=JSON | {"Connection": "close"})
            for body in (json.dumps(FIT), PADDED)
        ]
        assert Api(http).finished(job_id)["status"] == "failed"
    lines = log_lines(server)
    for response in faults:
        refused(response, 500, "log")
        assert "private" not in response.text
        request, error = [line for line in lines if line.get("request_id") == response.headers["x-request-id"]]
        assert (request["status"], error["error"]) == (500, "ValueError")
        assert error["traceback"][-1].endswith("in broken")
    (crash,) = [line for line in lines if job_id in line["message"] and "error" in line]
    assert crash["traceback"][-1].endswith("in broken")
    assert not any(word in server.log.read_text() for word in ("private", "hush"))


def test_shutdown_finishes_what_it_can_and_tells_the_rest_to_retry(tmp_path):
    with served(tmp_path, shutdown_seconds=3) as (server, http):
        job_id = Api(http).submit(HUGE)
        body = json.dumps(FIT).encode()
        short, endless = begin(server, "/v1/fit", body, withheld=1), begin(server, "/v1/fit/batch", ENDLESS)
        at_work(server.process.pid)
        members = family(server)
        with http.stream("GET", f"/v1/jobs/{job_id}/events") as stream:
            server.process.terminate()
            assert job_id in stream.read().decode()  # A stream that was cut, not ended, would raise.
        short.sendall(body[-1:])
        assert mean(finish(short)) == pytest.approx(30)
        refused(finish(endless), 503, "FIELDLIFE_SHUTDOWN_SECONDS")
        assert server.process.wait(90) == 0
    until(lambda: not any(map(alive, members)))
    assert not any("traceback" in line for line in log_lines(server))


def test_two_api_processes_share_their_metrics_and_kill_9_leaves_no_process_and_no_body(tmp_path, monkeypatch):
    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setenv("TMPDIR", str(scratch))
    with served(tmp_path, api_processes=2, shutdown_seconds=1) as (server, http):
        http.headers["Connection"] = "close"
        until(lambda: server.log.read_text().count("startup complete") == 2)
        first, second = spawned_by(server.process.pid)
        for resting in (first, second):  # So that the other must answer.
            resting.suspend()
            try:
                assert mean(http.post("/v1/fit", json=FIT)) == pytest.approx(30)
            finally:
                resting.resume()

        def fits():
            return [line["process"] for line in log_lines(server) if line.get("route") == "/v1/fit"]

        until(lambda: sorted(fits()) == sorted([first.pid, second.pid]))
        assert samples(http.get("/metrics").text)["fieldlife_requests_total", "POST", "/v1/fit", "200"] == 2

        # Neither a cleaner nor the death of a process lowers a count, and the new process's requests are added.
        shutil.rmtree(scratch)
        first.kill()
        until(lambda: server.log.read_text().count("startup complete") == 3)
        (first,) = set(spawned_by(server.process.pid)) - {second}
        second.suspend()
        try:
            assert mean(http.post("/v1/fit", json=FIT)) == pytest.approx(30)
        finally:
            second.resume()
        until(lambda: len(fits()) == 3)
        found = samples(http.get("/metrics").text)
        assert found["fieldlife_requests_total", "POST", "/v1/fit", "200"] == 3
        assert found["fieldlife_request_seconds_bucket", "+Inf", "POST", "/v1/fit"] == 3
        with begin(server, "/v1/fit/batch", ENDLESS):
            at_work(first.pid, second.pid)
            members = family(server)
            server.process.kill()
            until(lambda: not any(map(alive, members)))
    assert not any(b"lognormal" in path.read_bytes() for path in scratch.rglob("*") if path.is_file())
