"""What a sheet holds beside its values: error cells, merged ranges, number formats and the date system.

Calamine gives an error cell or a covered cell as empty, and an empty end or return date would turn a failure into a
survivor. This module runs in the workbook's own process, so it imports nothing heavy.
"""

import io
import posixpath
import re
import struct
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from xml.etree import ElementTree
from xml.parsers import expat

ERROR, MERGED, UNSAVED = "#ERROR!", "#MERGED!", "#FORMULA!"
ERROR_TEXT = re.compile(r"#(?:[A-Z/0]{3,12}[!?]|N/A|NV)|Err:\d{3}")

_BOOK, _LINKS, _STYLES, _CONTENT = "xl/workbook.xml", "xl/_rels/workbook.xml.rels", "xl/styles.xml", "content.xml"
_ROW_OR_CELL = re.compile(rb"<(?:\w+:)?(?:row\b([^<>]*)>|c\b([^<>]*?)(?:/>|>(.*?)</(?:\w+:)?c>))", re.DOTALL)
_ROW = re.compile(rb"<(?:\w+:)?row\b([^<>]*)>")
_ATTRIBUTE = re.compile(rb"""\b([rst])=["'](\w+)""")
# The end of a formula, with no value after it or an empty one. Only a formula that gives text may give an empty one.
_NO_VALUE = re.compile(rb"(?:</(?:\w+:)?f|<(?:\w+:)?f\b[^<>]*/)>(?!\s*<(?:\w+:)?(?:v\b[^<>/]*>[^<]|is\b))")
_VALUE = re.compile(rb"<(?:\w+:)?v\b")
_BUILT_IN_FORMATS = {"9": "0%", "10": "0.00%", "17": "mmm-yy"}  # ECMA-376, part 1, 18.8.30.
_FORMAT_ROWS = 200


@dataclass
class SheetDetails:
    """Rows and columns count from 0."""

    errors: list[tuple[int, int, str]] = field(default_factory=list)
    """The row, the column and the mark of each error, and of each formula that was saved with no value."""
    merges: list[tuple[int, int, int, int]] = field(default_factory=list)
    """The top, left, bottom and right of each range."""
    formats: list[tuple[int, str]] = field(default_factory=list)
    """The columns in which some cell near the top is shown as a "month" or a "percentage"."""
    from_1904: bool = False
    """Whether day numbers count from 1904."""
    complete: bool = True
    """False if the details could not be read, as in xlsb."""

    def shows(self, column: int, kind: str | None) -> None:
        if kind and (column, kind) not in self.formats:
            self.formats.append((column, kind))


def sheet_details(content: bytes, sheet: str) -> SheetDetails:
    """The merged ranges of xlsx and xls are left to Calamine."""
    if not content.startswith(b"PK"):
        return _xls(content, sheet)
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if {_BOOK, _LINKS} <= set(archive.namelist()):
            return _xlsx(archive, sheet)
        return _ods(archive, sheet) if _CONTENT in archive.namelist() else SheetDetails(complete=False)


def _format_kind(code: str) -> str | None:
    letters = re.sub(r'"[^"]*"|\[[^]]*]|\\.', "", code).lower()
    if "m" in letters and "y" in letters and "d" not in letters:
        return "month"
    return "percentage" if "%" in letters else None


def _blocks(archive: zipfile.ZipFile, part: str, end: bytes = b">") -> Iterator[bytes]:
    """The part in pieces, each of which stops after an `end`."""
    with archive.open(part) as stream:
        rest = b""
        while block := stream.read(1 << 20):
            text, found, rest = (rest + block).rpartition(end)
            yield text + found


def _xls(content: bytes, name: str) -> SheetDetails:
    import xlrd

    manner = {"formatting_info": True, "on_demand": True, "ragged_rows": True, "ignore_workbook_corruption": True}
    try:
        book = xlrd.open_workbook(file_contents=content, logfile=io.StringIO(), **manner)
        sheet = book.sheet_by_name(name)
    except (xlrd.XLRDError, xlrd.compdoc.CompDocError, AssertionError, LookupError, ValueError, struct.error):
        return SheetDetails(complete=False)  # Calamine forgives some faults of a file that xlrd does not.
    details = SheetDetails(from_1904=bool(book.datemode))
    codes = {key: one.format_str or "" for key, one in book.format_map.items()}
    kinds = [_format_kind(codes.get(style.format_key, "")) for style in book.xf_list]
    for row in range(sheet.nrows):
        for column, kind in enumerate(sheet.row_types(row)):
            if kind == xlrd.XL_CELL_ERROR:
                details.errors.append((row, column, ERROR))
            elif row < _FORMAT_ROWS and kind in (xlrd.XL_CELL_DATE, xlrd.XL_CELL_NUMBER):
                details.shows(column, kinds[sheet.cell_xf_index(row, column)])
    return details


def _xlsx(archive: zipfile.ZipFile, sheet: str) -> SheetDetails:
    book = ElementTree.fromstring(archive.read(_BOOK))
    flags = [node.get("date1904") for node in book.iterfind("{*}workbookPr")]
    details, kinds = SheetDetails(from_1904="1" in flags or "true" in flags), _style_kinds(archive)
    row = column = 0
    for text in _blocks(archive, _part(archive, book, sheet), b"row>"):
        has_fault = b'"e"' in text or b"'e'" in text or ((b"<f" in text or b":f" in text) and _NO_VALUE.search(text))
        if not has_fault and not (kinds and row < _FORMAT_ROWS):
            rows = _ROW.findall(text)
            row = int(dict(_ATTRIBUTE.findall(b"".join(rows[-1:]))).get(b"r", row + len(rows)))
            continue
        # A row or a cell with no address follows the last (ECMA-376, part 1, 18.3.1.4).
        for tag in _ROW_OR_CELL.finditer(text):
            own = dict(_ATTRIBUTE.findall(tag[1] or tag[2] or b""))
            if tag[1] is not None:
                row, column = int(own.get(b"r", row + 1)), -1
                if row > _FORMAT_ROWS and not has_fault:
                    row += len(_ROW.findall(text, tag.end())) if b"r" not in own else 0
                    break
                continue
            column = column_index(own[b"r"].decode().rstrip("0123456789")) if b"r" in own else column + 1
            if own.get(b"t") == b"e":
                details.errors.append((row - 1, column, ERROR))
            elif tag[3] and _NO_VALUE.search(tag[3]) and not (own.get(b"t") == b"str" and _VALUE.search(tag[3])):
                details.errors.append((row - 1, column, UNSAVED))
            elif row <= _FORMAT_ROWS:
                details.shows(column, kinds.get(int(own.get(b"s", -1))))
    return details


def _style_kinds(archive: zipfile.ZipFile) -> dict[int, str]:
    if _STYLES not in archive.namelist():
        return {}
    styles = ElementTree.fromstring(archive.read(_STYLES))
    own = {node.get("numFmtId", ""): node.get("formatCode", "") for node in styles.iterfind("{*}numFmts/*")}
    codes = _BUILT_IN_FORMATS | own
    kinds = (_format_kind(codes.get(node.get("numFmtId", ""), "")) for node in styles.iterfind("{*}cellXfs/*"))
    return {index: kind for index, kind in enumerate(kinds) if kind}


def _part(archive: zipfile.ZipFile, book: ElementTree.Element, sheet: str) -> str:
    attributes = next(node.attrib for node in book.iterfind(".//{*}sheet") if node.get("name") == sheet)
    link = next(value for name, value in attributes.items() if name.endswith("}id"))
    target = next(
        node.attrib["Target"] for node in ElementTree.fromstring(archive.read(_LINKS)) if node.get("Id") == link
    )
    return posixpath.normpath(posixpath.join("/xl", target)).lstrip("/")


def column_index(letters: str) -> int:
    return sum((ord(letter) - ord("@")) * 26**power for power, letter in enumerate(reversed(letters))) - 1


def _ods(archive: zipfile.ZipFile, sheet: str) -> SheetDetails:
    # Walking the cells is slow, so past the top rows it needs a hint of a merge, an error or a formula.
    hints = re.compile(rb"covered-table-cell|-spanned=.(?!1\D)|type=.error|>#|>Err:|:formula=")
    words = (b"covered-", b"-spanned", b"error", b">#", b">Err:", b":formula=")
    whole = any(any(word in text for word in words) and hints.search(text) for text in _blocks(archive, _CONTENT))
    walk, parser = _OdsWalk(sheet), expat.ParserCreate()
    parser.StartElementHandler, parser.EndElementHandler = walk.start, walk.end
    parser.CharacterDataHandler = walk.text.append
    for text in _blocks(archive, _CONTENT):
        parser.Parse(text)
        if walk.row and not (walk.inside and (whole or walk.row < _FORMAT_ROWS)):
            break
    walk.details.complete = walk.row > 0  # No row is found if the file's XML has unusual prefixes.
    return walk.details


class _OdsWalk:
    """Follows the rows and cells of one table, either of which may stand for many (OpenDocument 1.3, part 3, 9.1)."""

    def __init__(self, sheet: str) -> None:
        self.sheet, self.details, self.inside = sheet, SheetDetails(), False
        self.row = self.column = self.repeats = 0
        self.cell: dict[str, str] = {}
        self.text: list[str] = []
        self.has_text = False

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "table:table":
            self.inside = attributes.get("table:name") == self.sheet
        elif tag == "table:null-date":
            self.details.from_1904 = attributes.get("table:date-value", "").startswith("1904")
        elif tag == "table:table-row":
            self.column, self.repeats = 0, int(attributes.get("table:number-rows-repeated", 1))
        elif tag.endswith("table-cell"):
            self.cell, self.has_text = attributes, False
            self.text.clear()
        elif tag == "text:p":
            self.has_text = True

    def end(self, tag: str) -> None:
        if tag == "office:annotation":
            self.text.clear()
        elif tag == "table:table":
            self.inside = False
        elif self.inside and tag == "table:table-row":
            self.row += self.repeats
        elif self.inside and tag.endswith("table-cell"):
            width = int(self.cell.get("table:number-columns-repeated", 1))
            if tag == "table:table-cell":
                self._record(range(self.row, self.row + self.repeats), range(self.column, self.column + width))
            self.column += width

    def _record(self, rows: range, columns: range) -> None:
        cell, shown = self.cell, "".join(self.text).strip()
        if cell.get("calcext:value-type") == "error" or ERROR_TEXT.fullmatch(shown):
            self.details.errors += [(row, column, ERROR) for row in rows for column in columns]
        elif "table:formula" in cell and "office:value-type" not in cell and not self.has_text:
            self.details.errors += [(row, column, UNSAVED) for row in rows for column in columns]
        down, across = (int(cell.get(f"table:number-{way}-spanned", 1)) - 1 for way in ("rows", "columns"))
        if down or across:
            self.details.merges += [(row, left, row + down, left + across) for row in rows for left in columns]
        kind = cell.get("office:value-type")
        if self.row < _FORMAT_ROWS and (kind == "percentage" or (kind == "date" and _shows_month(cell, shown))):
            for column in columns:
                self.details.shows(column, "month" if kind == "date" else kind)


def _shows_month(cell: dict[str, str], shown: str) -> bool:
    parts, year = re.findall(r"\w+", shown), cell.get("office:date-value", "")[:4]
    return len(parts) == 2 and (year in parts or year[2:] in parts)
