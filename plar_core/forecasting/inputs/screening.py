"""Find faulty readings: spikes, sentinels, zeros and stuck instruments.

What counts as odd is learnt from the series, so zeros every night or a constant load raise no
alarm. A departure that lasts is a new level, not a fault.
"""

from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Self

import numpy as np

from plar_core.arrays import Bools, Floats, Ints
from plar_core.forecasting.inputs.frame import TEMPERATURE, Frame
from plar_core.forecasting.inputs.gaps import runs

COLDEST, HOTTEST = -90.0, 65.0
SENTINELS = np.array(
    [999, 999.9, 999.99, 9999, 9999.9, 9999.99, 99999, 999999, 32767, 32768, 65535]
)
STUCK_HOURS, STUCK_THERMOMETER_HOURS, FEWEST_REPEATS = 3, 12, 4
JUMP = 3  # a spike starts with this many times the largest usual step
LEAST_JUMP_SHARE = 0.2  # and with this share of the load's size
WILD = 10  # a wild value lies this many times the usual range outside it
SPIKE_HOURS, WILD_DAYS, STUCK_DAYS = 3, 2, 7  # a fault that goes on for longer is the new normal
WEEKEND_SHARE = 0.22  # what takes up this much of the time is a habit too, such as closed weekends
NEVER = 2**31


def is_impossible(celsius: Floats) -> Bools:
    return (celsius < COLDEST) | (celsius > HOTTEST)


class Flag(IntEnum):
    NONE = 0
    SPIKE = 1
    SENTINEL = 2
    ZERO = 3
    STUCK = 4
    IMPOSSIBLE = 5


@dataclass(frozen=True)
class Screen:
    low: float
    high: float
    jump: float
    zero_is_odd: bool
    stuck_from: int  # equal loads in a row
    thermometer_stuck_from: int

    @classmethod
    def learn(cls, frame: Frame) -> Self:
        per_day, load = frame.per_day, frame.load[np.isfinite(frame.load)]
        days = len(load) // per_day
        habit = max(5, days // 9)  # what happens this often is no fault
        stuck_from = _stuck_from(load, habit, STUCK_HOURS * per_day // 24)
        sound = load[_run_lengths(load) < stuck_from]
        zero_is_odd = len(runs(load == 0)[0]) < habit and np.mean(load == 0) < WEEKEND_SHARE
        sound = sound[sound != 0] if zero_is_odd and sound.any() else sound
        low, high, jump = _usual(sound if len(sound) else np.zeros(1), days)
        temperatures = frame.weather.get(TEMPERATURE, np.zeros(0))
        thermometer = _stuck_from(
            temperatures[np.isfinite(temperatures)], habit, STUCK_THERMOMETER_HOURS * per_day // 24
        )
        return cls(
            low, high, jump, bool(zero_is_odd and low > jump / JUMP / 2), stuck_from, thermometer
        )

    def flags(self, frame: Frame, origin: int) -> dict[str, Ints]:
        """A flag for each row, from the loads and the temperatures before `origin`."""
        flags: dict[str, Ints] = {"load": np.zeros(len(frame), dtype=np.int8)}
        known = np.flatnonzero(np.isfinite(frame.load[:origin]))
        flags["load"][known] = self._load_flags(frame.load[known], known, frame.per_day)
        if (temperatures := frame.weather.get(TEMPERATURE)) is not None:
            impossible = is_impossible(temperatures)
            flags[TEMPERATURE] = (impossible * Flag.IMPOSSIBLE).astype(np.int8)
            known = np.flatnonzero(np.isfinite(temperatures[:origin]) & ~impossible[:origin])
            stuck = _run_lengths(temperatures[known]) >= self.thermometer_stuck_from
            flags[TEMPERATURE][known[stuck]] = Flag.STUCK
        return flags

    def clean(self, frame: Frame, origin: int) -> Frame:
        flags = self.flags(frame, origin)
        values = frame.weather | {"load": frame.load}
        values |= {name: np.where(flagged, np.nan, values[name]) for name, flagged in flags.items()}
        return replace(frame, load=values.pop("load"), weather=values)

    def _load_flags(self, load: Floats, rows: Ints, per_day: int) -> Ints:
        flags, lengths = np.zeros(len(load), dtype=np.int8), _run_lengths(load)
        flags[lengths >= self.stuck_from] = Flag.STUCK
        if self.zero_is_odd:
            flags[load == 0] = Flag.ZERO
        if len(load) and lengths[-1] > max(STUCK_DAYS * per_day, 2 * FEWEST_REPEATS):
            flags[-lengths[-1] :] = Flag.NONE
        if (outside := self._outside(load, 0.25)).any():
            flags[outside & np.isin(np.abs(load), SENTINELS)] = Flag.SENTINEL
            sound = np.flatnonzero(flags == 0)
            for start, stop in zip(*runs(self._outside(load[sound], WILD)), strict=True):
                if stop < len(sound) or stop - start <= WILD_DAYS * per_day:
                    flags[sound[start:stop]] = Flag.SPIKE
        sound = np.flatnonzero(flags == 0)
        flags[sound[self._spikes(load[sound], rows[sound], per_day)]] = Flag.SPIKE
        return flags

    def _spikes(self, load: Floats, rows: Ints, per_day: int) -> Bools:
        """A jump that is undone within hours, or is too new to tell."""
        spikes, longest = np.zeros(len(load), dtype=bool), max(SPIKE_HOURS * per_day // 24, 1)
        size = max(abs(self.low), abs(self.high)) or 1.0
        resume = 0
        for at in (np.flatnonzero(np.abs(np.diff(load)) > self.jump) + 1).tolist():
            before = load[at - 1]
            allowed = self.jump * max(abs(before) / size, 1) * np.sqrt(rows[at] - rows[at - 1])
            returning = self._outside(load[at - 1 : at + 1], 0.25).tolist() == [True, False]
            if at < resume or returning or abs(load[at] - before) <= allowed:
                continue
            away = np.abs(load[at : at + longest + 1] - before) > allowed
            length = len(away) if away.all() else int(away.argmin())
            spikes[at : at + length], resume = length <= longest, at + length + 1
        return spikes

    def _outside(self, load: Floats, ranges: float) -> Bools:
        margin = ranges * max(self.high - self.low, self.jump)
        return np.logical_or(load < self.low - margin, load > self.high + margin)


def _usual(load: Floats, days: int) -> tuple[float, float, float]:
    """The usual range, and the step beyond which a change is a jump."""
    load = _without_outliers(load, days)
    rare = min(max(2, len(load) // 200), len(load) - 1)
    low, high = np.sort(load)[[rare, -rare - 1]]
    steps = np.sort(np.abs(np.diff(load, append=load[-1])))
    largest_usual_step = steps[-min(2 * rare + 1, len(steps))]
    least_jump = LEAST_JUMP_SHARE * max(abs(low), abs(high))
    return float(low), float(high), float(max(JUMP * largest_usual_step, least_jump) or np.inf)


def _without_outliers(load: Floats, days: int) -> Floats:
    often = min(days // 2, len(load) // 30)  # a size reached every other day is no fault
    low, high = np.sort(load)[[often, -often - 1]]
    tenth, median, ninetieth = np.quantile(load, [0.1, 0.5, 0.9])
    reach = WILD * max(ninetieth - tenth, abs(median))
    near_the_median = np.abs(load - median) <= reach
    near_the_range = np.abs(load - load.clip(low, high)) <= high - low
    return load[near_the_median & near_the_range] if reach else load


def _run_lengths(values: Floats) -> Ints:
    """For each value, how many equal ones stand in a row with it."""
    lengths = _runs(values)
    return np.repeat(lengths, lengths)


def _runs(values: Floats) -> Ints:
    (edges,) = np.concatenate([[True], values[1:] != values[:-1], [len(values) > 0]]).nonzero()
    return edges[1:] - edges[:-1]


def _stuck_from(values: Floats, habit: int, least: int) -> int:
    lengths = np.sort(_runs(values))
    if len(lengths) < habit or lengths[-1] > len(values) / 2:
        return NEVER
    weekends = len(values) > 10 * least and lengths[-habit:].sum() > WEEKEND_SHARE * len(values)
    usual = lengths[-2] if weekends else lengths[-habit]
    return max(least, FEWEST_REPEATS, 2 * int(usual) + 3)
