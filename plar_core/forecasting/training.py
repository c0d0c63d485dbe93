"""Train a pipeline: screen the readings, learn each input, undo the effects, and fit the kind."""

from dataclasses import replace

import numpy as np

from plar_core.errors import NotEnoughData
from plar_core.forecasting.effects import Effects, fit_effects
from plar_core.forecasting.inputs.climate import Climate
from plar_core.forecasting.inputs.correction import Correction
from plar_core.forecasting.inputs.frame import Frame, is_weather
from plar_core.forecasting.inputs.gaps import covered
from plar_core.forecasting.inputs.past_weather import PastWeather
from plar_core.forecasting.inputs.weather import Weather, with_weather
from plar_core.forecasting.inputs.weather_forecasts import WeatherForecasts, overlay
from plar_core.forecasting.intervals.past_errors import PastErrors
from plar_core.forecasting.kinds.naive import Naive
from plar_core.forecasting.kinds.plar import Plar
from plar_core.forecasting.kinds.spec import Spec
from plar_core.forecasting.long_range import YEAR_AHEAD_DAYS
from plar_core.forecasting.periodic.forecaster import Periodic
from plar_core.forecasting.pipeline import Forecaster, Pipeline
from plar_core.forecasting.pretrained.forecaster import Pretrained
from plar_core.forecasting.responses import added_by, fit_responses
from plar_core.forecasting.screening.screen import Screen

TRAINING_DAYS = 6 * 366
KINDS: dict[str, type[Forecaster]] = {
    each.kind: each for each in (Naive, Plar, Periodic, Pretrained)
}


def train(frame: Frame, spec: Spec, forecasts: WeatherForecasts | None = None) -> Pipeline:
    frame = frame.view(max(len(frame) - TRAINING_DAYS * frame.per_day, 0), len(frame), len(frame))
    if frame.scale:
        frame.weather.pop(frame.scale.name, None)
    screen, screening = Screen.learn(frame)
    frame = screening.frame
    known = np.flatnonzero(np.isfinite(frame.load))
    if len(known) < (needed := spec.usable_loads_needed(frame.per_day)):
        raise NotEnoughData(
            f"The series has {len(known)} usable load readings, and a model needs {needed}."
        )
    frame = frame.view(known[0], len(frame), known[-1] + 1)
    screen = replace(screen, end=frame.start + len(frame))
    kind, reason = spec.choose(len(known), frame.per_day)
    is_thorough = kind not in ("naive", "plar")  # those are kept as plain as their definitions

    warnings = []
    if np.nanmin(frame.load) == np.nanmax(frame.load):
        warnings.append("The load has been constant, so the forecast is that constant.")
    frame, climate = _with_inputs(frame, forecasts or {}, is_thorough, warnings)
    responses = fit_responses(frame) if is_thorough else {}
    responded = added_by(responses, frame)
    effects = fit_effects(frame, responded, with_ramadan=is_thorough)
    ordinary = Effects.of(effects, frame, responded, len(frame)).taken_from(frame)
    if np.isfinite(ordinary.load).sum() >= Spec(kind, spec.lags).loads_needed(frame.per_day):
        frame = ordinary
    frame = replace(frame, load=frame.load - responded)
    calendar = frame.calendar
    return Pipeline(
        KINDS[kind].train(frame, spec),
        frame.start,
        frame.start + len(frame),
        screen,
        climate,
        reason,
        tuple(warnings),
        tuple((day, calendar.holidays[day]) for day in calendar.days[calendar.holiday].tolist()),
        effects,
        None if kind == "periodic" else PastErrors.of_repeating(frame),
        responses,
        YEAR_AHEAD_DAYS,
    )


def _with_inputs(
    frame: Frame, forecasts: WeatherForecasts, corrects: bool, warnings: list[str]
) -> tuple[Frame, dict[str, Climate]]:
    """With those that are of use made whole. Also gives what is remembered of each."""
    loaded, climates, weather = np.isfinite(frame.load), {}, {}
    for name in frame.weather:
        issued = forecasts.get(name, ())
        values, leads = overlay(frame, name, issued)
        known = covered(values, frame.per_day)
        if known[loaded].mean() < 0.5:
            text = f"There is no {name} for most of the load history, so the model ignores it."
            warnings.append(f"{text} To use it, add {name} values for the whole history.")
            continue
        if np.nanmin(values) == np.nanmax(values):
            warnings.append(f"The {name} has been constant, so the model ignores it.")
            continue
        climate, feed = Climate.of(frame, name, values, issued), None
        if corrects and is_weather(name):
            correction, feed = Correction.fit(frame, name, issued)
            climate = replace(climate, correction=correction)
        weather[name] = Weather.of(frame, name, climate, len(frame), issued, None, 1, feed)
        if is_weather(name):
            past = PastWeather.of(frame.calendar, weather[name].whole, known, climate.anomaly)
            climate = replace(climate, past=past)
            if (share := np.isfinite(leads).mean()) > 0.1:
                warnings.append(
                    f"Forecasts were used in place of readings for {share:.0%} of the {name} in "
                    "training."
                )
        climates[name] = climate
    return with_weather(frame, weather, climates), climates
