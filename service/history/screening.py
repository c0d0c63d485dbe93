"""Keep what the screening is ignoring on the series' row, for lists and metrics."""

from sqlalchemy import Connection

from plar.readings.quality import latest_notices, status_of
from service.history.stored import StoredHistory
from service.series import store as series_store
from service.series.store import Series


def rescreen(connection: Connection, series: Series) -> list[str]:
    """Gives the warnings that whoever sends the readings should hear."""
    notices = latest_notices(StoredHistory(connection, series))
    status = status_of(notices) if notices else None
    if status != series.screening:
        series_store.note(connection, series, screening=status)
    return [each.text for each in notices or () if each.is_urgent]
