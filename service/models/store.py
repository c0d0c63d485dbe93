import time
from dataclasses import dataclass
from typing import Any

from sqlalchemy import Connection, Row, delete, exists, insert, select

from plar_core.forecasting.model import Model
from service.errors import NotFound
from service.models import codec
from service.models.schemas import ModelVersion
from service.models.tables import models
from service.publishing.tables import publications
from service.series.store import Series

KEPT = 10


@dataclass(frozen=True)
class Fitted:
    """A model on its way from a worker to the table."""

    kind: str
    n: int
    trained_through: int
    revision: int
    numbers: bytes


def add(connection: Connection, series: Series, fitted: Fitted) -> int:
    newest = history(connection, series, limit=1)
    version: int = newest[0].version + 1 if newest else 1
    place = {"series_key": series.key, "version": version, "fitted_at": int(time.time())}
    connection.execute(insert(models), place | vars(fitted))
    old = models.c.series_key == series.key, models.c.version <= version - KEPT
    published = exists().where(
        publications.c.series_key == series.key, publications.c.model_version == models.c.version
    )
    connection.execute(delete(models).where(*old, ~published))
    return version


def history(
    connection: Connection, series: Series, limit: int, before: int | None = None
) -> list[Row[Any]]:
    """Newest first, without the numbers."""
    query = select(*(column for column in models.c if column.name != "numbers"))
    query = query.where(models.c.series_key == series.key)
    if before is not None:
        query = query.where(models.c.version < before)
    return list(connection.execute(query.order_by(models.c.version.desc()).limit(limit)))


def get(connection: Connection, series: Series, version: int) -> tuple[ModelVersion, Model]:
    query = select(models).where(models.c.series_key == series.key, models.c.version == version)
    if (row := connection.execute(query).first()) is None:
        detail = f"There is no model {version}: GET /v1/series/{series.id}/models lists those kept."
        raise NotFound("model_not_found", detail)
    return summary(series, row), codec.decode(row.numbers)


def summary(series: Series, row: Row[Any]) -> ModelVersion:
    stamps = {name: series.stamp(getattr(row, name)) for name in ("fitted_at", "trained_through")}
    return ModelVersion.model_validate(row._asdict() | stamps)
