"""What a user can say about a file, where the file does not say it."""

# ruff: noqa: RUF009  (`_option` is a call of `field`.)

from dataclasses import dataclass, field, fields
from datetime import date
from numbers import Integral
from typing import Any, Literal, Self, get_args

from fieldlife.reading.errors import FileError, listed, question

Layout = Literal["lives", "intervals", "nevada", "nevada_by_age", "ledger"]
DateOrder = Literal["dmy", "mdy", "ymd"]
Period = Literal["day", "week", "month", "quarter", "year"]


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


@dataclass(frozen=True)
class ImportOptions(Options):
    """The keywords of `read`. The route's query parameters and the command's flags are made from these fields."""

    layout: Layout | None = _option("How the table is laid out; by default, as its header shows.")
    sheet: str | None = _option("The sheet of a workbook, by name or by number from 1.")
    encoding: str | None = _option("The encoding of a text file, such as windows-1251.")
    delimiter: Literal["comma", "semicolon", "tab", "pipe", "space"] | None = _option(
        "What separates the cells of a text file. `space` is any run of spaces and tabs."
    )
    header_row: int | None = _option("The row that names the columns, from 1; 0 if there is none.")
    decimal: Literal["point", "comma"] | None = _option("The decimal mark. The other mark then groups thousands.")
    date_order: DateOrder | None = _option("The order of day, month and year in a date such as 01/02/2025.")
    time_column: str | None = _option(
        "The column of ages, or all if every cell is one. Give any column by its header or its letter, or as none."
    )
    status_column: str | None = _option("The column that tells failures from survivors; none if every unit failed.")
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
    as_of: str | None = _option("The last day for which returns are known, such as 2025-05-31.")
    period: Period | None = _option("The unit of time for a ledger's ages; by default that of its dates.")
    ages_start: Literal["same_period", "next_period"] | None = _option(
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
    if choices := get_args(kind):
        if not isinstance(value, str) or value not in choices:
            raise question(f"{value!r} is not one of the choices.", name, choices, code="bad_option")
        return value
    if isinstance(value, date):
        return f"{value:%Y-%m-%d}"
    if isinstance(value, list | tuple):
        return ",".join(map(str, value))
    if not isinstance(value, str | Integral):
        raise question(f"{value!r} is not text.", name, to="text", code="bad_option")
    return str(value)
