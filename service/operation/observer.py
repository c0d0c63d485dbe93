"""Give each request an id, a log line and a count."""

import logging
import re
import secrets
import time

from starlette.datastructures import Headers
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from service.base.errors import details_of
from service.base.logs import request_id
from service.operation.metrics import Metrics
from service.web.handlers import as_problem, reply

GIVEN_ID = re.compile(r"[A-Za-z0-9._-]{1,64}")

log = logging.getLogger("service.requests")


class Observer:
    def __init__(self, app: ASGIApp, metrics: Metrics) -> None:
        self._app, self._metrics = app, metrics

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        given, began, status = Headers(scope=scope).get("x-request-id", ""), time.perf_counter(), 0
        request_id.set(ours := given if GIVEN_ID.fullmatch(given) else secrets.token_hex(8))
        added = [(b"x-request-id", ours.encode()), (b"x-content-type-options", b"nosniff")]

        async def noting(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                message = {**message, "headers": [*message["headers"], *added]}
            await send(message)

        try:
            await self._app(scope, receive, noting)
        except Exception as error:
            if details_of(problem := as_problem(error)).status == 500:
                log.exception("the request failed")
            if not status:
                await reply(problem)(scope, receive, noting)
        seconds, route = time.perf_counter() - began, getattr(scope.get("route"), "path", None)
        self._metrics.count(scope["method"] if route else "", route or "other", status, seconds)
        # Neither the query nor an unknown path is logged: a key may have been put there by mistake.
        fields = {"method": scope["method"], "path": route and scope["path"], "status": status}
        log.info("request", extra={"fields": fields | {"ms": round(1000 * seconds, 2)}})
        return None
