from typing import Annotated

from fastapi import APIRouter, Query, Request

from plar.api.models import Normalized
from plar.evaluation.normalized import NormalizedQuery, normalized
from service.history.stored import StoredHistory
from service.models import store as models
from service.series import store as series_store
from service.web.parameters import SeriesId, next_link
from service.web.runtime import Service

router = APIRouter(prefix="/v1/series/{id}", tags=["models"])


@router.get("/normalized")
def get_normalized(
    service: Service, id: SeriesId, request: Request, query: Annotated[NormalizedQuery, Query()]
) -> Normalized:
    """Get weather-normalised load: past load as it would have been at normal temperatures, which
    come from the series' own history.
    """
    with service.db.read() as connection:
        series = series_store.get(connection, id)
        points, warnings = normalized(
            StoredHistory(connection, series), models.in_use(connection, series), query
        )
    link = next_link(request, len(points) > query.limit, start=points and points[-1]["start"])
    return Normalized(
        unit=series.settings.unit, points=points[: query.limit], warnings=warnings, next=link
    )
