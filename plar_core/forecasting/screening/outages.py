"""Loads at or near zero where more was expected: a dead meter, an outage, or a site that is off."""

import numpy as np

from plar_core.arrays import Bools, Floats, Ints
from plar_core.forecasting.inputs.gaps import runs
from plar_core.forecasting.screening import recurrence
from plar_core.forecasting.screening.flags import Flag
from plar_core.forecasting.screening.usual import Usual, steps_in

NEAR_ZERO, BELOW_LOW = 0.02, 0.5  # of the load's size, or of the least that is usual at that time
DEAD = 0.15  # over an episode, of how far from zero the load usually stays
PASSING_HOURS = 6  # a load that takes both signs may pass through zero for this long
STEADIER, FLATTER, SIGNIFICANT = 0.7, 0.3, 3
CATCH_UP = 0.5  # of the energy that was missed


def outages(load: Floats, usual: Usual, origin: int) -> tuple[Ints, Bools]:
    """Also marks those that have recurred, and so are not flagged."""
    habits = np.zeros(len(load), dtype=bool)
    flags, (known,) = np.zeros(len(load), dtype=np.int8), np.isfinite(load).nonzero()
    starts, stops = runs(_near_zero(load, usual, known))
    owed = np.concatenate([[0], np.cumsum(usual.at(usual.from_zero, known))])
    drawn = np.concatenate([[0], np.cumsum(np.abs(load[known]))])
    short = drawn[stops] - drawn[starts] < DEAD * (owed[stops] - owed[starts])
    stop, closed_holidays = 0, []
    for start, end in zip(starts[short].tolist(), stops[short].tolist(), strict=True):
        if start < stop:
            continue
        week = int(usual.week[known[start]])
        stop = _end(load, usual, known, start, end, week)
        rows = known[start:stop]
        if not _is_dead(load, usual, rows, week):
            continue
        if stop < len(known) and _catches_up(load, usual, rows, known[stop : stop + 1], week):
            flags[rows], flags[known[stop]] = Flag.ZERO, Flag.CATCH_UP
        elif _recurs(load, usual, rows, week, origin):
            habits[rows] = True
        else:
            flags[rows] = Flag.ZERO
            if usual.calendar.holiday[usual.calendar.day[rows]].mean() > 0.5:
                closed_holidays.append(rows)
    if len(closed_holidays) > 1:
        habits[np.concatenate(closed_holidays)] = True
    flags[habits] = Flag.NONE
    return flags, habits


def keeps_shape(load: Floats, expected: Floats) -> bool:
    """Whether loads of another size still rise and fall as expected, which noise does not."""
    both = load * expected > 0
    if len(load) < 3 or both.mean() < 0.8:
        return False
    ours, theirs = np.log(np.abs(load[both])), np.log(np.abs(expected[both]))
    if np.ptp(theirs) == 0 or np.std(ours) <= FLATTER * np.std(theirs):
        return False
    steadier = np.std(ours - theirs) < STEADIER * np.std(ours)
    needed = max(SIGNIFICANT / np.sqrt(len(ours)), 0.3)
    return bool(steadier or np.corrcoef(ours, theirs)[0, 1] > needed)


def _near_zero(load: Floats, usual: Usual, rows: Ints, week: int | None = None) -> Bools:
    size = usual.size[usual.week[rows] if week is None else week]
    limit = np.maximum(NEAR_ZERO * size, BELOW_LOW * usual.at(usual.low, rows, week))
    return np.asarray(np.abs(load[rows]) <= limit)


def _end(load: Floats, usual: Usual, known: Ints, start: int, end: int, week: int) -> int:
    """A long episode becomes usual itself, so it is judged by what was usual when it began."""
    if usual.week[known[min(end, len(known) - 1)]] == week:
        return end
    low = _near_zero(load, usual, known[start:], week)
    return len(known) if low.all() else start + int(low.argmin())


def _is_dead(load: Floats, usual: Usual, rows: Ints, week: int) -> bool:
    owed, drawn = usual.at(usual.from_zero, rows, week), np.abs(load[rows])
    if drawn.sum() >= DEAD * owed.sum() or owed.max() <= NEAR_ZERO * usual.size[week]:
        return False
    seen = np.unique(usual.days[week])
    if 0 in seen and owed.max() <= np.nanmin(np.diff(seen)):  # a coarse meter rounds to zero
        return False
    idle = usual.low[week].min()  # the least that it often draws
    if 0 < BELOW_LOW * idle < drawn.mean():
        return False
    brief = len(rows) < steps_in(PASSING_HOURS, usual.calendar.per_day)
    if brief and drawn.any() and (usual.days[week] < 0).any():
        return False
    return not keeps_shape(load[rows], usual.at(usual.profile, rows, week))


def _catches_up(load: Floats, usual: Usual, rows: Ints, after: Ints, week: int) -> bool:
    """Whether the next reading holds what the meter did not report."""
    missed = usual.at(usual.profile, rows, week).sum()
    excess = load[after] - usual.at(usual.profile, after, week)
    # A load that switches may well start at its full power, which it also reaches at other times.
    reached = usual.days[week, :, usual.calendar.slot[after[0]]] >= load[after]
    rare = reached.sum() < recurrence.FREQUENT / 2 * usual.count[week]
    return bool(missed > 0 and excess[0] > CATCH_UP * missed and rare)


def _recurs(load: Floats, usual: Usual, rows: Ints, week: int, origin: int) -> bool:
    per_day = usual.calendar.per_day
    if len(rows) > recurrence.DAILY_DAYS * per_day:
        return False
    around = recurrence.window(rows, origin, per_day)
    alike = _near_zero(load, usual, around, week)
    owed = rows[usual.at(usual.from_zero, rows, week) > NEAR_ZERO * usual.size[week]]
    if recurrence.is_common(alike, 2 * len(rows), per_day):
        return True
    # Zeros that were expected, such as at weekends, are no repeats of those that were not.
    alike &= usual.at(usual.from_zero, around, week) > NEAR_ZERO * usual.size[week]
    starts, stops = runs(alike)
    for start, stop in zip(starts, stops, strict=True):  # nor is one long outage many short ones
        alike[start:stop] = stop - start <= 2 * len(rows) + steps_in(2, per_day)
    return recurrence.keeps_time(alike, owed - around[0], per_day)
