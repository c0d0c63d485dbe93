"""How many of a series' revisions only added the next readings"""

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    op.add_column(
        "series", sa.Column("appends", sa.BigInteger(), nullable=False, server_default="0")
    )
