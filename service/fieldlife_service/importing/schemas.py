"""The answers of the import route."""

from typing import Any

from pydantic import Field

from fieldlife.estimation.results import Interval
from fieldlife.notices import Notice
from fieldlife.reading.options import Layout
from fieldlife.reading.results import ClaimCounts, ColumnRole
from fieldlife_service.datasets import Dataset
from fieldlife_service.jobs.portfolio import PartRequest
from fieldlife_service.problems import Problem
from fieldlife_service.schema import Schema, publish

publish(ClaimCounts)
publish(ColumnRole, Notice)


class Preview(Schema):
    """The start of the table, as its cells were split."""

    columns: list[str]
    """The headers; for a column with none, its letter."""
    rows: list[list[str]]
    """The first 8 rows of data."""


class ImportResult(Schema):
    """A file, as a dataset."""

    data: Dataset
    """The dataset, for use as `data` in the other routes."""
    notes: list[str]
    """How the file was read, and every row that was left out."""
    warnings: list[str]
    """What could make the dataset mislead, such as a column of temperatures that was left out."""
    notices: list[Notice] = Field(default_factory=list)
    """The warnings and notes, each with a code. A `field` such as `/cumulative` names a query parameter."""
    time_unit: str | None
    """The unit of the ages, such as "hours"; null if the file does not say it."""
    layout: Layout
    """The layout that the table was read in."""
    preview: Preview
    """The start of the table."""
    left_out: list[str] = Field(default_factory=list)
    """The columns that were not read. Any of a list's can be named in `covariate_columns`."""
    mode_column: str | None = None
    """The column that holds modes of failure, if one does. Give it as `mode_column` to have them in `data`."""
    roles: list[ColumnRole] = Field(default_factory=list)
    """What each column of `preview` was read as."""
    oldest_age: float | None = None
    """The greatest age observed. Up to there the data can test a model."""
    headline_age: float | None = None
    """The age at which the share failed says most: `oldest_age`, or with no failures the one with the best bound."""
    usual_interval: Interval = "likelihood"
    """The `interval` that suits a plain fit: `calibrated` for 2 to 99 failures that are not truncated."""
    mapping: dict[str, Any] = Field(default_factory=dict)
    """The whole of how the file was read. Store it, and give it as `mapping` to read a later file in the same way."""


class PartsImportResult(Schema):
    """Sales and claims, as a dataset for each part."""

    parts: list[PartRequest]
    """The parts by name, for use as `parts` in a portfolio job."""
    notes: list[str]
    """How the tables were read and joined."""
    warnings: list[str]
    """What could make the datasets mislead, such as claims that were left out."""
    notices: list[Notice] = Field(default_factory=list)
    """The warnings and notes, each with a code. A `field` such as `/period` names a query parameter."""
    claims: ClaimCounts
    """What became of the rows of claims."""
    time_unit: str
    """The length of a period, such as "months"."""
    as_of: str
    """The last day for which claims are known, for use as `as_of` in the job."""
    mapping: dict[str, Any] = Field(default_factory=dict)
    """The whole of how both tables were read. Store it, and give it as `mapping` to read later ones in the same way."""


class ImportProblem(Problem):
    """A file that was not read, with the question to put to its owner if there is one."""

    code: str = "unreadable_file"
    """The kind of fault, as a word that does not change between releases. `question` is a refusal to guess."""
    parameter: str | None = None
    """The query parameter that settles the matter; null if the file itself must be mended."""
    choices: list[str] = Field(default_factory=list)
    """The values to choose from; empty if the parameter is free text, such as a date."""
    preview: Preview | None = None
    """The start of the table that the question is about; null if the file did not get as far as a table."""
