from sqlalchemy import JSON, Boolean, Column, Double, ForeignKey, Index, String, Table, Text, false

from service.base.database import metadata
from service.series.tables import series_key

webhooks = Table(
    "webhooks",
    metadata,
    Column("id", String(32), primary_key=True),
    series_key(index=True),
    Column("url", Text, nullable=False),
    Column("secret", Text, nullable=False),
    Column("created_at", Double, nullable=False),
    Column("disabled", Boolean, nullable=False, server_default=false()),
    Column("paused_until", Double, nullable=False, server_default="0"),
    Column("events", JSON, nullable=False, server_default='["forecast.published"]'),
    Column("told", JSON, nullable=False, server_default="[]"),  # the alerts that it has had
)

# The outbox. A pending delivery always has a job that is queued or running.
deliveries = Table(
    "deliveries",
    metadata,
    Column("id", String(32), primary_key=True),
    Column("webhook", ForeignKey("webhooks.id", ondelete="CASCADE"), nullable=False),
    Column(
        "publication", ForeignKey("publications.id", ondelete="CASCADE"), nullable=False, index=True
    ),
    Column("state", String(16), nullable=False),
    Column("attempts", JSON, nullable=False),
    Column("created_at", Double, nullable=False),
    Column("event", String(32), nullable=False, server_default="forecast.published"),
    Index(None, "webhook", "created_at"),
)
