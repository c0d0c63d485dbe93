"""What the next readings may be, and leave a verdict as it is.

What is usual holds for a whole day, so each step of the screening can say, as it judges the past,
which coming readings of that day would alter nothing. Those then need no screening of their own.
A step that is in any doubt closes the leeway: that costs time, and never changes a result.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from plar_core.arrays import Floats, Ints
from plar_core.forecasting.inputs.calendar import Calendar


@dataclass(frozen=True)
class DayLevel:
    """The median ratio of the day's loads to the expected ones must stay within bounds."""

    ratios: list[float]  # so far
    expected: list[float]  # of the coming loads; NaN where a ratio says nothing
    fewest: int  # ratios, for the day to count
    low: float
    high: float

    def admits(self, loads: Sequence[float]) -> bool:
        new = (load / each for load, each in zip(loads, self.expected, strict=False))
        ratios = sorted([*self.ratios, *filter(math.isfinite, new)])
        if len(ratios) < self.fewest:
            return True
        return self.low < ratios[round((len(ratios) - 1) / 2)] < self.high


@dataclass(frozen=True)
class Sequel:
    """Values that go on from the `last` one, with no leap and no long run of equal ones."""

    last: float
    spare_repeats: int
    low: float = -math.inf
    high: float = math.inf
    leap: float = math.inf

    def admits(self, values: Sequence[float]) -> bool:
        repeats = 0
        for before, value in pairwise([self.last, *values]):
            repeats = (repeats + 1) * (value == before)
            if repeats >= self.spare_repeats or abs(value - before) > self.leap:
                return False
        return all(self.low < value < self.high for value in values)


@dataclass(frozen=True)
class Drift:
    """The loads may depart from the expected ones, but only by degrees."""

    departures: list[float]  # of the last loads; a jump is measured over as many steps
    expected: list[float]  # of the coming ones
    fall: float  # the least that is a jump
    rise: float

    def admits(self, loads: Sequence[float]) -> bool:
        new = [load - each for load, each in zip(loads, self.expected, strict=False)]
        pairs = zip(new, [*self.departures, *new], strict=False)
        return all(-self.fall < now - earlier < self.rise for now, earlier in pairs)


class Leeway:
    """Each step of the screening narrows it."""

    def __init__(self, calendar: Calendar, origin: int) -> None:
        self.rows = _rest_of_the_day(calendar, origin)
        self.low, self.high = np.full(len(self.rows), -np.inf), np.full(len(self.rows), np.inf)
        self.least_size = np.zeros(len(self.rows))
        self.codes: frozenset[float] = frozenset()
        self.spare_rises = len(self.rows) + 1
        self.loads: list[Sequel] = []
        self.drifts: list[Drift] = []
        self.temperatures: Sequel | None = None
        self.level: DayLevel | None = None
        self.is_open = len(self.rows) > 0

    def close_if(self, doubt: object) -> None:
        self.is_open &= not doubt

    def keep_within(self, low: Floats | float = -np.inf, high: Floats | float = np.inf) -> None:
        self.low, self.high = np.maximum(self.low, low), np.minimum(self.high, high)

    def keep_from_zero(self, size: Floats) -> None:
        self.least_size = np.maximum(self.least_size, size)

    def admits(self, loads: Sequence[float], temperatures: Sequence[float]) -> bool:
        """The gapless loads from the origin on, and the temperatures that are known from then."""
        if not self.is_open or len(loads) > len(self.rows):
            return False
        bounds = self.low.tolist(), self.high.tolist(), self.least_size.tolist()
        for load, low, high, least in zip(loads, *bounds, strict=False):
            if not (low < load < high and abs(load) > least) or abs(load) in self.codes:
                return False
        return (
            self._rises(loads) < self.spare_rises
            and all(each.admits(loads) for each in self.loads)
            and all(each.admits(loads) for each in self.drifts)
            and (self.level is None or self.level.admits(loads))
            and (self.temperatures is None or self.temperatures.admits(temperatures))
        )

    def _rises(self, loads: Sequence[float]) -> int:
        """Before the first fall."""
        pairs = enumerate(pairwise([self.loads[0].last, *loads]))
        return next((k for k, (before, load) in pairs if load < before), len(loads))


def _rest_of_the_day(calendar: Calendar, origin: int) -> Ints:
    """The rows whose loads leave the origin within its day, up to any change of the clocks."""
    walls = calendar.wall[max(origin - 1, 0) : origin + calendar.per_day]
    today = (walls[0] + 1) // calendar.per_day
    plain = (walls == walls[0] + np.arange(len(walls))) & (walls < (today + 1) * calendar.per_day)
    return origin + np.arange(np.logical_and.accumulate(plain).sum() - 2)
