"""One step's distribution: `Prediction` and `Metered`, with calibrated intervals."""

import math
from collections.abc import Callable
from typing import NamedTuple

from plar_core.forecasting.intervals.prediction import NORMAL_WIDTH, SAMPLE_TAIL
from plar_core.forecasting.intervals.sample import Samples


class Distribution(NamedTuple):
    """In standardised loads, which `read` turns into the meter's."""

    point: float
    scale: float
    error_at: Callable[[float], float]  # the quantile of the standardised errors
    mean_error: float
    like_days: Samples | None
    like_day_share: float
    read: Callable[[float], float]
    is_flipped: bool  # the meter's sign

    def widened(self, deviation: float) -> "Distribution":
        below, above = self._bounds(0.9)
        scale = math.hypot(self.scale, deviation * NORMAL_WIDTH / (above - below))
        return self._replace(scale=scale)

    @property
    def forecast(self) -> float:
        return self.read(self.point)

    @property
    def mean(self) -> float:
        mean = self.point + self.scale * self.mean_error
        if self.like_days:
            mean += self.like_day_share * (self.like_days.mean.item() - mean)
        return self.read(mean)

    def band(self, level: float) -> list[float]:
        if self.like_days:
            lower, upper = self._quantile((1 - level) / 2), self._quantile((1 + level) / 2)
            bounds = [min(lower, self.point), max(upper, self.point)]
        else:
            bounds = [self.point + self.scale * each for each in self._bounds(level)]
        return sorted(map(self.read, bounds))

    def quantile(self, level: float) -> float:
        return self.read(self._quantile(1 - level if self.is_flipped else level))

    def _quantile(self, level: float) -> float:
        value = self.point + self.scale * self.error_at(level)
        if not self.like_days:
            return value
        inner = min(max(level, SAMPLE_TAIL), 1 - SAMPLE_TAIL)
        of_errors = self.point + self.scale * self.error_at(inner)
        return float(value + self.like_day_share * (self.like_days.quantile(inner)[0] - of_errors))

    def _bounds(self, level: float) -> tuple[float, float]:
        return min(self.error_at((1 - level) / 2), 0), max(self.error_at((1 + level) / 2), 0)
