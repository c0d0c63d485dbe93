"""Keep what the screening is ignoring on the series' row, for lists and metrics."""

from typing import Any

from sqlalchemy import Connection

from plar.readings.appending import Watch
from plar.readings.quality import latest_notices, status_of
from service.history.stored import StoredHistory
from service.series import store as series_store
from service.series.reactions import Reactions
from service.series.store import Series


def rescreen(connection: Connection, series: Series) -> Watch | None:
    notices = latest_notices(StoredHistory(connection, series))
    status = status_of(notices) if notices else None
    if status != series.screening:
        series_store.note(connection, series, screening=status)
    return Watch.of(notices) if notices else None


def respan(
    connection: Connection, series: Series, start: int, end: int, reactions: Reactions, **spans: Any
) -> None:
    """Store exclusions, acceptances or events that differ from `start` to `end`."""
    series = series_store.change(connection, series, **spans)
    if start <= (series.last_load or 0):
        rescreen(connection, series)
        reactions.spans_changed(connection, series)
        reactions.sound_loads_changed(connection, series, (start - series.timeline.step, end))
