"""A series' calendar, as the plain numbers that models take."""

import re
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cache, lru_cache

import holidays
import numpy as np

from plar.time import clock
from plar.time.clock import DAY
from plar.time.timeline import Timeline
from plar_core.forecasting.inputs.calendar import Calendar

EPOCH = date(1970, 1, 1)
MARGIN_DAYS = 10
OWN_HOLIDAY = "Extra holiday"


def day_number(day: date) -> int:
    return (day - EPOCH).days


def date_of(day: int) -> date:
    return EPOCH + timedelta(days=int(day))


@cache
def known_calendars() -> dict[str, list[str]]:
    """The subdivisions of each country."""
    return holidays.list_supported_countries()


@dataclass(frozen=True)
class Holidays:
    """A code that the `holidays` package no longer knows is as good as none."""

    country: str | None
    subdivision: str | None
    extra: tuple[date, ...]

    def of_years(self, years: range) -> tuple[dict[int, str], tuple[int, ...]]:
        """Names by day, and the weekend."""
        names = {day_number(day): OWN_HOLIDAY for day in self.extra}
        weekend: tuple[int, ...] = (5, 6)
        if (subdivisions := known_calendars().get(self.country or "")) is not None:
            subdivision = self.subdivision if self.subdivision in subdivisions else None
            for year in years:
                public, weekend = _public(self.country, subdivision, year)
                names |= public
        return names, weekend

    def between(self, first_day: int, last_day: int) -> dict[int, str]:
        names, _ = self.of_years(range(date_of(first_day).year, date_of(last_day).year + 1))
        return {day: name for day, name in names.items() if first_day <= day <= last_day}


def calendar_of(timeline: Timeline, days_off: Holidays, first: int, stop: int) -> Calendar:
    instants = timeline.starts(np.arange(first, stop))
    offsets = clock.offsets(instants, timeline.zone)
    walls = instants + offsets
    years = range(
        date_of(walls[0] // DAY - MARGIN_DAYS).year,
        date_of(walls[-1] // DAY + MARGIN_DAYS).year + 1,
    )
    names, weekend = days_off.of_years(years)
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
