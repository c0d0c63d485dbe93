"""`Pipeline.prepare` and `predict` for the next step, while the readings are ordinary."""

import math
from collections.abc import Mapping
from copy import deepcopy
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from plar_core.arrays import Ints, take
from plar_core.forecasting.inputs.frame import TEMPERATURE
from plar_core.forecasting.periodic.forecaster import Periodic
from plar_core.forecasting.pipeline import ForecastInputs, Pipeline
from plar_core.forecasting.screening.allowances import last_silence
from plar_core.forecasting.stepping.interval import Distribution
from plar_core.forecasting.stepping.members import Members, Recent
from plar_core.forecasting.stepping.mixing import Mixing, Sizes
from plar_core.forecasting.stepping.weather import Outlook, Value


class Step(NamedTuple):
    distribution: Distribution
    weather: dict[str, Value]
    lacks_lags: bool


def steppable_rows(model: Pipeline, inputs: ForecastInputs, origin: int) -> Ints | None:
    """The origin's row, and the later ones of its day; None if anything calls for the pipeline."""
    frame, screening, effects = inputs.frame, inputs.screening, inputs.effects
    if not (isinstance(model.forecaster, Periodic) and screening.leeway.is_open):
        return None
    if effects.total[origin - 1 :].any() or last_silence(frame, origin):
        return None
    if frame.start + origin < model.end or screening.origin != origin:
        return None
    return origin + np.arange(len(screening.leeway.rows) + 1)


class Stepper:
    def __init__(self, model: Pipeline, inputs: ForecastInputs, rows: Ints) -> None:
        forecaster, screening, origin = model.forecaster, inputs.screening, int(rows[0])
        assert isinstance(forecaster, Periodic)
        near, terms = forecaster.near, forecaster.terms
        frame = forecaster.standardised(inputs.frame)
        self.steps = range(frame.start + origin, frame.start + origin + len(rows))  # grid indices
        self.stop, self.per_day = frame.start + len(frame), frame.per_day
        self._leeway = screening.leeway
        self._centre, self._deviation = forecaster.centre, forecaster.deviation
        self._factor, self._offset = float(screening.factor[-1]), float(screening.offset[-1])
        self._keeps_sign = model.screen.never_negative and not screening.has_changed_sign
        self.errors, self._like_day_share = deepcopy(near.errors[0]), near.like_day_share
        self._error_at = lru_cache(16)(self.errors.signed.predictive)

        observed, lags = screening.frame, rows[:, None] - np.array(forecaster.plain_lags)
        self._lacks_lags = (np.isnan(take(observed.load, lags)) & (lags < origin)).any(axis=1)
        absent = {name: np.full(len(frame), np.nan) for name in model.climate}
        observed = replace(observed, weather=absent | observed.weather)
        factor = forecaster.weather_error_factor
        self.outlooks = {
            name: Outlook(observed, name, inputs.weather[name], climate, factor, rows)
            for name, climate in model.climate.items()
        }

        mix = near.predict(frame, terms, rows[:1], rows[:1])
        self._members = Members(near, terms, frame, mix.lags, rows)
        self._mixing = Mixing(near, frame, mix, rows)
        stds = {name: each.std for name, each in inputs.weather.items()}
        self._start = 0, self._members.start(frame, stds, mix.lags, origin), self._mixing.start
        self._reached = self._start  # only ever replaced, so threads may share it

    def predict(
        self, loads: list[float], observed: Mapping[str, list[float]], asked: float | None
    ) -> Step | None:
        """From the loads and the weather of its `steps` so far, the weather up to `stop`.

        What an earlier call was given must not have changed. None if the pipeline is needed.
        """
        step = len(loads)
        temperatures = [each for each in observed.get(TEMPERATURE, ()) if not math.isnan(each)]
        if step >= len(self.steps) or not self._leeway.admits(loads, temperatures):
            return None
        if self._keeps_sign and any(load * self._factor < 0 for load in loads):
            return None
        weather = {}
        for name, outlook in self.outlooks.items():
            if (has_gone_on := outlook.follows(observed[name], step)) is None:
                return None
            weather[name] = outlook.coming(step, observed[name], has_gone_on)
        if asked is not None and TEMPERATURE in weather:
            weather[TEMPERATURE] = Value(asked, 0, "request")
        distribution = self._predict(step, *self._catch_up(loads, observed), weather)
        return Step(distribution, weather, bool(self._lacks_lags[step]))

    def _catch_up(
        self, loads: list[float], observed: Mapping[str, list[float]]
    ) -> tuple[Recent, Sizes]:
        reached = self._reached
        first, recent, sizes = reached if reached[0] <= len(loads) else self._start
        for step in range(first, len(loads)):
            load = ((loads[step] - self._offset) / self._factor - self._centre) / self._deviation
            weather = {
                name: each.past(step, observed[name]) for name, each in self.outlooks.items()
            }
            made = self._members.forecast(step, recent, weather)
            temperature = made.temperatures[0] if made.temperatures else None
            mixed, sigma = self._mixing.mixed(step, sizes, made.forecasts, temperature)
            sizes = self._mixing.after(sizes, made.forecasts, mixed, sigma, load)
            recent = self._members.after(step, recent, made, load)
        self._reached = len(loads), recent, sizes
        return recent, sizes

    def _predict(
        self, step: int, recent: Recent, sizes: Sizes, weather: Mapping[str, Value]
    ) -> Distribution:
        made = self._members.forecast(step, recent, {name: v[:2] for name, v in weather.items()})
        temperature = made.temperatures[0] if made.temperatures else None
        mixed, sigma = self._mixing.mixed(step, sizes, made.forecasts, temperature)
        scale = self._mixing.scale(step, sizes, sigma, temperature)
        distribution = Distribution(
            mixed,
            scale,
            self._error_at,
            self.errors.mean,
            recent.like_days if self._like_day_share else None,
            self._like_day_share,
            self._read,
            self._factor < 0,
        )
        if uncertain := [name for name, each in weather.items() if each.std]:
            return distribution.widened(self._members.load_std(step, made, uncertain))
        return distribution

    def _read(self, standardised: float) -> float:
        load = self._factor * (self._centre + self._deviation * standardised) + self._offset
        return 0.0 if self._keeps_sign and load * self._factor < 0 else load
