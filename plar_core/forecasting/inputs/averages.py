"""Exponential means along the last axis."""

import math
from functools import lru_cache

import numpy as np
from scipy.signal import lfilter

from plar_core.arrays import Floats, Ints

FORGOTTEN = 60  # half-lives
SHORT = 100  # for so few means, one product beats a filter for each row


def running_mean(values: Floats, half_life: float, every: int = 1, first: int = 0) -> Floats:
    """Of each value from the `first` on, and those `every`, 2·`every`, … places before it.

    Earlier values are summed by one product, so a long past costs little.
    """
    if every > 1:
        return _periodic_mean(values, half_life, every, first)
    count, recent = values.shape[-1] - first, values[..., first:].astype(float)
    if remembered := min(first, len(powers := _powers(half_life))):
        recent[..., 0] += values[..., first - remembered : first] @ powers[-remembered:]
    if count <= SHORT:
        sums = (recent.reshape(-1, count) @ _decay(half_life)[:count, :count]).reshape(recent.shape)
    else:
        sums = lfilter([1], [1, -powers[-1]], recent)
    means: Floats = sums * _gains(half_life).take(np.arange(first, first + count), mode="clip")
    return means


def _periodic_mean(values: Floats, half_life: float, every: int, first: int) -> Floats:
    *shape, length = values.shape
    padded, skipped = np.zeros((*shape, length + -length % every)), first // every
    padded[..., :length] = values
    by_phase = padded.reshape(*shape, -1, every).swapaxes(-1, -2)
    means = running_mean(by_phase, half_life, first=skipped).swapaxes(-1, -2).reshape(*shape, -1)
    return means[..., first % every : length - skipped * every]


def running_mean_at(values: Floats, half_life: float, rows: Ints, every: int = 1) -> Floats:
    if rows.size == 0:
        return np.zeros(rows.shape)
    first = int(rows.min())
    return running_mean(values[: rows.max() + 1], half_life, every, first)[rows - first]


def continued_mean(values: Floats, half_life: float, state: Floats) -> Floats:
    """The mean before each value and after the last, going on from `state`."""
    kept = 0.5 ** (1 / half_life)
    started = np.concatenate([state[..., None] / (1 - kept), values], axis=-1)
    means: Floats = lfilter([1 - kept], [1, -kept], started)
    return means


@lru_cache(128)
def _powers(half_life: float) -> Floats:
    """What is left of each earlier value, oldest first."""
    return np.asarray(0.5 ** (np.arange(math.ceil(FORGOTTEN * half_life), 0, -1) / half_life))


@lru_cache(128)
def _gains(half_life: float) -> Floats:
    """The share that each value has in the mean up to it, until that has settled."""
    return np.asarray(1 / np.cumsum([1, *_powers(half_life)[::-1]]))


@lru_cache(128)
def _decay(half_life: float) -> Floats:
    """What is left of each row's value in each later column's sum."""
    ages = np.arange(SHORT) - np.arange(SHORT)[:, None]
    return np.where(
        (ages >= 0) & (ages <= FORGOTTEN * half_life), 0.5 ** (ages.clip(0) / half_life), 0
    )
