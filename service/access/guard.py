"""Who may make which request."""

import ipaddress
import re
from urllib.parse import quote

from starlette.datastructures import Headers
from starlette.requests import cookie_parser
from starlette.responses import RedirectResponse, Response
from starlette.types import ASGIApp, Receive, Scope, Send

from service.access.keys import SESSION_COOKIE, Keys
from service.base.errors import Forbidden, Unauthorized
from service.web.caller import ANYONE, NOBODY, Caller, Rights, caller, out_of_scope
from service.web.handlers import reply

HEALTH = ("/healthz", "/readyz")
PUBLIC, PUBLIC_FOLDERS = ("/sign-in", "/sign-out"), ("/static/", "/static-offline-docs/")
PAGES, PAGE_FOLDERS = ("/", "/upload", "/new", "/keys", "/docs"), ("/series/",)
OF_A_SERIES = re.compile(r"(?:/v1)?/series/([^/]+)")
READING = ("GET", "HEAD")


def is_loopback(host: str) -> bool:
    try:
        return host.lower() == "localhost" or ipaddress.ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return False


class Guard:
    def __init__(self, app: ASGIApp, keys: Keys, any_host: bool) -> None:
        self._app, self._keys, self._any_host = app, keys, any_host

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        headers = Headers(scope=scope)
        found = await self._with_keys(scope, headers) if self._keys else self._without_keys(headers)
        if isinstance(found, Response):
            return await found(scope, receive, send)
        token = caller.set(found)
        try:
            return await self._app(scope, receive, send)
        finally:
            caller.reset(token)

    def _without_keys(self, headers: Headers) -> Response | Caller:
        """A web page must not reach this service through its visitor's browser."""
        host = headers.get("host", "localhost")
        name = host if host.endswith("]") else host.rsplit(":", 1)[0]
        if not self._any_host and not is_loopback(name):
            detail = (
                "This service has no API keys, so it only answers requests to localhost. Set "
                "PLAR_API_KEYS to use other host names."
            )
            return reply(Forbidden("foreign_host", detail))
        return _cross_site() if "origin" in headers and not _same_origin(headers) else ANYONE

    async def _with_keys(self, scope: Scope, headers: Headers) -> Response | Caller:
        path, writes = scope["path"], scope["method"] not in READING
        if path in HEALTH or path.startswith(PUBLIC_FOLDERS):
            return NOBODY
        if path in PUBLIC:
            return _cross_site() if "origin" in headers and not _same_origin(headers) else NOBODY
        scheme, _, key = headers.get("authorization", "").partition(" ")
        if scheme.lower() == "bearer":
            found = await self._keys.caller_of_key(key.strip())
        else:
            cookies = cookie_parser(headers.get("cookie", ""))
            found = await self._keys.caller_of_session(cookies.get(SESSION_COOKIE, ""))
            if found.rights and writes and not _same_origin(headers):
                return _cross_site()
        rights = found.rights
        if not rights and not writes and (path in PAGES or path.startswith(PAGE_FOLDERS)):
            return RedirectResponse(f"/sign-in?next={quote(path)}", 303)
        if not rights:
            problem = Unauthorized(
                "key_needed", "Send a valid API key, as `Authorization: Bearer KEY`."
            )
            return reply(problem, {"WWW-Authenticate": "Bearer"})
        if writes and rights < Rights.WRITE:
            return reply(
                Forbidden(
                    "read_only_key", "This API key may only read. Use a key that may also write."
                )
            )
        named = OF_A_SERIES.match(path)
        return reply(out_of_scope("that series")) if named and not found.sees(named[1]) else found


def _same_origin(headers: Headers) -> bool:
    """The browser's own word comes first, since a proxy may have changed the host."""
    if site := headers.get("sec-fetch-site"):
        return site == "same-origin"
    return headers.get("origin", "").partition("://")[2] == headers.get("host")


def _cross_site() -> Response:
    return reply(Forbidden("foreign_origin", "Requests from pages on other sites are refused."))
