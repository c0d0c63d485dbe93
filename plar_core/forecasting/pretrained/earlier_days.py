"""The earlier days that each target is set beside, and means of the load around them."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from plar_core.arrays import Bools, Floats, Ints
from plar_core.forecasting.inputs.calendar import Calendar

LATEST_DAYS, FURTHER_WEEKS = 20, 4  # the weeks give only the target's own weekday
UNLIKE_DAY, HALF_LIFE_DAYS = 0.05, 7


@dataclass(frozen=True)
class EarlierDays:
    """Each array is (targets, days)."""

    ages: Ints  # in days before the target
    rows: Ints  # at the target's time of day, by the local clock
    origins: Ints  # each is as far before its row as the true origin is before the target
    known: Bools  # the others are gaps that were bridged
    present: Bools
    weights: Floats  # by age and kind of day; each target's sum to 1

    @classmethod
    def of(cls, calendar: Calendar, known: Bools, origins: Ints, targets: Ints) -> Self:
        """`origins` and `targets` are columns. Days that no target has are left out."""
        day, per_day, first = calendar.day[targets], calendar.per_day, known.argmax()
        ahead = calendar.wall[targets] - calendar.wall[origins - 1]
        latest = np.maximum((ahead - 1) // per_day + 1, 1)
        weeks = (latest + LATEST_DAYS + 6) // 7 + np.arange(FURTHER_WEEKS)
        ages = np.concatenate([latest + np.arange(LATEST_DAYS), 7 * weeks], axis=1)
        rows = calendar.by_day[np.maximum(day - ages, 0), calendar.slot[targets]]
        reached = calendar.wall[targets] - ages * per_day >= calendar.wall[first]
        reached[:, 0] = True
        count = int(reached.sum(axis=1).max())
        ages, reached = ages[:, :count], reached[:, :count]
        rows = np.maximum(np.minimum(rows[:, :count], origins - 1), first)

        read = reached & known[rows]
        present = np.where(read.any(axis=1, keepdims=True), read, reached)
        alike = calendar.day_off[calendar.day[rows]] == calendar.day_off[day]
        weights = present * np.where(alike, 1, UNLIKE_DAY) * 0.5 ** (ages / HALF_LIFE_DAYS)
        weights /= weights.sum(axis=1, keepdims=True)
        return cls(ages, rows, origins - (targets - rows), read, present, weights)

    def mean(self, values: Floats) -> Floats:
        """A column, over the days by their weights."""
        return np.asarray(np.vecdot(self.weights, values)[..., None])

    def rank(self, values: Floats) -> Floats:
        """From −1 to 1, so that a median is within the network's reach."""
        signs = np.sign(np.round(values[:, :, None] - values[:, None], 6))
        return np.asarray((signs @ self.weights[..., None])[..., 0])


class Means:
    """Of gapless values over spans of rows, which are cut to those from `first` up to `stop`."""

    def __init__(self, values: Floats, first: int) -> None:
        self._first, self._start = first, values[first]
        self._sums = np.concatenate([[0], np.cumsum(values[first:] - self._start)])

    def before(self, ends: Ints, lengths: list[int] | Ints, stop: Ints | None = None) -> Floats:
        """As (lengths, *ends): over so many rows before each end. An empty span takes one row."""
        ends = ends - self._first
        starts = ends - np.array(lengths)[:, None, None]
        ends = np.maximum(ends if stop is None else np.minimum(ends, stop - self._first), 1)
        starts = np.maximum(np.minimum(starts, ends - 1), 0)
        return np.asarray(self._start + (self._sums[ends] - self._sums[starts]) / (ends - starts))
