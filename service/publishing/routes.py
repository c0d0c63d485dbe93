import time
from typing import Annotated

from fastapi import APIRouter, Body, Query, Request, Response

from plar.api.publications import NewPublication, Publication, PublicationPage, PublicationQuery
from plar.forecasts.forecast import day_named
from plar.forecasts.schemas import Format
from service.forecasts.formats import OTHER_FORMATS, VARY, render, wanted_format
from service.forecasts.routes import once_fitted
from service.publishing import actions, reconciling, store
from service.series import store as series_store
from service.series.reactions import Wired
from service.web.parameters import RowId, SeriesId, next_link
from service.web.runtime import Service

router = APIRouter(prefix="/v1/series/{id}/publications", tags=["publications"])


@router.post("", status_code=201)
async def publish(
    service: Service,
    reactions: Wired,
    id: SeriesId,
    response: Response,
    parameters: Annotated[NewPublication | None, Body(examples=[{"day": "tomorrow"}])] = None,
) -> Publication:
    """Make a forecast, store it for good, and call the series' webhooks."""

    def work(patient: bool) -> Publication:
        query = parameters or NewPublication()
        if query.reconciled:
            with service.db.read() as connection:
                key = series_store.get(connection, id).key
            reconciling.update_sums(service.db, key, reactions, service.warm)
        with service.db.read() as connection:  # a large tree must not hold up those who write
            series = series_store.get(connection, id)
            if query.reconciled:
                forecast, adds_up = reconciling.forecast(connection, series, query, patient)
            else:
                forecast, adds_up = actions.best_forecast(connection, series, query, patient), False
        with service.db.write() as connection:
            return actions.publish(
                connection,
                series_store.get(connection, series.key, lock=True),
                forecast,
                series.revision,
                reactions,
                temperature_shift=query.temperature_shift,
                reconciled=adds_up,
            )

    publication = await once_fitted(work)
    service.work_waiting.set()
    response.headers["Location"] = f"/v1/series/{id}/publications/{publication.id}"
    return publication


@router.get("")
def list_publications(
    service: Service, id: SeriesId, request: Request, query: Annotated[PublicationQuery, Query()]
) -> PublicationPage:
    """Newest first."""
    with service.db.read() as connection:
        series, span = series_store.get(connection, id), None
        if query.day:
            steps = series.timeline.day(day_named(query.day, series.timeline, time.time()))
            span = series.timeline.start(steps[0]), series.timeline.start(steps[1])
        found = store.newest(connection, series, query.offset, query.limit + 1, span)
    link = next_link(request, len(found) > query.limit, offset=query.offset + query.limit)
    return PublicationPage(publications=found[: query.limit], next=link)


@router.get("/{publication}", response_model=Publication, responses=OTHER_FORMATS)
def get_publication(
    service: Service,
    id: SeriesId,
    publication: RowId,
    request: Request,
    format: Format | None = None,
) -> Response:
    with service.db.read() as connection:
        body = store.body(connection, series := series_store.get(connection, id), publication)
    if (form := wanted_format(request, format)) != "json":
        return render(Publication.model_validate_json(body), form, series.settings)
    return Response(body, headers=VARY, media_type="application/json")
