"""Urgent jobs, and indexes that hold unfinished jobs only"""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    op.add_column(
        "jobs", sa.Column("urgent", sa.Boolean(), nullable=False, server_default=sa.false())
    )
    op.execute(
        "UPDATE jobs SET urgent = true WHERE due_at IS NOT NULL AND ("
        "kind = 'publish' AND CAST(arguments AS TEXT) LIKE '%\"gate\"%' OR "
        "kind = 'refit' AND series_key IN (SELECT key FROM series WHERE model_version IS NULL))"
    )
    op.drop_index("ix_jobs_due_at", "jobs")
    for name, columns, where in (
        ("queues_of_jobs", ["kind", "urgent", "due_at"], sa.text("due_at IS NOT NULL")),
        ("unfinished_jobs", ["series_key", "kind"], sa.text("ended_at IS NULL")),
    ):
        op.create_index(name, "jobs", columns, sqlite_where=where, postgresql_where=where)
