import pytest

from tests.support.server import running_server


@pytest.fixture(scope="package")
def server(tmp_path_factory):
    """A real server with its worker. Its limits are low, so that no generated request can hold a test up."""
    limits = {"max_request_seconds": 20, "max_job_seconds": 2}
    with running_server(tmp_path_factory.mktemp("contract"), processes=1, max_heavy_requests=1, **limits) as server:
        yield server
