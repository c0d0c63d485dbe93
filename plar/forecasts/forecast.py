"""From a stored model and the newest readings to a forecast."""

import math
from dataclasses import replace
from datetime import date

import numpy as np

from plar.base.errors import Invalid
from plar.forecasts import caveats, slips
from plar.forecasts.schemas import Components, Forecast, ModelUsed, Parameters, Point
from plar.forecasts.table import ForecastTable
from plar.models.fitted import FittedModel
from plar.readings.history import History
from plar.readings.notices import Notices
from plar.readings.series import LoadSeries
from plar.time.calendars import day_number
from plar.time.durations import checked_steps
from plar.time.spans import instant
from plar.time.timeline import Timeline
from plar_core.arrays import Bools, Floats, Ints
from plar_core.forecasting.components import components, of_events
from plar_core.forecasting.inputs.frame import TEMPERATURE, Frame
from plar_core.forecasting.inputs.gaps import between_regular
from plar_core.forecasting.inputs.memo import Memo
from plar_core.forecasting.intervals.metered import Metered
from plar_core.forecasting.kinds.naive import fallback
from plar_core.forecasting.pipeline import ForecastInputs, Pipeline
from plar_core.forecasting.screening.screen import Screen

FALLBACK_DAYS, CHECKED_DAYS = 28, 35
TAKEN_NAMES = {*Components.__annotations__, *Point.__annotations__, "date", "unit"}


def forecast(
    history: History,
    model: FittedModel | None,
    query: Parameters,
    now: float,
    memo: Memo | None = None,
) -> Forecast:
    return adjusted_table(history, model, query, now, memo).finish()


def adjusted_table(
    history: History,
    model: FittedModel | None,
    query: Parameters,
    now: float,
    memo: Memo | None = None,
    steps: Ints | None = None,
) -> ForecastTable:
    """Of the steps that the query asks for, unless others are given."""
    if steps is None:
        steps = steps_of(history.series, query, now)
        query.check_size(len(steps))
    table = table_of(history, model, steps, query, now, memo)
    if adjustments := history.adjustments(table.edges[0], table.edges[-1]):
        slips.adjust(
            table, history, *table.adjusted(adjustments, table.forecast, np.array(table.around))
        )
    return table


def slips_in(
    history: History, model: FittedModel | None, span: tuple[int, int], now: float
) -> list[str]:
    """The warnings about adjustments, in the first weeks of a span that are still to come."""
    series, timeline = history.series, history.series.timeline
    first = max(timeline.index(span[0]), series.origin)
    stop = min(timeline.index(span[1] - 1) + 1, first + CHECKED_DAYS * timeline.per_day)
    if not series.loads or series.settings.step is None or stop <= first:
        return []
    table = adjusted_table(history, model, Parameters(), now, steps=np.arange(first, stop))
    return [each for each in table.warnings if each.startswith(slips.WARNING)]


def table_of(
    history: History,
    model: FittedModel | None,
    steps: Ints,
    query: Parameters,
    now: float,
    memo: Memo | None = None,
) -> ForecastTable:
    """Without a model, every step is the seasonal fallback."""
    if len(query.temperature) not in (0, 1, len(steps)):
        raise Invalid(
            "temperature_count",
            f"There are {len(query.temperature)} temperatures for {len(steps)} steps: give one, or "
            "one a step. Temperatures with holes can be given with the readings instead.",
        )
    series = history.series
    timeline, origin, table = series.timeline, series.origin, ForecastTable(series, steps, query)
    if series.events:
        table.components["events"] = table.from_events
    reach = model.pipeline.reach_days * timeline.per_day if model else 0
    past, far = table.steps < origin, table.steps >= origin + reach
    if past.any():
        _enter_readings(table, past, history.frame(*_ends(table.steps[past])))
    if model and (ahead := ~past & ~far).any():
        asked = np.broadcast_to(query.temperature or np.nan, ahead.shape)[ahead]
        as_of = instant(query.as_of, timeline.zone) if query.as_of else now
        inputs = _inputs_for(history, model, table.steps[ahead], asked, query, as_of, memo)
        table.enter_temperatures(ahead, asked, "request")
        _enter_forecasts(table, ahead, model.pipeline, inputs)
        table.warn([*model.changes(series.settings), *series.settings.advice])
    if far.any():
        _enter_fallback(history, table, far)
        cause = caveats.beyond_the_reach(model.pipeline if model else None)
        table.flag(far, "seasonal_fallback", cause)
    if (
        (query.day or query.start)
        and timeline.start(table.steps[-1] + 1) > now
        and now >= series.stale_at
    ):
        table.flag(~past, "stale", series.stale_warning)
    if model:
        table.model = ModelUsed(version=model.version, kind=model.pipeline.forecaster.kind)
    return table


def holds_until(series: LoadSeries, query: Parameters, now: float) -> float:
    """Until when the same data gives the same forecast."""
    if (series.last_issue or 0) > now:
        return now
    if query.start == "now":
        next_step = series.timeline.start(series.timeline.index(now) + 1)
        return min(moment for moment in (next_step, series.stale_at) if moment > now)
    if not (query.day or query.start):
        return math.inf
    _, tomorrow = series.timeline.day(series.timeline.local_day(now))
    moments = series.timeline.start(tomorrow), series.stale_at  # a day's name changes at midnight
    return min(moment for moment in moments if moment > now)


def steps_of(series: LoadSeries, query: Parameters, now: float) -> Ints:
    timeline, first = series.timeline, series.origin
    if query.start:
        first = timeline.index(now if query.start == "now" else instant(query.start, timeline.zone))
    if query.day is None:
        steps = first + np.arange(checked_steps(query.horizon or 1, timeline))
    else:
        steps = np.arange(*timeline.day(day_named(query.day, timeline, now)))
    if len(steps) == 0:
        raise Invalid(
            "no_such_day", f"The clocks of {timeline.zone} skipped that day: give another."
        )
    return steps


def day_named(day: date | str, timeline: Timeline, now: float) -> int:
    """A date, `today` or `tomorrow`, counted from 1970."""
    return (
        timeline.local_day(now) + (day == "tomorrow") if isinstance(day, str) else day_number(day)
    )


def _ends(steps: Ints) -> tuple[int, int]:
    return int(steps[0]), int(steps[-1]) + 1


def _enter_readings(table: ForecastTable, past: Bools, frame: Frame) -> None:
    table.enter_readings(past, frame.load)
    table.enter_temperatures(past, frame.weather[TEMPERATURE], "observed")
    missing = past & np.isnan(table.forecast)
    table.flag(past & ~missing, "observed")
    table.flag(missing, "missing", "Some of the past steps have no reading.")


def _inputs_for(
    history: History,
    model: FittedModel,
    steps: Ints,
    temperatures: Floats,
    query: Parameters,
    as_of: float,
    memo: Memo | None,
) -> ForecastInputs:
    """To forecast those steps, at those temperatures where they are not NaN."""
    series, learnt = history.series, model.settings.timeline
    _, stop = learnt.day(learnt.local_day(series.timeline.start(steps[-1])))
    frame = history.usable_frame(model.pipeline.first_needed(series.origin), stop)
    frame = model.as_learnt(frame, history)
    forecasts = history.weather_forecasts_for(frame, as_of, model.pipeline.first_verified())
    asked = None
    if np.isfinite(temperatures).any():
        asked = np.full(len(frame), np.nan)
        asked[steps - frame.start] = temperatures
    origin = series.origin - frame.start
    return model.pipeline.prepare(frame, origin, forecasts, asked, memo, query.temperature_shift)


def _enter_forecasts(
    table: ForecastTable, ahead: Bools, model: Pipeline, inputs: ForecastInputs
) -> None:
    frame = inputs.frame
    rows, origin = table.steps[ahead] - frame.start, table.series.origin - frame.start
    notices = Notices(table.series, inputs.screening, origin)
    table.warn([*model.warnings, *(each.text for each in notices if each.matters)])
    _enter_temperatures(table, ahead, model, inputs)
    prediction = model.predict(inputs, np.full(len(rows), origin), rows)
    table.enter(ahead, prediction)
    table.from_events[ahead], table.event_sizes[ahead] = of_events(model, inputs, prediction, rows)
    if table.query.components:
        weather, recent, of_inputs = components(model, inputs, prediction, rows)
        named = {f"input_{n}" if n in TAKEN_NAMES else n: each for n, each in of_inputs.items()}
        for name, values in ({"weather": weather, "recent": recent} | named).items():
            table.components.setdefault(name, np.zeros(len(ahead)))[ahead] = values
    _enter_events(table, ahead, inputs)
    if model.missing_lags(inputs.screening.frame, origin):
        table.flag(
            table.steps == table.steps[ahead][0],
            "lags_filled",
            "Some of the recent readings that the forecast rests on are missing or look faulty.",
        )
    table.warn(caveats.of_the_inputs(table.series, model, inputs, rows))
    table.warn(caveats.of_the_long_range(model) if prediction.long_range else ())


def _enter_events(table: ForecastTable, ahead: Bools, inputs: ForecastInputs) -> None:
    frame, effects = inputs.frame, inputs.effects
    rows = table.steps[ahead] - frame.start
    if frame.events:
        table.flag(np.isin(table.steps, table.steps[ahead][frame.in_an_event[rows]]), "event")
    table.warn(
        f"The model has never seen the event {name!r}, so the interval is wider and the forecast "
        "is that of an ordinary day. Add its past spans and refit, or adjust the forecast."
        for name, covered in effects.unknown.items()
        if covered[rows].any()
    )


def _enter_temperatures(
    table: ForecastTable, ahead: Bools, model: Pipeline, inputs: ForecastInputs
) -> None:
    frame, known = inputs.frame, inputs.weather[TEMPERATURE].known
    rows = table.steps[ahead] - frame.start
    from_forecasts = np.where(np.isfinite(inputs.weather[TEMPERATURE].leads), known, np.nan)
    table.enter_temperatures(ahead, from_forecasts[rows], "forecast")
    table.enter_temperatures(ahead, between_regular(known, frame.per_day)[rows], "observed")
    if climate := model.climate.get(TEMPERATURE):
        holes = ahead & np.isnan(table.temperature) & np.isfinite(known[rows[0] :]).any()
        table.flag(
            holes,
            "temperature_filled",
            "Some steps have no temperature, observed or forecast, so theirs is estimated.",
        )
        table.enter_temperatures(ahead, inputs.weather[TEMPERATURE].whole[rows], "estimated")
    if (wild := inputs.weather[TEMPERATURE].wild[rows]).any():
        where = np.isin(table.steps, table.steps[ahead][wild])
        table.flag(
            where, "weather_screened", "Implausible values in the weather forecast were left out."
        )
    table.temperature[ahead] += table.query.temperature_shift
    if climate:
        unseen = ahead & ((table.temperature < climate.low) | (table.temperature > climate.high))
        warning = (
            f"The model has only seen temperatures of {climate.low:.3g} to {climate.high:.3g} °C."
        )
        table.flag(unseen, "temperature_out_of_range", warning)


def _enter_fallback(history: History, table: ForecastTable, far: Bools) -> None:
    series = table.series
    first = series.origin - FALLBACK_DAYS * series.timeline.per_day
    screen, screening = Screen.learn(history.usable_frame(first, series.origin))
    frame = screening.frame
    frame = replace(frame, load=frame.load * screening.units_at(np.full(len(frame), -1)))
    if screening.off_from is not None or np.isnan(frame.load).all():
        frame = history.frame(first + (screening.off_from or 0), series.origin)
    walls = series.settings.calendar(*_ends(table.steps[far])).wall
    table.enter(far, Metered(fallback(frame, len(frame), walls), keeps_sign=screen.never_negative))
