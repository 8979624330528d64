"""Give jobs their labels, their release and size, and the state of their webhook.

Columns are only added, with defaults, so a process of an earlier release that is still running can go on writing.
"""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    for column in (
        sa.Column("route", sa.Text),
        sa.Column("label", sa.Text),
        sa.Column("metadata", sa.Text),
        sa.Column("keep", sa.Boolean, nullable=False, server_default=sa.false()),
        sa.Column("version", sa.Text),
        sa.Column("size", sa.BigInteger, nullable=False, server_default=sa.text("0")),
        sa.Column("webhook", sa.Text),
        sa.Column("webhook_tries", sa.Integer, nullable=False, server_default=sa.text("0")),
        sa.Column("webhook_due", sa.Double),
    ):
        op.add_column("jobs", column)
    # The documents are ASCII. PostgreSQL knows their bytes without unpacking them.
    length = "octet_length" if op.get_bind().dialect.name == "postgresql" else "length"
    op.execute(
        f"UPDATE jobs SET size = (SELECT coalesce(sum({length}(body)), 0) FROM job_documents "
        "WHERE job_id = jobs.id AND name <> 'checkpoint')"
    )
    op.create_index("jobs_by_own_status", "jobs", ["owner", "status", "number"])
    op.create_index("jobs_by_kind", "jobs", ["owner", "kind", "number"])
    op.create_index("jobs_by_label", "jobs", ["owner", "label", "number"])
    op.create_index("jobs_by_time", "jobs", ["owner", "created_at", "size"])
    op.create_index("jobs_by_webhook", "jobs", ["webhook_due"])
