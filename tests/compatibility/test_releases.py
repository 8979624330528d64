"""A program written against any release keeps working. The files of a release never change."""

import json

import pytest
from typer.testing import CliRunner

from fieldlife import __version__
from fieldlife_service.cli import app
from tests.compatibility import losses
from tests.compatibility.surface import surface
from tests.compatibility.versions import RECORDED, SNAPSHOTS, successors

every_release = pytest.mark.parametrize("release", RECORDED)


def stored(release, name):
    return json.loads((SNAPSHOTS / release / f"{name}.json").read_text())


def test_this_release_has_left_its_snapshots(client):
    """A version is the last one recorded, and offers just what it did then; or it is the next, not yet released."""
    last = RECORDED[-1]
    if last == __version__:
        advice = f"{last} is released. Raise the version."
        assert stored(last, "openapi") == client.get("/openapi.json").json(), advice
        assert stored(last, "surface") == surface(), advice
    else:
        assert __version__ in successors(last), f"Record the release after {last}: see CONTRIBUTING.md."


def test_the_command_and_the_api_give_the_librarys_version(client):
    outcome = CliRunner().invoke(app, ["--version"])
    assert (outcome.exit_code, outcome.output) == (0, f"fieldlife {__version__}\n")
    assert client.get("/openapi.json").json()["info"]["version"] == __version__


@every_release
def test_no_route_or_field_is_lost_or_narrowed(release, client):
    assert not list(losses.in_openapi(stored(release, "openapi"), client.get("/openapi.json").json()))


@every_release
def test_no_name_argument_flag_or_setting_is_lost_or_narrowed(release):
    assert not list(losses.in_python(stored(release, "surface"), surface()))


@pytest.mark.parametrize(
    ("schema", "change", "loss"),
    [
        ("Quantile", lambda one: one["properties"].pop("lower"), "quantiles lower is lost"),
        ("Bound", lambda one: one["required"].remove("value"), "bound value is now optional"),
        (
            "FitResult",
            lambda one: one["properties"].update(units={"anyOf": [{"type": "integer"}, {"type": "null"}]}),
            "another type",
        ),
        ("FitRequest", lambda one: one["required"].append("times"), "times is now required"),
        ("FitRequest", lambda one: one["properties"]["sides"]["enum"].pop(), "sides has fewer choices"),
        ("FitRequest", lambda one: one["properties"]["times"].update(maxItems=5), "times has a tighter maxItems"),
        ("FitRequest", lambda one: one["properties"]["confidence"].update(default=0.9), "another default"),
        ("FitRequest", lambda one: one["properties"]["data"]["oneOf"].pop(), "/v1/fit data"),
    ],
)
def test_a_narrowed_document_is_caught(schema, change, loss):
    changed = stored("0.1.0", "openapi")
    change(changed["components"]["schemas"][schema])
    assert any(loss in found for found in losses.in_openapi(stored("0.1.0", "openapi"), changed))


@pytest.mark.parametrize(
    ("change", "loss"),
    [
        (lambda names: names.pop("Forecast.recall"), "Forecast.recall is lost"),
        (lambda names: names["fieldlife.fit"].reverse(), "fieldlife.fit(data) has moved"),
        (lambda names: names["fieldlife.fit"][1]["choices"].pop(), "fieldlife.fit(distribution) has fewer choices"),
        (lambda names: names["Fit.summary"][1].update(default="0.9"), "Fit.summary(confidence) has another default"),
        (lambda names: names["fieldlife serve"].pop(), "fieldlife serve(--port) is lost"),
        (lambda names: names["FIELDLIFE_LEASE_SECONDS"].update(minimum=5), "has a tighter minimum"),
    ],
)
def test_a_narrowed_signature_is_caught(change, loss):
    changed = stored("0.1.0", "surface")
    change(changed)
    assert any(loss in found for found in losses.in_python(stored("0.1.0", "surface"), changed))
