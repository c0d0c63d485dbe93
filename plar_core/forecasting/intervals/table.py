"""A distribution that is given by some of its quantiles. Between those it is taken as normal."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import special

from plar_core.arrays import Floats
from plar_core.quantiles import ROUNDING, TAIL_FREEDOM
from plar_core.result import IntervalKind

MEAN_LEVELS = (np.arange(200) + 0.5) / 200


@dataclass(frozen=True)
class QuantileTable:
    levels: Floats  # in order, and symmetric about the median, which is one of them
    loads: Floats  # (points, levels)
    added: Floats | float = 0

    @property
    def forecast(self) -> Floats:
        return self.loads[:, len(self.levels) // 2]

    @property
    def mean(self) -> Floats:
        return np.asarray(self.forecast + self._distances @ self._shares(MEAN_LEVELS).mean(axis=1))

    def band(self, level: float, interval: IntervalKind) -> tuple[Floats, Floats]:
        return self.quantile((1 - level) / 2, interval), self.quantile((1 + level) / 2, interval)

    def quantile(self, level: float, interval: IntervalKind) -> Floats:
        own, opposite = (self._distances @ self._shares(np.array([level, 1 - level]))).T
        return np.asarray(
            self.forecast + (own if interval == "calibrated" else (own - opposite) / 2)
        )

    def widened(self, deviation: Floats, beyond_like_days: bool = False) -> Self:
        scores = special.ndtri(self.levels)
        wider = np.sign(scores) * np.hypot(self._distances, deviation[:, None] * scores)
        kept = np.abs(self._distances).sum(axis=1) / np.maximum(np.abs(wider).sum(axis=1), 1e-300)
        added = np.maximum(1 - (1 - self.added) * kept**2, 0)
        return replace(self, loads=self.forecast[:, None] + wider, added=added)

    def shortage(self, level: float) -> str | None:
        if level <= (widest := self.levels[-1] - self.levels[0]) + ROUNDING:
            return None
        return (
            f"The model is calibrated for levels up to {widest:g}, so the interval for level "
            f"{level:g} is extrapolated."
        )

    @property
    def _distances(self) -> Floats:
        return self.loads - self.forecast[:, None]

    def _shares(self, wanted: Floats) -> Floats:
        """Of each known quantile in each wanted one. Beyond the known ones, tails are Student's."""
        knots, scores = special.ndtri(self.levels), special.ndtri(wanted)
        shares = np.array([np.interp(scores, knots, each) for each in np.eye(len(knots))])
        outer = np.maximum(wanted, 1 - wanted).clip(self.levels[-1], 1 - 1e-12)
        tails = special.stdtrit(TAIL_FREEDOM, outer) / special.stdtrit(
            TAIL_FREEDOM, self.levels[-1]
        )
        return np.asarray(shares * tails)
