"""fieldlife fit."""

import json

import pytest
from typer.testing import CliRunner

from fieldlife_service.cli import app
from tests.core.reading.support import EXAMPLES

LIVES = str(EXAMPLES / "lives.csv")


def run(*arguments, text=None):
    return CliRunner().invoke(app, ["fit", *arguments], input=text, catch_exceptions=False)


def test_the_table_has_the_estimates():
    rows = {line.split("  ")[0]: line.split() for line in run(LIVES, "--quantile", "0.1").stdout.splitlines()}
    # 17,386.25 hours over 5 failures; B10 is that times -ln 0.9.
    assert rows["mean"][1] == "3477.25"
    assert rows["B10 life"][2] == "366.365"


def test_json_is_what_the_service_answers(client):
    flags = ["--distribution", "weibull", "--fixed", "shape=2", "--confidence", "0.9", "--time", "500", "--json"]
    printed = json.loads(run(LIVES, *flags).stdout)
    data = client.post("/v1/import", content=(EXAMPLES / "lives.csv").read_bytes()).json()["data"]
    request = {"data": data, "distribution": "weibull", "fixed": {"shape": 2}, "confidence": 0.9, "times": [500]}
    extras = {"layout": "lives", **{name: printed[name] for name in ("time_unit", "notes", "mapping")}}
    answer = client.post("/v1/fit", json=request).json()
    answer["model"]["time_unit"] = "hours"  # Only the file knows it.
    assert printed == answer | extras


def test_the_readers_warnings_and_the_unit_of_time_are_shown():
    assert "fewer cells than columns" in run("-", text="Count Start End\n3 0 250\n41 250\n").stdout.split("Warnings")[1]
    assert "row 3" in json.loads(run("-", "--json", text="Count Start End\n3 0 250\n41 250\n").stdout)["warnings"][0]
    assert "Times are in months." in run(str(EXAMPLES / "nevada.csv")).stdout


def test_no_failures_give_the_bound():
    # 300 hours over -ln 0.05.
    assert ["mean", "-", "-", "100.142", "-"] in map(
        str.split, run("-", text="Hours,State,Qty\n100,S,3\n").stdout.splitlines()
    )


def test_no_failures_lead_with_the_bound_that_says_most():
    text = run("-", "--distribution", "weibull", text="Hours,State,Qty\n1000,S,21\n1010,S,1\n").stdout
    first = text.split("std error")[1].splitlines()[1].split()
    assert first == ["reliability", "at", "1000", "-", "-", f"{0.05 ** (1 / 22):.6g}", "-"]


def test_the_import_options_are_flags():
    ledger = "Shipped,Returned\n01/02/2025,03/02/2025\n"
    result = run("-", "--date-order", "dmy", "--as-of", "2025-12-31", "--returns-only", "false", "--json", text=ledger)
    assert json.loads(result.stdout)["parameters"]["mean"]["estimate"] == pytest.approx(2)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ([str(EXAMPLES / "ledger.csv")], "Set --as-of"),
        ([LIVES, "--confidence", "95"], "--confidence"),
        ([LIVES, "--quantile", "10"], "--quantile"),
        ([LIVES, "--fixed", "shape"], "--fixed"),
        ([LIVES, "--distribution", "cauchy"], "--distribution"),
        ([LIVES, "--time-column", "Miles"], "--time-column"),
        (["missing.csv"], "Cannot read"),
    ],
)
def test_an_error_names_its_flag(arguments, words):
    result = run(*arguments)
    assert (result.exit_code, result.stdout) == (1, "")
    assert words in result.stderr


@pytest.mark.parametrize("text", ["Hours,State,\x1b]0;x\x07\u202e\n5,F,a\n", "Hours,State\n\x1b]0;x\x07\u202e,F\n"])
def test_control_characters_are_written_out(text):
    assert r"\x1b]0;x\x07\u202e" in run("-", text=text).output


def test_a_saved_mapping_answers_next_months_questions(tmp_path):
    path, text = str(tmp_path / "mapping.json"), "Hours,Status\n5,1\n9,0\n"
    assert run("-", "--one-means", "survived", "--save-mapping", path, text=text).exit_code == 0
    assert json.loads(run("-", "--mapping", path, "--json", text=text + "7,0\n").stdout)["failures"] == 2
    assert "without --mapping" in run("-", "--mapping", path, text="Days,Status\n5,1\n").stderr


def test_a_mapping_is_not_saved_over_data(tmp_path):
    (path := tmp_path / "lives.csv").write_text("Hours,State\n5,F\n")
    assert (run(str(path), "--save-mapping", str(path)).exit_code, path.read_text()) == (1, "Hours,State\n5,F\n")


def test_a_value_that_the_model_refuses_is_named_by_its_row():
    assert run("-", "--distribution", "weibull", text="Hours,State\n9,S\n5,F\n0,F\n").stderr.startswith("Row 4: ")


def test_run_outs_have_a_flag():
    assert json.loads(run("-", "--run-out", "1e6", "--json", text="Cycles\n5200\n1000000\n").stdout)["failures"] == 1
