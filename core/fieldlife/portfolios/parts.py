"""One part of a product line, and its forecast."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fieldlife.arrays import quietly
from fieldlife.data.observations import Observations
from fieldlife.errors import InputError
from fieldlife.estimation.solution import Level
from fieldlife.results import Drawable
from fieldlife.returns.fleet import Fleet
from fieldlife.returns.forecast import MOST_SHIPMENTS
from fieldlife.returns.future import unseen_until
from fieldlife.returns.request import checked_request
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


def shipments_of(part: Part) -> Observations:
    data = part.data
    if isinstance(data, InputError):
        raise InputError(data.place, data.detail)
    if data.shipping is None:
        raise InputError(("data", "kind"), "A part needs data of the kind `shipments`.")
    if len(data.shipping.cohorts) > MOST_SHIPMENTS:
        raise InputError(("data", "shipments"), f"Merge shipments of equal age: at most {MOST_SHIPMENTS:,} are taken.")
    return data


@quietly
def forecast_part(data: Observations, periods: int, warranty: float | None, level: Level) -> PartForecast:
    """The last cumulative count of a `forecast` with `auto`, without paying for its other limits and its checks."""
    assert data.shipping is not None
    limit = data.shipping.warranty if warranty is None else warranty
    if not any(cohort.age > 0 and cohort.shipped != 0 for cohort in data.shipping.cohorts):
        raise InputError((), "None of its units has been in the field for a period yet.")
    request = checked_request(data, "auto", limit)
    basis, fleet = request.solved(data, level), Fleet.of(data, data.shipping, limit)
    outlook, field = basis.outlook, basis.solution.model.field or request.told
    (count,) = outlook.counts(fleet.next(periods))
    life = outlook.best.likelihood.life
    if data.right_truncated and limit > life.start and (fleet.ages <= unseen_until(life, field)).any():
        count = Count(count.expected, count.lower, None)
    unreported = None
    if field.reporting_delay != (1.0,) and count.expected is not None:
        late = np.array([one.expected(one.future(fleet.unreported()))[0] for one in outlook.predictors])
        weights = np.array([one.weight for one in outlook.predictors]) * np.isfinite(late)
        unreported = float(np.nansum(weights * late) / weights.sum()) if weights.any() else None
    return PartForecast(count, unreported, _problem(data, count), outlook.failed_searches > 0)


def _problem(data: Observations, count: Count) -> str | None:
    if count.expected is not None and count.upper is not None:
        return None
    if not data.failures:
        return "It has no returns yet, so its life cannot be estimated."
    missing = "give no expected number" if count.expected is None else "set no upper limit"
    remedy = ", and so would the quantities `shipped`" * data.right_truncated
    returns = f"{data.failures:,} return{'s' * (data.failures != 1)}"
    return f"The data, with {returns}, {missing}. More time in the field would settle it{remedy}."
