from typing import Annotated, Any

from fastapi import APIRouter, Body, Query, Request, Response

from plar.api.series import SeriesPage, SeriesQuery, SeriesReply
from plar.settings.series import SeriesSettings
from service.series import actions, store
from service.series.reactions import Reactions, Wired
from service.series.store import Series
from service.web.parameters import SeriesId, next_link
from service.web.runtime import Runtime, Service

router = APIRouter(prefix="/v1/series", tags=["series"])


@router.get("")
def list_series(
    service: Service, request: Request, query: Annotated[SeriesQuery, Query()]
) -> SeriesPage:
    with service.db.read() as connection:
        found = store.page(connection, query.after, query.limit + 1)
    shown = found[: query.limit]
    link = next_link(request, len(found) > query.limit, after=shown[-1].id if shown else "")
    return SeriesPage(series=[each.reply() for each in shown], next=link)


@router.put("/{id}", responses={201: {"model": SeriesReply, "description": "Created"}})
def put_series(
    service: Service, reactions: Wired, id: SeriesId, settings: SeriesSettings, response: Response
) -> SeriesReply:
    """Create a series, or replace its settings. A change to the model's settings queues a refit."""
    with service.db.write() as connection:
        series, created = actions.put(connection, id, settings, reactions)
    response.status_code = 201 if created else 200
    return _after_edit(service, reactions, series)


@router.patch("/{id}")
def patch_series(
    service: Service,
    reactions: Wired,
    id: SeriesId,
    changes: Annotated[dict[str, Any], Body(examples=[{"description": "North"}])],
) -> SeriesReply:
    """Change some settings, as a JSON merge patch: null puts one back to its default."""
    with service.db.write() as connection:
        series = actions.patch(connection, id, changes, reactions)
    return _after_edit(service, reactions, series)


@router.get("/{id}")
def get_series(service: Service, id: SeriesId) -> SeriesReply:
    with service.db.read() as connection:
        return store.get(connection, id).reply()


@router.delete("/{id}", status_code=204)
def delete_series(service: Service, id: SeriesId) -> None:
    """Delete a series for good, with everything that belongs to it."""
    with service.db.write() as connection:
        actions.remove(connection, id)


def _after_edit(service: Runtime, reactions: Reactions, edited: Series) -> SeriesReply:
    """A total is shown with the sum of its new parts, and says what that has cost it."""
    if not edited.summed:
        return edited.reply()
    reactions.edit_committed(service, edited)
    with service.db.read() as connection:
        reply = store.get(connection, edited.key).reply()
    if reply.loads < edited.loads:
        reply.warnings.append(
            f"With these `parts` it has {reply.loads:,} readings, where it had {edited.loads:,}. "
            "To get those back, give the earlier `parts` again."
        )
    return reply
