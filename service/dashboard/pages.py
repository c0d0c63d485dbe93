"""Render templates, under a policy that lets a page load and run only this service's own files."""

from pathlib import Path
from typing import Any

from fastapi import Request
from fastapi.responses import HTMLResponse
from jinja2 import Environment, FileSystemLoader, StrictUndefined

from service.web.caller import Rights, caller

FOLDER = Path(__file__).parent
HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; "
    "img-src 'self'; connect-src 'self'; form-action 'self'; "
    "base-uri 'none'; frame-ancestors 'none'",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


_templates = Environment(
    loader=FileSystemLoader(FOLDER / "templates"), autoescape=True, undefined=StrictUndefined
)


def page(request: Request, name: str, status: int = 200, **values: Any) -> HTMLResponse:
    rights = caller.get().rights
    shared = {
        "may_write": rights == Rights.WRITE,
        "manages_keys": caller.get().manages_keys,
        "signed_in": bool(rights and request.app.state.keys),
    }
    return HTMLResponse(
        _templates.get_template(f"{name}.html").render(shared | values), status, HEADERS
    )
