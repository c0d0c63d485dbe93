from typing import Any

import numpy as np
from sqlalchemy import Connection, Row, select

from plar_core.forecasting.frame import Frame
from plar_core.forecasting.gaps import between_regular
from plar_core.forecasting.outlook import Issue, Issues
from service import clock
from service.database import upsert
from service.observations.readings import Track
from service.series.store import Series
from service.timeline import Timeline
from service.weather.tables import weather_forecasts as table

ENTRY = np.dtype([("time", "<i8"), ("value", "<f8")])


def write(connection: Connection, series: Series, name: str, issued_at: int, sent: Track) -> None:
    """An issue may come in parts, and a part sent again replaces itself."""
    key = {"series_key": series.key, "name": name, "issued_at": issued_at}
    stored = np.frombuffer(
        connection.scalar(select(table.c.entries).filter_by(**key)) or b"", ENTRY
    )
    times, values = Track(stored["time"], stored["value"]).merged(sent)
    entries = np.empty(len(times), ENTRY)
    entries["time"], entries["value"] = times, values
    span = {"first_time": int(times[0]), "last_time": int(times[-1])}
    connection.execute(upsert(connection, table), key | span | {"entries": entries.tobytes()})


def issues(
    connection: Connection,
    series: Series,
    start: int = clock.EARLIEST,
    end: int = clock.LATEST,
    as_of: float = clock.LATEST,
) -> Issues:
    """Those issued by `as_of` that touch a span."""
    found: dict[str, list[Issue]] = {}
    if series.last_issue is None:
        return found
    query = select(table).where(table.c.series_key == series.key, table.c.issued_at <= int(as_of))
    query = query.where(table.c.last_time >= start, table.c.first_time < end)
    for row in connection.execute(query.order_by(table.c.issued_at.desc())):
        found.setdefault(row.name, []).append(_on_the_grid(row, series.timeline))
    return found


def issues_for(connection: Connection, series: Series, frame: Frame, as_of: float) -> Issues:
    """Those that can fill a frame's holes."""
    if series.last_issue is None:
        return {}
    holes = [np.isnan(between_regular(each, frame.per_day)) for each in frame.weather.values()]
    first = frame.start + np.flatnonzero(np.any(holes, axis=0)).min(
        initial=series.origin - frame.start
    )
    start, end = map(series.timeline.start, (first, frame.start + len(frame)))
    return issues(connection, series, start, end, as_of)


def _on_the_grid(row: Row[Any], timeline: Timeline) -> Issue:
    entries = np.frombuffer(row.entries, ENTRY)
    issued, first, last = timeline.places(np.array([row.issued_at, row.first_time, row.last_time]))
    values = timeline.spread(entries["time"], entries["value"], int(first), int(last) + 1)
    return Issue(float(issued), int(first), between_regular(values, timeline.per_day))
