"""What the job routes say about a job, and what its owner may say about it."""

import json
from datetime import UTC, datetime
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field
from pydantic_core import PydanticCustomError

from fieldlife_service.schema import Schema

Status = Literal["queued", "running", "succeeded", "failed", "cancelled"]
Kind = Literal["simulation", "bootstrap", "portfolio", "analysis"]
Seed = Annotated[int, Field(ge=0, lt=2**63)]
LONGEST_LABEL = 200
_MOST_METADATA_BYTES = 4096


def _small(metadata: dict[str, Any]) -> dict[str, Any]:
    try:
        text = json.dumps(metadata, allow_nan=False, ensure_ascii=False, separators=(",", ":"))
    except ValueError:
        raise PydanticCustomError("metadata", "Give finite numbers only") from None
    if len(text.encode()) > _MOST_METADATA_BYTES:
        raise PydanticCustomError("metadata", "Give at most 4,096 bytes of JSON")
    return metadata


class Filing(Schema):
    """How a job is filed. In a change, a field that is left out stays as it is."""

    label: Annotated[str, Field(max_length=LONGEST_LABEL)] | None = None
    """A name by which to find it, such as that of the product line. Many jobs may share one."""
    metadata: Annotated[dict[str, Any], AfterValidator(_small)] | None = None
    """Any JSON object of up to 4,096 bytes. It is returned untouched."""
    keep: bool = False
    """Whether the job outlasts FIELDLIFE_RETENTION_DAYS."""

    def columns(self) -> dict[str, Any]:
        """Those of the fields that were given, as the job table holds them."""
        given = {name: getattr(self, name) for name in self.model_fields_set & Filing.model_fields.keys()}
        return {name: value if name == "keep" or value is None else json.dumps(value) for name, value in given.items()}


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
    route: str | None
    """The `route` of an analysis; otherwise null."""
    label: str | None
    """Its label, if it has one."""
    metadata: dict[str, Any] | None
    """Its metadata, if it has any."""
    keep: bool
    """Whether it outlasts FIELDLIFE_RETENTION_DAYS."""
    version: str | None
    """The release that computed it, or that accepted it if none has yet. Null for releases before 0.3.0."""
    request_sha256: str
    """The SHA-256 of the bytes that its `request` route returns."""
    stored_bytes: int
    """The size of its request and result, which counts towards FIELDLIFE_MAX_STORED_BYTES."""
    webhook: Literal["pending", "delivered", "failed"] | None
    """How far the message of its end has come; null if the service had no webhook when it was submitted."""

    @classmethod
    def from_row(cls, row: Any) -> Self:
        fields = {name: value for name, value in row._asdict().items() if name in cls.model_fields}
        fields |= {name: json.loads(fields[name] or "null") for name in ("label", "metadata")}
        for name in ("created_at", "started_at", "finished_at"):
            fields[name] = None if fields[name] is None else datetime.fromtimestamp(fields[name], UTC)
        return cls(**fields, estimated_seconds=row.cost, request_sha256=row.fingerprint, stored_bytes=row.size)


class JobPage(Schema):
    """Part of the list of jobs."""

    jobs: list[Job]
    """Newest first."""
    next_cursor: str | None
    """Send this as `cursor` to get the next page. Null on the last page."""
