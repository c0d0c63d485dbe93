"""The finer readings of a step, kept until its other ones have had time to come."""

import numpy as np
from sqlalchemy import Connection, bindparam, delete, insert, select

from plar.readings.pieces import KEPT_DAYS, Pieces
from plar.time import clock
from service.history.tables import pieces as table

_IN_A_SPAN = (
    table.c.series_key == bindparam("key"),
    table.c.name == bindparam("of"),
    table.c.time >= bindparam("start"),
    table.c.time < bindparam("end"),
)
_READ = select(*table.c["time", "seconds", "value"]).where(*_IN_A_SPAN).order_by(table.c.time)
_DROP = delete(table).where(*_IN_A_SPAN)


def read(connection: Connection, key: int, name: str, spans: list[tuple[int, int]]) -> Pieces:
    rows = [
        row
        for start, end in spans
        for row in connection.execute(_READ, {"key": key, "of": name, "start": start, "end": end})
    ]
    times, seconds, values = np.array(rows, dtype=float).reshape(-1, 3).T
    return Pieces(np.zeros(len(rows), dtype=np.int64), times.astype(np.int64), seconds, values)


def drop(connection: Connection, key: int, name: str, start: int, end: int) -> None:
    connection.execute(_DROP, {"key": key, "of": name, "start": start, "end": end})


def add(connection: Connection, key: int, name: str, pieces: Pieces) -> None:
    """Their steps must have none."""
    if len(pieces.times) == 0:
        return
    drop(connection, key, name, clock.EARLIEST, int(pieces.times[0]) - KEPT_DAYS * clock.DAY)
    columns = zip(
        pieces.times.tolist(), pieces.seconds.tolist(), pieces.values.tolist(), strict=True
    )
    rows = [
        {"series_key": key, "name": name, "time": time, "seconds": seconds, "value": value}
        for time, seconds, value in columns
    ]
    connection.execute(insert(table), rows)
