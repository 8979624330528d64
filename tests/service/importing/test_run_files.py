"""`--save-run` and `--previous`."""

import json

import pytest
from typer.testing import CliRunner

from fieldlife_service.cli import app
from fieldlife_service.jobs.worker import build_study

MAY = "Lot,Shipped,1,2,3\nJan,1000,9,7,8\nFeb,1000,6,9,\nMar,1000,8,,\n"
JUNE = "Lot,Shipped,1,2,3,4\nJan,1000,9,7,8,30\nFeb,1000,6,9,31,\nMar,1000,8,32,,\nApr,1000,5,,,\n"


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in {"may.csv": MAY, "june.csv": JUNE}.items():
        (tmp_path / name).write_text(text)
    return lambda words: CliRunner().invoke(app, words.split(), catch_exceptions=False)


def test_a_forecast_is_saved_as_its_job_and_reviewed(run, tmp_path):
    assert run("forecast may.csv --distribution weibull --periods 2 --save-run may.json").exit_code == 0
    saved = json.loads((tmp_path / "may.json").read_text())
    assert json.loads(build_study(saved["request"]).complete()) == saved["result"]
    text = run("forecast june.csv --distribution weibull --previous may.json").stdout
    assert next(line for line in text.splitlines() if line.startswith("By period 1")).split()[-2:] == ["93", "MISSED"]
    assert "--previous: These data do not continue" in run("forecast may.csv --previous may.json").stderr
    assert "holds something else" in run("forecast may.csv --distribution weibull --save-run june.csv").stderr
    assert (tmp_path / "june.csv").read_text() == JUNE


def test_a_portfolio_is_saved_and_reviewed(run, tmp_path):
    claims = [f"pump,2025-0{lot},2025-0{month}-15\n" for lot in (1, 2, 3) for month in range(lot, 6)]
    (tmp_path / "s.csv").write_text("Part,Built,Quantity\n" + "".join(f"pump,2025-0{lot},900\n" for lot in (1, 2, 3)))
    (tmp_path / "c.csv").write_text("Part,Built,Failure date\n" + "".join(claims * 4))
    assert run("portfolio s.csv c.csv --as-of 2025-04 --save-run run.json").exit_code == 0
    text = run("portfolio s.csv c.csv --as-of 2025-05 --previous run.json --save-run run.json").stdout
    assert [line.split()[-2] for line in text.splitlines() if line.endswith("held")] == ["12", "12"]
    assert json.loads((tmp_path / "run.json").read_text())["result"]["as_of"] == "2025-05-31"
    assert "must be a forecast" in run("forecast june.csv --previous run.json").stderr


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (MAY, "not a file that --save-run wrote"),
        ('{"run_format": 2}', "newer release"),
        ('{"run_format": 1, "request": {"route": "forecast"}, "result": {}}', "damaged"),
    ],
)
def test_a_bad_file_is_explained(run, tmp_path, text, words):
    (tmp_path / "bad.json").write_text(text)
    answer = run("forecast june.csv --previous bad.json")
    assert (answer.exit_code, words in answer.stderr) == (1, True)
