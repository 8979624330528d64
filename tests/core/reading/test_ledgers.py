"""Ledgers keep their counts, and their dates mean what the file shows."""

from datetime import date, timedelta

import numpy as np
import pytest

import fieldlife
from tests.core.reading.support import data, read, refusal

MONTHS = "Shipped,Returned,Qty\n2025-01{0},2025-03{0},2\n2025-01{0},,48\n2025-02{0},2025-03{0},1\n2025-02{0},,59\n"
AS_OF = {"as_of": "2025-04-30"}


def test_a_large_quantity_stays_one_entry():
    ledger = "Shipped,Returned,Qty\n2025-01-15,2025-02-04,9000000000\n2025-01-15,2025-01-25,3\n2025-01-15,,7\n"
    (one,) = data(ledger, **AS_OF)["shipments"]
    assert (one["shipped"], one["return_times"], one["return_counts"]) == (9_000_000_010, [10, 20], [3, 9e9])


def test_dates_that_are_all_the_first_of_a_month_are_months():
    firsts = MONTHS.format("-01")
    assert data(firsts, **AS_OF) == data(MONTHS.format(""), **AS_OF)
    assert data(firsts, date_precision="day", **AS_OF)["shipments"][0]["return_times"] == [59]
    assert "`date_precision`" in refusal(firsts, as_of="2025-04-15").detail
    assert refusal(MONTHS.format(""), date_precision="day", **AS_OF).parameter == "date_precision"


def test_one_column_of_firsts_brings_a_warning():
    mixed = MONTHS.format("-01").replace("2025-03-01", "2025-03-17")
    found = read(mixed, **AS_OF)
    assert (found.time_unit, "`date_precision`" in found.warnings[0]) == ("days", True)
    assert read(mixed, date_precision="day", **AS_OF).warnings == []
    months = data(MONTHS.format(""), **AS_OF)
    assert data(mixed, date_precision="month", **AS_OF) == months
    assert data(mixed.replace("Shipped", "Ship month"), **AS_OF) == months


def test_one_ship_date_on_a_first_is_a_day():
    found = read("Shipped,Returned\n2025-01-01,2025-01-21\n2025-01-01,\n", **AS_OF)
    assert (found.time_unit, found.warnings) == ("days", [])


def test_a_number_of_the_return_is_asked_about():
    ledger = "Shipped,Return date,Return number\n2025-01-15,2025-02-04,507\n2025-01-15,2025-02-09,512\n"
    assert refusal(ledger, returns_only=True, **AS_OF).parameter == "count_column"


@pytest.mark.parametrize(("period", "days"), [(None, 1), ("month", 30.4375)])
def test_three_years_of_daily_shipments_go_from_file_to_forecast(period, days):
    """Under an exponential life the rate is failures over time in the field, and no survivor's age matters."""
    start, ages = date(2022, 1, 1), np.arange(1096, 0, -1)
    lives = ages // 2 + 1
    rows = [
        f"{start + timedelta(day)},{start + timedelta(day + int(life))},2\n{start + timedelta(day)},,98\n"
        for day, life in enumerate(lives)
    ]
    content = ("Shipped,Returned,Qty\n" + "".join(rows)).encode()
    reading = fieldlife.read(content, as_of=start + timedelta(1096), period=period)
    result = fieldlife.forecast(reading.data, periods=3)
    rate = 2 * 1096 / (2 * lives.sum() + 98 * ages.sum())
    assert len(result.shipments) == 1096
    assert result.periods[-1].cumulative.expected == pytest.approx(98 * 1096 * -np.expm1(-3 * days * rate))


def test_repeated_events_in_a_ledger():
    rows = ["5107,2025-01-15,F,2025-03-01", "5107,2025-01-15,F,2025-02-04", "5107,2025-01-15,C,", "2231,2025-01-15,C,"]
    ledger = "VIN,Purchase date,Status,Failure date\n" + "\n".join(rows)
    assert refusal(ledger, **AS_OF).parameter == "repeated_events"
    (one,) = data(ledger, repeated_events="first_failure", **AS_OF)["shipments"]
    assert (one["shipped"], one["return_times"]) == (2, [20])


def test_parts_that_served_in_turn_in_one_machine_are_different_units():
    ledger = "Machine,Install date,Failure date\nA,2025-01-15,2025-02-04\nA,2025-02-04,\n"
    assert read(ledger, **AS_OF).data.units == 2


def test_day_numbers_are_not_the_units_shipped():
    assert read("Ship date,Return date,Qty\n45672,45708,2\n45672,,98\n", **AS_OF).data.units == 100


def test_the_only_other_date_is_that_of_shipment():
    found = read("Built,Return date\n2025-01-15,2025-02-04\n2025-01-15,\n", **AS_OF)
    assert (found.dataset["shipments"][0]["return_times"], "`ship_column`" in found.warnings[0]) == ([20], True)
