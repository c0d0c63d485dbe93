"""Keep what the screening is ignoring on the series' row, for lists and metrics."""

from typing import Any

from sqlalchemy import Connection

from plar.readings.quality import latest_notices, status_of
from service.base.caches import Cache
from service.history.stored import StoredHistory
from service.history.warm import kept_memo
from service.series import store as series_store
from service.series.reactions import Reactions
from service.series.store import Series


def rescreen(connection: Connection, series: Series, warm: Cache[Any] | None = None) -> list[str]:
    """Gives the warnings that whoever sends the readings should hear of."""
    with kept_memo(warm, (series.key, "last weeks")) as memo:
        notices = latest_notices(StoredHistory(connection, series), memo)
    status = status_of(notices) if notices else None
    if status != series.screening:
        series_store.note(connection, series, screening=status)
    return [each.text for each in notices or () if each.is_urgent]


def respan(
    connection: Connection, series: Series, start: int, reactions: Reactions, **spans: Any
) -> None:
    """Store exclusions, acceptances or events that differ from `start` on."""
    series = series_store.change(connection, series, **spans)
    if start <= (series.last_load or 0):
        rescreen(connection, series)
        reactions.spans_changed(connection, series)
