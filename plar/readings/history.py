"""A series' readings and weather forecasts, wherever they are kept, as models take them."""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from plar.readings.daily import day_means
from plar.readings.desk import Adjustment, Event
from plar.readings.series import LoadSeries, MarkedSpan
from plar.readings.timeseries import TimeSeries
from plar.readings.weather import Issued, on_the_grid
from plar.settings.series import SeriesSettings
from plar.time import clock
from plar_core.arrays import Bools
from plar_core.forecasting.inputs.frame import Frame
from plar_core.forecasting.inputs.gaps import between_regular
from plar_core.forecasting.inputs.weather_forecasts import WeatherForecasts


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
        span, values = (timeline.start(first), timeline.start(stop)), {}
        for name in settings.names:
            readings = self.readings(name, *span)
            if timeline.step == clock.DAY:
                values[name] = day_means(readings, timeline, first, stop)
            else:
                values[name] = timeline.spread(*readings, first, stop)
        calendar, accepted = settings.calendar(first, stop), self.series.acceptances
        load = values.pop("load")
        by_name = defaultdict(list)
        for event in self.series.events:
            if event["start"] < span[1] and event["end"] > span[0]:
                by_name[event["name"]].append(event)
        events = {name: self._touched(each, first, stop) for name, each in by_name.items()}
        return Frame(
            first, calendar, load, values, None, self._touched(accepted, first, stop), events
        )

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
        return {name: on_the_grid(each, self.series.timeline) for name, each in issued.items()}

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
            "", settings, [], list(acceptances), list(events), len(times), first, last, last_issue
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
