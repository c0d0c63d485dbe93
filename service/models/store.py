import time
from dataclasses import dataclass
from typing import Any

from sqlalchemy import Connection, Row, Select, bindparam, delete, insert, select

from plar.api.models import ModelVersion
from plar.base.errors import Conflict
from plar.models import codec
from plar.models.fitted import FittedModel
from plar.settings.series import SeriesSettings
from service.base.caches import Cache, bytes_in
from service.base.errors import NotFound
from service.models import refits
from service.models.tables import models
from service.series import store as series_store
from service.series.store import Series

KEPT = 10  # without `keep_models`
_NUMBERS = select(models.c.numbers, models.c.settings).where(
    models.c.series_key == bindparam("key"), models.c.version == bindparam("wanted")
)


@dataclass(frozen=True)
class Fitted:
    """A model on its way from a worker to the table."""

    kind: str
    n: int
    seconds: float
    step: int
    trained_through: int
    revision: int
    numbers: bytes


def add(connection: Connection, series: Series, fitted: Fitted) -> int:
    newest = history(connection, series, limit=1)
    version: int = newest[0].version + 1 if newest else 1
    place = {"series_key": series.key, "version": version, "fitted_at": int(time.time())}
    connection.execute(insert(models), place | vars(fitted))
    return version


def prune(connection: Connection, series: Series, published: Select[Any]) -> None:
    """All but the newest and the one in use. Without `keep_models`, `published` ones stay too."""
    if not (newest := history(connection, series, limit=1)):
        return
    keep = series.settings.keep_models
    old = delete(models).where(
        models.c.series_key == series.key,
        models.c.version <= newest[0].version - (keep or KEPT),
        models.c.version != (series.model_version or 0),
    )
    connection.execute(old if keep else old.where(models.c.version.not_in(published)))


def history(
    connection: Connection, series: Series, limit: int, before: int | None = None
) -> list[Row[Any]]:
    """Newest first, without the numbers."""
    query = select(*(column for column in models.c if column.name not in ("numbers", "settings")))
    query = query.where(models.c.series_key == series.key)
    if before is not None:
        query = query.where(models.c.version < before)
    return list(connection.execute(query.order_by(models.c.version.desc()).limit(limit)))


def get(connection: Connection, series: Series, version: int) -> tuple[ModelVersion, FittedModel]:
    query = select(models).where(models.c.series_key == series.key, models.c.version == version)
    if (row := connection.execute(query).first()) is None:
        newest = history(connection, series, limit=1)
        fault = f"There is no model {version}"
        if newest and version < newest[0].version:
            fault = f"Model {version} has been pruned (see the setting `keep_models`)"
        raise NotFound(
            "model_not_found",
            f"{fault}. GET /v1/series/{series.id}/models lists the models that are kept.",
        )
    return summary(series, row), _decoded(series, version, row.numbers, row.settings)


def in_use(
    connection: Connection,
    series: Series,
    cache: Cache[FittedModel] | None = None,
) -> FittedModel:
    if series.model_version is None or not series.loads:
        raise refits.why_no_model(connection, series)
    if cache and (model := cache.get((series.key, series.model_version))):
        return model
    row = connection.execute(_NUMBERS, {"key": series.key, "wanted": series.model_version}).one()
    model = _decoded(series, series.model_version, row.numbers, row.settings)
    if cache:
        size = 2 * bytes_in(model.pipeline)  # its kernels keep copies
        cache.put((series.key, series.model_version), model, size)
    return model


def pin(connection: Connection, series: Series, version: int | None) -> Series:
    """Keep a version in use; with None, go back to the newest. The caller holds the lock."""
    rows = history(connection, series, limit=1, before=version and version + 1)
    if version:
        get(connection, series, version)
        if rows[0].step != series.timeline.step:
            raise Conflict(
                "other_step",
                "That model was fitted when the series had a different step. Pin a later one.",
            )
    usable = rows[0].version if rows and rows[0].step == series.timeline.step else None
    return series_store.change(connection, series, model_version=usable, pinned=version is not None)


def summary(series: Series, row: Row[Any]) -> ModelVersion:
    stamps = {name: series.stamp(getattr(row, name)) for name in ("fitted_at", "trained_through")}
    return ModelVersion.model_validate(row._asdict() | stamps)


def _decoded(
    series: Series, version: int, numbers: bytes, noted: dict[str, Any] | None
) -> FittedModel:
    pipeline, own = codec.decode(numbers)
    stored = own or noted
    settings = SeriesSettings.from_stored(stored)[0] if stored else series.settings
    return FittedModel(pipeline, settings, version, outdated=stored is None)
