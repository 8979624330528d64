"""Times the job table at 100,000 jobs of one owner: `python -m benchmarks.job_listing [URL of an empty database]`."""

import json
import sys
import tempfile
import time
from datetime import UTC, datetime

import sqlalchemy as sa

from fieldlife_service.jobs.database import Database
from fieldlife_service.jobs.store import Store, Submission
from fieldlife_service.jobs.tables import jobs
from fieldlife_service.settings import Settings

JOBS, START = 100_000, 1.7e9


def fill(database):
    """A job a minute, under 1,000 labels. One in 10,000 is a portfolio."""
    same = {"owner": "qa", "fingerprint": "0" * 64, "seed": 1, "cost": 1, "status": "succeeded", "size": 20_000}
    rows = [
        same
        | dict.fromkeys(("created_at", "queued_at", "finished_at"), START + 60 * index)
        | {"id": f"{index:032x}", "kind": "analysis" if index % 10_000 else "portfolio"}
        | {"label": json.dumps(f"Line {index % 1000}"), "metadata": json.dumps({"run": index})}
        for index in range(JOBS)
    ]
    for first in range(0, JOBS, 2000):  # PostgreSQL ends a transaction that waits long for its rows.
        with database.transaction() as connection:
            connection.execute(sa.insert(jobs), rows[first : first + 2000])
    with database.transaction() as connection:
        if connection.dialect.name == "postgresql":  # As its autovacuum would.
            connection.exec_driver_sql("ANALYZE jobs")


def main(url):
    store = Store(Database(Settings(database_url=url).database_url), "qa")
    fill(store.database)
    first, recent = (datetime.fromtimestamp(START + 60 * index, UTC) for index in (0, JOBS - 10))
    cases = {
        "The first page of 50": lambda: store.page(50),
        "The last page": lambda: store.page(50, "40"),
        "By label": lambda: store.page(50, label="Line 7"),
        "By a rare kind": lambda: store.page(50, kind="portfolio"),
        "By a status that none has": lambda: store.page(50, status="failed"),
        "Created after the first job": lambda: store.page(50, created_after=first),
        "Created in the last 10 minutes": lambda: store.page(50, created_after=recent),
        "Storing a job, with its limits": lambda: store.add(
            Submission("{}"), result="{}", most_queued=1000, most_bytes=2**40, kind="analysis", seed=1, cost=1
        ),
    }
    for name, case in cases.items():
        print(f"| {name} | {1000 * min(timed(case) for _ in range(7)):.1f} ms |", flush=True)


def timed(case):
    began = time.perf_counter()
    case()
    return time.perf_counter() - began


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(sys.argv[1] if len(sys.argv) > 1 else f"sqlite:///{folder}/jobs.db")
