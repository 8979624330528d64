"""Bootstraps and simulations with two unknowns, through the API and a worker's processes."""

import csv
import io

import pytest

from fieldlife.arrays import quietly
from fieldlife_service.jobs.kinds import EXAMPLES
from fieldlife_service.jobs.worker import build_study
from tests.service.jobs.support import SMALL

BOOTSTRAP = EXAMPLES["bootstrap"] | {"replications": 300}
TIMES = {"kind": "censored", "failures": [3, 5, 9]}


def test_a_bootstrap_gives_the_fits_estimates_as_json_and_csv(api, working):
    with working():
        result = api.result(job := api.submit(BOOTSTRAP))
    assert result == build_study(BOOTSTRAP).complete().to_dict()
    fitted = api.http.post("/v1/fit", json=BOOTSTRAP["fit"]).json()
    assert result["quantiles"][0].keys() == fitted["quantiles"][0].keys()
    assert result["quantiles"][0]["estimate"] == pytest.approx(fitted["quantiles"][0]["estimate"])
    rows = list(csv.DictReader(io.StringIO(api.http.get(f"/v1/jobs/{job}/result?format=csv").text)))
    assert [row["quantity"] for row in rows] == ["scale", "shape", "quantile", "reliability"]
    assert (float(rows[3]["at"]), float(rows[3]["lower"])) == (12, result["reliability"][0]["lower"])


def test_a_simulation_of_a_quantile_runs_as_a_job(api, working):
    request = SMALL | {"model": {"distribution": "weibull", "scale": 5, "shape": 2}, "quantile": 0.1}
    with working():
        result = api.result(api.submit(request))
    plan = {"model": request["model"], "scheme": request["schemes"][0], "quantile": 0.1}
    planned = api.http.post("/v1/plans/efficiency", json=plan).json()
    assert (result["parameter"], result["rows"][0]["efficiency"]) == (planned["parameter"], planned["efficiency"])


@quietly
def test_rounded_data_are_redrawn_on_their_grid():
    data = {"kind": "rounded", "width": 2, "values": [0, 2, 2, 4, 8], "recorded": "nearest"}
    study = build_study(BOOTSTRAP | {"fit": {"data": data}})
    assert set(study.refits.resampler.draw(study._stream(0), 50).ages.upper.ravel() % 2) == {1}


@pytest.mark.parametrize(
    ("body", "pointer", "words"),
    [
        (BOOTSTRAP | {"fit": {"data": {"kind": "censored", "survivors": [4]}}}, "/fit/data", "no_failures"),
        (BOOTSTRAP | {"fit": {"data": TIMES | {"failures": [1, -1]}}}, "/fit/data/failures/1", ""),
        (BOOTSTRAP | {"fit": {"data": TIMES, "quantiles": [2]}}, "/fit/quantiles/0", "fraction"),
        (
            BOOTSTRAP | {"fit": {"data": TIMES, "distribution": "pareto"}, "method": "random_weights"},
            "/method",
            "not valid",
        ),
        (BOOTSTRAP | {"replications": 50_001}, "/replications", "50,000"),
        (
            BOOTSTRAP | {"method": "parametric", "fit": {"data": {"kind": "intervals", "lower": [1], "upper": [2]}}},
            "/method",
            "random_weights",
        ),
        (SMALL | {"model": {"distribution": "pareto", "shape": 2}}, "/model/guarantee_time", "required"),
    ],
)
def test_bad_requests_are_refused_at_submission(client, body, pointer, words):
    response = client.post("/v1/jobs", json=body)
    assert response.status_code == 422
    (fault,) = response.json()["errors"]
    assert fault["pointer"] == pointer
    assert words in fault["detail"]
