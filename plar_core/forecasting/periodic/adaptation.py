"""The members' weights, and the recent errors by which they adapt between refits.

Those are running means, so they are a deterministic fold over the readings, which starts from the
state that training ended with.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy import sparse

from plar_core.arrays import Floats, Ints
from plar_core.forecasting.inputs.averages import continued_mean
from plar_core.forecasting.inputs.calendar import Calendar
from plar_core.forecasting.rounding import with_bits


class Memory(NamedTuple):
    days: float  # the errors' half-life
    power: float


# Standing errors, by time of day, and recent ones. A change of regime shows most far ahead.
NEAR_WEIGHTS, FAR_WEIGHTS = (Memory(150, 8), Memory(7, 2)), (Memory(45, 6), Memory(4, 4))
STANDING_PRIOR_DAYS = 5
FACTOR_BITS = 8
TINY = 1e-12


@dataclass(frozen=True)
class RecentErrors:
    member_errors: Floats  # mean size, as (leads, members)
    fast: Floats  # mean size of the mix's errors over σ̂, by lead
    slow: Floats
    by_part: Floats | None = None  # what each part of the day adds to `slow`, as (leads, parts)
    fast_share: float = 0.35  # of the width

    def at_leads(self, lead_indices: Ints) -> "RecentErrors":
        by_part = None if self.by_part is None else self.by_part[lead_indices]
        return RecentErrors(
            self.member_errors[lead_indices],
            self.fast[lead_indices],
            self.slow[lead_indices],
            by_part,
            self.fast_share,
        )


@dataclass(frozen=True)
class Weighting:
    """A member's weight is its recent error to a negative power, times a standing factor.

    The defaults are those of the first stored format.
    """

    half_life: float = 7  # days
    power: float = 8
    factors: Floats | None = None  # (leads, working or off, parts of the day, members)

    @classmethod
    def fit(cls, calendar: Calendar, rows: Ints, errors: Floats, near: bool) -> Self:
        """From errors as (leads, members, rows). The factors say who does best at which times."""
        standing, recent = NEAR_WEIGHTS if near else FAR_WEIGHTS
        parts, ages = min(calendar.per_day, 24), calendar.day[-1] - calendar.day[rows]
        off, part = _kind_and_part(calendar, rows, parts)
        cells = sparse.csr_array(
            (0.5 ** (ages / standing.days), (off * parts + part, np.arange(len(rows)))),
            (2 * parts, len(rows)),
        )
        sums = (cells @ np.abs(errors).reshape(-1, len(rows)).T).reshape(
            2, parts, *errors.shape[:2]
        )
        counts = cells.sum(axis=1).reshape(2, parts, 1, 1)
        overall = sums.sum(axis=(0, 1)) / counts.sum() + TINY
        # Each cell leans on both kinds of day at that time, and that on the whole day's ranking.
        lean = STANDING_PRIOR_DAYS * len(rows) / (parts * (np.ptp(ages) + 1))
        level = (sums.sum(axis=0) / overall).mean(axis=-1, keepdims=True) / (
            counts.sum(axis=0) + TINY
        )
        by_part = (sums.sum(axis=0) + lean * level * overall) / (counts.sum(axis=0) + lean) + TINY
        by_cell = (sums + lean * by_part) / (counts + lean)
        factors = _weights(by_cell, standing.power) / _weights(overall, recent.power).clip(TINY)
        return cls(
            recent.days,
            recent.power,
            with_bits(np.moveaxis(factors, 2, 0).astype(np.float32, order="C"), FACTOR_BITS),
        )

    def recent_sizes(self, start: Floats, errors: Floats, per_day: float) -> Floats:
        """Before each row and after the last, as (leads, members, rows + 1)."""
        return continued_mean(np.abs(errors), self.half_life * per_day, start)

    def weights(
        self, sizes: Floats, calendar: Calendar, lead_indices: Ints, targets: Ints
    ) -> Floats:
        """`sizes` has members on its last axis, as the result has."""
        weights = _weights(sizes, self.power)
        if self.factors is not None:
            off, part = _kind_and_part(calendar, targets, self.factors.shape[2])
            weights *= self.factors[lead_indices, off, part]
            weights /= weights.sum(axis=-1, keepdims=True)
        return weights

    def weights_at(self, sizes: Floats, lead_index: int, time_of_day: float) -> Floats:
        """On a working day."""
        weights = _weights(sizes[lead_index], self.power)
        if self.factors is not None:
            weights *= self.factors[lead_index, 0, int(time_of_day * self.factors.shape[2] + 1e-9)]
        return np.asarray(weights / weights.sum())


def _kind_and_part(calendar: Calendar, rows: Ints, parts: int) -> tuple[Ints, Ints]:
    off = calendar.day_off[calendar.day[rows]].astype(int)
    return off, calendar.part_of_day(rows, parts)


def _weights(sizes: Floats, power: float) -> Floats:
    weights: Floats = ((sizes.min(axis=-1, keepdims=True) + TINY) / (sizes + TINY)) ** power
    weights /= weights.sum(axis=-1, keepdims=True)
    return weights
