import numpy as np
from sqlalchemy import Connection

from service.forecasts.schemas import Forecast, ForecastQuery, ModelUsed, Point
from service.models import refits
from service.models import store as models
from service.observations.frames import load_frame
from service.series.store import Series


def forecast(connection: Connection, series: Series, query: ForecastQuery) -> Forecast:
    if series.model_version is None or not series.loads:
        raise refits.why_no_model(connection, series)
    _, model = models.get(connection, series, series.model_version)
    origin, timeline = series.origin, series.timeline
    frame = load_frame(connection, series, model.first_needed(origin, timeline.per_day), origin + 1)
    row = origin - frame.start
    temperatures = frame.weather["temperature"]
    source = "observed" if np.isfinite(temperatures[row]) else None
    if query.temperature:
        temperatures[row], source = query.temperature[0], "request"

    prediction = model.predict(frame, np.array([row]))
    lower, upper = prediction.band(query.level, query.interval)
    warnings, flags = list(model.warnings), []
    if shortage := prediction.errors.shortage(query.level):
        warnings.append(shortage)
    temperature = temperatures[row] if source else None
    if climate := model.climate.get("temperature"):
        temperature, source = prediction.weather["temperature"][0], source or "estimated"
        if not climate.low <= temperature <= climate.high:
            flags.append("temperature_out_of_range")
            warnings.append(f"The model has only seen {climate.low:g} to {climate.high:g} °C.")
    if missing := model.forecaster.missing_lags(frame, row):
        flags.append("lags_filled")
        warnings.append(f"{missing} of the loads that this forecast rests on are missing.")
    point = Point(
        start=series.stamp(timeline.start(origin)),
        end=series.stamp(timeline.start(origin + 1)),
        forecast=prediction.mean[0],
        lower=lower[0],
        upper=upper[0],
        temperature=temperature,
        temperature_source=source,
        flags=flags,
    )
    return Forecast(
        series=series.id,
        unit=series.settings.unit,
        level=query.level,
        origin=point.start,
        model=ModelUsed(version=series.model_version, kind=model.kind),
        points=[point],
        warnings=warnings,
    )
