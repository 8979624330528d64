import pytest
from fastapi.testclient import TestClient
from hypothesis import settings

from fieldlife_service.app import create_app

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def client():
    with TestClient(create_app(), base_url="http://localhost") as session:
        yield session
