"""Ways that an input may go, beyond where it is known.

The load at the mean temperature is not the mean load, and a cold spell lasts. So the weather is
replayed from past years, each shifted by some weeks either way and put on the normal of the day
that it stands for. A price or a plan says little of the same date a year later, so its last weeks
are replayed instead.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from plar_core.arrays import Bools, Floats, Ints, latest
from plar_core.forecasting.inputs.calendar import YEAR_DAYS, Calendar
from plar_core.forecasting.rounding import rounded

PATHS = 24
KEPT_A_DAY, FINENESS = 12, 1 / 12  # values; and their rounding, of the typical anomaly
SHIFT_DAYS = 45  # with one year; with more, each lends fewer of its days
CAUTION = 0.15  # anomalies are larger by this share, as a normal of one year is itself uncertain
NORMAL_DAYS, YOUNG_SHIFT_DAYS = 300, 14  # with fewer there is no normal, so shifts are short
SPELL_DAYS = 3  # the present weather's difference from a path fades by a factor e in this time
COLDEST_DAY = 20  # of the year, or the hottest in the south
SPRING_FROM_AUTUMN = 0.4  # how far apart they are, beside winter and summer
REPLAYED_WEEKS = 6


def seasons_apart(days: Ints, others: Ints) -> Floats:
    """For each pair, from 0 on the same date to 2 between midwinter and midsummer."""
    ours, theirs = (
        2 * np.pi * (each - COLDEST_DAY) / YEAR_DAYS for each in (days[:, None], others)
    )
    along, across = np.cos(ours) - np.cos(theirs), np.sin(ours) - np.sin(theirs)
    return np.asarray(np.hypot(along, SPRING_FROM_AUTUMN * across))


@dataclass(frozen=True)
class PastWeather:
    days: Ints  # those on which the input was known, counted from 1970
    values: Floats  # (days, some times of day)

    @classmethod
    def of(cls, calendar: Calendar, whole: Floats, known: Bools, anomaly: float) -> Self:
        shares = known[calendar.by_day].mean(axis=1)
        kept = shares >= shares.max() / 2
        times = calendar.by_day[kept, :: max(calendar.per_day // KEPT_A_DAY, 1)]
        values = rounded(whole[times], FINENESS * anomaly).astype(np.float32)
        return cls(calendar.days[kept], values)

    def paths(self, calendar: Calendar, whole: Floats, unknown: Bools) -> Floats:
        """As (PATHS, rows). Each keeps the known values, and leaves the last of them smoothly."""
        count, per_day = self.values.shape[1], calendar.per_day
        places = calendar.day * count + calendar.slot * count / per_day
        last_known = latest(~unknown)
        fading = np.exp((last_known - np.arange(len(whole))) / (SPELL_DAYS * per_day))
        paths = np.empty((PATHS, len(whole)), np.float32)
        days = np.append(calendar.days, calendar.days[-1] + 1)  # the last hours lead into another
        for path, values in zip(paths, self._replayed(days), strict=True):
            replayed = np.interp(places, np.arange(values.size), values.ravel())
            apart = _over_the_last_day(whole - replayed, per_day)[last_known]
            path[:] = np.where(unknown, replayed + fading * apart, whole)
        return paths

    def _replayed(self, days: Ints) -> Floats:
        """As (PATHS, days, times of day). Where there is a normal, their mean is that."""
        if len(self.days) < NORMAL_DAYS:
            return self.values[self._standing_for(days, YOUNG_SHIFT_DAYS)]
        scarcity = np.sqrt(YEAR_DAYS / len(self.days))
        sizes = np.linalg.lstsq(_waves(self.days), self.values)[0]
        anomalies = self.values - _waves(self.days) @ sizes
        anomalies = anomalies[self._standing_for(days, SHIFT_DAYS * scarcity)]
        anomalies = (1 + CAUTION * scarcity) * (anomalies - anomalies.mean(axis=0))
        return np.asarray(_waves(days) @ sizes + anomalies)

    def _standing_for(self, days: Ints, reach: float) -> Ints:
        """For each path and each of `days`, the place of a past day up to `reach` from its date."""
        years = int(int(np.ptp(self.days)) / YEAR_DAYS) + 1
        paths = np.arange(PATHS)[:, None]
        shifted = days + np.linspace(-reach, reach, PATHS)[:, None]
        in_the_last_year = self.days[-1] - (self.days[-1] - shifted) % YEAR_DAYS
        # Where no year has the date, the days of the most similar season stand in.
        nearest = seasons_apart(days, self.days).argsort(axis=1)[:, :PATHS]
        chosen = nearest.T[paths[:, 0] % nearest.shape[1]]
        for other in reversed(range(years)):  # each path's own year comes last, and so prevails
            wanted = np.rint(in_the_last_year - (paths + other) % years * YEAR_DAYS)
            places = self.days.searchsorted(wanted).clip(max=len(self.days) - 1)
            chosen = np.where(self.days[places] == wanted, places, chosen)
        return np.asarray(chosen)


def last_weeks(calendar: Calendar, whole: Floats, unknown: Bools) -> Floats:
    """As (PATHS, rows): where the input is unknown, each repeats one of the weeks before."""
    week, last_known = 7 * calendar.per_day, np.maximum(latest(~unknown), 0)
    walls = calendar.wall - calendar.days[0] * calendar.per_day
    newest = walls[last_known] - (walls[last_known] - walls) % week
    weeks_at_hand = (newest // week + 1).clip(1, REPLAYED_WEEKS)
    places = newest - np.arange(PATHS)[:, None] % weeks_at_hand * week
    replayed = whole[calendar.by_day.take(places, mode="clip")]
    return np.where(unknown, replayed, whole).astype(np.float32)


def _waves(days: Ints) -> Floats:
    """The terms of the normal: two waves a year."""
    angles = 2 * np.pi * days[:, None] / YEAR_DAYS * np.array([1, 2])
    return np.column_stack([np.ones(len(days)), np.sin(angles), np.cos(angles)])


def _over_the_last_day(values: Floats, per_day: int) -> Floats:
    sums, rows = np.append(0, values).cumsum(), np.arange(1, len(values) + 1)
    firsts = np.maximum(rows - per_day, 0)
    return np.asarray((sums[rows] - sums[firsts]) / (rows - firsts))
