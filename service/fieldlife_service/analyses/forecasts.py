"""The forecast of field returns."""

from typing import Annotated, Any

from pydantic import Field

import fieldlife
from fieldlife.distributions.model import Population
from fieldlife.returns.request import ForecastDistribution, Lots, Run
from fieldlife.returns.results import Forecast
from fieldlife_service.analyses.declaration import declared
from fieldlife_service.analyses.estimation import ModelFields
from fieldlife_service.datasets import Dataset
from fieldlife_service.samples import LATE_RETURNS, PUMP_RETURNS
from fieldlife_service.schema import Column, Count, Fraction, Labels, Positive, Schema, Time

_RECALL = {
    "data": PUMP_RETURNS,
    "population": "limited",
    "periods": 6,
    "recall": {"failure_cost": 900, "recall_cost": 40000},
    "backtest": 2,
}


class RecallCosts(Schema):
    """What a failure and a recall cost, in any one currency."""

    failure_cost: Positive
    """The cost of one failure in the field."""
    recall_cost: Time
    """The cost of the whole recall."""


class ForecastOptions(Schema):
    """What to forecast."""

    periods: Count
    """How many periods to forecast."""
    future_shipments: Annotated[Column[Count], Field(max_length=1000)] = []
    """The units that are shipped at the start of each forecast period. This needs `shipped`."""
    warranty: Positive | None = None
    """The age, in units of time, after which failures no longer count; by default the dataset's `warranty`."""
    recall: RecallCosts | None = None
    """The costs, for a recall decision."""
    backtest: Count | None = None
    """How many of the last periods to hide and forecast, as a check on the model."""
    lots: Lots | None = None
    """Whether shipments are `alike` in risk (the default, except under `auto`), or each has its own: `varying`."""
    changes: Labels | None = None
    """The labels of the shipments that begin a new design. Each design has its own scale."""


@declared("forecast", "Field returns", recall=_RECALL, too_early_to_tell={"data": LATE_RETURNS, "periods": 3})
class ForecastRequest(ForecastOptions, ModelFields):
    """Returns to date, a model, and what to forecast."""

    data: Dataset
    """The returns to date: a dataset of the kind `shipments`."""
    distribution: ForecastDistribution | None = None  # type: ignore[assignment]
    """The life distribution, by default `exponential`. `auto` weighs every model that the request leaves open."""
    population: Population = "all"
    """Whether `all` units can fail, a `limited` fraction, or a `mixture` of two kinds. Left out, `auto` weighs them."""
    confidence: Fraction = 0.95
    """The confidence of the two-sided prediction limits, and of the search for outlying shipments."""

    def result(self, previous: Run | None = None) -> Forecast:
        """Say how many more units will come back, with limits that carry the error of the fit."""
        return fieldlife.forecast(**self._arguments(), previous=previous)

    def run(self) -> Run:
        """What a later review needs of it."""
        return Run.of(
            **{name: value for name, value in self._arguments().items() if name not in ("recall", "backtest")}
        )

    def _arguments(self) -> dict[str, Any]:
        arguments = self.without_threshold()
        if "population" not in self.model_fields_set:
            del arguments["population"]
        return arguments
