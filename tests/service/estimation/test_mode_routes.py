"""Failure modes from a file to the route, the chart, the report and the command."""

import json
from pathlib import Path

import pytest
from typer.testing import CliRunner

from fieldlife_service.cli import app

FILE = Path(__file__).parents[3] / "examples" / "pump-modes.csv"
RARE = {
    "kind": "intervals",
    "lower": [100, 300, 500, 800, 900],
    "upper": [100, 300, 500, None, 900],
    "counts": [1, 1, 1, 20, 1],
    "modes": ["Seal", "Seal", "Seal", None, "<b>Shaft"],
}


def test_the_route_and_the_command_agree(client):
    data = client.post("/v1/import", params={"mode_column": "Failure mode"}, content=FILE.read_bytes()).json()["data"]
    body = {"data": data, "without": ["Seal"], "fixed": {"Bearing": {"shape": 3}}, "quantiles": [0.1]}
    answer = client.post("/v1/modes", json=body).json()
    flags = [
        "fit",
        str(FILE),
        "--mode-column",
        "D",
        "--without",
        "Seal",
        "--fixed",
        "Bearing:shape=3",
        "--quantile",
        "0.1",
    ]
    assert json.loads(CliRunner().invoke(app, [*flags, "--json"]).stdout)["system"] == answer["system"]
    text = CliRunner().invoke(app, flags).stdout
    assert "System without Seal" in text
    assert f"{answer['system']['quantiles'][0]['lower']:.6g}" in text


@pytest.mark.parametrize(
    ("flags", "advice"),
    [
        (["--without", "Seal"], "--mode-column"),
        (["--mode-column", "D", "--without", "Shaft"], "Bearing"),
        (["--mode-column", "D", "--population", "limited"], "--population: This cannot go with --mode-column"),
    ],
)
def test_the_command_explains_a_bad_flag(flags, advice):
    outcome = CliRunner().invoke(app, ["fit", str(FILE), *flags])
    assert (outcome.exit_code, advice in outcome.stderr) == (1, True)


@pytest.mark.parametrize("path", ["/v1/charts/modes", "/v1/report"])
def test_a_mode_without_an_estimate_is_named_as_text(client, path):
    text = client.post(path, json={"data": RARE, "times": [400]}).text
    assert "no estimate for &lt;b&gt;Shaft" in text
    assert "<b>Shaft" not in text


def test_an_unknown_mode_is_refused_at_its_place(client):
    response = client.post("/v1/modes", json={"data": RARE, "without": ["Seal", "Gear"]})
    assert response.status_code == 422
    assert "/without/1" in response.text
