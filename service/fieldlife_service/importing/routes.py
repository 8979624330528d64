"""The route that turns a file into a dataset."""

from collections.abc import AsyncGenerator
from typing import Annotated, Any

from fastapi import APIRouter, FastAPI, Query, Request, Response
from pydantic_core import to_json
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import Headers, UploadFile
from starlette.formparsers import MultiPartException, MultiPartParser

from fieldlife.charts.headline import headline_age
from fieldlife.estimation.calibration import usual_interval
from fieldlife.reading.errors import FileError, TooLargeError
from fieldlife.reading.limits import ImportLimits
from fieldlife.reading.options import ImportOptions, PartsOptions
from fieldlife_service import problems
from fieldlife_service.importing.options import ImportQuery, PartsQuery, import_limits
from fieldlife_service.importing.schemas import ImportProblem, ImportResult, PartsImportResult, Preview
from fieldlife_service.operation.gate import RefusalError, ScreenedRoute
from fieldlife_service.settings import Settings


class FileRoute(ScreenedRoute):
    """A body past the limit on files is refused as soon as its size is known."""

    def screen(self, headers: Headers, size: int, settings: Settings) -> None:
        try:
            import_limits(settings).check_bytes(size)
        except TooLargeError as error:
            raise RefusalError(_problem(error)) from None


router = APIRouter(prefix="/v1", tags=["Files"], route_class=FileRoute)

_EXAMPLE = "Serial,Hours,State,Qty\nP-1,410,F,1\nP-2,760.5,F,2\nP-3,1150,F,1\nP-4,1500,S,8\n"
_FILE = {"type": "string", "format": "binary", "description": "A CSV, TSV, xlsx, xls or ods file."}
_BODY = {
    "required": True,
    "content": {
        "text/csv": {"schema": {"type": "string"}, "example": _EXAMPLE},
        "multipart/form-data": {"schema": {"type": "object", "properties": {"file": _FILE}, "required": ["file"]}},
        "application/octet-stream": {"schema": _FILE},
    },
}
_TABLES = {
    "sales": _FILE | {"description": "The table of sales; or a workbook with a sheet for each table."},
    "claims": _FILE | {"description": "The table of claims."},
}
_PARTS_BODY = {
    "required": True,
    "content": {
        "multipart/form-data": {"schema": {"type": "object", "properties": _TABLES, "required": ["sales"]}},
        "application/octet-stream": {"schema": _FILE | {"description": "A workbook with a sheet for each table."}},
    },
}


def install(app: FastAPI) -> None:
    app.state.import_limits = import_limits(app.state.settings)


def _refusals() -> dict[int | str, dict[str, Any]]:
    schema = ImportProblem.model_json_schema(ref_template="#/components/schemas/{model}")
    del schema["$defs"]  # They are among the document's components already, as parts of `Problem`.
    content = {problems.MEDIA_TYPE: {"schema": schema}}
    return {status: {**entry, "content": content} for status, entry in problems.responses(413, 422).items()}


@router.post("/import", response_model=ImportResult, responses=_refusals(), openapi_extra={"requestBody": _BODY})
async def import_file(request: Request, options: Annotated[ImportQuery, Query()]) -> Response:
    """Read a CSV, TSV, xlsx, xls or ods file into a dataset.

    Send the file as the body, or as multipart. No parameter is needed unless the file is ambiguous: then the 422
    names the one that settles it.
    """
    limits: ImportLimits = request.app.state.import_limits
    try:
        return await run_in_threadpool(_answer, await _content(request, limits), options.options(), limits)
    except FileError as error:
        return _problem(error).response()


@router.post(
    "/import/parts", response_model=PartsImportResult, responses=_refusals(), openapi_extra={"requestBody": _PARTS_BODY}
)
async def import_parts(request: Request, options: Annotated[PartsQuery, Query()]) -> Response:
    """Join a table of sales and a table of claims into the `parts` of a portfolio job.

    Send them as the multipart files `sales` and `claims`, or send one workbook with a sheet for each. A 422 names the
    parameter that settles any doubt.
    """
    limits: ImportLimits = request.app.state.import_limits
    try:
        advice = "Send the files `sales` and `claims`, and no other field. Options go in the query string."
        files = await _files(request, limits, 2, advice)
        if len(files) == 2 and files.keys() != _TABLES.keys():
            raise FileError(f"The names of the fields do not say which table is which. {advice}")
        tables = (files["sales"], files["claims"]) if len(files) == 2 else (*files.values(), None)
        return await run_in_threadpool(_joined, tables, options.options(), limits)
    except FileError as error:
        return _problem(error).response()


def _joined(tables: tuple[bytes | None, ...], options: PartsOptions, limits: ImportLimits) -> Response:
    from fieldlife.reading.parts.reader import join_tables

    reading = join_tables(tables[0], tables[1], options, limits)
    return Response(
        to_json({"parts": reading.datasets, "mapping": reading.mapping, **reading.to_dict()}),
        media_type="application/json",
    )


def _problem(error: FileError) -> ImportProblem:
    general = problems.problem(413 if isinstance(error, TooLargeError) else 422, error.detail, error.code)
    if general.status == 422:
        general.errors.append(problems.Fault(pointer="", detail=error.detail, code=error.code))
    preview = error.preview and Preview(**error.preview._asdict())
    return ImportProblem(**dict(general), parameter=error.parameter, choices=error.choices, preview=preview)


def _answer(content: bytes, options: ImportOptions, limits: ImportLimits) -> Response:
    from fieldlife.reading.reader import read_file  # Its patterns need not slow the service's start.

    reading = read_file(content, options, limits)
    # The core has checked the dataset, so it is not copied into an `ImportResult` to be checked again.
    answer = {
        name: getattr(reading, name) for name in ("notes", "warnings", "time_unit", "layout", "left_out", "mode_column")
    }
    answer |= {"data": reading.dataset, "preview": reading.preview._asdict(), "mapping": reading.mapping}
    answer |= {"roles": reading.roles, "notices": reading.notices, "oldest_age": reading.data.oldest_age}
    answer |= {"headline_age": headline_age(reading.data), "usual_interval": usual_interval(reading.data)}
    return Response(to_json(answer), media_type="application/json")


async def _content(request: Request, limits: ImportLimits) -> bytes:
    files = await _files(request, limits, 1, "Send one file and no other field. Options go in the query string.")
    return files.popitem()[1]


async def _files(request: Request, limits: ImportLimits, most: int, advice: str) -> dict[str, bytes]:
    """By the names of their fields. Together they must be within the limit of one file."""
    declared = request.headers.get("content-length", "")
    limits.check_bytes(int(declared) if declared.isdecimal() else 0)
    chunks = _bounded(request, limits)
    if not request.headers.get("content-type", "").lower().startswith("multipart/form-data"):
        return {"": b"".join([chunk async for chunk in chunks])}
    try:
        form = await MultiPartParser(request.headers, chunks, max_files=most, max_fields=0).parse()
    except FileError:
        raise
    except (MultiPartException, ValueError):
        raise FileError(f"The multipart body cannot be used. {advice}") from None
    try:
        if files := {name: await part.read() for name, part in form.items() if isinstance(part, UploadFile)}:
            return files
        raise FileError(f"The multipart body holds no file. {advice}")
    finally:
        await form.close()


async def _bounded(request: Request, limits: ImportLimits) -> AsyncGenerator[bytes, None]:
    size = 0
    async for chunk in request.stream():
        size += len(chunk)
        limits.check_bytes(size)
        yield chunk
