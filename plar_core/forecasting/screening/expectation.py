"""The range in which a review expects the coming readings to lie.

A reading within it is taken as valid until the next review. Any other is not flagged here: it only
calls for a review at once, so the rules for flags stand in one place.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from plar_core.arrays import Bools, Floats
from plar_core.forecasting.screening.departures import margin, usual_range
from plar_core.forecasting.screening.outages import DEAD
from plar_core.forecasting.screening.usual import JUMP_HOURS, Usual, steps_in


@dataclass(frozen=True)
class Expectation:
    """Each array has a value for every row from the review's origin on."""

    low: Floats
    high: Floats
    least_size: Floats  # under which the meter may be dead
    profile: Floats
    earlier: Floats  # the last departures from the profile; a jump is measured over as many steps
    least_jump: float

    @classmethod
    def of(cls, usual: Usual, load: Floats, origin: int, on_a_new_level: bool) -> Self:
        """While a change of level is pending, the usual range says nothing."""
        rows, week = np.arange(origin, len(load)), usual.week[min(origin, len(load) - 1)]
        low, high = usual_range(usual, rows)
        allowed = np.inf if on_a_new_level else margin(usual, rows)
        before = np.arange(origin - steps_in(JUMP_HOURS, usual.calendar.per_day), origin).clip(0)
        return cls(
            np.maximum(low - allowed, np.where(usual.at(usual.low, rows) > 0, 0, -np.inf)),
            high + allowed,
            DEAD * usual.at(usual.from_zero, rows),
            usual.at(usual.profile, rows),
            load[before] - usual.at(usual.profile, before, week),
            float(usual.jump(week, np.inf)),
        )

    def is_missed_by(self, loads: Floats) -> Bools:
        """Weather takes a load out of its range by degrees, so that alone is to be expected."""
        rows = slice(len(loads))
        departures = np.concatenate([self.earlier, loads - self.profile[rows]])
        gradual = np.abs(departures[len(self.earlier) :] - departures[rows]) < self.least_jump
        outside = (loads < self.low[rows]) | (loads > self.high[rows])
        outside &= ~np.logical_and.accumulate(gradual)
        return np.asarray(outside | (np.abs(loads) < self.least_size[rows]))
