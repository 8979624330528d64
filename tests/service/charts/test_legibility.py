"""No text of any chart is too small for the page, cut off, or on top of other text."""

import dataclasses

import pytest
from fastapi.testclient import TestClient
from matplotlib.figure import Figure

from fieldlife.charts import catalogue
from fieldlife_service.app import create_api
from fieldlife_service.charts import routes
from fieldlife_service.charts.schemas import SimulationChartRequest
from fieldlife_service.jobs.kinds import EXAMPLES as JOBS
from fieldlife_service.jobs.runs import StoredRun
from fieldlife_service.jobs.worker import build_study
from fieldlife_service.settings import Settings
from tests.support.legibility import faults

API = create_api(Settings())  # Without the gate, charts are drawn in this process.
EXAMPLES = {
    f"{name}-{label}": (name, example["value"])
    for path, route in API.openapi()["paths"].items()
    if (name := path.removeprefix("/v1/charts/")) in catalogue.CHARTS
    for label, example in route["post"]["requestBody"]["content"]["application/json"]["examples"].items()
    if "job" not in example["value"]
}

_AGES = [1e6 * age for age in (11, 14, 15, 19, 22, 26, 71, 75, 78, 80, 83, 85, 88, 93)]
_LONG_LIVES = {"data": {"kind": "censored", "failures": _AGES}, "distribution": "weibull"}
_PLANTS = {
    "kind": "intervals",
    "lower": _AGES,
    "upper": _AGES,
    "covariates": {"Where the main housing was moulded": [f"Works number {place % 5} West" for place in range(14)]},
}
_BY_PLANT = {"data": _PLANTS, "terms": [{"column": "Where the main housing was moulded", "relation": "factor"}]}
_LOTS = [
    {"label": f"Wolverhampton, week {lot}", "shipped": 40_000_000, "returns": [90_000 + 400 * lot] * (30 - lot)}
    for lot in range(30)
]
_MANY_LOTS = {"data": {"kind": "shipments", "shipments": _LOTS, "period": 7}, "periods": 4}
CROWDED = {
    "long numbers": ("reliability", _LONG_LIVES),
    "five profiles": ("likelihood", _LONG_LIVES | {"population": "mixture"}),
    "long labels of a factor": ("life_stress", _BY_PLANT),
    "long keys": ("conditions", _BY_PLANT),
    "long fitted lives": ("regression_residuals", _BY_PLANT),
    "millions of returns": ("forecast", _MANY_LOTS),
    "many lots": ("residuals", _MANY_LOTS),
}


@pytest.mark.parametrize("case", EXAMPLES | CROWDED)
def test_all_text_can_be_read(case, monkeypatch):
    (name, body), figures = (EXAMPLES | CROWDED)[case], []

    def picture(subject, name, _, time_unit, **options):
        figures.append(catalogue.figure(subject, name, time_unit, **options))
        return b""

    monkeypatch.setattr(routes, "picture", picture)
    response = TestClient(API).post(f"/v1/charts/{name}?time_unit=kilometres", json=body)
    assert response.status_code == 200, response.text
    assert faults(*figures) == []


@pytest.mark.parametrize("schemes", [1, 4])
def test_all_text_of_a_simulation_can_be_read(schemes):
    request = JOBS["simulation"] | {"replications": 100, "units": [10, 20, 50, 100, 1000]}
    request["schemes"] = [{"kind": "grouped", "inspections": [200 + 50 * step, 900]} for step in range(schemes)]
    request["estimators"] = ["mle", "mle_jackknife", "midpoint"]
    stored = dataclasses.asdict(build_study(request).complete())
    result, options = SimulationChartRequest(job="").subject(StoredRun(request, stored))
    assert faults(result.plot(**options)) == []


def test_each_kind_of_fault_is_seen():
    figure = Figure((5, 1))
    figure.text(0.1, 0.5, "tiny", size=10)
    figure.text(0.12, 0.5, "across", size=11)
    figure.text(0.95, 0.5, "outside", size=11)
    assert faults(figure) == ["small: tiny", "cut: outside", "overlap: tiny and across"]
