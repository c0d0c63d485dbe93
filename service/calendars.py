"""A series' calendar, as the plain numbers that models take."""

import re
from datetime import date, timedelta
from functools import lru_cache

import holidays
import numpy as np

from plar_core.forecasting.inputs.calendar import Calendar
from service import clock
from service.clock import DAY
from service.series.schemas import SeriesSettings, calendars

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
    names, weekend = _holidays(settings, years)
    a_year_back = [clock.offsets(instants - days * DAY, timeline.zone) for days in (120, 240)]
    summer_time = offsets > np.minimum(*a_year_back)
    return Calendar(timeline.per_day, walls // timeline.step, summer_time, names, weekend)


def holidays_between(settings: SeriesSettings, first_day: int, last_day: int) -> dict[int, str]:
    names, _ = _holidays(settings, range(date_of(first_day).year, date_of(last_day).year + 1))
    return {day: name for day, name in names.items() if first_day <= day <= last_day}


def _holidays(settings: SeriesSettings, years: range) -> tuple[dict[int, str], tuple[int, ...]]:
    """Names by day, and the weekend. A code that is no longer known is as good as none."""
    names = {day_number(day): OWN_HOLIDAY for day in settings.extra_holidays}
    weekend: tuple[int, ...] = (5, 6)
    if (subdivisions := calendars().get(settings.country or "")) is not None:
        subdivision = settings.subdivision if settings.subdivision in subdivisions else None
        for year in years:
            public, weekend = _public(settings.country, subdivision, year)
            names |= public
    return names, weekend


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
