"""A baseline that takes a whole day at once: the paper's b over all of a day's inputs.

Sums of curves miss interactions, such as a hot afternoon after a hot night, or heating that differs
by weekday and season. Here a day is one row, and a kernel weighs all of its inputs together.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import Self, TypeAlias

import numpy as np

from plar_core.arrays import Bools, Floats, Ints
from plar_core.forecasting.inputs.averages import running_mean
from plar_core.forecasting.inputs.calendar import YEAR_DAYS, Calendar, at_year_end
from plar_core.forecasting.inputs.frame import TEMPERATURE, Frame
from plar_core.forecasting.inputs.gaps import gapless_load
from plar_core.forecasting.periodic.folds import fold_of, tail_rows
from plar_core.forecasting.periodic.kernel_ridge import KernelRidge
from plar_core.forecasting.periodic.recipes import WholeDayRecipe
from plar_core.forecasting.periodic.terms import OVERSHOOT, steady_days

MOST_DAYS, HALF_LIFE_DAYS, CENTRES = 1460, 1000, 300
DRIFT_DAYS = 1500  # days this far apart differ as much as by a deviation of temperature
ANCHOR_DAYS = 5  # the recent profile's half-life
FURTHER_INPUT_WEIGHT, FURTHER_INPUT_DAYS = 0.65, 120  # with so many days, it has half of that
Scale: TypeAlias = tuple[float, ...]  # one of `ranges`


@dataclass(frozen=True)
class WholeDay:
    regression: KernelRidge
    ranges: dict[str, Floats]  # of each input: its least, mean and greatest value, and its unit
    anchor_hours: int | None  # as its recipe's
    last_day: int  # of training, after which nothing drifts
    tail: Floats  # as a `Baseline`'s

    @classmethod
    def fit(cls, frame: Frame, recipe: WholeDayRecipe) -> tuple[Self, Floats]:
        """Also gives its value at each row, from the fit that left that row's fold out."""
        calendar = frame.calendar
        ranges = {
            name: np.array([v.min(), v.mean(), v.max(), (v.std() or 1) / _weight(name, calendar)])
            for name, v in frame.weather.items()
            if recipe.weather
        }
        last_day = int(calendar.days[-1])
        x, anchors = _inputs(frame, ranges, recipe.anchor_hours, last_day)
        loads = frame.derived(_loads)

        ages = last_day - calendar.days
        known = np.bincount(calendar.day, np.isfinite(frame.load)).clip(0, frame.per_day)
        weights = (known / known.max()) ** 4 * 0.5 ** (ages / HALF_LIFE_DAYS) + 1e-9
        weights[: 0 if recipe.anchor_hours is None else 2] = 1e-9  # they have no anchor
        used = ages < MOST_DAYS
        regression, held_out = KernelRidge.fit(
            x[used],
            (loads - anchors)[used],
            weights[used],
            fold_of(ages, len(ages))[used],
            CENTRES,
            recipe.carried,
        )
        by_day = anchors + np.vstack([regression(x[~used]), held_out])
        values = by_day[calendar.day, calendar.slot]
        tail = values[slice(*tail_rows(frame))].astype(np.float32)
        return cls(regression, ranges, recipe.anchor_hours, last_day, tail), values

    def at(self, frame: Frame, rows: Ints) -> Floats:
        day = frame.calendar.day[rows]
        first, count = int(day.min()), np.ptp(day) + 1
        x, anchors = _inputs(frame, self.ranges, self.anchor_hours, self.last_day, first)
        values = anchors[:count] + self.regression(x[:count])
        return np.asarray(values[day - first, frame.calendar.slot[rows]])

    def weather_error(self, frame: Frame, rows: Ints) -> Floats:
        """With the weather of each row's own day, from the noon before, as it was forecast."""
        day = frame.calendar.day[rows]
        first, count = int(day.min()), np.ptp(day) + 1
        both = [
            _inputs(frame, self.ranges, self.anchor_hours, self.last_day, first, each)[0][:count]
            for each in (True, False)
        ]
        then, now = np.split(self.regression(np.vstack(both)), 2)
        return np.asarray((then - now)[day - first, frame.calendar.slot[rows]])

    def lacks_loads(self, calendar: Calendar, origins: Ints, targets: Ints) -> Bools:
        """Where the loads that it is anchored on had not all been read at the origin."""
        if self.anchor_hours is None:
            return np.zeros(np.broadcast(origins, targets).shape, dtype=bool)
        midnight = calendar.wall[targets] - calendar.slot[targets]
        return np.asarray(
            calendar.wall[origins] < midnight - _steps(self.anchor_hours, calendar.per_day)
        )


def _weight(name: str, calendar: Calendar) -> float:
    """An input that may be idle makes like days look unlike, which hurts most when they are few."""
    days = len(calendar.days)
    return 1 if name == TEMPERATURE else FURTHER_INPUT_WEIGHT * days / (days + FURTHER_INPUT_DAYS)


def _inputs(
    frame: Frame,
    ranges: Mapping[str, Floats],
    anchor_hours: int | None,
    last_day: int,
    first: int = 0,
    as_forecast: bool = False,
) -> tuple[Floats, Floats]:
    """A row a day from the `first`, each input scaled by how much it should count.

    Also gives the profiles to add to. Members share most inputs, so the frame keeps the parts.
    """
    calendar = frame.calendar
    drift = np.minimum(calendar.days[first:] - last_day, 0) / DRIFT_DAYS
    columns = [calendar.derived(_calendar_inputs)[first:], drift[:, None]]
    for name, each in ranges.items():
        scale = tuple(each.tolist())
        columns += frame.derived(_of_weather, name, scale, as_forecast, first)
        if name == TEMPERATURE and anchor_hours is not None:
            columns += frame.derived(_of_the_anchors_weather, scale, anchor_hours, first)
    if anchor_hours is None:
        return np.concatenate(columns, axis=1), np.zeros(calendar.by_day[first:].shape)
    anchors, of_loads = frame.derived(_anchored, anchor_hours, first)
    return np.concatenate(columns + of_loads, axis=1), anchors


def _of_weather(
    frame: Frame, name: str, scale: Scale, as_forecast: bool, first: int
) -> list[Floats]:
    past, near = (frame.derived(_standardised, name, scale, each) for each in (False, as_forecast))
    if name != TEMPERATURE:
        return [_pooled(near[first:], 6)]
    daily = _pooled(near[first:], 1)
    shape = _pooled(daily + 1.5 * (near[first:] - daily), 12)  # the swing counts more than the mean
    week = _recent(_pooled(past, 1), 2, max(first - 2, 0))
    morning = np.arange(frame.per_day) < frame.per_day // 2
    yesterday = np.where(morning, _earlier(past, 1, first), _earlier(near, 1, first))
    return [2 * shape, _pooled(yesterday, 4), 0.5 * _earlier(week, 2, min(first, 2))]


def _of_the_anchors_weather(frame: Frame, scale: Scale, hours: int, first: int) -> list[Floats]:
    last, usual = _profiles(frame.derived(_standardised, TEMPERATURE, scale, False), hours, first)
    return [0.7 * _pooled(usual, 2), 0.5 * _pooled(last, 2)]


def _anchored(frame: Frame, hours: int, first: int) -> tuple[Floats, list[Floats]]:
    loads = frame.derived(_loads)
    last, anchors = _profiles(loads, hours, first)
    columns = [0.5 * _pooled(each - anchors, 4) for each in (last, _earlier(loads, 7, first))]
    return anchors, [*columns, 0.3 * _pooled(anchors - _pooled(anchors, 1), 6)]


def _loads(frame: Frame) -> Floats:
    return frame.derived(gapless_load)[frame.calendar.by_day]


def _standardised(frame: Frame, name: str, scale: Scale, as_forecast: bool) -> Floats:
    weather = (
        frame.past_forecasts.weather if as_forecast and frame.past_forecasts else frame.weather
    )
    low, mean, high, unit = scale
    margin = OVERSHOOT * (high - low)
    steady = steady_days(weather[name], frame).clip(low - margin, high + margin)
    return np.asarray((steady - mean) / unit)


def _calendar_inputs(calendar: Calendar) -> Floats:
    days, angle = calendar.days, 2 * np.pi * calendar.days / YEAR_DAYS
    weekdays = np.where(calendar.holiday, calendar.rest_day, calendar.weekday(days))
    wider = np.arange(days[0] - 1, days[-1] + 2)
    off, holiday = calendar.is_off(wider), calendar.is_holiday(wider)
    return np.column_stack(
        [
            0.2 * (weekdays[:, None] == np.arange(7)),
            0.6 * calendar.day_off,
            calendar.holiday,
            at_year_end(days),
            0.5 * np.column_stack([off[:-2], off[2:], holiday[:-2], holiday[2:]]),
            *(0.7 / k * wave(k * angle) for k in (1, 2) for wave in (np.sin, np.cos)),
            0.35 * calendar.summer_time[calendar.by_day[:, calendar.per_day // 2]],
        ]
    )


def _pooled(days: Floats, parts: int) -> Floats:
    """Means over parts of the day, scaled so that together they count as one input."""
    return np.asarray(days @ _pooling(days.shape[1], parts))


@cache
def _pooling(per_day: int, parts: int) -> Floats:
    edges = np.unique(np.arange(parts) * per_day // parts)
    sums = np.add.reduceat(np.eye(per_day), edges, axis=1)
    return np.asarray(sums / sums.sum(axis=0) / np.sqrt(len(edges)))


def _steps(hours: int, per_day: int) -> int:
    return -(-hours * per_day // 24)


def _profiles(days: Floats, hours: int, first: int) -> tuple[Floats, Floats]:
    """For each day from the `first`: the latest values that were read so long before it began.

    And their running mean, at each time of day.
    """
    known, last = days.shape[1] - _steps(hours, days.shape[1]), np.empty(days.shape)
    last[:2], last[1:, :known], last[2:, known:] = days[0], days[:-1, :known], days[:-2, known:]
    return last[first:], _recent(last, ANCHOR_DAYS, first)


def _earlier(days: Floats, lag: int, first: int) -> Floats:
    return days[np.maximum(np.arange(first, len(days)) - lag, 0)]


def _recent(days: Floats, half_life: float, first: int) -> Floats:
    return running_mean(days.T, half_life, first=first).T
