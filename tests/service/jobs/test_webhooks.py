"""The message of a job's end, against a receiver on loopback."""

import base64
import hmac
import json
import threading
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import httpx2
import psutil
import pytest
import sqlalchemy as sa
from pydantic import ValidationError

from fieldlife_service.jobs.store import Store, Submission
from fieldlife_service.jobs.tables import jobs
from fieldlife_service.jobs.webhooks import WAITS, Sender, signature
from fieldlife_service.settings import Settings
from tests.service.jobs.support import Api, until
from tests.support.server import running_server

KEY = b"made up for these tests."
SECRET = "whsec_" + base64.b64encode(KEY).decode()


@pytest.fixture
def receiver():
    """It answers with its `status`, once it is `awake`, and lists what it has `heard`."""

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            server.heard.append((self.headers, self.rfile.read(int(self.headers["Content-Length"]))))
            if server.awake.is_set():
                self.send_response(server.status)
                self.send_header("Location", "/elsewhere")
                self.end_headers()
            server.awake.wait()

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.heard, server.status, server.awake = [], 204, threading.Event()
        server.url = f"http://127.0.0.1:{server.server_port}/hook"
        threading.Thread(target=server.serve_forever, args=(0.02,)).start()
        yield server
        server.awake.set()
        server.shutdown()


def test_the_signature_is_that_of_the_standard_webhooks_libraries():
    secret, body = "whsec_MfKQ9r8GKYqrTwjUPD8ILPZIo2LaLaSw", b'{"test": 2432232314}'
    expected = "v1,g0hM9SsE+OTPJTGt/tmIKtSyZlE3uFJELVlNIOLJ1OE="
    assert signature(secret, "msg_p5jXN8AQM9LWM0D4loKWxJek", 1614265330, body) == expected


def test_a_message_waits_for_the_end_and_is_tried_a_bounded_number_of_times(database, receiver):
    receiver.awake.set()
    receiver.status = 307
    store, sender = Store(database, "qa"), Sender(database, receiver.url, SECRET)
    job = store.add(Submission("{}"), kind="simulation", seed=1, cost=1, webhook="pending", webhook_due=0)
    assert not sender.send_next()
    store.cancel(job.id)
    while sender.send_next():
        assert not sender.send_next()
        with database.transaction() as connection:
            connection.execute(sa.update(jobs).where(jobs.c.webhook == "pending").values(webhook_due=0))
    assert [json.loads(body)["type"] for _, body in receiver.heard] == ["job.cancelled"] * (1 + len(WAITS))
    assert store.get(job.id).webhook == "failed"


def test_a_silent_receiver_delays_no_job_and_a_kill_loses_no_message(receiver, tmp_path):
    settings = {"webhook_url": receiver.url, "webhook_secret": SECRET, "processes": 1}
    with running_server(tmp_path, **settings) as server, httpx2.Client(base_url=server.url, trust_env=False) as http:
        http.timeout, api = 90, Api(http)
        ids = [api.submit()]
        until(lambda: receiver.heard)
        ids.append(api.finished(api.submit())["id"])
        assert [api.job(job_id)["webhook"] for job_id in ids] == ["pending", "pending"]
        parent = psutil.Process(server.process.pid)
        for process in (parent, *parent.children(recursive=True)):
            with suppress(psutil.NoSuchProcess):
                process.kill()
    receiver.heard.clear()
    receiver.awake.set()
    with running_server(tmp_path, **settings) as server, httpx2.Client(base_url=server.url, trust_env=False) as http:
        until(lambda: all(Api(http).job(job_id)["webhook"] == "delivered" for job_id in ids))
    assert sorted(json.loads(body)["data"]["id"] for _, body in receiver.heard) == sorted(ids)
    for headers, body in receiver.heard:
        signed = f"{headers['webhook-id']}.{headers['webhook-timestamp']}.".encode() + body
        assert base64.b64decode(headers["webhook-signature"][3:]) == hmac.digest(KEY, signed, "sha256")


@pytest.mark.parametrize(
    ("url", "secret"),
    [
        ("http://127.0.0.1/hook", None),
        (None, SECRET),
        ("http://127.0.0.1/hook", "whsec_c2hvcnQ="),
        ("file:///hook", SECRET),
        ("http://user:hidden@127.0.0.1/hook", SECRET),
        ("http://127.0.0.1:99999/hook", SECRET),
    ],
)
def test_a_webhook_that_cannot_work_is_refused_at_the_start(url, secret):
    with pytest.raises(ValidationError, match="webhook"):
        Settings(webhook_url=url, webhook_secret=secret)
