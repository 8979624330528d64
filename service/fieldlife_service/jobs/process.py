"""A worker as a process: on its own, or kept alive beside the API."""

import logging
import multiprocessing
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress

from fieldlife_service.errors import SetupError, UnavailableError
from fieldlife_service.operation.logs import start_logging
from fieldlife_service.operation.processes import loading, template, when_orphaned
from fieldlife_service.settings import Settings

log = logging.getLogger(__name__)

REFUSED = 2  # The exit code after a SetupError.
_RESTART_SECONDS = 1
_GRACE_SECONDS = 10


def run_worker(settings: Settings) -> None:
    """Work until SIGTERM or SIGINT, or until the server that started this process is gone."""
    # Imported here so that a server can start its worker first, and both load at the same time.
    with loading():
        from fieldlife_service.jobs.database import Database
        from fieldlife_service.jobs.engines import DaskCluster, Engine
        from fieldlife_service.jobs.pool import ProcessPool
        from fieldlife_service.jobs.queue import Queue
        from fieldlife_service.jobs.webhooks import sending
        from fieldlife_service.jobs.worker import Worker

    if not settings.dask_address:
        template.start()
    engine: Engine = DaskCluster(settings.dask_address) if settings.dask_address else ProcessPool(settings.processes)
    with closing(engine), closing(Database(settings.database_url)) as database:
        with suppress(UnavailableError):  # It keeps trying.
            database.migrate()
        queue = Queue(database, settings.lease_seconds, settings.max_crashes, settings.retention_days)
        worker = Worker(queue, engine, most_seconds=settings.max_job_seconds)
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, lambda *_: worker.stop())
        when_orphaned(worker.stop)
        log.info("The worker is ready.")
        with sending(database, settings):
            worker.run()


@contextmanager
def embedded_worker(settings: Settings) -> Iterator[None]:
    """Keep a worker running in a child process, so that no job ever takes the API's time or memory."""
    leaving = threading.Event()

    def supervise() -> None:
        while not leaving.is_set():
            child = multiprocessing.get_context("spawn").Process(target=_run_embedded, args=(settings,))
            child.start()
            while child.is_alive() and not leaving.is_set():
                child.join(0.1)
            child.terminate()
            child.join(_GRACE_SECONDS)
            child.kill()
            child.join()
            if child.exitcode == REFUSED or leaving.wait(_RESTART_SECONDS):
                return
            log.warning("The worker ended with exit code %s. Starting another.", child.exitcode)

    thread = threading.Thread(target=supervise)
    thread.start()
    try:
        yield
    finally:
        leaving.set()
        thread.join()


def _run_embedded(settings: Settings) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C during the imports is for the server to handle.
    start_logging()
    try:
        run_worker(settings)
    except SetupError as error:
        log.error("The worker cannot run. %s", error)
        sys.exit(REFUSED)
