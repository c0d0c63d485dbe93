from collections.abc import Mapping
from datetime import datetime

from sqlalchemy import Connection

from plar.api.weather import WeatherForecast
from plar.models.refits import stands_in
from plar.readings import batches
from plar.readings.timeseries import Column, TimeSeries
from plar.settings.series import SeriesSettings
from service.history import weather as store
from service.history.stored import StoredHistory
from service.series import store as series_store
from service.series.reactions import Reactions
from service.series.store import Series


def from_json(body: bytes, settings: SeriesSettings) -> tuple[datetime | None, dict[str, Column]]:
    sent = batches.parse(WeatherForecast, body)
    return sent.issued_at, batches.columns_of(sent.points, settings.timezone, settings.names[1:])


def save(
    connection: Connection,
    series: Series,
    issued: Mapping[int, Mapping[str, TimeSeries]],
    reactions: Reactions,
) -> None:
    """Forecasts by issue time. The caller holds the series' lock."""
    series.check_clock()
    history, stale = StoredHistory(connection, series), False
    for issued_at, forecast in issued.items():
        for name, points in forecast.items():
            store.write(connection, series, name, issued_at, points)
        stale = stale or stands_in(history, series.refit_through or 0, forecast)
    series = series_store.change(
        connection, series, last_issue=max(series.last_issue or 0, *issued)
    )
    reactions.inputs_changed(connection, series, stale)
