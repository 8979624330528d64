"""A bounded load test on loopback: clients mix fits and jobs while a worker is killed and PostgreSQL restarts.

It makes its own cluster, API and two workers, and ends no other process. All data are simulated. Exits 1 if an
accepted job is lost, an answer is wrong or is a 500, or memory grows.
"""

import argparse
import dataclasses
import itertools
import json
import math
import os
import random
import secrets
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections import Counter, defaultdict
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from pathlib import Path

import httpx2
import numpy as np
import psutil
from scipy import optimize

from fieldlife_service.jobs.kinds import EXAMPLES
from fieldlife_service.jobs.worker import build_study
from tests.support.server import COMMAND, free_port

MIX = {"exponential fit": 60, "Weibull fit": 15, "heavy fit": 3, "job": 3, "job list": 9, "healthz": 10}
MOST_GROWTH = 1.1
PATIENCE = 180  # Seconds for any one thing to happen.


def until(condition, what):
    deadline = time.monotonic() + PATIENCE
    while time.monotonic() < deadline:
        with suppress(httpx2.ConnectError):
            if condition():
                return
        time.sleep(0.1)
    raise SystemExit(f"FAILED: waited {PATIENCE} s for {what}.")


class Cluster:
    """A PostgreSQL cluster in a temporary folder, which is removed with the stack."""

    def __init__(self, stack):
        found = shutil.which("initdb") or max(Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None)
        if not found:
            raise SystemExit("This needs PostgreSQL's `initdb`.")
        self.bin = Path(found).resolve().parent
        self.user = "postgres" if os.getuid() == 0 else None  # PostgreSQL refuses to run as root.
        self.folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="fieldlife-load-", dir="/tmp")))
        password, port = secrets.token_hex(), free_port()
        (self.folder / "password").write_text(password)
        for path in (self.folder, self.folder / "password") if self.user else ():
            shutil.chown(path, self.user)
        self.run("initdb", "--username=fieldlife", "--pwfile=password", "--auth=scram-sha-256", "-EUTF8", "--no-sync")
        self.options = f"-h 127.0.0.1 -p {port} -k {self.folder}"
        self.url = f"postgresql://fieldlife:{password}@127.0.0.1:{port}/postgres"
        self.start()
        stack.callback(self.crash)

    def run(self, program, *arguments):
        command = [self.bin / program, "--pgdata", self.folder / "data", *arguments]
        subprocess.run(command, cwd=self.folder, user=self.user, stdout=subprocess.DEVNULL, check=True)

    def start(self):
        self.run("pg_ctl", "--log=log", "--options", self.options, "--wait", "start")

    def crash(self):
        self.run("pg_ctl", "--mode=immediate", "stop")


def fit_case(seed, rows, distribution):
    """A request's body, and one parameter's MLE found without Fieldlife."""
    lives = 100 * np.random.default_rng(seed).weibull(1.5, rows)
    failures, ages = lives[lives < 120], np.minimum(lives, 120)
    data = {"kind": "censored", "failures": failures.tolist(), "survivors": ages[lives >= 120].tolist()}
    body = json.dumps({"data": data, "distribution": distribution})
    if distribution == "exponential":
        return body, "mean", ages.sum() / failures.size

    def score(shape):
        return 1 / shape + np.log(failures).mean() - np.average(np.log(ages), weights=ages**shape)

    return body, "shape", optimize.brentq(score, 0.1, 20, xtol=1e-12)


def job_case(request):
    """A request's body, and its result from an undisturbed loop in this process."""
    return json.dumps(request), json.loads(json.dumps(dataclasses.asdict(build_study(request).complete())))


class Load:
    def __init__(self, http):
        self.http, self.stopping = http, False
        self.statuses, self.seconds, self.faults, self.accepted = [], defaultdict(list), [], {}
        sizes = {
            "exponential fit": (50, "exponential"),
            "Weibull fit": (50, "weibull"),
            "heavy fit": (20_000, "weibull"),
        }
        self.fits = {name: [fit_case(seed, *size) for seed in range(8)] for name, size in sizes.items()}
        kinds = ("simulation", "bootstrap")
        small = [EXAMPLES[kind] | {"replications": 200, "seed": seed} for kind in kinds for seed in range(4)]
        self.jobs = [job_case(request) for request in small]
        self.long_job = job_case(EXAMPLES["simulation"] | {"replications": 300_000})

    def send(self, name, method, path, expected, busy=(), **options):
        """The answer, or None after a refusal that this kind of request may get."""
        began = time.perf_counter()
        response = self.http.request(method, path, **options)
        self.statuses.append(response.status_code)
        if response.status_code == expected:
            self.seconds[name].append(time.perf_counter() - began)
            return response.json()
        if response.status_code not in busy or "retry-after" not in response.headers:
            self.faults.append(f"{name}: {response.status_code} {response.text[:200]}")
        return None

    def fit(self, name, case):
        body, parameter, truth = case
        answer = self.send(name, "POST", "/v1/fit", 200, (503,) if name == "heavy fit" else (), content=body)
        if answer and not math.isclose(answer["parameters"][parameter]["estimate"], truth, rel_tol=1e-7):
            self.faults.append(f"{name}: {answer['parameters'][parameter]} is not {truth}")

    def submit(self, case):
        """Retry under one key, as a careful client does."""
        headers = {"Idempotency-Key": secrets.token_hex()}
        for _ in range(PATIENCE):
            if job := self.send("job", "POST", "/v1/jobs", 202, (429, 503), content=case[0], headers=headers):
                self.accepted[job["id"]] = case[1]
                return
            time.sleep(1)
        self.faults.append("A job was never accepted.")

    def client(self, seed):
        chance = random.Random(seed)
        while not self.stopping:
            match name := chance.choices(list(MIX), list(MIX.values()))[0]:
                case "job":
                    self.submit(chance.choice(self.jobs))
                case "job list":
                    self.send(name, "GET", "/v1/jobs?limit=5", 200, (503,))
                case "healthz":
                    self.send(name, "GET", "/healthz", 200)
                case _:
                    self.fit(name, chance.choice(self.fits[name]))

    def listed(self, **query):
        page = self.http.get("/v1/jobs", params={"limit": 500} | query).raise_for_status().json()
        rest = self.listed(**query | {"cursor": page["next_cursor"]}) if page["next_cursor"] else []
        return page["jobs"] + rest

    def drain(self):
        until(lambda: all(job["finished_at"] for job in self.listed()), "the jobs to end")

    def check_jobs(self):
        if difference := {job["id"] for job in self.listed()} ^ self.accepted.keys():
            self.faults.append(f"{len(difference)} jobs were lost or made twice.")
        for job_id, truth in self.accepted.items():
            if self.http.get(f"/v1/jobs/{job_id}/result").json() != truth:
                self.faults.append(f"Job {job_id} has a wrong result, or none.")


def megabytes(process):
    """Resident memory, with that of the process's children. Pages that they share count in each."""
    parent, total = psutil.Process(process.pid), 0
    for member in (parent, *parent.children(recursive=True)):
        with suppress(psutil.NoSuchProcess):
            total += member.memory_info().rss
    return total / 1e6


def run(stack, clients, seconds):
    cluster, port, key, numbers = Cluster(stack), free_port(), secrets.token_hex(), itertools.count()
    settings = {"database_url": cluster.url, "api_keys": f"load:{key}", "embedded_worker": "false"}
    settings |= {"processes": "1", "lease_seconds": "5", "max_heavy_requests": "2"}
    environment = {name: value for name, value in os.environ.items() if not name.startswith("FIELDLIFE_")}
    environment |= {f"FIELDLIFE_{name.upper()}": value for name, value in settings.items()}

    def start(*arguments):
        with (cluster.folder / f"{next(numbers)}.log").open("wb") as log:
            command = [COMMAND, *arguments]
            process = subprocess.Popen(command, cwd=cluster.folder, env=environment, stdout=log, stderr=log)
        stack.callback(process.wait)
        stack.callback(process.kill)
        return process

    api, survivor, victim = start("serve", "--port", str(port)), start("worker"), start("worker")
    http = httpx2.Client(
        base_url=f"http://127.0.0.1:{port}",
        headers={"Authorization": f"Bearer {key}", "Content-Type": "application/json"},
        limits=httpx2.Limits(max_connections=None, max_keepalive_connections=None, keepalive_expiry=1),
        timeout=PATIENCE,
        trust_env=False,
    )
    load, threads = Load(stack.enter_context(http)), stack.enter_context(ThreadPoolExecutor(clients + 1))
    stack.callback(setattr, load, "stopping", True)
    until(lambda: http.get("/readyz").is_success, "the API")
    # Children start when first needed. That is not growth, so they are started before the clock.
    list(threads.map(lambda case: load.fit("heavy fit", case), load.fits["heavy fit"]))
    list(threads.map(load.submit, load.jobs))
    load.drain()
    load.statuses.clear()
    load.seconds.clear()

    def disturb():
        time.sleep(seconds / 4)
        for _ in range(2):
            load.submit(load.long_job)
        until(lambda: len(load.listed(status="running")) == 2, "both workers to hold a job")
        victim.kill()
        start("worker")
        time.sleep(max(began + seconds / 2 - time.monotonic(), 0))
        cluster.crash()
        time.sleep(2)
        cluster.start()
        time.sleep(seconds / 4)

    began, memory = time.monotonic(), []
    tasks = [threads.submit(disturb), *(threads.submit(load.client, seed) for seed in range(clients))]
    while time.monotonic() < began + seconds or not tasks[0].done():  # A slow machine gets longer for the faults.
        time.sleep(0.5)
        memory.append((megabytes(api), megabytes(survivor)))
    load.stopping = True
    print(f"{clients} clients for {time.monotonic() - began:.0f} s.\n")
    for task in tasks:
        task.result()
    until(lambda: http.get("/readyz").is_success, "the database")
    load.drain()
    load.check_jobs()
    return load, memory


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--clients", type=int, default=64)
    parser.add_argument("--seconds", type=float, default=60)
    options = parser.parse_args()
    with ExitStack() as stack:
        load, memory = run(stack, options.clients, options.seconds)
    print("| Request | Answered | Median, s | 99th percentile, s |\n|---|--:|--:|--:|")
    for name in MIX:
        if times := load.seconds[name]:
            print(f"| {name} | {len(times):,} | {np.median(times):.2f} | {np.quantile(times, 0.99):.2f} |")
    print(f"\nStatuses: {dict(sorted(Counter(load.statuses).items()))}. Jobs checked: {len(load.accepted)}.")
    quarter = len(memory) // 4
    for name, series in zip(("API", "Surviving worker"), zip(*memory, strict=True), strict=True):
        early, late = statistics.median(series[quarter : 2 * quarter]), statistics.median(series[-quarter:])
        print(f"{name}, with children: {early:.0f} MB in the second quarter, {late:.0f} MB in the last.")
        if late > MOST_GROWTH * early:
            load.faults.append(f"{name}: memory grew.")
    print(*(f"FAILED: {fault}" for fault in load.faults[:20]) if load.faults else ["Passed."], sep="\n")
    return bool(load.faults)


if __name__ == "__main__":
    sys.exit(main())
