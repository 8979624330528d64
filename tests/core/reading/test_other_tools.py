"""The forms in which R, lifelines, Minitab and textbooks keep life data. The figures are made up."""

import pytest

from tests.core.reading.support import data, read, refusal


def shipments(text):
    return [(one["shipped"], one["returns"]) for one in data(text)["shipments"]]


@pytest.mark.parametrize("header", ["futime,age,fustat", "Survival,Tyre age,Failed", "time0,age,death"])
def test_a_covariate_called_age_is_not_taken_for_the_time(header):
    error = refusal(f"{header}\n51.5,60,1\n120,45,0\n300,52,1\n", one_means="failed")
    assert (error.parameter, error.choices) == ("time_column", header.split(",")[:2])


@pytest.mark.parametrize("header", ["start,stop,event,age", "entry,exit,event,time"])
def test_the_end_of_a_spell_is_its_time(header):
    found = data(f"{header}\n10,50,1,40\n20,90,0,70\n")
    assert (found["left_truncation"], found["lower"], found["upper"]) == ([10, 20], [50, 90], [50, None])


def test_the_names_of_lifelines_and_minitab():
    assert data("T,E\n5,1\n9,0\n", one_means="failed")["survivors"] == [9]
    assert data("Start time,End time,Frequencies\n0,1,6\n1,*,94\n")["counts"] == [6, 94]


def test_the_numbers_of_the_rows_are_not_offered_as_a_status():
    assert refusal("rownames,hours\n1,30\n2,55\n3,70\n4,98\n").choices == ["none", "all_working"]


def test_counts_under_a_word_for_a_status_are_not_codes():
    reading = read("days,fail\n100,4\n200,11\n300,7\n", status_column="none")
    assert reading.dataset["failure_counts"] == [4, 11, 7]
    assert "inspections" in reading.warnings[0]


def test_units_that_were_inspected_once():
    found = data("hours,inspected,failed\n100,20,0\n200,35,6\n300,9,9\n")
    assert list(zip(found["lower"], found["upper"], found["counts"], strict=True)) == [
        (0, 200, 6),
        (0, 300, 9),
        (100, None, 20),
        (200, None, 29),
    ]
    assert "At risk" in refusal("hours,inspected,failed\n100,50,4\n200,46,6\n300,40,9\n").detail


@pytest.mark.parametrize(
    "text",
    [
        "Year shipped,Quantity,Returned 2022,Returned 2023,Returned 2024\n2021,900,9,5,7\n2022,800,,6,4\n2023,700,,,3",
        "Lot,Shipped,Month 1 returns,Month 2 returns,Month 3 returns\nA,900,9,5,7\nB,800,6,4,\nC,700,3,,",
        "Shipped 2021,Shipped 2022,Shipped 2023\n900,800,700\n9,6,3\n5,4,\n7,,",
        "Shipped 2021,Shipped 2022,Shipped 2023\n900,800,700\n9,6,3\n5,4,*\n7,*,*",
        ",January,February,March\nSold,900,800,700\n1 month later,9,6,3\n2 months later,5,4,\n3 months later,7,,",
    ],
)
def test_minitabs_forms_of_a_chart(text):
    assert shipments(text) == [(900, [9, 5, 7]), (800, [6, 4]), (700, [3])]


@pytest.mark.parametrize("text", ["12, 40, 7, 95, 33, 61", "12 40 7 95\n33 61\n", "12,40,7,95,\n33,61\n"])
def test_a_block_of_ages_is_one_sample(text):
    assert refusal(text).choices == ["all"]
    assert data(text, time_column="all", status_column="none")["failures"] == [12, 40, 7, 95, 33, 61]


@pytest.mark.parametrize(
    "text",
    [
        "Sample;Hours to failure\nS1;{}\nS2;{}\nS3;1400\n;\nMedian;{}\n",
        "Lot;1;2;Total qty\nA;{};{};3700\nB;{};;1400\n",
    ],
)
def test_scientific_notation_changes_nothing(text):
    assert data(text.format("2.300E+03", "1.400E+03", "1.400E+03")) == data(text.format(2300, 1400, 1400))


def test_two_lists_may_have_remarks_but_no_gaps():
    assert data("Failures,Suspensions,Notes\n40,90,seal\n75,,\n")["survivors"] == [90]
    assert data("Failures,Suspensions\n40,90\n75,NA\n")["survivors"] == [90]
    assert "gap" in refusal("Failures,Suspensions\nn/a,90\n75,120\n").detail


def test_spells_with_an_empty_start_are_not_silently_taken_for_intervals():
    assert "`layout`" in read("start,stop,event\n,40,1\n20,75,1\n").warnings[0]
