"""Weather forecasts: the checks on one, and many on a series' grid."""

from collections.abc import Mapping
from typing import TypeAlias

import numpy as np

from plar.base.errors import Invalid, bad_rows
from plar.readings import checks
from plar.readings.daily import merged_day_means
from plar.readings.timeseries import Column, TimeSeries
from plar.time import clock
from plar.time.clock import DAY
from plar.time.timeline import Timeline
from plar_core.arrays import Floats, Ints, last_of_each
from plar_core.forecasting.inputs.frame import is_weather
from plar_core.forecasting.inputs.gaps import between_regular, held
from plar_core.forecasting.inputs.weather_forecasts import WeatherForecast
from plar_core.forecasting.screening.temperatures import is_impossible

Issued: TypeAlias = Mapping[str, Mapping[int, TimeSeries]]  # by input and issue time, oldest first
MOST_SPAN_DAYS = 3660


def checked_forecast(
    columns: dict[str, Column], zone: str, warnings: list[str]
) -> dict[str, TimeSeries]:
    tracks = {}
    for name, column in columns.items():
        column = column.in_order()
        if faults := checks.contradictions(name, column, zone):
            raise bad_rows(faults)
        kept = np.isfinite(column.values) & column.firsts()
        if name == "temperature" and (wild := is_impossible(column.values)).any():
            warnings.append(f"{wild.sum()} impossible temperatures were left out.")
            kept &= ~wild
        if kept.any():
            tracks[name] = TimeSeries(column.times[kept], column.values[kept])
            if np.ptp(tracks[name].times) > MOST_SPAN_DAYS * DAY:
                raise Invalid(
                    "span_too_long",
                    "The forecast points span more than ten years. Check their dates.",
                )
    if not tracks:
        raise Invalid(
            "no_weather", "The forecast points hold no values. Give each one a temperature."
        )
    return tracks


def on_the_grid(
    forecasts: Mapping[int, TimeSeries], timeline: Timeline, name: str
) -> list[WeatherForecast]:
    """From points by issue time, oldest first."""
    if timeline.step == clock.DAY:
        gridded = merged_day_means(list(forecasts.values()), timeline)
    else:
        gridded = (_step_means(each, timeline, name) for each in forecasts.values())
    issued = timeline.places(np.array(list(forecasts))).tolist()
    return [WeatherForecast(at, *each) for at, each in zip(issued, gridded, strict=True)][::-1]


def _step_means(track: TimeSeries, timeline: Timeline, name: str) -> tuple[int, Floats]:
    first, last = timeline.indices(track.times[[0, -1]]).tolist()
    if is_weather(name):
        return first, between_regular(timeline.spread(*track, first, last + 1), timeline.per_day)
    return first, held(timeline.spread(*track, first, last + timeline.per_day), timeline.per_day)


def listed(
    issued: Issued, span: tuple[int, int], after_issue: int, newest_only: bool, limit: int
) -> tuple[Ints, dict[str, Floats]]:
    """The first points in a span, as (points, time and issue time), and each input's values there.

    At the span's very start, only those issued after `after_issue` count.
    """
    keys, values = {}, {}
    for name, by_issue in issued.items():
        parts = {at: points.between(*span) for at, points in by_issue.items()}
        times, values[name] = (np.concatenate(each) for each in zip(*parts.values(), strict=True))
        issues = np.repeat(list(parts), [len(each.times) for each in parts.values()])
        kept = (times > span[0]) | (issues > after_issue)
        if newest_only:
            kept &= np.isin(np.arange(len(times)), last_of_each(times))
        keys[name] = np.rec.fromarrays([times[kept], issues[kept]])
        values[name] = values[name][kept]
    if not keys:
        return np.zeros((0, 2), dtype=np.int64), {}
    rows = np.unique(np.concatenate(list(keys.values())))[:limit]
    columns = {name: np.full(len(rows), np.nan) for name in keys}
    for name, column in columns.items():
        places = np.searchsorted(rows, keys[name])
        within = places < len(rows)
        column[places[within]] = values[name][within]
    return np.column_stack([rows["f0"], rows["f1"]]), columns
