"""Faults that show in the values alone: codes for no reading, stuck values and running totals."""

import numpy as np

from plar_core.arrays import Bools, Floats, Ints
from plar_core.forecasting.inputs.calendar import Calendar
from plar_core.forecasting.inputs.gaps import runs
from plar_core.forecasting.screening.usual import Usual, quantile

SENTINELS = np.array(
    [999, 999.9, 999.99, 9999, 9999.9, 9999.99, 32767, 32768, 65535, 99999, 999999]
)
SENTINEL_MARGIN = 0.25  # of the usual range
FEWEST_REPEATS = 4
WEEKEND_SHARE = 0.22  # what takes up this much of the time is a habit, such as closed weekends
NEVER = 2**31
FEWEST_RISES, RISES_A_RESET = 12, 10
LEAP = 20  # times its usual rise
ABSURD, ABSURD_STEPS = 100, 2  # times what is reached 1% of the time, for up to so many steps
RESET = 0.2  # a counter that starts again falls below this share of its last value


def is_code(load: Floats) -> Bools:
    sizes = np.abs(load)
    return np.asarray(SENTINELS.take(SENTINELS.searchsorted(sizes), mode="clip") == sizes)


def sentinels(load: Floats, calendar: Calendar, origin: int) -> Bools:
    """±9999 and the like, unless the load is about that, often or just then."""
    codes = is_code(load)
    others = np.where(codes, np.nan, load)
    if not codes.any() or np.isnan(others).all():
        return np.zeros(len(load), dtype=bool)
    low, high, size = _range_of(others, calendar, origin)
    margin = SENTINEL_MARGIN * np.maximum(high - low, size)
    outside = (load < low - margin) | (load > high + margin)
    others = np.pad(others, 1, constant_values=np.nan)
    nearest = np.fmin(np.abs(others[:-2] - load), np.abs(others[2:] - load))
    by_chance = nearest < SENTINEL_MARGIN * np.abs(load) / 2
    return np.asarray(codes & outside & ~by_chance)


def _range_of(load: Floats, calendar: Calendar, origin: int) -> tuple[Floats, Floats, Floats]:
    """Its usual low, high and size as of each row; on the first days, those of all its values."""
    if (usual := Usual.of(load, calendar, origin)) is None:
        low, high = (np.full(len(load), each(load)) for each in (np.nanmin, np.nanmax))
        return low, high, np.maximum(np.abs(low), np.abs(high))
    low, high = (
        np.where(np.isfinite(bound), bound, usual.profile[:, :1])
        for bound in (usual.low, usual.high)
    )
    return (
        low.min(axis=(1, 2))[usual.week],
        high.max(axis=(1, 2))[usual.week],
        usual.size[usual.week],
    )


def absurdities(load: Floats) -> Bools:
    """Brief readings so large, as from an overflow, that no number of repeats makes them real."""
    sizes, found = np.abs(load), np.zeros(len(load), dtype=bool)
    if reached := quantile(sizes, 0.99):
        for start, stop in zip(*runs(sizes > ABSURD * reached), strict=True):
            found[start:stop] = stop - start <= ABSURD_STEPS
    return found


def repeats(values: Floats) -> Ints:
    """For each known value, how many equal ones stand in a row with it."""
    known, counts = np.isfinite(values), np.zeros(len(values), dtype=int)
    lengths = _run_lengths(values[known])
    counts[known] = np.repeat(lengths, lengths)
    return counts


def stuck_from(values: Floats, habit: int, least: int) -> int:
    """How many equal values in a row mean a fault. What happens `habit` times does not."""
    values = values[np.isfinite(values)]
    lengths = np.sort(_run_lengths(values))
    if len(lengths) < habit or lengths[-1] > len(values) / 2:
        return NEVER
    weekends = len(values) > 10 * least and lengths[-habit:].sum() > WEEKEND_SHARE * len(values)
    usual = lengths[-2] if weekends else lengths[-habit]
    return max(least, FEWEST_REPEATS, 2 * int(usual) + 3)


def is_running_total(values: Floats, per_day: float) -> bool:
    """Values in time order that for a day or more only rise, or start again from near zero."""
    values = values[np.isfinite(values)]
    before, after = values[:-1], values[1:]
    rises, falls = np.count_nonzero(after > before), after < before
    if RISES_A_RESET * np.count_nonzero(falls) > 2 * rises:  # as for nearly every load
        return False
    resets = falls & (after >= 0) & (after < RESET * before)
    slips = np.count_nonzero(falls & ~resets)
    enough = len(values) >= per_day and rises >= max(FEWEST_RISES, RISES_A_RESET * resets.sum())
    return bool(enough and slips <= rises // 100)


def running_totals(load: Floats, per_day: int) -> Bools:
    """Stretches of a counter's readings among loads."""
    (known,), totals = np.isfinite(load).nonzero(), np.zeros(len(load), dtype=bool)
    rises = np.diff(load[known])
    starts, stops = runs(rises >= 0)
    long = stops - starts >= max(per_day, FEWEST_RISES)
    for start, stop in zip(starts[long], stops[long], strict=True):
        own = rises[start:stop]
        leaps = own.max() > LEAP * np.median(own[own > 0]) if own.any() else False
        leap = start + int(own.argmax()) * leaps  # a counter that starts from zero makes none
        rows = known[leap + 1 : stop + 1]
        after_loads = leap >= 2 * per_day and not is_running_total(load[known[:leap]], per_day)
        if after_loads and is_running_total(load[rows], per_day):
            totals[rows] = True
    return totals


def _run_lengths(values: Floats) -> Ints:
    (edges,) = np.concatenate([[True], values[1:] != values[:-1], [len(values) > 0]]).nonzero()
    return edges[1:] - edges[:-1]
