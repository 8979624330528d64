"""The job table as one owner sees it. Other owners' jobs do not exist here."""

import hashlib
import json
import re
import uuid
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cached_property
from typing import Any, Literal

import sqlalchemy as sa
from fastapi import HTTPException

from fieldlife import __version__
from fieldlife.notices import Notice
from fieldlife_service.jobs.database import Database
from fieldlife_service.jobs.runs import StoredRun
from fieldlife_service.jobs.schemas import Filing, Job, JobPage
from fieldlife_service.jobs.tables import NOW, document, documents, drop_documents, jobs

_NOT_FOUND = "There is no such job. It may have been deleted."


@dataclass(frozen=True)
class Submission:
    request: str
    """The body as sent, in canonical JSON."""
    idempotency_key: str | None = None

    @cached_property
    def fingerprint(self) -> str:
        return hashlib.sha256(self.request.encode()).hexdigest()


@dataclass(frozen=True)
class Store:
    database: Database
    owner: str

    def add(
        self,
        submission: Submission,
        *,
        result: str | None = None,
        most_queued: int | None = None,
        most_bytes: int | None = None,
        **columns: Any,
    ) -> Job:
        """Commit a new job, or return the one that a simultaneous submission with this key has made.

        With a `result`, the job has already succeeded.
        """
        bodies = {"request": submission.request}
        if result is not None:
            bodies["result"] = result
            columns |= {"status": "succeeded", "progress": 1, "started_at": NOW, "finished_at": NOW}
        insert = sa.insert(jobs).values(
            id=uuid.uuid4().hex,
            owner=self.owner,
            idempotency_key=submission.idempotency_key,
            fingerprint=submission.fingerprint,
            version=__version__,
            size=sum(map(len, bodies.values())),
            created_at=NOW,
            queued_at=NOW,
            **columns,
        )
        own = jobs.c.owner == self.owner
        unfinished = sa.select(sa.func.count()).where(jobs.c.status.in_(("queued", "running")), own)
        stored = sa.select(sa.func.sum(jobs.c.size)).where(own)
        try:
            with self.database.transaction() as connection:
                if connection.dialect.name == "postgresql":  # SQLite has one writer at a time anyway.
                    connection.execute(sa.select(sa.func.pg_advisory_xact_lock(1, sa.func.hashtext(self.owner))))
                row = connection.execute(insert.returning(jobs)).one()
                if most_queued is not None and connection.execute(unfinished).scalar_one() > most_queued:
                    detail = (
                        f"You have {most_queued:,} unfinished jobs, which is the limit (FIELDLIFE_MAX_QUEUED_JOBS)."
                    )
                    raise HTTPException(429, f"{detail} Wait for some, or cancel them.", {"Retry-After": "5"})
                if most_bytes is not None and (total := connection.execute(stored).scalar_one()) > most_bytes:
                    detail = f"With this one your jobs would hold {total:,} bytes, and the limit is {most_bytes:,}"
                    raise HTTPException(507, f"{detail} (FIELDLIFE_MAX_STORED_BYTES). Delete some of them.")
                for name, body in bodies.items():
                    connection.execute(sa.insert(documents).values(job_id=row.id, name=name, body=body))
        except sa.exc.IntegrityError:
            if earlier := self.earlier(submission):
                return earlier
            raise
        return Job.from_row(row)

    def earlier(self, submission: Submission) -> Job | None:
        """The job that this submission is a retry of."""
        if submission.idempotency_key is None:
            return None
        query = sa.select(jobs).where(jobs.c.owner == self.owner, jobs.c.idempotency_key == submission.idempotency_key)
        with self.database.transaction() as connection:
            row = connection.execute(query).first()
        if row and row.fingerprint != submission.fingerprint:
            raise HTTPException(409, f"This Idempotency-Key made job {row.id}, from another body. Use a new key.")
        return Job.from_row(row) if row else None

    def get(self, job_id: str) -> Job:
        with self.database.transaction() as connection:
            row = connection.execute(sa.select(jobs).where(self._is(job_id))).first()
        if row is None:
            raise HTTPException(404, _NOT_FOUND)
        return Job.from_row(row)

    def change(self, job_id: str, filing: Filing) -> Job:
        if columns := filing.columns():
            with self.database.transaction() as connection:
                connection.execute(sa.update(jobs).where(self._is(job_id)).values(columns))
        return self.get(job_id)

    def page(
        self, limit: int, cursor: str | None = None, created_after: datetime | None = None, **equal: str | None
    ) -> JobPage:
        """`equal` holds the `status`, `kind` or `label` that the jobs must have."""
        query = sa.select(jobs).where(jobs.c.owner == self.owner).order_by(jobs.c.number.desc()).limit(limit + 1)
        for name, value in equal.items():
            if value is not None:
                query = query.where(jobs.c[name] == (json.dumps(value) if name == "label" else value))
        if created_after:
            # A job's time is shown to the microsecond, and that job is not after it.
            since = created_after.replace(tzinfo=created_after.tzinfo or UTC).timestamp() + 5e-7
            later = sa.and_(jobs.c.owner == self.owner, jobs.c.created_at > since)
            # The first such job ends the walk back through the rest. The `+ 0` has it sought in the index by time.
            first = sa.select(sa.func.min(jobs.c.number + 0)).where(later).correlate(None).scalar_subquery()
            query = query.where(later, jobs.c.number >= first)
        if cursor:
            query = query.where(jobs.c.number < int(cursor))
        with self.database.transaction() as connection:
            rows = connection.execute(query).all()
        next_cursor = str(rows[limit - 1].number) if len(rows) > limit else None
        return JobPage(jobs=[Job.from_row(row) for row in rows[:limit]], next_cursor=next_cursor)

    def result(self, job_id: str) -> tuple[Job, str]:
        """A job that has succeeded, and its result as JSON."""
        job = self.get(job_id)
        if job.status == "failed":
            raise HTTPException(409, f"The job failed, so it has no result. {job.error}")
        if job.status == "cancelled":
            raise HTTPException(409, "The job was cancelled, so it has no result.")
        if job.status != "succeeded":
            raise HTTPException(409, f"The job is {job.status}. Ask again when it has succeeded.")
        result = self.read(job, "result")
        return job, result if job.version else _with_notices(result)

    def run(self, job_id: str) -> StoredRun:
        job, result = self.result(job_id)
        return StoredRun(json.loads(self.read(job, "request")), json.loads(result))

    def read(self, job: Job, name: Literal["request", "result"]) -> str:
        with self.database.transaction() as connection:
            text: str | None = connection.scalar(document(job.id, name))
        if text is None:
            raise HTTPException(404, _NOT_FOUND)
        return text

    def cancel(self, job_id: str) -> Job:
        """End the job here and now. Its worker finds at its next write that the job is no longer its own."""
        update = sa.update(jobs).where(self._is(job_id), jobs.c.finished_at.is_(None))
        with self.database.transaction() as connection:
            if connection.execute(update.values(status="cancelled", finished_at=NOW, leased_until=None)).rowcount:
                connection.execute(drop_documents(job_id, "checkpoint"))
        job = self.get(job_id)
        if job.status != "cancelled":
            raise HTTPException(409, f"The job has already {job.status}, so it cannot be cancelled.")
        return job

    def delete(self, job_id: str) -> None:
        with self.database.transaction() as connection:
            deleted = connection.execute(sa.delete(jobs).where(self._is(job_id))).rowcount
        if not deleted:
            raise HTTPException(404, _NOT_FOUND)

    def _is(self, job_id: str) -> sa.ColumnElement[bool]:
        if not re.fullmatch("[0-9a-f]{32}", job_id):  # PostgreSQL would refuse some texts, such as a NUL.
            raise HTTPException(404, _NOT_FOUND)
        return sa.and_(jobs.c.id == job_id, jobs.c.owner == self.owner)


def _with_notices(result: str) -> str:
    """A result that release 0.2.0 or an earlier one stored has warnings as text alone."""
    if '"warnings":' not in result or '"notices":' in result:
        return result
    stored = json.loads(result)
    notices = [
        Notice("uncoded", level, text, None, []).to_dict()
        for level in ("warning", "note")
        for text in stored.get(f"{level}s", ())
    ]
    return json.dumps(stored | {"notices": notices}, ensure_ascii=False)
