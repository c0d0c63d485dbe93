"""Readings in memory, whichever way they arrived."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from plar_core.arrays import Bools, Floats, Ints


class TimeSeries(NamedTuple):
    """One name's values in time order. In a batch, NaN clears the stored value."""

    times: Ints
    values: Floats

    @classmethod
    def empty(cls) -> "TimeSeries":
        return cls(np.zeros(0, dtype=np.int64), np.zeros(0))

    def only(self, kept: Bools | Ints | slice) -> "TimeSeries":
        return TimeSeries(self.times[kept], self.values[kept])

    def between(self, start: int, end: int) -> "TimeSeries":
        return self.only(slice(*self.times.searchsorted([start, end])))

    def followed_by(self, later: "TimeSeries") -> "TimeSeries":
        times = np.concatenate([self.times, later.times])
        return TimeSeries(times, np.concatenate([self.values, later.values]))

    def merged(self, newer: "TimeSeries") -> "TimeSeries":
        """Every time of either; where both have one, the newer value."""
        times = distinct(np.concatenate([self.times, newer.times]))
        values = self.at(times)
        values[np.searchsorted(times, newer.times)] = newer.values
        return TimeSeries(times, values)

    def at(self, times: Ints) -> Floats:
        """The value at each of those times; NaN where there is none."""
        if len(self.times) == 0:
            return np.full(len(times), np.nan)
        nearest = np.minimum(np.searchsorted(self.times, times), len(self.times) - 1)
        return np.where(self.times[nearest] == times, self.values[nearest], np.nan)


@dataclass(frozen=True)
class Column:
    """One name's values as sent, each with the row that users know it by."""

    rows: Ints
    times: Ints
    values: Floats

    def only(self, kept: Bools | Ints) -> "Column":
        return Column(self.rows[kept], self.times[kept], self.values[kept])

    def firsts(self) -> Bools:
        """Of a column in time order, the first row at each time."""
        return _are_new(self.times)

    def in_order(self) -> "Column":
        return self.only(np.argsort(self.times, kind="stable"))


def distinct(times: Ints) -> Ints:
    """`np.unique`, but quick on what is nearly sorted."""
    ordered = np.sort(times, kind="stable")
    return ordered.compress(_are_new(ordered))


def _are_new(ordered: Ints) -> Bools:
    new = np.ones(len(ordered), dtype=bool)
    new[1:] = ordered[1:] != ordered[:-1]
    return new
