"""The running service: its start, a round trip, its throughput, and simulation jobs."""

import json
import os
import socket
import subprocess
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager
from unittest.mock import patch
from urllib.parse import urlsplit

import numpy as np

from benchmarks.speed import fitters
from benchmarks.speed.cases import all_cases
from benchmarks.speed.fits import ROUNDS, figure, time_calls
from tests.support.server import COMMAND, free_port, running_server

REPLICATIONS = 20_000_000


class Connection:
    """A bare keep-alive client. Python's own HTTP clients take longer over a request than the server does."""

    def __init__(self, url):
        self._socket = socket.create_connection(("127.0.0.1", urlsplit(url).port))
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._reader = self._socket.makefile("rb")

    def call(self, path, body=b""):
        head = f"{'POST' if body else 'GET'} {path} HTTP/1.1\r\nHost: localhost\r\nContent-Length: {len(body)}\r\n"
        self._socket.sendall(f"{head}Content-Type: application/json\r\n\r\n".encode() + body)
        status, length = self._reader.readline().split()[1], 0
        while (line := self._reader.readline().lower()) != b"\r\n":
            length = int(line[15:]) if line.startswith(b"content-length:") else length
        answer = self._reader.read(length)
        if not status.startswith(b"2"):
            raise SystemExit(f"{path} answered {status.decode()}: {answer.decode()}")
        return json.loads(answer)

    def latencies(self, path, body, seconds):
        times, end = [], time.perf_counter() + seconds
        while (began := time.perf_counter()) < end:
            self.call(path, body)
            times.append(time.perf_counter() - began)
        return times

    def close(self):
        self._reader.close()
        self._socket.close()


@contextmanager
def connected(**settings):
    with (
        tempfile.TemporaryDirectory() as folder,
        running_server(folder, **settings) as server,
        closing(Connection(server.url)) as connection,
    ):
        yield server, connection


def seconds_to_first_fit(body):
    """From the command to a fit's answer, with the default worker starting beside it and no database yet."""
    port, began = free_port(), time.perf_counter()
    command = [COMMAND, "serve", "--port", str(port)]
    with (
        tempfile.TemporaryDirectory() as folder,
        subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL) as server,
    ):
        try:
            while time.perf_counter() < began + 30:
                try:
                    with closing(Connection(f"http://127.0.0.1:{port}")) as connection:
                        connection.call("/v1/fit", body)
                    return time.perf_counter() - began
                except ConnectionRefusedError:
                    time.sleep(0.02)
        finally:
            server.terminate()
    raise SystemExit("The service did not start.")


def report_requests(body, peer):
    with connected() as (server, connection):
        mean = connection.call("/v1/fit", body)["mean_life"]
        if abs(np.log(mean["estimate"]) - peer()[0]) > 1e-3 or not mean["lower"] < mean["estimate"] < mean["upper"]:
            raise SystemExit("The service and SurPyval disagree.")
        routes = {"`POST /v1/fit`": ("/v1/fit", body), "`GET /healthz`": ("/healthz", b"")}
        times, peers = {name: [] for name in routes}, []
        for _ in range(7):
            peers.append(time_calls(peer, 10)[0])
            for name, request in routes.items():
                times[name] += connection.latencies(*request, 0.4)
        print("| Route | Round trip, ms | p99, ms | SurPyval's fit ÷ round trip | A second, 8 clients | p99, ms |")
        print("|---|--:|--:|--:|--:|--:|")
        for name, request in routes.items():
            with ExitStack() as stack, ThreadPoolExecutor(8) as pool:
                clients = [stack.enter_context(closing(Connection(server.url))) for _ in range(8)]
                busy = np.concatenate(list(pool.map(lambda client, r=request: client.latencies(*r, 3), clients)))
            trip = np.median(times[name])
            ratio = figure(np.median(peers) / trip) if request[1] else ""
            cells = [figure(1000 * trip), figure(1000 * np.quantile(times[name], 0.99)), ratio, figure(busy.size / 3)]
            print(f"| {name} | {' | '.join(cells)} | {figure(1000 * np.quantile(busy, 0.99))} |", flush=True)


def run_job(url, inspections, replications):
    """The seconds from submission to result, and the result."""
    request = {"kind": "simulation", "model": {"distribution": "exponential", "mean": 700}, "units": [50], "seed": 1}
    request |= {"schemes": [{"kind": "grouped", "inspections": inspections}], "replications": replications}
    began = time.perf_counter()
    with closing(Connection(url)) as connection:
        job = connection.call("/v1/jobs", json.dumps(request).encode())
        while job["finished_at"] is None and time.perf_counter() < began + 300:
            time.sleep(0.5 if job["progress"] < 0.75 else 0.05)
            job = connection.call(f"/v1/jobs/{job['id']}")
        result = connection.call(f"/v1/jobs/{job['id']}/result")
    return time.perf_counter() - began, result


@contextmanager
def local_pools():
    """A function from a number of workers to the URL of a service that has so many."""
    with connected(processes=1) as (one, _), connected(processes=2) as (two, _):
        yield {1: one.url, 2: two.url}.get


@contextmanager
def dask_cluster():
    """The same for one cluster that grows and shrinks, since even an idle second one takes much of a core."""
    from distributed import LocalCluster

    with (
        patch.dict(os.environ),  # Dask leaves settings for malloc here, which would slow whatever is timed next.
        LocalCluster(n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster,
        connected(dask_address=cluster.scheduler_address) as (server, _),
    ):

        def scaled(workers):
            cluster.scale(workers)
            while len(cluster.scheduler.workers) != workers:
                time.sleep(0.1)
            return server.url

        yield scaled


def report_jobs(inspections, peer):
    print("| Engine | Workers | µs a simulated fit | SurPyval's fit ÷ that | Against one worker |")
    print("|---|--:|--:|--:|--:|")
    results = []
    for name, engine in {"Local pool": local_pools, "Dask": dask_cluster}.items():
        rounds = []
        with engine() as service_with:
            for _ in range(ROUNDS):  # In turns, because a shared machine's speed drifts.
                rounds.append([time_calls(peer, 10)[0]])
                for url in map(service_with, (1, 2)):
                    run_job(url, inspections, REPLICATIONS // 5)  # The processes load on first use.
                    seconds, result = run_job(url, inspections, REPLICATIONS)
                    rounds[-1].append(seconds / REPLICATIONS)
                    results.append(result)
        peers, *fits = np.transpose(rounds)
        for workers, each in enumerate(fits, 1):
            cells = (
                f"{figure(1e6 * np.median(each))} | {np.median(peers / each):,.0f} | {np.median(fits[0] / each):.2f}"
            )
            print(f"| {name} | {workers} | {cells} |", flush=True)
    if any(result != results[0] for result in results):
        raise SystemExit("The engines gave different rows for one seed.")


def first_case():
    case = all_cases()[0]
    inspections, (*failures, survivors) = case.upper[:-1].tolist(), case.counts.tolist()
    data = {"kind": "grouped", "inspections": inspections, "failures": failures, "survivors": survivors}
    return inspections, json.dumps({"data": data}).encode(), fitters.surpyval(case)


def requests():
    _, body, peer = first_case()
    report_requests(body, peer)
    print(
        f"\nFrom `fieldlife serve` to the first fit: {np.median([seconds_to_first_fit(body) for _ in range(5)]):.2f} s"
    )


def jobs():
    inspections, _, peer = first_case()
    report_jobs(inspections, peer)
