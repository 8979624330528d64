"""What joining sales and claims gives."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from fieldlife.errors import InputError
from fieldlife.notices import Noticed
from fieldlife.portfolios.parts import Part
from fieldlife.reading.datasets import observations
from fieldlife.results import Result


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


@dataclass(frozen=True)
class PartsReading(Noticed):
    """Sales and claims as a dataset for each part, and how they were read."""

    datasets: list[dict[str, Any]] = field(repr=False)
    """The parts as plain lists, in the form that a portfolio job takes as `parts`."""
    claims: ClaimCounts
    time_unit: str
    notes: list[str] = field(init=False, default_factory=list)

    @cached_property
    def parts(self) -> list[Part]:
        """Ready for `portfolio`."""
        return [self._part(**one) for one in self.datasets]

    def _part(self, name: str, data: dict[str, Any], failure_cost: float | None = None) -> Part:
        try:
            return Part(name, replace(observations(data), time_unit=self.time_unit), failure_cost)
        except InputError as error:
            return Part(name, error.within("data"), failure_cost)
