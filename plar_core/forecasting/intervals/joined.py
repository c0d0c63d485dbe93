"""A distribution made of several that each serve some of the targets, and share the others."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from plar_core.arrays import Floats
from plar_core.forecasting.intervals.distribution import Distribution
from plar_core.result import IntervalKind


class Part(NamedTuple):
    shares: Floats  # for every target; the distribution is of those where it has one
    distribution: Distribution


@dataclass(frozen=True)
class Joined:
    parts: tuple[Part, ...]

    @property
    def forecast(self) -> Floats:
        return self._mixed(lambda each: each.forecast)

    @property
    def mean(self) -> Floats:
        return self._mixed(lambda each: each.mean)

    @property
    def added(self) -> Floats:
        return self._mixed(lambda each: each.added)

    def band(self, level: float, interval: IntervalKind) -> tuple[Floats, Floats]:
        lower = self._mixed(lambda each: each.band(level, interval)[0])
        return lower, self._mixed(lambda each: each.band(level, interval)[1])

    def quantile(self, level: float, interval: IntervalKind) -> Floats:
        return self._mixed(lambda each: each.quantile(level, interval))

    def widened(self, deviation: Floats, beyond_like_days: bool = False) -> Self:
        return type(self)(
            tuple(
                Part(shares, each.widened(deviation[shares > 0], beyond_like_days))
                for shares, each in self.parts
            )
        )

    def shortage(self, level: float) -> str | None:
        return next(filter(None, (each.shortage(level) for _, each in self.parts)), None)

    def _mixed(self, of: Callable[[Distribution], Floats | float]) -> Floats:
        mixed = np.zeros(len(self.parts[0].shares))
        for shares, each in self.parts:
            mixed[shares > 0] += shares[shares > 0] * of(each)
        return mixed
