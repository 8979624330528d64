"""The field's ways of writing censoring, truncation and repairs."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.core.reading.savers import COUNTS, TIMES, savers
from tests.core.reading.support import data, lives, read, refusal, warned


def answers(content, parameter):
    question = refusal(content)
    assert question.parameter == parameter
    return {choice: lives(content, **{parameter: choice}) for choice in question.choices}


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("Years,Event\n3,Right\n8,Left\n", "3+ 0-8"),
        ("Years,Censoring\n3,R\n8,L\n5,E\n", "3+ 0-8 5"),
        ("Years,Type\n3,right censored\n8,L-censored\n5,exact\n", "3+ 0-8 5"),
        ("Hours\n410\n980+\n> 990\n<200\n", "410 980+ 990+ 0-200"),
        ("Dauer\n980+\n410\n", "410 980+"),
        ("Hours,State\n<200,F\n980+,S\n5,S\n", "0-200 980+ 5+"),
        ("HoursL,HoursU,Event\n4,4,Left\n4,8,Interval\n9,9,Right\n6,6,Exact\n", "0-4 4-8 9+ 6"),
        ("lower,upper,status\n4,,left\n,5,left\n9,,right\n6,,exact\n,7,exact\n", "0-4 0-5 9+ 6 7"),
        ("Min days,Max days\n2,5\n7,\n", "2-5 7+"),
        ("Kilocycles,Mode\n5,Wearout\n7,Surge\n9,Censored\n", "5 7 9+"),
        ("Hours,Failure mode\n5,Seal\n9,\n8,None\n", "5 9+ 8+"),
        ("Failures,Suspensions\n410,980\n760,\n", "410 760 980+"),
        ("Right censored,Failure times\n980,410\n990,\n", "410 980+ 990+"),
        ("Serial,Failed at (h),Suspended at (h),Qty\nA,5,,1\nB,,9,4\n", "5 9+x4"),
        ("start,stop,event\n0,9,1\n2,7,0\n", "9 7+@2"),
        ("tstart,tstop,event\n0,9,1\n2,7,1\n", "9 7@2"),
    ],
)
def test_ways_of_writing_censoring(content, expected):
    assert lives(content) == expected


@pytest.mark.parametrize(
    ("content", "place"),
    [
        ("Hours,State\n5,F\n9+,F\n", "Row 3, column A"),
        ("Hours,Event\n5,Right\n9,Interval\n", "Row 3, column B"),
        ("Lower,Upper,Event\n5,5,Interval\n", "Row 2, column C"),
        ("Lower,Upper,Event\n2,5,Left\n7,7,Right\n", "Row 2, column C"),
        ("Hours,State,TrunTime,TrunType\n5,F,9,Both\n", "Row 2, column D"),
    ],
)
def test_a_row_that_contradicts_itself_is_named(content, place):
    assert place in refusal(content).detail


def test_counts_side_by_side_are_not_lists():
    assert refusal("Lot,Failures,Survivors\nA,2,48\nB,5,45\n").parameter == "time_column"
    assert lives("Failure time,Running\n50,0\n70,1\n") == "50 70+"
    assert refusal("Failure time,Withdrawn\n50,3\n70,6\n").choices == []
    assert "counts" in warned("Failures,Survivors\n2,48\n5,45\n")
    content = "From,To,Qty failed,Qty surviving\n0,5,2,48\n5,9,5,43\n"
    assert lives(content) == "0-5x2 5-9x5 9+x43"
    assert lives("Check,Failures,Survivors\n5,2,48\n9,5,43\n", layout="intervals") == lives(content)


def test_months_are_not_bins():
    assert refusal("Month,Qty\n01-25,5\n02-25,7\n", status_column="none").detail.startswith("Row 2")


@pytest.mark.parametrize("header", ["Number surviving", "Cumulative failures", "Reliability"])
def test_a_curve_is_not_offered_as_a_list_of_failures(header):
    assert refusal(f"Hours,{header}\n100,48\n200,43\n").choices == []


def test_a_remark_about_other_units_is_warned_of():
    assert "no row" in warned("Hours,State\n410,F\n760,F\n20 units still running at 1000 h,\n")


def test_one_question_settles_all_the_codes():
    assert lives("x,c,n\n5,0,1\n9,1,2\n2,-1,1\n") == "5 9+x2 0-2"
    assert lives("xl,xr,c\n5,5,0\n9,9,1\n2,2,-1\n3,4,2\n") == "5 9+ 0-2 3-4"
    assert answers("Hours,Status\n5,0\n7,1\n9,2\n", "failed") == {"1,2:left": "5+ 7 0-9", "1,2": "7 9 5+"}
    assert 'to read "0" as failed, "-1" as found failed' in warned("x,c\n5,0\n9,1\n2,-1\n")


def test_no_choice_contradicts_a_word_that_is_understood():
    assert answers("Hours,Status\n5,F\n9,Moved\n", "failed") == {"F,Moved": "5 9", "F": "5 9+"}
    assert answers("Hours,Event\n5,Wear\n7,Surge\n9,Censored\n", "failed") == {"Wear,Surge": "5 7 9+"}
    assert answers("Hours,Status\n5,Failed\n9,Left\n", "failed") == {"Failed": "5 9+", "Failed,Left:left": "5 0-9"}
    assert refusal("Hours,Mode\n5,Wear\n7,Preventive change\n9,Censored\n").choices[0] == "Wear"
    assert refusal("Hours,Mode\n5,A\n7,B\n9,C\n").parameter == "failed"


def test_naming_a_left_censored_status_keeps_its_kind():
    assert lives("Years,Event\n3,Right\n8,Left\n", failed="Left") == "3+ 0-8"
    assert '"left"' in warned("Years,Event\n3,Right\n8,Left\n5,Exact\n", failed="Exact")


def test_a_start_may_be_an_entry_or_an_inspection():
    assert answers("From,To,Status\n1,9,F\n2,7,S\n", "layout") == {"lives": "9@1 7+@2", "intervals": "1-9 7+"}
    assert "`layout`" in warned("Start,End,Status\n1,9,F\n2,7,F\n")


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("From,To,Count\n1,30,2\n31,60,3\n61,90,4\n91,,9\n", "0-30x2 30-60x3 60-90x4 90+x9"),
        ("From,To,Count\n0,30,2\n31,60,3\n60,,9\n", "0-30x2 30-60x3 60+x9"),
        ("From,To,Count\n0,29,2\n30,59,3\n60,,9\n", "0-30x2 30-60x3 60+x9"),
        ("Days,Count\n1-30,2\n31-60,3\n61+,9\n", "0-30x2 30-60x3 60+x9"),
        ("Interval,Frequency\n<100,2\n100 to 250,3\n>250,9\n", "0-100x2 100-250x3 250+x9"),
        ("Days,At risk,Failures\n1-30,20,2\n31-60,18,3\n", "0-30x2 30-60x3 60+x15"),
        ("From,To,Count\n1,30,2\n40,60,3\n", "1-30x2 40-60x3"),
        ("From,To,Count\n1,3,2\n2,4,3\n4,6,1\n", "1-3x2 2-4x3 4-6"),
    ],
)
def test_bins_of_whole_numbers_touch(content, expected):
    assert lives(content) == expected


def test_truncation_as_a_time_and_a_type():
    found = data("Hours,State,TrunTime,TrunType\n5,F,9,Right\n6,S,2,Left\n7,F,,None\n")
    assert (found["left_truncation"], found["right_truncation"]) == ([None, 2, None], [9, None, None])
    assert data("Hours,State,Truncation\n5,F,9\n9,F,9\n")["right_truncation"] == [9, 9]
    assert lives("Hours,State,Truncation\n5,F,2\n") == "5@2"


REPAIRS = "{},Days,Event\nA,70,end\nB,20,repair\nB,45,repair\nB,60,end\nC,30,repair\nC,80,end\n"


@pytest.mark.parametrize("header", ["Engine", "Serial no", "System ID", "Unit"])
def test_repair_data_are_refused_or_cut_to_first_failures(header):
    content = REPAIRS.format(header)
    assert "repair data" in refusal(content).detail
    assert answers(content, "repeated_events") == {
        "first_failure": "20 30 70+",
        "separate_units": "20 45 30 70+ 60+ 80+",
    }
    assert read(content, repeated_events="first_failure").rows.tolist() == [3, 6, 2]
    assert "repair data" in warned(content, repeated_events="separate_units")


def test_units_with_no_name_are_different_units():
    assert lives("Serial,Hours,State\nN/A,5,F\nN/A,6,F\nB,9,S\n") == "5 6 9+"


def test_repair_data_under_any_header():
    content = REPAIRS.format("Kran").replace("repair", "F")
    assert refusal(content).parameter == "repeated_events"
    assert lives("Kran,Days,State\nA,9,F\nA,20,F\n", id_column="Kran", repeated_events="first_failure") == "9"


def test_the_first_of_the_times_between_failures_is_the_first_listed():
    assert lives("Pump,Hours between failures\nA,90\nA,20\nB,7\n", repeated_events="first_failure") == "90 7"
    assert "repair data" in warned("Hours between failures\n90\n20\n")


def test_a_units_spells_are_one_life():
    content = "id,start,stop,event\n1,0,4,0\n1,4,9,1\n2,0,7,0\n"
    assert lives(content) == "4+ 9@4 7+"
    assert lives(content + "1,9,12,1\n", repeated_events="first_failure") == "4+ 9@4 7+"


@pytest.mark.parametrize(
    "content",
    [
        "Unit,Volts,Hours,State\n1,10,5,F\n2,10,9,S\n1,20,3,F\n2,20,4,F\n",
        "Machine,Hours,State\nA,5,F\nA,9,S\nA,9,S\nB,3,F\n",
        "Specimen,Machine,Hours,State\n1,A,5,F\n2,A,9,F\n3,B,3,F\n4,B,4,F\n",
        "Lot ID,Hours,State\nA,5,F\nA,9,S\nB,3,F\nB,4,F\n",
    ],
)
def test_groups_are_not_repair_data(content):
    assert read(content).data.units == 4
    assert "group" in warned(content)


WORDS = [
    {"exact": "Exact", "right": "Right", "left": "Left", "interval": "Interval"},
    {"exact": "Failed", "right": "R-censored", "left": "L-censored", "interval": "interval censored"},
]


def rows_of(found):
    if found["kind"] == "intervals":
        return sorted(zip(found["lower"], [end or 1e99 for end in found["upper"]], found["counts"], strict=True))
    failures = zip(found["failures"], found["failures"], found["failure_counts"], strict=True)
    survivors = [(age, 1e99, count) for age, count in zip(found["survivors"], found["survivor_counts"], strict=True)]
    return sorted([*failures, *survivors])


@given(
    savers(), st.sampled_from(WORDS), st.lists(st.tuples(TIMES, st.sampled_from(list(WORDS[0])), COUNTS), max_size=6)
)
def test_each_form_of_censoring_makes_the_round_trip(round_trip, words, units):
    units = [(7, "right", 3), (5, "exact", 2), *units]

    def check(rows, *kinds):
        bounds = {"exact": (1, 1), "right": (1, None), "left": (0, 1), "interval": (1, 2)}
        kept = [(age, *bounds[kind], count) for age, kind, count in units if kind in kinds]
        expected = sorted((age * low, age * high if high else 1e99, count) for age, low, high, count in kept)
        for found in round_trip(
            [rows[0], *(row for row, unit in zip(rows[1:], units, strict=True) if unit[1] in kinds)]
        ):
            assert rows_of(found) == expected

    bounded = [[age, age * (1 + (kind == "interval")), words[kind], count] for age, kind, count in units]
    check([["HoursL", "HoursU", "Event", "Count"], *bounded], *words)
    check([["Kilocycles", "Event", "Count"], *(row[1:] for row in bounded)], "exact", "right", "left")
    marks = {"right": ("", "+"), "left": ("<", "")}
    marked = [[(marks.get(kind, ("", ""))[0], age, marks.get(kind, ("", ""))[1]), count] for age, kind, count in units]
    check([["Hours", "Qty"], *marked], "exact", "right", "left")
    modes = [[age, "Censored" if kind == "right" else "Wear", count] for age, kind, count in units]
    check([["Hours", "Failure mode", "Qty"], *modes], "exact", "right")
    sides = [["", age, count] if kind == "right" else [age, "", count] for age, kind, count in units]
    check([["Failure time", "Suspension time", "Qty"], *sides], "exact", "right")


@given(savers(), st.lists(st.tuples(TIMES, st.booleans(), st.booleans()), min_size=1, max_size=6))
def test_late_entry_and_units_of_time_make_the_round_trip(round_trip, units):
    units = [(7, True, False), *units]  # Beside a bare 7, the point in 1.000 is asked about.
    spells = [[age, 2 * age, int(failed)] for age, failed, _ in units]
    for found in round_trip([["start", "stop", "event"], *spells]):
        assert found["left_truncation"] == [age for age, _, _ in units]
        assert found["upper"] == [2 * age if failed else None for age, failed, _ in units]
    timed = [[age, "days" if long else "hours", "F"] for age, _, long in units]
    for found in round_trip([["Life", "Unit", "State"], [1, "hours", "S"], *timed]):
        assert found["failures"] == [age * (24 if long else 1) for age, _, long in units]


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        ("Bus,Miles,Event\nA,0,Start\nA,10,Fail\nA,25,Fail\nA,40,End\nB,0,Start\nB,30,End\n", {}, "10 30+"),
        ("Bus,Miles,Event\nA,5,Service\nA,10,Fail\nA,40,End\nB,30,End\n", {"failed": "Fail"}, "10 30+"),
        ("Bus,Miles,Event\nA,10,Action\nA,25,Action\nA,40,End\nB,30,End\n", {}, "10 30+"),
        ("Bus,Miles,Event\nA,5,Wash\nA,10,Leak\nA,40,Sold\nB,30,Sold\n", {"failed": "Leak"}, "10 30+"),
        ("Failure,Cumulative time\n1,3\n2,9\n3,14\n4,30\n", {"status_column": "none"}, "3"),
        ("Crane ID,Days,Failed\nA,0,0\nA,10,1\nA,40,0\nB,0,0\nB,30,0\n", {}, "10 30+"),
        ("Cumulative hours at failure\n3\n9\n14\n", {}, "3"),
        ("Gap,Failure time\n3,3\n6,9\n5,14\n", {"count_column": "none"}, "3"),
    ],
)
def test_no_history_gets_past_the_guard(content, options, expected):
    assert "repair data" in refusal(content, **options).detail
    assert lives(content, repeated_events="first_failure", **options) == expected


def test_cumulative_hours_of_named_units_are_lives():
    assert lives("Serial,Cumulative hours,State\nA,3,F\nB,9,F\nC,14,S\n") == "3 9 14+"


def test_run_outs_that_are_not_marked():
    content = "Stress,Cycles\n410,52000\n330,5000000\n300,5000000\n"
    assert answers(content, "run_out") == {"5000000": "52000 5e+06+ 5e+06+", "none": "52000 5e+06 5e+06"}
    assert lives(content, run_out=5e6) == lives("Cycles,Result\n52000,\n5000000,runout\n5000000,runout\n")
    assert "`run_out`" in warned("Cycles to failure\n52000\n610000\n10000000\n")
    assert warned("Cycles to failure\n52000\n610000\n1240000\n") == ""


def test_failures_at_age_zero():
    content = "Hours,State\n0,F\n6,F\n4,S\n0,S\n"
    assert (lives(content), "`zero_times`" in warned(content)) == ("0 6 4+ 0+", True)
    assert lives(content, zero_times="drop") == "6 4+ 0+"
    assert lives(content, zero_times="left_censored") == "0-4 6 4+ 0+"
    assert read(content, zero_times="drop").rows.tolist() == [3, 4, 5]


def test_claims_alone_are_not_a_population():
    assert "far longer" in warned("Mileage at failure\n5200\n9100\n")
    assert warned("Time to failure\n5200\n9100\n") == ""
    assert "remove" not in refusal("Mileage,State\n5200,F\n,S\n").detail.lower()


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("Last OK (h),Found failed (h)\n100,200\n400,\n", "100-200 400+"),
        ("Last seen working,Failed by\n*,200\n400,*\n", "0-200 400+"),
        ("Last OK (h),Found failed (h)\n100,\n400,\n", "100+ 400+"),
        ("Hours,Status\n5,F\n9,*\n", "5 9+"),
        ("Failures,Suspensions\n410,980\n760,*\n", "410 760 980+"),
        ("time,event,n_events\n30,0,3\n42,1,2\n", "42x2 30+x3"),
        ("Life (h)\n410\n980+\n", "410 980+"),
        ("Unit Life (h) State\nA 410 F\nB 980 S\n", "410 980+"),
        ("Time to,Number\nfailure,of units\n5,2\n9,3\n", "5x2 9x3"),
        ("Start,End,Number\ntime,time,of units\n0,5,2\n5,,3\n", "0-5x2 5+x3"),
        ("Time to   Number of\nfailure   units\n5         2\n9         3\n", "5x2 9x3"),
        ("Trial 4\n T = time, in hours\n S = status\n\n Hours  Failed\n-------------\n 5      1\n 9      0\n", "5 9+"),
    ],
)
def test_ordinary_tables(content, expected):
    assert lives(content) == expected


def test_a_list_in_which_nothing_failed():
    assert lives("Hours,Failed\n5,\n9,\n") == "5+ 9+"
    assert answers("Hours,Status\n5,In stock\n9,Running\n", "failed") == {"In stock": "5 9+", "none": "5+ 9+"}
    assert lives("Hours\n5\n9\n", status_column="all_working") == lives("Hours\n5\n9\n", failed="none") == "5+ 9+"


def test_a_first_row_of_data_is_not_taken_for_more_of_the_header():
    assert "Row 2" in refusal("Hours,State\nunknown,F\n120,F\n130,S\n").detail


def test_samples_side_by_side_are_groups():
    found = data("Brand A,Brand B\n41,52\n76,98+\n115,\n")
    assert (found["lower"], found["upper"]) == ([41, 76, 115, 52, 98], [41, 76, 115, 52, None])
    assert found["covariates"] == {"Sample": ["Brand A"] * 3 + ["Brand B"] * 2}
    paired = read("Hours A,State A,Hours B,State B\n41,F,52,F\n76,S,,\n")
    assert (paired.dataset["upper"], paired.time_unit) == ([41, 52, None], "hours")
    assert "all" in refusal("Brand A,Brand B\n41,52\n76,98\n").choices


def test_a_life_table_shows_in_its_cells():
    assert lives("h,f,K\n8,2,48\n9,1,47\n12,5,42\n15,1,41\n", layout="lives") == "8x2 9 12x5 15 15+x41"
