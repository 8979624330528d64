"""Runs the API under Uvicorn, in one process or several."""

import os
import signal
import sys
from collections.abc import Callable
from contextlib import closing, suppress
from functools import partial
from types import FrameType
from typing import Any

import uvicorn
from fastapi import FastAPI
from uvicorn.supervisors import Multiprocess

from fieldlife_service.errors import UnavailableError
from fieldlife_service.jobs.database import Database
from fieldlife_service.operation.connections import BoundedConnection
from fieldlife_service.operation.counts import Counts, SharedCounts
from fieldlife_service.operation.logs import start_logging
from fieldlife_service.operation.processes import loading, template, when_orphaned
from fieldlife_service.settings import Settings


def run_server(settings: Settings, host: str, port: int) -> None:
    """Serve until SIGTERM or SIGINT. Requests in hand then get `shutdown_seconds` to finish."""
    with closing(Database(settings.database_url)) as database, suppress(UnavailableError):
        database.check()  # A database that is down is no reason to stop: estimation needs none.
    # Uvicorn raises the signal again after its shutdown. By default that would end us before the worker had stopped.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    options: dict[str, Any] = {
        "factory": True,
        "host": host,
        "port": port,
        "workers": settings.api_processes,
        "http": partial(BoundedConnection, settings),
        "log_config": None,
        "access_log": False,
        "server_header": False,
        "ws": "none",
        # Longer than the minute that proxies keep an idle connection, or one may send a request just as we close it.
        "timeout_keep_alive": 75,
        "timeout_graceful_shutdown": settings.shutdown_seconds,
        "timeout_worker_healthcheck": 120,  # Imports count, and on a busy machine they can take over 30 seconds.
    }
    if settings.api_processes == 1:
        uvicorn.run(served_app, **options)
    else:
        # `uvicorn.run` would give its processes only the application's name, and so could not pass them the counts.
        factory: Callable[..., FastAPI] = served_app  # It receives the `Counts` that `SharedCounts` turns into.
        config = uvicorn.Config(partial(factory, SharedCounts(settings.api_processes)), **options)
        Multiprocess(config, sockets=[config.bind_socket()]).run()


def served_app(counts: Counts | None = None) -> FastAPI:
    """The application, inside a process of Uvicorn's whose signal handlers are in place."""
    start_logging()
    with loading():
        from fieldlife_service.app import create_app

        app = create_app(counts=counts)
    template.start()
    app.state.computing.warm_up()
    when_orphaned(lambda: os.kill(os.getpid(), signal.SIGTERM))
    for number in (signal.SIGTERM, signal.SIGINT):
        if callable(handler := signal.getsignal(number)):
            signal.signal(number, _closing_first(app, handler))
    return app


def _closing_first(
    app: FastAPI, handler: Callable[[int, FrameType | None], object]
) -> Callable[[int, FrameType | None], None]:
    """Event streams end when they see the flag, so that shutdown need not wait for them."""

    def handle(number: int, frame: FrameType | None) -> None:
        app.state.closing = True
        handler(number, frame)

    return handle
