import time
from dataclasses import dataclass
from typing import Any

import numpy as np
from sqlalchemy import Connection, Result, Row, bindparam, delete, insert, select, tuple_

from plar.readings.timeseries import TimeSeries, distinct
from plar.time import clock
from plar.time.clock import DAY
from plar_core.arrays import Ints
from service.base.database import upsert
from service.history.tables import corrections, readings

ENTRY = np.dtype([("second", "<i4"), ("value", "<f8")])

_OF_NAME = (readings.c.series_key == bindparam("key"), readings.c.name == bindparam("of"))
_DAYS = select(readings.c.day, readings.c.entries).where(*_OF_NAME)
_SPAN = _DAYS.where(readings.c.day.between(bindparam("first"), bindparam("last"))).order_by("day")
_FIRST, _LAST = _DAYS.order_by("day").limit(1), _DAYS.order_by(readings.c.day.desc()).limit(1)
_DROP = delete(readings).where(*_OF_NAME, readings.c.day == bindparam("emptied"))


@dataclass(frozen=True)
class Change:
    """The times at which a write added, replaced and cleared a value."""

    added: Ints
    replaced: Ints
    cleared: Ints

    @property
    def times(self) -> Ints:
        return np.concatenate([self.added, self.replaced, self.cleared])


def read(
    connection: Connection,
    key: int,
    name: str,
    start: int = clock.EARLIEST,
    end: int = clock.LATEST,
) -> TimeSeries:
    span = {"key": key, "of": name, "first": start // DAY, "last": (end - 1) // DAY}
    return _unpack(connection.execute(_SPAN, span)).between(start, end)


def ends(connection: Connection, key: int, name: str) -> tuple[int | None, int | None]:
    """The times of the first and the last value."""
    first, last = (
        _unpack(connection.execute(q, {"key": key, "of": name})) for q in (_FIRST, _LAST)
    )
    return (int(first.times[0]), int(last.times[-1])) if len(first.times) else (None, None)


def names(connection: Connection, key: int) -> list[str]:
    query = select(readings.c.name).where(readings.c.series_key == key).distinct()
    return sorted(connection.scalars(query))


def days_around(connection: Connection, key: int, name: str, times: Ints) -> TimeSeries:
    """The whole stored days from the first of those times to the last."""
    first, last = int(times[0]) // DAY, int(times[-1]) // DAY
    return read(connection, key, name, first * DAY, (last + 1) * DAY)


def write(
    connection: Connection, key: int, name: str, sent: TimeSeries, stored: TimeSeries, revision: int
) -> Change:
    """Merge values into the `stored` days around them, keeping each one that is replaced."""
    previous = stored.at(sent.times)
    had, has = ~np.isnan(previous), ~np.isnan(sent.values)
    differs = (previous != sent.values) & (had | has)

    _save_days(connection, key, name, stored.merged(sent), distinct(sent.times[differs] // DAY))

    if (lost := differs & had).any():
        shared = {"series_key": key, "name": name, "revision": revision}
        shared["replaced_at"] = int(time.time())
        values = zip(*(each[lost].tolist() for each in (*sent, previous, has)), strict=True)
        rows = [
            shared | {"time": at, "previous": old, "replacement": new if present else None}
            for at, new, old, present in values
        ]
        connection.execute(insert(corrections), rows)
    return Change(sent.times[has & ~had], sent.times[lost & has], sent.times[lost & ~has])


def forget(connection: Connection, key: int, name: str) -> None:
    """With no corrections kept, so only for values that can be worked out again."""
    connection.execute(delete(readings).where(*_OF_NAME), {"key": key, "of": name})


def earlier_values(
    connection: Connection, key: int, span: tuple[int, int], after: tuple[str, int], limit: int
) -> list[Row[Any]]:
    """Corrections in a span; `after` resumes among those at its very start."""
    order = corrections.c.time, corrections.c.name, corrections.c.revision
    query = select(corrections).where(
        corrections.c.series_key == key, tuple_(*order) > (span[0], *after), order[0] < span[1]
    )
    return list(connection.execute(query.order_by(*order).limit(limit)))


def _save_days(connection: Connection, key: int, name: str, track: TimeSeries, days: Ints) -> None:
    track = track.only(~np.isnan(track.values))
    entries = np.empty(len(track.times), ENTRY)
    entries["second"], entries["value"] = track.times % DAY, track.values
    starts, stops = (np.searchsorted(track.times, edge * DAY).tolist() for edge in (days, days + 1))
    blocks = list(zip(days.tolist(), starts, stops, strict=True))
    filled = [
        {"series_key": key, "name": name, "day": day, "entries": entries[start:stop].tobytes()}
        for day, start, stop in blocks
        if stop > start
    ]
    if filled:
        connection.execute(upsert(connection, readings), filled)
    if emptied := [day for day, start, stop in blocks if stop == start]:
        connection.execute(_DROP, [{"key": key, "of": name, "emptied": day} for day in emptied])


def _unpack(rows: Result[Any, Any]) -> TimeSeries:
    if not (blocks := rows.all()):
        return TimeSeries.empty()
    days, packed = zip(*blocks, strict=True)
    entries = np.frombuffer(b"".join(packed), ENTRY)
    sizes = np.fromiter(map(len, packed), np.int64, len(packed)) // ENTRY.itemsize
    times = (np.array(days, dtype=np.int64) * DAY).repeat(sizes) + entries["second"]
    return TimeSeries(times, entries["value"].copy())
