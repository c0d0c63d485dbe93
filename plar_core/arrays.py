"""Array types, and the few array idioms that several modules share."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.floating[Any]]
Ints: TypeAlias = NDArray[np.integer[Any]]
Bools: TypeAlias = NDArray[np.bool_]


def take(values: Floats, rows: Ints) -> Floats:
    """`values[rows]`, with NaN for rows that fall outside."""
    inside = (rows >= 0) & (rows < len(values))
    return np.where(inside, values.take(rows, mode="clip"), np.nan)


def latest(known: Bools) -> Ints:
    """The last known position at or before each position; −1 where there is none."""
    return np.maximum.accumulate(np.where(known, np.arange(known.shape[-1]), -1), axis=-1)


def soonest(known: Bools) -> Ints:
    """The first known position at or after each position; the length where there is none."""
    positions: Ints = known.shape[-1] - 1 - latest(known[..., ::-1])[..., ::-1]
    return positions


def last_of_each(keys: Ints) -> Ints:
    """The last position of each distinct key, in the keys' order. A key may be a row."""
    _, from_end = np.unique(keys[::-1], return_index=True, axis=0 if keys.ndim > 1 else None)
    return len(keys) - 1 - from_end


def hold(values: Floats) -> Floats:
    """Fill each gap with the last known value; 0 before the first."""
    held = values[np.maximum(latest(np.isfinite(values)), 0)]
    return held if len(held) and np.isfinite(held[0]) else np.nan_to_num(held)


def interpolate(values: Floats, default: float = 0.0) -> Floats:
    """Bridge each gap with a straight line, and hold the ends."""
    known = np.isfinite(values)
    if known.all():
        return values
    if not known.any():
        return np.full(len(values), default)
    bridged, (holes,), (rows,) = values.copy(), (~known).nonzero(), known.nonzero()
    bridged[holes] = np.interp(holes, rows, values[rows])
    return bridged
