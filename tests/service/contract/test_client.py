"""A client that openapi-python-client makes from the committed document."""

import json
import os
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[3]
TOOLS = ROOT / ".venv/generator/bin"


def run(*command, **environment):
    done = subprocess.run(command, env=os.environ | environment, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def generated(tmp_path_factory):
    """The folder that holds the package. Any part that the generator leaves out is a warning, and so a failure."""
    if not (TOOLS / "openapi-python-client").exists():
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Run `make client-generator` first.")
    folder = tmp_path_factory.mktemp("generated")
    run(
        *(TOOLS / "openapi-python-client", "generate", "--fail-on-warning", "--meta", "none"),
        *("--path", ROOT / "docs/openapi.json", "--config", ROOT / "docs/openapi-client.yaml"),
        *("--output-path", folder / "fieldlife_client"),
        PATH=str(TOOLS),  # It formats its output with Ruff.
    )
    return folder


def test_the_client_has_every_route(generated):
    paths = json.loads((ROOT / "docs/openapi.json").read_text())["paths"]
    modules = {path.stem for path in generated.glob("fieldlife_client/api/*/[a-z]*.py")}
    assert modules == {operation["operationId"] for methods in paths.values() for operation in methods.values()}


def test_the_client_runs_a_fit_and_a_job(generated, server):
    script = Path(__file__).with_name("use_client.py")
    assert json.loads(run(TOOLS / "python", script, server.url, PYTHONPATH=str(generated))) == {
        "mean": pytest.approx(30),  # Two failures in 60 hours on test.
        "pointer": "/data/failures/0",
        "imported": [10, 20],
        "picture": "PNG",
        "mse": pytest.approx(800**2 / 20, rel=0.05),  # mean² / n, within about four Monte Carlo standard errors.
    }
