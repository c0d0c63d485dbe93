import numpy as np
from sqlalchemy import Connection, select

from plar.readings.timeseries import TimeSeries
from plar.readings.weather import Issued
from service.base.database import upsert
from service.history.tables import weather_forecasts as table
from service.series.store import Series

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


def issued(connection: Connection, series: Series, start: int, end: int, as_of: float) -> Issued:
    """Those issued by `as_of` that touch a span."""
    query = select(table).where(table.c.series_key == series.key, table.c.issued_at <= int(as_of))
    query = query.where(table.c.last_time >= start, table.c.first_time < end)
    found: dict[str, dict[int, TimeSeries]] = {}
    for row in connection.execute(query.order_by(table.c.issued_at)):
        entries = np.frombuffer(row.entries, ENTRY)
        found.setdefault(row.name, {})[row.issued_at] = TimeSeries(
            entries["time"], entries["value"]
        )
    return found
