import time
from typing import Annotated

from fastapi import APIRouter, Query, Request

from plar.api.overview import Calendars, Overview, OverviewQuery
from plar.time import clock
from plar.time.countries import countries_of_zones, known_calendars
from service.overview import actions
from service.web.parameters import next_link
from service.web.runtime import Service

router = APIRouter(prefix="/v1", tags=["series"])


@router.get("/overview")
def get_overview(
    service: Service, request: Request, query: Annotated[OverviewQuery, Query()]
) -> Overview:
    """The series, with first those that need attention, and why."""
    with service.db.read() as connection:
        found = actions.overview(connection, query, service.models, time.time())
    end = query.offset + query.limit
    found.next = next_link(request, found.count > end, offset=end)
    return found


@router.get("/calendars")
def get_calendars() -> Calendars:
    """The values that `timezone`, `country` and `subdivision` may take."""
    countries = {code: each for code, each in known_calendars().items() if len(code) == 2}
    return Calendars(
        timezones=sorted(clock.zone_names()), countries=countries, country_of=countries_of_zones()
    )
