"""Columns of dates: which order they are written in, and which calendar period each falls in."""

import re
from collections.abc import Callable, Sequence
from datetime import date
from typing import NamedTuple

import numpy as np

from fieldlife.reading.dates import ORDERS, TIME_OF_DAY, Moment, bare_number, spellings
from fieldlife.reading.errors import FileError, choice, question, quoted
from fieldlife.reading.grid import Integers, Texts
from fieldlife.reading.options import DateOrder, Period
from fieldlife.reading.roles import Mapped
from fieldlife.reading.table import Column, Table, distinct
from fieldlife.reading.words import BLANKS, folded

NO_DATE = 0
ORDER_NAMES = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
DAYS_IN: dict[Period, float] = {"day": 1, "week": 7, "month": 365.25 / 12, "quarter": 365.25 / 4, "year": 365.25}
_EPOCH = date(1970, 1, 1).toordinal()
_NO_DATE = re.compile(r"0[0./ :-]*")  # How SAP and MySQL write an empty date.

_AS_OF = re.compile(r"\b(?:as[ _-]?(?:of|at)(?: date)?|stichtag|stand)\b[\s:=]*(.*\d)", re.IGNORECASE)

Cells = tuple[Texts, Callable[[int, str], FileError]]
"""Texts, and the way to blame one of them."""


class Dates(NamedTuple):
    readings: dict[DateOrder, list[Integers]]
    """The days of each column, under each order that fits every cell and differs from the others."""
    grain: Period
    """The longest period that any cell names."""
    example: str
    """A cell whose meaning hangs on the order; empty if there is none."""

    def settled(self) -> list[Integers]:
        """The days of each column, if the order is not in doubt."""
        if len(self.readings) > 1:
            raise self.doubt()
        return next(iter(self.readings.values()))

    def doubt(self) -> FileError:
        ways = " or ".join(ORDER_NAMES[order] for order in self.readings)
        meanings = spellings(self.example)
        effects: dict[str, str] = {order: f"for {iso(meanings[order].day)}" for order in self.readings}
        return choice(f"Dates such as {quoted(self.example)} could be {ways}.", "date_order", effects)


def read_dates(mapped: Mapped, columns: Sequence[Cells]) -> Dates:
    given = mapped.option("date_order")
    orders = [given] if given else list(ORDERS)
    grain: Period = "day"
    example, coded = "", []
    for texts, fault in columns:
        values, codes = distinct(_without_times(texts, mapped))
        meanings = []
        for code, text in enumerate(values):
            meaning = _meaning(text, mapped)
            if not any(order in meaning for order in orders):
                advice = "Write it as 2025-01-31."
                if meaning:
                    advice = f"Other dates are written {' or '.join(ORDER_NAMES[order] for order in orders)}. {advice}"
                raise fault(int((codes == code).argmax()), f"cannot be read as a date. {advice}")
            orders = [order for order in orders if order in meaning]
            grain = max(grain, meaning[orders[0]].grain, key=DAYS_IN.__getitem__)
            if len(meaning) < len(ORDERS) or len(set(meaning.values())) > 1:
                example = example or text
            meanings.append(meaning)
        coded.append((meanings, codes))
    readings: dict[DateOrder, list[Integers]] = {}
    for order in orders:
        days = [np.array([meaning[order].day for meaning in meanings], np.int64)[codes] for meanings, codes in coded]
        if not any(all(map(np.array_equal, days, other)) for other in readings.values()):
            readings[order] = days
    if example and len(readings) == 1:
        mapped.note("dates", f"Dates such as {quoted(example)} were read {ORDER_NAMES[orders[0]]}.")
        if len(orders) == 1:
            mapped.remember("date_order", orders[0])
    return Dates(readings, grain, example)


def precision_of(mapped: Mapped, columns: dict[Column, Integers]) -> Period:
    """Whether dates that name a day mean it. A spreadsheet stores "Jan-25" as the first of January."""
    given: Period | None = mapped.option("date_precision")
    if given:
        return given
    days = {column: found for column, values in columns.items() if (found := np.unique(values[values != NO_DATE])).size}
    firsts = [column for column, found in days.items() if _start_months(found)]
    ends = [column for column, found in days.items() if _start_months(found + 1)]
    named = [one for one in (*firsts, *ends) if one.shown_as == "month" or one.says("month")]
    if named or (len(firsts) == len(days) and len({day for found in days.values() for day in found.tolist()}) > 1):
        which = f"The dates in {named[0]}" if named else "Every date is the first of a month, so they"
        mapped.note("dates", f"{which} were read as months, and not as exact days.", "date_precision", ("day",))
        return "month"
    if doubtful := [column for column in (*firsts, *ends) if days[column].size > (1 if column in firsts else 2)]:
        end = "first" if doubtful[0] in firsts else "last"
        cause = f"Every date in {doubtful[0]} is the {end} of a month. They were read as exact days, but may be months."
        mapped.warn("possible_months", cause, "date_precision", ("month", "day"))
    return "day"


def _start_months(days: Integers) -> bool:
    return bool((period_index(days, "month") != period_index(days - 1, "month")).all())


def stated_as_of(table: Table) -> str | None:
    """The date that a title such as "As of 2025-05-31" gives."""
    stated = [match[1] for title in table.titles if (match := _AS_OF.search(title[:200])) and spellings(match[1])]
    return stated[0] if len(set(stated)) == 1 else None


def last_day(mapped: Mapped, text: str) -> int:
    """The day that an as-of date stands for: for a month or another period, its last."""
    order = mapped.option("date_order")
    moments = {moment for way, moment in spellings(text).items() if order in (None, way)}
    if len(moments) != 1:
        raise question(f"{quoted(text)} is not one clear date.", "as_of", to="a date such as 2025-05-31")
    day, grain = moments.pop()
    periods = period_index(np.arange(day, day + 367), grain)
    return day + int(np.count_nonzero(periods == periods[0])) - 1


def period_index(days: Integers, period: Period) -> Integers:
    """A number for each day's calendar period, which goes up by 1 from one to the next. Weeks start on Monday."""
    if period in ("day", "week"):
        return (days - 1) // int(DAYS_IN[period])
    months = (days - _EPOCH).astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)
    return months // round(DAYS_IN[period] / DAYS_IN["month"])


def last_whole_period(day: int, period: Period) -> int:
    """The index of the last period that has ended by the end of this day."""
    return int(period_index(np.array([day + 1]), period)[0]) - 1


def iso(day: int) -> str:
    return date.fromordinal(day).isoformat()


def _without_times(texts: Texts, mapped: Mapped) -> Texts:
    """Dropping the time of day first leaves few distinct dates to parse, however many rows there are."""
    timed = np.strings.find(texts, ":") >= 0
    if not timed.any():
        return texts
    mapped.note("dates", "Times of day were ignored: each date counts as written.")
    return np.fromiter((TIME_OF_DAY.sub("", text[:80]) for text in texts), texts.dtype, texts.size)


def _meaning(text: str, mapped: Mapped) -> dict[DateOrder, Moment]:
    if folded(text) in BLANKS or _NO_DATE.fullmatch(text):
        return dict.fromkeys(ORDERS, Moment(NO_DATE, "day"))
    if moment := bare_number(text, mapped.table.from_1904):
        if moment.grain == "day":
            new_year = "44196 in this workbook's 1904 system" if mapped.table.from_1904 else "45658"
            mapped.note(
                "dates", f"Five-digit dates were read as Excel's day numbers, in which 2025-01-01 is {new_year}."
            )
        return dict.fromkeys(ORDERS, moment)
    return spellings(text)


def first_age(mapped: Mapped, period: str, *, at_once: bool) -> int:
    """How many periods a shipment waits for its first age. `at_once` says that some return is in its own period."""
    start = mapped.option("ages_start") or ("same_period" if at_once else "next_period")
    if at_once and start == "next_period":
        cause = f"Some units came back in the {period} they were shipped or sold."
        raise choice(cause, "ages_start", {"same_period": f"to start the ages in that {period}"})
    which = "of shipment" if start == "same_period" else "after shipment"
    mapped.note("ages", f"Ages start in the {period} {which}: returns in that {period} have an age from 0 to 1.")
    return int(start == "next_period")
