"""Publications are only ever added."""

import uuid
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic import TypeAdapter
from sqlalchemy import Connection, Select, bindparam, func, insert, select

from plar.api.publications import Publication
from plar.evaluation.accuracy import POINT, scored_points, unadjusted_points, with_unadjusted
from plar.evaluation.exceedances import Watched
from plar.forecasts.alerts import alerts_of
from plar.forecasts.schemas import Forecast
from plar.time import clock
from service.base.errors import NotFound
from service.publishing.tables import publications as table
from service.series.store import Series

_WATCHED = TypeAdapter(Watched)
# Built once, since a gate runs them for every series.
_ADD = insert(table)
_COUNT = select(func.count()).where(table.c.series_key == bindparam("series_key"))
_OF_SPAN = _COUNT.where(
    table.c.start_time == bindparam("start_time"), table.c.end_time == bindparam("end_time")
)
_OF_OCCASION = _COUNT.where(table.c.occasion == bindparam("occasion"))


def add(
    connection: Connection,
    series: Series,
    forecast: Forecast,
    revision: int,
    occasion: str | None,
    now: float,
    what_if: bool = False,
    reconciled: bool = False,
) -> Publication:
    """`revision` is the series', when the forecast was made. The caller holds the series' lock."""
    span = {
        "series_key": series.key,
        "start_time": clock.instant_of(forecast.points[0]["start"]),
        "end_time": clock.instant_of(forecast.points[-1]["end"]),
    }
    earlier = connection.scalar(_OF_SPAN, span) or 0
    publication = Publication(
        **dict(forecast),
        id=uuid.uuid4().hex,
        revision=earlier + 1,
        series_revision=revision,
        published_at=series.stamp(now),
        scheduled=occasion is not None,
        what_if=what_if,
        reconciled=reconciled,
        alerts=alerts_of(forecast, limits := series.settings.limits),
    )
    row = {"id": publication.id, "revision": publication.revision, "published_at": now}
    row |= {"model_version": forecast.model.version, "occasion": occasion}
    row |= {
        "body": publication.model_dump_json(),
        "points": b"" if what_if else scored_points(forecast).tobytes(),
    }
    if not what_if and (unadjusted := unadjusted_points(forecast)) is not None:
        row["unadjusted"] = unadjusted.tobytes()
    if limits and not what_if:
        first = max(span["start_time"], clock.instant_of(forecast.origin))
        scored = Watched(first, span["end_time"], limits, publication.alerts)
        row["watched"] = _WATCHED.dump_python(scored, mode="json")
    connection.execute(_ADD, span | row)
    return publication


def model_versions(series: Series) -> Select[Any]:
    version = table.c.model_version
    return select(version).where(table.c.series_key == series.key, version.is_not(None))


def has_fired(connection: Connection, series: Series, occasion: str) -> bool:
    return bool(connection.scalar(_OF_OCCASION, {"series_key": series.key, "occasion": occasion}))


def body(connection: Connection, series: Series, publication_id: str) -> str:
    query = select(table.c.body).filter_by(series_key=series.key, id=publication_id)
    if (found := connection.scalar(query)) is None:
        detail = (
            f"There is no such publication: GET /v1/series/{series.id}/publications lists them."
        )
        raise NotFound("publication_not_found", detail)
    return str(found)


def newest(
    connection: Connection,
    series: Series,
    offset: int,
    limit: int,
    span: tuple[int, int] | None = None,
) -> list[Publication]:
    """With a span, only those that hold all of it."""
    query = (
        select(table.c.body).filter_by(series_key=series.key).order_by(table.c.published_at.desc())
    )
    if span:
        query = query.where(table.c.start_time <= span[0], table.c.end_time >= span[1])
    found = connection.scalars(query.offset(offset).limit(limit))
    return [Publication.model_validate_json(each) for each in found]


def points(connection: Connection, series: Series, start: int, end: int) -> NDArray[np.void]:
    """Every published point that starts in a span, oldest publication first."""
    query = (
        select(table.c.points, table.c.unadjusted)
        .filter_by(series_key=series.key)
        .order_by(table.c.published_at)
    )
    query = query.where(table.c.end_time > start, table.c.start_time < end)
    rows, none = connection.execute(query).all(), np.array(np.nan, "<f8").tobytes()
    unadjusted = b"".join(
        row.unadjusted or none * (len(row.points) // POINT.itemsize) for row in rows
    )
    found = with_unadjusted(
        np.frombuffer(b"".join(row.points for row in rows), POINT), np.frombuffer(unadjusted, "<f8")
    )
    return found.compress((found["start"] >= start) & (found["start"] < end))


def watched(connection: Connection, series: Series, start: int, end: int) -> list[Watched]:
    """Those that touch a span, and were made under limits."""
    query = select(table.c.watched).filter_by(series_key=series.key)
    query = query.where(table.c.end_time > start, table.c.start_time < end)
    found = connection.scalars(query.where(table.c.watched.is_not(None)))
    return list(map(_WATCHED.validate_python, found))
