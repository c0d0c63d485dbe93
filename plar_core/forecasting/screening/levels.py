"""Lasting changes of level, unit or sign, after which the earlier loads are rescaled to match.

A change shows at all times of day, comes at once, and is more than the weather or a day off
accounts for. Smaller or slower ones are left to the model's lags.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from plar_core.arrays import Bools, Floats, Ints
from plar_core.forecasting.screening.usual import (
    PER_DEGREE,
    REFERENCE_DAYS,
    SETTLED_DAYS,
    Usual,
    by_day,
    quantile,
    steps_in,
)

LASTING_DAYS = 3
LEAST_CHANGE = np.log(1.2)
SWINGS, LARGE_SWING = 3, 0.8  # a change is so many times that quantile of the swings in two days
SUBSTANTIAL = 0.03  # of the load's size; ratios to less say nothing
ABRUPT_HOURS = 6
LEAST_OF_A_DAY = 8  # a day has a level once one in so many of its loads are known
UNIT_FACTOR, UNIT_TOLERANCE = 50, np.log(2)
MIRROR_TOLERANCE = 0.5
CLOSER = 0.65  # a change leaves less than this share of the error


@dataclass(frozen=True)
class Change:
    """From `start` on, loads are `factor` times what they would have been, plus `offset`."""

    start: int
    factor: float
    offset: float
    ratio: float  # of the new level to the old

    def __call__(self, load: Floats) -> Floats:
        return self.factor * load + self.offset

    @classmethod
    def fit(cls, start: int, load: Floats, expected: Floats) -> Self:
        """A factor or an offset, whichever fits better; a power of 1,000 if it is close to one."""
        ratio = float(np.median(load / expected))
        if is_mirrored(load, expected):
            return cls(start, -1, 0, -1)
        if unit := unit_factor(ratio):
            return cls(start, unit, 0, unit)
        choices = [cls(start, 1, float(np.median(load - expected)), ratio)]
        if ratio > 0:
            choices.append(cls(start, ratio, 0, ratio))
        return min(choices[::-1], key=lambda change: np.abs(load - change(expected)).mean())

    def undone(self, start: int) -> Self:
        return type(self)(start, 1 / self.factor, -self.offset / self.factor, 1 / self.ratio)

    def undoes(self, earlier: "Change") -> bool:
        left = self.ratio * earlier.ratio
        allowed = max(_size(earlier.ratio) / 3, LEAST_CHANGE / 2)
        return bool(left > 0 and _size(left) < min(allowed, UNIT_TOLERANCE))

    @property
    def is_slip(self) -> bool:
        """Whether a slip of unit or sign is a likelier cause than the load."""
        return bool(self.factor < 0 or _size(self.ratio) > np.log(UNIT_FACTOR))


def unit_factor(ratio: float) -> float | None:
    """The power of 1,000 that a ratio is close to, other than 1."""
    factor = 1000.0 ** round(np.log10(ratio) / 3) if ratio > 0 else 1
    return factor if factor != 1 and _size(ratio / factor) < UNIT_TOLERANCE else None


def is_mirrored(load: Floats, expected: Floats) -> bool:
    misses = np.abs(load + expected) / np.abs(expected)
    return bool(np.mean(load * expected < 0) > 0.9 and np.median(misses) < MIRROR_TOLERANCE)


@dataclass(frozen=True)
class Levels:
    load: Floats
    temperature: Floats
    usual: Usual
    origin: int

    def first_change(self, since: int) -> tuple[Change, bool] | None:
        """The first that starts at that row or later, and whether it has lasted."""
        usual, calendar = self.usual, self.usual.calendar
        rows = np.arange(len(self.load))
        ratios = by_day(self._ratios(rows), calendar)
        (days,) = (np.isfinite(ratios).sum(axis=1) * LEAST_OF_A_DAY >= calendar.per_day).nonzero()
        levels = quantile(ratios[days], 0.5)
        swings = levels[2:] / np.where(levels[:-2] == 0, np.nan, levels[:-2])
        odd = (swings < 0) | (_size(swings) > LEAST_CHANGE) & (days[2:] >= calendar.day[since])
        if not odd.any():
            return None
        least = self._least_changes()
        odd &= (swings < 0) | (_size(swings) > least[usual.week[calendar.by_day[days[2:], 0]]])
        for day in days[2:][odd].tolist():
            found = self._change_at(day, least)
            if found and found[0].start >= since:
                return found
        return None

    def _ratios(self, rows: Ints, week: int | None = None) -> Floats:
        """Of the loads to the expected ones; NaN where that says nothing."""
        usual = self.usual
        expected, size = usual.at(usual.profile, rows, week), usual.size[usual.week[rows]]
        telling = np.abs(expected) > SUBSTANTIAL * (size if week is None else usual.size[week])
        return self.load[rows] / np.where(telling, expected, np.nan)

    def _least_changes(self) -> Floats:
        """By week: the least logarithm of a ratio that is out of the ordinary."""
        usual = self.usual
        telling = np.abs(usual.expected_days) > SUBSTANTIAL * usual.size[:, None, None]
        levels = quantile(usual.days / np.where(telling, usual.expected_days, np.nan), 0.5)
        levels = np.log(np.abs(levels).clip(1e-3))
        if levels.shape[1] <= 2:
            return np.full(len(levels), np.inf)
        swings = quantile(np.abs(levels[:, 2:] - levels[:, :-2]), LARGE_SWING)
        return np.maximum(SWINGS * np.nan_to_num(swings, nan=np.inf), LEAST_CHANGE)

    def _change_at(self, day: int, least: Floats) -> tuple[Change, bool] | None:
        """It starts on that day or the one before, if at all."""
        usual, calendar, load = self.usual, self.usual.calendar, self.load
        per_day, week = calendar.per_day, usual.week[calendar.by_day[day, 0]]
        (known,) = np.isfinite(load).nonzero()
        at = int(np.searchsorted(calendar.day[known], day))
        rows = known[max(at - (LASTING_DAYS + 1) * per_day, 0) : at + (LASTING_DAYS + 1) * per_day]
        expected = usual.at(usual.profile, rows, week)
        telling = np.abs(expected) > SUBSTANTIAL * usual.size[week]
        earlier = telling & (rows < known[max(at - per_day, 0)])
        later = telling & (rows >= known[min(at + per_day // 2, len(known) - 1)])
        if not (earlier.any() and later.any()):
            return None
        expected = expected * self._by_weather(
            known[max(at - REFERENCE_DAYS * per_day, 0) : max(at - per_day, 0)], rows, week
        )
        # The days just before say more of the present level than the whole four weeks do.
        expected = expected * np.median(load[rows[earlier]] / expected[earlier]).clip(0.5, 2)
        trial = Change.fit(0, load[rows[later]][:per_day], expected[later][:per_day])
        nearer = _distance(load[rows], expected) - _distance(load[rows], trial(expected))
        first = int(np.cumsum(nearer[::-1])[::-1].argmax())
        after = np.arange(first, min(first + LASTING_DAYS * per_day, len(rows)))
        lasted, going_on = len(after) == LASTING_DAYS * per_day, rows[after[-1]] == known[-1]
        if first < per_day or len(after) < max(per_day, 2) or not (lasted or going_on):
            return None
        fitted = after[telling[after]]
        if len(fitted) == 0:
            return None
        change = Change.fit(int(rows[first]), load[rows[fitted]], expected[fitted])
        held = _distance(load[rows], expected) - _distance(load[rows], change(expected))
        if change.ratio == 0 or not _holds(held, telling, first, after, per_day):
            return None
        past = load[: rows[first]]
        if change.ratio > 0 and not (past < 0).any() and (change(past) < 0).any():
            change = replace(change, factor=change.ratio, offset=0)
        if change.is_slip or self._is_unexplained(change, rows[:first], rows[fitted], least[week]):
            return change, lasted
        return None

    def _by_weather(self, past: Ints, rows: Ints, week: int) -> Floats:
        """A factor for each row, from how the load has lately gone with the day's temperature."""
        calendar = self.usual.calendar
        daily = quantile(by_day(self.temperature, calendar), 0.5)[calendar.day]
        ratios = self._ratios(past, week)
        both = np.isfinite(ratios + daily[past])
        if both.sum() < SETTLED_DAYS * calendar.per_day / 2:
            return np.ones(len(rows))
        mean = daily[past][both].mean()
        x, y = daily[past][both] - mean, ratios[both].clip(0.5, 2)
        slope = np.clip(x @ y / (x @ x + len(x)), -PER_DEGREE, PER_DEGREE)
        return np.asarray(np.exp(slope * np.nan_to_num(daily[rows] - mean)))

    def _is_unexplained(self, change: Change, before: Ints, after: Ints, least: float) -> bool:
        usual, calendar, per_day = self.usual, self.usual.calendar, self.usual.calendar.per_day
        if np.mean(calendar.day_kind[calendar.day[after]] == 2) > 1 / 3:
            return False
        temperatures = [
            quantile(self.temperature[each], 0.5) for each in (before[-2 * per_day :], after)
        ]
        weather = PER_DEGREE / 2 * np.nan_to_num(abs(temperatures[1] - temperatures[0]))
        if change.ratio > 0 and _size(change.ratio) < least + weather:
            return False
        # Working days that look like days off, or the reverse, are a matter for the calendar.
        week, load = usual.week[after[0]], self.load[after]
        as_changed = np.abs(load - change(usual.at(usual.profile, after, week))).mean()
        by_kind = np.abs(load - usual.profile[week][:, calendar.slot[after]])
        return bool(as_changed < CLOSER * by_kind.mean(axis=1).min())


def _holds(nearer: Floats, telling: Bools, first: int, after: Ints, per_day: int) -> bool:
    """Nearer the old level in the hours before; the new in those after, each day, and last."""
    hours = steps_in(ABRUPT_HOURS, per_day)
    before, after = np.flatnonzero(telling[:first])[-hours:], after[telling[after]]
    parts = [after[:hours], after[-hours:], *np.array_split(after, min(LASTING_DAYS, len(after)))]
    whole = nearer[after].mean()
    arrived = all(nearer[part].mean() > whole / 3 for part in parts)
    return bool(whole > 0 and arrived and len(before) and nearer[before].mean() < -whole / 3)


def _distance(load: Floats, expected: Floats) -> Floats:
    """Relative, so that it is the same in any unit."""
    sizes = np.abs(load) + np.abs(expected)
    return np.asarray(np.abs(load - expected) / np.where(sizes > 0, sizes, 1))


def _size(ratio: Floats | float) -> Floats:
    return np.asarray(np.abs(np.log(np.maximum(np.abs(ratio), 1e-300))))
