"""Answer a repeated forecast from memory, before routing.

A reply is a pure function of the series' revision, and for a while of the time. The revision is
read from the database for every request, so no replica serves what another has made stale.
"""

import time
from dataclasses import dataclass
from typing import TypeAlias

from starlette.datastructures import Headers
from starlette.responses import Response
from starlette.types import ASGIApp, Receive, Scope, Send

from service.base.caches import Cache
from service.base.database import Database
from service.web.caller import caller

Key: TypeAlias = tuple[str, bytes, str]
OVERHEAD = 2000  # bytes that an entry takes beside its reply


@dataclass(frozen=True)
class Remembered:
    series_id: str
    series_key: int
    revision: int
    until: float
    route: object
    response: Response


def remember(cache: Cache[Remembered], key: Key, entry: Remembered) -> None:
    cache.put(key, entry, len(entry.response.body) + len(key[1]) + OVERHEAD)


class ReplyCache:
    def __init__(self, app: ASGIApp, db: Database, cache: Cache[Remembered]) -> None:
        self._app, self._db, self._cache = app, db, cache

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        asked = scope.get("method") == "GET" and scope["path"].endswith("/forecast")
        entry = self._cache.get(key_of(scope)) if asked else None
        if not (entry and caller.get().sees(entry.series_id) and await self._holds(entry)):
            return await self._app(scope, receive, send)
        scope["route"] = entry.route
        return await entry.response(scope, receive, send)

    async def _holds(self, entry: Remembered) -> bool:
        rows = await self._db.read_rows(
            "SELECT revision FROM series WHERE key = ?", entry.series_key
        )
        return time.time() < entry.until and rows == [(entry.revision,)]


def key_of(scope: Scope) -> Key:
    accepted = Headers(scope=scope).get("accept", "")
    return scope["path"], scope["query_string"], accepted[:200] if "csv" in accepted else ""
