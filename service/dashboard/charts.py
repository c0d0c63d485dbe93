"""What the series page draws beyond the public API."""

from typing import Any

import numpy as np
from sqlalchemy import Connection

from plar.base.fields import or_null
from plar.models.fitted import FittedModel
from plar_core.arrays import Floats
from plar_core.forecasting.inputs.frame import TEMPERATURE
from plar_core.forecasting.kinds.description import Equation
from plar_core.forecasting.screening.screen import MEMORY_DAYS, Screen
from service.history.stored import StoredHistory
from service.series.store import Series

DAYS_AHEAD, RESPONSE_DAYS, CURVE_POINTS, MOST_DOTS = 9, 400, 40, 1500


def recent(connection: Connection, series: Series, days: int) -> dict[str, Any]:
    """The last loads and temperatures, and the holidays from then into the forecast."""
    timeline, shown = series.timeline, days * series.timeline.per_day
    first = series.origin - shown
    history = StoredHistory(connection, series)
    frame = history.frame(first, series.origin + DAYS_AHEAD * timeline.per_day)
    _, screening = Screen.learn(
        history.frame(first - MEMORY_DAYS * timeline.per_day, series.origin)
    )
    flags = {name: each[-shown:] for name, each in screening.flags.items()}
    past = {"load": frame.load, TEMPERATURE: frame.weather[TEMPERATURE]}
    sound = {name: np.where(flags[name], np.nan, values[:shown]) for name, values in past.items()}
    names = frame.calendar.holidays
    return {
        "times": timeline.starts(first + np.arange(shown)).tolist(),
        **{name: or_null(values) for name, values in sound.items()},
        "flagged": int(np.count_nonzero(flags["load"])),
        "holidays": [
            {"name": names[day], "span": [timeline.start(step) for step in timeline.day(day)]}
            for day in frame.calendar.days.tolist()
            if day in names
        ],
    }


def response(
    connection: Connection, series: Series, fitted: FittedModel, hour: int
) -> dict[str, Any] | None:
    """Partial residuals against temperature around an hour of the day, with the model's curve."""
    model = fitted.pipeline
    if TEMPERATURE not in model.climate:
        return None
    per_day = series.timeline.per_day
    first = max(
        series.origin - RESPONSE_DAYS * per_day, series.timeline.index(series.first_load or 0)
    )
    history = StoredHistory(connection, series)
    stored = fitted.on_its_calendar(history.usable_frame(first, series.origin), series.settings)
    forecasts = history.weather_forecasts(series.timeline.start(first))
    frame = model.prepare(stored, len(stored), forecasts).frame
    around = (
        np.abs(frame.calendar.slot * 24 / per_day - hour - 0.25) <= 0.75 if per_day > 1 else True
    )
    rows = np.flatnonzero(around & np.isfinite(frame.load))[-MOST_DOTS:]
    if len(rows) < 2:
        return None
    residuals, effects = model.forecaster.partial_residuals(frame, rows)
    temperatures = frame.weather[TEMPERATURE][rows]
    grid = np.linspace(temperatures.min(), temperatures.max() + 1e-6, CURVE_POINTS)
    sigma = model.describe(Equation(hour / 24, lead=7 * per_day))["sigma"]
    return {
        "dots": or_null(np.column_stack([temperatures, residuals]).round(6)),
        "grid": grid.tolist(),
        "curve": _smooth(grid, temperatures, np.nan_to_num(effects)).tolist(),
        "sigma": np.interp(grid, sigma["grid"], sigma["values"]).tolist(),
    }


def _smooth(grid: Floats, x: Floats, y: Floats) -> Floats:
    """The effect also depends on earlier temperatures, so the curve shown is its local mean."""
    distances = ((grid[:, None] - x) / (1.5 * (grid[1] - grid[0]))) ** 2 / 2
    weights = np.exp(distances.min(axis=1, keepdims=True) - distances)
    return np.asarray(weights @ y / weights.sum(axis=1))
