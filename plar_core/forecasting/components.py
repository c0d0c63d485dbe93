"""The parts that a forecast is the sum of, as the meter will read them."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from plar_core.arrays import Floats, Ints
from plar_core.forecasting.inputs.frame import TEMPERATURE, Frame
from plar_core.forecasting.intervals.metered import Metered
from plar_core.forecasting.pipeline import ForecastInputs, Pipeline
from plar_core.forecasting.responses import added_by


class Components(NamedTuple):
    """What they leave of the forecast is its base."""

    weather: Floats  # the temperature's part
    recent: Floats
    of_inputs: dict[str, Floats]


def of_events(
    model: Pipeline, inputs: ForecastInputs, prediction: Metered, rows: Ints
) -> tuple[Floats, Floats]:
    """What they add; and their sizes, as `Effects.sizes` gives them."""
    effects, to_meter = inputs.effects, _to_meter(inputs, rows)
    if not (effects.learnt or effects.unknown) or inputs.screening.off_from is not None:
        return np.zeros(len(rows)), np.zeros(len(rows))
    ordinary = prediction.prediction.forecast + added_by(model.responses, inputs.frame)[rows]
    sizes = effects.sizes(inputs.frame, ordinary, rows)
    return to_meter * effects.of_events(ordinary, rows), abs(to_meter) * sizes


def components(
    model: Pipeline, inputs: ForecastInputs, prediction: Metered, rows: Ints
) -> Components:
    """Where an input is unknown beyond a week, its part is the mean over its paths."""
    further = [name for name in model.climate if name != TEMPERATURE]
    frames = inputs.along_paths() if prediction.long_range else [inputs.frame]
    by_path = [_explained(model, each, rows, further) for each in frames]
    shares = prediction.long_range.shares if prediction.long_range else np.zeros(len(rows))
    near = _explained(model, inputs.frame, rows, further) if len(by_path) > 1 else by_path[0]
    to_meter = _to_meter(inputs, rows)
    base, weather, *parts = to_meter * (near + shares * (np.mean(by_path, axis=0) - near))

    offset = inputs.screening.units_at(rows) * inputs.screening.offset[-1]
    effects = (
        of_events(model, inputs, prediction, rows)[0] + to_meter * inputs.effects.of_ramadan[rows]
    )
    recent = prediction.forecast - (base + weather + sum(parts) + effects + offset)
    if prediction.long_range and np.isfinite(model.forecaster.basis.fading_days):
        far, left = shares > 0, prediction.long_range.outlook.recent
        recent[far] += shares[far] * (to_meter[far] * left - recent[far])
    return Components(weather, recent, dict(zip(further, parts, strict=True)))


def _explained(model: Pipeline, frame: Frame, rows: Ints, further: list[str]) -> Floats:
    """The calendar's part, the temperature's, and that of each further input.

    An input's part is what it adds beyond its mean, or beyond zero if that is its least value.
    """

    def parts(of: Frame) -> Floats:
        base, weather = model.forecaster.explain(of, rows)
        return np.array([base, weather + added_by(model.responses, of)[rows]])

    (base, left), of_inputs = parts(frame), []
    for name in further:
        usual = model.climate[name].mean if model.climate[name].low else 0
        frame = replace(frame, weather=frame.weather | {name: np.full(len(frame), usual)})
        of_inputs.append(left - (left := parts(frame)[1]))
    if TEMPERATURE not in model.climate and further:
        base, left = base + left, np.zeros(len(rows))
    return np.array([base, left, *of_inputs])


def _to_meter(inputs: ForecastInputs, rows: Ints) -> Floats:
    return np.full(len(rows), inputs.screening.factor[-1] * inputs.screening.units_at(rows))
