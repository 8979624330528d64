"""The library's way in to the reader."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

from fieldlife.notices import Notice
from fieldlife.reading.errors import FileError, quoted
from fieldlife.reading.frames import is_frame, read_frame
from fieldlife.reading.limits import ImportLimits
from fieldlife.reading.options import ImportOptions
from fieldlife.reading.reader import read_file, read_grid
from fieldlife.reading.results import Reading


def read(source: Any, **options: Any) -> Reading:
    """Read a table from a path, bytes, an open file, or a pandas or Polars DataFrame.

    A file may be CSV, TSV, text in columns, xlsx, xls or ods. No option is needed unless the table is ambiguous.
    Then an `InputError` names the option that settles it, and has the values to choose from as `choices`.
    docs/importing.md lists the layouts and the options.
    """
    given, limits = ImportOptions.of(options), ImportLimits()
    if is_frame(source):
        notes: list[Notice] = []
        return read_grid(read_frame(source, limits, notes), given, limits, notes)
    content = content_of(source)
    if isinstance(content, str):
        content, given = content.encode(errors="replace"), replace(given, encoding="utf-8")
    return read_file(content, given, limits)


def content_of(source: Any) -> bytes | str:
    if isinstance(source, bytes | bytearray | memoryview):
        return bytes(source)
    if isinstance(source, str) and "\n" in source:
        raise FileError("This text is a table, not a path. Give it as `io.StringIO(text)`.")
    if isinstance(source, str | os.PathLike):
        try:
            return Path(source).expanduser().read_bytes()
        except OSError as error:
            raise FileError(f"Cannot read {quoted(str(source))}: {error.strerror}. Give the path of a file.") from error
    if not callable(getattr(source, "read", None)):
        raise FileError(
            f"Give a path, bytes, an open file or a DataFrame, not a {type(source).__name__}. "
            "For lists of ages, use `fieldlife.censored`."
        )
    try:
        content: bytes | str = source.read()
    except UnicodeDecodeError as error:
        raise FileError(
            f"The file is not {error.encoding} text. Give its path, or open it in the mode 'rb'."
        ) from error
    if not content:
        raise FileError("The open file has nothing left to read. If it was read before, call its `seek(0)`.")
    return content
