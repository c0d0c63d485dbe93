"""Loads that jump out of the range that is usual at their time, and have not recurred."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from plar_core.arrays import Bools, Floats, Ints, take
from plar_core.forecasting.inputs.gaps import runs
from plar_core.forecasting.screening import recurrence
from plar_core.forecasting.screening.flags import Flag
from plar_core.forecasting.screening.levels import (
    LASTING_DAYS,
    UNIT_FACTOR,
    is_mirrored,
    unit_factor,
)
from plar_core.forecasting.screening.outages import keeps_shape
from plar_core.forecasting.screening.usual import (
    JUMP_HOURS,
    PER_DEGREE,
    REFERENCE_DAYS,
    SETTLED_DAYS,
    Usual,
    quantile,
    steps_in,
)

MARGIN = 0.5  # of a jump, beyond the usual range
SPIKE_HOURS = 3
ORDINARY_DEGREES = 3
SHIFTED_DAY = 4  # times the jump, while Ramadan has just begun or ended
MOST_GAP_FACTOR = 5  # a load may move further over a gap, up to this many jumps
ALIKE = 2.5  # a repeat is within this factor of the departure's size


def usual_range(usual: Usual, rows: Ints) -> tuple[Floats, Floats]:
    """How far the load falls on a holiday, or at its first weekends, is not known yet."""
    low, kinds = usual.at(usual.low, rows), usual.calendar.day_kind[usual.calendar.day[rows]]
    young = usual.count[usual.week[rows]] < SETTLED_DAYS
    unknown = (kinds == 2) | ((kinds == 1) & young)
    return np.where(unknown, np.minimum(low, 0), low), usual.at(usual.high, rows)


def margin(usual: Usual, rows: Ints) -> Floats:
    """How far a reading must be beyond the usual range to start an episode."""
    return MARGIN * usual.jump(usual.week[rows], np.inf)


@dataclass(frozen=True)
class Departures:
    load: Floats
    temperature: Floats
    usual: Usual
    origin: int

    def flags(self) -> Ints:
        (known,) = np.isfinite(self.load).nonzero()
        flags, beyond = np.zeros(len(self.load), dtype=np.int8), np.zeros(len(self.load))
        beyond[known] = self._beyond(known)
        allowed = margin(self.usual, known)
        for side in (1, -1):
            for start, stop in self._episodes(known, side * beyond[known] > allowed, side):
                if len(rows := self._from_the_jump(known, start, stop, side, beyond)):
                    flags[rows] = self._verdict(rows, side)
        return flags

    def _beyond(self, rows: Ints) -> Floats:
        """By how much each load is above the range or, if negative, below it."""
        load, low = self.load[rows], self.usual.at(self.usual.low, rows)
        slipped = (low > 0) & (load != 0) & ((np.abs(load) < low / UNIT_FACTOR) | (load < -low / 2))
        return np.where(slipped, -np.inf, load - load.clip(*usual_range(self.usual, rows)))

    def _episodes(self, known: Ints, outside: Bools, side: int) -> Iterator[tuple[int, int]]:
        """Places among the known loads. An episode goes on while half of its departure does."""
        reach, end = (LASTING_DAYS + 1) * self.usual.calendar.per_day, 0
        for start, stop in zip(*(each.tolist() for each in runs(outside)), strict=True):
            if stop <= end:
                continue
            first = max(start - reach, end)
            departures = side * self._departure(
                known[first : stop + reach], self.usual.week[known[start]]
            )
            start = max(start, first)
            size = quantile(departures[start - first : stop - first], 0.5)
            if size <= 0:  # with so few days of its kind, this one is its own profile
                continue
            over = departures < size / 2
            over[start - first : stop - first] = False
            (edges,) = np.concatenate([[True], over, [True]]).nonzero()
            after = int(np.searchsorted(edges, start - first, side="right"))
            end = first + int(edges[after]) - 1
            yield first + int(edges[after - 1]), end

    def _departure(self, rows: Ints, week: int) -> Floats:
        return np.subtract(self.load[rows], self.usual.at(self.usual.profile, rows, week))

    def _from_the_jump(self, known: Ints, start: int, stop: int, side: int, beyond: Floats) -> Ints:
        """An episode's rows from its first jump on. Weather takes a load to extremes by degrees."""
        usual, rows = self.usual, known[start:stop]
        week, span = usual.week[rows[0]], steps_in(JUMP_HOURS, usual.calendar.per_day)
        day = usual.calendar.days[usual.calendar.day[rows[0]]]
        shifted = (day in usual.calendar.ramadan) != (
            day - REFERENCE_DAYS // 2 in usual.calendar.ramadan
        )
        jump = usual.jump(week, len(rows)) * (SHIFTED_DAY if shifted else 1)
        if (side * beyond[rows]).max() <= MARGIN * jump:
            return rows[:0]
        if start == 0 or self._cause(rows):
            return rows
        earlier = known[(np.arange(start, stop) - span).clip(0)]
        over_gap = np.sqrt((rows - earlier) / span).clip(1, MOST_GAP_FACTOR)
        allowed = over_gap * jump + self._by_weather(rows) * usual.size[week]
        changes = side * (self._departure(rows, week) - self._departure(earlier, week))
        (jumps,) = (changes > allowed).nonzero()
        if len(jumps) == 0:
            return rows[:0]
        return rows if jumps[0] < span else rows[jumps[0] :]

    def _by_weather(self, rows: Ints) -> float:
        """The share of the load that unusual temperatures may account for."""
        a_week = rows - self.usual.calendar.per_day * np.arange(1, 8)[:, None]
        before = quantile(take(self.temperature, a_week), 0.5, axis=0)
        anomaly = quantile(np.abs(self.temperature[rows] - before), 0.75)
        return PER_DEGREE * max(float(np.nan_to_num(anomaly)) - ORDINARY_DEGREES, 0)

    def _cause(self, rows: Ints) -> Flag:
        """A slip of unit or of sign, where the loads have the look of one."""
        usual, load = self.usual, self.load[rows]
        expected = usual.at(usual.profile, rows, usual.week[rows[0]])
        if len(rows) < 2 or not expected.all():
            return Flag.NONE
        ratio = float(np.median(load / expected))
        far = ratio > UNIT_FACTOR or 0 < ratio < 1 / UNIT_FACTOR
        by_size = unit_factor(np.abs(load).mean() / np.abs(expected).mean())
        if far and (by_size or keeps_shape(load, expected)):
            return Flag.UNIT
        return Flag.SIGN if is_mirrored(load, expected) else Flag.NONE

    def _verdict(self, rows: Ints, side: int) -> Flag:
        per_day, cause = self.usual.calendar.per_day, self._cause(rows)
        if len(rows) > LASTING_DAYS * per_day:
            return Flag.NONE
        # New solar panels can mirror the load for hours, and a pump can draw 1,000 times its idle.
        expected = self.usual.at(self.usual.profile, rows)
        shaped = cause == Flag.UNIT and keeps_shape(self.load[rows], expected)
        certain = shaped or (cause == Flag.SIGN and 2 * len(rows) > per_day)
        if not certain and self._recurs(rows, side):
            return Flag.NONE
        return cause or (
            Flag.SPIKE if len(rows) <= steps_in(SPIKE_HOURS, per_day) else Flag.ONE_OFF
        )

    def _recurs(self, rows: Ints, side: int) -> bool:
        per_day, week = self.usual.calendar.per_day, self.usual.week[rows[0]]
        around = recurrence.window(rows, self.origin, per_day)
        size = np.median(side * self._departure(rows, week))
        departures = side * self._departure(around, week)
        alike = (departures > size / 2) & (departures < size * ALIKE)
        for_hours = per_day > 1 and len(rows) > steps_in(1, per_day)
        timed = recurrence.keeps_time(alike, rows - around[0], per_day)
        return timed or recurrence.is_common(alike, len(rows), per_day, for_hours)
