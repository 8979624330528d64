"""Every date that a piece of text could mean."""

import re
from collections.abc import Callable
from datetime import date
from typing import NamedTuple, get_args

from fieldlife.reading.options import DateOrder, Period
from fieldlife.reading.words import folded

ORDERS: tuple[DateOrder, ...] = get_args(DateOrder)
# English, German, French and Spanish, without accents.
_MONTH_NAMES = (
    "jan january januar janv janvier ene enero",
    "feb february februar fev fevr fevrier febrero",
    "mar march marz mrz maerz mars marzo",
    "apr april avr avril abr abril",
    "may mai mayo",
    "jun june juni juin junio",
    "jul july juli juil juillet julio",
    "aug august aout ago agosto",
    "sep sept september septembre septiembre",
    "oct october okt oktober octobre octubre",
    "nov november novembre noviembre",
    "dec december dez dezember decembre dic diciembre",
)
_MONTHS = {name: number for number, names in enumerate(_MONTH_NAMES, 1) for name in names.split()}
TIME_OF_DAY = re.compile(
    r"[ tT,]+\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)? ?(?:[aApP][mM])? ?(?:[a-zA-Z]{1,4})?(?:[-+][\d:]+)?$"
)
_FILLER = re.compile(
    r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(?:st|nd|rd|th)\b|\b(?:of|de)\b|[\u5e74\u6708\u65e5]"
)
# Day 0 of a spreadsheet, by whether it uses the 1904 system.
_SERIAL_ZERO = {False: date(1899, 12, 30).toordinal(), True: date(1904, 1, 1).toordinal()}


class Moment(NamedTuple):
    """A day, or a longer period by its first day."""

    day: int
    """As `date.toordinal` counts."""
    grain: Period


def spellings(text: str) -> dict[DateOrder, Moment]:
    """What the text means under each order of day, month and year that makes a date of it."""
    if len(text) > 60 or not any(map(str.isdigit, text)):
        return {}
    text = _FILLER.sub(" ", TIME_OF_DAY.sub("", folded(text))).strip()
    if not re.fullmatch(r"[a-z\d][a-z\d ,./'-]*", text, re.ASCII):
        return {}
    parts = re.findall(r"\d+|[a-z]+", text)
    if len(parts) == 3 and all(map(str.isdigit, parts)) and len(parts[0]) <= 2 and len(parts[2]) in (2, 4):
        first, second, third = parts
        ways = {"dmy": (third, second, first), "mdy": (third, first, second), "ymd": (first, second, third)}
        found = {order: _valid(_day, *ways[order]) for order in ORDERS}
        return {order: moment for order, moment in found.items() if moment}
    moment = _valid(_unambiguous, *parts)
    return dict.fromkeys(ORDERS, moment) if moment else {}


def month_named(text: str) -> int | None:
    """The 2 of "Feb", which names no year."""
    return _MONTHS.get(folded(text[:20]).rstrip("."))


def bare_number(text: str, from_1904: bool = False) -> Moment | None:
    """A year, or a spreadsheet's count of days. These are dates only where a date is expected."""
    if re.fullmatch(r"(?:19|20)\d\d", text, re.ASCII):
        return Moment(date(int(text), 1, 1).toordinal(), "year")
    if re.fullmatch(r"[2-6]\d{4}(?:[.,]\d+)?", text, re.ASCII):
        return Moment(_SERIAL_ZERO[from_1904] + int(text[:5]), "day")
    return None


def _valid(build: Callable[..., Moment], *parts: str) -> Moment | None:
    try:
        return build(*parts)
    except (ValueError, OverflowError):
        return None


def _unambiguous(*parts: str) -> Moment:
    numbers = [part for part in parts if part.isdigit()]
    words = [part for part in parts if not part.isdigit()]
    if len(parts) == 1 and re.fullmatch(r"(?:19|20)\d\d(?:\d\d){1,2}", parts[0]):
        numbers = [part for part in (parts[0][:4], parts[0][4:6], parts[0][6:]) if part]
    elif numbers and len(numbers[0]) != 4:
        numbers.reverse()  # The year comes first from here on.
    match words, numbers:
        case [], [year, month, day] if len(year) == 4:
            return _day(year, month, day)
        case [], [year, month] if len(year) == 4 and year[:2] in ("19", "20"):
            return _day(year, month, "1")._replace(grain="month")
        case [name], [year, day] if name in _MONTHS:
            return _day(year, str(_MONTHS[name]), day)
        case [name], [year] if name in _MONTHS:
            return _day(year, str(_MONTHS[name]), "1")._replace(grain="month")
        case ["q"], [year, quarter]:
            return _day(year, str(3 * int(quarter) - 2), "1")._replace(grain="quarter")
        case ["m"], [year, month] if len(year) == 4:
            return _day(year, month, "1")._replace(grain="month")
        case ["w" | "wk" | "cw" | "kw" | "week"], [year, week] if len(year) == 4:
            return Moment(date.fromisocalendar(int(year), int(week), 1).toordinal(), "week")
    raise ValueError("not a date")


def _day(year: str, month: str, day: str) -> Moment:
    # Two digits mean 1969 to 2068, as in POSIX.
    number = int(year) + (0 if len(year) == 4 else 2000 if int(year) < 69 else 1900)
    if len(year) not in (2, 4) or number < 1900:
        raise ValueError("not a year")
    return Moment(date(number, int(month), int(day)).toordinal(), "day")
