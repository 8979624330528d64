"""Routes that submit, watch and end jobs.

They reach the database through `asyncio.to_thread`, whose threads are not those of the other routes. So a database
that hangs cannot hold up estimation.
"""

import asyncio
import json
import secrets
from collections.abc import AsyncIterator
from datetime import datetime
from typing import Annotated, Any, Literal

from fastapi import Depends, FastAPI, Header, HTTPException, Path, Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import HTMLResponse
from fastapi.sse import EventSourceResponse, ServerSentEvent

from fieldlife import InputError
from fieldlife_service import problems
from fieldlife_service.errors import SetupError, UnavailableError
from fieldlife_service.jobs import kinds, portfolio
from fieldlife_service.jobs.analysis import QUICK_SECONDS, AnalysisStudy
from fieldlife_service.jobs.runs import StoredRun
from fieldlife_service.jobs.schemas import LONGEST_LABEL, Filing, Job, JobPage, Kind, Status
from fieldlife_service.jobs.spreadsheets import as_csv
from fieldlife_service.jobs.store import Store, Submission
from fieldlife_service.operation.answering import commit
from fieldlife_service.operation.gate import computes_nothing
from fieldlife_service.operation.limits import allows
from fieldlife_service.routing import examples, json_router

router = json_router("Jobs", 503)

_EVENT_SECONDS = 0.2
_LAST_EVENT = "end"
_EVENT_FIELDS = {
    "data": {"description": "The job, as JSON."},
    "id": {"description": f"`{_LAST_EVENT}` on the event of a job that has ended. No other event has one."},
    **{name: {"description": "Not sent: each event holds the whole job."} for name in ("event", "retry")},
}


async def _store(request: Request) -> Store:
    """The gate has found the owner."""
    return Store(request.app.state.database, request.state.owner)


OwnJobs = Annotated[Store, Depends(_store)]
JobId = Annotated[str, Path(description="The `id` that the submission returned.")]


async def _job(job_id: JobId, store: OwnJobs) -> Job:
    return await asyncio.to_thread(store.get, job_id)


FoundJob = Annotated[Job, Depends(_job)]


@router.post("/jobs", status_code=202, responses=problems.responses(409, 429, 507))
@allows(portfolio.allowance)
async def submit_job(
    body: Annotated[kinds.JobRequest, examples(**kinds.EXAMPLES)],
    store: OwnJobs,
    request: Request,
    response: Response,
    idempotency_key: Annotated[
        str | None,
        Header(
            pattern="^[ -~]{1,255}$",
            description="Any text of your choice. Sent again with the same body, it returns the first job.",
        ),
    ] = None,
) -> Job:
    """Store a job for a worker to run; a quick analysis has already succeeded. `Location` says where to follow it."""
    sent = await run_in_threadpool(json.dumps, await request.json(), sort_keys=True, separators=(",", ":"))
    submission = Submission(sent, idempotency_key)
    job = await asyncio.to_thread(store.earlier, submission)
    if job is None:
        seed = secrets.randbits(53) if body.seed is None else body.seed  # JavaScript reads 53 bits exactly.
        previous = getattr(body, "previous", None)
        earlier = [] if previous is None else [await asyncio.to_thread(_earlier, store, previous)]
        study = await run_in_threadpool(body.model_copy(update={"seed": seed}).study, *earlier)
        settings = request.app.state.settings
        if study.cost > (limit := settings.max_job_seconds):
            size = {"portfolio": "parts", "analysis": "request"}.get(body.kind, "replications")
            raise InputError(
                (size,),
                f"This job needs about {study.cost:.3g} CPU seconds, and the work limit is {limit:g} "
                f"(FIELDLIFE_MAX_JOB_SECONDS). Ask for less, or split the job.",
            )
        columns: dict[str, Any] = body.columns() | {
            "kind": body.kind,
            "route": getattr(body, "route", None),
            "seed": seed,
            "cost": study.cost,
        }
        if settings.webhook_url:
            columns |= {"webhook": "pending", "webhook_due": 0}
        result = None
        if isinstance(study, AnalysisStudy):
            result = study.result_within(min(QUICK_SECONDS, settings.max_request_seconds / 10))
        commit(request)
        # A child does not hear of a newer schema from `/readyz`, so it looks for itself.
        await asyncio.to_thread(store.database.migrate)
        limits: dict[str, Any] = {"most_queued": settings.max_queued_jobs, "most_bytes": settings.max_stored_bytes}
        job = await asyncio.to_thread(store.add, submission, result=result, **limits, **columns)
    response.headers["Location"] = request.scope.get("root_path", "") + router.url_path_for("get_job", job_id=job.id)
    return job


def _earlier(store: Store, job_id: str) -> StoredRun:
    try:
        return store.run(job_id)
    except HTTPException as error:
        raise InputError(("previous",), error.detail) from None


@router.get("/jobs")
async def list_jobs(
    store: OwnJobs,
    status: Annotated[Status | None, Query(description="Only the jobs with this status.")] = None,
    kind: Annotated[Kind | None, Query(description="Only the jobs of this kind.")] = None,
    label: Annotated[
        str | None, Query(max_length=LONGEST_LABEL, description="Only those with this very label.")
    ] = None,
    created_after: Annotated[
        datetime | None, Query(description="Only those submitted after this time. Without an offset it is in UTC.")
    ] = None,
    limit: Annotated[int, Query(ge=1, le=500, description="The most jobs on a page.")] = 50,
    cursor: Annotated[
        str | None, Query(pattern="^[0-9]{1,18}$", description="The `next_cursor` of the page before.")
    ] = None,
) -> JobPage:
    """List jobs, newest first."""
    return await asyncio.to_thread(store.page, limit, cursor, created_after, status=status, kind=kind, label=label)


@router.get("/jobs/{job_id}", responses=problems.responses(404))
async def get_job(job: FoundJob) -> Job:
    """Get a job's status and progress."""
    return job


@router.patch("/jobs/{job_id}", responses=problems.responses(404))
async def change_job(
    job_id: JobId,
    body: Annotated[Filing, examples(for_the_audit={"label": "Reserve, 2025", "keep": True})],
    store: OwnJobs,
    request: Request,
) -> Job:
    """Change a job's `label`, `metadata` or `keep`. Its stored request stays as it was sent."""
    commit(request)
    await asyncio.to_thread(store.database.migrate)
    return await asyncio.to_thread(store.change, job_id, body)


@router.get("/jobs/{job_id}/request", response_model=dict[str, Any], responses=problems.responses(404))
async def get_job_request(job: FoundJob, store: OwnJobs) -> Response:
    """Get the body that made a job, with its fields sorted and no spaces. It can be submitted again."""
    return Response(await asyncio.to_thread(store.read, job, "request"), media_type="application/json")


@router.get("/jobs/{job_id}/report", response_class=HTMLResponse, responses=problems.responses(404, 409))
async def get_job_report(job_id: JobId, store: OwnJobs) -> HTMLResponse:
    """Get one printable page with a job's stored result, and how it was made. Nothing is worked out again."""
    return await run_in_threadpool(_report, *await asyncio.to_thread(store.result, job_id))


@router.get(
    "/jobs/{job_id}/result",
    response_model=kinds.JobResult,
    responses={200: {"content": {"text/csv": {"schema": {"type": "string"}}}}, **problems.responses(404, 409)},
)
async def get_job_result(
    job_id: JobId,
    store: OwnJobs,
    request: Request,
    format: Annotated[
        Literal["json", "csv"] | None, Query(description="By default JSON, unless `Accept` prefers `text/csv`.")
    ] = None,
) -> Response:
    """Get the result of a job that has succeeded."""
    job, result = await asyncio.to_thread(store.result, job_id)
    headers = {"Vary": "Accept"}
    if (format or _preferred_format(request.headers.get("accept", ""))) == "json":
        return Response(result, headers=headers, media_type="application/json")
    headers["Content-Disposition"] = f'attachment; filename="{job.kind}-{job.id}.csv"'
    return Response(await run_in_threadpool(_csv, job.kind, result), headers=headers, media_type="text/csv")


async def _job_with_news(
    job: FoundJob,
    last_event_id: Annotated[
        str | None, Header(description="The `id` of the last event received. A browser sends it as it reconnects.")
    ] = None,
) -> Job:
    """A browser reconnects to any stream that ends, until it is answered with 204."""
    if job.finished_at is not None and last_event_id == _LAST_EVENT:
        raise HTTPException(204)
    return job


def _event(job: Job) -> Any:
    return job if job.finished_at is None else ServerSentEvent(data=job, id=_LAST_EVENT)


@router.get(
    "/jobs/{job_id}/events",
    response_class=EventSourceResponse,
    responses={
        200: {"content": {"text/event-stream": {"itemSchema": {"properties": _EVENT_FIELDS}}}},
        204: {"description": "The job has ended, and `Last-Event-ID` shows that the caller knows."},
        **problems.responses(404),
    },
)
async def watch_job(
    job: Annotated[Job, Depends(_job_with_news)], store: OwnJobs, request: Request
) -> AsyncIterator[Job]:
    """Get the job now and at each change, as server-sent events. The stream ends when the job does."""
    yield _event(job)
    while job.finished_at is None and not request.app.state.closing:
        await asyncio.sleep(_EVENT_SECONDS)
        try:
            latest = await asyncio.to_thread(store.get, job.id)
        except UnavailableError:
            continue
        except (HTTPException, SetupError):
            return  # The status line has gone. A client that reconnects is told why.
        if latest != job:
            yield _event(job := latest)


@router.post("/jobs/{job_id}/cancel", responses=problems.responses(404, 409))
@computes_nothing
async def cancel_job(job_id: JobId, store: OwnJobs) -> Job:
    """Stop a job that is queued or running. Cancelling twice does no harm."""
    return await asyncio.to_thread(store.cancel, job_id)


@router.delete("/jobs/{job_id}", status_code=204, responses=problems.responses(404))
async def delete_job(job_id: JobId, store: OwnJobs) -> None:
    """Remove a job with its request and result, stopping it if need be."""
    await asyncio.to_thread(store.delete, job_id)


def install(app: FastAPI) -> None:
    @app.exception_handler(UnavailableError)
    async def _unavailable(_: Request, error: UnavailableError) -> Response:
        # The cause names hosts and users, so it goes to the log only.
        detail = "The job database is unavailable. Try again shortly; accepted jobs are kept."
        return problems.problem(503, detail).response({"Retry-After": "2"})

    @app.exception_handler(SetupError)
    async def _refused(_: Request, error: SetupError) -> Response:
        return problems.problem(503, str(error)).response()


def _preferred_format(accept: str) -> str:
    """CSV if the header rates `text/csv` above `application/json` (RFC 9110, section 12.5.1)."""
    quality = {}
    for item in accept.lower().replace(" ", "").split(","):
        media_type, _, weight = item.partition(";q=")
        try:
            quality[media_type.partition(";")[0]] = float(weight or 1)
        except ValueError:
            continue
    return "csv" if quality.get("text/csv", 0) > quality.get("application/json", 0) else "json"


def _report(job: Job, result: str) -> HTMLResponse:
    from fieldlife.charts.report import POLICY, stored_page  # The service starts without Matplotlib.

    origin = {
        "Job": job.id,
        "Analysis": job.route or job.kind,
        "Computed": f"{job.finished_at:%Y-%m-%d %H:%M:%S} UTC",
        "By release": job.version or "before 0.3.0",
        "SHA-256 of the request": job.request_sha256,
        "Metadata": None if job.metadata is None else json.dumps(job.metadata, ensure_ascii=False),
    }
    text = stored_page(json.loads(result), job.label or f"Stored {job.route or job.kind}", origin)
    return HTMLResponse(text, headers={"Content-Security-Policy": POLICY})


def _csv(kind: str, result: str) -> str:
    return as_csv(kinds.table(kind, json.loads(result)))
