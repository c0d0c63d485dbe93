"""Alerts of series and of publications, webhooks' events, and adjustments' warnings"""

import sqlalchemy as sa
from alembic import op

revision = "0010"
down_revision = "0009"


def upgrade() -> None:
    op.add_column("series", sa.Column("alerts", sa.JSON(), nullable=False, server_default="[]"))
    op.add_column("series", sa.Column("alerted_until", sa.BigInteger()))
    op.add_column(
        "adjustments", sa.Column("warnings", sa.JSON(), nullable=False, server_default="[]")
    )
    op.add_column("publications", sa.Column("watched", sa.JSON(none_as_null=True)))
    op.add_column(
        "webhooks",
        sa.Column("events", sa.JSON(), nullable=False, server_default='["forecast.published"]'),
    )
    op.add_column("webhooks", sa.Column("told", sa.JSON(), nullable=False, server_default="[]"))
    op.add_column(
        "deliveries",
        sa.Column("event", sa.String(32), nullable=False, server_default="forecast.published"),
    )
