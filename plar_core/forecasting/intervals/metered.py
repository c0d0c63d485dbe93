"""A prediction as the meter will read it, where that is not on the level that the model learnt."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from plar_core.arrays import Floats
from plar_core.forecasting.intervals.distribution import Distribution
from plar_core.forecasting.intervals.outlook import Outlook
from plar_core.result import IntervalKind


class LongRange(NamedTuple):
    """Where the long range has a share of a prediction, what it is made of."""

    shares: Floats
    outlook: Outlook  # of the targets that have a share


@dataclass(frozen=True)
class Metered:
    prediction: Distribution
    factor: Floats | float = 1  # negative if the meter's sign has flipped
    offset: Floats | float = 0
    keeps_sign: bool = False  # the load never passes through zero
    stretch: Floats | float = 1  # of each quantile's distance from the forecast
    long_range: LongRange | None = None

    @property
    def is_upright(self) -> bool:
        return not np.any(np.less(self.factor, 0))

    @property
    def forecast(self) -> Floats:
        return self._read(self.prediction.forecast)

    @property
    def mean(self) -> Floats:
        return self._read(self.prediction.mean)

    def band(self, level: float, interval: IntervalKind = "calibrated") -> tuple[Floats, Floats]:
        lower, upper = map(self._bound, self.prediction.band(level, interval))
        return (lower, upper) if self.is_upright else (upper, lower)

    def quantile(self, level: float, interval: IntervalKind = "calibrated") -> Floats:
        share = level if self.is_upright else 1 - level
        return self._bound(self.prediction.quantile(share, interval))

    def shortage(self, level: float) -> str | None:
        return self.prediction.shortage(level)

    def _bound(self, loads: Floats) -> Floats:
        return self._read(loads + (self.stretch - 1) * (loads - self.prediction.forecast))

    def _read(self, loads: Floats) -> Floats:
        read = self.factor * loads + self.offset
        if not self.keeps_sign:
            return read
        return np.maximum(read, 0) if self.is_upright else np.minimum(read, 0)
