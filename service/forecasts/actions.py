"""From a stored model and the newest readings to a forecast."""

from dataclasses import replace

import numpy as np
from sqlalchemy import Connection

from plar_core.arrays import Bools, Ints
from plar_core.forecasting.inputs.frame import TEMPERATURE, Frame
from plar_core.forecasting.inputs.gaps import between_regular
from plar_core.forecasting.inputs.screening import Screen
from plar_core.forecasting.kinds.naive import fallback
from plar_core.forecasting.pipeline import ForecastInputs, Pipeline
from service.caches import Cache
from service.calendars import calendar_of, day_number
from service.errors import Invalid
from service.forecasts.schemas import MOST_DAYS, Forecast, ModelUsed, Parameters
from service.forecasts.sheet import ForecastTable
from service.models import store as models
from service.models.trained import Trained
from service.observations.frames import load_frame, mask_exclusions
from service.schemas import instant
from service.series.store import Series
from service.timeline import Timeline
from service.weather import store as weather

FALLBACK_DAYS = 28


def forecast(
    connection: Connection,
    series: Series,
    query: Parameters,
    now: float,
    cache: Cache[Trained] | None = None,
) -> Forecast:
    return forecast_with(connection, series, models.in_use(connection, series, cache), query, now)


def forecast_with(
    connection: Connection, series: Series, trained: Trained | None, query: Parameters, now: float
) -> Forecast:
    """Without a model, every step is the seasonal fallback."""
    timeline, origin = series.timeline, series.origin
    sheet = ForecastTable(series, _steps(timeline, origin, query, now), query)
    sheet.warn(series.faults)
    model = trained and trained.model
    reach = MOST_DAYS * timeline.per_day if model else 0
    past, far = sheet.steps < origin, sheet.steps >= origin + reach
    if past.any():
        _enter_readings(sheet, past, load_frame(connection, series, *_ends(sheet.steps[past])))
    if trained and (ahead := ~past & ~far).any():
        _enter_forecasts(
            sheet, ahead, trained.model, _situation(connection, sheet, ahead, trained, now)
        )
        sheet.warn(trained.changes(series.settings))
    if far.any():
        _enter_fallback(connection, sheet, far)
        cause = (
            f"Beyond {MOST_DAYS} days after the last load" if model else "No model is usable, so"
        )
        sheet.flag(far, "seasonal_fallback", f"{cause} the forecast only repeats the last loads.")
    if query.day and timeline.start(sheet.steps[-1] + 1) > now and now >= series.stale_at:
        sheet.flag(~past, "stale", stale_warning(series))

    points, days = sheet.finish()
    used = (series.model_version, model.forecaster.kind) if model else (None, "naive")
    return Forecast(
        series=series.id,
        unit=series.settings.unit,
        level=query.level,
        origin=series.stamp(timeline.start(origin)),
        model=ModelUsed(version=used[0], kind=used[1]),
        points=points,
        days=days,
        warnings=sheet.warnings,
    )


def stale_warning(series: Series) -> str:
    return f"The data is stale: the last load is of {series.stamp(series.last_load or 0)}."


def _steps(timeline: Timeline, origin: int, query: Parameters, now: float) -> Ints:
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


def _enter_readings(sheet: ForecastTable, past: Bools, frame: Frame) -> None:
    sheet.values[:, past] = frame.load
    sheet.enter_temperatures(past, frame.weather[TEMPERATURE], "observed")
    missing = past & np.isnan(sheet.values[0])
    sheet.flag(past & ~missing, "observed")
    sheet.flag(missing, "missing", "Some steps before the origin have no reading.")


def _situation(
    connection: Connection, sheet: ForecastTable, ahead: Bools, trained: Trained, now: float
) -> ForecastInputs:
    series, query, timeline = sheet.series, sheet.query, sheet.series.timeline
    model, learnt = trained.model, trained.settings.timeline
    _, stop = learnt.day(learnt.local_day(timeline.start(sheet.steps[ahead][-1])))
    frame = load_frame(connection, series, model.first_needed(series.origin), stop)
    frame = trained.on_its_calendar(frame, series.settings)
    as_of = instant(query.as_of, timeline.zone) if query.as_of else now
    issues, asked = weather.issues_for(connection, series, frame, as_of), None
    if query.temperature:
        asked = np.full(len(frame), np.nan)
        asked[sheet.steps[ahead] - frame.start] = np.broadcast_to(query.temperature, ahead.shape)[
            ahead
        ]
        sheet.enter_temperatures(ahead, asked[sheet.steps[ahead] - frame.start], "request")
    frame = mask_exclusions(frame, series.exclusions, timeline)
    return model.prepare(frame, series.origin - frame.start, issues, asked)


def _enter_forecasts(
    sheet: ForecastTable, ahead: Bools, model: Pipeline, situation: ForecastInputs
) -> None:
    frame, shift = situation.frame, sheet.query.temperature_shift
    rows, origin = sheet.steps[ahead] - frame.start, sheet.series.origin - frame.start
    sheet.warn(model.warnings)
    _enter_temperatures(sheet, ahead, model, situation)
    if shift and TEMPERATURE in frame.weather:
        shifted = frame.weather[TEMPERATURE] + shift * (np.arange(len(frame)) >= origin)
        frame = replace(frame, weather=frame.weather | {TEMPERATURE: shifted})
    sheet.enter(
        ahead, model.predict(replace(situation, frame=frame), np.full(len(rows), origin), rows)
    )
    if sheet.query.components:
        base, from_weather = model.forecaster.explain(frame, rows)
        sheet.parts[:, ahead] = from_weather, sheet.values[0, ahead] - base - from_weather
    if model.missing_lags(frame, origin):
        warning = "Of the loads that the forecast rests on, some are missing or flagged."
        sheet.flag(sheet.steps == sheet.steps[ahead][0], "lags_filled", warning)
    for name in model.climate.keys() - {TEMPERATURE}:
        if name not in situation.known or np.isnan(situation.known[name][rows[0] :]).all():
            sheet.warn([f"No {name} is known for these steps, so it is estimated."])


def _enter_temperatures(
    sheet: ForecastTable, ahead: Bools, model: Pipeline, situation: ForecastInputs
) -> None:
    frame, known = situation.frame, situation.known[TEMPERATURE]
    rows = sheet.steps[ahead] - frame.start
    from_forecasts = np.where(np.isfinite(situation.leads[TEMPERATURE]), known, np.nan)
    sheet.enter_temperatures(ahead, from_forecasts[rows], "forecast")
    sheet.enter_temperatures(ahead, between_regular(known, frame.per_day)[rows], "observed")
    if climate := model.climate.get(TEMPERATURE):
        holes = ahead & np.isnan(sheet.temperature) & np.isfinite(known[rows[0] :]).any()
        sheet.flag(holes, "temperature_filled", "Holes in the temperatures were filled in.")
        sheet.enter_temperatures(ahead, frame.weather[TEMPERATURE][rows], "estimated")
    sheet.temperature[ahead] += sheet.query.temperature_shift
    if climate:
        unseen = ahead & ((sheet.temperature < climate.low) | (sheet.temperature > climate.high))
        seen = (
            f"The model has only seen temperatures of {climate.low:.3g} to {climate.high:.3g} °C."
        )
        sheet.flag(unseen, "temperature_out_of_range", seen)


def _enter_fallback(connection: Connection, sheet: ForecastTable, far: Bools) -> None:
    series = sheet.series
    first = series.origin - FALLBACK_DAYS * series.timeline.per_day
    frame = load_frame(connection, series, first, series.origin)
    sound = Screen.learn(frame).clean(
        mask_exclusions(frame, series.exclusions, series.timeline), len(frame)
    )
    walls = calendar_of(series.settings, *_ends(sheet.steps[far])).wall
    sheet.enter(far, fallback(sound if np.isfinite(sound.load).any() else frame, len(frame), walls))
