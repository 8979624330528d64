"""The sizes of product line that the manual promises, and the advice past them.

The limits are sums over parts, so a hundredth of the parts are tried against a hundredth of the settings.
"""

import pickle
import re
from datetime import date, timedelta
from pathlib import Path

import pytest
from fastapi.testclient import TestClient

import fieldlife
from fieldlife_service.app import create_app
from fieldlife_service.jobs.portfolio import PUMP, PartRequest
from fieldlife_service.jobs.worker import build_study
from fieldlife_service.settings import Settings
from tests.service.operation.support import refused

MANUAL = (Path(__file__).parents[3] / "docs/portfolio.md").read_text()
PROMISED = re.findall(r"^\| (\d+) (month|week)s \| ([\d,]+) \|$", MANUAL, re.MULTILINE)


@pytest.fixture(scope="module")
def http(tmp_path_factory):
    limits = ("max_rows", "max_file_cells", "max_body_bytes", "max_job_seconds")
    scaled = {name: Settings.model_fields[name].default // 100 for name in limits}
    settings = Settings(database_url=f"sqlite:///{tmp_path_factory.mktemp('size')}/jobs.db", **scaled)
    with TestClient(create_app(settings), base_url="http://localhost") as http:
        yield http


def imported(http, parts, periods, period):
    """One product, sold in every period, with a claim for each of its parts."""
    if period == "month":
        *days, end = (date(2010 + index // 12, index % 12 + 1, 1) for index in range(periods + 1))
    else:
        *days, end = (date(2010, 1, 4) + timedelta(weeks=index) for index in range(periods + 1))
    sales = "Date,Units\n" + "".join(f"{day},1000\n" for day in days)
    claims = "Part,Sold,Failed\n" + "".join(f"P{index},{days[0]},{days[5]}\n" for index in range(parts))
    columns = {"claims_lot_column": "Sold", "claims_date_column": "Failed"}
    options = {"as_of": str(end - timedelta(days=1)), "period": period, **columns}
    return http.post("/v1/import/parts", params=options, files={"sales": sales, "claims": claims})


def submitted(http, tables):
    assert tables.status_code == 200, tables.text
    return http.post("/v1/jobs", json={"kind": "portfolio", "parts": tables.json()["parts"], "periods": 12})


def test_the_promised_sizes_are_imported_and_accepted(http):
    assert ("60", "month", "5,000") in PROMISED
    for periods, period, parts in PROMISED:
        tables = imported(http, int(parts.replace(",", "")) // 100, int(periods), period)
        assert submitted(http, tables).status_code == 202
        assert len(tables.json()["parts"][0]["data"]["shipments"]) == int(periods)


def test_past_them_the_advice_suits_a_product_line(http):
    response = submitted(http, imported(http, 6, 260, "week"))
    refused(response, 413, "12 times FIELDLIFE_MAX_ROWS). Count in longer periods")
    refused(imported(http, 7, 260, "week"), 413, "(FIELDLIFE_MAX_FILE_CELLS). Set a longer `period`")


def test_no_other_request_gets_a_portfolios_allowance(http):
    lists = [[1] * 20_000] * 7
    refused(http.post("/v1/jobs", json={"kind": "bootstrap", "fit": lists}), 413, "Merge equal rows")
    refused(http.post("/v1/fit", json={"kind": "portfolio", "data": lists}), 413, "Merge equal rows")


def test_a_packed_part_gives_what_its_table_does():
    timed = [{"shipped": 900, "age": 7.3, "return_times": [0.1 + 0.2, 1 / 3, 5], "return_counts": [2, 1, 4]}]
    other = {"name": "Fan", "data": {"kind": "shipments", "shipments": timed, "period": 2}}
    study = build_study({"kind": "portfolio", "parts": [PUMP, other], "periods": 3})
    parts = [PartRequest.model_validate(one).part() for one in (PUMP, other)]
    result = pickle.loads(pickle.dumps(study)).complete()
    assert result == fieldlife.portfolio(parts, periods=3)
    assert any("periods of different lengths" in warning for warning in result.warnings)
    assert [one.rows for one in study.parts] == [len(part.data) for part in parts]
