"""Whether a departure has happened often enough, before or since, to be a habit."""

import numpy as np
from scipy.ndimage import maximum_filter1d

from plar_core.arrays import Bools, Ints
from plar_core.forecasting.inputs.gaps import runs

WINDOW_DAYS, DAILY_DAYS = 35, 7
REPEATS = 2  # besides itself, at the same time of day or week
UNTIMED_REPEATS = 3  # at any time, for a load that runs for hours
FREQUENT = 0.25  # times a day, for anything else


def window(rows: Ints, length: int, per_day: int) -> Ints:
    """The rows around an episode, out of so many, in which its repeats are looked for."""
    reach = WINDOW_DAYS * per_day
    return np.arange(max(rows[0] - reach, 0), min(rows[-1] + 1 + reach, length))


def keeps_time(alike: Bools, places: Ints, per_day: int) -> bool:
    """On most days or weekly, give or take an hour. `alike` marks the readings like its own."""
    alike = maximum_filter1d(alike, 2 * (per_day // 24) + 1)
    shifts = np.arange(-WINDOW_DAYS, WINDOW_DAYS + 1)
    shifts = shifts[np.abs(shifts) * per_day > places[-1] - places[0]]
    moved = places + per_day * shifts[:, None]
    there = alike.take(moved, mode="clip") & (moved >= 0) & (moved < len(alike))
    repeats = shifts[there.mean(axis=1) > 0.5]
    daily, weekly = np.abs(repeats) <= DAILY_DAYS, repeats % 7 == 0
    return bool(max(daily.sum(), weekly.sum()) >= REPEATS)


def is_common(alike: Bools, steps: int, per_day: int, runs_for_hours: bool = False) -> bool:
    """At whatever time, for at least half as long as these steps."""
    starts, stops = runs(alike)
    others = np.count_nonzero(2 * (stops - starts) >= steps) - 1
    needed = UNTIMED_REPEATS if runs_for_hours else FREQUENT * len(alike) / per_day
    return bool(others >= max(needed, UNTIMED_REPEATS))
