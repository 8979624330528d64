"""Which sale each claim belongs to, and the count of the claims that belong to none."""

from typing import NamedTuple

import numpy as np

from fieldlife.arrays import Flags
from fieldlife.reading.applying.calendars import DAYS_IN, NO_DATE, period_index
from fieldlife.reading.errors import listed, named_rows, quoted
from fieldlife.reading.grid import Integers
from fieldlife.reading.options import Period
from fieldlife.reading.parts.columns import Claims, Sales, blamed
from fieldlife.reading.roles import Mapped
from fieldlife.reading.table import Column, distinct
from fieldlife.reading.words import BLANKS, folded, label

NONE = -1


class Sieve:
    """The rows of a table that still count. Each row that is left out is counted once, under its first cause."""

    def __init__(self, source: Mapped, noun: str) -> None:
        self.source, self.noun = source, noun
        self.kept = np.ones(source.table.rows.size, dtype=bool)
        self.counts: dict[str, int] = {}

    def drop(self, flags: Flags, key: str, cause: str, *, misleads: bool = True, advice: str = "") -> None:
        rows = self.source.table.rows[flags & self.kept].tolist()
        self.counts[key] = self.counts.get(key, 0) + len(rows)
        if rows:
            self.kept &= ~flags
            text = f"Left out {len(rows):,} {self.noun}{'s' * (len(rows) > 1)} {cause}: {named_rows(rows)}. {advice}"
            (self.source.warn if misleads else self.source.note)("rows_left_out", text.strip())

    def repeats(self, keys: Integers, days: Integers) -> Flags:
        """The rows that have the key of an earlier one. A key of `NONE` matches nothing."""
        rows = np.flatnonzero(self.kept & (keys != NONE))
        rows = rows[np.lexsort((days[rows], keys[rows]))]
        flags = np.zeros(keys.size, dtype=bool)
        flags[rows[1:][np.diff(keys[rows]) == 0]] = True
        return flags


class Match(NamedTuple):
    names: list[str]
    """Of the parts and the products, which the codes below index."""
    parts: Integers
    """For each claim."""
    products: Integers
    """For each claim, the product of its sale."""
    days: Integers
    """For each claim, the day of its sale; `NO_DATE` if it has none."""
    sold: Integers
    """For each sale, its product."""
    parts_are_products: bool


def match(source: Mapped, sales: Sales, claims: Claims, period: Period, sieves: tuple[Sieve, Sieve]) -> Match:
    """`source` holds the claims, and `sieves` the rows of the sales and of the claims."""
    sales_rows, claim_rows = sieves
    names, (parts, named, sold) = _names(claims.part, claims.product, sales.product)
    claim_rows.drop(parts == NONE, "incomplete", "with no part")
    if claims.costs is not None:
        advice = "Each lowers the cost of its part, and counts as no failure."
        claim_rows.drop(claims.costs < 0, "credits", "with a negative cost", advice=advice)
    claim_rows.drop(claims.days == NO_DATE, "incomplete", "with no date")
    if sales.product is None:
        sold, named = np.full(sales.days.size, len(names)), np.full(parts.size, len(names))
        names.append("")
    else:
        sales_rows.drop(sold == NONE, "incomplete", "with no product")
    # One part with the name of a product, such as "Other", does not make the sales a list of parts.
    same = bool(not claims.product and 2 * np.isin(parts[claim_rows.kept], sold).sum() > claim_rows.kept.sum())
    if same:
        named = parts
    elif sales.product and not claims.product and not sales.serial:
        if np.unique(sold).size > 1 and "product" not in source.columns:
            cause = f"Parts such as {quoted(names[parts.max()])} are not among the products sold."
            with blamed("claims"):
                raise source.ask(cause, "product", none="if every part is in every product")
        sold, named = np.where(sold == NONE, NONE, len(names)), np.full(parts.size, len(names))
        names.append("")

    serials, sold_serials = _serials(claims.serial, sales.serial)
    if sales.serial:
        by_product = same or bool(claims.product and sales.product)
        keys, wanted = (_paired(sold, sold_serials), _paired(named, serials)) if by_product else (sold_serials, serials)
        sales_rows.drop(sales.days == NO_DATE, "unsold", "with no date, as not yet sold")
        sales_rows.drop(sales_rows.repeats(keys, sales.days), "repeat", "with the serial number of an earlier one")
    else:
        assert claims.lots is not None
        keys, wanted = (_paired(sold, _index(sales.days, period)), _paired(named, _index(claims.lots, period)))
    rows = _looked_up(wanted, np.where(sales_rows.kept & (sales.counts > 0), keys, NONE))
    unmatched = claim_rows.kept & (rows == NONE)
    advice = ""
    if unmatched.any():
        counts = np.bincount(parts[unmatched])
        worst = [
            f"{quoted(names[part])} ({counts[part]:,})" for part in np.argsort(-counts, kind="stable") if counts[part]
        ]
        advice = f"If those units are among the sales, too few failures are counted for {listed(worst)}."
    claim_rows.drop(unmatched, "unmatched", "matching no sale", advice=advice)

    days = np.where(rows == NONE, NO_DATE, sales.days[rows] if claims.lots is None else claims.lots)
    grain = max(sales.grain, claims.grain, key=DAYS_IN.__getitem__)
    claim_rows.drop(_index(claims.days, grain) < _index(days, grain), "before_sale", "dated before the sale")
    if claims.number:
        twice = claim_rows.repeats(_paired(parts, _serials(claims.number)[0]), claims.days)
        claim_rows.drop(twice, "repeat", "with the number and the part of an earlier one")
    if claims.serial:
        units = rows if sales.serial else np.unique(_paired(rows, serials), return_inverse=True)[1]
        again = claim_rows.repeats(_paired(parts, np.where(serials == NONE, NONE, units)), claims.days)
        advice = "Forecasts count first failures only, so allow for such repeats in a reserve."
        claim_rows.drop(again, "repeat", "repeating one for the same part and serial number", advice=advice)
    return Match(names, parts, sold[rows], days, sold, same)


def _index(days: Integers, period: Period) -> Integers:
    """The number of each day's period, made positive; `NONE` for no date."""
    return np.where(days == NO_DATE, NONE, period_index(days, period) + 10_000)


def _names(*columns: Column | None) -> tuple[list[str], list[Integers]]:
    """One code for each name, whatever its case and spacing. The first spelling is kept."""
    codes: dict[str, int] = {}
    names: list[str] = []
    coded = []
    for column in columns:
        texts, places = distinct(column.texts) if column else ([], np.empty(0, dtype=np.int64))
        keys = [" ".join(text.casefold().split()) if folded(text) not in BLANKS else None for text in texts]
        for text, key in zip(texts, keys, strict=True):
            if key is not None and codes.setdefault(key, len(codes)) == len(names):
                names.append(label(text))
        coded.append(np.array([NONE if key is None else codes[key] for key in keys], dtype=np.int64)[places])
    return names, coded


def _serials(*columns: Column | None) -> list[Integers]:
    """One code for each serial number, whatever its case, and even if a spreadsheet dropped its leading zeros."""
    codes = dict.fromkeys(BLANKS, NONE)
    return [
        np.fromiter((codes.setdefault(text.lower().lstrip("0"), len(codes)) for text in texts), np.int64, len(texts))
        for texts in (column.texts if column else () for column in columns)
    ]


def _paired(first: Integers, second: Integers) -> Integers:
    return np.where((first == NONE) | (second == NONE), NONE, first << 32 | second)


def _looked_up(wanted: Integers, keys: Integers) -> Integers:
    """For each wanted key, the first row that has it."""
    known, rows = np.unique(keys, return_index=True)
    places = np.minimum(np.searchsorted(known, wanted), known.size - 1)
    return np.where((known[places] == wanted) & (wanted != NONE), rows[places], NONE)
