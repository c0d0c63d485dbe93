"""Weighted samples, one for each point."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from plar_core.arrays import Floats


@dataclass(frozen=True)
class Samples:
    values: Floats  # (points, draws), in order
    weights: Floats  # each row sums to 1

    @classmethod
    def of(cls, values: Floats, weights: Floats) -> Self:
        order = values.argsort(axis=1) + np.arange(0, values.size, values.shape[1])[:, None]
        weights = weights.take(order)
        return cls(values.take(order), weights / weights.sum(axis=1, keepdims=True))

    @property
    def mean(self) -> Floats:
        return np.asarray((self.values * self.weights).sum(axis=1))

    def quantile(self, level: float) -> Floats:
        """Each value stands at the middle of its weight, with straight lines between."""
        if len(self.values) == 1:
            return np.array([np.interp(level, self._levels[0], self.values[0])])
        points, last = np.arange(len(self.values)), self.values.shape[1] - 1
        above = (self._levels < level).sum(axis=1).clip(1, last)
        low, high = (self._levels[points, k] for k in (above - 1, above))
        share = ((level - low) / np.maximum(high - low, 1e-12)).clip(0, 1)
        return np.asarray(
            self.values[points, above - 1] * (1 - share) + self.values[points, above] * share
        )

    @cached_property
    def _levels(self) -> Floats:
        return np.cumsum(self.weights, axis=1) - self.weights / 2
