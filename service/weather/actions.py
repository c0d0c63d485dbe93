from datetime import datetime

import numpy as np
from sqlalchemy import Connection

from plar_core.forecasting.inputs.screening import is_impossible
from service.clock import DAY
from service.errors import Invalid, bad_rows
from service.models import refits
from service.observations import batches, checks
from service.observations import store as observations
from service.observations.readings import Column, TimeSeries
from service.series import store as series_store
from service.series.schemas import SeriesSettings
from service.series.store import Series
from service.weather import store
from service.weather.schemas import MOST_SPAN_DAYS, WeatherForecast


def from_json(body: bytes, settings: SeriesSettings) -> tuple[datetime | None, dict[str, Column]]:
    sent = batches.parse(WeatherForecast, body)
    return sent.issued_at, batches.columns_of(sent.points, settings.timezone, settings.names[1:])


def tracks_of(columns: dict[str, Column], zone: str, warnings: list[str]) -> dict[str, TimeSeries]:
    tracks = {}
    for name, column in columns.items():
        column = column.in_order()
        if faults := checks.contradictions(name, column, zone):
            raise bad_rows(faults)
        kept = np.isfinite(column.values) & column.firsts()
        if name == "temperature" and (wild := is_impossible(column.values)).any():
            warnings.append(f"{wild.sum()} impossible temperatures were left out.")
            kept &= ~wild
        if kept.any():
            tracks[name] = TimeSeries(column.times[kept], column.values[kept])
            if np.ptp(tracks[name].times) > MOST_SPAN_DAYS * DAY:
                raise Invalid("span_too_long", "The points span over ten years: check their dates.")
    if not tracks:
        raise Invalid("no_weather", "The points hold no values: give each a temperature.")
    return tracks


def save(
    connection: Connection, series: Series, issued_at: int, tracks: dict[str, TimeSeries]
) -> None:
    """The caller holds the series' lock."""
    series.check_clock()
    stands_in = False
    for name, track in tracks.items():
        store.write(connection, series, name, issued_at, track)
        first, trained = (
            int(track.times[0]),
            min((series.refit_through or 0) - DAY, track.times[-1]),
        )
        if first < trained:
            observed = observations.read(connection, series.key, name, first, int(trained))
            stands_in |= len(observed.times) == 0
    series = series_store.change(
        connection, series, last_issue=max(series.last_issue or 0, issued_at)
    )
    refits.queue_if_due(connection, series, stale=stands_in)
