"""What reading a file gives."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal

from fieldlife.data.observations import Observations
from fieldlife.errors import InputError
from fieldlife.notices import Noticed
from fieldlife.portfolios.parts import Part
from fieldlife.reading.datasets import Dataset, observations
from fieldlife.reading.errors import Preview
from fieldlife.reading.grid import Integers
from fieldlife.reading.options import Layout
from fieldlife.results import Result

Suggestion = Literal["arrhenius", "log", "linear", "factor"]


@dataclass(frozen=True)
class ColumnRole(Result):
    """What a column was read as."""

    name: str
    """The name by which an option can choose it: its header if that is unique, or else its letter."""
    role: str | None
    """The option that would choose it, less `_column`, such as `time` or `covariate`; `returns` for a period of a
    Nevada chart; `other` for a part that no option sets; null if it was left out."""
    suggested_relation: Suggestion | None
    """If it looks like a stress or a group, and has no other role, the usual relation for it in a regression."""


@dataclass(frozen=True)
class Reading(Noticed):
    """A file as a dataset, and how it was read."""

    dataset: Dataset = field(repr=False)
    """The dataset as plain lists, in the form that the HTTP routes take as `data`."""
    layout: Layout
    time_unit: str | None
    """The unit of the ages, such as "hours", if the file says it."""
    notes: list[str] = field(init=False, default_factory=list)
    """How the file was read, and every row that was left out."""
    preview: Preview = field(repr=False)
    left_out: list[str] = field(repr=False)
    """The headers of the columns that were not read; for a column with none, its letter."""
    rows: Integers | None = field(repr=False, compare=False)
    """The file's number for the row behind each row of `data`; None for shipments."""
    mode_column: str | None = field(default=None, repr=False)
    """The column that holds modes of failure, whether or not they were asked for."""
    roles: list[ColumnRole] = field(default_factory=list, repr=False)
    """What each column of `preview` was read as."""
    mapping: dict[str, Any] = field(default_factory=dict, repr=False)
    """The whole of how it was read, as plain JSON. Give it as the option `mapping` to read a later file alike."""

    @cached_property
    def data(self) -> Observations:
        """The dataset, ready for `fit`, `forecast` and the rest."""
        return replace(observations(self.dataset), time_unit=self.time_unit)


@dataclass(frozen=True)
class ClaimCounts(Result):
    """What became of the rows of claims. The others add up to `read`."""

    read: int
    """The rows of claims in the table."""
    used: int
    """Those that are in the parts' datasets."""
    incomplete: int
    """Those with no part or no date."""
    after_as_of: int
    """Those dated or filed after the last whole period."""
    unmatched: int
    """Those that match no sale."""
    before_sale: int
    """Those dated before their sale."""
    repeat: int
    """Those that repeat an earlier one, by part and serial number or by part and claim number."""
    credits: int = 0
    """Those with a negative cost, which lower their part's cost and are no failures."""


@dataclass(frozen=True)
class PartsReading(Noticed):
    """Sales and claims as a dataset for each part, and how they were read."""

    datasets: list[dict[str, Any]] = field(repr=False)
    """The parts as plain lists, in the form that a portfolio job takes as `parts`."""
    claims: ClaimCounts
    time_unit: str
    as_of: str
    """The last day for which claims are known."""
    notes: list[str] = field(init=False, default_factory=list)
    mapping: dict[str, Any] = field(default_factory=dict, repr=False)
    """The whole of how it was read, as plain JSON. Give it as the option `mapping` to read a later file alike."""

    @cached_property
    def parts(self) -> list[Part]:
        """Ready for `portfolio`."""
        return [self._part(**one) for one in self.datasets]

    def _part(self, name: str, data: dict[str, Any], failure_cost: float | None = None) -> Part:
        try:
            return Part(name, replace(observations(data), time_unit=self.time_unit), failure_cost)
        except InputError as error:
            return Part(name, error.within("data"), failure_cost)
