from typing import Annotated, Any

from fastapi import APIRouter, Path, Query, Request, Response
from sqlalchemy import Connection
from starlette.concurrency import run_in_threadpool

from plar.api.jobs import JobReply
from plar.api.models import ModelPage, ModelQuery, ModelReply, ModelVersion, Pin
from plar.api.series import SeriesReply
from plar.evaluation.response import TemperatureResponse, temperature_response
from plar.models import codec
from plar.models.fitted import EquationQuery, FittedModel
from service.base.errors import NotFound
from service.history.stored import StoredHistory
from service.jobs.routes import ENDED, Wait, accepted
from service.jobs.store import Job
from service.models import refits, store
from service.series import store as series_store
from service.series.store import Series
from service.web.parameters import SeriesId, next_link
from service.web.runtime import Runtime, Service

Which = Annotated[EquationQuery, Query()]
BYTES = "application/octet-stream"
AS_FILE: dict[int | str, dict[str, Any]] = {200: {"content": {BYTES: {}}}}

router = APIRouter(prefix="/v1/series/{id}", tags=["models"])


@router.post("/refit", status_code=202, responses=ENDED)
async def refit(service: Service, id: SeriesId, response: Response, wait: Wait = False) -> JobReply:
    """Fit a model to every reading stored so far.

    If a refit is already queued, the two become one job.
    """

    def queue() -> Job:
        with service.db.write() as connection:
            series = series_store.get(connection, id, lock=True)
            if short := refits.too_early(series):
                raise short
            return refits.queue(connection, series)

    return await accepted(service, await run_in_threadpool(queue), wait, response)


@router.get("/model")
def get_model(service: Service, id: SeriesId, which: Which) -> ModelReply:
    """Get the model in use, with unrounded values in the series' own units."""
    return _describe(service, id, None, which)


@router.get("/model/response")
def get_temperature_response(
    service: Service, id: SeriesId, hour: Annotated[int, Query(ge=0, le=23)] = 18
) -> TemperatureResponse:
    """Get the effect of temperature on the load around an hour of the day, in the model and in the
    readings.
    """
    with service.db.read() as connection:
        series = series_store.get(connection, id)
        model = store.in_use(connection, series, service.models)
        return temperature_response(StoredHistory(connection, series), model, hour)


@router.get("/model/file", response_class=Response, responses=AS_FILE)
def download_model(
    service: Service, id: SeriesId, version: Annotated[int | None, Query(ge=1, lt=2**31)] = None
) -> Response:
    """Download the model in use, or the given version, as a file for `plar.load`."""
    with service.db.read() as connection:
        series, _, model = _find(connection, id, version)
    name = f"{series.id}-{model.version}.plar"
    return Response(
        codec.encode(model.as_served(series.settings)),
        headers={"Content-Disposition": f'attachment; filename="{name}"'},
        media_type=BYTES,
    )


@router.get("/models")
def list_models(
    service: Service, id: SeriesId, request: Request, query: Annotated[ModelQuery, Query()]
) -> ModelPage:
    """List the stored models, newest first.

    The newest `keep_models` models are kept, and so is a pinned one. Without that setting, the
    newest ten are kept, and so is every model that a publication used.
    """
    with service.db.read() as connection:
        series = series_store.get(connection, id)
        rows = store.history(connection, series, query.limit + 1, query.before)
    shown = [store.summary(series, row) for row in rows[: query.limit]]
    link = next_link(request, len(rows) > query.limit, before=shown and shown[-1].version)
    return ModelPage(models=shown, next=link)


@router.get("/models/{version}")
def get_model_version(
    service: Service, id: SeriesId, version: Annotated[int, Path(ge=1, lt=2**31)], which: Which
) -> ModelReply:
    """Get one version of the model.

    A version that has been pruned gives a 404, even if a publication names it.
    """
    return _describe(service, id, version, which)


@router.put("/pin")
def pin_model(service: Service, id: SeriesId, pin: Pin) -> SeriesReply:
    """Pin a version, so that forecasts use it from now on.

    Refits continue, but their models are not used while it is pinned.
    """
    with service.db.write() as connection:
        return store.pin(
            connection, series_store.get(connection, id, lock=True), pin.version
        ).reply()


@router.delete("/pin")
def unpin_model(service: Service, id: SeriesId) -> SeriesReply:
    """Unpin the model, and go back to the newest one."""
    with service.db.write() as connection:
        return store.pin(connection, series_store.get(connection, id, lock=True), None).reply()


def _find(
    connection: Connection, series_id: str, version: int | None
) -> tuple[Series, ModelVersion, FittedModel]:
    series = series_store.get(connection, series_id)
    if (version := version or series.model_version) is None:
        raise NotFound("no_model", refits.why_no_model(connection, series).detail)
    return series, *store.get(connection, series, version)


def _describe(
    service: Runtime, series_id: str, version: int | None, which: EquationQuery
) -> ModelReply:
    with service.db.read() as connection:
        series, summary, model = _find(connection, series_id, version)
    described = model.describe(which)
    described["warnings"] += model.changes(series.settings)
    return ModelReply.model_validate(dict(summary) | described)
