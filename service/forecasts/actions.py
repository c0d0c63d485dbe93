"""From a stored model and the newest readings to a forecast."""

import numpy as np
from sqlalchemy import Connection

from plar_core.arrays import Bools, Ints, latest
from plar_core.forecasting.frame import TEMPERATURE, Frame
from plar_core.forecasting.gaps import between_regular
from plar_core.forecasting.model import Model
from plar_core.forecasting.naive import fallback
from service.calendars import calendar_of, day_number
from service.errors import Invalid
from service.forecasts.schemas import MOST_DAYS, Forecast, ForecastQuery, ModelUsed
from service.forecasts.sheet import Sheet
from service.models import refits
from service.models import store as models
from service.observations.frames import load_frame, without
from service.series.store import Series
from service.timeline import Timeline


def forecast(connection: Connection, series: Series, query: ForecastQuery, now: float) -> Forecast:
    if series.model_version is None or not series.loads:
        raise refits.why_no_model(connection, series)
    _, model = models.get(connection, series, series.model_version)
    timeline, origin = series.timeline, series.origin
    sheet = Sheet(_steps(timeline, origin, query, now), query)
    sheet.warn(model.warnings)
    past, far = sheet.steps < origin, sheet.steps >= origin + MOST_DAYS * timeline.per_day
    ahead = ~past & ~far

    if query.temperature:
        asked = np.broadcast_to(query.temperature, past.shape)
        sheet.enter_temperatures(ahead, asked[ahead], "request")
    if past.any():
        _enter_readings(sheet, past, load_frame(connection, series, *_ends(sheet.steps[past])))
    if not past.all():
        last = sheet.steps[ahead].max(initial=origin)
        stop = timeline.day(timeline.local_day(timeline.start(last)))[1]
        frame = load_frame(connection, series, model.first_needed(origin), stop)
        frame = model.screen.clean(
            without(frame, series.exclusions, timeline), origin - frame.start
        )
        if ahead.any():
            _enter_forecasts(sheet, ahead, series, model, frame)
        if far.any():
            walls = calendar_of(series.settings, *_ends(sheet.steps[far])).wall
            sheet.enter(far, fallback(frame, origin - frame.start, walls), series)
            warning = f"Steps over {MOST_DAYS} days after the last load only repeat its last week."
            sheet.flag(far, "seasonal_fallback", warning)

    return Forecast(
        series=series.id,
        unit=series.settings.unit,
        level=query.level,
        origin=series.stamp(timeline.start(origin)),
        model=ModelUsed(version=series.model_version, kind=model.forecaster.kind),
        points=sheet.points(series),
        warnings=sheet.warnings,
    )


def _steps(timeline: Timeline, origin: int, query: ForecastQuery, now: float) -> Ints:
    if query.day is None:
        steps = origin + np.arange(query.horizon or 1)
        if len(steps) > (most := MOST_DAYS * timeline.per_day):
            raise Invalid("horizon_too_long", f"Give a horizon of {most} steps at most: 7 days.")
    elif isinstance(query.day, str):
        steps = np.arange(*timeline.day(timeline.local_day(now) + (query.day == "tomorrow")))
    else:
        steps = np.arange(*timeline.day(day_number(query.day)))
    if len(steps) == 0:
        raise Invalid(
            "no_such_day", f"The clocks of {timeline.zone} skipped that day: give another."
        )
    if len(query.temperature) not in (0, 1, len(steps)):
        raise Invalid(
            "temperature_count",
            f"There are {len(query.temperature)} temperatures for {len(steps)} steps: give one, or "
            "one a step. Temperatures with holes can be posted as observations instead.",
        )
    return steps


def _ends(steps: Ints) -> tuple[int, int]:
    return int(steps[0]), int(steps[-1]) + 1


def _enter_readings(sheet: Sheet, past: Bools, frame: Frame) -> None:
    sheet.values[:, past] = frame.load
    sheet.enter_temperatures(past, frame.weather[TEMPERATURE], "observed")
    missing = past & np.isnan(sheet.values[0])
    sheet.flag(past & ~missing, "observed")
    sheet.flag(missing, "missing", "Some steps before the origin have no reading.")


def _enter_forecasts(
    sheet: Sheet, ahead: Bools, series: Series, model: Model, frame: Frame
) -> None:
    rows, origin = sheet.steps[ahead] - frame.start, series.origin - frame.start
    temperatures = frame.weather[TEMPERATURE]
    sheet.enter_temperatures(ahead, between_regular(temperatures, frame.per_day)[rows], "observed")
    if sheet.query.temperature:
        temperatures[rows] = sheet.temperature[ahead]

    completed, doubts = model.complete(frame)
    prediction = model.predict(completed, doubts, np.full(len(rows), origin), rows)
    sheet.enter(ahead, prediction, series)

    if climate := model.climate.get(TEMPERATURE):
        last_known = latest(np.isfinite(temperatures))[-1] + frame.start
        holes = ahead & np.isnan(sheet.temperature) & (sheet.steps < last_known)
        sheet.flag(holes, "temperature_filled", "Holes in the temperatures were filled in.")
        sheet.enter_temperatures(ahead, completed.weather[TEMPERATURE][rows], "estimated")
        unseen = ahead & ((sheet.temperature < climate.low) | (sheet.temperature > climate.high))
        seen = (
            f"The model has only seen temperatures of {climate.low:.3g} to {climate.high:.3g} °C."
        )
        sheet.flag(unseen, "temperature_out_of_range", seen)
    if missing := model.missing_lags(frame, origin):
        warning = f"Of the loads that the forecast rests on, {missing} are missing or flagged."
        sheet.flag(sheet.steps == sheet.steps[ahead][0], "lags_filled", warning)
