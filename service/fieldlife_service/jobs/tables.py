"""The tables of the job database. A change here needs a migration."""

from typing import Any

import sqlalchemy as sa
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql.functions import FunctionElement

metadata = sa.MetaData()

# Times are seconds since 1970 by the database's clock, so workers' clocks need not agree.
jobs = sa.Table(
    "jobs",
    metadata,
    sa.Column("number", sa.BigInteger().with_variant(sa.Integer, "sqlite")),  # The order of submission.
    sa.Column("id", sa.Text, nullable=False),
    sa.Column("owner", sa.Text, nullable=False),
    sa.Column("idempotency_key", sa.Text),
    sa.Column("fingerprint", sa.Text, nullable=False),  # Of the request as sent.
    sa.Column("kind", sa.Text, nullable=False),
    sa.Column("seed", sa.BigInteger, nullable=False),
    sa.Column("cost", sa.Double, nullable=False),  # Estimated CPU seconds.
    sa.Column("status", sa.Text, nullable=False, default="queued"),
    sa.Column("progress", sa.Double, nullable=False, default=0),
    sa.Column("attempt", sa.Integer, nullable=False, default=0),  # Rises with each claim, and fences off earlier ones.
    sa.Column("crashes", sa.Integer, nullable=False, default=0),  # Since the last progress.
    sa.Column("error", sa.Text),
    sa.Column("created_at", sa.Double, nullable=False),
    sa.Column("queued_at", sa.Double, nullable=False),  # When it last joined the queue.
    sa.Column("started_at", sa.Double),
    sa.Column("finished_at", sa.Double),
    sa.Column("leased_until", sa.Double),
    sa.Column("route", sa.Text),  # Of an analysis.
    sa.Column("label", sa.Text),  # This and the next are JSON in ASCII, which a database of any encoding can hold.
    sa.Column("metadata", sa.Text),
    sa.Column("keep", sa.Boolean, nullable=False, server_default=sa.false()),
    sa.Column("version", sa.Text),  # Null if a release before 0.3.0 was the last to work on it.
    sa.Column("size", sa.BigInteger, nullable=False, server_default=sa.text("0")),  # Its request and result, in bytes.
    sa.Column("webhook", sa.Text),
    sa.Column("webhook_tries", sa.Integer, nullable=False, server_default=sa.text("0")),
    sa.Column("webhook_due", sa.Double),  # Null unless it is pending. It is sent once the job has also ended.
    sa.PrimaryKeyConstraint("number", name="jobs_pkey"),
    sa.UniqueConstraint("id", name="jobs_id"),
    sa.UniqueConstraint("owner", "idempotency_key", name="jobs_idempotency"),
    sa.CheckConstraint("status IN ('queued', 'running', 'succeeded', 'failed', 'cancelled')", name="jobs_status"),
    sa.CheckConstraint("progress BETWEEN 0 AND 1", name="jobs_progress"),
    sa.CheckConstraint("(status = 'running') = (leased_until IS NOT NULL)", name="jobs_lease"),
    sa.CheckConstraint("(status IN ('queued', 'running')) = (finished_at IS NULL)", name="jobs_finish"),
    sa.CheckConstraint("status <> 'failed' OR error IS NOT NULL", name="jobs_error"),
    sa.Index("jobs_by_owner", "owner", "number"),
    sa.Index("jobs_by_status", "status", "finished_at"),
    sa.Index("jobs_by_own_status", "owner", "status", "number"),
    sa.Index("jobs_by_kind", "owner", "kind", "number"),
    sa.Index("jobs_by_label", "owner", "label", "number"),
    sa.Index("jobs_by_time", "owner", "created_at", "size"),  # It also gives an owner's total size.
    sa.Index("jobs_by_webhook", "webhook_due"),
)

# JSON texts of up to many megabytes. They live apart because SQLite rewrites a whole row at each heartbeat.
documents = sa.Table(
    "job_documents",
    metadata,
    sa.Column("job_id", sa.Text),
    sa.Column("name", sa.Text),
    sa.Column("body", sa.Text, nullable=False),
    sa.PrimaryKeyConstraint("job_id", "name", name="job_documents_pkey"),
    sa.ForeignKeyConstraint(["job_id"], ["jobs.id"], name="job_documents_job", ondelete="CASCADE"),
    sa.CheckConstraint("name IN ('request', 'checkpoint', 'result')", name="job_documents_name"),
)


class _Now(FunctionElement[float]):
    type = sa.Double()
    inherit_cache = True


@compiles(_Now, "sqlite")
def _sqlite_now(*_: Any, **__: Any) -> str:
    return "((julianday('now') - 2440587.5) * 86400)"


@compiles(_Now, "postgresql")
def _postgresql_now(*_: Any, **__: Any) -> str:
    return "date_part('epoch', statement_timestamp())"


NOW = _Now()


def document(job_id: str, name: str) -> sa.Select[Any]:
    return sa.select(documents.c.body).where(documents.c.job_id == job_id, documents.c.name == name)


def drop_documents(job_id: str, *names: str) -> sa.Delete:
    return sa.delete(documents).where(documents.c.job_id == job_id, documents.c.name.in_(names))
