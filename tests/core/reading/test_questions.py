"""What the reader refuses to guess, and how it names a bad cell."""

import pytest

from tests.core.reading.support import data, refusal

AS_OF = {"as_of": "2025-12-31"}


@pytest.mark.parametrize(
    ("content", "given", "parameter", "choices"),
    [
        ("Hours,Status\n5,1\n9,0\n", {}, "one_means", ["failed", "survived"]),
        ("Hours,Censor\n5,1\n9,0\n", {}, "one_means", ["failed", "survived"]),
        ("Hours,Status\n5,1\n9,2\n", {}, "failed", ["1", "2"]),
        ("Hours,Cycles,Status\n5,70,F\n", {}, "time_column", ["Hours", "Cycles"]),
        ("Hours,Hours,Status\n5,70,F\n", {}, "time_column", ["A", "B"]),
        ("5,7,F\n6,8,S\n", {"status_column": "C", "count_column": "none"}, "time_column", ["A", "B"]),
        ("Hours,Status,Number\n5,F,3\n", {}, "count_column", ["Number", "none"]),
        ("Aika,Status,Kpl\n5,F,3\n", {"time_column": "aika"}, "count_column", ["Kpl", "none"]),
        ("Hours\n5\n9\n", {}, "status_column", ["none", "all_working"]),
        ("Hours;Status\n1,200;F\n800;S\n", {}, "decimal", ["point", "comma"]),
        ("Hours,Status\n1.200,F\n800,S\n", {}, "decimal", ["point", "comma"]),
        ("Hours,Status,Qty\n5,F,9.000\n", {}, "decimal", ["point", "comma"]),
        ("Hours;Status;Qty\n5;F;1,000\n", {}, "decimal", ["point", "comma"]),
        ("Shipped,Returned\n01/02/2025,03/04/2025\n01/02/2025,\n", AS_OF, "date_order", ["dmy", "mdy"]),
        ("Shipped,Returned\n2025-01-02,2025-03-04\n", AS_OF, "returns_only", ["true", "false"]),
        (
            "Month,Qty,Jan 2025,Feb 2025\nJan 2025,9,0,1\nFeb 2025,9,0,0\n",
            {},
            "ages_start",
            ["same_period", "next_period"],
        ),
        ("Lot,Qty,1,2\nA,9,2,1\nB,9,0,3\n", {}, "layout", ["nevada", "nevada_by_age"]),
        ("Month,Kpl,Feb 2025,Mar 2025\nJan 2025,9,2,1\n", {}, "count_column", ["Kpl", "none"]),
    ],
)
def test_each_choice_settles_the_question_and_changes_the_answer(content, given, parameter, choices):
    question = refusal(content, **given)
    assert (question.parameter, question.choices) == (parameter, choices)
    answers = {str(data(content, **given, **{parameter: choice})) for choice in choices}
    assert len(answers) == len(choices)


@pytest.mark.parametrize(
    "content",
    [
        "Shipped,Returned\n2025-01-02,2025-03-04\n2025-01-02,\n",
        "Month,Qty,Feb 2025,Mar 2025,Apr 2025\nJan 2025,9,2,1,\nFeb 2025,9,,3,\n",
        "Month,Qty,1,2,3\nJan 2025,9,2,1,1\nFeb 2025,9,3,,\nMar 2025,9,1,,\n",
        "Month,Qty,1,2,3\nJan 2025,9,2,1,1\nFeb 2025,9,3,1,0\nMar 2025,9,1,0,0\n",
    ],
)
def test_an_unknown_end_of_observation_is_asked_for(content):
    question = refusal(content)
    assert (question.parameter, question.choices) == ("as_of", [])
    first = data(content, as_of="2025-04-30")["shipments"][0]
    assert first.get("age") == 118 or len(first["returns"]) == 3


@pytest.mark.parametrize(
    ("content", "place"),
    [
        ("Title\n\nHours,State\n120,F\nabout 300,F\n", 'Row 5, column A ("Hours"): "about 300"'),
        ("Hours,State\n120,F\nabout 300,\n", "Row 3, column A"),
        ("Hours,State\n120,F\n,S\n", "Row 3, column A"),
        ("Hours,State\n120,F\n#REF!,\n", "Row 3, column A"),
        ("Hours,State\n120,F\n-3,S\n", "Row 3, column A"),
        ("Hours,State\n120,S\n\n1e200,F\n", "Row 4, column A"),
        ("Hours,State\n120 h,F\n3 days,S\n", "Row 3, column A"),
        ("Hours,State\n120,F\n130,\n140,S\n", "Row 3, column B"),
        ("Hours,State,Qty\n120,F,1.5\n", "Row 2, column C"),
        ("Hours,State,Qty\n120,F,1\n130,S,\n", "Row 3, column C"),
        ("State,Hours\nF,120\nS,1,200\n", "Row 3 has more cells"),
        ('Hours,State,Remark\n120,F,"loose\n130,S,\n140,S,\n', "Row 2 opens a quote"),
        ("Hours;State\n1.5;F\n2,5;S\n", "row 3, column A"),
        ("Start,End\n5,9\n9,7\n", "Row 3, column B"),
        ("Start,End\n5,9\n*,*\n", "Row 3, column A"),
        ("Start,End,Status\n0,9,F\n2,,F\n", "Row 3, column C"),
        ("Start,End,Qty,Failures\n0,9,40,3\n", "Row 2, column D"),
        ("lower,upper,right_truncation\n1,1,5\n8,8,5\n", "Row 3, column"),
        ("Lot,Shipped,1,2\nA,5,4,3\n", "Row 2, column B"),
        ("Lot,Shipped,1,2,3\nA,50,4,,3\n", "Row 2, column D"),
        ("Month,Qty,Feb 2025,Apr 2025\nJan 2025,9,2,1\n", "column D"),
        ("Month,Qty,Mar 2025,Apr 2025\nJan 2025,9,2,1\n", "Row 2, column A"),
        ("Shipped,Returned\n2025-03-02,2025-01-04\n", "Row 2, column B"),
        ("Shipped,Returned\n2025-01-02,\n2025-02-30,\n", "Row 3, column A"),
        ("Shipped,Returned\n25/01/2025,\n01/26/2025,\n", "Row 3, column A"),
    ],
)
def test_a_bad_cell_is_named(content, place):
    assert place in refusal(content).detail


def test_a_misspelt_status_does_not_make_every_unit_a_survivor():
    content = "Hours,Status\n5,worn\n7,cracked\n9,fine\n"
    assert refusal(content, failed="worn,craked").parameter == "failed"
    assert data(content, failed="Worn, cracked")["failures"] == [5, 7]


def test_ages_or_dates_may_measure_life():
    content = "Shipped,Returned,Hours,Status\n2025-01-02,2025-03-04,7,F\n2025-01-02,,9,S\n"
    assert (refusal(content).parameter, refusal(content).choices) == ("layout", ["lives", "ledger"])
    assert data(content, layout="lives")["failures"] == [7]
    assert data(content, layout="ledger", **AS_OF)["shipments"][0]["return_times"] == [61]


LIVES, CHART = "Hours,Status\n5,F\n9,S\n", "Month,Qty,Feb 2025,Mar 2025\nJan 2025,90,2,1\nFeb 2025,80,,4\n"


@pytest.mark.parametrize(
    ("content", "option"),
    [
        *((LIVES, {name: value}) for name, value in [("as_of", "2025-05"), ("cumulative", True), ("period", "week")]),
        *((LIVES, {name: value}) for name, value in [("one_means", "failed"), ("sheet", "Data"), ("run_out", 5)]),
        (LIVES, {"repeated_events": "first_failure"}),
        ("Hours,Status,Sold\n5,F,2025-01-02\n", {"sale_column": "Sold"}),
        ("Time to failure\n5\n9\n", {"failed": "F"}),
        ("Hours,Code\n5,1\n9,0\n", {"one_means": "survived", "failed": "1", "status_column": "Code"}),
        (CHART, {"zero_times": "drop"}),
        (CHART, {"period": "week"}),
        (CHART, {"undated_sales": "unsold"}),
    ],
)
def test_an_option_with_no_effect_is_an_error(content, option):
    error = refusal(content, **option)
    assert (error.code, error.parameter) == ("option_not_used", next(iter(option)))


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (LIVES, {"cumulative": False, "count_column": "none", "sale_column": "none", "date_order": "dmy"}),
        (LIVES, {"zero_times": "drop", "run_out": 9, "layout": "lives"}),
        ("Serial,Hours,Status\nA,5,F\nB,9,S\n", {"repeated_events": "first_failure"}),
        (CHART, {"period": "month", "date_precision": "month", "returns_only": False}),
    ],
)
def test_an_option_that_agrees_with_the_reading_is_none(content, options):
    assert data(content, **options) == data(content)


def test_a_question_shows_the_first_rows():
    assert refusal("Title\nHours,Status\n5,1\n9,0\n").preview == (["Hours", "Status"], [["5", "1"], ["9", "0"]])


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Coated", "1 0 1 1 0"),
        ("Ratio", "0.5 0.25 1 0.75 0.5"),
        ("custo_reparo", "1500 220 36 NA 4300"),
        ("Repair ($)", "1500 220 36 4 4300"),
        ("Duty %", "80 60 100 60 75"),
        ("Ticket", "50211 88120 10442 73001 61990"),
        ("Kennung", "007 012 044 007 012"),
        ("Pumps", "1 1 1 1 1"),
        ("Age", "5 7 8 9 12"),
        ("Result", "failed failed failed running running"),
    ],
)
def test_a_column_that_counts_nothing_or_changes_nothing_is_not_asked_about(header, cells):
    rows = zip((5, 7, 8, 9, 12), "FFFSS", cells.split(), strict=True)
    found = data(f"Time,State,{header}\n" + "".join(f"{age},{state},{cell}\n" for age, state, cell in rows))
    assert found == {"kind": "censored", "failures": [5, 7, 8], "survivors": [9, 12]}


def test_answers_that_differ_only_far_down_are_asked_about():
    assert refusal("Hours,Age (h),State\n" + "5,5,F\n" * 1500 + "9,8,S\n").parameter == "time_column"


def test_a_bad_cell_does_not_hand_the_role_to_another_column():
    assert refusal("Hours,Cycles,State\n5,70,F\n7,80,F\nabout 9,90,S\n").parameter == "time_column"


def test_a_flag_is_never_the_time():
    assert data("Y,X\n130,1\n275,1\n410,0\n", status_column="X", one_means="failed")["survivors"] == [410]
    assert refusal("Life,Volts\n1,20\n0,20\n1,30\n").choices == []
