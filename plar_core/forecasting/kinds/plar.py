"""The paper's model as a load forecaster."""

from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np
from scipy.signal import lfilter

from plar_core.arrays import Floats, Ints, take
from plar_core.errors import NotEnoughData
from plar_core.estimator import fit
from plar_core.forecasting.inputs.frame import Frame
from plar_core.forecasting.inputs.gaps import bridge
from plar_core.forecasting.inputs.memo import Memo
from plar_core.forecasting.intervals.prediction import Errors, Prediction
from plar_core.forecasting.intervals.spread import (
    FEWEST_ERRORS,
    Spread,
    fitted_leads,
    lead_position,
)
from plar_core.forecasting.kinds.description import Equation, describe_curve, describe_errors
from plar_core.forecasting.kinds.spec import Spec
from plar_core.forecasting.long_range import Basis
from plar_core.result import Fit, product, total
from plar_core.selection import select_lags, select_q
from plar_core.settings import Settings

CALIBRATION_ORIGINS = 2000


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
    """The next step is the fit's own forecast. Later steps feed forecasts back in as lags."""

    kind: ClassVar[str] = "plar"
    has_curves: ClassVar[bool] = True
    holidays: ClassVar[tuple[str, ...]] = ()
    weather_error_factor: ClassVar[float] = 1

    fit: Fit
    per_day: int
    mean: float
    spread: Spread  # of the later steps
    errors: tuple[Errors, ...]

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
        fitted, mean = fit(load, weather, settings), float(np.nanmean(load))
        found = _later_errors(
            frame, fitted, replace(settings, bandwidth=fitted.b[0].bandwidth), mean
        )
        return cls(fitted, frame.per_day, mean, *Spread.calibrate(frame, found))

    @property
    def n(self) -> int:
        return self.fit.n

    @property
    def lookback(self) -> int:
        return max(self.fit.lags) + 8 * self.per_day + 8

    @property
    def basis(self) -> Basis:
        return Basis(self.spread, self.errors[-1])

    @property
    def plain_lags(self) -> list[int]:
        return list(self.fit.lags)

    def predict(self, frame: Frame, origins: Ints, targets: Ints, _: Memo | None, /) -> Prediction:
        lead = targets - origins + 1
        starts, path = np.unique(origins, return_inverse=True)
        mean = _paths(self.fit, frame, self.mean, starts, int(lead.max()))[lead - 1, path]
        next_step = product(self.fit.sigma, frame.weather, targets)
        scale = np.where(lead == 1, next_step, self.spread.at(frame, lead, targets))
        lead_index = np.where(lead == 1, 0, 1 + lead_position(self.spread.leads, lead))
        return Prediction(mean, scale, lead_index, (self._next_errors, *self.errors))

    def response(self, frame: Frame, origins: Ints, targets: Ints) -> Floats:
        return self._weather(frame, int(origins.min()), targets)

    def explain(self, frame: Frame, rows: Ints) -> tuple[Floats, Floats]:
        return np.full(len(rows), self.mean), self._weather(frame, 0, rows)

    def partial_residuals(self, frame: Frame, rows: Ints) -> tuple[Floats, Floats]:
        lags = take(frame.load, rows[:, None] - np.array(self.fit.lags))
        return frame.load[rows] - lags @ self.fit.theta, total(self.fit.b, frame.weather, rows)

    def _weather(self, frame: Frame, first: int, rows: Ints) -> Floats:
        """What b̂, less its usual value, adds up to from row `first` on."""
        usual = self.mean * (1 - self.fit.theta.sum())
        effect = total(self.fit.b, frame.weather, np.arange(first, rows.max() + 1)) - usual
        feedback = np.zeros(max(self.fit.lags) + 1)
        feedback[[0, *self.fit.lags]] = [1, *(-self.fit.theta * self.fit.stable)]
        added: Floats = lfilter([1], feedback[: len(effect) + 1], np.nan_to_num(effect))
        return added[rows - first]

    @property
    def _next_errors(self) -> Errors:
        return Errors(self.fit.residuals, self.fit.absolute_residuals)

    def describe(self, _: Equation, /) -> dict[str, Any]:
        fitted, trace = self.fit, self.fit.trace
        return {
            "lags": list(fitted.lags),
            "theta": fitted.theta.tolist(),
            "standard_errors": fitted.standard_errors.tolist(),
            "b": [describe_curve(curve) for curve in fitted.b],
            "sigma": describe_curve(fitted.sigma[0]),
            "sigma_factors": [describe_curve(curve) for curve in fitted.sigma[1:]],
            **describe_errors(self._next_errors),
            "autocorrelation": fitted.autocorrelation.tolist(),
            "contraction": fitted.contraction,
            "stable": fitted.stable,
            "trace": trace and {"theta": trace.theta.tolist(), "movement": trace.movement.tolist()},
            "summary": fitted.summary(),
            "warnings": fitted.warnings,
        }


def _paths(fitted: Fit, frame: Frame, mean: float, origins: Ints, steps: int) -> Floats:
    """Forecasts as (steps, origins). Those fed back are bounded, in case the fit is unstable."""
    load, lags = bridge(frame.load, frame.per_day, mean), np.array(fitted.lags)
    ahead = np.minimum(origins + np.arange(steps)[:, None], len(frame) - 1)
    effects = total(fitted.b, frame.weather, ahead)
    low, high = np.minimum.accumulate(load)[origins - 1], np.maximum.accumulate(load)[origins - 1]
    depth = int(lags.max())
    path = np.empty((depth + steps, len(origins)))
    path[:depth] = load.take(origins + np.arange(-depth, 0)[:, None], mode="clip")
    for step, effect in enumerate(effects, depth):
        path[step] = effect + fitted.theta @ path[step - lags]
        if step > depth:
            path[step] = path[step].clip(2 * low - high, 2 * high - low)
    return path[depth:]


def _later_errors(
    frame: Frame, fitted: Fit, settings: Settings, mean: float
) -> dict[int, tuple[Ints, Floats]]:
    """Rows and errors by lead. Each half of the origins is served by a fit to the other half."""
    known = np.flatnonzero(np.isfinite(frame.load))
    origins = known[known >= max(fitted.lags) - 1][:-1] + 1
    origins = np.sort(np.random.default_rng(0).permutation(origins)[:CALIBRATION_ORIGINS])
    steps, paths = 7 * frame.per_day, []
    for half in np.array_split(origins, 2):
        load = frame.load.copy()
        load[half[0] : half[-1] + 1] = np.nan
        try:
            other = fit(load, frame.weather, settings)
        except NotEnoughData:
            other = fitted
        paths.append(_paths(other, frame, mean, half, steps))
    forecasts, found = np.hstack(paths), {}
    for lead in fitted_leads(2, steps, [*2 ** np.arange(12), frame.per_day]):
        errors = take(frame.load, origins + lead - 1) - forecasts[lead - 1]
        if (scored := np.isfinite(errors)).sum() >= FEWEST_ERRORS:
            found[lead] = origins[scored] + lead - 1, errors[scored]
    if not found:
        raise NotEnoughData(
            "The load readings have too many gaps. Give at least two days of them in a row."
        )
    return found
