"""What adapts between refits: the members' weights, and the width of the intervals.

Both are running means of errors, so they are a deterministic fold over the readings, which starts
from the state that training ended with.
"""

from dataclasses import dataclass

import numpy as np

from plar_core.arrays import Floats, Ints
from plar_core.forecasting.averages import continued_mean

WEIGHT_DAYS, WEIGHT_POWER = 7, 8
NEAR_FAST_DAYS, FAR_FAST_DAYS, SLOW_DAYS = 0.125, 2, 21
STEADY_SHARE, FAST_SHARE, SLOW_SHARE = 0.2, 0.35, 0.45
OUTLIER = 6  # no error counts as more than this many times its expected size
TINY = 1e-12


@dataclass(frozen=True)
class State:
    member_errors: Floats  # mean size, as (rungs, members)
    fast: Floats  # mean size of the mix's errors over σ̂, by rung
    slow: Floats


@dataclass(frozen=True)
class Course:
    """The state before each of `rows` and after the last, on the arrays' last axis."""

    rows: Ints
    states: State

    @property
    def end(self) -> State:
        return State(*(each[..., -1].copy() for each in vars(self.states).values()))

    def weights(self, rungs: Ints, origins: Ints) -> Floats:
        """With members on the last axis."""
        return weights_of(self.states.member_errors[rungs, :, np.searchsorted(self.rows, origins)])

    def width(self, rungs: Ints, origins: Ints) -> Floats:
        at = rungs, np.searchsorted(self.rows, origins)
        fast, slow = self.states.fast[at], self.states.slow[at]
        return np.asarray(STEADY_SHARE + FAST_SHARE * fast + SLOW_SHARE * slow)


def weights_of(sizes: Floats) -> Floats:
    weights: Floats = ((sizes.min(axis=-1, keepdims=True) + TINY) / (sizes + TINY)) ** WEIGHT_POWER
    weights /= weights.sum(axis=-1, keepdims=True)
    return weights


def mix(
    start: Floats, rows: Ints, origins: Ints, errors: Floats, per_day: float
) -> tuple[Floats, Floats]:
    """The running size of the members' errors, and the errors of their mix as (rungs, rows)."""
    sizes = continued_mean(np.abs(errors), WEIGHT_DAYS * per_day, start)
    known = sizes[np.arange(len(errors))[:, None], :, np.searchsorted(rows, origins)]
    return sizes, np.einsum("rnm,rmn->rn", weights_of(known), errors)


def follow(
    start: State, rows: Ints, sizes: Floats, relative: Floats, per_day: float, near: bool
) -> Course:
    """`relative` holds the errors of the mix over σ̂."""
    relative = np.minimum(np.abs(relative), OUTLIER)
    fast = max((NEAR_FAST_DAYS if near else FAR_FAST_DAYS) * per_day, 3)
    means = continued_mean(relative, fast, start.fast)
    return Course(
        rows, State(sizes, means, continued_mean(relative, SLOW_DAYS * per_day, start.slow))
    )
