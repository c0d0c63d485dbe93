"""A series' readings and weather forecasts, wherever they are kept, as models take them."""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np

from plar.readings.arrivals import usual_delay
from plar.readings.daily import day_means
from plar.readings.desk import Adjustment, Event
from plar.readings.series import LoadSeries, MarkedSpan
from plar.readings.timeseries import TimeSeries
from plar.readings.weather import Issued, on_the_grid
from plar.settings.series import SeriesSettings
from plar.time import clock
from plar_core.arrays import Bools, Floats, hold
from plar_core.forecasting.inputs.frame import Frame, Scale, is_weather
from plar_core.forecasting.inputs.gaps import between_regular, held
from plar_core.forecasting.inputs.weather_forecasts import WeatherForecasts, overlay


class History(ABC):
    series: LoadSeries

    @abstractmethod
    def readings(
        self, name: str, start: int = clock.EARLIEST, end: int = clock.LATEST
    ) -> TimeSeries: ...

    @abstractmethod
    def issued(self, start: int, end: int, as_of: float) -> Issued:
        """The weather forecasts issued by `as_of` that touch a span."""

    @abstractmethod
    def adjustments(self, start: int, end: int) -> list[Adjustment]:
        """Those that touch a span, oldest first."""

    def frame(self, first: int, stop: int) -> Frame:
        """The steps from `first` up to `stop`, as they were sent."""
        settings, timeline = self.series.settings, self.series.timeline
        span = timeline.start(first), timeline.start(stop)
        values = {name: self._on_the_grid(name, first, stop) for name in settings.names}
        calendar, accepted = settings.calendar(first, stop), self.series.acceptances
        load = values.pop("load")
        by_name = defaultdict(list)
        for event in self.series.events:
            if event["start"] < span[1] and event["end"] > span[0]:
                by_name[event["name"]].append(event)
        events = {name: self._touched(each, first, stop) for name, each in by_name.items()}
        frame = Frame(
            first, calendar, load, values, None, self._touched(accepted, first, stop), events
        )
        first_load = timeline.index(self.series.first_load or 0)
        return replace(frame, scale=self.scale(settings.scale_by, frame), first_load=first_load)

    def _on_the_grid(self, name: str, first: int, stop: int) -> Floats:
        timeline = self.series.timeline
        readings = self.readings(name, timeline.start(first), timeline.start(stop))
        if timeline.step == clock.DAY:
            return day_means(readings, timeline, first, stop)
        values = timeline.spread(*readings, first, stop)
        return values if name == "load" or is_weather(name) else held(values, timeline.per_day)

    def scale(self, name: str | None, frame: Frame) -> Scale | None:
        """Each value stands until the next, and the first also for the time before it."""
        if name is None:
            return None
        timeline, stop = self.series.timeline, frame.start + len(frame)
        start, end = timeline.start(frame.start), timeline.start(stop)
        values = timeline.spread(*self.readings(name, start, end), frame.start, stop)
        if np.isnan(values).any() and (planned := self.weather_forecasts(start, end).get(name)):
            ahead = overlay(replace(frame, weather={name: values * np.nan}), name, planned)[0]
            values = np.where(np.isnan(values), ahead, values)
        (rows,) = np.isfinite(values).nonzero()
        steps = frame.start + rows[-2:]
        if np.isnan(values[0]) and len((whole := self.readings(name)).times):
            before = max(int(whole.times.searchsorted(start)), 1)
            values[0] = whole.values[before - 1]
            steps = np.append(timeline.indices(whole.times[:before][-2:]), steps)
        if len(steps) == 0:
            return None
        values[0] = values[rows[0]] if np.isnan(values[0]) else values[0]
        # The last value is known for as long as the one before it stood.
        return Scale(name, hold(values), int(steps[-1] + np.diff(steps[-2:]).max(initial=1)))

    def usable_frame(self, first: int, stop: int) -> Frame:
        """Less the loads of every step that an exclusion touches."""
        frame = self.frame(first, stop)
        frame.load[self._touched(self.series.exclusions, first, stop)] = np.nan
        return frame

    def _touched(self, spans: Sequence[MarkedSpan | Event], first: int, stop: int) -> Bools:
        touched = np.zeros(stop - first, dtype=bool)
        for each in spans:
            start, last = self.series.timeline.indices(np.array([each["start"], each["end"] - 1]))
            touched[max(start - first, 0) : max(last + 1 - first, 0)] = True
        return touched

    def weather_forecasts(
        self, start: int = clock.EARLIEST, end: int = clock.LATEST, as_of: float = clock.LATEST
    ) -> WeatherForecasts:
        if self.series.last_issue is None:
            return {}
        issued = self.issued(start, end, as_of)
        return {
            name: on_the_grid(each, self.series.timeline, name) for name, each in issued.items()
        }

    def weather_forecasts_for(
        self, frame: Frame, as_of: float, verified_from: int | None
    ) -> WeatherForecasts:
        """Those that can fill a frame's holes, and those from a day before a grid index."""
        if self.series.last_issue is None:
            return {}
        holes = [np.isnan(between_regular(each, frame.per_day)) for each in frame.weather.values()]
        first = np.flatnonzero(np.any(holes, axis=0)).min(initial=self.series.origin - frame.start)
        if verified_from is not None:
            first = min(first, verified_from - frame.per_day - frame.start)
        start, end = (self.series.timeline.start(frame.start + row) for row in (first, len(frame)))
        return self.weather_forecasts(start, end, as_of)

    def loaded(self, start: int = clock.EARLIEST) -> "InMemory":
        """A copy from `start` on, which can go to another process."""
        readings = {name: self.readings(name, start) for name in self.series.settings.names}
        plain = LoadSeries(
            **{each.name: getattr(self.series, each.name) for each in fields(LoadSeries)}
        )
        return InMemory(plain, readings, self.issued(start, clock.LATEST, clock.LATEST))


@dataclass
class InMemory(History):
    series: LoadSeries
    by_name: Mapping[str, TimeSeries]
    forecasts: Issued
    adjusted: Sequence[Adjustment] = ()

    @classmethod
    def of(
        cls,
        settings: SeriesSettings,
        readings: Mapping[str, TimeSeries],
        forecasts: Issued | None = None,
        acceptances: Sequence[MarkedSpan] = (),
        events: Sequence[Event] = (),
        adjustments: Sequence[Adjustment] = (),
    ) -> Self:
        times, forecasts = readings.get("load", TimeSeries.empty()).times, forecasts or {}
        first, last = (int(times[0]), int(times[-1])) if len(times) else (None, None)
        last_issue = max((at for each in forecasts.values() for at in each), default=None)
        series = LoadSeries(
            *("", settings, [], list(acceptances), list(events)),
            *(len(times), first, last, last_issue, usual_delay(settings, [])),
        )
        return cls(series, readings, forecasts, adjustments)

    def readings(
        self, name: str, start: int = clock.EARLIEST, end: int = clock.LATEST
    ) -> TimeSeries:
        return self.by_name.get(name, TimeSeries.empty()).between(start, end)

    def issued(self, start: int, end: int, as_of: float) -> Issued:
        touching = {
            name: {
                at: each
                for at, each in by_issue.items()
                if at <= as_of and each.times[-1] >= start and each.times[0] < end
            }
            for name, by_issue in self.forecasts.items()
        }
        return {name: each for name, each in touching.items() if each}

    def adjustments(self, start: int, end: int) -> list[Adjustment]:
        return [each for each in self.adjusted if each.start < end and each.end > start]
