from sqlalchemy import JSON, BigInteger, Column, Double, Integer, LargeBinary, String, Table

from service.base.database import metadata
from service.series.tables import series_key

models = Table(
    "models",
    metadata,
    series_key(primary_key=True),
    Column("version", Integer, primary_key=True),
    Column("kind", String(16), nullable=False),
    Column("n", Integer, nullable=False),
    Column("fitted_at", BigInteger, nullable=False),
    Column("seconds", Double, nullable=False),
    Column("step", Integer, nullable=False),
    Column("trained_through", BigInteger, nullable=False),
    Column("revision", BigInteger, nullable=False),  # of the series, when its readings were loaded
    Column("numbers", LargeBinary, nullable=False),
    # For a model of format 1, which holds none itself. Null if they were not kept.
    Column("settings", JSON(none_as_null=True)),
)
