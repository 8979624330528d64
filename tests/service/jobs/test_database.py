"""Migrations, settings and outages."""

import pytest
import sqlalchemy as sa
from alembic.autogenerate import compare_metadata
from alembic.config import Config
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory
from fastapi.testclient import TestClient
from typer.testing import CliRunner

from fieldlife_migrations import REVISIONS
from fieldlife_service import cli
from fieldlife_service.app import create_app
from fieldlife_service.jobs.tables import metadata
from fieldlife_service.samples import TURBINE_PARTS
from fieldlife_service.settings import Settings
from tests.service.jobs.support import SMALL, Scripted, until


def constraints(connection):
    """What Alembic's comparison leaves out, as the database itself words it."""
    inspector = sa.inspect(connection)
    return {
        table: (inspector.get_check_constraints(table), inspector.get_pk_constraint(table)) for table in metadata.tables
    }


def assert_jobs_wait_while_estimation_works(http):
    for response in (http.post("/v1/jobs", json=SMALL), http.get("/v1/jobs"), http.get(f"/v1/jobs/{'0' * 32}/events")):
        assert (response.status_code, response.headers["Retry-After"]) == (503, "2")
        assert response.headers["content-type"] == "application/problem+json"
    assert http.post("/v1/fit", json={"data": TURBINE_PARTS}).status_code == 200


def test_the_migrated_schema_equals_the_models(database):
    with database.transaction() as connection:
        context = MigrationContext.configure(connection, opts={"compare_server_default": True})
        assert compare_metadata(context, metadata) == []
        migrated = constraints(connection)
        metadata.drop_all(connection)
        metadata.create_all(connection)
        assert constraints(connection) == migrated


def test_the_list_of_revisions_is_that_of_the_scripts():
    config = Config()
    config.set_main_option("script_location", "fieldlife_migrations:.")
    assert [script.revision for script in ScriptDirectory.from_config(config).walk_revisions()] == [*REVISIONS[::-1]]


def test_a_database_from_a_newer_release_is_refused_untouched(url, api, tmp_path):
    engine = sa.create_engine(url, poolclass=sa.NullPool)
    with engine.begin() as connection:
        connection.exec_driver_sql("CREATE TABLE alembic_version (version_num TEXT)")
        connection.exec_driver_sql("INSERT INTO alembic_version VALUES ('9999')")
    files = {path: path.read_bytes() for path in tmp_path.iterdir()}
    for command in ("migrate", "worker"):
        outcome = CliRunner().invoke(cli.app, [command], env={"FIELDLIFE_DATABASE_URL": url})
        assert outcome.exit_code == 2
        assert "schema 9999, from a newer release" in outcome.output
    response = api.http.post("/v1/jobs", json=SMALL)
    assert response.status_code == 503
    assert "newer release" in response.json()["detail"]
    assert sa.inspect(engine).get_table_names() == ["alembic_version"]
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == files


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("DATABASE_URL", "mysql://user:hidden@localhost/jobs"),
        ("DATABASE_URL", "postgresql://user:hidden@localhost:port/jobs"),
        ("DATABASE_URL", "sqlite:///:memory:"),
        ("LEASE_SECONDS", "0"),
        ("PROCESSES", "many"),
    ],
)
def test_a_bad_setting_is_named_and_its_value_is_not_shown(name, value):
    outcome = CliRunner().invoke(cli.app, ["migrate"], env={f"FIELDLIFE_{name}": value})
    assert outcome.exit_code == 2
    assert f"FIELDLIFE_{name}" in outcome.output
    assert "hidden" not in outcome.output


def test_a_service_that_starts_without_its_database_recovers(tmp_path):
    folder = tmp_path / "not mounted yet"
    settings = Settings(database_url=f"sqlite:///{folder / 'jobs.db'}")
    with TestClient(create_app(settings), base_url="http://localhost") as http:
        assert_jobs_wait_while_estimation_works(http)
        folder.mkdir()
        until(lambda: http.post("/v1/jobs", json=SMALL).status_code == 202)


@pytest.mark.parametrize("url", ["postgresql"], indirect=True)
def test_a_running_job_outlasts_an_outage(url, api, working, postgres_admin, tmp_path):
    name = sa.make_url(url).database
    job_id, study = api.submit(), Scripted(tmp_path, faults={6: "wait"})
    with working(study):
        api.advance(job_id)
        postgres_admin.exec_driver_sql(f"ALTER DATABASE {name} ALLOW_CONNECTIONS false")
        sessions = f"FROM pg_stat_activity WHERE datname = '{name}'"
        until(lambda: not postgres_admin.exec_driver_sql(f"SELECT pg_terminate_backend(pid) {sessions}").all())
        (tmp_path / "go").touch()
        until(lambda: len(study.notes("ran")) == study.chunks)
        assert_jobs_wait_while_estimation_works(api.http)
        postgres_admin.exec_driver_sql(f"ALTER DATABASE {name} ALLOW_CONNECTIONS true")
        until(lambda: api.http.get("/v1/jobs").status_code == 200)
        assert api.result(job_id) == {"merged": sorted(study.notes("ran"))}
