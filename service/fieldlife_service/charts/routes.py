"""Routes that draw. Each imports the drawing code when it is first called, so that the service starts without it."""

import asyncio
from typing import Annotated, Any, Literal

from fastapi import HTTPException, Query, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import HTMLResponse

from fieldlife import InputError
from fieldlife_service import problems
from fieldlife_service.charts.schemas import EfficiencyChartRequest, ReportRequest, SimulationChartRequest
from fieldlife_service.estimation.schemas import FitRequest
from fieldlife_service.jobs.routes import OwnJobs
from fieldlife_service.jobs.store import Store
from fieldlife_service.returns.schemas import ForecastRequest
from fieldlife_service.routing import examples, json_router
from fieldlife_service.samples import LATE_RETURNS, PUMP_RETURNS, TURBINE_PARTS

router = json_router("Charts")

Format = Annotated[Literal["svg", "png"], Query(description="The kind of picture.")]

_CHARTS = ("probability", "reliability", "likelihood", "forecast", "efficiency", "simulation")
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
FitBody = Annotated[FitRequest, examples(turbine_parts=_TURBINE, no_estimate={"data": LATE_RETURNS})]


@router.post("/charts/probability", response_class=Response, responses=_PICTURE)
def probability_chart(body: FitBody, format: Format = "svg") -> Response:
    """Draw the data and the fit on the distribution's probability paper."""
    from fieldlife_service.charts import pictures

    return _picture(pictures.probability(body, body.fit(), format), format)


@router.post("/charts/reliability", response_class=Response, responses=_PICTURE)
def reliability_chart(body: FitBody, format: Format = "svg") -> Response:
    """Draw the fitted reliability with its limits, beside the nonparametric curve."""
    from fieldlife_service.charts import pictures

    return _picture(pictures.reliability(body, body.fit(), format), format)


@router.post("/charts/likelihood", response_class=Response, responses=_PICTURE)
def likelihood_chart(body: FitBody, format: Format = "svg") -> Response:
    """Draw each parameter's profile likelihood. Without an MLE, it shows why there is none."""
    from fieldlife_service.charts import pictures

    return _picture(pictures.likelihood(body, body.fit(), format), format)


@router.post("/charts/forecast", response_class=Response, responses=_PICTURE)
def forecast_chart(
    body: Annotated[ForecastRequest, examples(pumps={**_PUMPS, "periods": 6})], format: Format = "svg"
) -> Response:
    """Draw the returns to date and the forecast, with its prediction limits."""
    from fieldlife_service.charts import pictures

    result = body.result()
    return _picture(pictures.forecast(body.data.observations(), result, format), format)


@router.post("/charts/efficiency", response_class=Response, responses=_PICTURE)
def efficiency_chart(
    body: Annotated[EfficiencyChartRequest, examples(three_designs=_DESIGNS)], format: Format = "svg"
) -> Response:
    """Draw the efficiency of competing schemes against the true mean life."""
    from fieldlife_service.charts import pictures

    return _picture(pictures.efficiency(body, format), format)


@router.post("/charts/simulation", response_class=Response, responses=_PICTURE | problems.responses(404, 409, 503))
async def simulation_chart(
    body: Annotated[SimulationChartRequest, examples(your_job={"job": "the id from POST /v1/jobs"})],
    store: OwnJobs,
    format: Format = "svg",
) -> Response:
    """Draw a simulation job's bias and relative MSE, with the large-sample efficiency beside them."""

    def draw(request: str, result: str) -> bytes:
        from fieldlife_service.charts import pictures

        return pictures.simulation(request, result, format)

    return _picture(await run_in_threadpool(draw, *await asyncio.to_thread(_simulation, store, body.job)), format)


@router.post("/charts/{chart}", include_in_schema=False)
async def unknown_chart(chart: str) -> None:
    raise HTTPException(404, f"There is no such chart. Use one of: {', '.join(_CHARTS)}.")


@router.post("/report", response_class=HTMLResponse)
def report(body: Annotated[ReportRequest, examples(**_REPORTS)]) -> HTMLResponse:
    """Write one printable page with the data, the model, the estimates, the checks and the charts."""
    from fieldlife_service.charts.report import POLICY, page

    return HTMLResponse(page(body), headers={"Content-Security-Policy": POLICY})


def _picture(content: bytes, format: str) -> Response:
    return Response(content, media_type=_MEDIA_TYPES[format])


def _simulation(store: Store, job_id: str) -> tuple[str, str]:
    """The request and the result of one of the caller's simulations."""
    job, result = store.result(job_id)
    if job.kind != "simulation":
        raise InputError(("job",), f"This is a {job.kind} job. Give the id of a simulation.")
    return store.read(job, "request"), result
