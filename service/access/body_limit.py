"""Refuse a body that is too large, by its declared length or as it arrives."""

from starlette.datastructures import Headers
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from plar.base.errors import TooLarge
from plar.base.fields import MEGABYTE
from plar.files.tables.options import MOST_BODY
from service.web.handlers import reply

UPLOADS = ("/observations", "/weather", "/preview")
MOST_OTHER_BODY = MEGABYTE


class BodyLimit:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http" or scope["method"] == "GET":
            return await self._app(scope, receive, send)
        most = MOST_BODY if scope["path"].endswith(UPLOADS) else MOST_OTHER_BODY
        detail = f"The body is over {most // MEGABYTE} MB: send it in parts, or gzip a file."
        refusal, received = TooLarge("body_too_large", detail), 0
        if int(Headers(scope=scope).get("content-length", 0)) > most:
            return await reply(refusal)(scope, receive, send)

        async def counted() -> Message:
            nonlocal received
            message = await receive()
            received += len(message.get("body", b""))
            if received > most:
                raise refusal
            return message

        return await self._app(scope, counted, send)
