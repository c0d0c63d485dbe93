"""Render templates, under a policy that lets a page load and run only this service's own files."""

from datetime import datetime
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


def amount(value: float) -> str:
    return (
        f"{value:,.0f}"
        if abs(value) >= 1000
        else f"{value:.3g}"
        if abs(value) < 100
        else f"{value:.1f}"
    )


def moment(stamp: str) -> str:
    local = datetime.fromisoformat(stamp)
    return f"{local.day} {local:%b %Y, %H:%M}"


_templates = Environment(
    loader=FileSystemLoader(FOLDER / "templates"), autoescape=True, undefined=StrictUndefined
)
_templates.filters |= {"amount": amount, "moment": moment}


def page(request: Request, name: str, status: int = 200, **values: Any) -> HTMLResponse:
    rights = caller.get().rights
    shared = {
        "may_write": rights == Rights.WRITE,
        "signed_in": bool(rights and request.app.state.keys),
    }
    return HTMLResponse(
        _templates.get_template(f"{name}.html").render(shared | values), status, HEADERS
    )
