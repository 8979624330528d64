"""The process that opens a workbook, and prints its cells as lines of JSON.

Calamine sets aside memory for the whole rectangle between a sheet's corners, and aborts if it cannot. A file of a
few hundred bytes can ask for terabytes, so the work is done here, under a cap, where an abort harms nothing.
"""

import io
import json
import re
import sys
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import datetime, time, timedelta
from itertools import count, islice
from typing import Any

from python_calamine import CalamineError, CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

from fieldlife.reading.sheet_details import MERGED, SheetDetails, sheet_details

_TOP_ROWS = 40
_LONGEST_DATE = 30
_LARGEST_SMALL_ALLOCATION = 2**21  # Python takes memory for small objects a mebibyte at a time.
_ISO_DURATION = re.compile(r"P(?:(\d+)D)?T(?:(\d+)H)?(?:(\d+)M)?(?:(\d+(?:\.\d+)?)S)?")


def main(memory: int, most_cells: int) -> None:
    """Say that the process has started, describe the sheets, wait for the number of one, and print its rows."""
    _send([])
    content = sys.stdin.buffer.read(int(sys.stdin.buffer.readline()))
    _cap(memory)
    workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
    sheets = [sheet for sheet in workbook.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    _send([[sheet.name, sheet.visible == SheetVisibleEnum.Visible] for sheet in sheets])
    for line in sys.stdin.buffer:
        index, whole = json.loads(line)
        sheet = workbook.get_sheet_by_name(sheets[index].name)
        last_row, last_column = sheet.end or (-1, -1)
        details = sheet_details(content, sheet.name) if whole else SheetDetails()
        details.merges += [(*start, *end) for start, end in sheet.merged_cell_ranges or [] if whole]
        height = max([last_row, *(row for row, _, _ in details.errors)]) + 1
        width = max([last_column, *(column for _, column, _ in details.errors)]) + 1
        _send([height * width, vars(replace(details, errors=[]))])
        if 0 < height * width <= most_cells:
            # The iterator gives the empty rows above the table, but not the empty columns to its left.
            rows = ([""] * (last_column + 1 - len(row)) + [_plain(cell) for cell in row] for row in sheet.iter_rows())
            wanted = _unmerged(_marked(rows, details.errors), details.merges) if whole else islice(rows, _TOP_ROWS)
            while batch := list(islice(wanted, 1 + 5000 // width)):
                _send(batch)
            del rows, wanted
        _send([])
        del sheet


def _marked(rows: Iterator[list[Any]], errors: list[tuple[int, int, str]]) -> Iterator[list[Any]]:
    """An error may lie below the last value, or to the right of it."""
    places = defaultdict(list)
    for index, column, mark in errors:
        places[index].append((column, mark))
    for index in count():
        row = next(rows, None)
        if row is None and not places:
            return
        row = row or [""]
        for column, mark in places.pop(index, ()):
            row += [""] * (column + 1 - len(row))
            row[column] = mark
        yield row


def _unmerged(rows: Iterator[list[Any]], ranges: list[tuple[int, int, int, int]]) -> Iterator[list[Any]]:
    """A date holds for every row that it covers. A number may be each row's or their total, so its cells are marked.

    Words are left to `framing`, which knows the rows of data from the titles.
    """
    starts = defaultdict(list)
    for top, left, bottom, right in ranges:
        starts[top].append((left, bottom, right))
    covering: list[tuple[int, int, Any]] = []
    for index, row in enumerate(rows):
        covering = [cover for cover in covering if cover[1] >= index]
        for column, _, cell in covering:
            row += [""] * (column + 1 - len(row))
            row[column] = cell
        for left, bottom, right in starts.get(index, ()):
            cell = row[left] if left < len(row) else ""
            if not isinstance(cell, str):
                row[left + 1 : right + 1] = [MERGED] * len(row[left + 1 : right + 1])
                covering += [(column, bottom, MERGED) for column in range(left, min(right + 1, len(row)))]
            elif (left == right or len(cell) <= _LONGEST_DATE) and any(map(str.isdigit, cell)):
                covering.append((left, bottom, cell))
        yield row


def _cap(memory: int) -> None:
    """Let the address space grow by `memory` bytes. It may be large already: glibc can map 200 MB of locales."""
    if sys.platform != "win32":
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        with suppress(OSError, ValueError):  # The system does not tell the size, or has no such cap.
            cap = _address_space("VmSize") + memory
            present, _ = resource.getrlimit(resource.RLIMIT_AS)
            if present == resource.RLIM_INFINITY or cap < present:
                resource.setrlimit(resource.RLIMIT_AS, (cap, cap))


def _has_met_cap() -> bool:
    if sys.platform != "win32":
        import resource

        with suppress(OSError):
            cap, _ = resource.getrlimit(resource.RLIMIT_AS)
            return cap != resource.RLIM_INFINITY and _address_space("VmPeak") > cap - _LARGEST_SMALL_ALLOCATION
    return False


def _address_space(field: str) -> int:
    """In bytes, on Linux."""
    with open("/proc/self/status", "rb") as status:
        return 1024 * int(status.read().partition(f"\n{field}:".encode())[2].split(maxsplit=1)[0])


def _plain(cell: Any) -> Any:
    if isinstance(cell, float):
        # Spreadsheets show 15 digits, and what lies past them is the noise of a formula.
        value = float(f"{cell:.15g}")
        return int(value) if value.is_integer() and abs(value) < 1e15 else value
    if isinstance(cell, str):
        # Calamine leaves an ods duration of a day or more as ISO 8601 text.
        if not (cell.startswith("P") and (parts := _ISO_DURATION.fullmatch(cell)) and _is_duration(parts)):
            return cell
        days, hours, minutes, seconds = (float(part or 0) for part in parts.groups())
        cell = timedelta(days, seconds, hours=hours, minutes=minutes)
    if isinstance(cell, timedelta) and cell >= timedelta(0):
        minutes, seconds = divmod(cell.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}".removesuffix(".000")
    if isinstance(cell, datetime) and cell.time() == time():
        return str(cell.date())
    return cell if type(cell) is int else str(cell)


def _is_duration(parts: re.Match[str]) -> bool:
    return any(parts.groups()) and all(len(part or "") < 20 and float(part or 0) < 1e8 for part in parts.groups())


def _send(message: Any) -> None:
    print(json.dumps(message), flush=True)


if __name__ == "__main__":
    try:
        main(int(sys.argv[1]), int(sys.argv[2]))
    except ModuleNotFoundError as error:
        _send({"fault": "package", "name": error.name})
    except MemoryError:
        _send({"fault": "size"})
    except PasswordError:
        _send({"fault": "password"})
    except BaseException as error:  # A panic in Calamine is no `Exception`.
        # Where a small allocation fails, the libraries raise errors of every kind.
        is_large = _has_met_cap() or (isinstance(error, CalamineError) and "limit" in str(error).lower())
        _send({"fault": "size" if is_large else "damage"})
        raise
