"""A job that reviews an earlier one. The mathematics is tested with the core."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
import sqlalchemy as sa

from fieldlife_service.jobs.kinds import EXAMPLES
from fieldlife_service.jobs.tables import documents, jobs
from fieldlife_service.samples import PUMP_RETURNS
from tests.service.jobs.support import LAST_MONTH
from tests.support.server import running_server

ROOT = Path(__file__).parents[3]
sqlite_only = pytest.mark.parametrize("url", ["sqlite"], indirect=True)


def forecast(data, **fields):
    return {"kind": "analysis", "route": "forecast", "request": {"data": data, "periods": 3}, **fields}


def refusal(api, body):
    response = api.http.post("/v1/jobs", json=body)
    assert (response.status_code, response.json()["errors"][0]["pointer"]) == (422, "/previous")
    return response.json()["detail"]


def test_a_forecast_reviews_the_earlier_one_of_the_same_owner(api, working, database):
    with working():
        foretold = api.result(earlier := api.submit(forecast(LAST_MONTH)))
        later = forecast(PUMP_RETURNS, previous=earlier)
        (row,) = api.result(job := api.submit(later))["review"]["periods"]
        assert row["actual"] == 3 + 4 + 6 + 12 + 15
        assert {name: row[name] for name in ("expected", "lower", "upper")} == foretold["periods"][0]["cumulative"]
        assert "Foretold and actual" in api.http.post("/v1/charts/review", json={"job": job}).text
        assert api.http.post("/v1/charts/review", json={"job": earlier}).status_code == 422
        assert api.http.get(f"/v1/jobs/{job}/report").text.count("<img") == 1

        assert "whole period older" in refusal(api, forecast(LAST_MONTH, previous=earlier))
        assert "must be a portfolio" in refusal(api, EXAMPLES["portfolio"] | {"previous": earlier})
        assert "Only a forecast" in refusal(api, EXAMPLES["analysis"] | {"previous": earlier})

        foretold["periods"][-1]["cumulative"]["expected"] *= 1.1  # As if another release had made it.
        with database.transaction() as connection:
            stored = sa.update(documents).where(documents.c.job_id == earlier, documents.c.name == "result")
            connection.execute(stored.values(body=json.dumps(foretold)))
        assert "review_recomputed" in [one["code"] for one in api.result(api.submit(later))["notices"]]
    with database.transaction() as connection:
        connection.execute(sa.update(jobs).values(owner="another"))
    assert "no such job" in refusal(api, later)


@sqlite_only
def test_a_portfolio_whose_earlier_job_is_deleted_fails_and_says_so(api, working):
    with working():
        api.result(earlier := api.submit(EXAMPLES["portfolio"] | {"parts": [{"name": "Pump", "data": LAST_MONTH}]}))
    job = api.submit(EXAMPLES["portfolio"] | {"previous": earlier})
    api.http.delete(f"/v1/jobs/{earlier}")
    with working():
        assert "earlier job was deleted" in api.finished(job)["error"]


def test_three_months_of_the_manual(tmp_path):
    page = (ROOT / "docs/kept-analyses.md").read_text()
    script, shown = re.search(r"```python\n(.*?)```\s+```text\n(.*?)```", page, re.DOTALL).groups()
    tables = [ROOT / "examples" / name for name in ("sales.csv", "claims.csv")]
    with running_server(tmp_path, processes=1) as server:
        command = [sys.executable, "-c", script, server.url, *tables]
        printed = subprocess.check_output(command, cwd=tmp_path, text=True, env=os.environ | {"NO_PROXY": "127.0.0.1"})
    assert printed == shown
    assert "<td>continuing</td>" in (tmp_path / "pumps-2025-05.html").read_text()
