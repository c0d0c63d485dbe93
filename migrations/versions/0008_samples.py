"""Live meters' samples, and how each series' earlier files were read"""

import sqlalchemy as sa
from alembic import op

revision = "0008"
down_revision = "0007"


def upgrade() -> None:
    op.add_column("series", sa.Column("habits", sa.JSON(), nullable=False, server_default="{}"))
    op.create_table(
        "samples",
        sa.Column("series_key", sa.Integer(), nullable=False),
        sa.Column("channel", sa.String(128), nullable=False),
        sa.Column("time", sa.Double(), nullable=False),
        sa.Column("value", sa.Double()),
        sa.ForeignKeyConstraint(
            ["series_key"], ["series.key"], name="fk_samples_series_key", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("series_key", "channel", "time", name="pk_samples"),
    )
