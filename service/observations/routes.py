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
from plar.api.previews import Preview, PreviewQuery
from plar.base.errors import Invalid
from plar.files.tables.options import FileOptions
from plar.readings.chart import Chart, ChartQuery, chart, steps_shown
from plar.readings.history import InMemory
from plar.settings.series import SeriesSettings
from service.base.errors import details_of
from service.history import readings as store
from service.history.stored import StoredHistory
from service.observations import actions, files, previews
from service.series import store as series_store
from service.series.reactions import Wired
from service.web.parameters import QueryModel, SeriesId, next_link
from service.web.runtime import Service
from service.web.uploads import Upload, body_or_file, file_body, only_for_files, refuse_repeats

OPTIONS = QueryModel(FileOptions)

router = APIRouter(prefix="/v1/series/{id}", tags=["observations"])


@router.post("/observations", openapi_extra=body_or_file("Batch") | OPTIONS.openapi)
async def post_observations(
    service: Service,
    reactions: Wired,
    id: SeriesId,
    request: Request,
) -> Receipt:
    """Store a JSON batch or a file: all of it, durably, or none of it. Options are for files."""
    options = OPTIONS.of(request)
    refuse_repeats(request)

    def ingest(upload: Upload) -> Receipt:
        with service.db.read() as connection:
            series = series_store.get(connection, id)
        file = None
        if upload.is_batch("observations", options):
            parse = partial(actions.from_json, upload.content, series.settings)
            columns = service.intake.parse(upload, parse, is_json=True)
        else:
            file = files.read_file(service, upload, options, series)
            columns = file.columns
        with service.db.write() as connection:
            series = series_store.get(connection, series.key, lock=True)
            receipt = actions.ingest(
                connection, series, columns, reactions, options.dry_run, file, service.warm
            )
        receipt.file = file.report if file else None
        receipt.warnings[:0] = file.warnings if file else only_for_files(options)
        return receipt

    async with service.intake.receive(request) as upload:
        return await run_in_threadpool(ingest, upload)


@router.post("/preview", openapi_extra=file_body())
async def preview_file(
    service: Service, id: SeriesId, request: Request, query: Annotated[PreviewQuery, Query()]
) -> Preview:
    """How a file would be read, over what is stored. The series need not exist, and is not made.

    What an upload would refuse with a 422 is this reply's `problem`.
    """

    refuse_repeats(request)

    def read(upload: Upload) -> Preview:
        with service.db.read() as connection:
            series = series_store.find(connection, id)
        given = query.model_dump(include={"step", "unit", "quantity"})
        settings = (
            series.settings if series else SeriesSettings(timezone=query.series_timezone, **given)
        )
        shown = Preview(series=series.reply() if series else None)
        try:
            file = (
                files.read_file(service, upload, query, series)
                if series
                else service.intake.read_file(upload, query, settings)
            )
            with service.db.read() as connection:
                stored = StoredHistory(connection, series) if series else InMemory.of(settings, {})
                return previews.preview(stored, file, shown)
        except Invalid as problem:
            from plar.files.first_rows import first_rows  # brings in polars, which is large

            beginning = partial(first_rows, upload.content, query, settings)
            rows = service.intake.parse(upload, beginning, is_json=False)
            return shown.model_copy(update={"problem": details_of(problem), "first_rows": rows})

    async with service.intake.receive(request) as upload:
        return await run_in_threadpool(read, upload)


@router.get("/chart")
def get_chart(service: Service, id: SeriesId, query: Annotated[ChartQuery, Query()]) -> Chart:
    """The stored readings of a span in few enough points to draw, with its holidays."""
    with service.db.read() as connection:
        series = series_store.get(connection, id)
        return chart(StoredHistory(connection, series), *steps_shown(series, query), query.points)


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
