"""A forecast is a distribution: a mean, plus a scale times standardised errors for its lead."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from plar_core.arrays import Floats
from plar_core.quantiles import Quantiles
from plar_core.result import IntervalKind

RESOLUTION = 200
NORMAL_WIDTH = 3.29  # of a 90% interval, in standard deviations


@dataclass(frozen=True)
class Errors:
    signed: Quantiles
    absolute: Quantiles

    @classmethod
    def of(cls, standardised: Floats) -> Self:
        return cls(*(Quantiles.of(z, RESOLUTION) for z in (standardised, np.abs(standardised))))

    def bounds(self, level: float, interval: IntervalKind) -> tuple[float, float]:
        if interval == "calibrated":
            return self.signed.bounds(level)
        return -self.absolute.at(level), self.absolute.at(level)


@dataclass(frozen=True)
class Prediction:
    mean: Floats
    scale: Floats
    lead_index: Floats  # each point's place among `errors`; a fraction lies between two of them
    errors: tuple[Errors, ...]

    def band(self, level: float, interval: IntervalKind = "calibrated") -> tuple[Floats, Floats]:
        below, above = self._bounds(level, interval)
        return self.mean + self.scale * below, self.mean + self.scale * above

    def quantile(self, level: float, interval: IntervalKind = "calibrated") -> Floats:
        if interval == "asymptotic":
            return (
                self.band(abs(2 * level - 1), interval)[level > 0.5] if level != 0.5 else self.mean
            )
        values = [self.errors[k].signed.predictive(level) for k in self._lead_indices]
        return np.add(
            self.mean, self.scale * np.interp(self.lead_index, self._lead_indices, values)
        )

    def widened(self, deviation: Floats) -> Self:
        """With an independent error of that standard deviation added."""
        below, above = self._bounds(0.9, "calibrated")
        scale = np.hypot(self.scale, deviation * NORMAL_WIDTH / (above - below))
        return type(self)(self.mean, scale, self.lead_index, self.errors)

    def shortage(self, level: float) -> str | None:
        fewest = min(
            (self.errors[k].signed for k in self._lead_indices), key=lambda errors: errors.n
        )
        return fewest.shortage(level)

    @property
    def _lead_indices(self) -> range:
        return range(int(self.lead_index.min()), int(np.ceil(self.lead_index.max())) + 1)

    def _bounds(self, level: float, interval: IntervalKind) -> tuple[Floats, Floats]:
        below, above = zip(
            *(self.errors[k].bounds(level, interval) for k in self._lead_indices), strict=True
        )
        return np.interp(self.lead_index, self._lead_indices, below), np.interp(
            self.lead_index, self._lead_indices, above
        )
