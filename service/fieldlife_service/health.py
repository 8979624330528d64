"""Routes that say whether the service is up."""

from typing import Literal

from fastapi import APIRouter

from fieldlife_service.schema import Schema

router = APIRouter(tags=["Operation"])


class Health(Schema):
    """A sign of life."""

    status: Literal["ok"]
    """Always `ok`."""


@router.get("/healthz")
async def health() -> Health:
    """Answer as long as the process serves requests."""
    return Health(status="ok")
