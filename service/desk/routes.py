from typing import Annotated

from fastapi import APIRouter, Query, Request
from pydantic import Field

from plar.api.desk import AdjustmentReply, Adjustments, EventReply, Events
from plar.readings.desk import NewAdjustment, NewEvent
from service.desk import actions
from service.history import adjustments
from service.series import store as series_store
from service.series.reactions import Wired
from service.web.parameters import Paging, RowId, SeriesId
from service.web.runtime import Service

router = APIRouter(prefix="/v1/series/{id}", tags=["events and adjustments"])


class AdjustmentQuery(Paging):
    withdrawn: bool = Field(False, description="List those that were withdrawn too")


@router.post("/events", status_code=201)
def add_event(service: Service, reactions: Wired, id: SeriesId, event: NewEvent) -> EventReply:
    """The effect of a name is learnt from its past spans, and applied in its coming ones."""
    with service.db.write() as connection:
        series = series_store.get(connection, id, lock=True)
        return actions.add_event(connection, series, event, reactions)


@router.get("/events")
def list_events(
    service: Service, id: SeriesId, request: Request, page: Annotated[Paging, Query()]
) -> Events:
    """In time order."""
    with service.db.read() as connection:
        series = series_store.get(connection, id)
    found = sorted(series.events, key=lambda each: each["start"])[page.offset :]
    shown = [actions.shown(series, each) for each in found[: page.limit]]
    return Events(events=shown, next=page.link(request, len(found)))


@router.delete("/events/{event}", status_code=204)
def delete_event(service: Service, reactions: Wired, id: SeriesId, event: RowId) -> None:
    with service.db.write() as connection:
        series = series_store.get(connection, id, lock=True)
        actions.withdraw_event(connection, series, event, reactions)


@router.post("/adjustments", status_code=201)
def add_adjustment(
    service: Service,
    id: SeriesId,
    adjustment: NewAdjustment,
    dry_run: Annotated[bool, Query(description="Give the reply, but store nothing")] = False,
) -> AdjustmentReply:
    """Correct the forecast of a span. It is kept for good, with its reason, author and time."""
    with service.db.write() as connection, connection.begin_nested() as change:
        series = series_store.get(connection, id, lock=True)
        reply = actions.adjust_and_check(connection, series, adjustment, service.models)
        if dry_run:
            change.rollback()
        return reply


@router.get("/adjustments")
def list_adjustments(
    service: Service, id: SeriesId, request: Request, query: Annotated[AdjustmentQuery, Query()]
) -> Adjustments:
    """Newest first."""
    with service.db.read() as connection:
        series = series_store.get(connection, id)
        found = adjustments.newest(
            connection, series, query.withdrawn, query.offset, query.limit + 1
        )
    return Adjustments(adjustments=found[: query.limit], next=query.link(request, len(found)))


@router.delete("/adjustments/{adjustment}", status_code=204)
def delete_adjustment(service: Service, id: SeriesId, adjustment: RowId) -> None:
    """It no longer applies, but stays on record."""
    with service.db.write() as connection:
        actions.withdraw_adjustment(
            connection, series_store.get(connection, id, lock=True), adjustment
        )
