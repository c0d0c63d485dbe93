"""Keys for some series only. Each is random, so a plain hash keeps it safe."""

import hashlib
import secrets
import time
import uuid
from typing import Any

from sqlalchemy import Connection, Row, delete, func, insert, select

from plar.api.desk import MOST_KEYS, CreatedKey, Key, NewKey
from plar.base.errors import Conflict
from plar.time import clock
from service.access.tables import keys as table
from service.base.errors import NotFound

PREFIX = "plar_"


def digest_of(key: str) -> bytes:
    return hashlib.sha256(key.encode(errors="replace")).digest()


def add(connection: Connection, new: NewKey) -> CreatedKey:
    if (connection.scalar(select(func.count()).select_from(table)) or 0) >= MOST_KEYS:
        raise Conflict(
            "too_many_keys", f"There may be at most {MOST_KEYS:,} keys. Revoke some first."
        )
    key = PREFIX + secrets.token_urlsafe(32)
    values = {"id": uuid.uuid4().hex, "digest": digest_of(key).hex(), "created_at": time.time()}
    row = connection.execute(insert(table).returning(table), values | new.model_dump()).one()
    return CreatedKey(key=key, **dict(_shown(row)))


def find(connection: Connection, **which: str) -> Row[Any] | None:
    return connection.execute(select(table).filter_by(**which)).first()


def page(connection: Connection, offset: int, limit: int) -> list[Key]:
    query = select(table).order_by(table.c.created_at, table.c.id).offset(offset).limit(limit)
    return list(map(_shown, connection.execute(query)))


def revoke(connection: Connection, key_id: str) -> None:
    if not connection.execute(delete(table).filter_by(id=key_id)).rowcount:
        raise NotFound("key_not_found", "There is no such key. List the keys to see their ids.")


def _shown(row: Row[Any]) -> Key:
    return Key.model_validate(row._asdict() | {"created_at": clock.stamp(row.created_at)})
