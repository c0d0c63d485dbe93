from sqlalchemy import (
    JSON,
    Boolean,
    CheckConstraint,
    Column,
    Double,
    Index,
    Integer,
    String,
    Table,
    Text,
    false,
    text,
)

from service.base.database import metadata
from service.series.tables import series_key


def _partial(name: str, where: str, *columns: str, unique: bool = False) -> Index:
    rows = text(where)
    return Index(name, *columns, unique=unique, sqlite_where=rows, postgresql_where=rows)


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
    Column("due_at", Double),
    Column("ended_at", Double),
    Column("subject", String(32), nullable=False, server_default=""),  # such as a webhook's id
    Column("urgent", Boolean, nullable=False, server_default=false()),  # see queues.py
    CheckConstraint("state IN ('queued', 'running', 'done', 'failed')", name="state"),
    CheckConstraint("(due_at IS NULL) = (state IN ('done', 'failed'))", name="due"),
    Index(None, "series_key", "created_at"),
    _partial("one_queued_refit", "kind = 'refit' AND state = 'queued'", "series_key", unique=True),
    # Both hold the unfinished jobs. They say so differently, so that the planner cannot take one
    # for the other, as it might when its statistics are from before a gate.
    _partial("queues_of_jobs", "due_at IS NOT NULL", "kind", "urgent", "due_at"),
    _partial("unfinished_jobs", "ended_at IS NULL", "series_key", "kind"),
)
