"""Whole answers, as the web page gets them from a warm default server, beside the last release and SurPyval."""

import math
import os
import tempfile
import time
import warnings
from collections import defaultdict
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import NamedTuple
from unittest.mock import patch

import httpx2
import numpy as np
import psutil

from benchmarks.speed import flows, peer_flows, release
from benchmarks.speed.fits import AGREEMENT, figure
from tests.support.server import cpu_seconds, running_server

ROUNDS = 5


class Row(NamedTuple):
    name: str
    ours: object
    released: object = None
    peer: object = None
    agreement: float = AGREEMENT


_WEIBULL_FORECAST = partial(flows.forecast, distribution="weibull")
# The release has no calibrated limits, and no chart of a forecast's residuals.
ROWS = (
    Row("Weibull fit", flows.fit, partial(flows.fit, interval="likelihood"), peer_flows.fit),
    Row("Best of four", flows.compare, partial(flows.compare, interval="likelihood"), peer_flows.compare),
    Row("Accelerated fit", flows.accelerated, peer=peer_flows.accelerated),
    Row("Groups", flows.groups, peer=peer_flows.groups),
    # Three failures have no known mode. We sum over the modes for them, and SurPyval makes them a mode of their own.
    Row("Modes", flows.modes, peer=peer_flows.modes, agreement=0.05),
    Row("Forecast, Weibull", _WEIBULL_FORECAST, partial(_WEIBULL_FORECAST, charts=["forecast"]), peer_flows.forecast),
    Row("Forecast, `auto`", flows.forecast),
    Row("Inspection plan", flows.inspection_plan, flows.inspection_plan),
    Row("Demonstration plan", flows.demonstration_plan, peer=peer_flows.demonstration_plan),
    Row("Sequential plan", flows.sequential_plan, peer=peer_flows.sequential_plan),
    Row("Accelerated plan", flows.accelerated_plan, peer=peer_flows.accelerated_plan),
)


class Timing(NamedTuple):
    seconds: float
    cpu_seconds: float
    answer: float
    charts: int


class Site:
    """A running service, and a browser's kept-alive connection to it."""

    def __init__(self, server, http):
        self._process, self._http, self._charts = psutil.Process(server.process.pid), http, 0

    def _post(self, path, body):
        media_type = "text/csv" if path.startswith("/v1/import") else "application/json"
        response = self._http.post(path, content=body, headers={"Content-Type": media_type})
        if response.status_code != 200:
            raise SystemExit(f"{path} answered {response.status_code}: {response.text}")
        self._charts += (is_chart := response.headers["content-type"].startswith("image/svg"))
        return None if is_chart else response.json()

    def time(self, flow):
        self._charts, used, began = 0, cpu_seconds(self._process), time.perf_counter()
        answer = flow(self._post)
        return Timing(time.perf_counter() - began, cpu_seconds(self._process) - used, answer, self._charts)


@contextmanager
def site(variables):
    with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
        with patch.dict(os.environ, variables):
            server = stack.enter_context(running_server(folder))
        http = stack.enter_context(httpx2.Client(base_url=server.url, trust_env=False, timeout=60))
        yield Site(server, http)


def time_peer(flow):
    used, began = time.process_time(), time.perf_counter()
    with warnings.catch_warnings(action="ignore"):
        answer = flow()
    return Timing(time.perf_counter() - began, time.process_time() - used, answer, 1)


def race(timers):
    """Each row's timings by column. A round goes through all rows, so no flow finds a result left by its last run."""
    timings = defaultdict(list)
    for is_warm in [False] + [True] * ROUNDS:
        for row in ROWS:
            found = {name: timer(getattr(row, name)) for name, timer in timers.items() if getattr(row, name)}
            for name, timing in found.items():
                if not math.isclose(timing.answer, found["ours"].answer, rel_tol=row.agreement):
                    raise SystemExit(f"{row.name}: {name} gives {timing.answer}, and ours {found['ours'].answer}.")
                timings[row.name, name] += [timing] * is_warm
    return timings


def report():
    with release.environment() as variables, ExitStack() as stack:
        timers = {"ours": stack.enter_context(site({})).time, "peer": time_peer}
        if variables:
            timers["released"] = stack.enter_context(site(variables)).time
        timings = race(timers)
    names = ("Fieldlife", release.COMMIT, "SurPyval, one plot")
    print(f"| ms a whole answer | Charts | {' | '.join(f'{name} | Its CPU' for name in names)} |")
    print("|---|" + "--:|" * 7)
    for row in ROWS:
        cells = [str(timings[row.name, "ours"][0].charts)]
        for name in ("ours", "released", "peer"):
            times = [timing[:2] for timing in timings[row.name, name]]
            cells += [figure(1000 * seconds) for seconds in np.median(times, axis=0)] if times else ["", ""]
        print(f"| {row.name} | {' | '.join(cells)} |")
