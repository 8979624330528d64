"""Files that are too large, or that are made to look small."""

import errno
import io
import subprocess
import sys
import zipfile

import pytest

from fieldlife.reading import workbooks
from fieldlife.reading.errors import TooLargeError
from fieldlife.reading.limits import ImportLimits
from tests.core.reading.support import data, ods, refusal, xls, xlsx

ROWS = [["Hours", "State"], [5, "F"], [9, "S"]]


def edited(workbook, part, old, new):
    out = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(workbook)) as source, zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as target:
        assert old in source.read(part)
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(old, new) if name == part else source.read(name))
    return out.getvalue()


@pytest.mark.parametrize(
    ("content", "limits", "words"),
    [
        ("Hours,State\n5,F\n", ImportLimits(file_bytes=10), "10 bytes"),
        ("Hours,State\n5,F\n9,S\n", ImportLimits(cells=5), "5 cells"),
        ("Hours,State\n" + "5\n" * 20 + "," * 20, ImportLimits(cells=100), "100 cells"),
        (xlsx(Data=ROWS), ImportLimits(cells=5), "5 cells"),
        (xlsx(Data=ROWS), ImportLimits(unpacked_bytes=1000), "Unpacked"),
        (xlsx(Data=ROWS), ImportLimits(workbook_seconds=0), "time"),
        ("As of 2025-03-31\nShipped,Returned\n2005-01,2025-02\n2005-01,\n", ImportLimits(cells=100), "100 cells"),
    ],
    ids=["bytes", "cells", "ragged", "sheet", "unpacked", "time", "months"],
)
def test_each_limit_is_named(content, limits, words):
    error = refusal(content, limits=limits)
    assert isinstance(error, TooLargeError)
    assert words in error.detail


def test_a_far_away_cell():
    content = edited(xlsx(Data=ROWS), "xl/worksheets/sheet1.xml", b'r="B3"', b'r="XFD1048576"')
    assert isinstance(refusal(content), TooLargeError)
    assert isinstance(refusal(xls(Data=[*ROWS, *[[]] * 65_000, [None] * 255 + [1]])), TooLargeError)


def starting_with(monkeypatch, code):
    monkeypatch.setattr(workbooks, "_START", code + workbooks._START)


@pytest.mark.parametrize("backtrace", ["0", "1"])
def test_the_cap_is_on_the_growth_of_the_process(monkeypatch, backtrace):
    monkeypatch.setenv("RUST_BACKTRACE", backtrace)
    starting_with(monkeypatch, "import mmap; locale_archive = mmap.mmap(-1, 220_000_000)")
    assert data(xlsx(Data=ROWS))["failures"] == [5]
    far = edited(xlsx(Data=ROWS), "xl/worksheets/sheet1.xml", b'r="B3"', b'r="XFD1000"')  # 16 million cells.
    assert "memory" in refusal(far).detail


def test_rust_is_never_asked_for_a_backtrace(monkeypatch):
    monkeypatch.setenv("RUST_BACKTRACE", "full")
    starting_with(monkeypatch, "import os; assert os.environ['RUST_BACKTRACE'] == '0'")
    assert data(xlsx(Data=ROWS))["failures"] == [5]


@pytest.mark.skipif(sys.platform != "linux", reason="The cap needs Linux.")
def test_a_want_of_memory_is_never_called_damage():
    content = xlsx(Data=[ROWS[0], *([age + 0.5, "F", f"note {age}" * 9] for age in range(6000))])
    for memory in range(0, 1_000_000, 100_000):
        assert isinstance(refusal(content, limits=ImportLimits(workbook_memory=memory)), TooLargeError)


def test_a_kill_and_a_broken_pipe_as_windows_shows_them(monkeypatch):
    class Windows(subprocess.Popen):
        def __init__(self, *arguments, **options):
            super().__init__(*arguments, **options)
            self.stdin.writelines = self.stdin.flush = self.broken

        def broken(self, *_):
            raise OSError(errno.EINVAL, "Invalid argument")

        def wait(self, timeout=None):
            super().wait(timeout)
            return 1

    monkeypatch.setattr(subprocess, "Popen", Windows)
    assert "time" in refusal(xlsx(Data=ROWS), limits=ImportLimits(workbook_seconds=0.5)).detail


def test_a_process_that_cannot_start_is_no_fault_of_the_file(monkeypatch):
    starting_with(monkeypatch, "import sys; sys.modules['python_calamine'] = None")
    with pytest.raises(RuntimeError, match="python-calamine"):
        data(xlsx(Data=ROWS))


def test_repeated_rows_in_ods():
    def repeated(times):
        row = b"<table:table-row>"
        return edited(
            ods(Data=[[5, "F"] * 20]), "content.xml", row, row[:-1] + b' table:number-rows-repeated="%d">' % times
        )

    options = {"time_column": "A", "status_column": "B", "count_column": "none"}
    assert data(repeated(3), **options)["failures"] == [5, 5, 5]
    assert isinstance(refusal(repeated(1_000_000), **options), TooLargeError)


@pytest.mark.parametrize(
    "content",
    [
        b"",
        b" \n\n",
        b"Hours,State\n",
        b"PK\x03\x04broken",
        b"\xd0\xcf\x11\xe0broken",
        b"%PDF-1.7",
        b"<html><table>",
        b"\0\1\2\3",
    ],
)
def test_what_is_no_table_is_refused_with_no_question(content):
    error = refusal(content)
    assert error.parameter is None
    assert not isinstance(error, TooLargeError)
