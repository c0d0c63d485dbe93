"""The terms that hold for a whole day, each with the ridge that shrinks it."""

import numpy as np

from plar_core.arrays import Floats
from plar_core.forecasting.inputs.calendar import Calendar, at_year_end, from_new_year

WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
NEW_YEAR_KNOTS = np.arange(-12, 8, 2)
HOLIDAY_RIDGE = 1.0
RIDGES = {
    "level": 1e-4,
    "day off": 0.01,
    **dict.fromkeys(WEEKDAYS, 0.1),
    "holiday on a weekday": 0.3,
    "holiday at a weekend": 1.0,
    "before a holiday": 0.5,
    "after a holiday": 0.5,
    "bridge day": 0.5,
    "long weekend": 1.0,
    "year end, working": 0.3,
    "year end, off": 0.5,
    **{f"new year {day:+d} days": HOLIDAY_RIDGE for day in NEW_YEAR_KNOTS},
}


def named_holidays(calendar: Calendar) -> tuple[str, ...]:
    seen = {calendar.holidays.get(day) for day in calendar.days.tolist()}
    return tuple(sorted(filter(None, seen)))


def day_terms(calendar: Calendar, holidays: tuple[str, ...]) -> Floats:
    """A row for each day: the terms of RIDGES, then one per named holiday."""
    days = calendar.days
    wider = np.arange(days[0] - 2, days[-1] + 3)
    holidays_near, off_near = calendar.is_holiday(wider), calendar.is_off(wider)
    two_before, before, holiday, after, two_after = (
        holidays_near[k:][: len(days)] for k in range(5)
    )
    off, year_end = off_near[2:-2], at_year_end(days)
    working, weekend = ~off, calendar.is_weekend(days)
    names = np.array([calendar.holidays.get(day, "") for day in days.tolist()])
    return np.column_stack(
        [
            np.ones(len(days)),
            off,
            # A holiday starts out as the weekend's last day, so a first one is not a surprise.
            np.where(holiday, calendar.rest_day, calendar.weekday(days))[:, None] == np.arange(7),
            holiday & ~weekend,
            holiday & weekend,
            working & after,
            working & before,
            working & off_near[1:-3] & off_near[3:-1],
            weekend & ~holiday & (two_before | before | after | two_after),
            year_end & working,
            year_end & off,
            np.maximum(1 - np.abs(from_new_year(days)[:, None] - NEW_YEAR_KNOTS) / 2, 0),
            (names[:, None] == np.array(holidays, dtype=str)) * np.where(weekend, 0.5, 1)[:, None],
        ]
    )
