"""Reads one sheet of an xlsx, xls or ods workbook, through a process whose memory and time are capped."""

import io
import json
import os
import subprocess
import sys
import threading
import time
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import IO, Any, cast

from fieldlife.reading.errors import FileError, TooLargeError, listed, question, quoted
from fieldlife.reading.grid import Grid, collect
from fieldlife.reading.limits import ImportLimits
from fieldlife.reading.sheet_details import SheetDetails
from fieldlife.reading.table import Log
from fieldlife.reading.vocabulary import header_score

_ZIP, _COMPOUND = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_DAMAGED = "This file is damaged, or is not an xlsx, xls or ods workbook. Open it and save it again."
# A workbook earns memory by its size, so that a tiny one cannot claim the whole allowance.
_BASE_MEMORY = 100_000_000
_MEMORY_PER_BYTE = 12
_MOST_PARTS = 10_000


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, _COMPOUND))


def read_workbook(content: bytes, sheet: str | None, limits: ImportLimits, log: Log) -> Grid:
    with _opened(content, _memory(content, limits), limits) as book:
        sheets = book.receive()
        names = [name for name, _ in sheets]
        index = _named(names, sheet) if sheet else _find_sheet(book, sheets)
        details = book.open(index, whole=True)
        grid = replace(collect(book.rows(), limits), sheet=details)
    log.note("file_format", f"The sheet {quoted(names[index])} of the workbook was read.")
    if others := names[:index] + names[index + 1 :]:
        log.note("file_format", f"Other sheets were not read: {listed(map(quoted, others))}.", "sheet", others)
    return grid


def sheet_names(content: bytes, limits: ImportLimits) -> list[str]:
    """Those of the visible sheets."""
    with _opened(content, _memory(content, limits), limits) as book:
        return [name for name, shown in book.receive() if shown]


def _memory(content: bytes, limits: ImportLimits) -> int:
    size = _unpacked_size(content, limits) if content.startswith(_ZIP) else len(content)
    return min(_BASE_MEMORY + _MEMORY_PER_BYTE * size, limits.workbook_memory)


def _unpacked_size(content: bytes, limits: ImportLimits) -> int:
    if content.count(b"PK\x01\x02") > _MOST_PARTS:
        raise TooLargeError(f"The workbook is over the limit of {_MOST_PARTS:,} parts. Save the one sheet as CSV.")
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            size = sum(part.file_size for part in archive.infolist())
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        raise FileError(_DAMAGED) from None
    if size > limits.unpacked_bytes:
        raise TooLargeError(
            f"Unpacked, the workbook is over the limit of {limits.unpacked_bytes:,} bytes"
            f"{limits.setting('MAX_UNPACKED_BYTES')}. Save the one sheet as CSV."
        )
    return size


class _Book:
    """This end of the conversation with `workbook_process`."""

    def __init__(self, process: "subprocess.Popen[bytes]", limits: ImportLimits) -> None:
        self._process = process
        self._limits = limits
        self._text_left = limits.unpacked_bytes

    def has_started(self) -> bool:
        return bool(cast(IO[bytes], self._process.stdout).readline())

    def send(self, *parts: bytes) -> None:
        requests = cast(IO[bytes], self._process.stdin)
        with suppress(OSError):  # A broken pipe, which is EINVAL on Windows. The next `receive` says why.
            requests.writelines(parts)
            requests.flush()

    def receive(self) -> Any:
        line = cast(IO[bytes], self._process.stdout).readline()
        # One long shared string can stand in any number of cells.
        self._text_left -= len(line)
        # The process reports every fault but an abort or a kill. Its exit code would not do: a kill is 1 on Windows.
        message = json.loads(line) if line.endswith(b"\n") and self._text_left >= 0 else {"fault": "size"}
        if not isinstance(message, dict):
            return message
        if message["fault"] == "size":
            raise TooLargeError(
                "The workbook is over the limit on the memory or time that opening it may take. Remove any stray "
                "cell far from the table and any long run of repeated rows, or save the one sheet as CSV."
            )
        if message["fault"] == "package":
            raise ModuleNotFoundError(f"Reading this workbook needs a package: pip install {message['name']}")
        locked = "The workbook is protected by a password. Save a copy without one."
        raise FileError(locked if message["fault"] == "password" else _DAMAGED)

    def open(self, index: int, *, whole: bool) -> SheetDetails:
        """Start on a sheet, or on its top rows alone."""
        self.send(json.dumps([index, whole]).encode(), b"\n")
        cells, details = self.receive()
        self._limits.check_cells(cells)
        return SheetDetails(**details)

    def rows(self) -> Iterator[list[Any]]:
        while batch := self.receive():
            yield from batch


# An empty package stands in for `fieldlife`, whose import would spend the child's time and memory on NumPy.
_START = f"""
import runpy, sys, types
sys.modules["fieldlife"] = package = types.ModuleType("fieldlife")
package.__path__ = [{str(Path(__file__).parents[1])!r}]
runpy.run_module("fieldlife.reading.workbook_process", run_name="__main__")
"""


@contextmanager
def _opened(content: bytes, memory: int, limits: ImportLimits) -> Iterator[_Book]:
    # -P keeps the working folder off the module path.
    command = [sys.executable, "-P", "-c", _START, str(memory), str(limits.cells)]
    # Out of memory, Rust hangs in the attempt to print a backtrace.
    environment = os.environ | {"RUST_BACKTRACE": "0"}
    process = subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, env=environment
    )
    ends = time.monotonic() + limits.workbook_seconds
    deadline = threading.Timer(limits.workbook_seconds, process.kill)
    deadline.start()
    try:
        book = _Book(process, limits)
        if not book.has_started() and time.monotonic() < ends:
            raise RuntimeError("The process that opens workbooks did not start. Check that python-calamine imports.")
        book.send(b"%d\n" % len(content), content)
        yield book
    finally:
        deadline.cancel()
        process.kill()
        with suppress(OSError):  # Closing the pipe flushes whatever the process never read.
            process.__exit__(None, None, None)
        process.wait()


def _named(names: list[str], wanted: str) -> int:
    for keys in ([name.strip().casefold() for name in names], [str(n + 1) for n in range(len(names))]):
        if wanted.strip().casefold() in keys:
            return keys.index(wanted.strip().casefold())
    raise question(f"The workbook has no sheet {quoted(wanted)}.", "sheet", names)


def _find_sheet(book: _Book, sheets: list[tuple[str, bool]]) -> int:
    """The only visible sheet that holds anything, or else the only one that looks like life data."""
    visible = [index for index, (_, shown) in enumerate(sheets) if shown]
    if len(visible) == 1:
        return visible[0]
    scores = {}
    for index in visible:
        book.open(index, whole=False)
        if rows := list(book.rows()):
            scores[index] = max(header_score(list(map(str, row))) for row in rows)
    if not scores:
        raise FileError("The workbook has no visible sheet with anything in it.")
    likely = [index for index, score in scores.items() if score >= 2] or list(scores)
    if len(likely) > 1:
        raise question("Several sheets could hold the data.", "sheet", [sheets[index][0] for index in likely])
    return likely[0]
