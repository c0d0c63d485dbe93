from typing import Any

from sqlalchemy import (
    JSON,
    BigInteger,
    Boolean,
    Column,
    ForeignKey,
    Integer,
    String,
    Table,
    Text,
    false,
)

from service.base.database import metadata

series = Table(
    "series",
    metadata,
    # Never reused, so that work for a deleted series cannot land on a new one of the same id.
    Column("key", Integer, primary_key=True),
    Column("id", String(64), nullable=False, unique=True),
    Column("settings", JSON, nullable=False),
    Column("exclusions", JSON, nullable=False, default=[]),
    Column("revision", BigInteger, nullable=False),
    Column("loads", Integer, nullable=False, default=0),
    Column("first_load", BigInteger),
    Column("last_load", BigInteger),
    Column("model_version", Integer),
    Column("pinned", Boolean, nullable=False, default=False),
    Column("refit_through", BigInteger),
    Column("refit_error", Text),
    Column("last_issue", BigInteger),
    Column("last_publication", BigInteger),
    Column("live", JSON(none_as_null=True)),
    Column("weather_error", Text),
    Column("acceptances", JSON, nullable=False, server_default="[]"),
    Column("screening", JSON(none_as_null=True)),
    Column("file_spacing", Integer),
    Column("events", JSON, nullable=False, server_default="[]"),
    Column("summed", Boolean, nullable=False, server_default=false()),
    Column("adjusted_until", BigInteger),
    Column("appends", BigInteger, nullable=False, server_default="0"),
    Column("summed_from", BigInteger),
    Column("sum_notes", JSON, nullable=False, server_default="[]"),
    Column("schedule_scopes", JSON, nullable=False, server_default="{}"),
    Column("habits", JSON, nullable=False, server_default="{}"),
    Column("arrivals", JSON, nullable=False, server_default="[]"),
    Column("usual_delay", BigInteger, nullable=False, server_default="0"),
    Column("alerts", JSON, nullable=False, server_default="[]"),
    Column("alerted_until", BigInteger),
    sqlite_autoincrement=True,
)

# The setting `parts` again, so that a part finds its totals and cannot be deleted under them.
parts = Table(
    "parts",
    metadata,
    Column("total_key", Integer, ForeignKey("series.key", ondelete="CASCADE"), primary_key=True),
    Column("part_key", Integer, ForeignKey("series.key"), primary_key=True, index=True),
)


def series_key(**options: Any) -> Column[int]:
    """The column by which a row belongs to a series, and goes when the series does."""
    owner = ForeignKey("series.key", ondelete="CASCADE")
    return Column("series_key", Integer, owner, nullable=False, **options)
