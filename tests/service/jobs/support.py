"""Requests, waiting, and a study whose chunks misbehave on demand."""

import json
import os
import signal
import time
from dataclasses import dataclass
from pathlib import Path

import psutil

from fieldlife.results import Result
from fieldlife.simulation.study import Study
from fieldlife_service.samples import PUMP_RETURNS

SMALL = {
    "kind": "simulation",
    "model": {"distribution": "exponential", "mean": 5},
    "schemes": [{"kind": "grouped", "inspections": [2, 4, 8]}],
    "units": [20],
    "estimators": ["mle", "newton_jackknife"],
    "replications": 100,
    "seed": 7,
}
# Minutes of work: it is still running whenever a test looks.
HUGE = SMALL | {"replications": 10**9}
LAST_MONTH = PUMP_RETURNS | {
    "shipments": [lot | {"returns": lot["returns"][:-1]} for lot in PUMP_RETURNS["shipments"][:-1]]
}


def until(condition, seconds=90):
    """The first true value of `condition()`. The limit is only there to end a test that has failed."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "The condition never held."
        time.sleep(0.02)
    return value


def alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def spawned_by(pid):
    """A process's own children, but for the resource tracker that multiprocessing adds."""
    return [child for child in psutil.Process(pid).children() if "--multiprocessing-fork" in _command(child)]


def computing_for(pid):
    """The processes that compute for an API or a worker: the children of its template, which is a copy of it."""
    parent = psutil.Process(pid)
    templates = [child for child in parent.children() if _command(child) == _command(parent)]
    return [child for template in templates for child in template.children() if alive(child)]


def _command(process):
    try:
        return process.cmdline()
    except psutil.NoSuchProcess:
        return []


class Api:
    """The job routes, through any HTTP client."""

    def __init__(self, http):
        self.http = http

    def submit(self, body=SMALL, **options):
        response = self.http.post("/v1/jobs", json=body, **options)
        assert response.status_code == 202, response.text
        return response.json()["id"]

    def job(self, job_id):
        response = self.http.get(f"/v1/jobs/{job_id}")
        assert response.status_code == 200, response.text
        return response.json()

    def advance(self, job_id):
        """Wait for a new checkpoint of a job that has more to do, and return its progress."""
        before = self.job(job_id)["progress"]
        job = until(lambda: ((job := self.job(job_id))["progress"] > before or job["finished_at"]) and job)
        assert job["finished_at"] is None, job
        return job["progress"]

    def finished(self, job_id):
        return until(lambda: (job := self.job(job_id))["finished_at"] and job)

    def result(self, job_id):
        assert (job := self.finished(job_id))["status"] == "succeeded", job
        return self.http.get(f"/v1/jobs/{job_id}/result").json()


@dataclass
class Order(Result):
    merged: list[int]


class Scripted(Study):
    """Chunk i tallies i, and notes in a folder that it ran. `faults` maps a chunk to what it does first."""

    def __init__(self, folder, chunks=12, faults=None, cost=None):
        self.folder, self.chunks, self.faults = Path(folder), chunks, faults or {}
        self.cost = chunks if cost is None else cost

    def __setstate__(self, state):
        self.__dict__.update(state)
        self._note("received", os.getpid())

    def run(self, index):
        self._note("ran", index)
        match self.faults.get(index):
            case "raise":
                raise ArithmeticError("chunk\0 at fault")
            case "die":
                os.kill(os.getpid(), signal.SIGKILL)
            case "die once" if self.notes("ran").count(index) == 1:
                os.kill(os.getpid(), signal.SIGKILL)
            case "wait":
                until((self.folder / "go").exists)
            case float(seconds):
                time.sleep(seconds)
        return index

    def merge(self, state, tally):
        return [*(state or []), tally]

    def result(self, state):
        return Order(state)

    def notes(self, name):
        path = self.folder / name
        return [json.loads(line) for line in path.read_text().splitlines()] if path.exists() else []

    def _note(self, name, value):
        with (self.folder / name).open("a") as file:
            file.write(f"{value}\n")
