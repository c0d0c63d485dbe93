"""The pages, and the routes that only they call. None of these is public API."""

import time
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Query, Request, Response
from starlette.concurrency import run_in_threadpool

from plar.base.errors import Invalid
from plar.base.fields import Text
from plar.files.tables.options import FileOptions
from plar.settings.series import SeriesSettings, Step, Zone
from plar.time import clock
from plar.time.countries import known_calendars
from service.base.errors import NotFound, details_of
from service.dashboard import charts, overview
from service.dashboard.pages import page
from service.models import store as models
from service.series import store as series_store
from service.web.parameters import SeriesId
from service.web.runtime import Service
from service.web.uploads import Upload

PAGE_ROWS = 25

router = APIRouter(include_in_schema=False)


@router.get("/")
def front_page(
    service: Service,
    request: Request,
    search: Text = "",
    number: Annotated[int, Query(alias="page", ge=1, le=10**6)] = 1,
) -> Response:
    with service.db.read() as connection:
        found, count = series_store.search(connection, search, (number - 1) * PAGE_ROWS, PAGE_ROWS)
        rows = [overview.row_of(connection, each, service.models, time.time()) for each in found]
    place = {"number": number, "pages": -(-count // PAGE_ROWS), "count": count}
    return page(request, "overview", rows=rows, search=search, **place)


@router.get("/series/{id}")
def series_page(service: Service, request: Request, id: str) -> Response:
    try:
        with service.db.read() as connection:
            series = series_store.get(connection, id.replace("\0", ""))
    except NotFound:
        return page(request, "missing", 404, id=id)
    return page(request, "series", series=series.reply(), per_day=series.timeline.per_day)


@router.get("/series/{id}/recent")
def recent(
    service: Service, id: SeriesId, days: Annotated[int, Query(ge=1, le=90)]
) -> dict[str, Any]:
    with service.db.read() as connection:
        series = series_store.get(connection, id)
        if not series.loads:
            raise NotFound("no_readings", "This series has no load readings yet.")
        return charts.recent(connection, series, days)


@router.get("/series/{id}/response")
def response(
    service: Service, id: SeriesId, hour: Annotated[int, Query(ge=0, le=23)]
) -> dict[str, Any] | None:
    with service.db.read() as connection:
        series = series_store.get(connection, id)
        return charts.response(
            connection, series, models.in_use(connection, series, service.models), hour
        )


@router.get("/upload")
def upload_page(request: Request, series: Text = "") -> Response:
    zones, countries = (
        sorted(clock.zone_names()),
        sorted(c for c in known_calendars() if len(c) == 2),
    )
    return page(request, "upload", series=series, zones=zones, countries=countries)


class PreviewQuery(FileOptions):
    series: Text
    series_timezone: Zone
    step: Step | None = None
    unit: Text = "MW"
    quantity: Literal["power", "energy"] = "power"


@router.post("/upload/observations")
async def preview(
    service: Service, request: Request, query: Annotated[PreviewQuery, Query()]
) -> dict[str, Any]:
    """How a file would be read, without making the series. What it needs to be told is no error."""

    def read(upload: Upload) -> dict[str, Any]:
        with service.db.read() as connection:
            series = series_store.find(connection, query.series)
        new = SeriesSettings(
            timezone=query.series_timezone,
            step=query.step,
            unit=query.unit,
            quantity=query.quantity,
        )
        found: dict[str, Any] = {"existing": series and series.reply()}
        try:
            file = service.intake.read_file(upload, query, series.settings if series else new)
        except Invalid as problem:
            return found | {"problem": details_of(problem)}
        return found | {"file": file.report, "warnings": file.warnings}

    async with service.intake.receive(request) as upload:
        return await run_in_threadpool(read, upload)
