"""fieldlife.read."""

import pickle
import subprocess
import sys
from datetime import date

import pytest

import fieldlife
from tests.core.reading.support import EXAMPLES


def test_the_data_are_ready_to_fit():
    data = fieldlife.read(EXAMPLES / "lives.csv").data
    assert (data.units, data.failures, data.lower @ data.counts) == (14, 5, 17_386.25)


def test_a_question_is_an_input_error_with_the_option_and_its_choices():
    with pytest.raises(fieldlife.InputError, match="`one_means`") as caught:
        fieldlife.read(b"Hours,Status\n5,1\n9,0\n")
    error = pickle.loads(pickle.dumps(caught.value))
    assert (error.code, error.place, error.choices) == ("question", ("one_means",), ["failed", "survived"])


def test_results_pickle():
    for reading in (
        fieldlife.read(EXAMPLES / "oven-test.csv"),
        fieldlife.read_parts(EXAMPLES / "sales.csv", EXAMPLES / "claims.csv", as_of="2025-06"),
    ):
        assert pickle.loads(pickle.dumps(reading)) == reading


@pytest.mark.parametrize("option", [{"one_mean": "failed"}, {"layout": "list"}, {"header_row": -1}, {"cumulative": 2}])
def test_a_bad_option_is_named(option):
    with pytest.raises(fieldlife.InputError) as caught:
        fieldlife.read(EXAMPLES / "lives.csv", **option)
    assert caught.value.place == tuple(option)


def test_options_take_python_values():
    ledger = b"Shipped,Returned\n2025-01-05,2025-01-09\n"
    reading = fieldlife.read(ledger, as_of=date(2025, 5, 31), returns_only=False)
    assert (reading.data.lower[0], reading.time_unit) == (4, "days")


def test_the_reader_is_imported_on_first_use():
    check = "import sys, fieldlife; assert 'fieldlife.reading' not in sys.modules; fieldlife.read"
    subprocess.run([sys.executable, "-c", check], check=True)
