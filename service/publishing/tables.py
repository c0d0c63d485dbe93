from sqlalchemy import (
    JSON,
    BigInteger,
    Column,
    Double,
    Index,
    Integer,
    LargeBinary,
    String,
    Table,
    Text,
    UniqueConstraint,
)

from service.base.database import metadata
from service.series.tables import series_key

publications = Table(
    "publications",
    metadata,
    Column("id", String(32), primary_key=True),
    series_key(),
    Column("published_at", Double, nullable=False),
    Column("start_time", BigInteger, nullable=False),
    Column("end_time", BigInteger, nullable=False),
    Column("revision", Integer, nullable=False),
    Column("model_version", Integer),
    Column("occasion", String(64)),  # which firing of which schedule; null if published by hand
    Column("body", Text, nullable=False),  # the reply, word for word
    Column("points", LargeBinary, nullable=False),  # what is scored: an array of `POINT`
    Column("unadjusted", LargeBinary),  # a float64 beside each of those, if any was adjusted
    Column("watched", JSON(none_as_null=True)),  # a `Watched`, if the series had limits
    UniqueConstraint("series_key", "end_time", "start_time", "revision"),
    UniqueConstraint("series_key", "occasion"),
    Index(None, "series_key", "published_at"),
    Index(None, "series_key", "model_version"),
)
