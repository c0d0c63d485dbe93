"""HEAD wherever there is GET, and the methods that a path allows."""

from fastapi import Request
from starlette.routing import Match
from starlette.types import ASGIApp, Receive, Scope, Send

METHODS = ("DELETE", "GET", "PATCH", "POST", "PUT")


class HeadAsGet:
    """The server, which keeps its own scope, leaves the body out."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        is_head = scope.get("method") == "HEAD"
        await self._app({**scope, "method": "GET"} if is_head else scope, receive, send)


def allowed(request: Request) -> str:
    """For `Allow`. Starlette's own has only the methods of the first route on that path."""
    if request.scope.get("app_root_path") is not None:  # a folder of static files
        return "GET, HEAD"
    place = {"type": "http", "path": request.scope["path"], "headers": []}
    methods = [
        method
        for method in METHODS
        for route in request.app.routes
        if route.matches(place | {"method": method})[0] == Match.FULL
    ]
    return ", ".join(sorted({*methods, *(["HEAD"] if "GET" in methods else [])}))
