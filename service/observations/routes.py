from functools import partial
from typing import Annotated

from fastapi import APIRouter, Query, Request
from starlette.concurrency import run_in_threadpool

from plar.api.observations import (
    Correction,
    CorrectionPage,
    CorrectionQuery,
    Deletion,
    ObservationPage,
    ObservationQuery,
    Receipt,
)
from plar.files.tables.options import FileOptions
from service.history import readings as store
from service.observations import actions
from service.series import store as series_store
from service.series.reactions import Wired
from service.web.parameters import SeriesId, next_link
from service.web.runtime import Service
from service.web.uploads import Upload, body_or_file, only_for_files, refuse_repeats

router = APIRouter(prefix="/v1/series/{id}", tags=["observations"])


@router.post("/observations", openapi_extra=body_or_file("Batch"))
async def post_observations(
    service: Service,
    reactions: Wired,
    id: SeriesId,
    request: Request,
    options: Annotated[FileOptions, Query()],
) -> Receipt:
    """Store a JSON batch or a file: all of it, durably, or none of it. Options are for files."""

    refuse_repeats(request)

    def ingest(upload: Upload) -> Receipt:
        with service.db.read() as connection:
            series = series_store.get(connection, id)
        file = None
        if upload.is_batch("observations", options):
            parse = partial(actions.from_json, upload.content, series.settings)
            columns = service.intake.parse(upload, parse, is_json=True)
        else:
            file = service.intake.read_file(upload, options, series.settings, series.file_spacing)
            columns = file.columns
        with service.db.write() as connection:
            series = series_store.get(connection, series.key, lock=True)
            receipt = actions.ingest(connection, series, columns, reactions, options.dry_run, file)
        receipt.file = file.report if file else None
        receipt.warnings[:0] = file.warnings if file else only_for_files(options)
        return receipt

    async with service.intake.receive(request) as upload:
        return await run_in_threadpool(ingest, upload)


@router.delete("/observations")
def delete_observations(
    service: Service, reactions: Wired, id: SeriesId, span: Annotated[Deletion, Query()]
) -> Receipt:
    """Clear a span, counted as `updated`. What it held stays readable among the corrections."""
    with service.db.write() as connection:
        series = series_store.get(connection, id, lock=True)
        return actions.delete(
            connection, series, span.instants(series.settings.timezone), span.name, reactions
        )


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
