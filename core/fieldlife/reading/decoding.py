"""Finds the encoding of a text file."""

import codecs
import io
import re
from typing import TextIO

from fieldlife.reading.errors import FileError, question, quoted
from fieldlife.reading.table import Log

# UTF-32 comes first, because its little-endian mark starts with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_USUAL = ("utf-8", "utf-16", "windows-1252", "windows-1250", "windows-1251", "cp932", "gbk", "cp949", "cp950")
_WESTERN = "windows-1252"


def find_encoding(content: bytes, given: str | None, log: Log) -> str:
    encoding = given or next((name for mark, name in _MARKS if content.startswith(mark)), None) or _wide(content)
    if encoding:
        if not _decodes(content, encoding):
            raise question(f"The file is not text in the encoding {quoted(encoding)}.", "encoding", _USUAL)
    elif b"\0" in content[:64] or content.startswith((b"%PDF", b"\x1f\x8b", b"\x89PNG", b"\xff\xd8")):
        raise FileError("This file is not a table. Send CSV, TSV, xlsx, xls or ods.")
    elif _decodes(content, "utf-8"):
        encoding = "utf-8"
    else:
        # Digits and delimiters are the same in every Windows code page, so this choice can only misspell words.
        encoding = _WESTERN if _decodes(content, _WESTERN) else "latin-1"
        log.note("file_format", "The file does not name its code page. Some words may be misspelt.", "encoding")
    return encoding


def without_end_mark(content: bytes) -> bytes:
    """DOS ends a text file with Ctrl-Z, and may pad it after that."""
    zero = b"\0" if content.startswith(codecs.BOM_UTF16_BE) else b""
    mark = re.search(zero + rb"\x1a[\x1a\0\s]*\Z", content[-512:])
    return content[: -len(mark[0])] if mark else content


def open_text(content: bytes, encoding: str) -> TextIO:
    """The text past any byte-order mark, decoded as it is read so that no second copy is held."""
    text = io.TextIOWrapper(io.BytesIO(content), encoding, newline="")
    if text.read(1) != "\ufeff":
        text.seek(0)
    return text


def _wide(content: bytes) -> str | None:
    """UTF-16 with no mark, which shows in the zero half of every ASCII character."""
    even, odd = content[:2000:2], content[1:2000:2]
    if even.count(0) > len(even) / 2 and odd.count(0) < len(odd) / 10:
        return "utf-16-be"
    return "utf-16-le" if odd.count(0) > len(odd) / 2 and even.count(0) < len(even) / 10 else None


def _decodes(content: bytes, encoding: str) -> bool:
    try:
        # Python also has codecs for escapes and host names, which no spreadsheet writes.
        if any(word in codecs.lookup(encoding).name for word in ("escape", "idna", "punycode")):
            return False
        text = open_text(content, encoding)
        while block := text.read(1 << 20):
            block.encode()  # Fails on half of a surrogate pair.
    except (ValueError, LookupError):
        return False
    return True
