from typing import Annotated

from fastapi import APIRouter, Query, Request

from service.normalized import actions
from service.normalized.schemas import Normalized, NormalizedQuery
from service.runtime import Service
from service.schemas import next_link
from service.series import store as series_store
from service.series.schemas import SeriesId

router = APIRouter(prefix="/v1/series/{id}", tags=["models"])


@router.get("/normalized")
def get_normalized(
    service: Service, id: SeriesId, request: Request, query: Annotated[NormalizedQuery, Query()]
) -> Normalized:
    """Past load as it would have been at the normal temperatures of the series' own history."""
    with service.db.read() as connection:
        series = series_store.get(connection, id)
        points, warnings = actions.normalized(connection, series, query)
    link = next_link(request, len(points) > query.limit, start=points and points[-1]["start"])
    return Normalized(
        unit=series.settings.unit, points=points[: query.limit], warnings=warnings, next=link
    )
