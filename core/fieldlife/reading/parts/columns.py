"""The columns of the sales and of the claims, as arrays."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fieldlife.arrays import Floats
from fieldlife.portfolios.parts import LONGEST_NAME
from fieldlife.reading import calendars
from fieldlife.reading.calendars import DAYS_IN, NO_DATE
from fieldlife.reading.errors import FileError
from fieldlife.reading.grid import Integers
from fieldlife.reading.merges import refuse_errors
from fieldlife.reading.numbers import filled, read_numbers
from fieldlife.reading.options import DateOrder, Period
from fieldlife.reading.parts.tables import Role, Source
from fieldlife.reading.table import Column, distinct
from fieldlife.reading.words import phrase

_NUMBER = r"(?:no|nr|num|number|id|code|#)"
_PARTS = r"^(?:(?:failed|failing|causal|replaced|defective) )?(?:parts?|components?|teile?|bauteil|piece|pieza)"
_PRODUCTS = r"^(?:products?|models?|sku|item|article|produkt|modell|artikel|produit|producto)"
_PART_HEADERS = (rf"{_PARTS} ?{_NUMBER}$|^(?:pn|p n|teilenummer)$", rf"{_PARTS}(?: name)?$")
_PRODUCT_HEADERS = (rf"{_PRODUCTS} ?{_NUMBER}$|^artikelnummer$", rf"{_PRODUCTS}(?: name)?$")
_BUILT = (
    r"\b(?:buil[dt]|production|produced|manufactur\w*|mfg|mfd|made|lot|batch|baumonat|produktion\w*|fertigung\w*)\b"
)
_SHIPPED = r"\b(?:ship\w*|deliver\w*|dispatch\w*|liefer\w*|versand\w*)\b"
_SOLD = r"\b(?:sold|sales?|purchase\w*|install\w*|in ?service|warranty start|verkauf\w*)\b"
_FILED = r"\b(?:fil(?:ed|ing)|report\w*|submit\w*|receiv\w*|entered|gemeldet|meld\w*)\b"
_CLAIMED = r"\b(?:claim\w*|reklamation\w*)\b"
_WHEN = r"^(?:date|datum|day|week|month|monat|quarter|year|period)$"

_SERIAL = Role("the serial number", (r"\b(?:serial\w*|sn|s n|vin|serien\w*)\b", rf"^unit ?{_NUMBER}$"), "names")
_COUNT_HEADERS = (r"\b(?:qty|quantity|count|units|volume|menge|anzahl|stuck\w*|pcs)\b",)
_SOLD_COUNT = Role("the number of units", (*_COUNT_HEADERS, r"^(?:sold|shipped|built|produced|sales)$"), "numbers")
_CLAIM_COUNT = Role("the number of units", (*_COUNT_HEADERS, r"^(?:claims|returns|failures)$"), "numbers")
_PRODUCT_SOLD = Role("the product", (*_PART_HEADERS, *_PRODUCT_HEADERS), "names")
PRODUCT = Role("the product", _PRODUCT_HEADERS, "names")
_PART = Role("the part", (*_PART_HEADERS, *_PRODUCT_HEADERS), "names")
_CLAIM_NUMBER = Role("the claim number", (rf"^(?:claim|rma) ?{_NUMBER}$|^(?:claim|rma)$",), "names")
_COST = Role("the cost", (r"^(?:total|claim) (?:cost|amount)", r"\b(?:costs?|amount|paid|kosten|betrag)\b"), "numbers")
_LOT = Role("the period of building or sale", (_BUILT, _SHIPPED, _SOLD), "dates")
_FAILED = Role(
    "the date of the failure",
    (r"\b(?:fail\w*|ausfall\w*)\b", r"\b(?:repair\w*|return\w*)\b", _WHEN, _CLAIMED, _FILED),
    "dates",
)
_FILING = Role("the date of filing", (_FILED, _CLAIMED), "dates")


class Sales(NamedTuple):
    product: Column | None
    serial: Column | None
    """None unless the claims are matched by it."""
    days: Integers
    counts: Floats
    grain: Period


class Claims(NamedTuple):
    part: Column
    product: Column | None
    serial: Column | None
    number: Column | None
    days: Integers
    filed: Integers | None
    lots: Integers | None
    """The day of building or sale; None if the claims are matched by serial number."""
    counts: Floats
    costs: Floats | None
    grain: Period
    order: DateOrder | None
    """How the dates are written, if they show it."""


def read_columns(sales: Source, claims: Source) -> tuple[Sales, Claims]:
    part, serial = claims.required("part", _PART), claims.optional("serial", _SERIAL)
    product, number = claims.optional("product", PRODUCT), claims.optional("number", _CLAIM_NUMBER)
    sold_serial = sales.optional("serial", _SERIAL)
    by_serial = bool(serial and sold_serial) and not claims.given("lot")
    lot = None if by_serial else claims.optional("lot", _lot_role(sales, claims))
    if not (by_serial or lot):
        cause = "A claim needs a period of building or sale, or a serial number that the sales have too."
        if serial:
            raise sales.ask(cause, "serial", _SERIAL)
        raise claims.ask(cause, "serial", _SERIAL) if sold_serial else claims.ask(cause, "lot", _LOT)
    failed, filed = claims.required("date", _FAILED), claims.optional("filed", _FILING)
    cost, count = claims.optional("cost", _COST), claims.optional("count", _CLAIM_COUNT)

    # Claims that name a build period need the sales' too. By serial number, age can run from the sale itself.
    kinds = sorted((_SOLD, _SHIPPED, _BUILT), key=lambda words: not (lot and words == _kind(lot)))
    start = sales.required("date", _LOT._replace(headers=(*kinds, _WHEN, "")))
    if lot and len({_kind(lot), _kind(start)} - {None}) > 1:
        claims.table.warn(
            "lots_mixed",
            f"The {lot} was matched with the sales' {start}. If they date different events, lots are mixed.",
        )
    own = PRODUCT if product else _PRODUCT_SOLD
    sold = sales.optional("product", own) or (sales.optional("product", _PRODUCT_SOLD) if product else None)
    units = sales.optional("count", _SOLD_COUNT)
    if not (units or sold_serial or sales.given("count")):
        raise sales.ask(
            "No header says how many units were sold.", "count", _SOLD_COUNT, none="if each row is one unit"
        )
    if not (sold or by_serial or sales.given("product")) and (names := _of_words(sales)):
        raise sales.ask("No header names the product.", "product", own, names, none="if every part is in every unit")

    days, order = _dates([(sales, start), *((claims, one) for one in (failed, filed, lot) if one)])
    with sales.blamed():
        _refuse_faults(sales, sold)
        if not by_serial:
            start.refuse(days[start][0] == NO_DATE, "is not a date. Say when the units were built or sold.")
        found = Sales(sold, sold_serial if by_serial else None, days[start][0], _counts(sales, units), days[start][1])
    with claims.blamed():
        _refuse_faults(claims, part)
        counts, costs = _counts(claims, count), _costs(claims, cost) if cost else None
    filings, lots = (days[one][0] if one else None for one in (filed, lot))
    grain = max((days[one][1] for one in (failed, filed, lot) if one), key=DAYS_IN.__getitem__)
    return found, Claims(part, product, serial, number, days[failed][0], filings, lots, counts, costs, grain, order)


def _lot_role(sales: Source, claims: Source) -> Role:
    """Where both tables have a "Period", and the claims a "Date" as well, the period is that of the sale."""
    shared = {phrase(one.header) for one in sales.free(_LOT)} - {"date", "datum", "day", ""}
    return _LOT._replace(
        headers=(*_LOT.headers, *(f"^{header}$" for header in sorted(shared) if len(claims.free(_LOT)) > 1))
    )


def _kind(column: Column) -> str | None:
    return next((words for words in _LOT.headers if re.search(words, phrase(column.header))), None)


def _refuse_faults(source: Source, names: Column | None) -> None:
    refuse_errors(source.table)
    if names:
        names.refuse(np.strings.str_len(names.texts) > LONGEST_NAME, f"is over {LONGEST_NAME} characters. Shorten it.")


def _of_words(source: Source) -> list[Column]:
    return [one for one in source.free(PRODUCT) if one.sample and not one.holds_numbers]


def _dates(columns: list[tuple[Source, Column]]) -> tuple[dict[Column, tuple[Integers, Period]], DateOrder | None]:
    """The days and the grain of each column. The two tables may come from systems that write dates differently."""
    found: dict[Column, tuple[Integers, Period]] = {}
    shown = None
    for source in dict.fromkeys(source for source, _ in columns):
        own = [column for owner, column in columns if owner is source]
        with source.blamed():
            dates = calendars.read_dates(source.table, [(one.texts, one.fault) for one in own])
            if len(dates.readings) > 1:
                raise dates.doubt()
            order, readings = dates.readings.popitem()
            shown = order if dates.example else shown
            for column, days in zip(own, readings, strict=True):
                grain = calendars.read_dates(source.table, [(np.array(column.sample or [""]), column.fault)]).grain
                found[column] = days, calendars.precision_of(source.table, {column: days}) if grain == "day" else grain
    return found, shown


def _counts(source: Source, column: Column | None) -> Floats:
    if column is None:
        return np.ones(source.table.rows.size)
    counts = filled(column, read_numbers(source.table, [], [column])[column])
    column.refuse(counts > 1e12, "is too large a number of units.")
    return counts


def _costs(source: Source, column: Column) -> Floats:
    """NaN for a blank. A sign of currency is dropped, if the column has only one."""
    texts, places = distinct(column.texts)
    if len(signs := set(re.findall("[$\u20ac\u00a3\u00a5]", "".join(texts)))) == 1:
        sign = signs.pop()
        texts = [text.replace(sign, "").strip() for text in texts]
    plain = replace(column, texts=np.array(texts, column.texts.dtype)[places])
    try:
        costs = read_numbers(source.table, [plain])[plain]
        column.refuse(np.isinf(costs), "is not a cost.")
    except FileError as error:
        if error.parameter:
            raise
        advice = 'To do without costs, set `claims_cost_column` to "none".'
        raise FileError(f"{error.detail} {advice}", "claims_cost_column", ["none"]) from None
    return costs
