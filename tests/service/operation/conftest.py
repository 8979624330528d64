from contextlib import ExitStack

import pytest
from fastapi.testclient import TestClient

from fieldlife_service.app import create_app
from fieldlife_service.settings import Settings


@pytest.fixture
def service(tmp_path):
    """Make a client of the API in this process, with these settings. All share one database."""

    def service(**settings):
        app = create_app(Settings(**{"database_url": f"sqlite:///{tmp_path / 'jobs.db'}"} | settings))
        return stack.enter_context(TestClient(app, base_url="http://localhost"))

    with ExitStack() as stack:
        yield service
