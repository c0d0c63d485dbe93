"""Seasonal naive, the usual benchmark.

The forecast is the same local time last week, or yesterday, plus what remains of the last
reading's departure from its own such value.
"""

from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np

from plar_core.arrays import Floats, Ints, take
from plar_core.errors import NotEnoughData
from plar_core.estimator import PRECISION
from plar_core.forecasting.inputs.calendar import Calendar
from plar_core.forecasting.inputs.frame import Frame
from plar_core.forecasting.inputs.gaps import bridge
from plar_core.forecasting.inputs.memo import Memo
from plar_core.forecasting.intervals.prediction import Errors, Prediction
from plar_core.forecasting.intervals.spread import (
    FEWEST_ERRORS,
    Spread,
    fitted_leads,
    lead_position,
)
from plar_core.forecasting.kinds.description import Equation, describe_errors
from plar_core.forecasting.kinds.spec import Spec
from plar_core.forecasting.long_range import Basis

WEEKLY_FROM_DAYS = 10
TRAINING_DAYS = 365
UNSEEN_CHANGE, FEW_LOADS_SHARE = 2, 0.25
MOST_PERIODS = 81  # the doubt stops growing here, at three times its start


def seasonal_rows(calendar: Calendar, origins: Ints, targets: Ints, days: int) -> Ints:
    """The latest row before each origin that is whole periods of `days` before its target."""
    period = days * calendar.per_day
    ahead = calendar.wall[targets] - calendar.wall[np.maximum(origins - 1, 0)]
    back = np.maximum((ahead - 1) // period + 1, 1) * period
    places = calendar.wall[targets] - back - calendar.days[0] * calendar.per_day
    before_all = calendar.wall[targets] - back < calendar.wall[0]
    return np.where(before_all, -1, calendar.by_day.take(places, mode="clip"))


@dataclass(frozen=True)
class Naive:
    kind: ClassVar[str] = "naive"
    has_curves: ClassVar[bool] = False
    holidays: ClassVar[tuple[str, ...]] = ()
    weather_error_factor: ClassVar[float] = 1

    n: int
    per_day: int
    days: int
    persistence: float  # the share of a departure that is left one step later
    mean: float
    spread: Spread
    errors: tuple[Errors, ...]

    @classmethod
    def train(cls, frame: Frame, _: Spec) -> Self:
        per_day, known = frame.per_day, np.flatnonzero(np.isfinite(frame.load))
        days = _period_days(len(known), per_day)
        mean, recent = float(frame.load[known].mean()), known[-TRAINING_DAYS * per_day :]
        load = bridge(frame.load, per_day, mean)
        change = load[recent] - take(load, seasonal_rows(frame.calendar, recent, recent, days))
        change = np.nan_to_num(change)
        persistence = float(
            np.clip(change[1:] @ change[:-1] / (change @ change or 1), 0, 0.5 ** (2 / per_day))
        )

        found = {}
        for lead in fitted_leads(
            1, 7 * per_day, [2, 4, *(per_day * d for d in (1 / 6, 1 / 2, 1, 3))]
        ):
            rows = recent[np.isfinite(take(frame.load, recent - lead))]
            rows = rows[seasonal_rows(frame.calendar, rows - lead + 1, rows, days) >= 0]
            if len(rows) >= FEWEST_ERRORS:
                forecast = _forecast(frame.calendar, load, rows - lead + 1, rows, days, persistence)
                found[lead] = rows, load[rows] - forecast
        if not found:
            raise NotEnoughData(
                "The load readings have too many gaps. Give at least two days of them in a row."
            )
        return cls(len(known), per_day, days, persistence, mean, *Spread.calibrate(frame, found))

    @property
    def lookback(self) -> int:
        return 15 * self.per_day

    @property
    def basis(self) -> Basis:
        return Basis(self.spread, self.errors[-1])

    @property
    def plain_lags(self) -> list[int]:
        return [1, self.days * self.per_day]

    def predict(self, frame: Frame, origins: Ints, targets: Ints, _: Memo | None, /) -> Prediction:
        load, lead = bridge(frame.load, self.per_day, self.mean), targets - origins + 1
        mean = _forecast(frame.calendar, load, origins, targets, self.days, self.persistence)
        scale, calendar = self.spread.at(frame, lead, targets), frame.calendar
        if self.n < 7 * self.per_day:  # its errors may not include a change to or from a weekend
            off = calendar.day_off[calendar.day]
            unlike = off[targets] != off[seasonal_rows(calendar, origins, targets, self.days)]
            scale *= 1 + UNSEEN_CHANGE * unlike * (1 - self.persistence**lead)
        return Prediction(mean, scale, lead_position(self.spread.leads, lead), self.errors)

    def response(self, frame: Frame, origins: Ints, targets: Ints) -> Floats:
        return np.zeros(len(targets))

    def explain(self, frame: Frame, rows: Ints) -> tuple[Floats, Floats]:
        return np.full(len(rows), self.mean), np.zeros(len(rows))

    def partial_residuals(self, frame: Frame, rows: Ints) -> tuple[Floats, Floats]:
        return frame.load[rows] - self.mean, np.zeros(len(rows))

    def describe(self, equation: Equation) -> dict[str, Any]:
        period = self.days * self.per_day
        theta = {1: self.persistence, period + 1: -self.persistence}
        theta[period] = theta.get(period, 0) + 1
        return {
            "lags": sorted(theta),
            "theta": [theta[lag] for lag in sorted(theta)],
            "b": [],
            **self.spread.describe(0, equation.time),
            **describe_errors(self.errors[0]),
            "summary": f"Seasonal naive on {self.n} rows: the same time "
            f"{'last week' if self.days == 7 else 'yesterday'}, shifted to meet the last reading.",
        }


def fallback(frame: Frame, origin: int, walls: Ints) -> Prediction:
    """For local times beyond any model's reach: the last week again, doubted more as it ages."""
    known, calendar = np.flatnonzero(np.isfinite(frame.load[:origin])), frame.calendar
    period = frame.per_day * _period_days(len(known), frame.per_day)
    load = bridge(frame.load[:origin], frame.per_day, 0.0)
    periods = (walls - calendar.wall[origin - 1] - 1) // period + 1
    places = walls - periods * period - calendar.days[0] * frame.per_day
    rows = calendar.by_day.take(places, mode="clip")
    changes = load[known] - load.take(known - period, mode="clip")
    size = float(np.abs(changes).mean()) or PRECISION * (abs(float(load[-1])) or 1)
    if len(known) < 2 * frame.per_day:  # too few to have shown how the load varies
        size = max(size, FEW_LOADS_SHARE * float(np.abs(load[known]).mean()))
    scale = size * np.minimum(periods, MOST_PERIODS) ** 0.25
    errors = Errors.of(np.concatenate([changes, -changes]) / size)
    return Prediction(load[rows], scale, np.zeros(len(walls)), (errors,))


def _period_days(loads: int, per_day: int) -> int:
    return 7 if loads >= WEEKLY_FROM_DAYS * per_day else 1


def _forecast(
    calendar: Calendar, load: Floats, origins: Ints, targets: Ints, days: int, persistence: float
) -> Floats:
    last = origins - 1
    departure = np.nan_to_num(load[last] - take(load, seasonal_rows(calendar, last, last, days)))
    seasonal = load[np.maximum(seasonal_rows(calendar, origins, targets, days), 0)]
    return np.add(seasonal, persistence ** (targets - last) * departure)
