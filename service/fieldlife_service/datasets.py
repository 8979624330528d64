"""The six kinds of dataset, and their passage to the core's table."""

from abc import abstractmethod
from functools import cached_property
from typing import Annotated, Any, Literal

from pydantic import Field, WithJsonSchema

import fieldlife
from fieldlife import InputError, Observations
from fieldlife.data.life_tests import Recorded
from fieldlife.data.observations import ReturnsAt
from fieldlife_service.schema import Column, Count, Positive, Schema, Time

# The core checks each value, and names the row of a gap or of a label among numbers.
CovariateValue = Annotated[Any, WithJsonSchema({"anyOf": [{"type": "number"}, {"type": "string"}]})]
Conditions = Annotated[Column[dict[str, CovariateValue]], Field(max_length=200)]


class DatasetSchema(Schema):
    def built(self) -> Observations:
        """The table. It takes the place of the lists, which are emptied: they need four times its memory."""
        return self._table

    @cached_property
    def _table(self) -> Observations:
        try:
            table = self._build(**{name: value for name, value in self if name != "kind" and value is not None})
        except InputError as error:
            raise error.within("data") from None
        for _, value in self:
            if isinstance(value, list):
                value.clear()
        return table

    @staticmethod
    @abstractmethod
    def _build(*args: Any, **arguments: Any) -> Observations: ...


class CensoredData(DatasetSchema):
    """Exact failure times, and the ages of units that still work."""

    kind: Literal["censored"]
    """The kind of dataset."""
    failures: Column[Time] | None = None
    """The ages at which units failed."""
    failure_counts: Column[Count] | None = None
    """How many units failed at each of those ages; 1 each by default."""
    survivors: Column[Time] | None = None
    """The ages of units that were still working when last seen."""
    survivor_counts: Column[Count] | None = None
    """How many units have each of those ages; 1 each by default."""

    _build = staticmethod(fieldlife.censored)


class GroupedData(DatasetSchema):
    """Counts of failures found at periodic inspections."""

    kind: Literal["grouped"]
    """The kind of dataset."""
    inspections: Column[Positive]
    """The inspection times, in increasing order."""
    failures: Column[Count]
    """The new failures found at each inspection."""
    survivors: Count | None = None
    """The units still working at the last inspection; 0 by default."""
    withdrawn: Column[Count] | None = None
    """The units taken off test, still working, at each inspection."""

    _build = staticmethod(fieldlife.grouped)


class RoundedData(DatasetSchema):
    """Failure times that were rounded to a grid."""

    kind: Literal["rounded"]
    """The kind of dataset."""
    width: Positive
    """The step of the grid."""
    values: Column[Time]
    """The recorded times. Each must lie on the grid."""
    counts: Column[Count] | None = None
    """How many units have each value; 1 each by default."""
    recorded: Recorded = "midpoint"
    """What was written down: the interval's `midpoint`, the `nearest` multiple of the width, or the `ceiling`."""
    stop: Positive | None = None
    """When the test stopped."""
    survivors: Count | None = None
    """The units still working at `stop`; 0 by default."""

    _build = staticmethod(fieldlife.rounded)


class Shipment(Schema):
    """One shipment: either `returns`, or `age` with `return_times`."""

    label: Annotated[str, Field(max_length=200)] | None = None
    """A name for the shipment; its number, from 1, by default."""
    shipped: Count | None = None
    """The units shipped. Give it for every shipment or for none."""
    returns: Column[Count] | None = None
    """The returns in each period of age. The length of the list is the shipment's age in periods."""
    age: Positive | None = None
    """How long the shipment has been in the field, in units of time."""
    return_times: Column[Time] | None = None
    """The exact ages at which units came back."""
    return_counts: Column[Count] | None = None
    """How many units came back at each of those ages; 1 each by default."""


class ShipmentsData(DatasetSchema):
    """Returns from shipments that are still in the field."""

    kind: Literal["shipments"]
    """The kind of dataset."""
    shipments: Column[Shipment]
    """The shipments. Without `shipped`, the data are right-truncated at each one's age."""
    period: Positive = 1
    """The length of one period, in units of time."""
    returns_at: ReturnsAt = "interval"
    """Whether a return failed somewhere in its period (`interval`) or exactly at the `period_end`."""
    sales_lag: Column[float] | None = None
    """The shares of a shipment that enter service 0, 1, 2, ... periods after it ships. They sum to 1."""
    reporting_delay: Column[float] | None = None
    """The shares of failures that are on file by the end of their own period, one period later, and so on."""
    warranty: Positive | None = None
    """The age in service after which failures are not recorded. It is also a forecast's default `warranty`."""

    @staticmethod
    def _build(shipments: list[Shipment], **options: Any) -> Observations:
        return fieldlife.shipments([fieldlife.Shipment(**dict(one)) for one in shipments], **options)


class ParetoData(DatasetSchema):
    """Exact failure times of Pareto lives, from a test that may have stopped early."""

    kind: Literal["pareto"]
    """The kind of dataset."""
    guarantee_time: Positive
    """The known age before which no unit fails."""
    failures: Column[Time]
    """The ages at which units failed."""
    units: Count | None = None
    """The units on test, failures included; by default all of them failed."""
    stop: Positive | None = None
    """When the test stopped, with the other units still working."""

    _build = staticmethod(fieldlife.pareto)


class IntervalsData(DatasetSchema):
    """The general form, in columns: each row's units failed in `(lower, upper]`."""

    kind: Literal["intervals"]
    """The kind of dataset."""
    lower: Column[Time]
    """The last age at which the units were known to work; 0 if they were never seen working."""
    upper: Column[Time | None]
    """The age by which they had failed: equal to `lower` for an exact failure, null for survivors."""
    counts: Column[Count] | None = None
    """The units in each row; 1 each by default."""
    left_truncation: Column[Time | None] | None = None
    """The age before which a failed unit would never have entered the data."""
    right_truncation: Column[Positive | None] | None = None
    """The age after which a failed unit would never have entered the data; null for none."""
    covariates: dict[str, Column[CovariateValue]] | None = None
    """Stresses and groups by name, each with a number or a label for every row. Other routes pool the rows."""
    modes: Column[str | None] | None = None
    """The mode of each failed row; null for a survivor, or for a failure of unknown mode."""

    _build = staticmethod(fieldlife.intervals)


Dataset = Annotated[
    CensoredData | GroupedData | RoundedData | ShipmentsData | ParetoData | IntervalsData,
    Field(discriminator="kind"),
]
