"""How the training rows are laid out: by time of day, and in folds of whole days."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from plar_core.arrays import Bools, Floats, Ints
from plar_core.forecasting.inputs.frame import Frame
from plar_core.forecasting.periodic.lags import MEMORY_DAYS

FOLDS = 4
HALF_LIVES = 5  # rows older than this many have too little weight to be worth their cost


def fold_of(age: Ints, days: int) -> Ints:
    """Blocks of a week take turns; on a short history, blocks of two days."""
    return age // (7 if days >= 56 else 2) % FOLDS


def sharing(slots: Ints, per_day: int, hours: float) -> Floats:
    """Gaussian weights that each time of day gives to the given ones, around the clock."""
    apart = np.abs(np.arange(per_day)[:, None] - slots)
    apart = np.minimum(apart, per_day - apart) * 24 / per_day
    weights: Floats = np.exp(-np.minimum((apart / max(hours, 1e-3)) ** 2 / 2, 50))
    return weights


@dataclass(frozen=True)
class Layout:
    """Arrays shaped (times of day, folds, days)."""

    slots: Ints
    rows: Ints
    usable: Bools
    ages: Ints  # in days; shaped (folds, days)

    @classmethod
    def of(cls, frame: Frame, skipped_days: int, most_days: float, stride: int = 1) -> Self:
        calendar, days = frame.calendar, len(frame.calendar.days)
        ages = np.arange(int(min(days - skipped_days, most_days)))
        folds = [ages[fold_of(ages, days) == fold] for fold in range(FOLDS)]
        padded = np.array(
            [np.pad(f, (0, len(folds[0]) - len(f)), constant_values=-1) for f in folds]
        )
        slots, day = np.arange(0, frame.per_day, stride), days - 1 - np.maximum(padded, 0)
        rows = calendar.by_day.T[slots].take(day, axis=1)  # which keeps each time of day together
        real = (calendar.slot[rows] == slots[:, None, None]) & (calendar.day[rows] == day)
        return cls(slots, rows, real & (padded >= 0) & np.isfinite(frame.load[rows]), padded)

    def weights(self, half_life: float) -> Floats:
        return (self.usable * 0.5 ** (self.ages / half_life)).astype(np.float32)


def tail_rows(frame: Frame) -> tuple[int, int]:
    """What a forecast looks back on, short of the last day, whose weather is still coming in."""
    return max(len(frame) - MEMORY_DAYS * frame.per_day, 0), int(frame.calendar.by_day[-1, 0])
