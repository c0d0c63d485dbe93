"""The settings of each model, the state of webhooks and of the weather source"""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.add_column("series", sa.Column("weather_error", sa.Text()))
    op.add_column(
        "webhooks", sa.Column("disabled", sa.Boolean(), nullable=False, server_default=sa.false())
    )
    op.add_column(
        "webhooks", sa.Column("paused_until", sa.Double(), nullable=False, server_default="0")
    )
    op.add_column("jobs", sa.Column("subject", sa.String(32), nullable=False, server_default=""))
    op.execute("ALTER TABLE jobs DROP COLUMN sent_at")

    # A stored model is taken to fit its series' settings, unless they are known to have changed.
    op.add_column("models", sa.Column("settings", sa.JSON(none_as_null=True)))
    op.execute(
        "UPDATE models SET settings = (SELECT settings FROM series"
        " WHERE series.key = models.series_key AND series.refit_through IS NOT NULL)"
    )
