from sqlalchemy import (
    JSON,
    CheckConstraint,
    Column,
    Double,
    Index,
    Integer,
    String,
    Table,
    Text,
    text,
)

from service.base.database import metadata
from service.series.tables import series_key

QUEUED_REFIT = text("kind = 'refit' AND state = 'queued'")

jobs = Table(
    "jobs",
    metadata,
    Column("id", String(32), primary_key=True),
    series_key(),
    Column("kind", String(16), nullable=False),
    Column("state", String(16), nullable=False),
    Column("arguments", JSON, nullable=False),
    Column("progress", Double, nullable=False, default=0),
    Column("attempts", Integer, nullable=False, default=0),
    Column("error", Text),
    Column("result", JSON),
    Column("created_at", Double, nullable=False),
    # When a queued job may start, or a running one's lease lapses. Null once it has ended.
    Column("due_at", Double, index=True),
    Column("ended_at", Double),
    Column("subject", String(32), nullable=False, server_default=""),  # such as a webhook's id
    CheckConstraint("state IN ('queued', 'running', 'done', 'failed')", name="state"),
    CheckConstraint("(due_at IS NULL) = (state IN ('done', 'failed'))", name="due"),
    Index(None, "series_key", "created_at"),
    Index(
        "one_queued_refit",
        "series_key",
        unique=True,
        sqlite_where=QUEUED_REFIT,
        postgresql_where=QUEUED_REFIT,
    ),
)
