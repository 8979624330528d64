"""Assembles the web application."""

from importlib.metadata import version

from fastapi import FastAPI
from fastapi_offline import FastAPIOffline

from fieldlife_service import health, problems
from fieldlife_service.estimation import routes as estimation
from fieldlife_service.planning import routes as planning


def create_app() -> FastAPI:
    app = FastAPIOffline(
        title="Fieldlife",
        version=version("fieldlife"),
        summary="Estimate product life from incomplete data.",
        redoc_url=None,  # That page fetches from a CDN.
        swagger_ui_parameters={"tryItOutEnabled": True, "validatorUrl": None},
        generate_unique_id_function=lambda route: route.name,
        separate_input_output_schemas=False,
    )
    problems.install(app)
    app.include_router(estimation.router)
    app.include_router(planning.router)
    app.include_router(health.router)
    return app
