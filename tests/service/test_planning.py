"""The planning routes refuse what is impossible, survive what is extreme, and do what their page shows."""

import json
import math
import re
from itertools import product
from pathlib import Path

import pytest

EXPONENTIAL = {"distribution": "exponential", "mean": 10}
PARETO = {"distribution": "pareto", "shape": 2, "guarantee_time": 5}
WEIBULL = {"distribution": "weibull", "scale": 10, "shape": 2}
LOGNORMAL = {"distribution": "lognormal", "mu": 2, "sigma": 0.5}
LOGLOGISTIC = {"distribution": "loglogistic", "scale": 10, "shape": 0.8}


def observed(kind, model=EXPONENTIAL, **fields):
    return {"model": model, "scheme": {"kind": kind, **fields}}


def design(name, model=EXPONENTIAL, **fields):
    return {"model": model, "design": name, "count": 3, **fields}


def aich(**fields):
    return {"guarantee_time": 2, "shape": 2, "units": 30, **fields}


IMPOSSIBLE = {
    "efficiency": [
        (observed("censored", PARETO, stop=4), "/scheme/stop", "guarantee time"),
        (observed("grouped", PARETO, inspections=[2, 5]), "/scheme/inspections/1", "guarantee time"),
        (observed("shipments", PARETO, ages=[9, 3]), "/scheme/ages/1", "guarantee time"),
        (observed("rounded", width=3, stop=10), "/scheme/stop", "such as 12"),
        (observed("rounded", width=0), "/scheme/width", "positive"),
        (observed("censored", stop=1e80), "/scheme/stop", "units"),
        (observed("grouped", inspections=[2, 1]), "/scheme/inspections/1", "later"),
        (observed("grouped", inspections=[]), "/scheme/inspections", "at least one"),
        (observed("shipments", ages=[]), "/scheme/ages", "at least one"),
        (observed("shipments", ages=[2, 3], period=2), "/scheme/ages/1", "whole number"),
        (observed("shipments", ages=[1e6], period=1), "/scheme/period", "Leave"),
        (observed("designed", design="log_spacing", count=3), "/scheme/stop", "`survival`"),
        (observed("complete") | {"versus": {"kind": "shipments", "ages": [1], "period": 1}}, "/versus", "nothing"),
        (observed("complete") | {"versus": {"kind": "censored", "stop": -1}}, "/versus/stop", "positive"),
        (observed("complete") | {"quantile": 10}, "/quantile", "fraction"),
        (observed("complete", EXPONENTIAL | {"rate": 1}), "/model", "either"),
        (observed("complete", WEIBULL | {"shape": 1e20}), "/model/shape", "1,000,000"),
        (observed("complete", LOGNORMAL), "/quantile", "give `quantile`"),
        (observed("complete", LOGNORMAL | {"mu": 5000}), "/model/mu", "log of the median"),
        (observed("complete", LOGNORMAL | {"sigma": 0}), "/model/sigma", "1,000,000"),
    ],
    "inspections": [
        (design("optimal", LOGLOGISTIC), "/quantile", "give `quantile`"),
        (design("optimal", WEIBULL, count=1, quantile=0.1), "/count", "two or more"),
        (design("optimal", LOGLOGISTIC, guess=5, quantile=0.1), "/guess", "infinite"),
        (design("equal_spacing"), "/stop", "needs an end"),
        (design("optimal", stop=5, survival=0.1), "/survival", "not both"),
        (design("optimal", survival=1), "/survival", "fraction"),
        *((design("optimal", count=count), "/count", "1 to 100") for count in (0, 2.5, 101)),
        (design("optimal", PARETO, stop=5), "/stop", "guarantee time"),
        (design("optimal", PARETO, guess=4), "/guess", "guarantee time"),
        (design("robust"), "/mean_range", "needs"),
        (design("robust", mean_range=[9, 2]), "/mean_range", "lower mean"),
        (design("robust", mean_range=[-1, 2]), "/mean_range/0", "positive"),
        (design("optimal", WEIBULL | {"shape": 900}, mean_range=[1, 20]), "/mean_range", "Narrow"),
    ],
    "small-sample": [
        (observed("complete", LOGNORMAL) | {"units": 5}, "/model/distribution", "simulation"),
        (observed("complete") | {"units": 0}, "/units", "whole number"),
        (observed("complete") | {"units": 1e9}, "/units", "simulation"),
        (observed("grouped", inspections=[1, 3, 4, 8, 9, 20]) | {"units": 500}, "/units", "simulation"),
        (observed("rounded", width=1e-9) | {"units": 5}, "/units", "simulation"),
        (observed("shipments", ages=[5]) | {"units": 5}, "/scheme", "simulation"),
        (observed("censored", WEIBULL, stop=5) | {"units": 5}, "/scheme", "simulation"),
        (observed("complete", PARETO) | {"units": 5, "estimators": ["mle_jackknife"]}, "/estimators", "simulation"),
        (observed("complete") | {"units": 5, "estimators": ["mle", "mle"]}, "/estimators/1", "twice"),
        (observed("complete", PARETO) | {"units": 5, "zero_estimates": "include"}, "/zero_estimates", "`exclude`"),
    ],
    "sample-size": [
        (observed("complete", LOGLOGISTIC) | {"precision": 2}, "/quantile", "give `quantile`"),
        (observed("grouped", WEIBULL, inspections=[5]) | {"precision": 2, "quantile": 0.1}, "/scheme", "two or more"),
        (observed("complete") | {"precision": 0.2}, "/precision", "above 1"),
        (observed("complete") | {"precision": 1 + 1e-12}, "/precision", "large enough"),
        (observed("complete") | {"precision": 2, "confidence": 95}, "/confidence", "fraction"),
        (observed("shipments", ages=[1], period=1) | {"precision": 2}, "/scheme", "nothing"),
    ],
    "pareto": [
        (aich(), "", "exactly one"),
        (aich(stop=5, information_loss=0.1), "/information_loss", "exactly one"),
        (aich(stop=1), "/stop", "guarantee time"),
        (aich(information_loss=10), "/information_loss", "fraction"),
        (aich(shape=1e-4, information_loss=0.1), "/information_loss", "No finite stop"),
        (aich(shape=1e20, information_loss=0.1), "/shape", "1,000,000"),
        (aich(time_saved=100), "/time_saved", "Ask for less"),
        (aich(shape=1, time_saved=1), "/time_saved", "infinite"),
        (aich(stop=5, failures=31), "/failures", "0 to 30"),
        (aich(stop=2, failures=1), "/failures", "later stop"),
    ],
}


@pytest.mark.parametrize(
    ("route", "body", "pointer", "advice"), [(route, *case) for route, cases in IMPOSSIBLE.items() for case in cases]
)
def test_an_impossible_request_is_told_what_to_change(client, route, body, pointer, advice):
    response = client.post(f"/v1/plans/{route}", json=body)
    assert response.status_code == 422
    (error,) = response.json()["errors"]
    assert error["pointer"] == pointer
    assert advice in error["detail"]


def extreme_requests(model, time):
    schemes = [
        observed("censored", model, stop=time),
        observed("rounded", model, width=time, recorded="nearest"),
        observed("grouped", model, inspections=[time, 3 * time]),
        observed("shipments", model, ages=[3 * time], period=time),
    ]
    for body in schemes:
        yield "efficiency", body
        yield "sample-size", body | {"precision": 2}
    for body in schemes[:3]:
        yield "small-sample", body | {"units": 3}
    for name in ("optimal", "optimal_equal_spacing", "robust"):
        yield "inspections", design(name, model, mean_range=[time, 3 * time])
    yield "inspections", design("optimal", model, stop=time)


def assert_sound(response):
    """A number that is not finite would be sent as null, which these fields never are."""
    assert response.status_code in (200, 422)
    body = response.json()
    if response.status_code == 422:
        assert body["errors"][0]["pointer"]
        return
    shares = [body["efficiency"], body.get("undefined_probability") or 0, *body.get("failure_probabilities", [])]
    assert all(0 <= share <= 1 + 1e-9 for share in shares), response.request.content
    assert all(value > 0 for value in [*body.get("inspections", []), body.get("precision", 1)])
    for moments in body.get("estimators", {}).values():
        assert bool(moments.pop("reason")) == (None in moments.values())


@pytest.mark.parametrize(("unit", "shape"), [(1e-80, 1), (1e80, 3), (1, 1e-6), (1, 0.02), (1, 3000), (1, 1e6)])
def test_extreme_inputs_get_an_answer_or_advice(client, unit, shape):
    models = [
        {"distribution": "exponential", "mean": unit * shape},
        {"distribution": "pareto", "shape": shape, "guarantee_time": unit / 2},
        {"distribution": "weibull", "scale": unit, "shape": shape},
    ]
    for model, ratio in product(models, (1e-15, 0.7, 1e15)):
        for route, body in extreme_requests(model, unit * ratio):
            assert_sound(client.post(f"/v1/plans/{route}", json=body))


@pytest.mark.parametrize(("unit", "sigma"), [(1e-80, 0.3), (1, 1e-6), (1e80, 1e6)])
def test_extreme_inputs_with_two_parameters_unknown(client, unit, sigma):
    models = [
        {"distribution": "lognormal", "mu": math.log(unit), "sigma": sigma},
        *({"distribution": name, "scale": unit, "shape": 1 / sigma} for name in ("weibull", "loglogistic")),
    ]
    for model, ratio in product(models, (1e-15, 0.7, 1e15)):
        for route, body in extreme_requests(model, unit * ratio):
            if route != "small-sample":
                assert_sound(client.post(f"/v1/plans/{route}", json=body | {"quantile": 0.1}))


def assert_shows(shown, actual):
    """The page gives part of each answer, to three significant digits."""
    if isinstance(shown, dict):
        for name, value in shown.items():
            assert_shows(value, actual[name])
    else:
        assert shown == pytest.approx(actual, rel=0.005)


def test_the_page_shows_what_the_service_answers(client):
    page = (Path(__file__).parents[2] / "docs" / "planning.md").read_text()
    examples = re.findall(r"```sh\nplan (\S+) '(.*?)'\n```\s+```json\n(.*?)```", page, re.DOTALL)
    assert len(examples) == page.count("\nplan ") > 0
    for route, body, shown in examples:
        assert_shows(json.loads(shown), client.post(f"/v1/plans/{route}", json=json.loads(body)).json())
