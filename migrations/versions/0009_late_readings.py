"""How late each series' readings usually arrive"""

import sqlalchemy as sa
from alembic import op

revision = "0009"
down_revision = "0008"


def upgrade() -> None:
    op.add_column("series", sa.Column("arrivals", sa.JSON(), nullable=False, server_default="[]"))
    op.add_column(
        "series", sa.Column("usual_delay", sa.BigInteger(), nullable=False, server_default="0")
    )
