"""Readings that cover less than a step, which may come in more than one request."""

from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np

from plar.readings.timeseries import Column, TimeSeries
from plar.time.clock import DAY, HOUR
from plar.time.timeline import Timeline
from plar_core.arrays import Bools, Floats, Ints

KEPT_DAYS = 35  # the rest of a step may come this long after
SLACK = 0.5  # seconds


@dataclass(frozen=True)
class Pieces:
    """In time order, each within one step."""

    rows: Ints
    times: Ints
    seconds: Floats
    values: Floats

    def only(self, kept: Bools | Ints) -> Self:
        return type(self)(*(getattr(self, each.name)[kept] for each in fields(self)))

    def by_step(self, timeline: Timeline, summed: bool) -> tuple[Column, Floats]:
        """Their sum, or their mean over time; and the share of each step that they cover."""
        steps = timeline.indices(self.times)
        firsts = np.flatnonzero(np.diff(steps, prepend=steps[:1] - 1))
        starts, ends = (timeline.starts(steps[firsts] + k) for k in (0, 1))
        covered, counts = np.add.reduceat(self.seconds, firsts), np.diff(firsts, append=len(steps))
        if summed:
            values = np.add.reduceat(self.values, firsts)
        else:  # weights of exactly 1 keep a plain mean exact
            weights = self.seconds / np.repeat(covered / counts, counts)
            values = np.add.reduceat(self.values * weights, firsts) / counts
        shares = np.where(covered + SLACK >= ends - starts, 1, covered / (ends - starts))
        return Column(self.rows[firsts], starts, values), shares

    def at_the_edges(self, timeline: Timeline) -> Self:
        """Those of the first and the last step, where they do not fill it.

        A lone reading that is taken for a whole step may turn out to be its first piece.
        """
        if len(self.times) == 1:
            return self
        steps = timeline.indices(self.times)
        edges = self.only((steps == steps[0]) | (steps == steps[-1]))
        column, shares = edges.by_step(timeline, summed=True)
        return edges.only(
            np.isin(timeline.indices(edges.times), timeline.indices(column.times[shares < 1]))
        )

    def after(self, earlier: Self) -> Self:
        """With those of `earlier` that overlap none of these."""
        following = np.searchsorted(self.times + self.seconds - 1, earlier.times, side="right")
        starts = np.append(self.times, np.inf)[following]
        kept = earlier.only(starts >= earlier.times + earlier.seconds - 1)
        both = (
            np.concatenate([getattr(each, f.name) for each in (kept, self)]) for f in fields(self)
        )
        joined = type(self)(*both)
        return joined.only(np.argsort(joined.times, kind="stable"))


def completed(
    column: Column,
    sent: Pieces,
    earlier: Pieces,
    stored: TimeSeries,
    timeline: Timeline,
    summed: bool,
) -> tuple[Column, Pieces]:
    """A file's steps, its edges made up from earlier requests; and the pieces to keep.

    Part of a step never replaces a stored value that was not itself made of pieces.
    """
    if sent.seconds[0] >= timeline.step - HOUR * (timeline.step == DAY):
        return column, sent
    lone = (earlier.seconds >= timeline.step) & ~np.isin(earlier.times, sent.times)
    earlier = replace(earlier, seconds=np.where(lone, sent.seconds[0], earlier.seconds))
    steps = timeline.starts(timeline.indices(sent.times))
    in_pieces = np.isin(steps, timeline.starts(timeline.indices(earlier.times)))
    kept = sent.only(in_pieces | np.isnan(stored.at(steps)))
    others = column.only(~np.isin(column.times, steps))
    if len(kept.times) == 0:
        return others, kept
    kept = kept.after(earlier)
    edges, shares = kept.by_step(timeline, summed)
    edges = edges.only(shares == 1) if summed else edges
    both = (
        np.concatenate([getattr(each, f.name) for each in (others, edges)]) for f in fields(Column)
    )
    return Column(*both).in_order(), kept
