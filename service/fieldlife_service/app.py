"""Assembles the web application."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, closing
from importlib.metadata import version

from fastapi import FastAPI
from fastapi_offline import FastAPIOffline

from fieldlife_service import health, problems, web
from fieldlife_service.estimation import curves
from fieldlife_service.estimation import routes as estimation
from fieldlife_service.jobs import routes as jobs
from fieldlife_service.jobs.database import Database
from fieldlife_service.planning import routes as planning
from fieldlife_service.returns import routes as returns
from fieldlife_service.settings import Settings


def create_app(settings: Settings | None = None) -> FastAPI:
    """The API alone. It stores jobs; a worker runs them."""
    app = FastAPIOffline(
        title="Fieldlife",
        version=version("fieldlife"),
        summary="Estimate product life from incomplete data.",
        redoc_url=None,  # That page fetches from a CDN.
        swagger_ui_parameters={"tryItOutEnabled": True, "validatorUrl": None},
        generate_unique_id_function=lambda route: route.name,
        separate_input_output_schemas=False,
        lifespan=_lifespan,
    )
    app.state.settings = settings or Settings()
    app.state.database = Database(app.state.settings.database_url)
    app.state.is_closing = lambda: False  # A server that says when it is closing need not wait for event streams.
    problems.install(app)
    app.include_router(estimation.router)
    app.include_router(curves.router)
    app.include_router(planning.router)
    app.include_router(returns.router)
    jobs.install(app)
    app.include_router(health.router)
    web.install(app)
    return app


@asynccontextmanager
async def _lifespan(app: FastAPI) -> AsyncIterator[None]:
    with closing(app.state.database):
        yield
