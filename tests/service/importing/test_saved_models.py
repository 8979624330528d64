"""The command: hazard, remaining life, saved models, and the analyses that combine."""

import json
import math

import pytest
from typer.testing import CliRunner

from fieldlife_service.cli import app
from tests.core.reading.support import EXAMPLES

LIVES = str(EXAMPLES / "lives.csv")
# Seals fail at a rate of 2 in 1,000 hours at 350 K and 2 in 250 at 400 K; bearings at 1 in 1,000 and 1 in 250.
TWO_MODES = """Hours,State,Heat,Cause
100,F,350,Seal
200,F,350,Seal
300,F,350,Bearing
400,S,350,
25,F,400,Seal
50,F,400,Seal
75,F,400,Bearing
100,S,400,
"""
ENERGY = math.log(4) / (11604.518 * (1 / 350 - 1 / 400))
HEAT = ["fit", "-", "--term", "Heat:arrhenius:kelvin", "--distribution", "exponential", "--at", "Heat=350"]


def run(*arguments, text=None):
    return CliRunner().invoke(app, list(map(str, arguments)), input=text, catch_exceptions=False)


def estimates(outcome):
    rows = (line.partition("  ") for line in outcome.stdout.splitlines())
    return {name: cells.split()[0] for name, _, cells in rows if cells}


def test_a_saved_model_gives_the_hazard_and_the_remaining_life(tmp_path):
    saved, asked = tmp_path / "model.json", ["--time", 500, "--given-age", 600]
    fitted = run("fit", LIVES, "--distribution", "weibull", "--fixed", "shape=2", "--save-model", saved, *asked)
    scale = json.loads(saved.read_text())["parameters"]["scale"]
    for rows in map(estimates, (fitted, run("predict", saved, *asked))):
        assert float(rows["hazard at 500"]) == pytest.approx(2 * 500 / scale**2, rel=1e-5)
        chance = math.exp((600**2 - 1100**2) / scale**2)
        assert float(rows["reliability for 500 more from age 600"]) == pytest.approx(chance, rel=1e-5)


def test_saving_replaces_a_model_but_no_other_file(tmp_path):
    saved = tmp_path / "model.json"
    assert [run("fit", LIVES, "--save-model", saved).exit_code for _ in range(2)] == [0, 0]
    saved.write_text("Hours\n5\n")
    assert "holds something else" in run("fit", LIVES, "--save-model", saved).stderr
    assert saved.read_text() == "Hours\n5\n"
    assert "not JSON" in run("predict", saved).stderr


def test_without_an_estimate_nothing_is_saved(tmp_path):
    outcome = run("fit", "-", "--save-model", tmp_path / "model.json", text="Hours,State\n100,Suspended\n")
    assert (outcome.exit_code, list(tmp_path.iterdir())) == (1, [])
    assert "no model was saved" in outcome.stderr


def test_modes_take_terms_and_their_system_can_be_saved(tmp_path):
    saved, modes = tmp_path / "model.json", ["--mode-column", "Cause"]
    assert "add --by-mode" in run(*HEAT, *modes, text=TWO_MODES).stdout
    own = ["--by-mode", "--distribution", "Seal:weibull", "--fixed", "Seal:shape=1", "--save-model", saved]
    outcome = run(*HEAT, *modes, *own, text=TWO_MODES)
    assert "Seal (weibull) at Heat = 350" in outcome.stdout
    assert outcome.stdout.count(f"{ENERGY:.6g}") == 2
    assert float(estimates(run("predict", saved, "--at", "Heat=400"))["mean life"]) == pytest.approx(250 / 3, rel=1e-5)
    assert "--at: " in run("predict", saved).stderr


def test_a_regression_takes_a_known_coefficient():
    answer = json.loads(run(*HEAT, "--fixed", "Heat=0", "--json", text=TWO_MODES).stdout)
    assert answer["predictions"][0]["mean_life"]["estimate"] == pytest.approx(1250 / 6)


def test_a_temperature_in_another_unit_is_told_its_flag():
    printed = " ".join(run("fit", "-", "--term", "Heat:arrhenius", text=TWO_MODES).stdout.split())
    assert "Set UNIT in --term COLUMN:arrhenius:UNIT to kelvin." in printed


def test_a_failure_at_zero_is_told_its_flag():
    outcome = run("fit", "-", "--distribution", "weibull", text="Hours,State\n0,F\n612,F\n705,F\n900,S\n")
    assert "Set --zero-times to left_censored or drop." in outcome.stderr
