"""The database of each release must open whole in every later one."""

import json
import shutil
import signal
import subprocess
import sys
from typing import get_args

import pytest
import sqlalchemy as sa
from alembic import command
from alembic.config import Config
from fastapi.testclient import TestClient

from fieldlife_service.app import create_app
from fieldlife_service.jobs.queue import Queue
from fieldlife_service.jobs.schemas import Status
from fieldlife_service.jobs.worker import Worker, build_study
from fieldlife_service.settings import Settings
from tests.compatibility.versions import RECORDED
from tests.service.jobs.support import Api
from tests.service.jobs.write_half_done import HALF_DONE
from tests.service.jobs.write_release import KEYS, RELEASES
from tests.support.notices import assert_noticed


def close_to(value, rel=1e-9):
    """A checkpoint's sums come from another machine, whose last digits may differ."""
    if isinstance(value, dict):
        return {name: close_to(item, rel) for name, item in value.items()}
    if isinstance(value, list):
        return [close_to(item, rel) for item in value]
    return pytest.approx(value, rel=rel) if isinstance(value, float) else value


def cut_to(old, new):
    """A result without the fields that have been added since."""
    if isinstance(old, dict) and isinstance(new, dict):
        return {name: cut_to(item, new[name]) for name, item in old.items()}
    if isinstance(old, list) and len(old) == len(new):
        return list(map(cut_to, old, new))
    return new


def with_todays_advice(result):
    """Release 0.1.0 had no calibrated limits to recommend, and a remedy now follows from its notice's field."""
    text = json.dumps(result)
    for old, new in {
        "Compare them with the likelihood limits of a fit.": "Use a fit with `calibrated` limits instead.",
        "`interval` set to `calibrated`": "`calibrated` limits",
        "`random_weights` loses fewer samples.": "Set `method` to `random_weights`.",
        "see `note` and `problem`.": "each says why.",
        "see `problem`.": "each says why.",
        "no `failure_cost`.": "no cost of a failure. See `failure_cost`.",
    }.items():
        text = text.replace(old, new)
    return json.loads(text)


@pytest.mark.parametrize("folder", [RELEASES, HALF_DONE], ids=lambda folder: folder.name)
def test_every_release_has_left_its_database(folder):
    assert {path.stem for path in folder.glob("*.sqlite")} == set(RECORDED), "See Compatibility in CONTRIBUTING.md."


KILLED_IN_MIGRATION = """
import os, sys, sqlalchemy
from fieldlife_service.jobs.database import Database
database = Database(sys.argv[1])
@sqlalchemy.event.listens_for(database.engine, "after_cursor_execute")
def die(connection, cursor, statement, *_):
    if "CREATE INDEX jobs_by_label" in statement:  # The columns are added and filled, and half the indexes are made.
        os.kill(os.getpid(), 9)
database.migrate()
"""


def restore(path, url, folder):
    """Put a release's database at this URL. For PostgreSQL, its rows go into the schema that the release made."""
    if url.startswith("sqlite"):
        shutil.copy(path, sa.make_url(url).database)
        return
    source = sa.create_engine(f"sqlite:///{shutil.copy(path, folder)}", poolclass=sa.NullPool)
    with source.connect() as old, sa.create_engine(url, poolclass=sa.NullPool).begin() as new:
        config = Config(attributes={"connection": new})
        config.set_main_option("script_location", "fieldlife_migrations:.")
        command.upgrade(config, old.scalar(sa.text("SELECT version_num FROM alembic_version")))
        for name in ("jobs", "job_documents"):
            rows = old.execute(sa.text(f"SELECT * FROM {name}")).mappings().all()
            new.execute(sa.Table(name, sa.MetaData(), autoload_with=new).insert(), list(map(dict, rows)))


@pytest.mark.parametrize("path", sorted(RELEASES.glob("*.sqlite")), ids=lambda path: path.stem)
def test_every_job_is_read_and_the_unfinished_ones_finish_though_a_migration_was_killed(path, url, tmp_path, pool):
    restore(path, url, tmp_path)
    killed = subprocess.run([sys.executable, "-c", KILLED_IN_MIGRATION, url], check=False)
    assert killed.returncode == -signal.SIGKILL
    made = json.loads(path.with_suffix(".json").read_text())
    assert {one["job"]["status"] for one in made} == set(get_args(Status))
    app = create_app(Settings(database_url=url, api_keys=KEYS))
    with TestClient(app) as http:
        api = Api(http)
        assert http.get("/readyz").status_code == 200
        for one in made:
            http.headers = one["headers"]
            assert api.job(one["job"]["id"]).items() >= one["job"].items()
            own = [other["job"]["id"] for other in reversed(made) if other["job"]["owner"] == one["job"]["owner"]]
            assert [job["id"] for job in http.get("/v1/jobs").json()["jobs"]] == own
            request = http.get(f"{one['path']}/request")
            assert request.json() == one["request"]
            assert api.job(one["job"]["id"])["stored_bytes"] >= len(request.content)
            if "result" in one:
                assert "before 0.3.0" in http.get(f"{one['path']}/report").text
                assert api.result(one["job"]["id"]).items() >= one["result"].items()
                assert_noticed(api.result(one["job"]["id"]))
                assert len(http.get(f"{one['path']}/result?format=csv").text.splitlines()) > 1
            if "Idempotency-Key" in one["headers"]:
                assert api.submit(one["request"]) == one["job"]["id"]

        worker = Worker(Queue(app.state.database, lease_seconds=600, max_crashes=3), pool)
        while worker.take_turn():
            pass
        for one in made:
            http.headers, job = one["headers"], one["job"]
            if job["finished_at"]:
                assert api.job(job["id"]).items() >= job.items()
            else:
                undisturbed = build_study(one["request"] | {"seed": job["seed"]}).complete()
                assert api.result(job["id"]) == close_to(undisturbed.to_dict())


@pytest.mark.parametrize("path", sorted(HALF_DONE.glob("*.sqlite")), ids=lambda path: path.stem)
def test_half_done_jobs_go_on_to_the_results_that_their_release_would_have_reached(path, tmp_path, pool):
    made = json.loads(path.with_suffix(".json").read_text())
    app = create_app(Settings(database_url=f"sqlite:///{shutil.copy(path, tmp_path)}"))
    with TestClient(app, base_url="http://localhost") as http:
        api = Api(http)
        assert all(0 < api.job(one["id"])["progress"] < 1 for one in made)
        worker = Worker(Queue(app.state.database, lease_seconds=600, max_crashes=3), pool)
        while worker.take_turn():
            pass
        for one in made:
            # Another release's searches stop at other points, within their tolerance.
            expected = close_to(with_todays_advice(one["result"]), rel=1e-6)
            assert cut_to(expected, api.result(one["id"])) == expected
