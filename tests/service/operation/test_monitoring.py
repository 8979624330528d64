"""Probes, metrics and logs."""

import json
import logging
import sqlite3
import warnings
from contextlib import closing

import pytest
from prometheus_client import CollectorRegistry, Histogram, generate_latest

from fieldlife_service.jobs.pool import ProcessPool
from fieldlife_service.operation import logs, processes
from fieldlife_service.operation.counts import BUCKETS, Counts, Labels
from fieldlife_service.operation.metrics import Metrics
from tests.service.jobs.support import SMALL, Api
from tests.service.operation.support import FIT, refused, samples


def test_a_database_that_is_away_fails_readiness_alone(service, tmp_path):
    http = service(database_url=f"sqlite:///{tmp_path / 'absent' / 'jobs.db'}")
    refused(http.get("/readyz"), 503, "unavailable")
    assert http.get("/healthz").status_code == http.post("/v1/fit", json=FIT).status_code == 200
    assert samples(http.get("/metrics").text)["fieldlife_database_up",] == 0


def test_a_schema_that_moves_on_fails_readiness_and_ends_writing(service, tmp_path):
    http = service()
    assert http.get("/readyz").json() == {"status": "ok"}
    with closing(sqlite3.connect(tmp_path / "jobs.db")) as connection, connection:
        connection.execute("UPDATE alembic_version SET version_num = '9999'")
    refused(http.get("/readyz"), 503, "newer release")
    refused(http.post("/v1/jobs", json=SMALL), 503, "newer release")


def test_metrics_count_requests_by_route_and_jobs_by_state(service, tmp_path):
    http = service()
    ids = [Api(http).submit() for _ in range(3)]
    http.post(f"/v1/jobs/{ids[0]}/cancel")
    http.request("BREW", "/private-words")
    with closing(sqlite3.connect(tmp_path / "jobs.db")) as connection, connection:
        connection.execute("UPDATE jobs SET queued_at = queued_at - 1000 WHERE id = ?", ids[1:2])
    text = http.get("/metrics").text
    found = samples(text)
    assert found["fieldlife_requests_total", "POST", "/v1/jobs", "202"] == 3
    assert found["fieldlife_request_seconds_count", "POST", "/v1/jobs/{job_id}/cancel"] == 1
    assert found["fieldlife_requests_total", "other", "other", "404"] == 1
    assert (found["fieldlife_queue_depth",], found["fieldlife_jobs_finished", "cancelled"]) == (2, 1)
    assert 1000 <= found["fieldlife_queue_age_seconds",] < 1100
    assert ids[0] not in text


def test_the_histogram_is_the_one_that_prometheus_client_would_give():
    counts, registry = Counts(), CollectorRegistry()
    labels = ("method", "route")
    expected = Histogram("fieldlife_request_seconds", "", labels, buckets=BUCKETS, registry=registry)
    for status, seconds in (("200", 0.0), ("200", 0.25), ("404", 0.25), ("404", 0.375), ("200", 64.0)):
        counts.add(Labels("GET", "/v1/jobs", status), seconds)
        expected.labels("GET", "/v1/jobs").observe(seconds)
    wanted = {
        key: value for key, value in samples(generate_latest(registry).decode()).items() if "created" not in key[0]
    }
    assert samples(Metrics(counts, CollectorRegistry()).text().decode()) == wanted | {
        ("fieldlife_requests_total", "GET", "/v1/jobs", "200"): 3,
        ("fieldlife_requests_total", "GET", "/v1/jobs", "404"): 2,
    }


def test_a_full_table_of_counts_loses_no_request():
    counts = Counts()
    for number in range(3000):
        counts.add(Labels("GET", f"/{number}", "200"), 1)
    assert sum(sum(buckets) for _, _, buckets in counts) == 3000


def test_a_callers_request_id_is_kept_only_if_it_is_plain(service):
    http = service()
    assert http.get("/healthz", headers={"X-Request-ID": "trace-0001"}).headers["x-request-id"] == "trace-0001"
    assert http.get("/healthz", headers={"X-Request-ID": 'a "b" c d e'}).headers["x-request-id"].isalnum()


class UnpicklableError(Exception):
    def __init__(self, first, second):
        super().__init__(first + second)


def fail(text):
    raise UnpicklableError(text, "!")


def warn(text):
    warnings.warn(text, stacklevel=1)


def test_a_childs_errors_and_warnings_are_logged_by_place_and_not_by_message(capfd, monkeypatch):
    monkeypatch.setattr(processes, "template", processes.Template())  # One that writes to this test's capture.
    private = 'private\n  File "private", line 1, in private'
    with closing(ProcessPool(1)) as pool:
        pool.submit(warn, private).result()
        with pytest.raises(RuntimeError, match="UnpicklableError") as caught:
            pool.submit(fail, private).result()
    record = logging.makeLogRecord({"msg": "Failed.", "levelname": "ERROR", "exc_info": (None, caught.value, None)})
    line, warning = logs.JsonFormatter().format(record), capfd.readouterr().err
    assert json.loads(line)["traceback"][-1].endswith("in fail")
    assert json.loads(warning)["message"].startswith("UserWarning at")
    assert "private" not in line + warning
