"""fieldlife forecast."""

import json

import pytest
from typer.testing import CliRunner

from fieldlife_service.cli import app
from tests.core.reading.support import EXAMPLES

CHART = "Lot,Shipped,1,2,3,4\nA,2000,11,19,18,13\nB,1800,10,16,11,\nC,2400,14,9,,\nD,950,4,,,\n"
PLAIN = ["-", "--distribution", "exponential"]


def run(*arguments):
    return CliRunner().invoke(app, ["forecast", *arguments], input=CHART, catch_exceptions=False)


def test_the_answer_comes_first_and_auto_is_the_default():
    lines = run("-", "--periods", "3", "--reporting-delay", "0.6,0.4").stdout.splitlines()
    assert lines[0].startswith("Failures in the next 3 periods: about")
    assert lines[2].startswith("Already failed, but not yet on file: about")
    assert lines.index("Notes") < lines.index("Checks") < lines.index("Models in play") < lines.index("By period")


def test_json_is_what_the_service_answers(client):
    flags = "--sales-lag 0.7,0.3 --reporting-delay 0.6,0.4 --recorded-until 9 --warranty 6 --lots varying --change C"
    flags += " --periods 2 --future-shipment 90 --failure-cost 5 --recall-cost 700 --confidence 0.9 --json"
    printed = json.loads(run(*PLAIN, *flags.split()).stdout)
    data = client.post("/v1/import", content=CHART).json()["data"]
    data |= {"sales_lag": [0.7, 0.3], "reporting_delay": [0.6, 0.4], "warranty": 9}
    request = {"data": data, "distribution": "exponential", "warranty": 6, "lots": "varying", "changes": ["C"]}
    request |= {"periods": 2, "future_shipments": [90], "recall": {"failure_cost": 5, "recall_cost": 700}}
    extras = {name: printed[name] for name in ("layout", "time_unit", "reading_notes", "mapping")}
    assert printed == client.post("/v1/forecast", json=request | {"confidence": 0.9}).json() | extras


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["-", "--sales-lag", "50,50"], "--sales-lag: Give shares"),
        (["-", "--reporting-delay", "soon"], "--reporting-delay: Give shares"),
        (["-", "--recorded-until", "-1"], "--recorded-until: "),
        (["-", "--recorded-until", "2"], "longer --recorded-until"),
        (["-", "--warranty", "0"], "--warranty: "),
        (["-", "--change", "Z"], "--change: No shipment"),
        (["-", "--failure-cost", "5"], "--recall-cost"),
        (["-", "--failure-cost", "-5", "--recall-cost", "9"], "--failure-cost: "),
        ([str(EXAMPLES / "lives.csv")], "needs returns by shipment"),
    ],
)
def test_an_error_names_its_flag(arguments, words):
    result = run(*arguments)
    assert (result.exit_code, result.stdout) == (1, "")
    assert words in result.stderr


def test_a_remedy_names_the_flag():
    text = " ".join(run(*PLAIN, "--periods", "1", "--returns-at", "period_end").stdout.split())
    assert "only some can fail. See --warranty." in text
    assert "Set --returns-at to interval." in text
    assert "`" not in text
