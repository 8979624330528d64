"""Ages that are written as more than a number: with a mark of censoring, or as a bin such as "0-100"."""

import re
from dataclasses import replace
from itertools import pairwise

import numpy as np
from numpy.dtypes import StringDType

from fieldlife.reading.fates import Fate, Fates
from fieldlife.reading.table import Column
from fieldlife.reading.words import TIME_UNITS, folded, rough_number

_NUMBER = r"\d[\d.,]*"
_BIN = re.compile(
    rf"(?:[(\[]?(?P<start>{_NUMBER}) ?(?:[-\u2013\u2014]|to|bis|, |; ?|\.\.)[ <]*(?P<end>{_NUMBER}|inf)[)\]]?|"
    rf"(?:[>\u2265]=?|over|more than) ?(?P<over>{_NUMBER})|(?P<plus>{_NUMBER}) ?(?:\+|or more|and over)|"
    rf"(?:[<\u2264]=?|under|up to|less than) ?(?P<under>{_NUMBER})|(?P<exact>{_NUMBER}))(?: ?(?P<unit>{TIME_UNITS}))?"
)


def marks_of(column: Column) -> Fates | None:
    """What "980+", ">980" and "<200" say of each row, if the column has any such mark."""
    signs = column.texts.astype("U1")
    right = (signs == ">") | (signs == "\u2265") | np.strings.endswith(column.texts, "+")
    left = (signs == "<") | (signs == "\u2264")
    if not (right.any() or left.any()):
        return None
    column.refuse(left & right, "has two marks that disagree. Remove one.")
    return np.select([right, left], [Fate.RIGHT, Fate.LEFT], Fate.EXACT).astype(np.int8)


def without_marks(column: Column) -> Column:
    return replace(column, texts=np.strings.rstrip(np.strings.lstrip(column.texts, "<>=\u2264\u2265 "), "+ "))


def holds_bins(column: Column) -> bool:
    heads = [_BIN.fullmatch(folded(text)) for text in column.sample]
    if not all(heads) or not any(head and head["start"] for head in heads):
        return False
    texts = column.coded[0]
    bins = [match for text in texts if (match := _BIN.fullmatch(folded(text)))]
    ranges = sorted({(rough_number(one["start"]), rough_number(one["end"])) for one in bins if one["start"]})
    # Months such as 01-25 and 02-25, and part numbers, overlap or run backwards.
    apart = all(a[1] <= b[0] for a, b in pairwise(ranges))
    are_months = column.dated or all(re.fullmatch(r"[01]?\d-\d\d", text) for text in texts)
    may_overlap = column.hint == "time" and not are_months
    return len(bins) == len(texts) and not any(a > b for a, b in ranges) and (apart or may_overlap)


def split_bins(column: Column) -> tuple[Column, Column]:
    """A column of starts and one of ends."""
    texts, codes = column.coded
    matches = [_BIN.fullmatch(folded(text)) for text in texts]
    column.refuse(np.array([not match for match in matches])[codes], "is not an interval such as 0-100. Correct it.")
    bins = [match.groupdict("") for match in matches if match]

    def ends(*names: str) -> Column:
        cells = ["".join(one[name] for name in names) for one in bins]
        cells = [cell and cell + one["unit"] * (cell != "inf") for cell, one in zip(cells, bins, strict=True)]
        return replace(column, texts=np.array(cells, StringDType())[codes])

    return ends("start", "over", "plus", "exact"), ends("end", "under", "exact")
