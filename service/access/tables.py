from sqlalchemy import JSON, Column, Double, String, Table

from service.base.database import metadata

keys = Table(
    "keys",
    metadata,
    Column("id", String(32), primary_key=True),
    Column("digest", String(64), nullable=False, unique=True),
    Column("name", String(200), nullable=False),
    Column("series", JSON, nullable=False),
    Column("access", String(8), nullable=False),
    Column("created_at", Double, nullable=False),
)
