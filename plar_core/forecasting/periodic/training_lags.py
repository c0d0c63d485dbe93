"""The terms of `Lags`, for a fit: every row of a layout, at several leads, for several members.

Where each term is read from is worked out once a lead, and serves every member. Each term then
fills a block of memory of its own, which is several times quicker to gather and to multiply.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from plar_core.arrays import Bools, Floats, Ints
from plar_core.forecasting.inputs.averages import running_mean
from plar_core.forecasting.inputs.calendar import Calendar
from plar_core.forecasting.periodic.lags import LIKE_DAYS, MEAN_DAYS, MEAN_HOURS, MEAN_WEEKS, STEPS


@dataclass(frozen=True)
class Places:
    """Where one lead's terms are in a `LagTables`. Each is shaped as the targets are."""

    origins: Ints
    days_back: list[Ints]  # on the latest known day, at the times of target, origin and before
    weeks_back: list[Ints]  # the same, in the latest known week
    like: list[Ints]  # the first two of `days_back`, among days of the target's kind
    after: list[Ints]  # near the origin: a step after the target, on that day and in that week

    @classmethod
    def of(cls, calendar: Calendar, origins: Ints, targets: Ints, near: bool) -> Self:
        per_day, first_wall = calendar.per_day, calendar.days[0] * calendar.per_day - 1
        target = calendar.wall[targets] - first_wall
        origin = calendar.wall[np.maximum(origins - 1, 0)] - first_wall
        days = np.maximum((target - origin - 1) // per_day + 1, 1)
        day, week = days * per_day, (days + 6) // 7 * 7 * per_day
        times = (target, origin, origin - 1) if near else (target,)
        size = 1 + calendar.by_day.size
        kind = size * calendar.day_off[calendar.day[targets]]
        return cls(
            origins,
            [time - day for time in times],
            [time - week for time in times],
            [kind + (time - day).clip(0, size - 1) for time in (target, origin)],
            [np.minimum(target - back + 1, origin) for back in (day, week) if near],
        )


class LagTables:
    """One gapless series and its running means. Each table starts with a zero, for all before."""

    def __init__(self, series: Floats, calendar: Calendar) -> None:
        padded = _table(np.concatenate([np.zeros(STEPS - 1), series]))
        means = (running_mean(series, hours * calendar.per_day / 24) for hours in MEAN_HOURS)
        self._at_origin = [padded[STEPS - 1 - k :] for k in range(STEPS)] + list(map(_table, means))

        days = series[calendar.by_day.T]  # (times of day, days)
        self._days = [_table(days), *(_table(running_mean(days, span)) for span in MEAN_DAYS)]
        self._weeks = [self._days[0], _table(running_mean(days, MEAN_WEEKS, every=7))]
        self._like = np.concatenate(
            [_table(_mean_among(days, calendar.day_off == off)) for off in (False, True)]
        )

    def terms(self, places: Places) -> Floats:
        """Shaped as the targets, with a last axis in the order of TERMS or NEAR_TERMS."""
        sources = list(self._sources(places))
        terms = np.empty((len(sources), *places.origins.shape), np.float32)
        for term, (table, at) in zip(terms, sources, strict=True):
            table.take(at, out=term, mode="clip")
        return np.moveaxis(terms, 0, -1)

    def term(self, places: Places, index: int) -> Floats:
        table, at = list(self._sources(places))[index]
        return table.take(at, mode="clip")

    def _sources(self, places: Places) -> Iterator[tuple[Floats, Ints]]:
        yield from ((table, places.origins) for table in self._at_origin)
        for k, (day, week) in enumerate(zip(places.days_back, places.weeks_back, strict=True)):
            yield from ((table, day) for table in self._days)
            yield from ((table, week) for table in self._weeks)
            if k == 0:
                yield from ((self._like, at) for at in places.like)
        yield from ((self._days[0], at) for at in places.after)


def _mean_among(days: Floats, chosen: Bools) -> Floats:
    """On each day, the running mean of the chosen days so far."""
    if not chosen.any():
        return np.zeros(days.shape)
    seen = np.cumsum(chosen)
    return np.asarray(running_mean(days[:, chosen], LIKE_DAYS)[:, seen - 1] * (seen > 0))


def _table(values: Floats) -> Floats:
    """In the order of time, from values by row or as (times of day, days)."""
    table = np.zeros(1 + values.size, np.float32)
    table[1:].reshape(values.T.shape)[:] = values.T
    return table
