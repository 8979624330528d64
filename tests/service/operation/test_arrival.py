"""What a real server refuses before it has all arrived, and how it stands the loss of its temporary folder."""

import json
import shutil
import sys
from pathlib import Path

import psutil
import pytest

from tests.service.operation.support import FIT, JSON, PADDED, connect, finish, head, log_lines, mean, refused, served

DOCUMENT = json.loads((Path(__file__).parents[3] / "docs/openapi.json").read_text())
BODIES = {
    path: methods["post"]["requestBody"]["content"]
    for path, methods in DOCUMENT["paths"].items()
    if "requestBody" in methods.get("post", {})
}
PROBE = b"GET /healthz HTTP/1.1\r\nHost: localhost\r\n"
CHUNKED = (
    b"POST /v1/fit HTTP/1.1\r\nHost: localhost\r\nContent-Type: application/json\r\nTransfer-Encoding: chunked\r\n\r\n"
)


@pytest.fixture(scope="module")
def scratch(tmp_path_factory):
    return tmp_path_factory.mktemp("scratch")


@pytest.fixture(scope="module")
def running(tmp_path_factory, scratch):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("TMPDIR", str(scratch))
        patch.setenv("MPLCONFIGDIR", str(scratch / "matplotlib"))  # As in the image.
        with served(tmp_path_factory.mktemp("arrival"), max_upload_seconds=2, max_heavy_requests=1) as (server, http):
            patch.undo()
            yield server, http
    assert not any("traceback" in line for line in log_lines(server))


@pytest.fixture
def sent(running):
    def sent(content):
        connection = connect(running[0])
        connection.sendall(content)
        return connection

    return sent


def probe_of(size):
    return PROBE + b"Cookie: ".ljust(size - len(PROBE) - 4, b"x") + b"\r\n\r\n"


def test_headers_are_counted_to_the_byte_and_anew_for_each_request(sent):
    assert finish(sent(probe_of(65_536))).status_code == 200
    refused(finish(sent(probe_of(65_537))), 431, "FIELDLIFE_MAX_HEADER_BYTES")
    with sent(probe_of(60_000) * 3 + PROBE + b"Connection: close\r\n\r\n") as connection:
        assert connection.makefile("rb").read().count(b"200 OK") == 4


UNENDING = {
    "one header": lambda: PROBE + b"Cookie: " + b"x" * 20_000_000,
    "many headers": lambda: PROBE + b"A: b\r\n" * 30_000,
    "the URL": lambda: b"GET /healthz?" + b"x" * 200_000,
    "trailers": lambda: CHUNKED + b"2\r\n{}\r\n0\r\n" + b"A: b\r\n" * 30_000,
}


@pytest.mark.parametrize("name", UNENDING)
def test_long_headers_are_refused_without_waiting_for_their_end(sent, name):
    refused(finish(sent(UNENDING[name]())), 431, "FIELDLIFE_MAX_HEADER_BYTES")


def test_a_client_that_stalls_loses_its_connection(sent):
    silent, halfway, turned_away = sent(b""), sent(PROBE), sent(head("/v1/fit", 10**9))
    with silent, turned_away:
        assert b" 413 " in turned_away.recv(100)
        turned_away.sendall(b"the start of the body")
        refused(finish(halfway), 408, "FIELDLIFE_MAX_UPLOAD_SECONDS")
        assert silent.recv(1) == b""
        assert b"HTTP/1.1" not in turned_away.makefile("rb").read()


@pytest.mark.parametrize("content", [b"Hello\r\n\r\n", CHUNKED + b"no size\r\n"])
def test_what_is_not_http_gets_a_problem(sent, content):
    refused(finish(sent(content)), 400, "HTTP")


def test_every_route_refuses_a_declared_size_or_type_before_the_body(sent):
    assert {"/v1/fit", "/v1/import"} <= BODIES.keys()
    for path, content in BODIES.items():
        media_type = next(iter(content))
        refused(finish(sent(head(path, 2**27 + 1, media_type))), 413, "FIELDLIFE_MAX_BODY_BYTES")
        if media_type == "application/json":
            refused(finish(sent(head(path, 10**6, "text/csv"))), 415, "Content-Type")
        else:
            refused(response := finish(sent(head(path, 110_000_000, media_type))), 413, "FIELDLIFE_MAX_FILE_BYTES")
            assert response.json()["choices"] == []
    refused(finish(sent(head("/v1/none", 10**6))), 404, "no such route")
    with sent(head("/v1/import", 110_000_000, "text/csv", "Expect: 100-continue\r\n")) as connection:
        assert connection.recv(100).startswith(b"HTTP/1.1 413")


def test_a_cleaner_may_remove_the_whole_temporary_folder(running, scratch):
    _, http = running
    large = b"Hours,State,Note\n" + (b"5,F," + b"x" * 500 + b"\n") * 3000  # Past what is kept in memory.
    for _ in range(2):
        assert mean(http.post("/v1/fit", content=PADDED + b" " * 2**21, headers=JSON)) == pytest.approx(30)
        assert http.post("/v1/import", files={"file": large}).status_code == 200
        assert http.post("/v1/charts/reliability", json=FIT).status_code == 200
        assert http.get("/metrics").status_code == 200
        assert {path.name for path in scratch.iterdir()} <= {"matplotlib"}
        shutil.rmtree(scratch)


@pytest.mark.skipif(sys.platform != "linux", reason="Only Linux can cap another process.")
def test_a_temporary_folder_with_no_room_is_a_503(running):
    server, http = running
    body = PADDED + b" " * 2**22
    assert mean(http.post("/v1/fit", content=body, headers=JSON)) == pytest.approx(30)
    process = psutil.Process(server.process.pid)
    usual = process.rlimit(psutil.RLIMIT_FSIZE)
    process.rlimit(psutil.RLIMIT_FSIZE, (2**21, usual[1]))
    try:
        refused(http.post("/v1/fit", content=body, headers=JSON), 503, "TMPDIR")
        assert mean(http.post("/v1/fit", content=PADDED, headers=JSON)) == pytest.approx(30)
    finally:
        process.rlimit(psutil.RLIMIT_FSIZE, usual)
