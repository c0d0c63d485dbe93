"""The paper's model as a load forecaster."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from plar_core.arrays import Floats, Ints, take
from plar_core.estimator import fit
from plar_core.forecasting.description import describe_curve, describe_quantiles
from plar_core.forecasting.frame import Frame
from plar_core.forecasting.gaps import bridge
from plar_core.forecasting.spec import Spec
from plar_core.result import Fit, product, total
from plar_core.selection import select_lags, select_q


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

    @classmethod
    def train(cls, frame: Frame, spec: Spec) -> Self:
        load, weather, lags = frame.load, frame.weather, spec.lags
        if not isinstance(lags, tuple):
            lags = default_lags(load, frame.per_day)
        noisy = tuple(name for name in spec.settings.sigma_inputs if name in weather)
        settings = replace(spec.settings, lags=lags, sigma_inputs=noisy)
        if spec.choose_q:
            settings = select_q(load, weather, settings)
        if spec.lags == "auto":
            settings = select_lags(load, weather, settings)
        return cls(fit(load, weather, settings), float(np.nanmean(load)))

    @property
    def lookback(self) -> int:
        return max(*self.fit.lags, *(curve.lag for curve in self.fit.b + self.fit.sigma))

    def missing_lags(self, frame: Frame, origin: int) -> int:
        return int(np.isnan(take(frame.load, origin - np.array(self.fit.lags))).sum())

    def predict(self, frame: Frame, targets: Ints) -> tuple[Floats, Floats]:
        load = bridge(frame.load, frame.per_day, self.mean)
        recent = load[targets[:, None] - np.array(self.fit.lags)] @ self.fit.theta
        mean = recent + total(self.fit.b, frame.weather, targets)
        return mean, product(self.fit.sigma, frame.weather, targets)

    def describe(self) -> dict[str, Any]:
        fitted, trace = self.fit, self.fit.trace
        return {
            "lags": list(fitted.lags),
            "theta": fitted.theta.tolist(),
            "standard_errors": fitted.standard_errors.tolist(),
            "b": [describe_curve(curve) for curve in fitted.b],
            "sigma": describe_curve(fitted.sigma[0]),
            "sigma_factors": [describe_curve(curve) for curve in fitted.sigma[1:]],
            "residual_quantiles": describe_quantiles(fitted.residuals.predictive),
            "absolute_residual_quantiles": describe_quantiles(fitted.absolute_residuals.at),
            "autocorrelation": fitted.autocorrelation.tolist(),
            "contraction": fitted.contraction,
            "stable": fitted.stable,
            "trace": trace and {"theta": trace.theta.tolist(), "movement": trace.movement.tolist()},
            "summary": fitted.summary(),
            "warnings": fitted.warnings,
        }
