"""Write this release's database into releases/, with what the API said of its jobs. The data are made up.

Run `python -m tests.service.jobs.write_release` once for each release. The files of earlier ones never change.
"""

import json
import sqlite3
import tempfile
import threading
from contextlib import closing
from pathlib import Path

from fastapi.testclient import TestClient

from fieldlife import __version__
from fieldlife_service.app import create_app
from fieldlife_service.jobs.kinds import EXAMPLES
from fieldlife_service.jobs.pool import ProcessPool
from fieldlife_service.jobs.portfolio import PUMP
from fieldlife_service.jobs.queue import Queue
from fieldlife_service.jobs.worker import Worker
from fieldlife_service.settings import Settings
from tests.service.jobs.support import SMALL

RELEASES = Path(__file__).with_name("releases")
KEYS = "qa:named-test-key,unnamed-test-key"
BOOTSTRAP = EXAMPLES["bootstrap"] | {"replications": 200}
PORTFOLIO = EXAMPLES["portfolio"] | {
    "parts": [
        PUMP,
        {"name": "Seal, 12 µm", "data": PUMP["data"] | {"shipments": PUMP["data"]["shipments"][:3]}},
        {"name": "Valve", "data": {"kind": "shipments", "shipments": [{"shipped": 5, "returns": [4, 3]}]}},
    ]
}


class Halting(Queue):
    """Its worker stops dead after one checkpoint, as if killed."""

    def checkpoint(self, *arguments):
        super().checkpoint(*arguments)
        raise SystemExit


def fill(http, pool):
    database, made = http.app.state.database, []
    queue = Queue(database, lease_seconds=1, max_crashes=1)

    def submit(key, request, **headers):
        headers["Authorization"] = f"Bearer {key}-test-key"
        job_id = http.post("/v1/jobs", json=request, headers=headers).json()["id"]
        made.append({"path": f"/v1/jobs/{job_id}", "headers": headers, "request": request})
        return made[-1]

    for key, request in (("named", SMALL), ("unnamed", BOOTSTRAP)):
        submit(key, request, **{"Idempotency-Key": "first"})
        Worker(queue, pool).take_turn()
    submit("named", PORTFOLIO)
    Worker(queue, pool).take_turn()
    cancelled = submit("unnamed", SMALL)
    http.post(f"{cancelled['path']}/cancel", headers=cancelled["headers"])
    submit("named", BOOTSTRAP)
    queue.crash(queue.claim(), "ChildProcessError: A pool process died with exit code -9.")
    long = submit("named", SMALL | {"replications": 1_000_000})
    halting = threading.Thread(target=Worker(Halting(database, 1, 1), pool).take_turn)
    halting.start()
    halting.join()
    submit("named", BOOTSTRAP | {"seed": None})
    submit("unnamed", SMALL)
    submit("unnamed", PORTFOLIO)
    for one in made:
        one["job"] = job = http.get(one["path"], headers=one["headers"]).json()
        if job["status"] == "succeeded":
            one["result"] = http.get(f"{one['path']}/result", headers=one["headers"]).json()
    assert 0 < long["job"]["progress"] < 1, "The long job must be half done."
    return made


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, closing(ProcessPool(1)) as pool:
        with TestClient(create_app(Settings(database_url=f"sqlite:///{folder}/jobs.db", api_keys=KEYS))) as http:
            made = fill(http, pool)
        with closing(sqlite3.connect(f"{folder}/jobs.db")) as connection:
            connection.execute("VACUUM INTO ?", [str(RELEASES / f"{__version__}.sqlite")])
    (RELEASES / f"{__version__}.json").write_text("[\n" + ",\n".join(map(json.dumps, made)) + "\n]\n")
