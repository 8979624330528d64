"""The job requests in examples/."""

import json
from pathlib import Path

import pytest
from pydantic import TypeAdapter

from fieldlife_service.jobs.kinds import JobRequest

EXAMPLES = Path(__file__).parents[2] / "examples"


def study(path):
    return TypeAdapter(JobRequest).validate_python(json.loads(path.read_text())).study()


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.json")), ids=lambda path: path.stem)
def test_each_example_is_a_valid_request(path):
    assert study(path).chunks > 0


def test_the_grid_of_cho_kim_and_jeong_is_whole():
    assert len(study(EXAMPLES / "cho-kim-jeong.json").trials) == 240
