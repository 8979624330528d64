"""Assembles the web application. Run as a module, it prints the OpenAPI document."""

import json
import pkgutil
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, closing
from functools import cache
from importlib import import_module

from anyio import to_thread
from fastapi import FastAPI
from fastapi.middleware.cors import CORSMiddleware
from fastapi_offline import FastAPIOffline

from fieldlife import __version__
from fieldlife_service import openapi, problems, web
from fieldlife_service.analyses import routes as analyses
from fieldlife_service.charts import routes as charts
from fieldlife_service.importing import routes as importing
from fieldlife_service.jobs import routes as jobs
from fieldlife_service.jobs.database import Database
from fieldlife_service.jobs.metrics import JobMetrics
from fieldlife_service.operation import health, paths
from fieldlife_service.operation.answering import Recipe
from fieldlife_service.operation.computing import Computing
from fieldlife_service.operation.counts import Counts
from fieldlife_service.operation.gate import Gate
from fieldlife_service.operation.metrics import Metrics, Observed
from fieldlife_service.operation.processes import loading
from fieldlife_service.settings import Settings

# A router that is listed here gets keys, limits, metrics and the fuzzing tests.
ROUTERS = (analyses.router, charts.new_router(), importing.router, jobs.router, health.router)


def create_app(settings: Settings | None = None, counts: Counts | None = None) -> FastAPI:
    """The API behind its gate. It stores jobs; a worker runs them."""
    settings = settings or Settings()
    app = create_api(settings)
    app.state.computing = Computing(Recipe(create_api, settings, load_libraries))
    app.state.metrics = Metrics(counts or Counts(), JobMetrics(app.state.database))
    app.add_middleware(Gate, settings=settings, routers=ROUTERS, computing=app.state.computing)
    if settings.cors_origins:
        app.add_middleware(
            CORSMiddleware,
            allow_origins=settings.cors_origins,
            allow_methods=("GET", "HEAD", "POST", "PATCH", "DELETE"),
            allow_headers=("Authorization", "Idempotency-Key", "Last-Event-ID", "X-Request-ID"),
            expose_headers=("Location", "Retry-After", "WWW-Authenticate", "X-Request-ID"),
        )
    if settings.root_path:
        app.add_middleware(paths.Prefixed, root=settings.root_path)
    app.add_middleware(Observed, metrics=app.state.metrics)
    return app


def create_api(settings: Settings) -> FastAPI:
    """The routes alone, for requests that have passed the gate."""
    app = FastAPIOffline(
        title="Fieldlife",
        version=__version__,
        summary="Estimate product life from incomplete data.",
        redoc_url=None,  # That page fetches from a CDN.
        swagger_ui_parameters={"tryItOutEnabled": True, "validatorUrl": None},
        generate_unique_id_function=lambda route: route.name,
        separate_input_output_schemas=False,
        lifespan=_lifespan,
    )
    app.state.settings = settings
    app.state.database = Database(settings.database_url)
    app.state.closing = False
    problems.install(app)
    paths.install(app)
    for router in ROUTERS:
        app.include_router(router)
    importing.install(app)
    jobs.install(app)
    web.install(app)
    openapi.install(app)
    return app


@cache
def load_libraries() -> None:
    """Import what is otherwise left to its first use, and have Matplotlib load its fonts."""
    with loading():
        core = pkgutil.walk_packages(import_module("fieldlife").__path__, "fieldlife.")
        for name in (*(module.name for module in core), "scipy.optimize", "alembic.command"):
            import_module(name)
        import_module("fieldlife.charts.canvas").load()


@asynccontextmanager
async def _lifespan(app: FastAPI) -> AsyncIterator[None]:
    # Threads write CSV under the GIL. Forty, the default, are no faster, and starve the loop that answers probes.
    to_thread.current_default_thread_limiter().total_tokens = 4
    with closing(app.state.database), closing(app.state.computing):
        yield


if __name__ == "__main__":
    print(json.dumps(create_api(Settings()).openapi(), indent=2))
