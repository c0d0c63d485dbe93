from sqlalchemy import JSON, BigInteger, Column, Double, Index, Integer, LargeBinary, String, Table

from service.base.database import metadata
from service.series.tables import series_key

# A row per series, name and UTC day, so that years of readings load and store in a few thousand
# rows. `entries` is a sorted array of (int32 second of the day, float64 value), little-endian.
readings = Table(
    "readings",
    metadata,
    series_key(primary_key=True),
    Column("name", String(64), primary_key=True),
    Column("day", Integer, primary_key=True),
    Column("entries", LargeBinary, nullable=False),
)

corrections = Table(
    "corrections",
    metadata,
    series_key(primary_key=True),
    Column("time", BigInteger, primary_key=True),
    Column("name", String(64), primary_key=True),
    Column("revision", BigInteger, primary_key=True),
    Column("previous", Double, nullable=False),
    Column("replacement", Double),
    Column("replaced_at", BigInteger, nullable=False),
)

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

# The finer readings of steps that came in more than one request, or that still lack some.
pieces = Table(
    "pieces",
    metadata,
    series_key(primary_key=True),
    Column("name", String(64), primary_key=True),
    Column("time", BigInteger, primary_key=True),
    Column("seconds", Double, nullable=False),
    Column("value", Double, nullable=False),
)

# A row is never altered, but to say that it was withdrawn.
adjustments = Table(
    "adjustments",
    metadata,
    Column("id", String(32), primary_key=True),
    series_key(),
    Column("revision", BigInteger, nullable=False),  # the series', which gives their order
    Column("start_time", BigInteger, nullable=False),
    Column("end_time", BigInteger, nullable=False),
    Column("how", String(8), nullable=False),
    Column("value", Double, nullable=False),
    Column("reason", String(200), nullable=False),
    Column("author", String(200)),
    Column("created_at", BigInteger, nullable=False),
    Column("withdrawn_at", BigInteger),
    Column("withdrawn_by", String(200)),
    Column("warnings", JSON, nullable=False, server_default="[]"),
    Index(None, "series_key", "end_time"),
)

samples = Table(
    "samples",
    metadata,
    series_key(primary_key=True),
    # Its name, and how the series' `source` said to read it. Samples that differ in that never mix.
    Column("channel", String(128), primary_key=True),
    Column("time", Double, primary_key=True),
    Column("value", Double),  # as it was sent; null if the meter said that it had none
)
