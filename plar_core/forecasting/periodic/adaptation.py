"""What adapts between refits: the members' weights, and the width of the intervals.

Both are running means of errors, so they are a deterministic fold over the readings, which starts
from the state that training ended with.
"""

from dataclasses import dataclass

import numpy as np

from plar_core.arrays import Floats, Ints
from plar_core.forecasting.inputs.averages import continued_mean

WEIGHT_DAYS, WEIGHT_POWER = 7, 8
NEAR_FAST_DAYS, FAR_FAST_DAYS, SLOW_DAYS = 0.125, 2, 21
STEADY_SHARE, FAST_SHARE, SLOW_SHARE = 0.2, 0.35, 0.45
OUTLIER = 6  # no error counts as more than this many times its expected size
TINY = 1e-12


@dataclass(frozen=True)
class RecentErrors:
    member_errors: Floats  # mean size, as (leads, members)
    fast: Floats  # mean size of the mix's errors over σ̂, by lead
    slow: Floats


@dataclass(frozen=True)
class ErrorHistory:
    """The state before each of `rows` and after the last, on the arrays' last axis."""

    rows: Ints
    states: RecentErrors

    @property
    def end(self) -> RecentErrors:
        return RecentErrors(*(each[..., -1].copy() for each in vars(self.states).values()))

    def weights(self, lead_indices: Ints, origins: Ints) -> Floats:
        """With members on the last axis."""
        return weights_of(
            self.states.member_errors[lead_indices, :, np.searchsorted(self.rows, origins)]
        )

    def width(self, lead_indices: Ints, origins: Ints) -> Floats:
        at = lead_indices, np.searchsorted(self.rows, origins)
        fast, slow = self.states.fast[at], self.states.slow[at]
        return np.asarray(STEADY_SHARE + FAST_SHARE * fast + SLOW_SHARE * slow)


def weights_of(sizes: Floats) -> Floats:
    weights: Floats = ((sizes.min(axis=-1, keepdims=True) + TINY) / (sizes + TINY)) ** WEIGHT_POWER
    weights /= weights.sum(axis=-1, keepdims=True)
    return weights


def mix(
    start: Floats, rows: Ints, origins: Ints, errors: Floats, per_day: float
) -> tuple[Floats, Floats]:
    """The running size of the members' errors, and the errors of their mix as (leads, rows)."""
    sizes = continued_mean(np.abs(errors), WEIGHT_DAYS * per_day, start)
    known = sizes[np.arange(len(errors))[:, None], :, np.searchsorted(rows, origins)]
    return sizes, np.einsum("rnm,rmn->rn", weights_of(known), errors)


def follow(
    start: RecentErrors, rows: Ints, sizes: Floats, relative: Floats, per_day: float, near: bool
) -> ErrorHistory:
    """`relative` holds the errors of the mix over σ̂."""
    relative = np.minimum(np.abs(relative), OUTLIER)
    fast = max((NEAR_FAST_DAYS if near else FAR_FAST_DAYS) * per_day, 3)
    means = continued_mean(relative, fast, start.fast)
    return ErrorHistory(
        rows, RecentErrors(sizes, means, continued_mean(relative, SLOW_DAYS * per_day, start.slow))
    )
