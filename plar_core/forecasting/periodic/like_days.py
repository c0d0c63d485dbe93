"""What the load did at the same time on like days, for loads that switch or keep a timetable.

A regression averages over a load's states, such as running and idle. A weighted median of like
days picks one, and their quantiles have the floor and the modes that the load has.
"""

from dataclasses import dataclass

import numpy as np

from plar_core.arrays import Floats, Ints, hold
from plar_core.forecasting.inputs.calendar import Calendar
from plar_core.forecasting.inputs.frame import Frame
from plar_core.forecasting.intervals.sample import Samples
from plar_core.forecasting.periodic.lags import MEMORY_DAYS

DRAWS = 24  # days
HALF_LIFE_DAYS, SAME_WEEKDAY, UNLIKE_DAY = 21, 3, 0.01
LIKENESS = 0.3  # the width of the kernel on the last loads, over their mean distance
NEIGHBOUR_WEIGHT = 0.5  # of the steps either side, for quantiles


@dataclass(frozen=True)
class LikeDays:
    name: str
    follows: bool  # near the origin: their change since then, on days that stood as today does

    def forecast(self, frame: Frame, origins: Ints, targets: Ints) -> Floats:
        return self.samples(frame, origins, targets).quantile(0.5)

    def samples(
        self, frame: Frame, origins: Ints, targets: Ints, neighbours: bool = False
    ) -> Samples:
        calendar, last = frame.calendar, np.maximum(origins - 1, 0)
        held = hold(frame.load)
        days, weights = _like_days(calendar)
        day = calendar.day[targets]
        # Both are (targets, DRAWS).
        rows, weights = calendar.by_day[days[day], calendar.slot[targets, None]], weights[day]
        if neighbours and not self.follows and frame.per_day > 1:
            rows = np.hstack([rows, rows - 1, rows + 1]).clip(0, len(frame) - 1)
            weights = np.hstack([weights, *[NEIGHBOUR_WEIGHT * weights] * 2])
        known = (rows <= last[:, None]) & np.isfinite(frame.load[rows])
        # With no like day known, every draw is the last load.
        values, weights = np.where(known, held[rows], held[last, None]), weights * known + 1e-9
        if self.follows:
            then = np.where(known, rows - (targets - last)[:, None], last[:, None]).clip(0)
            gap, before = (
                held[(last - k).clip(0), None] - held[(then - k).clip(0)] for k in (0, 1)
            )
            distances = np.abs(gap) + np.abs(before) / 2
            width = LIKENESS * np.average(distances, axis=1, weights=weights, keepdims=True) + 1e-9
            values, weights = values + gap, weights / (1 + (distances / width) ** 2)
        return Samples.of(values, weights)


def _like_days(calendar: Calendar) -> tuple[Ints, Floats]:
    """For each day, the weightiest earlier ones and their weights, as (days, DRAWS)."""
    ages = np.arange(1, MEMORY_DAYS)
    days = np.arange(len(calendar.days))[:, None] - ages
    alike = calendar.day_off[days.clip(0)] == calendar.day_off[:, None]
    by_age = 0.5 ** (ages / HALF_LIFE_DAYS) * np.where(ages % 7 == 0, SAME_WEEKDAY, 1)
    weights = np.where(alike, 1, UNLIKE_DAY) * by_age * (days >= 0)
    best = np.argsort(-weights, axis=1, kind="stable")[:, :DRAWS]
    return np.take_along_axis(days, best, axis=1).clip(0), np.take_along_axis(weights, best, axis=1)
