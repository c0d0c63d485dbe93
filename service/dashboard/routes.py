"""The pages. They are empty shells, which their scripts fill in from the public API."""

from fastapi import APIRouter, Request, Response

from plar.base.fields import Text
from service.base.errors import NotFound
from service.dashboard.pages import page
from service.series import store as series_store
from service.web.runtime import Service

TABS = ("forecast", "tomorrow", "quality", "accuracy", "model", "totals", "operations", "settings")
EARLIER_TABS = {"afterwards": "accuracy", "running": "operations"}  # their addresses still work

router = APIRouter(include_in_schema=False)


@router.get("/")
def front_page(request: Request, search: Text = "") -> Response:
    return page(request, "overview", search=search)


@router.get("/upload")
def upload_page(request: Request, series: Text = "", holds: Text = "") -> Response:
    return page(request, "upload", series=series, holds=holds)


@router.get("/new")
def new_series_page(request: Request) -> Response:
    return page(request, "new")


@router.get("/keys")
def keys_page(request: Request) -> Response:
    return page(request, "keys")


@router.get("/series/{id}")
def series_page(service: Service, request: Request, id: str) -> Response:
    return series_tab(service, request, id, "forecast")


@router.get("/series/{id}/{tab}")
def series_tab(service: Service, request: Request, id: str, tab: str) -> Response:
    try:
        with service.db.read() as connection:
            series_store.get(connection, id.replace("\0", ""))
    except NotFound:
        return page(request, "missing", 404, what=f"series “{id}”")
    if (tab := EARLIER_TABS.get(tab, tab)) not in TABS:
        return page(request, "missing", 404, what="such page")
    return page(request, f"series/{tab}", id=id, tab=tab, tabs=TABS)
