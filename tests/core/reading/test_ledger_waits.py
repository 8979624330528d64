"""Sale and claim dates give the true lag and delay, where the waits seen so far are too short."""

import numpy as np
import pytest

import fieldlife
from tests.core.reading.support import data, read, refusal

LAG, DELAY = [0.3, 0.25, 0.2, 0.15, 0.1], [0.4, 0.3, 0.2, 0.1]
MONTHS, SCALE, SHAPE = 12, 30, 1.5
AS_OF = {"as_of": "2024-12-31"}
TINY = "Ship date,Sale date,Failure date,Claim date,Qty\n2024-09-03,2024-09-13,2024-10-05,2024-10-09,2\n{}\n"


def ledger(dated):
    """Simulated months. `dated` says whose sale dates are listed."""
    random, size = np.random.default_rng(5), 300_000
    shipped = random.integers(MONTHS, size=size)
    sold = shipped + random.choice(len(LAG), size, p=LAG)
    failed = sold + np.floor(SCALE * random.weibull(SHAPE, size)).astype(int)
    filed = failed + random.choice(len(DELAY), size, p=DELAY)
    back, in_service = filed < MONTHS, sold < MONTHS
    registered = in_service & (random.random(size) < 0.4)
    listed = {"returned": back, "registered": registered, "claims": back | registered}.get(dated, in_service)
    rows = np.column_stack([shipped, np.where(listed, sold, -1), np.where(back, failed, -1), np.where(back, filed, -1)])
    rows = rows[in_service] if dated == "only sold" else rows
    keys, counts = np.unique(np.ravel_multi_index((rows + 1).T, (13,) * 4), return_counts=True)
    cells = np.transpose(np.unravel_index(keys, (13,) * 4))
    lines = [
        ",".join([*(f"2024-{month:02}" if month else "" for month in row), str(count)])
        for row, count in zip(cells, counts, strict=True)
    ]
    return "Ship date,Sale date,Failure date,Claim date,Qty\n" + "\n".join(lines)


@pytest.mark.parametrize(
    ("dated", "lag", "error"),
    [("sold", LAG, 0.004), ("registered", LAG, 0.008), ("returned", LAG, 0.02), ("only sold", [1], 0)],
)
def test_the_shares_and_the_life_are_the_true_ones(dated, lag, error):
    found = read(ledger(dated), **AS_OF)
    assert found.dataset["sales_lag"] == pytest.approx(lag, abs=error)
    assert found.dataset["reporting_delay"] == pytest.approx(DELAY, abs=0.015)
    assert fieldlife.fit(found.data, "weibull").estimates == pytest.approx({"scale": SCALE, "shape": SHAPE}, rel=0.04)
    assert len(found.warnings) == (dated == "registered")


def test_the_dates_can_be_left_out():
    plain = "Ship date,Failure date,Qty\n2024-09-03,2024-10-05,2\n2024-09-03,,50\n"
    assert data(TINY.format("2024-09-03,,,,50"), sale_column="none", claim_column="none", **AS_OF) == data(
        plain, **AS_OF
    )


def test_days_are_shared_between_periods_and_few_units_bring_a_warning():
    found = read(TINY.format("2024-09-03,,,,50"), period="week", **AS_OF)
    assert found.dataset["sales_lag"] == pytest.approx([0, 4 / 7, 3 / 7])
    assert found.dataset["reporting_delay"] == pytest.approx([3 / 7, 4 / 7])
    assert sum("only 2 units" in warning for warning in found.warnings) == 2


def test_ages_run_from_each_units_own_sale_if_all_are_known():
    first, second = data(TINY.format("2024-09-03,2024-12-01,,,50"), **AS_OF)["shipments"]
    assert (first["return_times"], second["age"], second["shipped"]) == ([22], 30, 50)


def test_a_claim_after_the_last_day_is_not_on_file():
    (one,) = data(TINY.format("2024-09-03,2024-09-13,2024-12-20,2025-01-10,5"), returns_only=False, **AS_OF)[
        "shipments"
    ]
    assert (one["shipped"], one["return_counts"]) == (7, [2])


def test_a_short_ledger_cannot_show_the_whole_delay():
    text = "Shipped,Failed on,Reported,Qty\n2024-10,2024-11,2024-12,300\n2024-10,2024-11,2024-11,200\n2024-10,,,9000\n"
    assert "`reporting_delay` may be too short" in read(text, **AS_OF).warnings[0]


def test_the_last_stage_is_the_start_of_service():
    text = "Shipped,Sold,Installed,Returned\n{0},2024-09-27\n{0},\n".format("2024-09-03,2024-09-05,2024-09-20")
    assert data(text, **AS_OF)["shipments"][0]["return_times"] == [7]
    assert data(text, ship_column="Installed", **AS_OF)["shipments"][0]["return_times"] == [7]
    assert data(text, sale_column="Sold", **AS_OF)["shipments"][0]["return_times"] == [22]


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("2024-09-03,2024-09-01,,,5", "before the ship date"),
        ("2024-09-03,,2024-10-05,2024-10-04,5", "before the failure"),
        ("2024-09-03,,,2024-10-04,5", "no failure date"),
    ],
)
def test_dates_out_of_order_are_refused(row, words):
    detail = refusal(TINY.format(row), **AS_OF).detail
    assert detail.startswith("Row 3")
    assert words in detail


def test_sale_dates_for_every_claim_and_few_survivors_are_asked_about():
    content = ledger("claims")
    assert refusal(content, **AS_OF).parameter == "undated_sales"
    assert data(content, undated_sales="unknown", **AS_OF)["sales_lag"] == pytest.approx(LAG, abs=0.008)
    assert sum(data(content, undated_sales="unsold", **AS_OF)["sales_lag"][:5]) < 0.5
