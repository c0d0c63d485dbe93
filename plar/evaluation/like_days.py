"""The past days that a person would set beside a coming one."""

import numpy as np
from pydantic import BaseModel, Field

from plar.base.fields import Day, Strict, or_null
from plar.readings.history import History
from plar.time.calendars import date_of, day_number
from plar_core.arrays import Floats
from plar_core.forecasting.inputs.frame import TEMPERATURE
from plar_core.forecasting.inputs.weather_forecasts import overlay
from plar_core.forecasting.screening.screen import Screen
from plar_core.forecasting.screening.usual import by_day

SEARCHED_DAYS, LEAST_SHARE = 400, 0.9  # of a day's loads must be sound
# Each of these makes two days as unlike as a degree does.
DEGREE_OF_AGE_DAYS, OTHER_WEEKDAY, OTHER_HOLIDAY, OTHER_KIND = 45, 0.7, 3, 100


class LikeDaysQuery(Strict):
    day: Day
    count: int = Field(3, ge=1, le=20)


class LikeDay(BaseModel):
    date: str
    holiday: str | None
    temperature: float | None = Field(description="The day's mean temperature")
    loads: list[float | None] = Field(description="The load at each of `times`")


class LikeDays(BaseModel):
    temperature: float | None = Field(
        description="The mean temperature of the requested day, if it is known"
    )
    times: list[str] = Field(description="The times of day, as HH:MM")
    days: list[LikeDay] = Field(description="The similar days, with the most similar first")


def like_days(history: History, query: LikeDaysQuery, now: float) -> LikeDays:
    """Of the same kind, close in temperature, and recent. Faults and events rule a day out."""
    series, timeline, day = history.series, history.series.timeline, day_number(query.day)
    times = [f"{at // 3600:02}:{at // 60 % 60:02}" for at in range(0, 86400, timeline.step)]
    wanted, stop = timeline.day(day)
    end = min(series.origin, wanted)
    first = max(end - SEARCHED_DAYS * timeline.per_day, timeline.index(series.first_load or 0))
    if not series.loads or first >= end or wanted == stop:
        return LikeDays(temperature=None, times=times, days=[])

    sent, coming = history.usable_frame(first, end), history.frame(wanted, stop)
    flags, calendar = Screen.learn(sent)[1].flags, sent.calendar
    loads = by_day(np.where((flags["load"] > 0) | sent.in_an_event, np.nan, sent.load), calendar)
    celsius = _means(
        by_day(np.where(flags[TEMPERATURE], np.nan, sent.weather[TEMPERATURE]), calendar)
    )
    issued = history.weather_forecasts(timeline.start(wanted), timeline.start(stop), now)
    (own,) = _means(overlay(coming, TEMPERATURE, issued.get(TEMPERATURE, ()))[0][None])

    # A day without temperatures is taken to be as far off as the others are.
    degrees = np.abs(celsius - own)
    distances = np.where(np.isnan(degrees), np.nan_to_num(_means(degrees[None])), degrees)
    distances += (day - calendar.days) / DEGREE_OF_AGE_DAYS
    distances += OTHER_WEEKDAY * (
        calendar.weekday(calendar.days) != coming.calendar.weekday(np.array([day]))
    )
    distances += OTHER_HOLIDAY * (calendar.holiday != coming.calendar.holiday[0])
    distances += OTHER_KIND * (calendar.day_off != coming.calendar.day_off[0])
    (whole,) = (np.isfinite(loads).mean(axis=1) >= LEAST_SHARE).nonzero()
    days = [
        LikeDay(
            date=date_of(calendar.days[k]).isoformat(),
            holiday=calendar.holidays.get(int(calendar.days[k])),
            temperature=or_null(celsius)[k],
            loads=or_null(loads[k]),
        )
        for k in whole[distances[whole].argsort(kind="stable")[: query.count]].tolist()
    ]
    return LikeDays(temperature=None if np.isnan(own) else own, times=times, days=days)


def _means(days: Floats) -> Floats:
    counts = np.isfinite(days).sum(axis=1)
    return np.asarray(np.nansum(days, axis=1) / np.where(counts, counts, np.nan))
