"""No request computes past the limit, outlives its client or holds up the rest, whatever its route."""

import json
import sqlite3
import sys
import time
from contextlib import ExitStack, closing, suppress
from random import Random

import psutil
import pytest

from tests.service.contract.bodies import mutated, valid_bodies
from tests.service.contract.options import DOCUMENT
from tests.service.jobs.support import SMALL, Api, alive, computing_for, until
from tests.service.operation.support import ENDLESS, FIT, at_work, begin, finish, mean, only_child, refused, served

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="Only on Linux do the children come from a template.")

CONTENTS = {
    path: methods["post"]["requestBody"]["content"]
    for path, methods in DOCUMENT["paths"].items()
    if "requestBody" in methods.get("post", {})
}
PLAN = valid_bodies(CONTENTS["/v1/plans/demonstration"]["application/json"])[0]
RUNAWAY = json.dumps({"requests": json.loads(ENDLESS)["requests"][:25]}).encode()


@pytest.fixture(scope="module")
def hasty(tmp_path_factory):
    with served(tmp_path_factory.mktemp("hasty"), max_request_seconds=0.15) as started:
        yield started


@pytest.mark.parametrize("path", CONTENTS)
def test_a_request_that_never_ends_is_stopped_at_the_limit(hasty, path):
    """A frozen child stands for work of any length. A route that computed elsewhere would still answer."""
    server, http = hasty
    if content := CONTENTS[path].get("application/json"):
        body = {"json": mutated(Random(path), valid_bodies(content), content["schema"])}
    else:
        body = {"files": {"file": b"Hours\n1\n2\n"}}
    child = only_child(server, http)
    child.suspend()
    refused(http.post(path, **body), 422, "FIELDLIFE_MAX_REQUEST_SECONDS) and was stopped. Ask for less, or send it to")
    until(lambda: not alive(child), seconds=20)


def test_small_bodies_that_run_away_hold_up_nothing_and_end_with_their_clients(tmp_path):
    assert len(RUNAWAY) < 32 * 1024
    with served(tmp_path, max_heavy_requests=2) as (server, http):
        only_child(server, http)
        with ExitStack() as clients:
            for _ in range(4):
                clients.enter_context(begin(server, "/v1/fit/batch", RUNAWAY))
            for _ in range(2):  # While they count as quick, and then as heavy.
                assert mean(http.post("/v1/fit", json=FIT)) == pytest.approx(30)
                assert http.post("/v1/plans/demonstration", json=PLAN).status_code == 200
                Api(http).submit(SMALL)
                at_work(server.process.pid)
            busy = until(lambda: len(found := running(server)) == 2 and found)
        until(lambda: not any(map(alive, busy)) and not running(server), seconds=20)


def running(server):
    """The children that use the processor in the next moment."""
    before = cpu_by_child(server)
    time.sleep(0.3)
    return [child for child, used in cpu_by_child(server).items() if used > before.get(child, 0)]


def cpu_by_child(server):
    used = {}
    for child in computing_for(server.process.pid):
        with suppress(psutil.NoSuchProcess):
            used[child] = child.cpu_times().user
    return used


def test_a_submission_that_is_stopped_and_started_again_stores_one_job(tmp_path):
    with served(tmp_path, max_heavy_requests=1) as (server, http):
        only_child(server, http)
        with begin(server, "/v1/fit/batch", ENDLESS):
            busy = at_work(server.process.pid)
            http.post("/v1/fit", json=FIT).raise_for_status()
            (child,) = set(computing_for(server.process.pid)) - {busy}
            child.suspend()
            submission = begin(server, "/v1/jobs", json.dumps(SMALL).encode())
            until(lambda: not alive(child))  # It has become heavy, and waits for its turn.
            assert http.get("/v1/jobs").json()["jobs"] == []
        job = finish(submission).json()
        assert http.get("/v1/jobs").json()["jobs"] == [job]


def test_a_submission_that_has_begun_to_store_is_not_stopped(tmp_path):
    with served(tmp_path, max_request_seconds=1) as (server, http):
        only_child(server, http)
        http.get("/readyz").raise_for_status()
        with closing(sqlite3.connect(tmp_path / "fieldlife.db")) as writer:
            writer.execute("BEGIN IMMEDIATE")
            submission = begin(server, "/v1/jobs", json.dumps(SMALL).encode())
            refused(finish(begin(server, "/v1/fit/batch", RUNAWAY)), 422, "FIELDLIFE_MAX_REQUEST_SECONDS")
        job = finish(submission).json()
        assert http.get("/v1/jobs").json()["jobs"] == [job]
