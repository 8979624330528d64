"""Charts are drawn from the result of the analysis before them, by a child that is already running."""

import json
import os
import time

import pytest
from fastapi.testclient import TestClient

from fieldlife_service.analyses.forecasts import ForecastRequest
from fieldlife_service.app import create_api
from fieldlife_service.jobs.pool import ProcessPool
from fieldlife_service.samples import PUMP_RETURNS
from fieldlife_service.settings import Settings
from tests.service.jobs.support import computing_for, until
from tests.service.operation.support import FIT, JSON, served

BODY = {"data": PUMP_RETURNS, "distribution": "weibull", "periods": 3}


@pytest.fixture
def forecasts(monkeypatch):
    """A way to post, and the `periods` of each forecast that is run."""
    http, runs, result = TestClient(create_api(Settings())), [], ForecastRequest.result
    monkeypatch.setattr(ForecastRequest, "result", lambda body: runs.append(body.periods) or result(body))

    def post(path, padding=0, **changes):
        response = http.post(f"/v1/{path}", content=json.dumps(BODY | changes) + " " * padding, headers=JSON)
        return response.raise_for_status().content

    return post, runs


def test_charts_reuse_the_forecast_and_are_the_same_as_without_it(forecasts):
    post, runs = forecasts
    post("forecast")
    post("forecast")
    drawn = [post("charts/forecast"), post("charts/residuals")]
    assert runs == [3, 3]
    assert post("charts/forecast", periods=4) != drawn[0]
    assert [post("charts/forecast", padding=1), post("charts/residuals", padding=2)] == drawn
    assert runs == [3, 3, 4, 3, 3]


def test_the_result_of_a_large_body_is_not_kept(forecasts):
    post, runs = forecasts
    post("forecast", padding=2**20)
    post("charts/forecast", padding=2**20, periods=4)
    assert runs == [3, 4]


def test_one_body_for_two_analyses_gives_each_its_own_result():
    http = TestClient(create_api(Settings()))
    body = {"data": {"kind": "intervals", "lower": [1, 2, 4, 7], "upper": [1, 2, 4, 7], "modes": list("abab")}}
    assert "Failures by mode" in http.post("/v1/charts/modes", json=body).text
    assert "Reliability by age" in http.post("/v1/charts/reliability", json=body).text


def slow_pid():
    time.sleep(0.2)
    return os.getpid()


def test_tasks_in_turn_go_to_one_child():
    pool = ProcessPool(2)
    try:
        assert len({task.result() for task in [pool.submit(slow_pid), pool.submit(slow_pid)]}) == 2
        assert len({pool.submit(os.getpid).result() for _ in range(4)}) == 1
    finally:
        pool.close()


def test_a_new_server_soon_has_a_child_that_has_loaded_matplotlib(tmp_path):
    with served(tmp_path) as (server, http):
        until(lambda: len(computing_for(server.process.pid)) == 2)
        (child,) = [one for one in computing_for(server.process.pid) if "ft2font" in str(one.memory_maps())]
        until(lambda: http.post("/v1/fit", json=FIT) and computing_for(server.process.pid) == [child])
        assert http.post("/v1/charts/forecast", json=BODY).status_code == 200
