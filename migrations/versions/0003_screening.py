"""The spans that users accept as real, and what the screening is ignoring"""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.add_column(
        "series", sa.Column("acceptances", sa.JSON(), nullable=False, server_default="[]")
    )
    op.add_column("series", sa.Column("screening", sa.JSON(none_as_null=True)))
