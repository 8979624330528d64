"""A report leads with what holds under every model that the data allow."""

import re

import pytest

import fieldlife
from fieldlife.charts.headline import headline_age
from tests.core.reading.support import EXAMPLES


def report(client, name, body, **options):
    data = fieldlife.read(EXAMPLES / name, **options)
    response = client.post("/v1/report", params={"time_unit": data.time_unit}, json={"data": data.dataset, **body})
    assert response.status_code == 200
    return response.text


def marked(text):
    return re.findall(r"<td>([^<]*) <em>extrapolated", text)


@pytest.mark.parametrize("distribution", ["loglogistic", "exponential"])
def test_the_headline_does_not_hang_on_the_model_named(client, distribution):
    text = report(client, "nevada.csv", {"distribution": distribution, "interval": "likelihood", "quantiles": [0.1]})
    # The limits are those of tests/core/estimation/test_envelope.py.
    assert re.search("<strong>(.*?)<", text)[1] == "1.27% to 2.13% of units fail by 4 months, the oldest age seen."
    assert marked(text) == ["Age by which 10% fail (months)", "Mean life (months)"] * 2
    assert "<td>186.1</td>" in text


def test_a_model_that_the_data_do_not_allow_is_called_so(client):
    data = {"kind": "censored", "failures": list(range(900, 1100, 10))}
    text = client.post("/v1/report", json={"data": data, "quantiles": [0.1]}).text
    assert "The data do not allow the exponential model" in text
    assert re.search(r"<strong>10% of units fail by an age of 8\d\d", text)


def test_regressions_and_modes_mark_their_extrapolations(client):
    body = {"terms": [{"column": "Celsius", "relation": "arrhenius"}], "at": [{"Celsius": 40}], "times": [100]}
    text = report(client, "oven-test.csv", body, covariate_columns="Celsius")
    assert marked(text) == ["Reliability at 100 hours", "Hazard at 100 hours (1/hours)", "Mean life (hours)"]
    text = report(client, "pump-modes.csv", {"times": [9000]}, mode_column="Failure mode")
    assert "of units fail by 2,500 hours" in text
    assert "Reliability at 9,000 hours" in marked(text)


@pytest.mark.parametrize("unit", [1, 3600])
def test_without_failures_the_bound_that_says_most_leads(client, unit):
    data = {"kind": "censored", "survivors": [1000 * unit, 1010 * unit], "survivor_counts": [21, 1]}
    text = client.post("/v1/report", json={"data": data, "distribution": "weibull"}).text
    # 1 - 0.05 ** (1 / 22)
    assert f"<strong>At most 12.7% of units fail by age {1000 * unit:,}.</strong>" in text


def test_the_headline_age_is_that_with_the_most_exposure():
    def age(survivors, counts, failures=()):
        return headline_age(fieldlife.censored(failures, survivors, survivor_counts=counts))

    assert age([10, 1000], [50, 5]) == 1000
    assert age([0.1, 0.3], [2, 1]) == 0.3  # A tie goes to the older, whatever the rounding.
    assert age([1000, 1010], [21, 1], failures=[500]) == 1010


def test_a_report_names_a_setting_in_words(client):
    body = {"data": fieldlife.read(EXAMPLES / "nevada.csv").dataset, "forecast": {"periods": 1}}
    assert "only some can fail. Setting to review: warranty." in client.post("/v1/report", json=body).text
