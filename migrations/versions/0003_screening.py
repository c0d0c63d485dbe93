"""Spans accepted as real, what the screening ignores, and the pieces of split steps"""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.add_column(
        "series", sa.Column("acceptances", sa.JSON(), nullable=False, server_default="[]")
    )
    op.add_column("series", sa.Column("screening", sa.JSON(none_as_null=True)))
    op.add_column("series", sa.Column("file_spacing", sa.Integer()))
    op.create_table(
        "pieces",
        sa.Column(
            "series_key",
            sa.Integer(),
            sa.ForeignKey("series.key", ondelete="CASCADE"),
            primary_key=True,
        ),
        sa.Column("name", sa.String(64), primary_key=True),
        sa.Column("time", sa.BigInteger(), primary_key=True),
        sa.Column("seconds", sa.Double(), nullable=False),
        sa.Column("value", sa.Double(), nullable=False),
    )
