"""How a request's time and memory grow from 100,000 to 1,000,000 rows, on Linux. For n log n the ratio is 12."""

import json
import tempfile
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from pathlib import Path

import numpy as np

from benchmarks.speed.cases import interval_censored, right_censored
from tests.service.operation.support import only_child, served
from tests.support.server import cpu_seconds

SIZES = (100_000, 1_000_000)


def _censored(random, size):
    case = right_censored(random, "weibull", size)
    failed = case.upper < np.inf
    return {"kind": "censored", "failures": case.lower[failed].tolist(), "survivors": case.lower[~failed].tolist()}


def _intervals(random, size):
    case = interval_censored(random, size)
    return {"kind": "intervals", "lower": case.lower.tolist(), "upper": case.upper.tolist()}


def _five_columns(random, size):
    data = _intervals(random, size)
    return data | {
        "counts": random.integers(1, 4, size).tolist(),
        "left_truncation": (data["lower"] * random.random(size) ** 8).tolist(),
        "right_truncation": (data["upper"] + random.uniform(2000, 9000, size)).tolist(),
    }


def _table(random, size):
    case = right_censored(random, "weibull", size)
    rows = zip(case.lower.tolist(), np.where(case.upper < np.inf, "F", "S").tolist(), strict=True)
    return ("Hours,State\n" + "".join(f"{hours:.4f},{state}\n" for hours, state in rows)).encode()


def _json(dataset, **options):
    return lambda random, size: json.dumps({"data": dataset(random, size), **options}).encode()


REQUESTS = {
    "Weibull fit, right-censored": ("/v1/fit", _json(_censored, distribution="weibull")),
    "Exponential fit, all five columns": ("/v1/fit", _json(_five_columns)),
    "Weibull fit, all five columns": ("/v1/fit", _json(_five_columns, distribution="weibull")),
    "Exponential jackknife, intervals": ("/v1/jackknife", _json(_intervals)),
    "Weibull jackknife, right-censored": ("/v1/jackknife", _json(_censored, distribution="weibull")),
    "Kaplan-Meier curve": ("/v1/nonparametric", _json(_censored)),
    "Turnbull curve, intervals": ("/v1/nonparametric", _json(_intervals)),
    "Import of a CSV file": ("/v1/import", _table),
}


def measure(path, make, size):
    """Of three requests: the child's least CPU seconds, the MB that the first adds, and the peak of all."""
    with (
        tempfile.TemporaryDirectory() as folder,
        served(folder) as (server, http),
        ThreadPoolExecutor(1) as thread,
    ):
        headers = {"Content-Type": "application/json" if path != "/v1/import" else "text/csv"}
        body, seconds, added, peaks = make(np.random.default_rng(1), size), [], [], []
        for _ in range(3):
            child = only_child(server, http)
            template = child.parent()
            used, before = cpu_seconds(template), _peak(child)
            answer, peak = thread.submit(http.post, path, content=body, headers=headers, timeout=300), before
            while wait([answer], timeout=0.005).not_done:  # A child that has grown is gone once it has answered.
                peak = max(peak, _peak(child))
            answer.result().raise_for_status()
            seconds.append(cpu_seconds(template) - used)
            added.append(peak - before)
            peaks.append(peak)
        return min(seconds), added[0], max(peaks)


def _peak(process):
    with suppress(OSError, IndexError):  # It has ended.
        return int(Path(f"/proc/{process.pid}/status").read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6
    return 0


def report():
    print(
        "| Request | CPU s, 100,000 rows | 1,000,000 | Ratio | MB added, 100,000 rows | 1,000,000 | Ratio | Peak MB |"
    )
    print("|---|" + "--:|" * 7)
    for name, request in REQUESTS.items():
        small, large = (measure(*request, size) for size in SIZES)
        times = f"{small[0]:.2f} | {large[0]:.2f} | {large[0] / small[0]:.1f}"
        print(
            f"| {name} | {times} | {small[1]:.0f} | {large[1]:.0f} | {large[1] / small[1]:.1f} | {large[2]:.0f} |",
            flush=True,
        )
