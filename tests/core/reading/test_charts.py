"""Nevada charts whose cells or margins are not what they first seem, against counts worked out by hand."""

import calendar

import pytest

from tests.core.reading.support import data, read, refusal

TRIANGLE = [(2000, [11, 8, 9]), (1800, [10, 6]), (2400, [14])]
RETURNS = [(None, row) for _, row in TRIANGLE]
RUNNING = "Lot,Shipped,1,2,3\nA,2000,11,19,28\nB,1800,10,16,\nC,2400,14,,\n"


def counts(content, **options):
    return [(one.get("shipped"), one["returns"]) for one in data(content, **options)["shipments"]]


def by_age(header, *margins):
    cells = ("11,8,9", "10,6,", "14,,")
    return f"Lot,{header},1,2,3\n" + "".join(f"{a},{b},{c}\n" for a, b, c in zip("ABC", margins, cells, strict=True))


@pytest.mark.parametrize(
    "content",
    [
        RUNNING,
        "Lot,Shipped,1,2,3\nA,2000,11,19,28\nB,1800,10,16,0\nC,2400,14,0,0\n",
        "Month,Qty,Feb 2025,Mar 2025,Apr 2025\nJan 2025,90,1,1,2\nFeb 2025,90,,1,3\nMar 2025,90,,,1\n",
    ],
)
def test_rows_that_never_fall_bring_a_warning_that_either_answer_ends(content):
    (warning,) = (one for one in read(content).notices if one.field == "/cumulative")
    assert (warning.code, warning.choices) == ("possible_running_totals", ["true", "false"])
    assert not any(one.field == "/cumulative" for one in read(content, cumulative=False).notices)
    assert data(content, cumulative=False) == data(content)


def test_running_totals_are_undone():
    assert counts(RUNNING, cumulative=True) == TRIANGLE
    assert read(RUNNING, cumulative=True).warnings == []


@pytest.mark.parametrize(
    "content",
    [
        by_age("Shipped", 2000, 1800, 2400),
        "Lot,Shipped,1,2\nA,90,1,2\nB,90,3,\n",
        "Lot,Shipped,1,2,3,Total\nA,2000,11,19,28,58\nB,1800,10,16,,26\n",
        "Lot,Shipped,1,2,3,4\nA,90,0,1,0,1\nB,90,1,0,1,\nC,90,0,1,,\n",
    ],
    ids=["falls", "too short to tell", "its total is the sum", "sparse"],
)
def test_counts_bring_no_warning(content):
    assert read(content).warnings == []


def test_a_second_sign_of_running_totals_brings_the_question():
    content = "Lot,Shipped,1,2,3,Total\nA,2000,11,19,28,28\nB,1800,10,16,,16\n"
    assert (refusal(content).parameter, refusal(content).choices) == ("cumulative", ["true", "false"])
    assert [row for _, row in counts(content, cumulative=True)] == [[11, 8, 9], [10, 6]]


def test_rows_that_can_only_be_running_totals_are_not_asked_about():
    assert counts("Lot,Shipped,1,2,3\nA,30,11,19,28\nB,30,10,16,\n") == [(30, [11, 8, 9]), (30, [10, 6])]


def test_percentages():
    signed = "Lot;Shipped;1;2;3\nA;2000;0,55%;0,40 %;0,45%\nB;1800;0,56%;0,33%;\nC;2400;0,58%;;\n"
    assert counts(signed) == TRIANGLE
    assert read(signed).warnings == []
    bare = signed.replace("%", "")
    assert (refusal(bare).parameter, refusal(bare).choices) == ("cells_are", ["percentages", "fractions"])
    assert counts(bare, cells_are="percentages") == TRIANGLE
    assert counts("Lot,Shipped,1,2\nA,2000,0.0055,0.004\n", cells_are="fractions") == [(2000, [11, 8])]
    assert counts("Lot,Shipped,1,2\nA,2000,0.55%,0.95%\n", cumulative=True) == [(2000, [11, 8])]
    assert "out by 100" in read("Lot,Shipped,1,2\nA,20000,2%,1%\n").warnings[0]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("Lot,1,2\nA,0.5%,0.4%\nB,0.6%,\n", "units shipped"),
        ("Lot,Shipped,1,2\nA,90,60%,40%\nB,90,100%,\n", "shares of the returns"),
        ("Lot,Shipped,1,2\nA,900,2%,4\nB,900,1%,\n", "Row 2, column D"),
        ("Lot,Shipped,1,2\nA,900,2.5,4\nB,900,1,\n", "Row 2, column C"),
    ],
)
def test_shares_that_give_no_counts_are_refused(content, words):
    assert words in refusal(content).detail


@pytest.mark.parametrize(
    "content",
    [
        "Return rate (%)\nLot,Shipped,1,2\nA,200,3,1\nB,200,2,\n",
        "Returns, ppm\nLot,Shipped,1,2\nA,9000,300,100\nB,9000,200,\n",
        "Lot,Shipped,1,2,3\nA,2000,50,30,20\nB,1800,65,35,\n",
    ],
)
def test_whole_numbers_that_may_be_rates_bring_a_warning(content):
    assert "`cells_are`" in read(content).warnings[0]
    assert read(content, cells_are="counts").warnings == []


@pytest.mark.parametrize("header", ["Total qty", "Total", "Qty returned", "Kpl", "Qty"])
def test_the_sum_of_a_row_is_not_the_number_shipped(header):
    content = by_age(header, 28, 16, 14)
    assert counts(content) == RETURNS
    assert bool(read(content).warnings) == (header in ("Kpl", "Qty"))
    assert counts(content, count_column="B")[0] == (28, [11, 8, 9])
    assert counts(by_age(f"Quantity,{header}", "2000,28", "1800,16", "2400,14")) == TRIANGLE


def test_a_total_is_not_offered_as_the_number_shipped():
    assert refusal(by_age("Kpl,Summa", "2000,28", "1800,16", "2400,14")).choices == ["Kpl", "none"]


def test_shipments_that_all_came_back_are_kept_with_a_warning():
    content = by_age("Shipped", 28, 16, 14)
    assert counts(content)[0] == (28, [11, 8, 9])
    assert "`count_column`" in read(content).warnings[0]


@pytest.mark.parametrize("header", ["Qty surviving", "Survivors", "Still in service", "Units not returned"])
def test_survivors_and_returns_make_the_number_shipped(header):
    content = by_age(header, 1972, 1784, 2386)
    assert counts(content) == counts(content, count_column="B") == TRIANGLE
    both = by_age(f"Shipped,{header}", "2000,1972", "1800,1784", "2400,2386")
    assert (counts(both), read(both).warnings) == (TRIANGLE, [])
    assert "row 3" in read(both.replace("1784", "1700")).warnings[0]


def test_survivors_beside_a_single_period():
    assert counts("Lot,Surviving,1\nA,97,3\n") == [(100, [3])]


def test_other_words_beside_a_quantity():
    assert counts(by_age("Shipped (thousands)", 2, 1.8, 2.4)) == TRIANGLE
    assert counts(by_age("Qty P-1000 (K series)", 2000, 1800, 2400)) == TRIANGLE
    assert counts(by_age("Quantity in service", 2000, 1800, 2400)) == TRIANGLE
    assert "`count_column`" in read(by_age("Qty scrapped", 200, 180, 240)).warnings[0]
    assert refusal(by_age("Qty remaining in stock", 200, 180, 240)).choices == ["Qty remaining in stock", "none"]


@pytest.mark.parametrize(
    "content",
    [
        "Month,Shipped,Dec,Jan,Feb\nNov,2000,11,8,9\nDec,1800,,10,6\nJan,2400,,,14\n",
        "Year,Month,Shipped,Dec,Jan,Feb\n2024,Nov,2000,11,8,9\n2024,Dec,1800,,10,6\n2025,Jan,2400,,,14\n",
        "Monat,Menge,Feb.,Jan.,Dez.\nNov.,2000,9,8,11\nDez.,1800,6,10,\nJan.,2400,14,,\n",
        "Month,Shipped,Dec,Jan,Feb\nNov 2024,2000,11,8,9\nDec 2024,1800,,10,6\nJan 2025,2400,,,14\n",
        "Month,Shipped,Dec-24,Jan-25,Feb-25\nNovember,2000,11,8,9\nDecember,1800,,10,6\nJanuary,2400,,,14\n",
    ],
)
def test_months_with_no_year(content):
    assert counts(content) == TRIANGLE
    assert read(content).time_unit == "months"
    assert counts(content, as_of="2025-01-31")[:2] == [(2000, [11, 8]), (1800, [10])]


@pytest.mark.parametrize("way", [1, -1])
def test_months_with_no_year_may_run_past_a_year(way):
    names = [calendar.month_abbr[month % 12 + 1] for month in range(16)]
    expected = [(500, [2] + [1] * (14 - row)) for row in range(15)]
    rows = [",".join([names[row], "500", *[""] * row, *map(str, expected[row][1])]) for row in range(15)]
    assert counts("\n".join([",".join(["Month", "Qty", *names[1:]]), *rows[::way]])) == expected[::way]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("Month,Shipped,Feb,Apr\nJan,90,1,2\n", "column D"),
        ("Month,Shipped,Mar,Apr\nJan,90,1,2\n", "Row 2, column A"),
        ("Lot,Shipped,Feb,Mar\nA,90,1,2\n", "Row 2, column A"),
        ("Month,Shipped," + ",".join(calendar.month_abbr[1:]) + "\nDec,90" + ",0" * 11 + ",1\n", "no year"),
    ],
)
def test_months_that_cannot_be_placed_are_refused(content, words):
    assert words in refusal(content).detail


@pytest.mark.parametrize(
    "content",
    [
        "Hours,State,T1,T2\n5,F,71,73\n9,S,70,\n",
        "Hours,Failed,Qty,P1,P2\n5,1,1,2.5,3\n9,0,1,2,1\n",
        "Start,End,T1,T2\n5,5,71,73\n9,,70,72\n",
    ],
)
def test_spare_numbered_columns_make_no_chart(content):
    found = read(content)
    assert (found.layout in ("lives", "intervals"), found.data.units, found.data.failures) == (True, 2, 1)


def test_a_chart_may_have_an_age_and_a_status_of_its_own():
    assert counts(by_age("Age,Status,Qty", "3,closed,2000", "2,open,1800", "1,open,2400")) == TRIANGLE


def test_spare_columns_beside_ages_alone_or_a_ledger():
    assert refusal("Hours,T1,T2\n5,71,73\n9,70,\n").parameter == "status_column"
    ledger = "Shipped,Returned,Qty,T1,T2\n2025-01-15,2025-02-03,1,71,73\n2025-01-15,,9,70,72\n"
    assert read(ledger, as_of="2025-03-01").layout == "ledger"


CELLS = [(1, 2000, 2, 11), (1, 2000, 3, 8), (1, 2000, 4, 9), (2, 1800, 3, 10), (2, 1800, 4, 6), (3, 2400, 4, 14)]
AS_OF = {"as_of": "2025-04-30"}


def export(header="Ship month,Shipped,Return month,Returns", cells=CELLS):
    return header + "\n" + "".join(f"2025-0{a},{size},2025-0{b},{back}\n" for a, size, b, back in cells)


@pytest.mark.parametrize("header", ["Returns", "Qty returned", "Returned", "Claims", "Count"])
def test_one_row_for_each_cell(header):
    content = export(f"Ship month,Qty shipped,Return month,{header}")
    assert counts(content, **AS_OF) == counts(content, count_column="Qty shipped", **AS_OF) == TRIANGLE
    assert counts(content, as_of="2025-03-31") == [(2000, [11, 8]), (1800, [10]), (2400, [])]
    assert refusal(content).parameter == "as_of"


def test_an_export_may_skip_cells_and_sizes():
    content = export(cells=[(1, 2000, 1, 0), (1, "", 4, 9)]) + "2025-02,1800,,\n"
    assert counts(content, **AS_OF) == [(2000, [0, 0, 9]), (1800, [0, 0])]


def test_only_dates_are_offered_as_the_return_date():
    content = export("Ship month,Shipped,Month,Returns")
    assert refusal(content, **AS_OF).choices == ["Month", "none"]
    assert counts(content, return_column="Month", **AS_OF) == TRIANGLE
    assert "no date" in refusal(content, return_column="none", **AS_OF).detail


def test_lots_of_one_month_add_up():
    content = "Lot,Ship month,Shipped,Return month,Returns\nA,2025-03,50,2025-04,2\nB,2025-03,50,2025-04,1\n"
    assert counts(content, **AS_OF) == [(100, [3])]
    unclear = content.replace("Lot", "Plant").replace("2025-04,1", "2025-03,1")
    assert any("call that column Lot" in warning for warning in read(unclear, **AS_OF).warnings)


def test_an_export_of_returns_alone():
    content = "Ship month,Return month,Returns\n" + "".join(f"2025-0{a},2025-0{b},{n}\n" for a, _, b, n in CELLS)
    assert counts(content, returns_only=True, **AS_OF) == RETURNS


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (export(cells=[(1, 2000, 2, 11), (1, 1989, 3, 8)]), "Row 3, column B"),
        (export(cells=[(1, 2000, 2, 11), (1, 2000, 2, 8)]), "Row 3, column D"),
        (export(cells=[(1, 15, 2, 11), (1, 15, 3, 8)]), "Row 2, column B"),
        (export() + "2025-04,900,,3\n", "Row 8, column D"),
        ("Ship month,Shipped,Return month\n2025-01,90,2025-02\n2025-01,90,2025-03\n", "repeats"),
        ("Ship month,Shipped,Return month,Returns\nJan,90,Feb,2\n", "no year"),
    ],
)
def test_an_export_that_does_not_add_up_is_refused_with_no_choice(content, words):
    error = refusal(content, **AS_OF)
    assert (words in error.detail, error.choices) == (True, [])


def test_one_row_for_each_cell_by_age():
    rows = "".join(f"L{a},{size},{b - a},{back}\n" for a, size, b, back in CELLS)
    assert counts("Lot,Shipped,Age,Returns\n" + rows) == TRIANGLE
    sparse = "Ship month,Shipped,Months in service,Failures\n2025-01,2000,3,9\n2025-01,,1,2\n2025-02,1800,1,10\n"
    assert refusal(sparse).parameter == "as_of"
    assert counts(sparse, **AS_OF) == [(2000, [2, 0, 9]), (1800, [10, 0])]


def test_quantities_under_a_word_for_shipping():
    assert counts("Ship,Month1,Month2\n500,3,1\n620,*,2\n") == [(500, [3, 1]), (620, [2])]
    assert "Row 3, column A" in refusal("Ship,Month1,Month2\n500,3,1\nabout 620,*,2\n").detail
    assert refusal("Shipment,Month1,Month2\n500,3,1\n620,*,2\n").choices == ["Shipment", "none"]
    assert counts("Lot,Month1,Month2\n500,3,1\n620,*,2\n") == [(None, [3, 1]), (None, [2])]


def test_a_header_of_two_rows():
    content = (
        "Month,Shipments,Returns,,\n,,March,April,May\nFebruary,2000,11,8,9\nMarch,1800,-,10,6\nApril,2400,-,-,14\n"
    )
    assert counts(content) == TRIANGLE


@pytest.mark.parametrize(
    ("header", "names", "as_of"),
    [
        ("Feb 2025,Mar 2025,Apr 2025,May 2025", ("Jan 2025", "Feb 2025"), "2025-03-31"),
        ("Feb,Mar,Apr,May", ("Jan", "Feb"), "2025-03-31"),
        ("2,3,4,5", ("1", "2"), "3"),
    ],
)
def test_zeros_in_periods_that_have_not_come(header, names, as_of):
    content = f"Month,Shipped,{header}\n{names[0]},2000,11,8,0,0\n{names[1]},1800,,10,0,0\n"
    assert refusal(content).parameter == "as_of"
    assert counts(content, as_of=as_of) == [(2000, [11, 8]), (1800, [10])]


def test_zeros_by_age_that_have_not_come():
    assert counts("Lot,Shipped,1,2,3,4\nA,2000,11,8,9,0\nB,1800,10,6,0,0\nC,2400,14,0,0,0\n") == TRIANGLE
    dated = "Month,Shipped,1,2,3,4\n2025-01,2000,11,8,0,0\n2025-02,1800,10,0,0,\n"
    assert refusal(dated).parameter == "as_of"
    early = "Lot,Shipped,1,2,3,4\nA,900,10,3,0,0\nB,900,8,2,0,0\nC,900,9,4,0,0\n"
    assert [len(row) for _, row in counts(early)] == [4, 4, 4]


def test_a_quiet_last_month_of_a_sparse_chart_is_only_warned_of():
    assert "`as_of`" in read("Month,Qty,Feb 2025,Mar 2025\nJan 2025,90,1,0\n").warnings[0]
