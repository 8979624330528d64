"""Sales and claims, joined. The expected charts are counted by hand."""

import io

import openpyxl
import pytest

import fieldlife
from fieldlife import InputError

SALES = "Part,Month,Qty\npump,2025-01,100\npump,2025-02,80\npump,2025-02,20\nfan,2025-02,50\n"
CLAIMS = "Part,Build month,Claim date\npump,2025-01,2025-01-20\nPUMP ,2025-01,2025-03-02\npump,2025-02,2025-03-09\n"
UNITS = "Serial no,Model,Sale date\n001,A,2025-01-10\n002,A,2025-01-20\nx3,B,2025-02-05\nx4,B,\n"


def read(sales=SALES, claims=CLAIMS, **options):
    return fieldlife.read_parts(io.StringIO(sales), io.StringIO(claims), **{"as_of": "2025-03-31"} | options)


def charts(reading):
    return {
        part["name"]: [(lot["label"], lot["shipped"], lot["returns"]) for lot in part["data"]["shipments"]]
        for part in reading.datasets
    }


def asked(*tables, **options):
    with pytest.raises(InputError) as caught:
        read(*tables, **options)
    return caught.value.parameter, caught.value.choices


def test_sales_by_period_give_a_chart_for_each_part_even_with_no_claims():
    assert charts(read()) == {
        "fan": [("2025-02", 50, [0, 0])],
        "pump": [("2025-01", 100, [1, 0, 1]), ("2025-02", 100, [0, 1])],
    }


def test_every_claim_is_used_or_counted_and_named():
    claims = (
        "Part,Serial,Failure date\nseal,1,2025-03-03\nseal,001,2025-01-15\nfan,1,2025-02-02\nseal,X3,2025-02-20\n"
        "seal,9,2025-02-02\nseal,x4,2025-02-02\nseal,002,2025-01-19\n,002,2025-02-02\nseal,002,2025-04-01\n"
    )
    reading = read(UNITS, claims)
    counts = {"read": 9, "used": 3, "incomplete": 1, "after_as_of": 1, "unmatched": 2, "before_sale": 1, "repeat": 1}
    assert reading.claims.to_dict() == counts | {"credits": 0}
    assert charts(reading) == {
        "fan": [("2025-01", 2, [0, 1, 0])],
        "seal": [("2025-01", 2, [1, 0, 0]), ("2025-02", 1, [1, 0])],
    }
    for words in ("no sale: rows 6 and 7", "before the sale: row 8", "serial number: row 2", "no part: row 9"):
        assert any(words in warning for warning in reading.warnings)


def test_parts_may_share_serial_numbers():
    sales = "Part,Serial,Sold\npump,1,2025-01-05\nfan,1,2025-02-06\n"
    claims = "Part,Serial,Date\npump,1,2025-02-09\nfan,1,2025-02-10\n"
    assert charts(read(sales, claims)) == {"fan": [("2025-02", 1, [1, 0])], "pump": [("2025-01", 1, [0, 1, 0])]}


def test_part_of_a_period_does_not_count():
    reading = read(as_of="2025-03-15")
    assert (charts(reading)["pump"], reading.claims.after_as_of) == (
        [("2025-01", 100, [1, 0]), ("2025-02", 100, [0])],
        2,
    )


def test_dates_of_filing_give_the_delay_and_costs_their_mean():
    rows = [
        "2025-01-05,2025-01-09,$10",
        "2025-01-06,2025-02-09,$20",
        "2025-02-07,2025-02-11,",
        "2025-03-08,2025-03-12,$60",
    ]
    claims = "Part,Lot,Failed,Reported,Cost\n" + "".join(f"pump,2025-01,{row}\n" for row in rows)
    pump = read(claims=claims).datasets[1]
    # The March failure could not have shown a wait, so one of three waits a month.
    assert pump["data"]["reporting_delay"] == pytest.approx([2 / 3, 1 / 3])
    assert pump["failure_cost"] == 30


def test_doubts_are_questions_whose_choices_settle_them():
    assert asked(as_of=None) == ("as_of", ["2025-03-31", "2025-02-28"])
    assert asked(SALES.replace("Qty", "Wert")) == ("sales_count_column", ["Wert", "none"])
    assert charts(read(SALES, CLAIMS.replace("Part,", "Thing,"))) == charts(read())
    assert asked(SALES, "Part,Lot,Date\npump,2025-01,02/03/2025\n")[0] == "date_order"
    assert asked(period="week") == ("period", ["month"])
    seals = CLAIMS.lower().replace("pump", "seal")
    assert asked(SALES, seals) == ("claims_product_column", ["none"])
    everywhere = read(SALES, seals, claims_product_column="none")
    assert charts(everywhere) == {"seal": [("2025-01", 100, [1, 0, 1]), ("2025-02", 150, [0, 1])]}


def test_an_error_names_its_table_and_row():
    with pytest.raises(InputError, match=r'^Claims: Row 3, column C .* "soon" cannot be read as a date'):
        read(claims=CLAIMS.replace("2025-03-02", "soon"))


def test_more_claims_than_units_is_that_parts_problem_alone():
    parts = read(SALES.replace("2025-01,100", "2025-01,1")).parts
    assert "More units came back" in fieldlife.portfolio(parts[1:], periods=1).rows[0].problem


def test_one_workbook_holds_both_tables():
    def saved(*names):
        book, file = openpyxl.Workbook(write_only=True), io.BytesIO()
        for name, text in zip(names, (CLAIMS, SALES), strict=True):
            sheet = book.create_sheet(name)
            for line in text.splitlines():
                sheet.append([int(cell) if cell.isdigit() else cell for cell in line.split(",")])
        book.save(file)
        return file.getvalue()

    assert charts(fieldlife.read_parts(saved("Warranty claims", "Sales"), as_of="2025-03")) == charts(read())
    with pytest.raises(InputError) as caught:
        fieldlife.read_parts(saved("One", "Two"), as_of="2025-03")
    assert (caught.value.parameter, caught.value.choices) == ("sales_sheet", ["One", "Two"])


def test_a_build_month_matched_with_a_month_of_sale_is_a_warning():
    assert not read().warnings
    assert "different events" in read(SALES.replace("Month", "Sale month")).warnings[0]


def test_a_name_that_a_job_would_refuse_is_refused_with_its_row():
    with pytest.raises(InputError, match=r"^Sales: Row 5, .* is over 200 characters"):
        read(SALES.replace("fan", "f" * 201))


def test_a_period_that_both_tables_name_is_the_lot():
    claims = "Claims of the line\nPart,Date,Month\npump,2025-01-20,2025-01\n"
    assert charts(read(claims=claims))["pump"][0] == ("2025-01", 100, [1, 0, 0])


def test_periods_that_are_bare_numbers_are_refused_as_dates():
    with pytest.raises(InputError, match="cannot be read as a date"):
        read("Part,Period,Qty\nA,1,10\n", "Part,Build period,Claim period\nA,1,2\n")


@pytest.mark.parametrize("header", ["Part description", "Part replaced", "Material", "Faulty component"])
def test_the_model_is_not_taken_for_the_part(header):
    claims = f"Model,{header},Serial,Failure date\nA,door\u00a0seal,001,2025-02-02\nA,door seal,002,2025-02-03\n"
    assert list(charts(read(UNITS, claims))) == ["door seal"]
    assert asked(UNITS, claims.replace(header, "What")) == ("claims_part_column", ["What", "Model"])


@pytest.mark.parametrize("credit", ["-20", "($20.00)", "20-"])
def test_a_credit_lowers_the_cost_and_is_no_failure(credit):
    rows = "".join(f"pump,2025-01,2025-02-02,{cells}\n" for cells in ("1,50", "1,70", f"-1,{credit}"))
    reading = read(claims="Part,Lot,Failed,Qty,Cost\n" + rows)
    assert (reading.claims.used, reading.claims.credits, reading.datasets[1]["failure_cost"]) == (2, 1, 50)
