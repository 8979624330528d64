"""One part of a product line, and its forecast."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from fieldlife.arrays import finite_or_none, quietly
from fieldlife.data.observations import Observations
from fieldlife.errors import InputError
from fieldlife.estimation.solution import Level
from fieldlife.results import Drawable
from fieldlife.returns.findings import name_of
from fieldlife.returns.fleet import Fleet
from fieldlife.returns.request import checked_request, checked_shipping
from fieldlife.returns.results import Count

LONGEST_NAME = 200


@dataclass(frozen=True)
class Part(Drawable):
    """`data` are its shipments, or the error that kept them from being built, which becomes the part's `problem`."""

    name: str
    data: Observations | InputError
    failure_cost: float | None = None


class PackedPart(NamedTuple):
    """A part whose table is built when its turn comes. Every process of a job holds all the parts."""

    name: str
    failure_cost: float | None
    rows: int
    unpack: Callable[[], Part]


class PartForecast(NamedTuple):
    failures: Count
    unreported: float | None
    problem: str | None
    search_failed: bool
    warranty: float | None
    model_name: str | None
    model: dict[str, Any] | None


def shipments_of(part: Part | PackedPart) -> Observations:
    part = part.unpack() if isinstance(part, PackedPart) else part
    if isinstance(part.data, InputError):
        raise part.data.within()
    checked_shipping(part.data)
    return part.data


@quietly
def forecast_part(data: Observations, periods: int, warranty: float | None, level: Level) -> PartForecast:
    """The last cumulative count of a `forecast` with `auto`, without paying for its other limits and its checks."""
    assert data.shipping is not None
    limit = data.shipping.warranty if warranty is None else warranty
    if not any(cohort.age > 0 and cohort.shipped != 0 for cohort in data.shipping.cohorts):
        raise InputError((), "None of its units has been in the field for a period yet.")
    basis, fleet = checked_request(data, "auto", limit).solved(data, level), Fleet.of(data, data.shipping, limit)
    outlook = basis.outlook
    (count,) = outlook.counts(fleet.next(periods))
    if basis.too_new(fleet).any():
        count = Count(count.expected, count.lower, None)
    unreported = None
    if basis.field.reporting_delay != (1.0,) and count.expected is not None:
        unreported = finite_or_none(outlook.expected(fleet.unreported())[0])
    model = basis.solution.fitted_model()
    return PartForecast(
        count,
        unreported,
        _problem(data, count),
        outlook.failed_searches > 0,
        finite_or_none(limit),
        name_of(basis.candidates[0].choice, basis.search.told) if basis.search else None,
        model.to_dict() if model else None,
    )


def _problem(data: Observations, count: Count) -> str | None:
    if count.expected is not None and count.upper is not None:
        return None
    if not data.failures:
        return "It has no returns yet, so its life cannot be estimated."
    missing = "give no expected number" if count.expected is None else "set no upper limit"
    remedy = ", and so would the quantities `shipped`" * data.right_truncated
    returns = f"{data.failures:,} return{'s' * (data.failures != 1)}"
    return f"The data, with {returns}, {missing}. More time in the field would settle it{remedy}."
