"""Spellings that every kind of cell shares."""

import math
import re
import unicodedata
from decimal import Decimal

DASHES = ("-", "--", "---", "\u2013", "\u2014")
# What people and programs write for "nothing here". A spreadsheet's error, such as #REF!, is not among them.
BLANKS = frozenset(("", *DASHES, "*", ".", "na", "n/a", "n.a.", "nan", "nat", "null", "none", "\\n"))
# Each unit of time: what it measures, its size among the units of that measure, and its spellings.
UNITS = {
    "hours": ("clock", 3600, "h|hrs?|hours?|std|stunden|heures|horas"),
    "seconds": ("clock", 1, "s|secs?|seconds?"),
    "minutes": ("clock", 60, "min|mins|minutes?"),
    "days": ("clock", 86_400, "d|days?|tage|jours"),
    "weeks": ("clock", 604_800, "wks?|weeks?"),
    "months": ("calendar", 1, "mos?|months?|monate"),
    "years": ("calendar", 12, "yrs?|years?"),
    "kilometres": ("distance", 1, "km|kilomet(?:er|re)s?"),
    "miles": ("distance", 1.609344, "mi|miles?"),
    "cycles": ("cycles", 1, "cycles?|zyklen"),
    "revolutions": ("revolutions", 1, "revs?|revolutions?"),
    **{name: (name, 1, name) for name in ("starts", "operations", "actuations", "flights", "landings")},
}
PREFIXES = {"kilo": 1000, "k": 1000, "mega": 1_000_000, "m": 1_000_000}
TIME_UNITS = "|".join(
    (
        *(spellings for _, _, spellings in UNITS.values()),
        f"(?:{'|'.join(PREFIXES)})(?:hours?|hrs|cycles?|miles?|revs?|revolutions?)|kh",
    )
)
_AGE = re.compile(rf"[<>\u2264\u2265]?=? ?[.,]?\d[\d.,:' ]*(?:e[-+]?\d+)? ?(?:{TIME_UNITS})?\.? ?\+?")


def folded(text: str) -> str:
    """Lower case, with no accents, no invisible characters and no full-width forms."""
    if not text.isascii():
        letters = unicodedata.normalize("NFKD", text)
        text = "".join(letter for letter in letters if unicodedata.category(letter) not in ("Mn", "Cf"))
    return text.casefold().strip()


def phrase(text: str) -> str:
    """The words of a header, however they were joined."""
    return " ".join(re.findall(r"[^\W_]+|#", folded(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text[:200]))))


def is_age(cell: str) -> bool:
    """Whether a cell is a number, perhaps with a unit of time or a mark of censoring."""
    return bool(_AGE.fullmatch(folded(cell[:60])))


def without_exponent(cell: str) -> str:
    """1.15E+03 as 1150, for the checks that compare cells before the decimal mark is known."""
    if not re.fullmatch(r"\d(?:[.,]\d{1,20})?[eE][-+]?\d\d?", cell, re.ASCII):
        return cell
    return f"{Decimal(cell.replace(',', '.')).normalize():f}"


def rough_number(cell: str) -> float:
    """The cell's value, with any mark before three digits taken to group thousands; NaN if it is no number."""
    digits = re.sub(r"(?<=\d)[.,'\s](?=\d{3}\b)" if cell[:1] != "0" else "^$", "", without_exponent(cell[:40]))
    return float(digits.replace(",", ".")) if re.fullmatch(r"-?\d+(?:[.,]\d*)?", digits, re.ASCII) else math.nan


def label(text: str) -> str:
    """A name as the dataset holds it. Text that was pasted from a page has no-break spaces where others have spaces."""
    return text if text.isascii() else re.sub("[\u00a0\u2007\u202f]", " ", text)
