"""A member that only models stored in formats 2 to 4 have: the pretrained one does its work now.

It is a weighted median of the load at the same time on like days. Their quantiles also have a
share in the interval.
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
CHUNK = 512  # targets whose draws fit in the processor's cache
TWO_BACK = np.arange(2)[:, None, None]


@dataclass(frozen=True)
class LikeDays:
    name: str
    follows: bool  # near the origin: their change since then, on days that stood as today does

    def forecast(self, frame: Frame, origins: Ints, targets: Ints) -> Floats:
        held, medians = hold(frame.load), np.empty(len(targets))
        for first in range(0, len(targets), CHUNK):
            part = slice(first, first + CHUNK)
            medians[part] = self._samples(frame, held, origins[part], targets[part]).quantile(0.5)
        return medians

    def samples(
        self, frame: Frame, origins: Ints, targets: Ints, neighbours: bool = False
    ) -> Samples:
        return self._samples(frame, hold(frame.load), origins, targets, neighbours)

    def _samples(
        self, frame: Frame, held: Floats, origins: Ints, targets: Ints, neighbours: bool = False
    ) -> Samples:
        """`held` is the frame's load without gaps."""
        calendar, last = frame.calendar, np.maximum(origins - 1, 0)
        days, weights = calendar.derived(_like_days)
        day = calendar.day[targets]
        rows, weights = (
            calendar.by_day.take(days[day] * frame.per_day + calendar.slot[targets, None]),
            weights[day],
        )
        if neighbours and not self.follows and frame.per_day > 1:
            rows = np.hstack([rows, rows - 1, rows + 1]).clip(0, len(frame) - 1)
            weights = np.hstack([weights, *[NEIGHBOUR_WEIGHT * weights] * 2])
        # An unknown draw stands for the last load, so a target with no like day repeats that.
        known = (rows <= last[:, None]) & np.isfinite(frame.load.take(rows))
        latest = held.take(origins[:, None] - 1 - TWO_BACK, mode="clip")
        values, weights = np.where(known, held.take(rows), latest[0]), weights * known + 1e-9
        if self.follows:
            then = held.take(rows - (targets - last)[:, None] - TWO_BACK, mode="clip")
            gap, before = (latest - then) * known
            values, weights = values + gap, _by_likeness(np.abs(gap) + np.abs(before) / 2, weights)
        return Samples.of(values, weights)


def _by_likeness(distances: Floats, weights: Floats) -> Floats:
    mean = (distances * weights).sum(axis=1) / weights.sum(axis=1)
    return np.asarray(weights / (1 + (distances / (LIKENESS * mean[:, None] + 1e-9)) ** 2))


def _like_days(calendar: Calendar) -> tuple[Ints, Floats]:
    """For each day, the weightiest earlier ones and their weights, as (days, DRAWS)."""
    ages = np.arange(1, MEMORY_DAYS)
    days = np.arange(len(calendar.days))[:, None] - ages
    alike = calendar.day_off[days.clip(0)] == calendar.day_off[:, None]
    by_age = 0.5 ** (ages / HALF_LIFE_DAYS) * np.where(ages % 7 == 0, SAME_WEEKDAY, 1)
    weights = np.where(alike, 1, UNLIKE_DAY) * by_age * (days >= 0)
    best = np.argsort(-weights, axis=1, kind="stable")[:, :DRAWS]
    return np.take_along_axis(days, best, axis=1).clip(0), np.take_along_axis(weights, best, axis=1)
