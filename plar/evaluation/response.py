"""How the load goes with the temperature, in the data and in a model."""

import numpy as np
from pydantic import BaseModel, Field

from plar.models.fitted import FittedModel
from plar.readings.history import History
from plar_core.arrays import Floats
from plar_core.forecasting.inputs.frame import TEMPERATURE
from plar_core.forecasting.kinds.description import Equation

RESPONSE_DAYS, CURVE_POINTS, MOST_DOTS = 400, 40, 1500


class TemperatureResponse(BaseModel):
    """How load responds to temperature. All lists are empty if the model uses no temperatures."""

    dots: list[list[float]] = Field(
        [],
        description="Pairs of a past temperature and the load at that time, with other "
        "effects removed",
    )
    grid: list[float] = Field([], description="The temperatures at which the curves are given")
    curve: list[float] = Field(
        [], description="The model's temperature effect at each point of `grid`"
    )
    sigma: list[float] = Field(
        [], description="The size of the model's week-ahead errors at each point of `grid`"
    )


def temperature_response(history: History, fitted: FittedModel, hour: int) -> TemperatureResponse:
    """Around an hour of the day."""
    series = history.series
    model = fitted.pipeline
    if TEMPERATURE not in model.climate:
        return TemperatureResponse()
    per_day = series.timeline.per_day
    first = max(
        series.origin - RESPONSE_DAYS * per_day, series.timeline.index(series.first_load or 0)
    )
    stored = fitted.as_learnt(history.usable_frame(first, series.origin), history)
    forecasts = history.weather_forecasts(series.timeline.start(first))
    frame = model.prepare(stored, len(stored), forecasts).frame
    around = (
        np.abs(frame.calendar.slot * 24 / per_day - hour - 0.25) <= 0.75 if per_day > 1 else True
    )
    rows = np.flatnonzero(around & np.isfinite(frame.load))[-MOST_DOTS:]
    if len(rows) < 2:
        return TemperatureResponse()
    units = stored.scale.values[-1] if stored.scale else 1  # it is shown at its present size
    residuals, effects = units * np.array(model.forecaster.partial_residuals(frame, rows))
    temperatures = frame.weather[TEMPERATURE][rows]
    grid = np.linspace(temperatures.min(), temperatures.max() + 1e-6, CURVE_POINTS)
    sigma = model.describe(Equation(hour / 24, lead=7 * per_day))["sigma"]
    return TemperatureResponse(
        dots=np.column_stack([temperatures, residuals])[np.isfinite(residuals)].round(6).tolist(),
        grid=grid.tolist(),
        curve=_smooth(grid, temperatures, np.nan_to_num(effects)).tolist(),
        sigma=(units * np.interp(grid, sigma["grid"], sigma["values"])).tolist(),
    )


def _smooth(grid: Floats, x: Floats, y: Floats) -> Floats:
    """The effect also depends on earlier temperatures, so the curve shown is its local mean."""
    distances = ((grid[:, None] - x) / (1.5 * (grid[1] - grid[0]))) ** 2 / 2
    weights = np.exp(distances.min(axis=1, keepdims=True) - distances)
    return np.asarray(weights @ y / weights.sum(axis=1))
