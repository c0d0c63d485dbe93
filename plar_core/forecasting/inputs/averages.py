"""Exponential means along the last axis."""

from functools import lru_cache

import numpy as np
from scipy.signal import lfilter

from plar_core.arrays import Floats, Ints

FORGOTTEN = 60  # half-lives
SHORT = 100  # for many rows as short as this, one product beats a filter for each


def running_mean(values: Floats, half_life: float, every: int = 1, first: int = 0) -> Floats:
    """Of each value from the `first` on, and those `every`, 2·`every`, … places before it."""
    length = values.shape[-1]
    if values.ndim > 2 and length <= SHORT:
        flat = values.reshape(-1, length) @ _matrix(half_life, every)[:length, first:length]
        return flat.reshape(*values.shape[:-1], length - first)
    feedback, weights, powers = _filter(half_life, every, 1 << length.bit_length())
    if first == 0 or every > 1:
        sums = lfilter(feedback[:1], feedback, values)[..., first:]
    else:  # one product sums the earlier values, several times faster than the filter
        started = values[..., first:].astype(float)
        started[..., 0] += values[..., :first] @ powers[-first:]
        sums = lfilter(feedback[:1], feedback, started)
    means: Floats = sums * weights[first:length]
    return means


def running_mean_at(values: Floats, half_life: float, rows: Ints) -> Floats:
    first = int(rows.min(initial=len(values) - 1))
    return running_mean(values[: rows.max(initial=first) + 1], half_life, 1, first)[rows - first]


def continued_mean(values: Floats, half_life: float, state: Floats) -> Floats:
    """The mean before each value and after the last, going on from `state`."""
    kept = 0.5 ** (1 / half_life)
    started = np.concatenate([state[..., None] / (1 - kept), values], axis=-1)
    means: Floats = lfilter([1 - kept], [1, -kept], started)
    return means


def gains(half_life: float, rows: Ints) -> Floats:
    """The share that the value at each row has in the running mean up to it."""
    kept = 0.5 ** (1 / half_life)
    return np.asarray((1 - kept) / (1 - kept ** np.minimum(rows + 1, FORGOTTEN * half_life + 1)))


@lru_cache(128)
def _filter(half_life: float, every: int, length: int) -> tuple[Floats, Floats, Floats]:
    """Its feedback; the weight of each sum; and what is kept of each value, just after the last."""
    kept, ages = 0.5 ** (1 / half_life), np.arange(length, 0, -1)
    powers = kept ** np.minimum(ages, 10 * FORGOTTEN * half_life)  # underflow would be slow
    return (
        np.array([1, *[0] * (every - 1), -kept]),
        gains(half_life, np.arange(length) // every),
        powers,
    )


@lru_cache(64)
def _matrix(half_life: float, every: int) -> Floats:
    return running_mean(np.eye(SHORT), half_life, every)
