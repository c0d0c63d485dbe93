"""Temperatures that no weather gives: impossible ones, and a sensor's error codes."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from plar_core.arrays import Bools, Floats
from plar_core.forecasting.inputs.calendar import Calendar
from plar_core.forecasting.screening.leeway import Leeway, Sequel
from plar_core.forecasting.screening.usual import Usual, by_day, quantile

COLDEST, HOTTEST = -90.0, 65.0
UNSEASONAL, OUT_OF_SEASON = 10, 50  # °C from the usual: suspect, and wrong whatever its neighbours
LEAP = 12  # °C within an hour; it grows with the fourth root of the time
STEADY = 0.5  # °C: a code does not vary as weather does


def is_impossible(celsius: Floats) -> Bools:
    return (celsius < COLDEST) | (celsius > HOTTEST)


def keep_from_codes(leeway: Leeway, sequel: Sequel, celsius: Floats, origin: int) -> None:
    """Without a leap or a new extreme, no temperature becomes a code."""
    known = celsius[np.isfinite(celsius)]
    low, high = (
        known.max(initial=-np.inf) - OUT_OF_SEASON,
        known.min(initial=np.inf) + OUT_OF_SEASON,
    )
    if len(known) == 0:  # the first ones are judged in full
        low = high = 0
    leeway.temperatures = replace(sequel, low=max(low, COLDEST), high=min(high, HOTTEST), leap=LEAP)
    coming = celsius[origin:]
    leeway.close_if(not leeway.temperatures.admits(coming[np.isfinite(coming)].tolist()))


def error_codes(celsius: Floats, calendar: Calendar, origin: int) -> Bools:
    """Far from the season's usual, and reached and left by a leap.

    A front can also bring a leap, but the temperature comes back from it by degrees. What is
    posted for after the origin may be a what-if, so only a code's own sequel is taken from it.
    """
    (known,), codes = np.isfinite(celsius).nonzero(), np.zeros(len(celsius), dtype=bool)
    hours = np.maximum(np.diff(known) * 24 / calendar.per_day, 1)
    leaps = np.abs(np.diff(celsius[known])) > LEAP * hours**0.25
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
