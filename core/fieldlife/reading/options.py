"""What a user can say about a file, where the file does not say it."""

# ruff: noqa: RUF009  (`_option` is a call of `field`.)

import json
import math
from contextlib import suppress
from dataclasses import dataclass, field, fields
from datetime import date
from numbers import Integral, Real
from typing import Any, Literal, Self, get_args

from fieldlife.reading.errors import FileError, listed, question

Layout = Literal["lives", "intervals", "nevada", "nevada_by_age", "ledger"]
DateOrder = Literal["dmy", "mdy", "ymd"]
Period = Literal["day", "week", "month", "quarter", "year"]
Delimiter = Literal["comma", "semicolon", "tab", "pipe", "space"]
AgesStart = Literal["same_period", "next_period"]
_MAPPING = "The `mapping` of an earlier import, as JSON, to read this file in the same way. It does not hold `as_of`."


def _option(description: str) -> Any:
    return field(default=None, metadata={"description": description})


@dataclass(frozen=True)
class Options:
    @classmethod
    def of(cls, keywords: dict[str, Any]) -> Self:
        """The options, from values that nothing has checked yet."""
        kinds = {one.name: get_args(one.type)[0] for one in fields(cls)}
        for name in keywords.keys() - kinds.keys():
            raise FileError(
                f"There is no option `{name}`. The options are {listed(kinds, most=len(kinds))}.",
                name,
                code="bad_option",
            )
        return cls(
            **{name: _checked(name, value, kinds[name]) for name, value in keywords.items() if value is not None}
        )

    def given(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if value is not None}


@dataclass(frozen=True)
class ImportOptions(Options):
    """The keywords of `read`. The route's query parameters and the command's flags are made from these fields."""

    mapping: str | None = _option(_MAPPING)
    layout: Layout | None = _option("How the table is laid out; by default, as its header shows.")
    sheet: str | None = _option("The sheet of a workbook, by name or by number from 1.")
    encoding: str | None = _option("The encoding of a text file, such as windows-1251.")
    delimiter: Delimiter | None = _option(
        "What separates the cells of a text file. `space` is any run of spaces and tabs."
    )
    header_row: int | None = _option("The row that names the columns, from 1; 0 if there is none.")
    decimal: Literal["point", "comma"] | None = _option("The decimal mark. The other mark then groups thousands.")
    date_order: DateOrder | None = _option("The order of day, month and year in a date such as 01/02/2025.")
    time_column: str | None = _option(
        "The column of ages, or all if every cell is one. Give any column by its header or its letter, or as none."
    )
    status_column: str | None = _option(
        "The column that tells failures from survivors; none if every unit failed, or all_working if none did."
    )
    count_column: str | None = _option("The column of unit counts, or of units shipped.")
    lower_column: str | None = _option("The column of the last ages at which units were seen working.")
    upper_column: str | None = _option("The column of the ages by which units had failed.")
    left_truncation_column: str | None = _option("The column of the ages at which units came under observation.")
    right_truncation_column: str | None = _option(
        "The column of the ages after which a failure would not be in the data."
    )
    ship_column: str | None = _option("The column of ship dates, or of a Nevada chart's shipment names.")
    return_column: str | None = _option("The column of a ledger's return dates.")
    sale_column: str | None = _option(
        "The column of a ledger's dates of sale or installation, which give `sales_lag`; none to leave them out."
    )
    claim_column: str | None = _option(
        "The column of the dates on which failures were filed, which give `reporting_delay`; none to leave them out."
    )
    id_column: str | None = _option("The column that names each unit, by which repeated events are found.")
    covariate_columns: str | None = _option(
        "The columns of stresses and groups to keep as covariates, with commas between."
    )
    mode_column: str | None = _option("The column that names the mode of each failure, to keep as `modes`.")
    repeated_events: Literal["first_failure", "separate_units"] | None = _option(
        "For rows that name the same unit: keep only its first failure, or count them as different units."
    )
    one_means: Literal["failed", "survived"] | None = _option("What 1, yes or true means in the status column.")
    failed: str | None = _option(
        "The status values that mean failed, with commas between, and with :left or :interval after any that are so "
        "censored; or none. Every other value is then a survivor."
    )
    run_out: float | Literal["none"] | None = _option(
        "The age at or past which a unit with no status or mark had not failed; none if the oldest units failed too."
    )
    zero_times: Literal["left_censored", "drop"] | None = _option(
        "For failures at age 0: count them as failed by the smallest other age in the table, or leave them out."
    )
    undated_sales: Literal["unsold", "unknown"] | None = _option(
        "What an empty sale date means in a ledger, for a unit that has not come back."
    )
    as_of: str | None = _option("The last day for which returns are known, such as 2025-05-31.")
    period: Period | None = _option("The unit of time for a ledger's ages; by default that of its dates.")
    ages_start: AgesStart | None = _option(
        "Whether a shipment's first period of age is the calendar period it was shipped in, or the next."
    )
    cumulative: bool | None = _option("Whether the cells of a Nevada chart are running totals along each row.")
    cells_are: Literal["counts", "percentages", "fractions"] | None = _option(
        "Whether the cells of a Nevada chart are numbers of units, or shares of the units shipped."
    )
    date_precision: Literal["day", "month"] | None = _option(
        "Whether a ledger's dates are exact days, or stand only for their months."
    )
    returns_only: bool | None = _option(
        "Whether a ledger lists only the units that came back, and not all that were shipped."
    )


@dataclass(frozen=True)
class PartsOptions(Options):
    """The keywords of `read_parts`. The route's query parameters and the command's flags are made from these fields."""

    mapping: str | None = _option(_MAPPING)
    as_of: str | None = _option("The last day for which claims are known, such as 2025-05-31.")
    period: Period | None = _option("The length of a period; by default a month, or whatever the dates name.")
    ages_start: AgesStart | None = _option(
        "Whether a lot's first period of age is the calendar period it was sold in, or the next."
    )
    sales_sheet: str | None = _option("The sheet of the sales, by name or by number from 1.")
    sales_header_row: int | None = _option("The row that names the columns of the sales, from 1; 0 if there is none.")
    sales_product_column: str | None = _option(
        "The column of the product or part sold. Give any column by its header or its letter, or as none."
    )
    sales_date_column: str | None = _option(
        "The column of the dates or periods of building or sale, which make the lots."
    )
    sales_count_column: str | None = _option("The column of the units sold; none if each row is one unit.")
    sales_serial_column: str | None = _option("The column of the serial numbers sold.")
    claims_sheet: str | None = _option("The sheet of the claims, by name or by number from 1.")
    claims_header_row: int | None = _option("The row that names the columns of the claims, from 1; 0 if there is none.")
    claims_part_column: str | None = _option("The column of the part that failed.")
    claims_product_column: str | None = _option("The column of the product that it was in; none if it is in them all.")
    claims_date_column: str | None = _option("The column of the dates of failure, or else of the claims.")
    claims_filed_column: str | None = _option("The column of the dates of filing, which give `reporting_delay`.")
    claims_lot_column: str | None = _option("The column of the periods in which the failed units were built or sold.")
    claims_serial_column: str | None = _option("The column of the serial numbers of the failed units.")
    claims_number_column: str | None = _option("The column of claim numbers, by which a row entered twice is found.")
    claims_count_column: str | None = _option("The column of the units in each claim; none if each row is one unit.")
    claims_cost_column: str | None = _option("The column of the cost of each claim, which gives `failure_cost`.")
    encoding: str | None = _option("The encoding of text files, such as windows-1251.")
    delimiter: Delimiter | None = _option("What separates the cells of text files.")
    decimal: Literal["point", "comma"] | None = _option("The decimal mark. The other mark then groups thousands.")
    date_order: DateOrder | None = _option("The order of day, month and year in a date such as 01/02/2025.")
    date_precision: Literal["day", "month"] | None = _option("Whether dates are exact days, or stand only for months.")


# A mapping keeps these as they are. It has the others in fields of its own, but for `as_of`, which is one file's.
REMEMBERED = tuple(
    one.name
    for one in fields(ImportOptions)
    if "_column" not in one.name and one.name not in ("mapping", "layout", "one_means", "failed", "as_of")
)


def _checked(name: str, value: Any, kind: Any) -> Any:
    if kind is bool:
        # A question's choices are text, and each must serve as its answer.
        if str(value).lower() not in ("true", "false"):
            raise question(f"{value!r} is neither true nor false.", name, ("true", "false"), code="bad_option")
        return str(value).lower() == "true"
    if kind is int:
        if not str(value).isdecimal():
            raise question(f"{value!r} is not the number of a row.", name, to="a whole number", code="bad_option")
        return int(value)
    if kind is float:
        return _age(name, value)
    if choices := get_args(kind):
        if not isinstance(value, str) or value not in choices:
            raise question(f"{value!r} is not one of the choices.", name, choices, code="bad_option")
        return value
    if isinstance(value, date):
        return f"{value:%Y-%m-%d}"
    if name == "mapping" and isinstance(value, dict):
        return json.dumps(value, default=repr)
    if isinstance(value, list | tuple):
        return ",".join(map(str, value))
    if not isinstance(value, str | Integral):
        raise question(f"{value!r} is not text.", name, to="text", code="bad_option")
    return str(value)


def _age(name: str, value: Any) -> float | str:
    if isinstance(value, str) and value.lower() == "none":
        return "none"
    with suppress(ValueError, OverflowError):
        if isinstance(value, str | Real) and not isinstance(value, bool) and 0 < float(value) < math.inf:
            return float(value)
    raise question(f"{value!r} is not an age above 0.", name, to='a number, or to "none"', code="bad_option")
