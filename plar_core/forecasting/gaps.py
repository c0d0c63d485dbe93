"""Fill the gaps in a series that has a daily rhythm.

A gap's filling depends on nothing later than the reading that closes it, so it is the same for
every forecast made after that reading.
"""

import numpy as np

from plar_core.arrays import Bools, Floats, Ints, interpolate

SHORT_GAP_DAYS = 1 / 8


def runs(marked: Bools) -> tuple[Ints, Ints]:
    """Where each run of True starts, and where it has stopped."""
    edges = np.flatnonzero(np.diff(marked, prepend=False, append=False))
    return edges[::2], edges[1::2]


def bridge(values: Floats, per_day: int, default: float) -> Floats:
    """Short gaps get a straight line; long ones the last day's shape, tilted to meet both ends."""
    filled = interpolate(values, default)
    if filled is values:
        return values
    starts, stops = runs(np.isnan(values))
    long = (stops - starts > SHORT_GAP_DAYS * per_day) & (starts > per_day) & (stops < len(values))
    for start, stop in zip(starts[long], stops[long], strict=True):
        shape = np.resize(filled[start - 1 - per_day : start - 1], stop - start + 2)
        tilt = np.linspace(filled[start - 1] - shape[0], filled[stop] - shape[-1], len(shape))
        filled[start:stop] = (shape + tilt)[1:-1]
    return filled
