from typing import Annotated

from fastapi import APIRouter, Query, Request

from plar.api.quality import (
    Acceptance,
    Acceptances,
    Exclusion,
    Exclusions,
    Flagged,
    Gap,
    NewAcceptance,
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
    """List gaps and flagged readings.

    Flagged readings stay stored as sent, but are not used to fit models or to forecast.
    """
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
    """Exclude the load readings of a period, such as an outage.

    They stay stored, but are not used to fit models or to forecast.
    """
    with service.db.write() as connection:
        series = series_store.get(connection, id, lock=True)
        return Exclusion(**actions.mark(connection, series, "exclusion", span, reactions))


@router.get("/exclusions")
def list_exclusions(service: Service, id: SeriesId) -> Exclusions:
    with service.db.read() as connection:
        return Exclusions(**actions.listed(series_store.get(connection, id), "exclusion"))


@router.delete("/exclusions/{exclusion}", status_code=204)
def delete_exclusion(service: Service, reactions: Wired, id: SeriesId, exclusion: str) -> None:
    with service.db.write() as connection:
        series = series_store.get(connection, id, lock=True)
        actions.unmark(connection, series, "exclusion", exclusion, reactions)


@router.post("/acceptances", status_code=201)
def add_acceptance(
    service: Service, reactions: Wired, id: SeriesId, span: NewAcceptance
) -> Acceptance:
    """Accept the readings of a period as real, which removes their flags."""
    with service.db.write() as connection:
        series = series_store.get(connection, id, lock=True)
        return Acceptance(**actions.mark(connection, series, "acceptance", span, reactions))


@router.get("/acceptances")
def list_acceptances(service: Service, id: SeriesId) -> Acceptances:
    with service.db.read() as connection:
        return Acceptances(**actions.listed(series_store.get(connection, id), "acceptance"))


@router.delete("/acceptances/{acceptance}", status_code=204)
def delete_acceptance(service: Service, reactions: Wired, id: SeriesId, acceptance: str) -> None:
    with service.db.write() as connection:
        series = series_store.get(connection, id, lock=True)
        actions.unmark(connection, series, "acceptance", acceptance, reactions)
