"""A forecast while it is being filled in: a column for each value, and a row for each step."""

from collections.abc import Iterable

import numpy as np

from plar_core.arrays import Bools, Floats, Ints
from plar_core.forecasting.intervals.prediction import Prediction
from service import clock
from service.calendars import date_of
from service.forecasts.schemas import Components, DayTotals, Parameters, Point
from service.schemas import or_null
from service.series.store import Series


class ForecastTable:
    def __init__(self, series: Series, steps: Ints, query: Parameters) -> None:
        self.series, self.steps, self.query = series, steps, query
        self.parts = np.zeros((2, len(steps)))  # of the weather, and of recent load
        self.values = np.full((3 + len(query.quantile), len(steps)), np.nan)
        self.temperature = np.full(len(steps), np.nan)
        self.source = np.full(len(steps), None, dtype=object)
        self.flags: list[list[str]] = [[] for _ in steps]
        self.warnings: list[str] = []

    def enter(self, where: Bools, prediction: Prediction) -> None:
        level, interval = self.query.level, self.query.interval
        quantiles = (prediction.quantile(share, interval) for share in self.query.quantile)
        values = np.array([prediction.mean, *prediction.band(level, interval), *quantiles])
        self.values[:, where] = self.series.settings.clip(values)
        self.warn([prediction.shortage(level)])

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
        energy, periods, totals = self.values[0] * hours, np.empty_like(self.steps), []
        for day in range(days[0], days[-1] + 1):
            first, stop = timeline.day(day)
            periods[days == day] = self.steps[days == day] - first + 1
            if len(rows := np.flatnonzero((days == day) & np.isfinite(energy))):
                peak = rows[self.values[0, rows].argmax()]
                totals.append(
                    DayTotals(
                        date=date_of(day).isoformat(),
                        complete=len(rows) == stop - first,
                        peak=float(self.values[0, peak]),
                        peak_at=stamps[peak],
                        energy=float(energy[rows].sum()),
                    )
                )
        return self._points(stamps, periods.tolist()), totals

    def _points(self, stamps: list[str], periods: list[int]) -> list[Point]:
        temperatures, points = or_null(self.temperature), []
        for row, (forecast, lower, upper, *quantiles) in enumerate(or_null(self.values.T)):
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
            )
            if quantiles:
                point["quantiles"] = dict(
                    zip(map(str, self.query.quantile), quantiles, strict=True)
                )
            if self.query.components:
                weather, recent = self.parts[:, row].tolist()
                base = None if forecast is None else forecast - weather - recent
                point["components"] = Components(base=base, weather=weather, recent=recent)
            points.append(point)
        return points
