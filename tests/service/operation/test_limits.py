"""Each limit, on a real server. Every process of it has a cap on memory and on CPU time."""

import json
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import psutil
import pytest

from tests.service.jobs.support import HUGE, alive, until
from tests.service.operation.support import (
    ENDLESS,
    FIT,
    JSON,
    PADDED,
    at_work,
    begin,
    finish,
    log_lines,
    mean,
    refused,
    served,
)

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="Only Linux can cap another process.")
MEMORY = 1536 * 2**20


def cap(pid):
    """Children that start later inherit the caps."""
    for process in (psutil.Process(pid), *psutil.Process(pid).children(recursive=True)):
        process.rlimit(psutil.RLIMIT_DATA, (MEMORY, MEMORY))
        process.rlimit(psutil.RLIMIT_CPU, (90, 90))


def capped(folder, **settings):
    (scratch := folder / "scratch").mkdir()
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("TMPDIR", str(scratch))
        patch.setenv("OPENBLAS_NUM_THREADS", "1")  # Each thread reserves memory, and machines differ in cores.
        with served(folder, **settings) as (server, http):
            patch.undo()
            cap(server.process.pid)
            yield server, http
            assert mean(http.post("/v1/fit", json=FIT)) == pytest.approx(30)
            until(lambda: not any(str(scratch) in file.path for file in open_files(server)))
    assert list(scratch.iterdir()) == []
    assert 500 not in [line.get("status") for line in log_lines(server)]


def open_files(server):
    return psutil.Process(server.process.pid).open_files()


@pytest.fixture(scope="module")
def usual(tmp_path_factory):
    yield from capped(tmp_path_factory.mktemp("usual"), max_heavy_requests=1, max_waiting_requests=1)


@pytest.fixture(scope="module")
def strict(tmp_path_factory):
    limits = {"max_body_bytes": 2_000_000, "max_request_seconds": 2, "max_upload_seconds": 2}
    yield from capped(tmp_path_factory.mktemp("strict"), **limits)


def post(http, body, path="/v1/fit"):
    return http.post(path, content=body, headers=JSON)


def censored(**columns):
    return json.dumps({"data": {"kind": "censored", **columns}}).encode()


def busy_child(server):
    """A child that is at work on a heavy request that has no end."""
    connection = begin(server, "/v1/fit/batch", ENDLESS)
    return at_work(server.process.pid), connection


def test_a_million_rows_of_five_columns_fit(usual):
    server, http = usual
    times = np.random.default_rng(1).uniform(1, 1000, 1_000_000)
    columns = {"lower": times, "upper": times, "counts": np.ones(times.size), "left_truncation": times / 2}
    data = {"kind": "intervals", "right_truncation": [None] * times.size} | {k: v.tolist() for k, v in columns.items()}
    api = psutil.Process(server.process.pid)
    before = api.memory_info().rss
    # The exponential's MLE is the time on test over the failures.
    assert mean(post(http, json.dumps({"data": data}))) == pytest.approx(times.mean() / 2, rel=1e-9)
    assert api.memory_info().rss < before + 40 * 2**20


def test_heavy_requests_queue_and_stall_nothing_and_end_with_their_clients(usual):
    server, http = usual
    child, running = busy_child(server)
    with ThreadPoolExecutor(2) as threads:
        rivals = [threads.submit(post, http, PADDED) for _ in range(2)]
        (turned_away,) = until(lambda: [rival for rival in rivals if rival.done()])
        refused(turned_away.result(), 503, "FIELDLIFE_MAX_WAITING_REQUESTS")
        assert turned_away.result().headers["retry-after"]
        assert http.get("/healthz").status_code == 200
        assert mean(http.post("/v1/fit", json=FIT)) == pytest.approx(30)
        running.close()
        until(lambda: not alive(child), seconds=20)
        rivals.remove(turned_away)
        assert mean(rivals[0].result()) == pytest.approx(30)


def test_a_killed_child_fails_only_its_request(usual):
    server, http = usual
    child, connection = busy_child(server)
    child.kill()
    refused(finish(connection), 503, "memory")
    assert mean(post(http, PADDED)) == pytest.approx(30)


def test_uploads_that_break_off_give_their_places_back(usual):
    server, http = usual

    def gone():
        return sum(line.get("status") == 499 for line in log_lines(server))

    for expected in range(gone() + 1, gone() + 4):
        begin(server, "/v1/fit", PADDED, withheld=10).close()
        until(lambda expected=expected: gone() == expected)
    assert mean(post(http, PADDED)) == pytest.approx(30)


SHIPMENTS = b'{"data":{"kind":"shipments","shipments":[%s{}]}}'
BAD = {
    "tiny objects": (lambda: SHIPMENTS % (b"{}," * 20_000_000), 413, "FIELDLIFE_MAX_ROWS"),
    "fewer tiny objects": (lambda: SHIPMENTS % (b"{}," * 1_900_000), 413, "FIELDLIFE_MAX_ROWS"),
    "the most tiny objects": (lambda: SHIPMENTS % (b"{}," * 240_000), 422, "/data/shipments/0"),
    "tiny numbers": (lambda: b"[%s0]" % (b"0," * 30_000_000), 413, "FIELDLIFE_MAX_ROWS"),
    "rows": (lambda: censored(failures=[1] * 2_000_001), 422, "FIELDLIFE_MAX_ROWS"),
    "nesting": (lambda: b"[" * 17 + b"]" * 17, 422, "FIELDLIFE_MAX_DEPTH"),
    "nesting near the parser's limit": (lambda: b'{"fit":' * 195 + b"0" + b"}" * 195, 422, "FIELDLIFE_MAX_DEPTH"),
    "endless nesting": (lambda: b"[" * 100_000, 422, "FIELDLIFE_MAX_DEPTH"),
    "texts for numbers": (lambda: censored(failures=["x"] * 1_000_000), 422, "/data/failures/0"),
    "negative ages": (lambda: censored(failures=[-1] * 1_000_000), 422, "/data/failures/0"),
    "unknown fields": (lambda: json.dumps(dict.fromkeys(range(1_000_000), 0)), 422, "100 fields"),
    "a long name": (lambda: json.dumps(FIT | {"x" * 1_000_000: 0}), 422, "unknown"),
    "a long name twice": (lambda: b'{"%s":0,"%s":0}' % ((b"x" * 1_000_000,) * 2), 422, "duplicate"),
    "a long kind": (lambda: censored(kind="x" * 1_000_000), 422, "/data/kind"),
}


@pytest.mark.parametrize("name", BAD)
def test_a_bad_body_gets_a_small_answer(usual, name):
    body, status, words = BAD[name]
    refused(post(usual[1], body()), status, words)


def test_batches_and_the_work_of_jobs(usual):
    _, http = usual
    refused(http.post("/v1/fit/batch", json={"requests": [FIT] * 1001}), 422, "FIELDLIFE_MAX_BATCH")
    assert len(http.post("/v1/fit/batch", json={"requests": [FIT] * 1000}).json()["results"]) == 1000
    refused(http.post("/v1/jobs", json=HUGE | {"replications": 10**12}), 422, "FIELDLIFE_MAX_JOB_SECONDS")


def test_a_declared_size_is_refused_before_the_body_comes(strict):
    body = b" " * 2_000_001
    refused(finish(begin(strict[0], "/v1/fit", body, withheld=len(body))), 413, "FIELDLIFE_MAX_BODY_BYTES")


def test_a_chunked_body_is_counted_to_the_byte(strict):
    _, http = strict
    assert mean(post(http, iter([PADDED, b" " * (2_000_000 - len(PADDED))]))) == pytest.approx(30)
    refused(post(http, iter([PADDED, b" " * (2_000_001 - len(PADDED))])), 413, "FIELDLIFE_MAX_BODY_BYTES")


def test_time_limits(strict):
    server, http = strict
    stalled = begin(server, "/v1/fit", PADDED, withheld=1)
    refused(post(http, ENDLESS, "/v1/fit/batch"), 422, "FIELDLIFE_MAX_REQUEST_SECONDS")
    refused(finish(stalled), 408, "FIELDLIFE_MAX_UPLOAD_SECONDS")
