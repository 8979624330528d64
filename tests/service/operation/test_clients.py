"""The default HTTP clients of other languages, and the offers to upgrade that some of them make."""

import json
import os
import re
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest

from tests.service.jobs.support import SMALL
from tests.service.operation.support import FIT, PADDED, answer, connect, head, log_lines, mean, refused, served
from tests.support.programs import installed

PROGRAMS = Path(__file__).with_name("clients")
# Each program takes the URL and three bodies. It asks for a fit, uploads a table of a size that it does not declare
# (or as a form), submits a job and follows its events. It prints every answer.
CLIENTS = {
    "Java": lambda: [installed("java"), "-XX:TieredStopAtLevel=1", PROGRAMS / "Client.java"],
    "Node": lambda: [installed("node"), PROGRAMS / "client.mjs"],
    "Go": lambda: [installed("go"), "run", PROGRAMS / "client.go"],
    "curl": lambda: ["sh", PROGRAMS / "client.sh", installed("curl")],
    "curl --http2": lambda: ["sh", PROGRAMS / "client.sh", installed("curl") + " --http2"],
    "urllib": lambda: [sys.executable, PROGRAMS / "with_urllib.py"],
    "requests": lambda: [sys.executable, PROGRAMS / "with_requests.py"],
}
TABLE = "Hours,State\n10,F\n20,F\n30,S\n"
BODY = json.dumps(FIT).encode()
H2C = "Connection: Upgrade, HTTP2-Settings\r\nUpgrade: h2c\r\nHTTP2-Settings: AAMAAABk\r\n"
OFFERS = [
    H2C,
    "upgrade: websocket\r\nconnection: keep-alive, upgrade\r\n",
    "Connection: Upgrade\r\nUpgrade: TLS/1.2\r\n",
]


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    with served(tmp_path_factory.mktemp("clients"), embedded_worker=True, processes=1) as (server, http):
        yield server, http
    assert {line["level"].lower() for line in log_lines(server)} == {"info"}


@pytest.fixture
def connection(running):
    with connect(running[0]) as connection:
        yield connection


@pytest.mark.parametrize("name", CLIENTS)
def test_a_default_client_fits_uploads_and_follows_a_job(running, name):
    command = [*CLIENTS[name](), running[0].url, json.dumps(FIT), TABLE, json.dumps(SMALL)]
    direct = {name: value for name, value in os.environ.items() if not name.lower().endswith("_proxy")}
    fit, table, job, *events = subprocess.check_output(command, env=direct, text=True, timeout=120).splitlines()
    assert json.loads(fit)["parameters"]["mean"]["estimate"] == pytest.approx(30)
    assert mean(running[1].post("/v1/fit", json={"data": json.loads(table)["data"]})) == pytest.approx(30)
    last = [json.loads(line.removeprefix("data:")) for line in events if line.startswith("data:")][-1]
    assert (last["id"], last["status"]) == (json.loads(job)["id"], "succeeded")


def sized(body, offer=H2C):
    return head("/v1/fit", len(body), more=offer) + body


def chunked(body, offer=H2C):
    start = head("/v1/fit", 0, more=offer).replace(b"Content-Length: 0", b"Transfer-Encoding: chunked")
    return start + b"".join(b"%x\r\n%s\r\n" % (len(part), part) for part in (body[:9], body[9:], b""))


@pytest.mark.parametrize("framed", [sized, chunked])
def test_offers_are_ignored_again_and_again_on_one_connection(connection, framed):
    for offer in (*OFFERS, "", H2C):
        for body in (BODY, PADDED + b" " * 200_000):
            connection.sendall(framed(body, offer))
            assert mean(answer(connection)) == pytest.approx(30)


@pytest.mark.parametrize("framed", [sized, chunked])
def test_a_request_with_an_offer_may_be_cut_anywhere(connection, framed):
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    for byte in framed(BODY):
        connection.sendall(bytes([byte]))
        time.sleep(0.001)
    assert mean(answer(connection)) == pytest.approx(30)


def test_pipelined_offers_are_answered_in_order_and_a_body_is_never_taken_for_a_request(connection):
    probe = f"GET /healthz HTTP/1.1\r\nHost: localhost\r\n{H2C}\r\n".encode()
    last = sized(BODY, "Connection: close, Upgrade\r\nUpgrade: h2c\r\n")
    connection.sendall(sized(BODY) + probe + sized(probe) + chunked(BODY) + last + probe)
    assert re.findall(rb"HTTP/1.1 (\d+)", connection.makefile("rb").read()) == [b"200", b"200", b"422", b"200", b"200"]


def test_a_client_that_offers_and_waits_is_told_to_continue(connection):
    connection.sendall(head("/v1/fit", len(BODY), more=H2C + "Expect: 100-continue\r\n"))
    assert connection.recv(100) == b"HTTP/1.1 100 Continue\r\n\r\n"
    connection.sendall(BODY)
    assert mean(answer(connection)) == pytest.approx(30)


@pytest.mark.parametrize(
    ("content", "status", "words"),
    [
        (head("/v1/fit", 2**27 + 1, more=H2C), 413, "FIELDLIFE_MAX_BODY_BYTES"),
        (sized(BODY, H2C + f"Cookie: {'x' * 70_000}\r\n"), 431, "FIELDLIFE_MAX_HEADER_BYTES"),
        (sized(BODY, H2C + "Transfer-Encoding: chunked\r\n"), 400, "HTTP"),
        (f"CONNECT /healthz HTTP/1.1\r\nHost: localhost\r\n{H2C}\r\n".encode(), 400, "HTTP"),
    ],
    ids=["body", "headers", "two lengths", "tunnel"],
)
def test_an_offer_escapes_no_refusal(connection, content, status, words):
    connection.sendall(content)
    refused(answer(connection), status, words)


def test_every_route_answers_as_it_does_without_an_offer(running):
    _, http = running
    offer = dict(line.split(": ") for line in H2C.splitlines())
    for path, methods in http.get("/openapi.json").json()["paths"].items():
        for method, operation in methods.items():
            # An unknown field is quick to refuse, and the refusal shows that the body was read.
            body = {"unknown": 1} if "requestBody" in operation else None
            plain, offered = (http.request(method, path, json=body, headers=headers) for headers in ({}, offer))
            assert offered.status_code == plain.status_code, path
            assert body is None or offered.json() == plain.json(), path
