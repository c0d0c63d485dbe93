"""Put readings on the grid, as models take them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from sqlalchemy import Connection

from plar_core.forecasting.inputs.frame import Frame
from service import clock
from service.calendars import calendar_of
from service.observations import store
from service.observations.readings import TimeSeries
from service.series.schemas import SeriesSettings
from service.series.store import Excluded, Series
from service.timeline import Timeline
from service.weather.daily import day_means


def read_tracks(
    connection: Connection, series: Series, start: int = clock.EARLIEST, end: int = clock.LATEST
) -> dict[str, TimeSeries]:
    names = series.settings.names
    return {name: store.read(connection, series.key, name, start, end) for name in names}


def load_frame(connection: Connection, series: Series, first: int, stop: int) -> Frame:
    tracks = read_tracks(connection, series, *map(series.timeline.start, (first, stop)))
    return frame_of(series.settings, tracks, first, stop)


def frame_of(
    settings: SeriesSettings, tracks: Mapping[str, TimeSeries], first: int, stop: int
) -> Frame:
    timeline, values = settings.timeline, {}
    for name in settings.names:
        track = tracks.get(name, TimeSeries.empty())
        if timeline.step == clock.DAY:
            values[name] = day_means(track, timeline, first, stop)
        else:
            values[name] = timeline.spread(*track, first, stop)
    return Frame(first, calendar_of(settings, first, stop), values.pop("load"), values)


def mask_exclusions(frame: Frame, exclusions: Sequence[Excluded], timeline: Timeline) -> Frame:
    """The frame less the loads of every step that an exclusion touches."""
    load = frame.load.copy()
    for each in exclusions:
        ends = timeline.indices(np.array([each["start"], each["end"] - 1])) + np.array([0, 1])
        load[slice(*np.maximum(ends - frame.start, 0))] = np.nan
    return replace(frame, load=load)
