"""Routes for probes and monitoring. They need no key, and show no user's data."""

import asyncio
from typing import Literal

from fastapi import APIRouter, Request, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4

from fieldlife_service import problems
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


@router.get("/readyz", responses=problems.responses(503))
async def readiness(request: Request) -> Health:
    """Answer 200 if the job database can be reached and has this release's schema."""
    await asyncio.to_thread(request.app.state.database.migrate)
    return Health(status="ok")


@router.get("/metrics", response_class=PlainTextResponse)
async def metrics(request: Request) -> Response:
    """Give requests, their latency, the job queue and the outcomes of jobs, for Prometheus."""
    return Response(await asyncio.to_thread(request.app.state.metrics.text), media_type=CONTENT_TYPE_PLAIN_0_0_4)
