from sqlalchemy import BigInteger, Column, Index, LargeBinary, String, Table

from service.database import metadata
from service.series.tables import series_key

# `entries` is a sorted array of (int64 time, float64 value), little-endian.
weather_forecasts = Table(
    "weather_forecasts",
    metadata,
    series_key(primary_key=True),
    Column("name", String(64), primary_key=True),
    Column("issued_at", BigInteger, primary_key=True),
    Column("first_time", BigInteger, nullable=False),
    Column("last_time", BigInteger, nullable=False),
    Column("entries", LargeBinary, nullable=False),
    Index(None, "series_key", "last_time"),
)
