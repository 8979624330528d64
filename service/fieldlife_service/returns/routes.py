"""The route that forecasts field returns."""

from typing import Annotated

from fieldlife.returns.results import Forecast
from fieldlife_service import last_result
from fieldlife_service.returns.schemas import ForecastRequest
from fieldlife_service.routing import examples, json_router
from fieldlife_service.samples import LATE_RETURNS, PUMP_RETURNS

router = json_router("Field returns")

_RECALL = {
    "data": PUMP_RETURNS,
    "population": "limited",
    "periods": 6,
    "recall": {"failure_cost": 900, "recall_cost": 40000},
    "backtest": 2,
}


@router.post("/forecast")
@last_result.kept
def forecast(
    body: Annotated[ForecastRequest, examples(recall=_RECALL, too_early_to_tell={"data": LATE_RETURNS, "periods": 3})],
) -> Forecast:
    """Say how many more units will come back, with limits that carry the error of the fit."""
    return body.result()
