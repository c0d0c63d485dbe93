from typing import Annotated

from fastapi import APIRouter, Query, Request

from plar.api.quality import (
    Exclusion,
    Exclusions,
    Flagged,
    Gap,
    NewExclusion,
    Quality,
    QualityQuery,
)
from plar.readings.quality import findings
from service.history.stored import StoredHistory
from service.quality import actions
from service.series import store as series_store
from service.series.reactions import Wired
from service.web.parameters import SeriesId, next_link
from service.web.runtime import Service

router = APIRouter(prefix="/v1/series/{id}", tags=["quality"])


@router.get("/quality")
def get_quality(
    service: Service, id: SeriesId, request: Request, query: Annotated[QualityQuery, Query()]
) -> Quality:
    """Gaps, and the readings that are stored as sent but kept out of fits and lags."""
    with service.db.read() as connection:
        series = series_store.get(connection, id)
        found = findings(StoredHistory(connection, series))
    timeline = series.timeline
    low, high = map(timeline.index, query.instants(timeline.zone))
    found = [each for each in found if each[1] > low and each[0] < high]
    end = query.offset + query.limit
    page = Quality(gaps=[], flags=[], next=next_link(request, len(found) > end, offset=end))
    for first, stop, name, flag in found[query.offset : end]:
        start, after = (series.stamp(timeline.start(step)) for step in (first, stop))
        gap = Gap(name=name, start=start, end=after, steps=stop - first)
        if flag:
            page.flags.append(Flagged(reason=flag.name.lower(), **dict(gap)))
        else:
            page.gaps.append(gap)
    return page


@router.post("/exclusions", status_code=201)
def add_exclusion(
    service: Service, reactions: Wired, id: SeriesId, span: NewExclusion
) -> Exclusion:
    """Keep the loads of a span, such as an outage, out of fits and lags. They stay stored."""
    with service.db.write() as connection:
        return actions.exclude(
            connection, series_store.get(connection, id, lock=True), span, reactions
        )


@router.get("/exclusions")
def list_exclusions(service: Service, id: SeriesId) -> Exclusions:
    with service.db.read() as connection:
        series = series_store.get(connection, id)
    return Exclusions(exclusions=[actions.shown(series, e) for e in series.exclusions], next=None)


@router.delete("/exclusions/{exclusion}", status_code=204)
def delete_exclusion(service: Service, reactions: Wired, id: SeriesId, exclusion: str) -> None:
    with service.db.write() as connection:
        actions.include(
            connection, series_store.get(connection, id, lock=True), exclusion, reactions
        )
