"""A trained model of any kind. A forecast is a pure function of one of these and a frame."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from plar_core.arrays import Floats, Ints
from plar_core.errors import NotEnoughData
from plar_core.forecasting.frame import Frame
from plar_core.forecasting.plar import Plar
from plar_core.forecasting.spec import Spec
from plar_core.forecasting.weather import Climate
from plar_core.quantiles import Quantiles
from plar_core.result import IntervalKind


@dataclass(frozen=True)
class Prediction:
    mean: Floats
    scale: Floats
    errors: Quantiles
    absolute_errors: Quantiles
    weather: dict[str, Floats]  # as used at each target

    def band(self, level: float, interval: IntervalKind) -> tuple[Floats, Floats]:
        below, above = self.errors.bounds(level)
        if interval == "asymptotic":
            below, above = -self.absolute_errors.at(level), self.absolute_errors.at(level)
        return self.mean + self.scale * below, self.mean + self.scale * above


@dataclass(frozen=True)
class Model:
    forecaster: Plar
    end: int  # the grid index after the last load that it was trained on
    climate: dict[str, Climate]
    warnings: tuple[str, ...]

    kind = "plar"

    @property
    def n(self) -> int:
        return self.forecaster.fit.n

    def first_needed(self, origin: int, per_day: int) -> int:
        """The grid index at which a frame must start, to forecast from `origin`."""
        return origin - self.forecaster.lookback - 8 * per_day

    def predict(self, frame: Frame, targets: Ints) -> Prediction:
        filled, doubts = {}, {}
        for name, climate in self.climate.items():
            filled[name], doubts[name] = climate.complete(frame.weather[name], frame.per_day)
        mean, scale = self.forecaster.predict(replace(frame, weather=filled), targets)
        for name, doubt in doubts.items():
            for sign in (-1, 1) if doubt.any() else ():
                shifted = replace(frame, weather=filled | {name: filled[name] + sign * doubt})
                swing = self.forecaster.predict(shifted, targets)[0] - mean
                scale = np.sqrt(scale**2 + swing**2 / 2)
        used = {name: values[targets] for name, values in filled.items()}
        return Prediction(
            mean, scale, self.forecaster.fit.residuals, self.forecaster.fit.absolute_residuals, used
        )

    def describe(self) -> dict[str, Any]:
        own = self.forecaster.describe()
        return own | {"warnings": [*self.warnings, *own["warnings"]]}


def train(frame: Frame, spec: Spec) -> Model:
    loaded = np.isfinite(frame.load)
    if loaded.sum() < (needed := spec.loads_needed(frame.per_day)):
        raise NotEnoughData(f"The series has {loaded.sum()} loads, and needs {needed}.")
    warnings = []
    if np.ptp(frame.load[loaded]) == 0:
        warnings.append("The load has been constant, so the forecast is that constant.")
    weather = {}
    for name, values in frame.weather.items():
        known = values[loaded & np.isfinite(values)]
        if len(known) < loaded.sum() / 2:
            warnings.append(f"Most loads have no {name}, so the model ignores it: post more.")
        elif np.ptp(known) == 0:
            warnings.append(f"The {name} has been constant, so the model ignores it.")
        else:
            weather[name] = values
    return Model(
        forecaster=Plar.train(replace(frame, weather=weather), spec),
        end=frame.start + len(frame),
        climate={name: Climate.of(values, frame.per_day) for name, values in weather.items()},
        warnings=tuple(warnings),
    )
