"""The job table as workers see it: claims, leases, and writes that only a job's present holder can make."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import sqlalchemy as sa

from fieldlife import __version__
from fieldlife_service.jobs.database import Database
from fieldlife_service.jobs.tables import NOW, document, documents, drop_documents, jobs

_LONGEST_HANDICAP = 60
_QUEUED = jobs.c.status == "queued"
_ABANDONED = sa.and_(jobs.c.status == "running", jobs.c.leased_until < NOW)
_WAITING = sa.select(sa.or_(sa.exists().where(_QUEUED), sa.exists().where(_ABANDONED)))
# A job stands in line as if it had come later by its cost. So small jobs go first, yet none waits for ever.
_PLACE = jobs.c.queued_at + sa.case((jobs.c.cost < _LONGEST_HANDICAP, jobs.c.cost), else_=_LONGEST_HANDICAP)
_SILENCE = "The worker stopped answering. It may have been killed, or have run out of memory."


class LostJobError(Exception):
    """The job was cancelled, deleted or given to another worker. Nothing was written."""


class Claim(NamedTuple):
    """One worker's hold on a job."""

    id: str
    attempt: int
    seed: int


@dataclass(frozen=True)
class Queue:
    database: Database
    lease_seconds: float
    max_crashes: int
    retention_days: float | None = None

    def purge(self) -> None:
        """Delete some of the jobs that ended longer ago than they are kept, few enough to hold no lock for long."""
        if self.retention_days is not None:
            due = sa.and_(jobs.c.finished_at < NOW - 86400 * self.retention_days, ~jobs.c.keep)
            expired = sa.select(jobs.c.id).where(due, jobs.c.webhook_due.is_(None)).limit(1000)
            with self.database.transaction() as connection:  # `due` is tested again, in case of a late `keep`.
                connection.execute(sa.delete(jobs).where(jobs.c.id.in_(expired.correlate(None)), due))

    def has_waiting(self) -> bool:
        """Whether a job needs a worker. It only reads, so it is cheap to poll."""
        with self.database.transaction() as connection:
            return bool(connection.scalar(_WAITING))

    def claim(self) -> Claim | None:
        """Put back the jobs whose leases have run out, and take the first in line."""
        # PostgreSQL skips the rows that others are claiming. SQLite has one writer at a time, and ignores the clause.
        abandoned = sa.select(jobs.c.id).where(_ABANDONED).with_for_update(skip_locked=True)
        first = sa.select(jobs.c.id).where(_QUEUED).order_by(_PLACE).limit(1).with_for_update(skip_locked=True)
        take = sa.update(jobs).where(jobs.c.id == first.correlate(None).scalar_subquery())
        take = take.values(
            status="running",
            version=__version__,
            attempt=jobs.c.attempt + 1,
            leased_until=NOW + self.lease_seconds,
            started_at=sa.func.coalesce(jobs.c.started_at, NOW),
        )
        rescue = sa.update(jobs).where(jobs.c.id.in_(abandoned.correlate(None))).values(self._crashed(_SILENCE))
        with self.database.transaction() as connection:
            connection.execute(rescue)
            row = connection.execute(take.returning(jobs.c.id, jobs.c.attempt, jobs.c.seed)).one_or_none()
        return Claim(*row) if row else None

    def read(self, job_id: str, name: str) -> str | None:
        with self.database.transaction() as connection:
            body: str | None = connection.scalar(document(job_id, name))
        return body

    def heartbeat(self, claim: Claim) -> None:
        self._write(claim, {"leased_until": NOW + self.lease_seconds})

    def checkpoint(self, claim: Claim, progress: float, checkpoint: str) -> None:
        self._write(claim, {"progress": progress, "crashes": 0, "error": None}, checkpoint=checkpoint)

    def hand_back(self, claim: Claim) -> None:
        self._write(claim, {"status": "queued", "queued_at": NOW, "leased_until": None})

    def succeed(self, claim: Claim, result: str) -> None:
        values = {"status": "succeeded", "progress": 1, "error": None, "finished_at": NOW, "leased_until": None}
        self._write(claim, values | {"size": jobs.c.size + len(result)}, checkpoint=None, result=result)

    def crash(self, claim: Claim, error: str, *, for_good: bool = False) -> None:
        """`for_good` says that another try would end in the same way."""
        try:
            self._write(claim, self._crashed(error, for_good))
        except sa.exc.DataError:  # The database's encoding lacks a character. All else that we store is ASCII.
            self._write(claim, self._crashed(error.encode("ascii", "backslashreplace").decode(), for_good))

    def _crashed(self, error: str, for_good: bool = False) -> dict[str, Any]:
        hopeless = jobs.c.crashes + 1 >= (1 if for_good else self.max_crashes)
        return {
            "status": sa.case((hopeless, "failed"), else_="queued"),
            "finished_at": sa.case((hopeless, NOW)),
            "crashes": jobs.c.crashes + 1,
            "error": error,
            "queued_at": NOW,
            "leased_until": None,
        }

    def _write(self, claim: Claim, values: dict[str, Any], **bodies: str | None) -> None:
        """Change the job and replace its documents, all or nothing, if this attempt still owns it."""
        owned = sa.and_(jobs.c.id == claim.id, jobs.c.attempt == claim.attempt, jobs.c.status == "running")
        with self.database.transaction() as connection:
            if not connection.execute(sa.update(jobs).where(owned).values(values)).rowcount:
                raise LostJobError
            for name, body in bodies.items():
                connection.execute(drop_documents(claim.id, name))
                if body is not None:
                    connection.execute(sa.insert(documents).values(job_id=claim.id, name=name, body=body))
