"""Put readings on the grid, as models take them."""

from collections.abc import Mapping

from sqlalchemy import Connection

from plar_core.forecasting.frame import Frame
from service.observations import store
from service.observations.readings import Track
from service.series.store import Series
from service.timeline import Timeline


def load_frame(connection: Connection, series: Series, first: int, stop: int) -> Frame:
    span = series.timeline.start(first), series.timeline.start(stop)
    tracks = {
        name: store.read(connection, series.key, name, *span) for name in ("load", "temperature")
    }
    return frame_of(tracks, series.timeline, first, stop)


def frame_of(tracks: Mapping[str, Track], timeline: Timeline, first: int, stop: int) -> Frame:
    values = {name: timeline.spread(*track, first, stop) for name, track in tracks.items()}
    return Frame(first, timeline.per_day, values.pop("load"), values)
