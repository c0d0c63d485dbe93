"""How wide the interval is, beyond what σ̂ says: by recent errors, and by signs of a hard day."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from plar_core.arrays import Floats, Ints, take
from plar_core.forecasting.inputs.averages import continued_mean
from plar_core.forecasting.inputs.calendar import Calendar
from plar_core.forecasting.inputs.frame import Frame
from plar_core.forecasting.kinds.naive import seasonal_rows
from plar_core.forecasting.periodic.adaptation import RecentErrors

NEAR_FAST_DAYS, FAR_FAST_DAYS, SLOW_DAYS = 0.125, 2, 21
STEADY_SHARE, NEAR_FAST_SHARE, FAR_FAST_SHARE = 0.2, 0.35, 0.2  # the slow mean has the rest
PARTS, PART_DAYS, PART_POWER = 12, 7, 0.45  # parts of the day have errors of their own
OUTLIER = 6  # no error counts as more than this many times its expected size
SIGN_RIDGE, MOST_SLOPES = 0.6, 0.6
TINY = 1e-12


@dataclass(frozen=True)
class Widths:
    """The mean size of the mix's errors over σ̂, by lead. It goes on from `RecentErrors`."""

    rows: Ints
    fast_share: float
    first_day: int
    fast: Floats  # before each of `rows`, and after the last
    slow: Floats
    by_part: Floats | None  # (leads, parts of the day, days): before each day from the first

    @classmethod
    def of(
        cls,
        start: RecentErrors,
        calendar: Calendar,
        rows: Ints,
        relative: Floats,
        per_day: float,
        near: bool,
    ) -> Self:
        relative = np.minimum(np.abs(relative), OUTLIER)
        of_fast = max((NEAR_FAST_DAYS if near else FAR_FAST_DAYS) * per_day, 3)
        fast = continued_mean(relative, of_fast, start.fast)
        slow = continued_mean(relative, SLOW_DAYS * per_day, start.slow)
        first_day, by_part = int(calendar.day[rows].min(initial=calendar.day[-1])), None
        if start.by_part is not None:
            # A part with no errors counts as usual.
            shape = start.by_part.shape[1], len(calendar.days) - first_day
            part, day = calendar.part_of_day(rows, shape[0]), calendar.day[rows] - first_day
            cells = np.ravel_multi_index((part, day), shape)
            counts = np.maximum(np.bincount(cells, minlength=math.prod(shape)), 1)
            excess = np.array(
                [np.bincount(cells, each, len(counts)) / counts for each in relative - slow[:, :-1]]
            )
            by_part = continued_mean(excess.reshape(-1, *shape), PART_DAYS, start.by_part)
        return cls(rows, start.fast_share, first_day, fast, slow, by_part)

    def state(self, member_errors: Floats, place: int = -1, day: int | None = None) -> RecentErrors:
        """To go on from: after the last row, or else before a `place` that starts a `day`."""
        ended_days = -1 if day is None else day - self.first_day
        by_part = None if self.by_part is None else self.by_part[..., ended_days].copy()
        fast, slow = self.fast[:, place].copy(), self.slow[:, place].copy()
        return RecentErrors(member_errors[..., place].copy(), fast, slow, by_part, self.fast_share)

    def at(self, calendar: Calendar, lead_indices: Ints, origins: Ints, targets: Ints) -> Floats:
        places = np.searchsorted(self.rows, origins)
        fast, slow = self.fast[lead_indices, places], self.slow[lead_indices, places]
        width = STEADY_SHARE + self.fast_share * fast + (1 - STEADY_SHARE - self.fast_share) * slow
        excess = self._excess_at(calendar, lead_indices, origins, targets) / (slow + TINY)
        return np.asarray(width * (1 + np.minimum(np.maximum(excess, -0.9), OUTLIER)) ** PART_POWER)

    def _excess_at(
        self, calendar: Calendar, lead_indices: Ints, origins: Ints, targets: Ints
    ) -> Floats:
        """What each target's part of the day adds to the slow mean, by the days that have ended."""
        if self.by_part is None:
            return np.zeros(np.broadcast(lead_indices, origins, targets).shape)
        part, origins_part = (
            calendar.part_of_day(each, self.by_part.shape[1]) for each in (targets, origins)
        )
        ended_days = np.maximum(calendar.day[origins] + (part < origins_part) - self.first_day, 0)
        return np.asarray(self.by_part[lead_indices, part, ended_days])


def signs_of(
    frame: Frame, origins: Ints, targets: Ints, forecasts: Floats, weights: Floats
) -> Floats:
    """How far the members are from their mix, and the mix from the latest day and week.

    `forecasts` and `weights` have members on their last axis, and the result has the signs there.
    """
    mixed = (forecasts * weights).sum(axis=-1)
    discord = (np.abs(forecasts - mixed[..., None]) * weights).sum(axis=-1)
    earlier = (take(frame.load, seasonal_rows(frame.calendar, origins, targets, d)) for d in (1, 7))
    return np.stack([discord, *(np.abs(mixed - each) for each in earlier)], axis=-1)


@dataclass(frozen=True)
class SignResponse:
    """Errors are larger where those signs are. Signs and errors are both over σ̂."""

    usual: Floats  # (leads, signs)
    slopes: Floats

    @classmethod
    def fit(cls, signs: Floats, errors: Floats) -> Self:
        usual = np.nansum(signs, axis=1) / np.maximum(np.isfinite(signs).sum(axis=1), 1) + TINY
        x, sizes = _excess(signs, usual[:, None]), np.minimum(np.abs(errors), OUTLIER)
        grams = x.swapaxes(1, 2) @ x + SIGN_RIDGE * x.shape[1] * np.eye(x.shape[2])
        slopes = np.linalg.solve(grams, x.swapaxes(1, 2) @ (sizes - 1)[..., None])[..., 0].clip(0)
        return cls(usual, slopes / np.maximum(slopes.sum(axis=1, keepdims=True) / MOST_SLOPES, 1))

    def factor(self, lead_indices: Ints, signs: Floats) -> Floats:
        excess = _excess(signs, self.usual[lead_indices])
        return np.asarray(1 + (self.slopes[lead_indices] * excess).sum(axis=-1))


def _excess(signs: Floats, usual: Floats) -> Floats:
    return np.where(np.isnan(signs), 0, np.minimum(signs / usual, OUTLIER) - 1)
