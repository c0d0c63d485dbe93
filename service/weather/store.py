import numpy as np
from sqlalchemy import Connection, select

from plar_core.arrays import Floats
from plar_core.forecasting.inputs.frame import Frame
from plar_core.forecasting.inputs.gaps import between_regular
from plar_core.forecasting.inputs.weather_forecasts import WeatherForecast, WeatherForecasts
from service import clock
from service.database import upsert
from service.observations.readings import TimeSeries
from service.series.store import Series
from service.timeline import Timeline
from service.weather.daily import merged_day_means
from service.weather.tables import weather_forecasts as table

ENTRY = np.dtype([("time", "<i8"), ("value", "<f8")])


def write(
    connection: Connection, series: Series, name: str, issued_at: int, sent: TimeSeries
) -> None:
    """An issue may come in parts, and a part sent again replaces itself."""
    key = {"series_key": series.key, "name": name, "issued_at": issued_at}
    stored = np.frombuffer(
        connection.scalar(select(table.c.entries).filter_by(**key)) or b"", ENTRY
    )
    times, values = TimeSeries(stored["time"], stored["value"]).merged(sent)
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
) -> WeatherForecasts:
    """Those issued by `as_of` that touch a span."""
    if series.last_issue is None:
        return {}
    query = select(table).where(table.c.series_key == series.key, table.c.issued_at <= int(as_of))
    query = query.where(table.c.last_time >= start, table.c.first_time < end)
    found: dict[str, dict[int, TimeSeries]] = {}
    for row in connection.execute(query.order_by(table.c.issued_at)):
        entries = np.frombuffer(row.entries, ENTRY)
        found.setdefault(row.name, {})[row.issued_at] = TimeSeries(
            entries["time"], entries["value"]
        )
    return {name: _on_the_grid(each, series.timeline) for name, each in found.items()}


def issues_for(
    connection: Connection, series: Series, frame: Frame, as_of: float
) -> WeatherForecasts:
    """Those that can fill a frame's holes."""
    if series.last_issue is None:
        return {}
    holes = [np.isnan(between_regular(each, frame.per_day)) for each in frame.weather.values()]
    first = frame.start + np.flatnonzero(np.any(holes, axis=0)).min(
        initial=series.origin - frame.start
    )
    start, end = map(series.timeline.start, (first, frame.start + len(frame)))
    return issues(connection, series, start, end, as_of)


def _on_the_grid(forecasts: dict[int, TimeSeries], timeline: Timeline) -> list[WeatherForecast]:
    """From points by issue time, oldest first."""
    if timeline.step == clock.DAY:
        gridded = merged_day_means(list(forecasts.values()), timeline)
    else:
        gridded = (_step_means(each, timeline) for each in forecasts.values())
    issued = timeline.places(np.array(list(forecasts))).tolist()
    return [WeatherForecast(at, *each) for at, each in zip(issued, gridded, strict=True)][::-1]


def _step_means(track: TimeSeries, timeline: Timeline) -> tuple[int, Floats]:
    first, last = timeline.indices(track.times[[0, -1]]).tolist()
    return first, between_regular(timeline.spread(*track, first, last + 1), timeline.per_day)
