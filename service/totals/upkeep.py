"""When the service brings sums up to date: before a request for a total, and in the background."""

import logging
import re
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from sqlalchemy.exc import SQLAlchemyError
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import QueryParams
from starlette.types import ASGIApp, Receive, Scope, Send

from plar.api.fleet import MOST_SERIES
from plar.base.fields import ID_PATTERN
from service.base.errors import NotFound
from service.series.reactions import Reactions
from service.totals import store, sums
from service.web.caller import caller
from service.web.handlers import as_problem, reply
from service.web.runtime import Runtime

PAUSE_SECONDS, GRACE_SECONDS = 1, 3
IN_THE_PATH, IN_THE_QUERY, ID = (
    "/v1/series/",
    ("/forecast", "/v1/forecasts"),
    re.compile(ID_PATTERN),
)
TOTALS = """SELECT key FROM series
    WHERE id IN ({}) AND (summed OR EXISTS (SELECT 1 FROM parts WHERE total_key = series.key))"""

log = logging.getLogger(__name__)


class FreshSums:
    """It stands before every route, so that none can forget to ask."""

    def __init__(self, app: ASGIApp, service: Runtime, reactions: Reactions) -> None:
        self._app, self._service, self._reactions = app, service, reactions

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http" and (ids := _series_named(scope)):
            db, warm = self._service.db, self._service.warm
            try:
                for (key,) in await db.read_rows(TOTALS.format(",".join("?" * len(ids))), *ids):
                    with suppress(NotFound):  # which is for the route to say
                        await run_in_threadpool(sums.update, db, key, self._reactions, warm)
            except SQLAlchemyError as error:
                return await reply(as_problem(error))(scope, receive, send)
        return await self._app(scope, receive, send)


def _series_named(scope: Scope) -> list[str]:
    path, names = scope["path"], []
    if path.startswith(IN_THE_PATH):
        name, _, route = path.removeprefix(IN_THE_PATH).partition("/")
        names = [name] if route or scope["method"] != "DELETE" else []
    elif path in IN_THE_QUERY:
        names = QueryParams(scope["query_string"]).getlist("series")[:MOST_SERIES]
    return [each for each in names if ID.fullmatch(each) and caller.get().sees(each)]


@contextmanager
def in_the_background(service: Runtime, reactions: Reactions) -> Iterator[None]:
    """So that a total that nobody asks for is still refitted, published and watched."""
    stopping = threading.Event()

    def keep_up() -> None:
        pause: float = PAUSE_SECONDS
        while not stopping.wait(pause):
            began = time.monotonic()
            try:
                _update_all(service, reactions)
            except SQLAlchemyError as error:
                log.warning("sums are paused: %s", getattr(error, "orig", error))
            pause = max(PAUSE_SECONDS, time.monotonic() - began)  # half the time is left to others

    thread = threading.Thread(target=keep_up, daemon=True)
    thread.start()
    try:
        yield
    finally:
        stopping.set()
        thread.join(GRACE_SECONDS)


def _update_all(service: Runtime, reactions: Reactions) -> None:
    with service.db.read() as connection:
        keys = store.outdated(connection)
    for key in keys:
        try:
            with suppress(NotFound):
                sums.update(service.db, key, reactions, service.warm)
        except SQLAlchemyError:
            raise
        except Exception:  # one total must not hold up the others
            log.exception("the sum of the series with key %s failed", key)
