"""The route for reliability curves that assume no distribution."""

from collections.abc import Iterator
from typing import Annotated

from fastapi.responses import StreamingResponse
from pydantic_core import to_json

from fieldlife.curves.curve import Curve, nonparametric
from fieldlife.display import plain
from fieldlife.records import Records
from fieldlife_service.datasets import Dataset
from fieldlife_service.routing import examples, json_router
from fieldlife_service.samples import LATE_RETURNS, TURBINE_PARTS
from fieldlife_service.schema import Fraction, Schema

_BLOCK = 4096

router = json_router("Estimation")


class CurveRequest(Schema):
    """A dataset whose reliability curve is wanted."""

    data: Dataset
    """The observations."""
    confidence: Fraction = 0.95
    """The confidence of the limits."""


@router.post("/nonparametric", response_model=Curve)
def nonparametric_curve(
    body: Annotated[CurveRequest, examples(turbine_parts={"data": TURBINE_PARTS}, returns_only={"data": LATE_RETURNS})],
) -> StreamingResponse:
    """Estimate reliability with no distribution assumed: Kaplan-Meier, Turnbull or Lynden-Bell, as the data need."""
    curve = nonparametric(body.data.observations(), confidence=body.confidence)
    return StreamingResponse(_json(curve), media_type="application/json")


def _json(curve: Curve) -> Iterator[bytes]:
    """A million points are written a block at a time, so that they are never all in memory as records or as text."""
    text = b""
    for position, (name, value) in enumerate(vars(curve).items()):
        text += (b"," if position else b"{") + to_json(name) + b":"
        if not isinstance(value, Records):
            text += to_json(plain(value))
            continue
        text += b"["
        for first in range(0, len(value), _BLOCK):
            if first:
                yield text
                text = b","
            text += to_json([vars(record) for record in value[first : first + _BLOCK]])[1:-1]
        text += b"]"
    yield text + b"}"
