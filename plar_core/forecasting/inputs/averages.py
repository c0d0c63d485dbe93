"""Exponential means along the last axis."""

from functools import lru_cache

import numpy as np
from scipy.signal import lfilter

from plar_core.arrays import Floats, Ints

SHORT = 100  # for many rows as short as this, one product beats a filter for each


def running_mean(values: Floats, half_life: float, every: int = 1) -> Floats:
    """Of each value and those `every`, 2·`every`, … places before it."""
    if values.ndim > 2 and values.shape[-1] <= SHORT:
        flat = values.reshape(-1, values.shape[-1]) @ _matrix(half_life, every, values.shape[-1])
        return flat.reshape(values.shape)
    feedback, weights = _filter(half_life, every, values.shape[-1])
    means: Floats = lfilter(feedback[:1], feedback, values) * weights
    return means


def continued_mean(values: Floats, half_life: float, state: Floats) -> Floats:
    """The mean before each value and after the last, going on from `state`."""
    kept = 0.5 ** (1 / half_life)
    started = np.concatenate([state[..., None] / (1 - kept), values], axis=-1)
    means: Floats = lfilter([1 - kept], [1, -kept], started)
    return means


def gains(half_life: float, rows: Ints) -> Floats:
    """The share that the value at each row has in the running mean up to it."""
    kept = 0.5 ** (1 / half_life)
    return np.asarray((1 - kept) / (1 - kept ** np.minimum(rows + 1, 60 * half_life + 1)))


@lru_cache(64)
def _filter(half_life: float, every: int, length: int) -> tuple[Floats, Floats]:
    kept = 0.5 ** (1 / half_life)
    return np.array([1, *[0] * (every - 1), -kept]), gains(half_life, np.arange(length) // every)


@lru_cache(256)
def _matrix(half_life: float, every: int, length: int) -> Floats:
    return running_mean(np.eye(length), half_life, every)
