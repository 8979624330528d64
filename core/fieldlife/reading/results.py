"""What reading a file gives."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal, NamedTuple

from fieldlife.data.observations import Observations
from fieldlife.notices import Noticed
from fieldlife.reading.datasets import Dataset, observations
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
    """If it was left out but looks like a stress or a group, the usual relation for it in a regression."""


class Preview(NamedTuple):
    """The start of the table, as its cells were split."""

    columns: list[str]
    rows: list[list[str]]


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
    """The file's number for the row behind each row of `data`; None for charts and ledgers."""
    mode_column: str | None = field(default=None, repr=False)
    """The column that holds modes of failure, whether or not they were asked for."""
    roles: list[ColumnRole] = field(default_factory=list, repr=False)
    """What each column of `preview` was read as."""

    @cached_property
    def data(self) -> Observations:
        """The dataset, ready for `fit`, `forecast` and the rest."""
        return replace(observations(self.dataset), time_unit=self.time_unit)
