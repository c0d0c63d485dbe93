"""A model's held-out errors a day ahead, kept in their order.

They show how errors go together: over time, for scenarios, and between series, for totals.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from plar_core.arrays import Floats, Ints, take
from plar_core.forecasting.inputs.frame import Frame
from plar_core.forecasting.rounding import rounded

KEPT_DAYS, WEEKLY_FROM_DAYS, OUTLIER = 365, 21, 5
STEP = 1 / 32  # of a standard deviation


@dataclass(frozen=True)
class PastErrors:
    start: int  # the grid index of the first
    stride: int  # one is kept every so many steps
    values: Floats  # in standard deviations of each; NaN where there is none
    fresh: float = 1  # the size of the next step's error, over theirs

    @classmethod
    def of(cls, frame: Frame, rows: Ints, standardised: Floats, stride: int, fresh: float) -> Self:
        kept = rows >= rows[-1] - KEPT_DAYS * frame.per_day
        rows, standardised = rows[kept], standardised[kept]
        values = np.full((rows[-1] - rows[0]) // stride + 1, np.nan, dtype=np.float16)
        scaled = (standardised - standardised.mean()) / (standardised.std() or 1)
        values[(rows - rows[0]) // stride] = rounded(scaled.clip(-OUTLIER, OUTLIER), STEP)
        return cls(frame.start + int(rows[0]), stride, values, min(fresh, 1))

    @classmethod
    def of_repeating(cls, frame: Frame) -> Self | None:
        """Those of repeating the last week or day, for a kind of model that holds none out."""
        days = 7 if len(frame) >= WEEKLY_FROM_DAYS * frame.per_day else 1
        stride = max(frame.per_day // 24, 1)
        changes = frame.load - take(frame.load, np.arange(len(frame)) - days * frame.per_day)
        rows = np.flatnonzero(np.isfinite(changes) & (frame.calendar.slot % stride == 0))
        if len(rows) < 3:
            return None
        steps = np.nan_to_num(np.diff(changes))
        fresh = np.abs(steps).mean() / (np.abs(changes[rows]).mean() or 1)
        return cls.of(frame, rows, changes[rows], stride, float(fresh))

    @property
    def stop(self) -> int:
        return self.start + self.stride * len(self.values)

    def at(self, steps: Ints) -> Floats:
        """The last that was kept at or before each grid index."""
        return take(self.values, (steps - self.start) // self.stride).astype(float)
