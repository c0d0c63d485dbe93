"""The local clock and the days off, as plain numbers for each row of a frame."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from plar_core.arrays import Bools, Ints
from plar_core.forecasting.inputs.derived import KeepsDerived

YEAR_DAYS = 365.2425


@dataclass(frozen=True)
class Calendar(KeepsDerived):
    """Where each row of a frame falls on the local clock. Days are counted from 1970-01-01."""

    per_day: int
    wall: Ints  # steps since 1970 by the local clock: skips in spring, and repeats in autumn
    summer_time: Bools
    holidays: Mapping[int, str]  # names by day, reaching over a week beyond both ends
    weekend: tuple[int, ...] = (5, 6)  # Monday is 0
    acts_as: Mapping[int, int] = field(default_factory=dict)  # days that stand for another weekday
    ramadan: tuple[int, ...] = ()  # its days, where it shapes them

    def cut(self, rows: slice) -> Self:
        return replace(self, wall=self.wall[rows], summer_time=self.summer_time[rows])

    @cached_property
    def slot(self) -> Ints:
        """Each row's time of day."""
        return self.wall % self.per_day

    @cached_property
    def day(self) -> Ints:
        """Each row's place in `days`."""
        return self.wall // self.per_day - int(self.days[0])

    @cached_property
    def days(self) -> Ints:
        return np.arange(self.wall.min() // self.per_day, self.wall.max() // self.per_day + 1)

    @cached_property
    def by_day(self) -> Ints:
        """The row at each day and time of day: the first of two, or the one before a hole."""
        rows = np.zeros(len(self.days) * self.per_day, dtype=np.int64)
        rows[(self.day * self.per_day + self.slot)[::-1]] = np.arange(len(self.wall))[::-1]
        return np.maximum.accumulate(rows).reshape(-1, self.per_day)

    @cached_property
    def day_off(self) -> Bools:
        """For each of `days`."""
        return self.is_off(self.days)

    @cached_property
    def holiday(self) -> Bools:
        return self.is_holiday(self.days)

    @cached_property
    def day_kind(self) -> Ints:
        """0 for a working day, 1 at the weekend, and 2 on a holiday or at the year's end."""
        return np.where(self.holiday | at_year_end(self.days), 2, self.day_off)

    def is_holiday(self, days: Ints) -> Bools:
        return np.array([day in self.holidays for day in days.tolist()], dtype=bool)

    def is_weekend(self, days: Ints) -> Bools:
        return np.array([day in self.weekend for day in range(7)])[self.weekday(days)]

    def weekday(self, days: Ints) -> Ints:
        """That which each day is like: a Saturday that is worked is like one in mid-week."""
        if not self.acts_as:
            return weekday(days)
        pairs = zip(days.tolist(), weekday(days).tolist(), strict=True)
        return np.array([self.acts_as.get(day, own) for day, own in pairs], dtype=np.int64)

    @property
    def rest_day(self) -> int:
        """The weekday that a holiday is most like."""
        return self.weekend[-1] if self.weekend else 6

    def day_around(self, row: int) -> tuple[int, int]:
        """The first row of that row's day, and of the next. Beyond the last row, both are that."""
        day = self.day[row] if row < len(self.wall) else len(self.days)
        first, stop = self.day.searchsorted([day, day + 1]).tolist()
        return first, stop

    def part_of_day(self, rows: Ints, parts: int) -> Ints:
        """Which of so many equal parts of the local day each row starts in."""
        return self.slot[rows] * parts // self.per_day

    def is_off(self, days: Ints) -> Bools:
        return np.logical_or(self.is_holiday(days), self.is_weekend(days))


def weekday(days: Ints) -> Ints:
    return (days + 3) % 7


def from_new_year(days: Ints) -> Ints:
    """Days since the nearest 1 January: negative in December."""
    years = (days + 182).astype("datetime64[D]").astype("datetime64[Y]")
    return np.subtract(days, years.astype("datetime64[D]").astype(np.int64))


def at_year_end(days: Ints) -> Bools:
    """24 December to 2 January, when working days are not quite."""
    since = from_new_year(days)
    return np.logical_and(since >= -8, since <= 1)
