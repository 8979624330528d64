"""What the job routes say about a job."""

from datetime import UTC, datetime
from typing import Any, Literal, Self

from fieldlife_service.schema import Schema

Status = Literal["queued", "running", "succeeded", "failed", "cancelled"]


class Job(Schema):
    """A long computation and how far it has come."""

    id: str
    """Names the job in the other job routes."""
    kind: str
    """The `kind` of its request."""
    owner: str
    """Who may see it: the name of the key that made it. Give a new key this name to hand the job on."""
    status: Status
    """A job goes from `running` back to `queued` when it lets another take a turn, or after a crash."""
    progress: float
    """The share of the work that is safely stored, from 0 to 1."""
    seed: int
    """The request's seed, or the one that was drawn for it. The same request with this seed gives the same result."""
    estimated_seconds: float
    """A rough estimate of the CPU time of the whole job, which is what the work limit is compared with."""
    error: str | None
    """Why the job failed, or why it last crashed if it is being tried again."""
    created_at: datetime
    """When it was submitted."""
    started_at: datetime | None
    """When a worker first took it."""
    finished_at: datetime | None
    """When it succeeded, failed or was cancelled."""

    @classmethod
    def from_row(cls, row: Any) -> Self:
        fields = {name: getattr(row, name) for name in ("id", "kind", "owner", "status", "progress", "seed", "error")}
        for name in ("created_at", "started_at", "finished_at"):
            seconds = getattr(row, name)
            fields[name] = None if seconds is None else datetime.fromtimestamp(seconds, UTC)
        return cls(**fields, estimated_seconds=row.cost)


class JobPage(Schema):
    """Part of the list of jobs."""

    jobs: list[Job]
    """Newest first."""
    next_cursor: str | None
    """Send this as `cursor` to get the next page. Null on the last page."""
