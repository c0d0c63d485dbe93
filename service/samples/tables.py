from sqlalchemy import Column, Double, String, Table

from service.base.database import metadata
from service.series.tables import series_key

samples = Table(
    "samples",
    metadata,
    series_key(primary_key=True),
    # Its name, and how the series' `source` said to read it. Samples that differ in that never mix.
    Column("channel", String(128), primary_key=True),
    Column("time", Double, primary_key=True),
    Column("value", Double),  # as it was sent; null if the meter said that it had none
)
