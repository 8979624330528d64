"""Splits text whose columns are lined up with runs of spaces or tabs, as programs print and people type it."""

import re
from bisect import bisect_right
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import groupby, pairwise

from fieldlife.reading.errors import FileError, named_rows, question, quoted
from fieldlife.reading.table import Log
from fieldlife.reading.vocabulary import SEARCHED_ROWS, header_score, hint_of, is_value

# The ways to cut a line into cells: at any blank, at a tab or two spaces, and at a tab.
_WORDS = re.compile(r'"[^"]*"(?=[ \t]|$)|[^ \t]+')
_PHRASES = re.compile(r'"[^"]*"(?=[ \t]|$)|[^ \t]+(?: [^ \t]+)*')
_BETWEEN_TABS = re.compile(r"[^ \t](?:[^\t]*[^ \t])?")
_ROW_CUTS = (_BETWEEN_TABS, _PHRASES, _WORDS)
_FIGURES_OR_WORDS = re.compile(r"[^\W\d]+(?: [^\W\d]+)+(?![^ \t])|[^ \t]+")
# A header may also keep a bracket with the name before it, or start each name with a capital.
_NAMES = re.compile(r'"[^"]*"|[^ \t]+(?: \([^()]*\)| \[[^\[\]]*\])*')
_CAPITALISED = re.compile(r"[^ \t]+(?: \([^()]*\)| [^ \tA-Z][^ \t]*)*")
_HEADER_CUTS = (_BETWEEN_TABS, _PHRASES, _NAMES, _WORDS, _CAPITALISED)
_ONE_NUMBER = re.compile(r"\d{1,3}(?: \d{3})*(?:[.,]\d+)?|[\d.,]+")
_COMMENT = re.compile(r"#(?!\d)|[^\W\d]+: ")
_COLUMN_TYPES = re.compile(r"(?: *<[a-z]+>)+ *")  # R prints these under the header of a tibble.
_LONGEST_LINE = 131_072


@dataclass(frozen=True)
class Alignment:
    """Where a table starts, and what its columns are."""

    top: int
    """The header's line, from 0; -1 if there is none."""
    header: list[str]
    width: int
    spans: list[tuple[int, int]]
    """The characters that each column takes up; empty unless the columns stand clear of each other."""
    phrased: bool
    """Whether some cells hold single spaces."""
    regular: bool
    """Whether one way of cutting gives every row of data a cell in every column."""

    def rows(self, lines: Iterable[str], log: Log) -> Iterator[list[str]]:
        short = []
        for index, line in enumerate(lines):
            line = plain(line)
            if len(line) > _LONGEST_LINE:
                raise FileError(f"Line {index + 1} is too long for a row. Give each unit a line of its own.")
            if index <= self.top or _is_comment(line):
                yield self.header if index == self.top else [line]
            elif cells := self._certain(line):
                yield cells
            elif not _is_data(line):
                yield [line]
            else:
                cells = _cut(_PHRASES if self.phrased else _WORDS, line)
                short += [index + 1] * (len(cells) < self.width)
                yield cells
        if short:
            log.warn(
                "short_rows",
                f"There are fewer cells than columns in {named_rows(short)}, and spaces do not show which are "
                "missing. They were taken to be the last. If that is wrong, write * in each empty cell.",
            )

    def _certain(self, line: str) -> list[str] | None:
        if not self.phrased and '"' not in line and line.isascii() and len(cells := line.split()) == self.width:
            return cells
        # Where cells hold spaces, a row with empty cells can have as many words as the table has columns.
        for cut in _ROW_CUTS[:-1] if self.phrased and not self.regular else _ROW_CUTS:
            if len(cells := _cut(cut, line)) == self.width:
                return cells
        cells = self._placed(line) or _cut(_FIGURES_OR_WORDS, line)
        return cells if len(cells) == self.width else None

    def _placed(self, line: str) -> list[str] | None:
        """A row with empty cells, if each of the others stands under just one column."""
        for cut in (_PHRASES, _WORDS) if self.spans and _is_data(line) else ():
            cells, last = [""] * self.width, -1
            for match in cut.finditer(line.expandtabs()):
                column = bisect_right(self.spans, match.start(), key=lambda span: span[1])
                under = [start < match.end() for start, _ in self.spans[column : column + 2]]
                if sum(under) != 1 or column <= last:
                    break
                last = column
                cells[last] = _unquoted(match[0])
            else:
                return cells
        return None


def plain(line: str) -> str:
    """A line without its end, and with the no-break spaces of a web page as spaces, unless they group thousands."""
    line = line.rstrip("\r\n")
    if "> " in line and _COLUMN_TYPES.fullmatch(line):
        return ""
    return line if line.isascii() else re.sub(r"(?<!\d)\xa0|\xa0(?!\d{3}\b)", " ", line)


def find_alignment(lines: list[str], header_row: int | None) -> Alignment | None:
    """The table that these first lines of a file make, if blanks cut them into more than one column."""
    top = _header_line(lines) if header_row is None else header_row - 1
    body = [line for line in lines[top + 1 :] if _is_data(line) and not _is_comment(line)]
    if not body:
        return None
    # For each way of cutting, the number of cells in each row.
    widths = [[len(cut.findall(line)) for line in body] for cut in _ROW_CUTS]
    title = re.sub(r"^#(?= )(?! of )", " ", lines[top]) if top >= 0 else body[0]
    choices = [(cut, names) for cut in (_HEADER_CUTS if top >= 0 else _ROW_CUTS) if len(names := _cut(cut, title)) > 1]
    # What stands in brackets belongs to the name before it.
    choices = [(cut, names) for cut, names in choices if top < 0 or not any(name[:1] in "([" for name in names if name)]
    if top >= 0 and _has_row_names(title, body):
        named = [(cut, ["", *_cut(cut, title)]) for cut in _HEADER_CUTS]
        choices = named + choices if _counts_rows(body) else choices + named

    def filled(width: int) -> int:
        return sum(width in counts for counts in zip(*widths, strict=True))

    def merit(names: list[str]) -> tuple[int, int, int]:
        return max(counts.count(len(names)) for counts in widths), filled(len(names)), header_score(names)

    if not choices:
        return None
    cut, names = max(choices, key=lambda choice: merit(choice[1]))
    width = len(names)
    phrased = any(width in counts[:-1] and counts[-1] > width for counts in zip(*widths, strict=True))
    spans = _spans([(cut, title)] + [(_PHRASES if phrased else _WORDS, line) for line in body], width)
    if top > 0 and not _is_data(above := lines[top - 1]) and not _is_comment(above):
        names = _with_line_above(names, cut, title, above)
    alignment = Alignment(top, names, width, spans, phrased, any(set(counts) == {width} for counts in widths))
    is_sparse = "  " in title.strip() and all(map(alignment._placed, body))
    return alignment if filled(width) or is_sparse else None


def _with_line_above(names: list[str], cut: re.Pattern[str], title: str, above: str) -> list[str]:
    """A header of two lines: each phrase of the upper one stands over one name. A title runs across several."""
    spans = [match.span() for match in cut.finditer(title.expandtabs())]
    joined = list(names)
    phrases = list(_PHRASES.finditer(above.expandtabs()))
    for match in phrases:
        under = [index for index, (start, end) in enumerate(spans) if start < match.end() and match.start() < end]
        if len(under) != 1 or len(spans) != len(names) or not any(map(str.isalpha, match[0])):
            return names
        joined[under[0]] = f"{match[0]} {joined[under[0]]}"
    return joined if len(phrases) > 1 or header_score(joined) > header_score(names) else names


def is_one_column(lines: list[str], alignment: Alignment) -> bool:
    """Whether the spaces only group thousands, as in 1 200, or come before a unit, as in 1200 h."""
    body = [line.strip() for line in lines[alignment.top + 1 :] if _is_data(line)]
    roles = [hint_of(name) for name in alignment.header] if alignment.top >= 0 else []
    endings = {line.partition(" ")[2].removesuffix("s") for line in body}
    if alignment.width == 2 and len(endings) == 1 and hint_of(*endings) == "time":
        return True
    if not all(map(_ONE_NUMBER.fullmatch, body)):
        return False
    if {"lower", "upper"} <= set(roles):
        return False
    # "Time to failure" is one header, though each of its words could be another.
    if None not in roles and len(set(roles)) == len(roles) and set(roles) - {"time", "upper", "status"}:
        cause = f"{quoted(body[0])} could be two cells, or one number with a space between its thousands."
        raise question(cause, "delimiter", ("space", "tab"), to='"space" for two cells, or "tab" for one number')
    return True


def _header_line(lines: list[str]) -> int:
    """The last line above the data that names two roles, or else the last line of words above them."""
    kept = {index: line for index, line in enumerate(lines[:SEARCHED_ROWS]) if any(map(str.isalnum, line))}
    scores = {index: max(header_score(_cut(cut, line)) for cut in _ROW_CUTS) for index, line in kept.items()}
    rows = [index for index, line in kept.items() if _is_data(line) and not _is_comment(line)]
    # A ruled line between words and most of the data is under the header, whatever the notes above it say.
    for index, below in pairwise(kept):
        is_ruled = re.search(r"[-=_]{3}", "".join(lines[index + 1 : below])) and scores[below] < 2
        if is_ruled and index not in rows and below in rows[: (len(rows) + 1) // 2]:
            return index
    # A chart's header has a run of figures, and a title such as "Failure times of 5 units" has one.
    scores |= {index: 0 for index, line in kept.items() if re.fullmatch(r"(?:\D* )?\d+(?: \D*)?", line)}
    if named := [index for index, score in scores.items() if score >= 2 and rows and index < rows[-1]]:
        # The header of a chart holds figures too, so the data start only after the first line that could be one.
        first = next(index for index in rows if (index > named[0] and scores[index] < 3) or index == rows[-1])
        above = [index for index in named if index < first]
        return max(above, key=lambda index: (not _is_comment(lines[index]), index))
    # Titles may hold figures too, so the data are the longest run of lines that do.
    runs = [list(run) for is_data, run in groupby(kept, set(rows).__contains__) if is_data]
    first = max(runs, key=len)[0] if runs else 0
    return max((index for index in kept if index < first), default=-1)


def is_ragged(lines: list[str], alignment: Alignment) -> bool:
    """A spreadsheet writes the same number of tabs in every row, and there two in a run are an empty cell."""
    rows = [
        line.split("\t") for n, line in enumerate(lines) if n == alignment.top or (n > alignment.top and _is_data(line))
    ]
    places = {tuple(index for index, cell in enumerate(row) if cell.strip()) for row in rows}
    return alignment.regular and len(set(map(len, rows))) > 1 and len(places) > 1


def _has_row_names(header: str, body: list[str]) -> bool:
    """R and pandas print a name before each row, and no header over those names."""
    names = [_WORDS.findall(line)[0] for line in body]
    if not all(_unquoted(name).rstrip(":").isdecimal() for name in names) or len(set(names)) < len(names):
        return False
    return header[:1] in ' \t"' or (_counts_rows(body) and len(_WORDS.findall(header)) > 1)


def _counts_rows(body: list[str]) -> bool:
    names = [_WORDS.findall(line)[0] for line in body]
    return any(names == list(map(str, range(first, first + len(body)))) for first in (0, 1))


def _spans(cuts: list[tuple[re.Pattern[str], str]], width: int) -> list[tuple[int, int]]:
    found = ([match.span() for match in cut.finditer(line.expandtabs())] for cut, line in cuts)
    columns = zip(*(row for row in found if len(row) == width), strict=True)
    spans = [(min(start for start, _ in column), max(end for _, end in column)) for column in columns]
    padded = any("  " in line.expandtabs() for _, line in cuts[1:])
    return spans if padded and all(left[1] <= right[0] for left, right in pairwise(spans)) else []


def _cut(cut: re.Pattern[str], line: str) -> list[str]:
    return [_unquoted(cell) for cell in cut.findall(line)]


def _unquoted(cell: str) -> str:
    return cell[1:-1] if len(cell) > 1 and cell[0] == cell[-1] == '"' else cell


def _is_comment(line: str) -> bool:
    return bool(_COMMENT.match(line))


def _is_data(line: str) -> bool:
    """Whether a line holds a figure, and is no sentence with a figure in it."""
    words = _cut(_WORDS, line[:500])
    figures = [word[-1:].isdigit() or word[:1].isdigit() for word in words]
    if not any(figures):
        return False
    values = sum(is_value(word.strip("<>+")) for word in words[:12])
    return bool(values) and (figures[0] or len(_PHRASES.findall(line[:500])) > 1 or 4 * values >= len(words[:12]))
