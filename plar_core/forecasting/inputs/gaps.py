"""Fill the gaps in a series that has a daily rhythm.

A gap's filling depends on nothing later than the reading that closes it, so it is the same for
every forecast made after that reading.
"""

import statistics
from collections.abc import Sequence

import numpy as np

from plar_core.arrays import Bools, Floats, Ints, interpolate, latest, soonest
from plar_core.forecasting.inputs.frame import Frame

SHORT_GAP_DAYS = 1 / 4
HABIT_COUNT = 24  # the usual spacing is that of the last so many values


def runs(marked: Bools) -> tuple[Ints, Ints]:
    """Where each run of True starts, and where it has stopped."""
    padded = np.concatenate([[False], marked, [False]])
    (edges,) = (padded[1:] != padded[:-1]).nonzero()
    return edges[::2], edges[1::2]


def long_gaps(values: Floats, per_day: int) -> tuple[Ints, Ints]:
    """Those that have a day before them and a value after."""
    starts, stops = runs(np.isnan(values))
    long = (stops - starts >= SHORT_GAP_DAYS * per_day) & (starts > per_day) & (stops < len(values))
    return starts[long], stops[long]


def bridge(values: Floats, per_day: int, default: float) -> Floats:
    """Short gaps get a straight line; long ones the last day's shape, tilted to meet both ends."""
    filled = interpolate(values, default)
    if filled is values:
        return values
    for start, stop in zip(*long_gaps(values, per_day), strict=True):
        shape = np.resize(filled[start - 1 - per_day : start - 1], stop - start + 2)
        tilt = np.linspace(filled[start - 1] - shape[0], filled[stop] - shape[-1], len(shape))
        filled[start:stop] = (shape + tilt)[1:-1]
    return filled


def gapless_load(frame: Frame) -> Floats:
    return bridge(frame.load, frame.per_day, 0.0)


def origins_before(frame: Frame, targets: Ints, leads: Sequence[int]) -> Ints:
    """As (leads, targets): the row after the last load that is known so many steps earlier."""
    (known,) = np.isfinite(frame.load).nonzero()
    before = known.searchsorted(targets + 1 - np.array(leads)[:, None])
    return np.where(before > 0, known.take(before - 1) + 1, 0)


def covered(values: Floats, per_day: int) -> Bools:
    """Where a value is known, or lies between two that are a short gap apart."""
    return _within(np.isfinite(values), SHORT_GAP_DAYS * per_day)


def between_regular(values: Floats, per_day: int) -> Floats:
    """Fill in between values that come at a coarser step of their own, and leave true holes."""
    known = np.isfinite(values)
    spacings = np.diff(known.nonzero()[0][-HABIT_COUNT:]).tolist()
    if not spacings or (usual := min(statistics.median(spacings), SHORT_GAP_DAYS * per_day)) <= 1:
        return values
    return np.where(_within(known, usual), interpolate(values), np.nan)


def held(values: Floats, per_day: int) -> Floats:
    """Each value stands until the next is due, as an hour's price does for its quarters.

    That is after the longer of the spacings around its own, and after a day at most.
    """
    (rows,), before = np.isfinite(values).nonzero(), latest(np.isfinite(values))
    if len(rows) < 2:
        return values
    spacings, lasts = np.pad(np.diff(rows), (1, 2)), np.zeros(len(values))
    lasts[rows] = np.maximum(spacings[:-2], spacings[2:]).clip(1, per_day * 25 // 24)
    return np.where(np.arange(len(values)) - before < lasts[before], values[before], values)


def _within(known: Bools, steps: float) -> Bools:
    before, after = latest(known), soonest(known)
    return np.logical_and(after - before <= steps, (before >= 0) & (after < len(known)))
