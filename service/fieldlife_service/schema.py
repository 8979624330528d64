"""The base of every request schema, and the value types that they share."""

import ast
import dataclasses
import inspect
from itertools import pairwise
from typing import Annotated, Any, TypeVar, get_args

from pydantic import BaseModel, ConfigDict, Field, WithJsonSchema, with_config
from pydantic.json_schema import SkipJsonSchema

T = TypeVar("T")


def _describe(schema: dict[str, Any], model: type) -> None:
    """Describe each field by its docstring, once the JSON schema is asked for.

    Pydantic's `use_attribute_docstrings` reads the source on import, which is a quarter of the service's start.
    """
    described = schema["properties"]
    if dataclasses.is_dataclass(model):  # A field that the record makes for itself is always there.
        schema.setdefault("required", []).extend(field.name for field in dataclasses.fields(model) if not field.init)
    for base in reversed(inspect.getmro(model)):
        if base.__module__.startswith("fieldlife"):
            for pair in pairwise(ast.iter_child_nodes(ast.parse(inspect.getsource(base)).body[0])):
                match pair:
                    case ast.AnnAssign(target=ast.Name(name)), ast.Expr(ast.Constant(str(text))) if name in described:
                        described[name]["description"] = inspect.cleandoc(text)


class Schema(BaseModel):
    """No unknown field, no NaN and no conversion between types: a typo must never change an answer."""

    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False, json_schema_extra=_describe)

    def arguments(self, *without: str, of: type[BaseModel] | None = None) -> dict[str, Any]:
        """The fields as the library's keyword arguments: all of them, or those `of` one base class."""
        return {name: _built(getattr(self, name)) for name in (of or type(self)).model_fields if name not in without}

    def built(self) -> Any:
        """What the library takes in its place, where it is the value of a field."""
        return self.arguments()


def _built(value: Any) -> Any:
    if isinstance(value, list):
        return [_built(item) for item in value]
    return value.built() if isinstance(value, Schema) else value


# The core checks ranges, so that library and service give the same errors; these only publish them.
Time = Annotated[float, WithJsonSchema({"type": "number", "minimum": 0})]
Positive = Annotated[float, WithJsonSchema({"type": "number", "exclusiveMinimum": 0})]
Fraction = Annotated[float, WithJsonSchema({"type": "number", "exclusiveMinimum": 0, "exclusiveMaximum": 1})]
# A float, because JSON makes no difference between 3 and 3.0.
Count = Annotated[float, WithJsonSchema({"type": "integer", "minimum": 0})]
# Stops at the first bad entry, so that a million bad rows cost one error.
Column = Annotated[list[T], Field(fail_fast=True)]
Labels = Annotated[Column[str], Field(max_length=100)]


_LeftOut = Annotated[Any, SkipJsonSchema(), Field(exclude=True)]


def publish(*records: Any) -> None:
    """Let the core's result records, and those inside them, serve as response schemas."""
    config = ConfigDict(json_schema_extra=_describe, json_schema_serialization_defaults_required=True)
    for record in records:
        if isinstance(record, type) and dataclasses.is_dataclass(record):
            with_config(config)(record)
            for field in record.__dataclass_fields__.values():  # What a result keeps for its charts is left out.
                if isinstance(field.type, dataclasses.InitVar):
                    field.type = record.__annotations__[field.name] = dataclasses.InitVar(_LeftOut)
                elif not field.repr:
                    field.type = record.__annotations__[field.name] = _LeftOut
            publish(*(field.type for field in dataclasses.fields(record)))
        else:
            publish(*get_args(record))
