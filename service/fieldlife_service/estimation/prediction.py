"""The route for life from a saved model."""

from typing import Annotated, Any

from pydantic import Field

import fieldlife
from fieldlife.estimation.prediction import Prediction
from fieldlife.estimation.results import Sides
from fieldlife_service.datasets import CovariateValue
from fieldlife_service.routing import examples, json_router
from fieldlife_service.schema import Column, Fraction, Schema, Time

router = json_router("Estimation")


class PredictRequest(Schema):
    """A model, and what to report of it."""

    # The core checks it, so that the library and the service read the same models and give the same errors.
    model: dict[str, Any]
    """The `model` of a fit, a regression or an analysis of modes, whole; or a distribution beside its parameters."""
    quantiles: Annotated[Column[Fraction], Field(max_length=200)] = []
    """Shares failed for which to give the age, such as 0.1 for the B10 life."""
    times: Annotated[Column[Time], Field(max_length=200)] = []
    """Ages at which to give the reliability and the hazard."""
    given_age: Time | None = None
    """An age at which a unit still works. The answer then has its `remaining` life."""
    at: Annotated[Column[dict[str, CovariateValue]], Field(max_length=200)] | dict[str, CovariateValue] = []
    """For a model with terms: a condition, with a value for every term, or a list of them."""
    confidence: Fraction = 0.95
    """The confidence of the limits."""
    sides: Sides = "both"
    """Which limits to give. One side alone carries the whole confidence."""

    def result(self) -> Prediction:
        return fieldlife.predict(**self.model_dump())


_USED_UNIT = {"model": {"distribution": "weibull", "scale": 1000, "shape": 2}, "times": [500], "given_age": 500}


@router.post("/predict")
def predict(body: Annotated[PredictRequest, examples(used_unit=_USED_UNIT)]) -> Prediction:
    """Give reliability, hazard, quantiles and remaining life from a saved model, with no data."""
    return body.result()
