import time
import uuid
from typing import Any

from sqlalchemy import Connection, Row, insert, select, update

from plar.api.desk import AdjustmentReply
from plar.readings.desk import Adjustment
from service.base.errors import NotFound
from service.history.tables import adjustments as table
from service.series.store import Series


def in_force(connection: Connection, series: Series, start: int, end: int) -> list[Adjustment]:
    """Those that touch a span, oldest first."""
    if (series.adjusted_until or 0) <= start:
        return []
    query = select(*table.c["start_time", "end_time", "how", "value"]).order_by(table.c.revision)
    query = query.filter_by(series_key=series.key, withdrawn_at=None)
    found = connection.execute(
        query.where(table.c.end_time > int(start), table.c.start_time < int(end))
    )
    return [Adjustment(*row) for row in found]


def add(
    connection: Connection, series: Series, new: Adjustment, reason: str, author: str | None
) -> AdjustmentReply:
    values = {"id": uuid.uuid4().hex, "series_key": series.key, "revision": series.revision}
    values |= {"start_time": new.start, "end_time": new.end, "how": new.how, "value": new.value}
    values |= {"reason": reason, "author": author, "created_at": int(time.time())}
    return _shown(series, connection.execute(insert(table).returning(table), values).one())


def keep_warnings(
    connection: Connection, series: Series, adjustment_id: str, warnings: list[str]
) -> AdjustmentReply:
    query = update(table).filter_by(id=adjustment_id).values(warnings=warnings)
    return _shown(series, connection.execute(query.returning(table)).one())


def withdraw(
    connection: Connection, series: Series, adjustment_id: str, author: str | None
) -> None:
    query = update(table).filter_by(series_key=series.key, id=adjustment_id, withdrawn_at=None)
    if not connection.execute(
        query.values(withdrawn_at=int(time.time()), withdrawn_by=author)
    ).rowcount:
        raise NotFound(
            "adjustment_not_found",
            "There is no such adjustment. List the adjustments to see their ids.",
        )


def newest(
    connection: Connection, series: Series, withdrawn: bool, offset: int, limit: int
) -> list[AdjustmentReply]:
    query = select(table).filter_by(series_key=series.key).order_by(table.c.revision.desc())
    query = query if withdrawn else query.filter_by(withdrawn_at=None)
    return [_shown(series, row) for row in connection.execute(query.offset(offset).limit(limit))]


def _shown(series: Series, row: Row[Any]) -> AdjustmentReply:
    times = {
        "start": row.start_time,
        "end": row.end_time,
        "created_at": row.created_at,
        "withdrawn_at": row.withdrawn_at,
    }
    stamps = {name: None if at is None else series.stamp(at) for name, at in times.items()}
    return AdjustmentReply.model_validate(row._asdict() | stamps | {row.how: row.value})
