from typing import Annotated

from fastapi import APIRouter, Path, Query, Request, Response
from starlette.concurrency import run_in_threadpool

from plar_core.errors import NoSuchEquation
from plar_core.forecasting.kinds.description import Equation
from service import clock
from service.errors import Invalid, NotFound
from service.jobs.routes import ENDED, Wait, accepted
from service.jobs.schemas import JobReply
from service.jobs.store import Job
from service.models import refits, store
from service.models.schemas import EquationQuery, ModelPage, ModelQuery, ModelReply, Pin
from service.runtime import Runtime, Service
from service.schemas import next_link
from service.series import store as series_store
from service.series.schemas import SeriesId, SeriesReply

Which = Annotated[EquationQuery, Query()]

router = APIRouter(prefix="/v1/series/{id}", tags=["models"])


@router.post("/refit", status_code=202, responses=ENDED)
async def refit(service: Service, id: SeriesId, response: Response, wait: Wait = False) -> JobReply:
    """Fit a model to every reading stored so far. A refit that is still queued is absorbed."""

    def queue() -> Job:
        with service.db.write() as connection:
            series = series_store.get(connection, id, lock=True)
            if short := refits.too_early(series):
                raise short
            return refits.queue(connection, series)

    return await accepted(service, await run_in_threadpool(queue), wait, response)


@router.get("/model")
def get_model(service: Service, id: SeriesId, which: Which) -> ModelReply:
    """The model in use, unrounded and in the series' own units."""
    return _describe(service, id, None, which)


@router.get("/models")
def list_models(
    service: Service, id: SeriesId, request: Request, query: Annotated[ModelQuery, Query()]
) -> ModelPage:
    """Newest first. The last ten are kept, and every one that a publication used."""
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
    return _describe(service, id, version, which)


@router.put("/pin")
def pin_model(service: Service, id: SeriesId, pin: Pin) -> SeriesReply:
    """Use that version from now on. Refits go on, but their models wait."""
    with service.db.write() as connection:
        return store.pin(
            connection, series_store.get(connection, id, lock=True), pin.version
        ).reply()


@router.delete("/pin")
def unpin_model(service: Service, id: SeriesId) -> SeriesReply:
    """Go back to the newest model."""
    with service.db.write() as connection:
        return store.pin(connection, series_store.get(connection, id, lock=True), None).reply()


def _describe(
    service: Runtime, series_id: str, version: int | None, which: EquationQuery
) -> ModelReply:
    with service.db.read() as connection:
        series = series_store.get(connection, series_id)
        if (version := version or series.model_version) is None:
            raise NotFound("no_model", refits.why_no_model(connection, series).detail)
        summary, trained = store.get(connection, series, version)
    equation = Equation(clock.seconds_of(which.time) / clock.DAY, which.lead, which.member)
    try:
        described = trained.model.describe(equation)
    except NoSuchEquation as error:
        raise Invalid("unknown_member", str(error)) from error
    described["warnings"] += trained.changes(series.settings)
    return ModelReply.model_validate(
        dict(summary) | described | {"settings": trained.settings.for_fits}
    )
