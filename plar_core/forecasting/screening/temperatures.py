"""Temperatures that no weather gives: impossible ones, and a sensor's error codes."""

from itertools import pairwise

import numpy as np

from plar_core.arrays import Bools, Floats, Ints
from plar_core.forecasting.inputs.calendar import Calendar
from plar_core.forecasting.inputs.frame import TEMPERATURE, Frame
from plar_core.forecasting.screening.flags import Flag
from plar_core.forecasting.screening.instruments import repeats
from plar_core.forecasting.screening.usual import Usual, by_day, quantile

COLDEST, HOTTEST = -90.0, 65.0
UNSEASONAL, OUT_OF_SEASON = 10, 50  # °C from the usual: suspect, and wrong whatever its neighbours
LEAP = 12  # °C within an hour; it grows with the fourth root of the time
STEADY = 0.5  # °C: a code does not vary as weather does


def is_impossible(celsius: Floats) -> Bools:
    return (celsius < COLDEST) | (celsius > HOTTEST)


def temperature_flags(frame: Frame, origin: int, stuck_from: int) -> Ints:
    celsius = frame.weather[TEMPERATURE]
    flags = is_impossible(celsius) * np.int8(Flag.IMPOSSIBLE)
    flags[error_codes(np.where(flags, np.nan, celsius), frame.calendar, origin)] = Flag.ERROR_CODE
    flags[:origin][repeats(np.where(flags, np.nan, celsius)[:origin]) >= stuck_from] = Flag.STUCK
    if frame.accepted is not None and frame.accepted.any():
        flags[frame.accepted & (flags != Flag.IMPOSSIBLE)] = Flag.NONE
    return flags


def are_ordinary(celsius: Floats, first: int, per_day: int, stuck_from: int) -> bool:
    """Whether those from row `first` go on from the day before, with no sign of a fault."""
    lately = celsius[max(first - per_day, 0) :]
    if np.isnan(celsius[first:]).all():
        return True
    follow = np.isfinite(lately[: min(first, per_day)]).any()
    stuck = repeats(celsius[max(first - stuck_from, 0) :])[first - len(celsius) :] >= stuck_from
    return bool(
        follow and not (stuck.any() or is_impossible(lately).any() or _leaps(lately, per_day).any())
    )


def _leaps(celsius: Floats, per_day: int) -> Bools:
    """Between each known temperature and the next."""
    (known,) = np.isfinite(celsius).nonzero()
    hours = np.maximum(np.diff(known) * 24 / per_day, 1)
    return np.asarray(np.abs(np.diff(celsius[known])) > LEAP * np.sqrt(np.sqrt(hours)))


def error_codes(celsius: Floats, calendar: Calendar, origin: int) -> Bools:
    """Far from the season's usual, and reached and left by a leap.

    A front can also bring a leap, but the temperature comes back from it by degrees. What is
    posted for after the origin may be a what-if, so only a code's own sequel is taken from it.
    """
    (known,), codes = np.isfinite(celsius).nonzero(), np.zeros(len(celsius), dtype=bool)
    leaps = _leaps(celsius, calendar.per_day)
    calm = not leaps.any() and np.ptp(celsius[known] if len(known) else 0) < OUT_OF_SEASON
    usual = None if calm else Usual.of(celsius, calendar, origin)
    if usual is None:
        return codes
    season = quantile(usual.days, 0.5, axis=1)[usual.week[known], calendar.slot[known]]
    season = np.where(np.isnan(season), quantile(by_day(celsius, calendar).ravel(), 0.5), season)
    distances = np.abs(celsius[known] - season)
    codes[known] = distances > OUT_OF_SEASON
    edges = np.concatenate([[0], np.flatnonzero(leaps) + 1, [len(known)]])
    for start, stop in pairwise(edges):
        rows = known[start:stop]
        unseasonal = distances[start:stop].min() > UNSEASONAL
        steady = np.ptp(celsius[rows]) <= STEADY
        further = start == 0 or distances[start] > distances[start - 1]
        between_leaps = start > 0 and stop < len(known)
        if rows[0] < origin and unseasonal and further and (steady or between_leaps):
            codes[rows] |= len(edges) > 2
    return codes
