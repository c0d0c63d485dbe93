"""Totals, events, adjustments, and keys for some series only"""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    op.add_column("series", sa.Column("events", sa.JSON(), nullable=False, server_default="[]"))
    op.add_column(
        "series", sa.Column("summed", sa.Boolean(), nullable=False, server_default=sa.false())
    )
    op.add_column("series", sa.Column("adjusted_until", sa.BigInteger()))
    op.add_column("publications", sa.Column("unadjusted", sa.LargeBinary()))
    op.create_table(
        "parts",
        sa.Column("total_key", sa.Integer(), _of_a_series(), primary_key=True),
        sa.Column(
            "part_key", sa.Integer(), sa.ForeignKey("series.key"), primary_key=True, index=True
        ),
    )
    op.create_table(
        "adjustments",
        sa.Column("id", sa.String(32), primary_key=True),
        sa.Column("series_key", sa.Integer(), _of_a_series(), nullable=False),
        sa.Column("revision", sa.BigInteger(), nullable=False),
        sa.Column("start_time", sa.BigInteger(), nullable=False),
        sa.Column("end_time", sa.BigInteger(), nullable=False),
        sa.Column("how", sa.String(8), nullable=False),
        sa.Column("value", sa.Double(), nullable=False),
        sa.Column("reason", sa.String(200), nullable=False),
        sa.Column("author", sa.String(200)),
        sa.Column("created_at", sa.BigInteger(), nullable=False),
        sa.Column("withdrawn_at", sa.BigInteger()),
        sa.Column("withdrawn_by", sa.String(200)),
        sa.Index(None, "series_key", "end_time"),
    )
    op.create_table(
        "keys",
        sa.Column("id", sa.String(32), primary_key=True),
        sa.Column("digest", sa.String(64), nullable=False, unique=True),
        sa.Column("name", sa.String(200), nullable=False),
        sa.Column("series", sa.JSON(), nullable=False),
        sa.Column("access", sa.String(8), nullable=False),
        sa.Column("created_at", sa.Double(), nullable=False),
    )


def _of_a_series() -> sa.ForeignKey:
    return sa.ForeignKey("series.key", ondelete="CASCADE")
