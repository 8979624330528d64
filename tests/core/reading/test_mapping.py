"""A mapping reads next month's file with no questions, or says what has changed."""

import io
import json

import pytest

import fieldlife
from tests.core.reading.support import EXAMPLES, data, lives, read, refusal, xlsx

MAY = "Czas;Stan;Liczba;Linia\n1,200;a;2;x\n800;b;5;y\n"
ANSWERS = {"time_column": "Czas", "status_column": "Stan", "failed": "a", "count_column": "C", "decimal": "comma"}
# As release 0.3.0 writes it. Users have stored such text, so it must never be edited.
FORMAT_1 = """{"format": 1, "layout": "lives", "arrangement": "rows", "headers": ["Czas", "Stan", "Liczba", "Linia"],
"columns": {"time": ["Czas"], "status": ["Stan"], "count": ["Liczba"]}, "codes": {"a": "failed", "b": "survived"},
"options": {"decimal": "comma"}}"""


def test_the_answers_are_remembered():
    assert read(MAY, **ANSWERS).mapping == json.loads(FORMAT_1)
    assert lives("June\n\nlinia;Liczba;Czas;Stan\nx;3;2,500;A\ny;4;900;b\n", mapping=FORMAT_1) == "2.5x3 900+x4"
    assert lives(xlsx(June=[["Czas", "Stan", "Liczba", "Linia"], [7.5, "b", 2, "x"]]), mapping=FORMAT_1) == "7.5+x2"


@pytest.mark.parametrize(
    "path", sorted(set(EXAMPLES.glob("*.csv")) - {EXAMPLES / "sales.csv", EXAMPLES / "claims.csv"})
)
def test_a_file_under_its_own_mapping_reads_the_same(path):
    as_of = {"as_of": "2025-05-31"} if path.stem == "ledger" else {}
    first = fieldlife.read(path, **as_of)
    again = fieldlife.read(path, mapping=json.dumps(first.mapping), **as_of)
    assert (again.dataset, again.mapping, again.roles) == (first.dataset, first.mapping, first.roles)


@pytest.mark.parametrize(
    ("header", "words"),
    [("Czas;Stan;Ile;Linia", 'lacks "Liczba", and has gained "Ile"'), ("Czas;Stan;Liczba;Linia;Waga", 'gained "Waga"')],
)
def test_changed_columns_are_named(header, words):
    error = refusal(f"{header}\n5;a;1;x\n", mapping=FORMAT_1)
    assert (error.code, words in error.detail) == ("columns_changed", True)


def test_a_new_status_is_asked_about_and_its_answer_joins_the_mapping():
    june = MAY + "900;worn;1;y\n"
    assert refusal(june, mapping=FORMAT_1).parameter == "failed"
    assert read(june, mapping=FORMAT_1, failed="a,worn").mapping["codes"]["worn"] == "failed"


def test_a_code_that_the_first_file_lacked_is_known():
    mapping = read("Hours,Status\n5,0\n", one_means="failed").mapping
    assert lives("Hours,Status\n5,1\n9,0\n", mapping=mapping) == "5 9+"


def test_a_chart_may_grow():
    mapping = read("Month,Kpl,Feb 2025,Mar 2025\nJan 2025,90,2,1\n", count_column="Kpl").mapping
    later = "Month,Kpl,Feb 2025,Mar 2025,Apr 2025\nJan 2025,90,2,1,1\nFeb 2025,80,,3,2\n"
    assert [one["returns"] for one in data(later, mapping=mapping)["shipments"]] == [[2, 1, 1], [3, 2]]


def test_the_order_of_dates_is_remembered_and_the_last_day_is_not():
    mapping = read("Shipped,Returned\n25/01/2025,28/01/2025\n25/01/2025,\n", as_of="2025-01-31").mapping
    later = "Shipped,Returned\n01/02/2025,03/02/2025\n01/02/2025,\n"
    assert refusal(later, mapping=mapping).parameter == "as_of"
    assert data(later, mapping=mapping, as_of="2025-02-28")["shipments"][0]["return_times"] == [2]


def test_the_guards_still_hold():
    mapping = read("Serial,Hours,State\nA,5,F\nB,9,S\n").mapping
    assert refusal("Serial,Hours,State\nA,5,F\nA,9,S\n", mapping=mapping).parameter == "repeated_events"


@pytest.mark.parametrize("content", ["Cumulative hours at failure\n3\n9\n14\n", "Bus,Hours,State\nA,3,F\nA,9,S\n"])
def test_first_failures_are_remembered(content):
    assert lives(content, mapping=read(content, repeated_events="first_failure").mapping) == "3"


def test_an_option_may_add_a_covariate_but_not_move_a_role():
    assert data(MAY, mapping=FORMAT_1, covariate_columns="Linia")["covariates"] == {"Linia": ["x", "y"]}
    assert refusal(MAY, mapping=FORMAT_1, count_column="none").code == "option_not_used"


@pytest.mark.parametrize(
    "change",
    [
        {"format": 2},
        {"format": "1"},
        {"layout": "claims"},
        {"layout": "intervals"},
        {"layout": []},
        {"arrangement": "turned"},
        {"headers": None},
        {"columns": {"time": ["Wiek"]}},
        {"columns": {"time": ["Czas", "Liczba"]}},
        {"columns": {"time": ["Czas"], "count": ["Czas"]}},
        {"columns": {"age": ["Czas"]}},
        {"codes": {"a": []}},
        {"options": {"as_of": "2025-01-31"}},
        {"options": {"decimal": 3}},
        {"extra": 1},
    ],
)
def test_a_mapping_that_no_import_gave_is_refused(change):
    assert refusal(MAY, mapping=json.loads(FORMAT_1) | change).code == "bad_mapping"


@pytest.mark.parametrize("text", ["", "{", "[1]", "[" * 100_000])
def test_text_that_is_no_mapping_is_refused(text):
    assert refusal(MAY, mapping=text).code == "bad_mapping"


def test_sales_and_claims_have_one_too():
    def parts(sales, **options):
        claims = io.StringIO("Thing,Build month,Claim date\npump,2025-01,2025-02-20\n")
        return fieldlife.read_parts(io.StringIO(sales), claims, as_of="2025-02", **options)

    sales = "Part,Month,Wert\npump,2025-01,100\n"
    first = parts(sales, claims_part_column="Thing", sales_count_column="Wert")
    assert parts(sales, mapping=first.mapping).datasets == first.datasets
    with pytest.raises(fieldlife.InputError, match=r'^Sales: .* lacks "Wert"'):
        parts(sales.replace("Wert", "Menge"), mapping=first.mapping)
