"""Every test that asks for a database runs on SQLite, and on the PostgreSQL server that TEST_POSTGRES_URL names."""

import math
import os
import subprocess
import threading
import time
import uuid
from contextlib import ExitStack, closing, contextmanager, nullcontext, suppress
from typing import NamedTuple

import psutil
import pytest
import sqlalchemy as sa
from fastapi.testclient import TestClient

from fieldlife_service.app import create_app
from fieldlife_service.jobs.database import Database
from fieldlife_service.jobs.pool import ProcessPool
from fieldlife_service.jobs.queue import Queue
from fieldlife_service.jobs.tables import jobs
from fieldlife_service.jobs.worker import Worker, build_study
from fieldlife_service.settings import Settings
from tests.service.jobs.support import SMALL, Api
from tests.support.programs import lacking, pgbouncer
from tests.support.server import COMMAND


@pytest.fixture(scope="session")
def postgres_admin():
    url = os.environ.get("TEST_POSTGRES_URL")
    if not url:
        lacking("TEST_POSTGRES_URL names no PostgreSQL server.")
    engine = sa.create_engine(Settings(database_url=url).database_url, isolation_level="AUTOCOMMIT")
    with engine.connect() as connection:
        yield connection
    engine.dispose()


@pytest.fixture
def new_postgres(postgres_admin):
    """Make an empty database with these options of CREATE DATABASE and these defaults, and give its URL."""

    def new_postgres(options="", **defaults):
        name = f"fieldlife_test_{uuid.uuid4().hex}"
        postgres_admin.exec_driver_sql(f"CREATE DATABASE {name} {options}")
        stack.callback(postgres_admin.exec_driver_sql, f"DROP DATABASE {name} WITH (FORCE)")
        for setting, value in defaults.items():
            postgres_admin.exec_driver_sql(f"ALTER DATABASE {name} SET {setting} = '{value}'")
        return postgres_admin.engine.url.set(database=name).render_as_string(hide_password=False)

    with ExitStack() as stack:
        yield new_postgres


@pytest.fixture(params=["sqlite", "postgresql"])
def url(request, tmp_path):
    """A new, empty database. A test may also ask for `pgbouncer`: PostgreSQL behind the manual's pooler."""
    if request.param == "sqlite":
        yield f"sqlite:///{tmp_path / 'jobs.db'}"
        return
    # Defaults that a company's database may have, and that the service must not inherit.
    direct = request.getfixturevalue("new_postgres")(
        default_transaction_isolation="repeatable read", synchronous_commit="off"
    )
    with pgbouncer(direct) if request.param == "pgbouncer" else nullcontext(direct) as url:
        yield url


@pytest.fixture
def database(url):
    with closing(Database(url)) as database:
        yield database


@pytest.fixture
def queue(database):
    return Queue(database, lease_seconds=600, max_crashes=3)


@pytest.fixture
def expire(database):
    """End every lease now."""

    def expire():
        with database.transaction() as connection:
            connection.execute(sa.update(jobs).where(jobs.c.status == "running").values(leased_until=0))

    return expire


@pytest.fixture
def row(database):
    def row(job_id):
        with database.transaction() as connection:
            return connection.execute(sa.select(jobs).where(jobs.c.id == job_id)).one()

    return row


@pytest.fixture
def api(url):
    """The API in this process, with no worker."""
    with TestClient(create_app(Settings(database_url=url)), base_url="http://localhost") as http:
        yield Api(http)


@pytest.fixture(scope="session")
def pool():
    with closing(ProcessPool(2)) as pool:
        yield pool


@pytest.fixture
def working(queue, pool):
    """A worker in a thread for the length of a `with` block. It runs `study`, if given, for every job."""

    @contextmanager
    def working(study=None, queue=queue):
        worker = Worker(queue, pool, (lambda _: study) if study else build_study)
        thread = threading.Thread(target=worker.run)
        thread.start()
        try:
            yield worker
        finally:
            worker.stop()
            thread.join()

    return working


class Undisturbed(NamedTuple):
    request: dict
    result: dict


@pytest.fixture(scope="session")
def long_job():
    """A job of about three CPU seconds on this machine, and its result from a plain loop in this process."""
    request = SMALL | {"units": [20, 30], "replications": 200_000}
    study, began = build_study(request), time.process_time()
    study.complete()
    request["replications"] *= math.ceil(3 / (time.process_time() - began))
    return Undisturbed(request, build_study(request).complete().to_dict())


@pytest.fixture
def start(tmp_path):
    """Start a command with its output in a file, `process.log`. Whatever is left of it ends with the test."""

    def end(process):
        if process.poll() is None:
            family = psutil.Process(process.pid).children(recursive=True)
            process.kill()
            process.wait()
            for member in family:
                with suppress(psutil.NoSuchProcess):
                    member.kill()

    def start(*arguments, program=COMMAND, **settings):
        environment = {name: value for name, value in os.environ.items() if not name.startswith("FIELDLIFE_")}
        environment |= {f"FIELDLIFE_{name.upper()}": str(value) for name, value in settings.items()}
        log = tmp_path / f"{uuid.uuid4().hex}.log"
        with log.open("wb") as output:
            process = subprocess.Popen(
                [program, *arguments], cwd=tmp_path, env=environment, stdout=output, stderr=output
            )
        process.log = log
        stack.callback(end, process)
        return process

    with ExitStack() as stack:
        yield start
