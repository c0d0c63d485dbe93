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
from plar_core.forecasting.periodic.lags import (
    LIKE,
    LIKE_DAYS,
    MEAN_DAYS,
    MEAN_HOURS,
    MEAN_WEEKS,
    STEPS,
    by_day_reads,
)


@dataclass(frozen=True)
class Places:
    """Where one lead's terms are in a `LagTables`. Each is shaped as the targets are."""

    origins: Ints
    by_day: list[tuple[Ints, int]]  # each with its table

    @classmethod
    def of(cls, calendar: Calendar, origins: Ints, targets: Ints, near: bool) -> Self:
        size, by_day = calendar.by_day.size, []
        for place, table in by_day_reads(calendar, origins, targets, near):
            if not isinstance(table, int):  # the two kinds of like days lie end to end
                place, table = place.clip(0, size) + (size + 1) * (table - LIKE), LIKE
            by_day.append((place, table))
        return cls(origins, by_day)


class LagTables:
    """One gapless series and its running means. Each table starts with a zero, for all before."""

    def __init__(self, series: Floats, calendar: Calendar) -> None:
        padded = _table(np.concatenate([np.zeros(STEPS - 1), series]))
        means = (running_mean(series, hours * calendar.per_day / 24) for hours in MEAN_HOURS)
        self._at_origin = [padded[STEPS - 1 - k :] for k in range(STEPS)] + list(map(_table, means))

        days = series[calendar.by_day.T]  # (times of day, days)
        of_days = [running_mean(days, span) for span in MEAN_DAYS]
        like = [_table(_mean_among(days, calendar.day_off == off)) for off in (False, True)]
        self._by_day = list(map(_table, [days, *of_days, running_mean(days, MEAN_WEEKS, every=7)]))
        self._by_day.append(np.concatenate(like))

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
        yield from ((self._by_day[table], place) for place, table in places.by_day)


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
