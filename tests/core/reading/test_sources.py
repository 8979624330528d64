"""Open files and DataFrames give what the file itself gives."""

import io
from datetime import timedelta

import numpy as np
import pandas as pd
import polars as pl
import pytest

import fieldlife
from tests.core.reading.support import EXAMPLES, xlsx

LIVES = EXAMPLES / "lives.csv"
PRODUCT_LINE = EXAMPLES / "sales.csv", EXAMPLES / "claims.csv"
frames = pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])
loaders = pytest.mark.parametrize(
    "load",
    [
        pd.read_csv,
        lambda path: pd.read_csv(path, index_col=0),
        lambda path: pd.read_csv(path).convert_dtypes(),
        lambda path: pl.read_csv(path, try_parse_dates=True),
    ],
)


@pytest.mark.parametrize("mode", ["r", "rb"])
def test_an_open_file(mode):
    with LIVES.open(mode) as file:
        assert fieldlife.read(file).dataset == fieldlife.read(str(LIVES)).dataset
        with pytest.raises(fieldlife.InputError, match="seek"):
            fieldlife.read(file)


def test_a_workbook_needs_a_binary_file():
    content = xlsx(Lives=[["Hours", "Failed"], [5, 1], [9, 0]])
    assert fieldlife.read(io.BytesIO(content)).data.failures == 1
    with pytest.raises(fieldlife.InputError, match="'rb'"):
        fieldlife.read(io.TextIOWrapper(io.BytesIO(content), "utf-8"))


@pytest.mark.parametrize(
    ("source", "remedy"),
    [("Hours\n5\n", "StringIO"), ("absent.csv", "path"), ([5, 9], "censored"), (pl.LazyFrame({"t": [5]}), "collect")],
)
def test_what_is_no_source_is_refused_with_the_remedy(source, remedy):
    with pytest.raises(fieldlife.InputError, match=remedy):
        fieldlife.read(source)


@pytest.mark.parametrize("path", sorted(set(EXAMPLES.glob("*.csv")) - {*PRODUCT_LINE}), ids=lambda path: path.stem)
@loaders
def test_a_frame_gives_the_data_of_its_file(path, load):
    options = {"as_of": "2025-05-31"} if path.stem == "ledger" else {}
    assert fieldlife.read(load(path), **options).dataset == fieldlife.read(path, **options).dataset


@loaders
def test_two_frames_give_the_parts_of_their_files(load):
    files = fieldlife.read_parts(*PRODUCT_LINE, as_of="2025-06")
    loaded = fieldlife.read_parts(*map(load, PRODUCT_LINE), as_of="2025-06")
    assert loaded.datasets == files.datasets
    assert loaded.claims == files.claims


@frames
def test_typed_numbers_keep_every_digit_and_raise_no_question(frame):
    dataset = fieldlife.read(frame({"Hours": [1.125, 1 / 3, 2.375], "Failed": [True, True, False]})).dataset
    assert (dataset["failures"], dataset["survivors"]) == ([1.125, 1 / 3], [2.375])


@frames
@pytest.mark.parametrize(("hours", "ends", "unit"), [(48, [2, np.inf], "days"), (36.5, [36.5, np.inf], "hours")])
def test_durations_share_one_unit(frame, hours, ends, unit):
    reading = fieldlife.read(frame({"Start": [timedelta(days=1)] * 2, "End": [timedelta(hours=hours), None]}))
    assert reading.data.lower.tolist() == [1 if unit == "days" else 24] * 2
    assert reading.data.upper.tolist() == ends


def test_typed_dates_and_a_pivot_table():
    ledger = pd.DataFrame({"Shipped": ["2025-01-02 08:00"] * 2, "Returned": ["2025-01-12", None]}).apply(pd.to_datetime)
    assert fieldlife.read(ledger, as_of=pd.Timestamp("2025-02-01")).data.lower.tolist() == [10, 30]
    months = pd.period_range("2025-01", periods=3, freq="M")
    chart = pd.DataFrame([[4, 2], [np.nan, 5]], index=months[:2].rename("Shipped in"), columns=months[1:])
    assert [one["returns"] for one in fieldlife.read(chart).dataset["shipments"]] == [[4, 2], [5]]


def test_row_numbers_are_not_data():
    ages = pd.Series([5.0, 9.0], index=[70, 3], name="Hours to failure")
    assert fieldlife.read(ages).data.lower.tolist() == [5, 9]


def test_short_durations_keep_their_digits():
    ages = pd.DataFrame({"Time to failure": pd.to_timedelta([1500, 400], "ns")})
    assert fieldlife.read(ages).data.lower * 3600e9 == pytest.approx([1500, 400])


@pytest.mark.parametrize(("frequency", "unit"), [("Q-MAR", "quarters"), ("W", "weeks"), ("W-SAT", "weeks")])
def test_periods_are_placed_by_their_days(frequency, unit):
    periods = pd.period_range("2025-01-06", periods=3, freq=frequency)
    chart = pd.DataFrame([[4, 2], [np.nan, 5]], index=periods[:2].rename("Shipped in"), columns=periods[1:])
    reading = fieldlife.read(chart, as_of=periods[1].end_time + timedelta(days=1))
    assert ([one["returns"] for one in reading.dataset["shipments"]], reading.time_unit) == ([[4], []], unit)


def test_a_quarter_that_is_none_of_the_calendars_is_refused():
    with pytest.raises(fieldlife.InputError, match="no calendar"):
        fieldlife.read(pd.DataFrame({"Shipped": pd.period_range("2025-02", periods=2, freq="Q-JAN")}))


def test_moments_share_one_time_zone():
    shipped = pd.to_datetime(["2025-01-02 08:00"] * 2).tz_localize("Asia/Tokyo")
    returned = pd.to_datetime(["2025-01-11 20:00", None]).tz_localize("America/Chicago")  # The 12th in Tokyo.
    ledger = pd.DataFrame({"Shipped": shipped, "Returned": returned})
    assert fieldlife.read(ledger, as_of="2025-02-01").data.lower.tolist() == [10, 30]


def test_an_index_may_hold_the_ages():
    reading = fieldlife.read(pd.DataFrame({"Failures": [2, 5]}, index=[100, 250]), status_column="none")
    assert (reading.dataset["failures"], reading.dataset["failure_counts"]) == ([100, 250], [2, 5])


def test_integers_of_128_bits():
    assert fieldlife.read(pl.Series("Hours to failure", [5, 9], dtype=pl.Int128)).data.lower.tolist() == [5, 9]
