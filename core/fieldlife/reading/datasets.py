"""A dataset in the plain form of the HTTP contract, and its passage to the core's table."""

from collections.abc import Callable
from typing import Any

from fieldlife.data.life_tests import censored, intervals
from fieldlife.data.observations import Observations
from fieldlife.data.shipments import Shipment, shipments
from fieldlife.errors import InputError, Place
from fieldlife.reading.errors import FileError
from fieldlife.reading.table import Column

Dataset = dict[str, Any]


def dataset(kind: str, **fields: Any) -> Dataset:
    return {"kind": kind, **_given(fields)}


def shipment(**fields: Any) -> Dataset:
    return _given(fields)


def shipments_data(entries: list[Dataset], **conditions: Any) -> Dataset:
    return dataset("shipments", shipments=entries, period=1, returns_at="interval", **conditions)


def checked(data: Dataset, locate: Callable[[Place], tuple[Column, int] | None] = lambda _: None) -> Dataset:
    """The dataset, if the core accepts it. `locate` finds the cell that a place in the dataset came from."""
    try:
        observations(data)
    except InputError as error:
        if cell := locate(error.place):
            raise cell[0].fault(cell[1], f"cannot be used. {error.detail}") from None
        raise FileError(error.detail) from None
    return data


def observations(data: Dataset) -> Observations:
    fields = {name: value for name, value in data.items() if name != "kind"}
    if data["kind"] == "shipments":
        return shipments([Shipment(**one) for one in fields.pop("shipments")], **fields)
    return censored(**fields) if data["kind"] == "censored" else intervals(**fields)


def _given(fields: dict[str, Any]) -> Dataset:
    return {name: value for name, value in fields.items() if value is not None}
