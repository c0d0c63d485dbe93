"""Refuse a body that is too large, by its declared length or as it arrives."""

import re

from starlette.datastructures import Headers
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from plar.base.errors import TooLarge
from plar.base.fields import MEGABYTE
from plar.files.tables.options import MOST_BODY
from plar.readings.batches import MOST_JSON_BYTES
from service.web.handlers import reply

UPLOADS = ("/observations", "/weather", "/preview")
FLEET = "/v1/observations"
BATCH = re.compile(rb'\s*\{[^{\[]*"(observations|points)"\s*:')  # a file may be larger
MOST_OTHER_BODY = MEGABYTE


class BodyLimit:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http" or scope["method"] == "GET":
            return await self._app(scope, receive, send)
        most = MOST_BODY if scope["path"].endswith(UPLOADS) else MOST_OTHER_BODY
        most = MOST_JSON_BYTES if scope["path"] == FLEET else most
        declared, received = int(Headers(scope=scope).get("content-length", 0)), 0
        if declared > most:
            return await reply(_refusal(most))(scope, receive, send)

        async def counted() -> Message:
            nonlocal most, received
            message = await receive()
            body = message.get("body", b"")
            if received == 0 and BATCH.match(body[:1000]):
                most = min(most, MOST_JSON_BYTES)
            received += len(body)
            if max(declared, received) > most:
                raise _refusal(most)
            return message

        return await self._app(scope, counted, send)


def _refusal(most: int) -> TooLarge:
    detail = f"The body is over {most // MEGABYTE} MB: send it in parts, or as a gzipped file."
    return TooLarge("body_too_large", detail)
