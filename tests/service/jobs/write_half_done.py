"""Write a database of jobs that this release has left half done, with the results that it would have reached.

Run `python -m tests.service.jobs.write_half_done` once for each release. The data are made up.
"""

import json
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

from fastapi.testclient import TestClient

from fieldlife import __version__
from fieldlife_service.app import create_app
from fieldlife_service.jobs.queue import Queue
from fieldlife_service.jobs.worker import build_study
from fieldlife_service.samples import PUMP_RETURNS, TURBINE_PARTS
from fieldlife_service.settings import Settings
from tests.service.jobs.write_release import PORTFOLIO

HALF_DONE = Path(__file__).with_name("releases") / "half-done"
ASKED = {"quantiles": [0.001], "times": [3]}
TIMED = {"kind": "censored", "failures": [12, 19, 25, 31, 44, 58, 71], "survivors": [80], "survivor_counts": [5]}
FITS = [
    {"data": TURBINE_PARTS, "distribution": "weibull"},
    {"data": TIMED, "distribution": "lognormal"},
    {"data": TIMED},
    {"data": PUMP_RETURNS, "population": "limited"},
]
REQUESTS = [{"kind": "bootstrap", "fit": fit | ASKED} for fit in FITS] + [
    {
        "kind": "simulation",
        "model": {"distribution": "weibull", "scale": 10, "shape": 2},
        "quantile": 0.1,
        "schemes": [{"kind": "censored", "stop": 9}],
        "units": [30],
    }
]


def in_chunks(request):
    """The request with just enough replications to be cut in two, and its study."""
    request = request | {"seed": 1, "replications": 100}
    while (study := build_study(request)).chunks < 2:
        request["replications"] *= 2
    return request, study


def leave_half_done(http):
    made, claims = [], []
    queue = Queue(http.app.state.database, lease_seconds=600, max_crashes=3)
    for request, study in [*map(in_chunks, REQUESTS), (PORTFOLIO, build_study(PORTFOLIO))]:
        job = http.post("/v1/jobs", json=request).json()
        claims.append(queue.claim())
        state, position = None, study.chunks // 2
        for index in range(position):
            state = study.merge(state, study.run(index))
        saved = {"layout": [__version__, study.chunks], "position": position, "state": state}
        queue.checkpoint(claims[-1], position / study.chunks, json.dumps(saved))
        made.append({"id": job["id"], "request": request, "result": study.complete().to_dict()})
    for claim in claims:
        queue.hand_back(claim)
    return made


if __name__ == "__main__":
    HALF_DONE.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as folder:
        app = create_app(Settings(database_url=f"sqlite:///{folder}/jobs.db"))
        with TestClient(app, base_url="http://localhost") as http:
            made = leave_half_done(http)
        with closing(sqlite3.connect(f"{folder}/jobs.db")) as connection:
            connection.execute("VACUUM INTO ?", [str(HALF_DONE / f"{__version__}.sqlite")])
    (HALF_DONE / f"{__version__}.json").write_text("[\n" + ",\n".join(map(json.dumps, made)) + "\n]\n")
