"""The base of every request schema, and the value types that they share."""

from typing import Annotated, TypeVar

from pydantic import BaseModel, ConfigDict, Field, WithJsonSchema, with_config

T = TypeVar("T")


class Schema(BaseModel):
    """No unknown field, no NaN and no conversion between types: a typo must never change an answer."""

    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False, use_attribute_docstrings=True)


# The core checks ranges, so that library and service give the same errors; these only publish them.
Time = Annotated[float, WithJsonSchema({"type": "number", "minimum": 0})]
Positive = Annotated[float, WithJsonSchema({"type": "number", "exclusiveMinimum": 0})]
Fraction = Annotated[float, WithJsonSchema({"type": "number", "exclusiveMinimum": 0, "exclusiveMaximum": 1})]
# A float, because JSON makes no difference between 3 and 3.0.
Count = Annotated[float, WithJsonSchema({"type": "integer", "minimum": 0})]
# Stops at the first bad entry, so that a million bad rows cost one error.
Column = Annotated[list[T], Field(fail_fast=True)]


def publish(*records: type) -> None:
    """Let the core's result records serve as response schemas, described by their own docstrings."""
    config = ConfigDict(use_attribute_docstrings=True, json_schema_serialization_defaults_required=True)
    for record in records:
        with_config(config)(record)
