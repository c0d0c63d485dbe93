"""Store a small JSON batch before routing, which would cost more than storing it does."""

import re
from contextlib import suppress

from fastapi import Request, Response
from starlette.concurrency import run_in_threadpool
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from plar.api.observations import Batch
from plar.base.errors import Invalid
from plar.base.fields import ID_PATTERN
from plar.files.tables.options import FileOptions
from plar.readings import batches
from service.observations import appending
from service.observations.actions import Items
from service.observations.routes import router
from service.series.reactions import Reactions
from service.web.runtime import Runtime
from service.web.uploads import Upload

PATH = re.compile(f"/v1/series/({ID_PATTERN.strip('^$')})/observations")
ROUTE, NO_OPTIONS = router.routes[0], FileOptions()
SMALL = 10_000  # bytes


class SmallBatches:
    """Anything else goes on to the route, which also names what is wrong with a batch."""

    def __init__(self, app: ASGIApp, service: Runtime, reactions: Reactions) -> None:
        self._app, self._service, self._reactions = app, service, reactions

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        plain = scope.get("method") == "POST" and not scope["query_string"]
        if not (plain and (path := PATH.fullmatch(scope["path"]))):
            return await self._app(scope, receive, send)
        request, name = Request(scope, receive), path[1]
        if int(request.headers.get("content-length", SMALL)) >= SMALL:
            return await self._app(scope, receive, send)
        upload = Upload(await request.body(), request.headers.get("content-type", ""))
        if not (items := _items(upload)):
            return await self._app(scope, _again(upload.content, receive), send)
        scope["route"] = ROUTE
        stored = await run_in_threadpool(
            appending.store, self._service, {name: items}, self._reactions
        )
        response = Response(stored[name].model_dump_json(), media_type="application/json")
        return await response(scope, receive, send)


def _items(upload: Upload) -> Items | None:
    with suppress(Invalid):
        if upload.is_batch("observations", NO_OPTIONS):
            return batches.parse(Batch, upload.content).observations
    return None


def _again(body: bytes, receive: Receive) -> Receive:
    unread = [{"type": "http.request", "body": body}]

    async def replayed() -> Message:
        return unread.pop() if unread else await receive()

    return replayed
