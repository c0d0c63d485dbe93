"""A forecast while it is being filled in: a column for each value, and a row for each step."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property, lru_cache
from typing import cast

import numpy as np
from scipy import special

from plar.base.fields import or_null
from plar.forecasts.schemas import (
    PROBABILITIES,
    Components,
    DayTotals,
    Forecast,
    ModelUsed,
    Parameters,
    Point,
)
from plar.readings.desk import Adjustment
from plar.readings.series import LoadSeries
from plar.settings.limits import Side
from plar.time import clock
from plar.time.calendars import date_of
from plar.time.timeline import Timeline
from plar_core.arrays import Bools, Floats, Ints
from plar_core.forecasting.intervals.metered import LongRange, Metered
from plar_core.forecasting.scenarios import share_below

MOST_KEPT_LABELS = 2016
# The quantiles that stand for a whole distribution, out to one case in 20,000.
_TAILS = [*special.ndtr([-3.9, -3.1, 3.1, 3.9]), 0.005, 0.01, 0.025, 0.975, 0.99, 0.995]
LEVELS = np.unique([*_TAILS, *np.arange(1, 20) / 20])


class ForecastTable:
    def __init__(self, series: LoadSeries, steps: Ints, query: Parameters) -> None:
        self.series, self.steps, self.query = series, steps, query
        self.origin = series.stamp(series.timeline.start(series.origin))
        self.forecast, self.mean, self.lower, self.upper = np.full((4, len(steps)), np.nan)
        shares = [*query.quantile, *(LEVELS.tolist() if series.settings.limits else ())]
        self.quantiles = {share: np.full(len(steps), np.nan) for share in shares}
        self.probabilities: dict[Side, Floats] = {}  # of passing each limit
        self.components = {name: np.zeros(len(steps)) for name in ("weather", "recent")}
        self.from_events = np.zeros(len(steps))
        self.event_sizes = np.zeros(len(steps))  # as `Effects.sizes` gives them
        self.lasting = np.zeros(len(steps))  # as `draw_levels` takes it
        self.long_range: LongRange | None = None
        self.unadjusted: Floats | None = None
        self.least = -np.inf if series.settings.floor is None else series.settings.floor
        self.model = ModelUsed(version=None, kind="naive")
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
        self.lasting[where] = prediction.prediction.added
        if prediction.long_range:
            self.long_range = LongRange(np.zeros(len(self.steps)), prediction.long_range.outlook)
            self.long_range.shares[where] = prediction.long_range.shares
        if prediction.keeps_sign and prediction.is_upright:
            self.least = max(self.least, 0)
        self.warn([prediction.shortage(level)])

    @property
    def around(self) -> list[Floats]:
        """The columns that move with the forecast."""
        return [self.mean, self.lower, self.upper, *self.quantiles.values()]

    @property
    def distribution(self) -> Floats:
        """The quantiles of LEVELS, as (levels, steps), where it has them."""
        return np.array([self.quantiles[share] for share in LEVELS.tolist()])

    def assess_limits(self) -> None:
        """Once its values are final."""
        if (limits := self.series.settings.limits) and not self.probabilities:
            for side, value in limits.by_side.items():
                sign = -1 if side == "upper" else 1  # LEVELS are symmetric, so they mirror too
                quantiles = sign * self.distribution[::sign]
                self.probabilities[side] = share_below(sign * value, LEVELS, quantiles)

    @property
    def coming(self) -> Bools:
        return self.steps >= self.series.origin

    def adjusted(
        self, adjustments: Sequence[Adjustment], forecast: Floats, around: Floats
    ) -> tuple[Floats, Floats, Bools]:
        """What they make of a forecast and of the rows `around` it; and which steps they touch."""
        forecast, around = forecast.copy(), around.copy()
        starts, ends = self.edges[:-1], self.edges[1:]
        touched = np.zeros(len(self.steps), dtype=bool)
        for each in adjustments:
            # A step that is covered in part is changed by that share.
            shares = (ends.clip(max=each.end) - starts.clip(each.start)) / (ends - starts)
            rows = self.coming & (shares > 0)
            forecast[rows], around[:, rows] = each.applied(
                forecast[rows], around[:, rows], shares[rows]
            )
            touched |= rows
        floor = self.series.settings.floor
        return (
            forecast if floor is None else np.where(touched, forecast.clip(floor), forecast),
            around,
            touched,
        )

    def adjust(self, forecast: Floats, around: Floats, touched: Bools) -> None:
        if not touched.any():
            return
        self.unadjusted = self.forecast.copy()
        self.move(forecast, around, "adjustments")
        self.flag(touched, "adjusted")

    def move(self, forecast: Floats, around: Floats, component: str) -> None:
        """The bounds keep to the floor, unless the forecast itself has been put below it."""
        self.components[component] = np.nan_to_num(forecast - self.forecast)
        self.forecast[:] = forecast
        for column, values in zip(self.around, around, strict=True):
            column[:] = np.where(forecast >= self.least, values.clip(self.least), values)

    def enter_readings(self, where: Bools, loads: Floats) -> None:
        for values in (self.forecast, *self.around):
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

    def local_days(self) -> Iterator[tuple[str, Ints, bool]]:
        """Each one's date, its rows that have a value, and whether those are all its steps."""
        for day in self._days:
            yield from self._span(date_of(day).isoformat(), day, day + 1)

    def local_months(self) -> Iterator[tuple[str, Ints, bool]]:
        """As `local_days`."""
        for month in np.unique(np.array(self._days, "datetime64[D]").astype("datetime64[M]")):
            first, stop = np.array([month, month + 1], "datetime64[D]").astype(int).tolist()
            yield from self._span(str(month), first, stop)

    @property
    def _days(self) -> range:
        timeline = self.series.timeline
        first, last = (timeline.local_day(timeline.start(self.steps[k])) for k in (0, -1))
        return range(first, last + 1)

    def _span(self, name: str, first_day: int, stop_day: int) -> Iterator[tuple[str, Ints, bool]]:
        timeline = self.series.timeline
        start, stop = timeline.day(first_day)[0], timeline.day(stop_day - 1)[1]
        rows = np.arange(*self.steps.searchsorted([start, stop]))
        if len(rows := rows[np.isfinite(self.mean[rows])]):
            yield name, rows, len(rows) == stop - start

    @cached_property
    def edges(self) -> Ints:
        return self.series.timeline.starts(np.append(self.steps, self.steps[-1] + 1))

    @property
    def hours(self) -> Floats:
        """What turns each load into energy."""
        is_power = self.series.settings.quantity == "power"
        return np.diff(self.edges) / clock.HOUR if is_power else np.ones(len(self.steps))

    def finish(self) -> Forecast:
        series, timeline = self.series, self.series.timeline
        self.assess_limits()
        labels = _labels if len(self.steps) > MOST_KEPT_LABELS else _kept_labels
        stamps, periods = labels(timeline, tuple(self.edges.tolist()))
        energies = self.mean * self.hours
        totals = [
            DayTotals(
                date=date,
                complete=complete,
                peak=float(self.forecast[rows].max()),
                peak_at=stamps[rows[self.forecast[rows].argmax()]],
                energy=float(energies[rows].sum()),
            )
            for date, rows, complete in self.local_days()
        ]
        return Forecast(
            series=series.id,
            unit=series.settings.unit,
            level=self.query.level,
            origin=self.origin,
            model=self.model,
            points=self._points(stamps, periods),
            days=totals,
            warnings=self.warnings,
        )

    def _points(self, stamps: Sequence[str], periods: Sequence[int]) -> list[Point]:
        temperatures, points = or_null(self.temperature), []
        shown = {str(share): self.quantiles[share] for share in self.query.quantile}
        values = np.column_stack(
            [self.forecast, self.mean, self.lower, self.upper, *shown.values()]
        )
        chances = {
            PROBABILITIES[k]: or_null(each.round(4)) for k, each in self.probabilities.items()
        }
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
            for name, each in chances.items():
                point[name] = each[row]
            if quantiles:
                point["quantiles"] = dict(zip(shown, quantiles, strict=True))
            if self.unadjusted is not None:
                point["unadjusted"] = None if forecast is None else float(self.unadjusted[row])
            if self.query.components:
                parts = {name: float(each[row]) for name, each in self.components.items()}
                base = None if forecast is None else forecast - sum(parts.values())
                point["components"] = cast(Components, {"base": base} | parts)
            points.append(point)
        return points


def _labels(timeline: Timeline, edges: tuple[int, ...]) -> tuple[Sequence[str], Sequence[int]]:
    """Each edge's stamp, and each step's period."""
    stamps = tuple(clock.stamp(at, timeline.zone) for at in edges)
    return stamps, tuple(map(timeline.period, edges[:-1]))


_kept_labels = lru_cache(64)(_labels)  # a whole fleet asks for the same day
