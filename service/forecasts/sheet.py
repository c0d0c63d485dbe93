"""A forecast while it is being filled in: a column for each value, and a row for each step."""

from collections.abc import Iterable

import numpy as np

from plar_core.arrays import Bools, Floats, Ints
from plar_core.forecasting.prediction import Prediction
from service.forecasts.schemas import ForecastQuery, Point
from service.schemas import or_null
from service.series.store import Series


class Sheet:
    def __init__(self, steps: Ints, query: ForecastQuery) -> None:
        self.steps, self.query = steps, query
        self.values = np.full((3 + len(query.quantile), len(steps)), np.nan)
        self.temperature = np.full(len(steps), np.nan)
        self.source = np.full(len(steps), None, dtype=object)
        self.flags: list[list[str]] = [[] for _ in steps]
        self.warnings: list[str] = []

    def enter(self, where: Bools, prediction: Prediction, series: Series) -> None:
        level, interval = self.query.level, self.query.interval
        quantiles = (prediction.quantile(share, interval) for share in self.query.quantile)
        values = np.array([prediction.mean, *prediction.band(level, interval), *quantiles])
        self.values[:, where] = series.settings.clip(values)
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

    def points(self, series: Series) -> list[Point]:
        edges = series.timeline.starts(np.append(self.steps, self.steps[-1] + 1))
        stamps = [series.stamp(edge) for edge in edges.tolist()]
        temperatures, points = or_null(self.temperature), []
        for row, (forecast, lower, upper, *quantiles) in enumerate(or_null(self.values.T)):
            point = Point(
                start=stamps[row],
                end=stamps[row + 1],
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
            points.append(point)
        return points
