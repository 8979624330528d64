"""Quick and heavy requests, and ways to look at a real server."""

import json
import socket
from contextlib import contextmanager, suppress
from http.client import HTTPResponse

import httpx2
import psutil
from prometheus_client.parser import text_string_to_metric_families

from fieldlife_service.samples import TURBINE_PARTS
from tests.service.jobs.support import computing_for, until
from tests.support.server import running_server

JSON = {"Content-Type": "application/json"}
# Two failures in 60 hours on test: the mean life is 30.
FIT = {"data": {"kind": "censored", "failures": [10, 20], "survivors": [30]}}
PADDED = json.dumps(FIT).encode() + b" " * 40_000  # Heavy by its size alone.
# Many minutes of work: it is still running whenever a test looks.
_LIMITS = {"data": TURBINE_PARTS, "distribution": "lognormal", "population": "limited", "times": list(range(1, 201))}
ENDLESS = json.dumps({"requests": [_LIMITS] * 1000}).encode()


def bearer(key):
    return {"Authorization": f"Bearer {key}"}


def mean(response):
    assert response.status_code == 200, response.text
    return response.json()["parameters"]["mean"]["estimate"]


def refused(response, status, words):
    assert (response.status_code, response.headers["content-type"]) == (status, "application/problem+json")
    assert words in response.json()["detail"]
    assert len(response.content) < 25_000


def samples(text):
    families = text_string_to_metric_families(text)
    return {(one.name, *dict(sorted(one.labels.items())).values()): one.value for f in families for one in f.samples}


def log_lines(server):
    return [json.loads(line) for line in server.log.read_text().split("\n")[:-1]]


def family(server):
    return psutil.Process(server.process.pid).children(recursive=True)


def at_work(*pids, seconds=1):
    """Wait for a child of these APIs that has computed for so long from now. After a second its request is heavy."""
    before = {}

    def find():
        with suppress(psutil.NoSuchProcess):
            for child in (child for pid in pids for child in computing_for(pid)):
                used = child.cpu_times().user
                if used > before.setdefault(child, used) + seconds:
                    return child
        return None

    return until(find)


def only_child(server, http):
    """The one process that answers requests, once the server has warmed up."""

    def find():
        is_answered = http.post("/v1/fit", json=FIT).status_code == 200
        children = computing_for(server.process.pid)
        return is_answered and len(children) == 1 and "ft2font" in str(children[0].memory_maps()) and children[0]

    return until(find)


@contextmanager
def served(folder, **settings):
    with (
        running_server(folder, **{"embedded_worker": False} | settings) as server,
        httpx2.Client(base_url=server.url, trust_env=False, timeout=90) as http,
    ):
        yield server, http


def connect(server):
    return socket.create_connection(("127.0.0.1", httpx2.URL(server.url).port), timeout=90)


def head(path, size, media_type="application/json", more=""):
    """All of a POST but its body."""
    lines = f"Host: localhost\r\nContent-Type: {media_type}\r\nContent-Length: {size}\r\n{more}"
    return f"POST {path} HTTP/1.1\r\n{lines}\r\n".encode()


def begin(server, path, body, withheld=0):
    """A connection on which a request has been sent, but for its last `withheld` bytes."""
    connection = connect(server)
    connection.sendall(head(path, len(body)) + body[: len(body) - withheld])
    return connection


def finish(connection):
    with connection:
        return answer(connection)


def answer(connection):
    with HTTPResponse(connection) as response:
        response.begin()
        return httpx2.Response(response.status, headers=response.getheaders(), content=response.read())
