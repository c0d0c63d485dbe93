"""A series' calendar, as the plain numbers that models take."""

import re
from datetime import date, timedelta
from functools import lru_cache

import holidays
import numpy as np

from plar_core.forecasting.calendar import Calendar
from service import clock
from service.clock import DAY
from service.series.schemas import SeriesSettings

EPOCH = date(1970, 1, 1)
MARGIN_DAYS = 10
OWN_HOLIDAY = "Extra holiday"


def day_number(day: date) -> int:
    return (day - EPOCH).days


def date_of(day: int) -> date:
    return EPOCH + timedelta(days=int(day))


def calendar_of(settings: SeriesSettings, first: int, stop: int) -> Calendar:
    timeline = settings.timeline
    instants = timeline.starts(np.arange(first, stop))
    offsets = clock.offsets(instants, timeline.zone)
    walls = instants + offsets
    years = range(
        date_of(walls[0] // DAY - MARGIN_DAYS).year,
        date_of(walls[-1] // DAY + MARGIN_DAYS).year + 1,
    )
    names = {day_number(day): OWN_HOLIDAY for day in settings.extra_holidays}
    weekend: tuple[int, ...] = (5, 6)
    for year in years if settings.country else ():
        public, weekend = _public(settings.country, settings.subdivision, year)
        names |= public
    a_year_back = [clock.offsets(instants - days * DAY, timeline.zone) for days in (120, 240)]
    summer_time = offsets > np.minimum(*a_year_back)
    return Calendar(timeline.per_day, walls // timeline.step, summer_time, names, weekend)


@lru_cache(4096)
def _public(
    country: str, subdivision: str | None, year: int
) -> tuple[dict[int, str], tuple[int, ...]]:
    # Models know holidays by name, so the names must not follow the machine's language.
    known = holidays.country_holidays(country, subdivision)
    language = "en_US" if "en_US" in known.supported_languages else known.default_language
    known = holidays.country_holidays(country, subdivision, year, language=language)
    names = {day_number(day): re.split(r" \(|;", name)[0] for day, name in known.items()}
    return names, tuple(sorted(known.weekend))
