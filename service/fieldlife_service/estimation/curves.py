"""The route for reliability curves that assume no distribution."""

from typing import Annotated

from fieldlife.curves.curve import Curve, nonparametric
from fieldlife_service.datasets import Dataset
from fieldlife_service.routing import examples, json_router
from fieldlife_service.samples import LATE_RETURNS, TURBINE_PARTS
from fieldlife_service.schema import Fraction, Schema, publish

publish(Curve)

router = json_router("Estimation")


class CurveRequest(Schema):
    """A dataset whose reliability curve is wanted."""

    data: Dataset
    """The observations."""
    confidence: Fraction = 0.95
    """The confidence of the limits."""


@router.post("/nonparametric")
def nonparametric_curve(
    body: Annotated[CurveRequest, examples(turbine_parts={"data": TURBINE_PARTS}, returns_only={"data": LATE_RETURNS})],
) -> Curve:
    """Estimate reliability with no distribution assumed: Kaplan-Meier, Turnbull or Lynden-Bell, as the data need."""
    return nonparametric(body.data.observations(), confidence=body.confidence)
