"""How many of a series' revisions only added the next readings; models stored as they are"""

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    op.add_column(
        "series", sa.Column("appends", sa.BigInteger(), nullable=False, server_default="0")
    )
    if op.get_bind().dialect.name == "postgresql":  # which would try to compress them again
        op.execute("ALTER TABLE models ALTER COLUMN numbers SET STORAGE EXTERNAL")
