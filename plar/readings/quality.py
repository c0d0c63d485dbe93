"""A series' gaps, and its readings that look faulty."""

import numpy as np
from typing_extensions import TypedDict

from plar.readings.history import History
from plar.readings.notices import Notices
from plar.readings.timeseries import TimeSeries
from plar.time import clock
from plar_core.forecasting.inputs.frame import TEMPERATURE, Frame
from plar_core.forecasting.inputs.gaps import between_regular, runs
from plar_core.forecasting.inputs.memo import Memo
from plar_core.forecasting.screening.flags import Flag
from plar_core.forecasting.screening.screen import MEMORY_DAYS, Screen
from plar_core.forecasting.screening.verdict import Screening

Finding = tuple[int, int, str, Flag]  # first step, the step after the last, name, flag or none


class ScreeningStatus(TypedDict):
    """What data screening has found. The counts cover the 7 days up to the last load reading."""

    flagged_loads: int
    flagged_temperatures: int
    ignored_steps: int  # since the last sound load
    warnings: list[str]


def findings(history: History) -> list[Finding]:
    """Every gap and flag from the first load to the last, in time order."""
    series = history.series
    if series.first_load is None:
        return []
    frame = history.frame(series.timeline.index(series.first_load), series.origin)
    _, screening = Screen.learn(history.usable_frame(frame.start, series.origin))
    return sorted(_gaps(frame) + _flags(screening))


def screened(history: History, start: int, end: int) -> Screening | None:
    """A span, with the weeks either side that it is judged by. None if it can have no load."""
    series, timeline, margin = history.series, history.series.timeline, MEMORY_DAYS * clock.DAY
    if series.first_load is None or series.settings.step is None:
        return None
    first = timeline.index(max(start - margin, series.first_load))
    stop = min(timeline.index(min(end + margin, clock.LATEST)), series.origin)
    return Screen.learn(history.usable_frame(first, stop))[1] if first < stop else None


def valid_loads(
    history: History, start: int = clock.EARLIEST, end: int = clock.LATEST
) -> TimeSeries:
    """Those in a span that are neither excluded nor flagged."""
    if (screening := screened(history, start, end)) is None:
        return TimeSeries.empty()
    frame = screening.sent
    (rows,) = (np.isfinite(frame.load) & (screening.flags["load"] == 0)).nonzero()
    times = history.series.timeline.starts(frame.start + rows)
    return TimeSeries(times, frame.load[rows]).between(start, end)


def latest_notices(history: History, memo: Memo | None = None) -> Notices | None:
    """From the last weeks alone, so that it is quick enough for every batch."""
    series = history.series
    if series.first_load is None or series.settings.step is None:
        return None
    timeline = series.timeline
    today, tomorrow = timeline.day(timeline.local_day(timeline.start(series.origin)))
    first = max(today - MEMORY_DAYS * timeline.per_day, timeline.index(series.first_load))
    frame, origin = history.usable_frame(first, tomorrow), series.origin - first
    for values in frame.weather.values():
        values[origin:] = np.nan
    screen = Screen.of(frame, today - first if today > first else origin)  # the same all day
    return Notices(series, screen.apply(frame, origin, memo), origin)


def status_of(notices: Notices) -> ScreeningStatus:
    flagged = notices.screening.flags["load"]
    sound = np.flatnonzero(np.isfinite(notices.screening.sent.load) & (flagged == 0))
    return ScreeningStatus(
        flagged_loads=len(notices.recent("load")),
        flagged_temperatures=len(notices.recent(TEMPERATURE)),
        ignored_steps=int(np.count_nonzero(flagged[sound.max(initial=0) :])),
        warnings=[each.text for each in notices],
    )


def _gaps(frame: Frame) -> list[Finding]:
    weather = {name: between_regular(each, frame.per_day) for name, each in frame.weather.items()}
    return [
        (frame.start + int(first), frame.start + int(stop), name, Flag.NONE)
        for name, values in ({"load": frame.load} | weather).items()
        for first, stop in zip(*runs(np.isnan(values)), strict=True)
    ]


def _flags(screening: Screening) -> list[Finding]:
    frame = screening.sent
    return [
        (frame.start + int(first), frame.start + int(stop), name, Flag(flag))
        for name, flagged in screening.flags.items()
        for flag in np.unique(flagged[flagged > 0])
        for first, stop in zip(*runs(flagged == flag), strict=True)
    ]
