"""Answer a repeated forecast from memory, before routing.

A reply is a pure function of the series' revision, and for a while of the time. The revision is
read from the database for every request, so no replica serves what another has made stale.
"""

import time
from collections.abc import Hashable
from dataclasses import dataclass

from starlette.datastructures import Headers
from starlette.responses import Response
from starlette.types import ASGIApp, Receive, Scope, Send

from service.base.caches import Cache
from service.base.database import Database
from service.web.caller import caller

OVERHEAD = 2000  # bytes that an entry takes beside its reply


@dataclass(frozen=True)
class Remembered:
    series_id: str
    series_key: int
    revision: int
    until: float
    route: object
    response: Response


def remember(cache: Cache[Remembered], scope: Scope, entry: Remembered) -> None:
    cache.put(_key(scope), entry, len(entry.response.body) + len(scope["query_string"]) + OVERHEAD)


class ReplyCache:
    def __init__(self, app: ASGIApp, db: Database, cache: Cache[Remembered]) -> None:
        self._app, self._db, self._cache = app, db, cache

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        asked = scope.get("method") == "GET" and scope["path"].endswith("/forecast")
        if asked and (entry := self._cache.get(_key(scope))) and await self._holds(entry):
            scope["route"] = entry.route
            return await entry.response(scope, receive, send)
        return await self._app(scope, receive, send)

    async def _holds(self, entry: Remembered) -> bool:
        if not caller.get().sees(entry.series_id):
            return False
        query = f"SELECT revision FROM series WHERE key = {entry.series_key:d}"
        return time.time() < entry.until and entry.revision == await self._db.read_value(query)


def _key(scope: Scope) -> Hashable:
    accepted = Headers(scope=scope).get("accept", "")
    return scope["path"], scope["query_string"], accepted[:200] if "csv" in accepted else ""
