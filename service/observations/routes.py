from typing import Annotated

from fastapi import APIRouter, Query, Request
from starlette.concurrency import run_in_threadpool

from service.observations import actions, batches, store
from service.observations.schemas import (
    Correction,
    CorrectionPage,
    CorrectionQuery,
    ObservationPage,
    ObservationQuery,
    Receipt,
)
from service.runtime import Service
from service.schemas import next_link
from service.series import store as series_store
from service.series.schemas import SeriesId
from service.uploads import body_or_file, read_body

router = APIRouter(prefix="/v1/series/{id}", tags=["observations"])


@router.post("/observations", openapi_extra=body_or_file("Batch"))
async def post_observations(service: Service, id: SeriesId, request: Request) -> Receipt:
    """Store a JSON batch or a file: all of it, durably, or none of it."""
    body, content_type = await read_body(request)

    def ingest() -> Receipt:
        with service.db.read() as connection:
            series = series_store.get(connection, id)
        parse = batches.from_json if batches.is_batch(body, content_type) else batches.from_csv
        columns = parse(body, series.settings.timezone)
        with service.db.write() as connection:
            series = series_store.get(connection, series.key, lock=True)
            return actions.ingest(connection, series, columns)

    return await run_in_threadpool(ingest)


@router.get("/observations")
def get_observations(
    service: Service, id: SeriesId, request: Request, query: Annotated[ObservationQuery, Query()]
) -> ObservationPage:
    with service.db.read() as connection:
        series = series_store.get(connection, id)
        span = query.instants(series.settings.timezone)
        rows = actions.table(connection, series, span, query.limit + 1)
    link = next_link(request, len(rows) > query.limit, start=rows and rows[-1]["timestamp"])
    return ObservationPage(observations=rows[: query.limit], next=link)


@router.get("/corrections")
def get_corrections(
    service: Service, id: SeriesId, request: Request, query: Annotated[CorrectionQuery, Query()]
) -> CorrectionPage:
    """Every value that was replaced or cleared, in order of timestamp and then of replacement."""
    with service.db.read() as connection:
        series = series_store.get(connection, id)
        span = query.instants(series.settings.timezone)
        after = query.after_name, query.after_revision
        rows = store.earlier_values(connection, series.key, span, after, query.limit + 1)
    shown = [
        Correction.model_validate(
            row._asdict()
            | {"timestamp": series.stamp(row.time), "replaced_at": series.stamp(row.replaced_at)}
        )
        for row in rows[: query.limit]
    ]
    link = None
    if len(rows) > query.limit:
        last = shown[-1]
        place = {"start": last.timestamp, "after_name": last.name, "after_revision": last.revision}
        link = next_link(request, True, **place)
    return CorrectionPage(corrections=shown, next=link)
