"""The request for a portfolio job, and its result as a table."""

import re
import zlib
from functools import cached_property, partial
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field

from fieldlife import InputError, Part
from fieldlife.portfolios.parts import LONGEST_NAME, PackedPart
from fieldlife.portfolios.portfolio import PortfolioStudy
from fieldlife.portfolios.review import EarlierPortfolio
from fieldlife.simulation.study import Study
from fieldlife_service.datasets import ShipmentsData
from fieldlife_service.jobs.runs import StoredRun
from fieldlife_service.jobs.schemas import Filing, Seed
from fieldlife_service.operation.limits import USUAL, Allowance
from fieldlife_service.samples import PUMP_RETURNS
from fieldlife_service.schema import Column, Count, Fraction, Positive, Schema, Time

PUMP = {"name": "Pump", "data": PUMP_RETURNS, "failure_cost": 900}
_LIMITS = ("expected", "lower", "upper")
_KIND = re.compile(rb'"kind"\s*:\s*"portfolio"')
# Twice the usual, since only one part at a time is more than parsed. By default it takes 5,000 parts of 60 months.
_ALLOWANCE = Allowance(
    2 * USUAL.values_per_row,
    "Count in longer periods (months in place of weeks), leave out the oldest lots, "
    "or split the parts among several jobs.",
)


def allowance(body: bytes) -> Allowance:
    """That of a job's body, before it is parsed."""
    return _ALLOWANCE if _KIND.search(body) else USUAL


class PartRequest(Schema):
    """One part of a product line."""

    name: Annotated[str, Field(max_length=LONGEST_NAME)]
    """Its name, which no other part may have."""
    data: ShipmentsData
    """Its returns to date. In a job, a fault in their values becomes the part's `problem`."""
    failure_cost: Time | None = None
    """The cost of one failure, in the same currency for all parts."""

    def part(self) -> Part:
        try:
            return Part(self.name, self.data.built(), self.failure_cost)
        except InputError as error:
            return Part(self.name, error, self.failure_cost)

    @cached_property
    def packed(self) -> PackedPart:
        """It takes the place of the shipments, which are emptied: they need dozens of times its memory."""
        lots = self.data.shipments
        rows = sum(len(lot.returns or lot.return_times or ()) + (lot.shipped is not None) for lot in lots)
        text = zlib.compress(self.model_dump_json(exclude_defaults=True).encode(), level=1)
        lots.clear()
        return PackedPart(self.name, self.failure_cost, rows, partial(_unpacked, text))


def _unpacked(text: bytes) -> Part:
    return PartRequest.model_validate_json(zlib.decompress(text)).part()


def _packed_at_once(part: PartRequest) -> PartRequest:
    _ = part.packed
    return part


class PortfolioRequest(Filing):
    """Find the parts that have got worse, and forecast the failures and the cost of them all."""

    kind: Literal["portfolio"]
    """The kind of job."""
    parts: Column[Annotated[PartRequest, AfterValidator(_packed_at_once)]]
    """From 1 to 5,000 parts, with data up to the same date. By default 5,000 of 60 months fit, or 500 of 260 weeks."""
    periods: Count
    """How many periods to forecast."""
    warranty: Positive | None = None
    """The age after which failures no longer count; by default each dataset's `warranty`."""
    confidence: Fraction = 0.95
    """The confidence of the two-sided prediction limits."""
    false_discovery_rate: Fraction = 0.05
    """The share of the alarms that may be false, on average."""
    seed: Seed | None = None
    """Every job has one, but a portfolio draws no random numbers."""
    as_of: str | None = None
    """The last day of the data, such as 2025-06-30. The result repeats it."""
    previous: str | None = None
    """The `id` of your job on earlier data of the same parts. The result then has a `review` of it."""

    def study(self, earlier: StoredRun | None = None) -> Study:
        parts, options = [one.packed for one in self.parts], (self.periods, self.warranty, self.confidence)
        return PortfolioStudy(
            parts, *options, self.false_discovery_rate, self.as_of, earlier and earlier_portfolio(earlier)
        )


def earlier_portfolio(earlier: StoredRun) -> EarlierPortfolio:
    """The request has the options, which a result before release 0.3.0 does not repeat."""
    with earlier.read_as("portfolio"):
        request = PortfolioRequest.model_validate(earlier.request)
        options = request.arguments("parts") | {"as_of": earlier.result.get("as_of"), "rows": earlier.result["rows"]}
        return EarlierPortfolio([one.packed for one in request.parts], options)


def table(result: dict[str, Any]) -> list[dict[str, Any]]:
    """A row for each part. There is no row of totals, which a sum of the column would count twice."""
    rows = []
    for row in result["rows"]:
        flat: dict[str, Any] = {}
        for name, value in row.items():
            if name == "review":
                flat |= {f"review_{key}": value and value["periods"][-1][key] for key in (*_LIMITS, "actual", "held")}
            elif name in ("forecast", "cost"):
                flat |= {f"{name}_{key}": value and value[key] for key in _LIMITS}
            elif name != "model":
                flat[name] = value
        rows.append(flat)
    return rows
