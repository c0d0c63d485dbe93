"""What is usual at each time of day. Each week is judged by the four weeks of readings before it.

All are order statistics, so a few faulty days do not move them. Days without readings are skipped,
and the first two weeks are judged by themselves.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy.ndimage import maximum_filter1d

from plar_core.arrays import Bools, Floats, Ints
from plar_core.forecasting.inputs.calendar import Calendar

REFERENCE_DAYS, SETTLED_DAYS, FEWEST_DAYS = 28, 14, 3
RARE_SHARE = 0.08  # of days: what three in four weeks reach is usual
RARE_READINGS = 0.03  # stands in for that until the reference has settled
JUMP_HOURS, LARGE_CHANGE, JUMP = 2, 0.98, 4  # a jump is so many times that quantile of the changes
LONG_HOURS = 9
LEAST_JUMP = 0.15  # of the load's size
PER_DEGREE = 0.04  # the share of a load that a degree may account for


@dataclass(frozen=True)
class Usual:
    """Every array has weeks on its first axis."""

    calendar: Calendar
    week: Ints  # of each row
    days: Floats  # (weeks, reference days, times of day)
    off: Bools  # (weeks, reference days)
    count: Ints  # of those days that have readings

    @classmethod
    def of(cls, values: Floats, calendar: Calendar, origin: int) -> Self | None:
        """None if there are too few days to go by. The origin's own day is never one of them."""
        table = by_day(values, calendar)
        today = (calendar.wall[origin - 1] + 1) // calendar.per_day - calendar.days[0]
        read = np.flatnonzero(np.isfinite(table[:today]).any(axis=1))
        if len(read) < FEWEST_DAYS:
            return None
        weeks = calendar.days // 7 - calendar.days[0] // 7
        before = np.searchsorted(weeks[read], np.arange(weeks[-1] + 1))
        stops = np.maximum(before, min(SETTLED_DAYS, len(read)))
        places = stops[:, None] + np.arange(-min(REFERENCE_DAYS, len(read)), 0)
        chosen = read[places.clip(0)]
        days = np.where(places[..., None] >= 0, table[chosen], np.nan)
        count = np.count_nonzero(places >= 0, axis=1)
        return cls(calendar, weeks[calendar.day], days, calendar.day_off[chosen], count)

    def at(self, table: Floats, rows: Ints, week: int | None = None) -> Floats:
        """From a table by week, kind of day and time of day; as of `week`, or each row's own."""
        calendar = self.calendar
        kind = calendar.day_off[calendar.day[rows]].astype(int) if table.shape[1] > 1 else 0
        return np.asarray(
            table[self.week[rows] if week is None else week, kind, calendar.slot[rows]]
        )

    @cached_property
    def profile(self) -> Floats:
        """The expected value: the median on working days, and on days off."""
        return self._by_kind(0.5)

    @cached_property
    def from_zero(self) -> Floats:
        """How far from zero three in four like days stay."""
        return np.maximum(self._by_kind(0.25), -self._by_kind(0.75)).clip(0)

    @cached_property
    def low(self) -> Floats:
        """On any kind of day, within an hour of that time."""
        return -self._reach(-self.days)

    @cached_property
    def high(self) -> Floats:
        return self._reach(self.days)

    @cached_property
    def size(self) -> Floats:
        return np.asarray(np.abs(self.profile).max(axis=(1, 2)))

    @cached_property
    def expected_days(self) -> Floats:
        """The profile of each reference day."""
        return np.take_along_axis(self.profile, self.off[..., None].astype(int), axis=1)

    def jump(self, weeks: Ints | int, steps: float = 1) -> Floats:
        """A change in the departure from the profile that the load does not make by itself.

        Noise is brief, so the more steps a change lasts, the smaller it need be.
        """
        spans = steps / steps_in(1, self.calendar.per_day)
        by_noise = self._noise[weeks] / np.sqrt(np.clip(spans, 1, LONG_HOURS))
        caution = np.sqrt(SETTLED_DAYS / self.count[weeks]).clip(1)
        return np.asarray(caution * np.maximum(by_noise, LEAST_JUMP * self.size[weeks]))

    @cached_property
    def _noise(self) -> Floats:
        departures = (self.days - self.expected_days).reshape(len(self.days), -1)
        span = steps_in(JUMP_HOURS, self.calendar.per_day)
        changes = np.abs(departures[:, span:] - departures[:, :-span])
        return JUMP * np.nan_to_num(quantile(changes, LARGE_CHANGE))

    @cached_property
    def _ordered(self) -> Floats:
        """As (weeks, kinds of day, reference days, times of day). An unseen kind takes all days."""
        kinds = np.stack([~self.off, self.off], axis=1)[..., None]
        days = self.days[:, None]
        unseen = ~(kinds & np.isfinite(days)).any(axis=2, keepdims=True)
        return np.sort(np.where(kinds | unseen, days, np.nan), axis=2)

    def _by_kind(self, share: float) -> Floats:
        return np.nan_to_num(_of_ordered(self._ordered, share, axis=2))

    def _reach(self, days: Floats) -> Floats:
        by_time = quantile(days, 1 - RARE_SHARE, axis=1)
        if (young := self.count < SETTLED_DAYS).any():
            pooled = days[young].reshape(young.sum(), -1)
            by_time[young] = quantile(pooled, 1 - RARE_READINGS)[:, None]
        width = 2 * (self.calendar.per_day // 24) + 1
        by_time = np.nan_to_num(by_time, nan=np.inf, posinf=np.inf)
        return np.asarray(maximum_filter1d(by_time, width, mode="wrap"))[:, None]


def by_day(values: Floats, calendar: Calendar) -> Floats:
    """A row a day and a column for each time of day, with NaN where the frame has no such step."""
    table = np.full((len(calendar.days), calendar.per_day), np.nan)
    table[calendar.day, calendar.slot] = values
    return table


def steps_in(hours: float, per_day: int) -> int:
    return max(int(hours * per_day / 24), 1)


def quantile(values: Floats, share: float, axis: int = -1) -> Floats:
    """The nearest order statistic of the known values; far quicker than `np.nanquantile`."""
    return _of_ordered(np.sort(values, axis=axis), share, axis)


def _of_ordered(ordered: Floats, share: float, axis: int) -> Floats:
    counts = np.count_nonzero(~np.isnan(ordered), axis=axis, keepdims=True)
    places = np.rint(share * (counts - 1)).astype(int).clip(0)
    return np.take_along_axis(ordered, places, axis).squeeze(axis)
