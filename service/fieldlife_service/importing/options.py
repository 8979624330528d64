"""What a user can say about a file, where the file does not say it."""

from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

Layout = Literal["lives", "intervals", "nevada", "nevada_by_age", "ledger"]
DateOrder = Literal["dmy", "mdy", "ymd"]
Period = Literal["day", "week", "month", "quarter", "year"]


class ImportOptions(BaseModel):
    """The query parameters of the route, and the flags of the command."""

    model_config = ConfigDict(extra="forbid", frozen=True, use_attribute_docstrings=True, str_max_length=500)

    layout: Layout | None = None
    """How the table is laid out; by default, as its header shows."""
    sheet: str | None = None
    """The sheet of a workbook, by name or by number from 1."""
    encoding: str | None = None
    """The encoding of a text file, such as windows-1251."""
    delimiter: Literal["comma", "semicolon", "tab", "pipe"] | None = None
    """What separates the cells of a text file."""
    header_row: int | None = Field(None, ge=0)
    """The row that names the columns, from 1; 0 if there is none."""
    decimal: Literal["point", "comma"] | None = None
    """The decimal mark. The other mark then groups thousands."""
    date_order: DateOrder | None = None
    """The order of day, month and year in a date such as 01/02/2025."""
    time_column: str | None = None
    """The column of ages. Give any column by its header or its letter, or as none."""
    status_column: str | None = None
    """The column that tells failures from survivors; none if every unit failed."""
    count_column: str | None = None
    """The column of unit counts, or of units shipped."""
    lower_column: str | None = None
    """The column of the last ages at which units were seen working."""
    upper_column: str | None = None
    """The column of the ages by which units had failed."""
    left_truncation_column: str | None = None
    """The column of the ages at which units came under observation."""
    right_truncation_column: str | None = None
    """The column of the ages after which a failure would not be in the data."""
    ship_column: str | None = None
    """The column of ship dates, or of a Nevada chart's shipment names."""
    return_column: str | None = None
    """The column of a ledger's return dates."""
    one_means: Literal["failed", "survived"] | None = None
    """What 1, yes or true means in the status column."""
    failed: str | None = None
    """The status values that mean failed, with commas between. Every other value is then a survivor."""
    as_of: str | None = None
    """The last day for which returns are known, such as 2025-05-31."""
    period: Period | None = None
    """The unit of time for a ledger's ages; by default that of its dates."""
    ages_start: Literal["same_period", "next_period"] | None = None
    """Whether a shipment's first period of age is the calendar period it was shipped in, or the next."""
    cumulative: bool | None = None
    """Whether the cells of a Nevada chart are running totals along each row."""
    returns_only: bool | None = None
    """Whether a ledger lists only the units that came back, and not all that were shipped."""
