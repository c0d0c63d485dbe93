"""What a total's sum was made from, and the scope of the key that set each schedule"""

import sqlalchemy as sa
from alembic import op

revision = "0007"
down_revision = "0006"


def upgrade() -> None:
    # It starts as null, so every stored sum is checked against its parts.
    op.add_column("series", sa.Column("summed_from", sa.BigInteger()))
    op.add_column("series", sa.Column("sum_notes", sa.JSON(), nullable=False, server_default="[]"))
    op.add_column(
        "series", sa.Column("schedule_scopes", sa.JSON(), nullable=False, server_default="{}")
    )
    op.execute(
        "UPDATE series SET summed = true WHERE loads = 0 AND key IN (SELECT total_key FROM parts)"
    )
