"""A series' calendar, as the plain numbers that models take."""

import threading
from dataclasses import dataclass
from datetime import date, timedelta
from functools import lru_cache

import numpy as np
from cachetools import LRUCache, cached

from plar.time import clock
from plar.time.clock import DAY
from plar.time.countries import known_calendars, weekend_of, year_of
from plar.time.timeline import Timeline
from plar_core.forecasting.inputs.calendar import Calendar

EPOCH = date(1970, 1, 1)
MARGIN_DAYS = 10
KEPT_STEPS, LONGEST_KEPT_DAYS = 400_000, 500
USUAL_WEEKEND: tuple[int, ...] = (5, 6)
OWN_HOLIDAY = "Extra holiday"


def day_number(day: date) -> int:
    return (day - EPOCH).days


def date_of(day: int) -> date:
    return EPOCH + timedelta(days=int(day))


@dataclass(frozen=True)
class Days:
    """By day number, as a `Calendar` takes them."""

    holidays: dict[int, str]
    weekend: tuple[int, ...]
    acts_as: dict[int, int]
    ramadan: tuple[int, ...]


@dataclass(frozen=True)
class Holidays:
    """A code that the `holidays` package no longer knows is as good as none."""

    country: str | None
    subdivision: str | None
    extra: tuple[date, ...]
    weekend: tuple[int, ...] | None = None  # None: the country's, as it was at the time
    worked: tuple[date, ...] | None = None  # beside the country's; if empty, not even those

    @lru_cache(1024)  # noqa: B019  (they are small, and every forecast needs them)
    def of_years(self, years: range) -> Days:
        by_year, weekend = [], USUAL_WEEKEND
        if self.country and (subdivisions := known_calendars().get(self.country)) is not None:
            subdivision = self.subdivision if self.subdivision in subdivisions else None
            by_year = [year_of(self.country, subdivision, year) for year in years]
            weekend = weekend_of(self.country, subdivision)
        names = dict.fromkeys(self.extra, OWN_HOLIDAY)
        acts_as: dict[date, int] = {}
        for year in by_year:
            names |= year.holidays
            if self.weekend is None:
                acts_as |= _under_an_earlier_weekend(year.weekend_days, weekend)
        weekend = weekend if self.weekend is None else self.weekend
        worked = [day for year in by_year for day in year.worked if self.worked != ()]
        for day in (*(day for day in worked if day not in self.extra), *(self.worked or ())):
            names.pop(day, None)
            if acts_as.get(day, day.weekday()) in weekend:
                acts_as[day] = _midweek(weekend)
        return Days(
            {day_number(day): name for day, name in names.items()},
            weekend,
            {day_number(day): weekday for day, weekday in acts_as.items()},
            tuple(day_number(day) for year in by_year for day in year.ramadan),
        )

    def between(self, first_day: int, last_day: int) -> dict[int, str]:
        names = self.of_years(range(date_of(first_day).year, date_of(last_day).year + 1)).holidays
        return {day: name for day, name in names.items() if first_day <= day <= last_day}


def _under_an_earlier_weekend(
    days_off: frozenset[date], weekend: tuple[int, ...]
) -> dict[date, int]:
    """A year's days that were worked and are now off, or the reverse, and what each is like."""
    year = min(days_off).year
    days = map(date_of, range(day_number(date(year, 1, 1)), day_number(date(year + 1, 1, 1))))
    return {
        day: weekend[-1] if day in days_off else _midweek(weekend)
        for day in days
        if (day in days_off) != (day.weekday() in weekend)
    }


def _midweek(weekend: tuple[int, ...]) -> int:
    return min(set(range(7)) - set(weekend), key=lambda day: abs(day - 2))


def _steps_kept(calendar: Calendar) -> int:
    """What it takes of the cache, which refuses anything larger than itself."""
    days = len(calendar.wall) // calendar.per_day
    return days * max(calendar.per_day, 24) if days <= LONGEST_KEPT_DAYS else KEPT_STEPS + 1


# Forecasts share one for a whole day, with what they derive from it. A fit's is too long to keep.
@cached(LRUCache(KEPT_STEPS, _steps_kept), lock=threading.Lock())
def calendar_of(timeline: Timeline, days_off: Holidays, first: int, stop: int) -> Calendar:
    instants = timeline.starts(np.arange(first, stop))
    offsets = clock.offsets(instants, timeline.zone)
    walls = instants + offsets
    years = range(
        date_of(walls[0] // DAY - MARGIN_DAYS).year,
        date_of(walls[-1] // DAY + MARGIN_DAYS).year + 1,
    )
    days = days_off.of_years(years)
    a_year_back = [clock.offsets(instants - back * DAY, timeline.zone) for back in (120, 240)]
    summer_time = offsets > np.minimum(*a_year_back)
    return Calendar(
        timeline.per_day, (walls - timeline.day_start) // timeline.step, summer_time, **vars(days)
    )
