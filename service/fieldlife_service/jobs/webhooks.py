"""Tells the operator's receiver of each job that has ended, as the Standard Webhooks specification lays down.

The job table is the outbox. A job is marked as it is submitted, so its end and its message are one commit.
"""

import base64
import hmac
import json
import logging
import threading
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from http.client import HTTPConnection, HTTPException, HTTPSConnection
from urllib.parse import urlsplit

import sqlalchemy as sa

from fieldlife_service.errors import SetupError, UnavailableError
from fieldlife_service.jobs.database import Database
from fieldlife_service.jobs.schemas import Job
from fieldlife_service.jobs.tables import NOW, jobs
from fieldlife_service.settings import Settings

log = logging.getLogger(__name__)

# The seconds from each try to the next. They come to just over three days.
WAITS = (5, 60, 300, 1800, 7200, 18_000, 36_000, 50_400, 72_000, 86_400)
_PATIENCE_SECONDS = 15
_POLL_SECONDS = 0.2
_DUE = sa.and_(jobs.c.webhook_due <= NOW, jobs.c.finished_at.is_not(None))


def signature(secret: str, message_id: str, timestamp: int, body: bytes) -> str:
    key = base64.b64decode(secret.removeprefix("whsec_"))
    return "v1," + base64.b64encode(hmac.digest(key, f"{message_id}.{timestamp}.".encode() + body, "sha256")).decode()


class Sender:
    def __init__(self, database: Database, url: str, secret: str) -> None:
        self._database, self._url, self._secret = database, urlsplit(url), secret

    def send_next(self) -> bool:
        """Try the message that has been due for longest. False if there is none."""
        first = sa.select(jobs.c.id).where(_DUE).order_by(jobs.c.webhook_due).limit(1)
        with self._database.transaction() as connection:  # It only reads, so it is cheap to poll.
            if (job_id := connection.scalar(first)) is None:
                return False
        # The next try is booked before this one is made, so a sender that dies loses nothing.
        wait = sa.case(dict(enumerate(WAITS)), value=jobs.c.webhook_tries, else_=WAITS[0])
        book = sa.update(jobs).where(jobs.c.id == job_id, _DUE)
        book = book.values(webhook_due=NOW + wait, webhook_tries=jobs.c.webhook_tries + 1)
        with self._database.transaction() as connection:
            row = connection.execute(book.returning(jobs)).first()
        if row is None:  # Another worker was quicker.
            return True
        if fault := self._post(Job.from_row(row)):
            log.warning("The webhook of job %s failed (try %d): %s", job_id, row.webhook_tries, fault)
        if not fault or row.webhook_tries > len(WAITS):
            settle = sa.update(jobs).where(jobs.c.id == job_id)
            with self._database.transaction() as connection:
                connection.execute(settle.values(webhook="failed" if fault else "delivered", webhook_due=None))
        return True

    def _post(self, job: Job) -> str | None:
        """What went wrong, if anything. No redirect is followed, so only the operator's address is ever called."""
        data = job.model_dump(mode="json")
        body = json.dumps({"type": f"job.{job.status}", "timestamp": data["finished_at"], "data": data}).encode()
        url, message_id, now = self._url, f"msg_{job.id}", int(time.time())
        headers = {
            "Content-Type": "application/json",
            "webhook-id": message_id,
            "webhook-timestamp": str(now),
            "webhook-signature": signature(self._secret, message_id, now, body),
        }
        connect = HTTPSConnection if url.scheme == "https" else HTTPConnection
        try:
            with closing(connect(url.netloc, timeout=_PATIENCE_SECONDS)) as connection:
                connection.request("POST", (url.path or "/") + (url.query and f"?{url.query}"), body, headers)
                status = connection.getresponse().status
        except (OSError, HTTPException, UnicodeError) as error:
            return type(error).__name__
        return None if 200 <= status < 300 else f"status {status}"


@contextmanager
def sending(database: Database, settings: Settings) -> Iterator[None]:
    """Send from a thread of its own, so that no job waits for the receiver."""
    leaving = threading.Event()

    def run(sender: Sender) -> None:
        while not leaving.wait(_POLL_SECONDS):
            with suppress(UnavailableError, SetupError):  # The worker meets these too, and reports them.
                while not leaving.is_set() and sender.send_next():
                    pass

    if settings.webhook_url and settings.webhook_secret:
        sender = Sender(database, settings.webhook_url, settings.webhook_secret.get_secret_value())
        threading.Thread(target=run, args=(sender,), daemon=True).start()
    try:
        yield
    finally:
        leaving.set()
