"""Cells of an xlsx sheet that would pass for empty, or for another number."""

import io
import re
import zipfile

import openpyxl

from tests.core.reading.support import data, refusal, saved, xlsx


def rewritten(content, change):
    out = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as source, zipfile.ZipFile(out, "w") as target:
        for name in source.namelist():
            target.writestr(name, change(source.read(name)) if "worksheets/" in name else source.read(name))
    return out.getvalue()


def test_a_formula_with_no_value_is_refused_where_it_is_used():
    content = xlsx(Tests=[["Start", "End", "Note"], [0, 5, "=A1"], [5, "=A4", "x"], [9, None, "x"]])
    error = refusal(content)
    assert (error.code, error.detail[:15]) == ("formula_without_value", "Row 3, column B")
    # The cell under End gives empty text, as IF(..., "") does. The note is in no use.
    empty = rewritten(content, lambda sheet: sheet.replace(b'<c r="B3"', b'<c r="B3" t="str"'))
    assert data(empty)["upper"] == [5, None, None]


def test_an_error_in_a_cell_with_no_address():
    content = xlsx(Tests=[["Start", "End"], [0, 5], [5, "#REF!"], [9, 12]])
    assert "Row 3, column B" in refusal(rewritten(content, lambda sheet: re.sub(rb' r="\w+"', b"", sheet))).detail


def test_a_percentage_is_the_same_in_a_workbook_and_in_text():
    book = openpyxl.Workbook()
    for row in (["Hours", "State", "Humidity"], [5, "F", 0.85], [9, "S", 0.6]):
        book.active.append(row)
    book.active["C2"].number_format = book.active["C3"].number_format = "0%"
    text = "Hours,State,Humidity\n5,F,85%\n9,S,60%\n"
    assert data(saved(book), covariate_columns="C") == data(text, covariate_columns="C")
