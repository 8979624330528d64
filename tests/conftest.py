import sys

import pytest
from fastapi.testclient import TestClient
from hypothesis import settings

from fieldlife_service.app import create_app
from fieldlife_service.settings import Settings

sys.warnoptions.append("error::RuntimeWarning")  # The processes that answer for `client` are as strict as pytest.
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def client(tmp_path_factory):
    database = tmp_path_factory.mktemp("client") / "jobs.db"
    with TestClient(create_app(Settings(database_url=f"sqlite:///{database}")), base_url="http://localhost") as session:
        yield session
