"""Samples are kept for some days, so that a late one can revise its steps."""

import numpy as np
from sqlalchemy import Connection, bindparam, delete, func, select

from plar.base.fields import or_null
from plar_core.arrays import Floats
from service.base.database import upsert
from service.history.tables import samples as table

_OURS = table.c.series_key == bindparam("key"), table.c.channel == bindparam("of")
_SPAN = table.c.time >= bindparam("start"), table.c.time <= bindparam("end")
_READ = select(table.c.time, table.c.value).where(*_OURS, *_SPAN).order_by(table.c.time)
_COUNT = select(func.count()).where(*_OURS, *_SPAN)
_TIMES = select(table.c.time).where(*_OURS).limit(bindparam("count"))
_BEFORE = _TIMES.where(table.c.time < bindparam("at")).order_by(table.c.time.desc())
_AFTER = _TIMES.where(table.c.time > bindparam("at")).order_by(table.c.time)


def read(connection: Connection, key: int, channel: str, start: float, end: float) -> Floats:
    """Their times and their values, as two rows. Both ends count."""
    rows = connection.execute(_READ, {"key": key, "of": channel, "start": start, "end": end})
    return np.array(list(map(tuple, rows)), dtype=float).reshape(-1, 2).T


def count(connection: Connection, key: int, channel: str, start: float, end: float) -> int:
    return connection.scalar(_COUNT, {"key": key, "of": channel, "start": start, "end": end}) or 0


def neighbour(connection: Connection, key: int, channel: str, at: float, places: int) -> float:
    """The time of the sample so many places after `at`, or before it, as far as they go."""
    wanted = {"key": key, "of": channel, "at": at, "count": abs(places)}
    return float([at, *connection.scalars(_AFTER if places > 0 else _BEFORE, wanted)][-1])


def add(connection: Connection, key: int, channel: str, times: Floats, values: Floats) -> None:
    rows = [
        {"series_key": key, "channel": channel, "time": at, "value": value}
        for at, value in zip(times.tolist(), or_null(values), strict=True)
    ]
    connection.execute(upsert(connection, table), rows)


def forget(connection: Connection, key: int, channels: list[str], before: float) -> None:
    """Also all of any other channel."""
    ours = delete(table).where(table.c.series_key == key)
    connection.execute(ours.where(table.c.channel.in_(channels), table.c.time < before))
    stored = select(table.c.channel).where(table.c.series_key == key).distinct()
    if others := set(connection.scalars(stored)) - set(channels):
        connection.execute(ours.where(table.c.channel.in_(others)))
