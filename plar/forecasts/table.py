"""A forecast while it is being filled in: a column for each value, and a row for each step."""

from collections.abc import Iterable

import numpy as np

from plar.base.fields import or_null
from plar.forecasts.schemas import Components, DayTotals, Parameters, Point
from plar.readings.series import LoadSeries
from plar.time import clock
from plar.time.calendars import date_of
from plar_core.arrays import Bools, Floats, Ints
from plar_core.forecasting.intervals.metered import Metered


class ForecastTable:
    def __init__(self, series: LoadSeries, steps: Ints, query: Parameters) -> None:
        self.series, self.steps, self.query = series, steps, query
        self.forecast, self.mean, self.lower, self.upper = np.full((4, len(steps)), np.nan)
        self.quantiles = {share: np.full(len(steps), np.nan) for share in query.quantile}
        self.from_weather, self.from_recent = np.zeros((2, len(steps)))
        self.temperature = np.full(len(steps), np.nan)
        self.source = np.full(len(steps), None, dtype=object)
        self.flags: list[list[str]] = [[] for _ in steps]
        self.warnings: list[str] = []

    def enter(self, where: Bools, prediction: Metered) -> None:
        level, interval, clip = self.query.level, self.query.interval, self.series.settings.clip
        self.forecast[where], self.mean[where] = clip(prediction.forecast), clip(prediction.mean)
        self.lower[where], self.upper[where] = map(clip, prediction.band(level, interval))
        for share, values in self.quantiles.items():
            values[where] = clip(prediction.quantile(share, interval))
        self.warn([prediction.shortage(level)])

    def enter_readings(self, where: Bools, loads: Floats) -> None:
        for values in (self.forecast, self.mean, self.lower, self.upper, *self.quantiles.values()):
            values[where] = loads

    def enter_temperatures(self, where: Bools, values: Floats, source: str) -> None:
        """For those steps that have none yet."""
        places = np.flatnonzero(where)
        new = np.isnan(self.temperature[places]) & np.isfinite(values)
        self.temperature[places[new]], self.source[places[new]] = values[new], source

    def flag(self, where: Bools, flag: str, warning: str | None = None) -> None:
        for row in np.flatnonzero(where):
            self.flags[row].append(flag)
        self.warn([warning] if where.any() else [])

    def warn(self, warnings: Iterable[str | None]) -> None:
        self.warnings += [each for each in warnings if each and each not in self.warnings]

    def finish(self) -> tuple[list[Point], list[DayTotals]]:
        timeline = self.series.timeline
        edges = timeline.starts(np.append(self.steps, self.steps[-1] + 1))
        stamps = [self.series.stamp(edge) for edge in edges.tolist()]
        days = (edges + clock.offsets(edges, timeline.zone))[:-1] // clock.DAY
        hours = np.diff(edges) / clock.HOUR if self.series.settings.quantity == "power" else 1
        energy, periods, totals = self.mean * hours, np.empty_like(self.steps), []
        for day in range(days[0], days[-1] + 1):
            first, stop = timeline.day(day)
            periods[days == day] = self.steps[days == day] - first + 1
            if len(rows := np.flatnonzero((days == day) & np.isfinite(energy))):
                peak = rows[self.forecast[rows].argmax()]
                totals.append(
                    DayTotals(
                        date=date_of(day).isoformat(),
                        complete=len(rows) == stop - first,
                        peak=float(self.forecast[peak]),
                        peak_at=stamps[peak],
                        energy=float(energy[rows].sum()),
                    )
                )
        return self._points(stamps, periods.tolist()), totals

    def _points(self, stamps: list[str], periods: list[int]) -> list[Point]:
        temperatures, points = or_null(self.temperature), []
        values = np.column_stack(
            [self.forecast, self.mean, self.lower, self.upper, *self.quantiles.values()]
        )
        for row, (forecast, mean, lower, upper, *quantiles) in enumerate(or_null(values)):
            point = Point(
                start=stamps[row],
                end=stamps[row + 1],
                period=periods[row],
                forecast=forecast,
                lower=lower,
                upper=upper,
                temperature=temperatures[row],
                temperature_source=self.source[row],
                flags=self.flags[row],
                mean=mean,
            )
            if quantiles:
                point["quantiles"] = dict(zip(map(str, self.quantiles), quantiles, strict=True))
            if self.query.components:
                weather, recent = float(self.from_weather[row]), float(self.from_recent[row])
                base = None if forecast is None else forecast - weather - recent
                point["components"] = Components(base=base, weather=weather, recent=recent)
            points.append(point)
        return points
