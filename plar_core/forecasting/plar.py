"""The paper's model as a load forecaster."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from plar_core.arrays import Floats, Ints, take
from plar_core.estimator import fit
from plar_core.forecasting.frame import Frame
from plar_core.forecasting.gaps import bridge
from plar_core.result import Fit
from plar_core.sample import rows_needed
from plar_core.settings import Settings

LEVELS = np.arange(1, 1000) / 1000


def default_lags(load: Floats, per_day: int) -> tuple[int, ...]:
    """The last steps, then those around a day and a week, while enough rows keep them all."""
    known = np.isfinite(load)
    lags: tuple[int, ...] = (1,)
    for group in ((2, 3), range(per_day - 1, per_day + 3), range(7 * per_day - 1, 7 * per_day + 3)):
        longer = tuple(sorted({*lags, *group} - {0}))
        kept = known & np.all([np.roll(known, lag) for lag in longer], axis=0)
        kept[: longer[-1]] = False
        if kept.sum() >= max(10 * len(longer), known.sum() / 4):
            lags = longer
    return lags


@dataclass(frozen=True)
class Plar:
    fit: Fit
    mean: float

    @staticmethod
    def loads_needed(lags: tuple[int, ...] | None) -> int:
        return max(lags) + rows_needed(len(lags)) if lags else 1 + rows_needed(1)

    @classmethod
    def train(cls, frame: Frame, lags: tuple[int, ...] | None, settings: Settings) -> Self:
        settings = replace(settings, lags=lags or default_lags(frame.load, frame.per_day))
        return cls(fit(frame.load, frame.weather, settings), float(np.nanmean(frame.load)))

    @property
    def lookback(self) -> int:
        return max(self.fit.lags)

    def missing_lags(self, frame: Frame, origin: int) -> int:
        return int(np.isnan(take(frame.load, origin - np.array(self.fit.lags))).sum())

    def predict(self, frame: Frame, targets: Ints) -> tuple[Floats, Floats]:
        load = bridge(frame.load, frame.per_day, self.mean)
        recent = load[targets[:, None] - np.array(self.fit.lags)] @ self.fit.theta
        mean = recent + self.fit.effect(frame.weather, targets)
        return mean, self.fit.scale(frame.weather, targets)

    def describe(self) -> dict[str, Any]:
        sigma = self.fit.sigma[0]
        return {
            "lags": list(self.fit.lags),
            "theta": self.fit.theta.tolist(),
            "b": [
                {"input": curve.input, "grid": curve.grid.tolist(), "values": curve.values.tolist()}
                for curve in self.fit.b
            ],
            "sigma": {"grid": sigma.grid.tolist(), "values": sigma.values.tolist()},
            "residual_quantiles": {
                "levels": LEVELS.tolist(),
                "values": [self.fit.absolute_residuals.at(level) for level in LEVELS],
            },
        }
