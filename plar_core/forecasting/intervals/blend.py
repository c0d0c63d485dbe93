"""Two distributions of the same loads, made into one by averaging their quantiles."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from plar_core.arrays import Floats
from plar_core.forecasting.intervals.distribution import Distribution
from plar_core.result import IntervalKind


@dataclass(frozen=True)
class Blend:
    first: Distribution
    second: Distribution
    share: Floats  # the second's
    narrowing: Floats  # their errors partly cancel, so the blend's are smaller by this factor

    @property
    def forecast(self) -> Floats:
        return self._mixed(self.first.forecast, self.second.forecast)

    @property
    def mean(self) -> Floats:
        return self._narrowed(self.first.mean, self.second.mean)

    @property
    def added(self) -> Floats:
        return self._mixed(self.first.added, self.second.added)

    def band(self, level: float, interval: IntervalKind) -> tuple[Floats, Floats]:
        bands = self.first.band(level, interval), self.second.band(level, interval)
        lower, upper = map(self._narrowed, *bands)
        return lower, upper

    def quantile(self, level: float, interval: IntervalKind) -> Floats:
        return self._narrowed(
            self.first.quantile(level, interval), self.second.quantile(level, interval)
        )

    def widened(self, deviation: Floats, beyond_like_days: bool = False) -> Self:
        deviation = deviation / self.narrowing  # both make this error, so none of it cancels
        return replace(
            self,
            first=self.first.widened(deviation, beyond_like_days),
            second=self.second.widened(deviation, beyond_like_days),
        )

    def shortage(self, level: float) -> str | None:
        return (self.second if self.share.mean() > 0.5 else self.first).shortage(level)

    def _mixed(self, first: Floats | float, second: Floats | float) -> Floats:
        return np.asarray((1 - self.share) * first + self.share * second)

    def _narrowed(self, first: Floats, second: Floats) -> Floats:
        forecast = self.forecast
        return forecast + self.narrowing * (self._mixed(first, second) - forecast)
