"""The columns of the sales and of the claims: which has each role, and their values as arrays."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from fieldlife.arrays import Floats
from fieldlife.portfolios.parts import LONGEST_NAME
from fieldlife.reading.applying import calendars
from fieldlife.reading.applying.calendars import DAYS_IN, NO_DATE
from fieldlife.reading.applying.numbers import filled, read_numbers
from fieldlife.reading.errors import FileError
from fieldlife.reading.grid import Integers
from fieldlife.reading.options import Period
from fieldlife.reading.roles import Draft, Mapped
from fieldlife.reading.table import Column
from fieldlife.reading.words import phrase

Side = Literal["sales", "claims"]
# Each table's roles, and the word for each in the name of its option.
WORDS: dict[Side, dict[str, str]] = {
    "sales": {"product": "product", "ship": "date", "count": "count", "id": "serial"},
    "claims": {
        **{role: role for role in ("part", "product", "count", "cost")},
        **{"return": "date", "claim": "filed", "ship": "lot", "id": "serial", "claim_number": "number"},
    },
}
_PRODUCTS = ("product_number", "product")
_PARTS = ("part_number", "part", "part_described")
_STAGES = ("built", "delivered", "sold", "in_service")
_UNMATCHED = "A claim needs a period of building or sale, or a serial number that the sales have too."
_CREDIT = re.compile(r"[-\u2212] ?(.*\d.*)|\((.*\d.*)\)|(.*\d) ?(?:-|CR)")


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


def own_option(side: Side, option: str) -> str:
    """The name that an option of one table has among those of both."""
    if word := option.endswith("_column") and WORDS[side].get(option.removesuffix("_column")):
        return f"{side}_{word}_column"
    return f"{side}_{option}" if option in ("sheet", "header_row") else option


def own_text(side: Side, text: str) -> str:
    return f"{side.capitalize()}: " + re.sub(r"(?<=`)\w+(?=`)", lambda name: own_option(side, name[0]), text)


@contextmanager
def blamed(side: Side) -> Iterator[None]:
    """Errors say which table they are about."""
    try:
        yield
    except FileError as error:
        parameter = error.parameter and own_option(side, error.parameter)
        own = type(error)(own_text(side, error.detail), parameter, error.choices, error.code)
        own.preview = error.preview
        raise own from None


def draft_roles(sales: Draft, claims: Draft) -> None:
    with blamed("sales"):
        sold_serial = sales.optional("id", *_ranks(sales, "id", "serial", "specimen"))
    with blamed("claims"):
        by_serial = _draft_claims(claims, sales, has_serials=bool(sold_serial))
        if not (by_serial or claims.column("ship")) and not claims.column("id"):
            raise claims.ask(_UNMATCHED, "id" if sold_serial else "ship")
    with blamed("sales"):
        if not (by_serial or claims.column("ship")):
            raise sales.ask(_UNMATCHED, "id")
        # Claims that name a build period need the sales' too. By serial number, age can run from the sale itself.
        lot = claims.column("ship")
        ranks = [_saying(sales, "ship", *topics) for topics in (("sold", "in_service"), ("delivered",), ("built",))]
        same = _saying(sales, "ship", *_stage(lot)) if lot else []
        start = sales.required("ship", same, *ranks, *_ranks(sales, "ship", "plain_period"), sales.able("ship"))
        if lot and _stage(lot) and _stage(start) not in ((), _stage(lot)):
            message = f"The {lot} was matched with the sales' {start}. If they date different events, lots are mixed."
            claims.warn("lots_mixed", message)
        topics = (*_PRODUCTS, *_PARTS) if claims.column("product") else (*_PARTS[:2], *_PRODUCTS, _PARTS[2])
        sales.optional("product", *_ranks(sales, "product", *topics))
        sales.optional("count", _saying(sales, "count", "quantity"), _saying(sales, "count", "shipped"))
        if not (sold_serial or "count" in sales.columns):
            raise sales.ask("No header says how many units were sold.", "count", none="if each row is one unit")
        if not (by_serial or "product" in sales.columns) and (names := _labels(sales)):
            raise sales.ask("No header names the product.", "product", names, none="if every part is in every unit")


def _draft_claims(claims: Draft, sales: Draft, *, has_serials: bool) -> bool:
    """Returns whether the claims are matched by serial number."""
    serial = claims.optional("id", *_ranks(claims, "id", "serial", "specimen"))
    claims.optional("claim_number", _saying(claims, "claim_number", "claim_number"))
    if not claims.optional("part", *_ranks(claims, "part", *_PARTS)):
        # The product stands for the part only if no other column could name that.
        products = [one for rank in _ranks(claims, "part", *_PRODUCTS) for one in rank]
        others = [one for one in _labels(claims) if one not in products and not one.says("condition", "remark", "lot")]
        if products and others and "part" not in claims.columns:
            raise claims.ask("No header names the part that failed.", "part", [*others, *products])
        claims.required("part", *_ranks(claims, "part", *_PRODUCTS))
    claims.optional("product", *_ranks(claims, "product", *_PRODUCTS))
    by_serial = bool(serial and has_serials) and not claims.column("ship")
    if not by_serial:
        # Where both tables have a "Period", and the claims a "Date" as well, the period is that of the sale.
        dated = claims.able("ship")
        shared = {phrase(one.header) for one in sales.able("ship")} - {"date", "datum", "day", ""}
        alike = [one for one in dated if phrase(one.header) in shared and len(dated) > 1]
        claims.optional("ship", *_ranks(claims, "ship", *_STAGES), alike)
    topics = ("failed", "repaired", "plain_period", "claimed", "filed", "received")
    claims.required("return", *_ranks(claims, "return", *topics))
    claims.optional("claim", _saying(claims, "claim", "filed", "received"), _saying(claims, "claim", "claimed"))
    claims.optional("cost", _saying(claims, "cost", "total_cost"), _saying(claims, "cost", "cost", "amount"))
    claims.optional("count", _saying(claims, "count", "quantity"), _saying(claims, "count", "bare_returns"))
    return by_serial


def _saying(draft: Draft, role: str, *topics: str) -> list[Column]:
    return [one for one in draft.able(role) if one.says(*topics)]


def _ranks(draft: Draft, role: str, *topics: str) -> list[list[Column]]:
    """The columns that could have the role, by the topic of their headers, the surest first."""
    return [_saying(draft, role, topic) for topic in topics]


def _stage(column: Column) -> tuple[str, ...]:
    stages = (("built",), ("delivered",), ("sold", "in_service"))
    return next((topics for topics in stages if column.says(*topics)), ())


def _labels(draft: Draft) -> list[Column]:
    return [one for one in draft.able("product") if one.sample and not one.holds_numbers]


def read_columns(sales: Mapped, claims: Mapped) -> tuple[Sales, Claims]:
    """The two tables may come from systems that write dates and numbers differently."""
    with blamed("sales"):
        start, product, serial = sales.required("ship"), sales.optional("product"), sales.optional("id")
        _refuse_faults(sales, product)
        days, grain = _dates(sales, [start])
        if claims.column("ship"):
            start.refuse(days[start] == NO_DATE, "is not a date. Say when the units were built or sold.")
        serial = None if claims.column("ship") else sales.required("id")
        found = Sales(product, serial, days[start], _counts(sales, sales.optional("count")), grain)
    with blamed("claims"):
        part, failed = claims.required("part"), claims.required("return")
        product, number, filed, lot = map(claims.optional, ("product", "claim_number", "claim", "ship"))
        serial = claims.optional("id") if lot else claims.required("id")
        _refuse_faults(claims, part)
        days, grain = _dates(claims, [column for column in (failed, filed, lot) if column])
        costs = _costs(claims, cost) if (cost := claims.optional("cost")) else None
        if (count := claims.optional("count")) and costs is not None:  # A credit often has a quantity of -1.
            count = replace(count, texts=np.where(costs < 0, "0", count.texts))
        filings, lots = (days[column] if column else None for column in (filed, lot))
        counts = _counts(claims, count)
    return found, Claims(part, product, serial, number, days[failed], filings, lots, counts, costs, grain)


def _refuse_faults(mapped: Mapped, names: Column | None) -> None:
    mapped.refuse_errors()
    if names:
        names.refuse(np.strings.str_len(names.texts) > LONGEST_NAME, f"is over {LONGEST_NAME} characters. Shorten it.")


def _dates(mapped: Mapped, columns: list[Column]) -> tuple[dict[Column, Integers], Period]:
    """The days of each column, and the longest period that any names."""
    dates = calendars.read_dates(mapped, [(one.texts, one.fault) for one in columns])
    days, grains = dict(zip(columns, dates.settled(), strict=True)), []
    for column in columns:
        grain = calendars.read_dates(mapped, [(np.array(column.sample or [""]), column.fault)]).grain
        grains.append(calendars.precision_of(mapped, {column: days[column]}) if grain == "day" else grain)
    return days, max(grains, key=DAYS_IN.__getitem__)


def _counts(mapped: Mapped, column: Column | None) -> Floats:
    if column is None:
        return np.ones(mapped.table.rows.size)
    counts = filled(column, read_numbers(mapped, [], [column])[column])
    column.refuse(counts > 1e12, "is too large a number of units.")
    return counts


def _costs(mapped: Mapped, column: Column) -> Floats:
    """NaN for a blank, and negative for a credit. A sign of currency is dropped, if the column has only one."""
    texts, places = column.coded
    if len(signs := set(re.findall("[$\u20ac\u00a3\u00a5]", "".join(texts)))) == 1:
        sign = signs.pop()
        texts = [text.replace(sign, "").strip() for text in texts]
    credits = [_CREDIT.fullmatch(text) for text in texts]
    texts = [
        "".join(credit.groups("")).strip() if credit else text for credit, text in zip(credits, texts, strict=True)
    ]
    plain = replace(column, texts=np.array(texts, column.texts.dtype)[places])
    try:
        costs = read_numbers(mapped, [plain])[plain]
        column.refuse(np.isinf(costs), "is not a cost.")
    except FileError as error:
        if error.parameter:
            raise
        advice = 'To do without costs, set `cost_column` to "none".'
        raise FileError(f"{error.detail} {advice}", "cost_column", ["none"]) from None
    return np.where(np.array([bool(credit) for credit in credits])[places], -costs, costs)
