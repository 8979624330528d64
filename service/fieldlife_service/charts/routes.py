"""A route for each chart in the library's catalogue, and the report."""

import asyncio
from collections.abc import Callable
from typing import Annotated, Any, Literal, NamedTuple

from fastapi import APIRouter, HTTPException, Query, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import HTMLResponse

from fieldlife import Fit, Part
from fieldlife.charts.catalogue import CHARTS, picture
from fieldlife.planning import Life
from fieldlife.returns.results import Review
from fieldlife.simulation.simulation import SimulationResult
from fieldlife_service import last_result, problems
from fieldlife_service.analyses.declaration import ANALYSES, Analysis
from fieldlife_service.analyses.estimation import FitRequest
from fieldlife_service.charts.schemas import (
    EfficiencyChartRequest,
    ReportRequest,
    ReviewChartRequest,
    SimulationChartRequest,
)
from fieldlife_service.jobs.portfolio import PUMP, PartRequest
from fieldlife_service.jobs.routes import OwnJobs
from fieldlife_service.routing import examples, json_router
from fieldlife_service.samples import LATE_RETURNS, PUMP_RETURNS, TURBINE_PARTS

Format = Annotated[Literal["svg", "png"], Query(description="The kind of picture.")]
TimeUnit = Annotated[
    str | None,
    Query(description="The unit of the ages, such as `hours`, for labels. It is cut short after 20 characters."),
]

_MEDIA_TYPES = {"svg": "image/svg+xml", "png": "image/png"}
_PICTURE: dict[int | str, dict[str, Any]] = {
    200: {
        "description": "The chart.",
        "content": {name: {"schema": {"type": "string", "format": "binary"}} for name in _MEDIA_TYPES.values()},
    }
}

_TURBINE = {"data": TURBINE_PARTS, "distribution": "weibull"}
_PUMPS = {"data": PUMP_RETURNS, "population": "limited"}
_DESIGNS = {
    "model": {"distribution": "exponential", "mean": 800},
    "schemes": [
        {"kind": "designed", "design": "optimal", "count": 3},
        {"kind": "designed", "design": "equal_probability", "count": 3},
        {"kind": "designed", "design": "robust", "count": 3, "mean_range": [300, 2000]},
    ],
}
_REPORTS: dict[str, dict[str, Any]] = {
    "turbine_parts": {**_TURBINE, "title": "Cracks in turbine parts", "quantiles": [0.1], "times": [12]},
    "recall": {**_PUMPS, "forecast": {"periods": 6, "recall": {"failure_cost": 900, "recall_cost": 40000}}},
}


class _Source(NamedTuple):
    """The body that a chart's route takes, and the way from it to the chart's subject."""

    body: Any
    subject: Callable[[Any], object]


# The subjects that no route returns.
_SOURCES = {
    Fit: _Source(
        Annotated[FitRequest, examples(turbine_parts=_TURBINE, no_estimate={"data": LATE_RETURNS})], FitRequest.fit
    ),
    Part: _Source(Annotated[PartRequest, examples(pump=PUMP)], PartRequest.part),
    Life: _Source(Annotated[EfficiencyChartRequest, examples(three_designs=_DESIGNS)], EfficiencyChartRequest.result),
}
# The subjects that are drawn from a job's stored result.
_STORED: dict[type, type] = {SimulationResult: SimulationChartRequest, Review: ReviewChartRequest}


def new_router() -> APIRouter:
    """The chart of a result takes the same body as the analysis that gives that result."""
    router = json_router("Charts")
    sources = _SOURCES | {
        one.response: _Source(Annotated[one.request, examples(**one.examples)], lambda body: body.result())
        for one in ANALYSES.values()
    }
    for name, chart in CHARTS.items():
        stored = _STORED.get(chart.subject)
        router.post(
            f"/charts/{name}",
            name=f"{name}_chart",
            description=f"Draw {chart.shows}.",
            response_class=Response,
            responses=_PICTURE | (problems.responses(404, 409, 503) if stored else {}),
        )(_job_chart(name, stored) if stored else _chart(name, sources[chart.subject]))
    router.post("/charts/{chart}", include_in_schema=False)(unknown_chart)
    router.post("/report", response_class=HTMLResponse)(report)
    return router


def _chart(name: str, source: _Source) -> Callable[..., Response]:
    def draw(body: Any, format: Format = "svg", time_unit: TimeUnit = None) -> Response:
        options = body.chart_options() if isinstance(body, Analysis) else {}
        content = picture(last_result.reused(source.subject, body), name, format, time_unit, **options)
        return Response(content, media_type=_MEDIA_TYPES[format])

    draw.__annotations__["body"] = source.body
    return draw


def _job_chart(name: str, request: type) -> Callable[..., Any]:
    async def draw(body: Any, store: OwnJobs, format: Format = "svg", time_unit: TimeUnit = None) -> Response:
        result, options = body.subject(await asyncio.to_thread(store.run, body.job))
        content = await run_in_threadpool(picture, result, name, format, time_unit, **options)
        return Response(content, media_type=_MEDIA_TYPES[format])

    draw.__annotations__["body"] = Annotated[request, examples(your_job={"job": "the id from POST /v1/jobs"})]
    return draw


async def unknown_chart(chart: str) -> None:
    raise HTTPException(404, f"There is no such chart. Use one of: {', '.join(CHARTS)}.")


def report(body: Annotated[ReportRequest, examples(**_REPORTS)], time_unit: TimeUnit = None) -> HTMLResponse:
    """Write one printable page with the data, the model, the estimates, the checks and the charts."""
    from fieldlife.charts.report import POLICY  # The service starts without Matplotlib.

    return HTMLResponse(body.page(time_unit), headers={"Content-Security-Policy": POLICY})
