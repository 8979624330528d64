"""The reader's options and limits, as the route and the command take them."""

from dataclasses import fields
from typing import TYPE_CHECKING, Any

from pydantic import BaseModel, ConfigDict, Field, create_model

from fieldlife.reading.limits import ImportLimits
from fieldlife.reading.options import ImportOptions, Options, PartsOptions
from fieldlife_service.settings import Settings


class _Query(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, str_max_length=500)

    def options(self) -> ImportOptions:
        return ImportOptions.of(dict(self))


class _PartsQuery(BaseModel):
    model_config = _Query.model_config

    def options(self) -> PartsOptions:
        return PartsOptions.of(dict(self))


def _fields(options: type[Options]) -> dict[str, Any]:
    bounds: dict[str, Any] = {one.name: {"ge": 0} for one in fields(options) if one.type == int | None}
    bounds["mapping"] = {"max_length": 50_000}
    return {
        one.name: (one.type, Field(None, description=one.metadata["description"], **bounds.get(one.name, {})))
        for one in fields(options)
    }


if TYPE_CHECKING:
    ImportQuery = _Query
    PartsQuery = _PartsQuery
else:
    ImportQuery = create_model("ImportQuery", __base__=_Query, **_fields(ImportOptions))
    PartsQuery = create_model("PartsQuery", __base__=_PartsQuery, **_fields(PartsOptions))


def import_limits(settings: Settings) -> ImportLimits:
    return ImportLimits(
        settings.max_file_bytes,
        settings.max_file_cells,
        settings.max_unpacked_bytes,
        workbook_memory=450_000_000,
        workbook_seconds=120,
        from_settings=True,
    )
