"""A kernel on the change to the next step, for each hour of the day.

How much of a change carries on depends on the level, the weather and the kind of day, which sums
of lags cannot say. The other members' mean is an input too. No later weather is read.
"""

from dataclasses import dataclass
from typing import ClassVar, Generic, NamedTuple, Self, TypeVar

import numpy as np

from plar_core.arrays import Floats, Ints, hold
from plar_core.forecasting.inputs.averages import running_mean, running_mean_at
from plar_core.forecasting.inputs.calendar import YEAR_DAYS, Calendar
from plar_core.forecasting.inputs.frame import TEMPERATURE, Frame
from plar_core.forecasting.periodic.folds import fold_of
from plar_core.forecasting.periodic.kernel_ridge import KernelRidge

PARTS, CENTRES, HALF_LIFE_DAYS = 24, 80, 730
MEAN_DAYS = 1 / 12  # the half-life of the mean temperature
Value = TypeVar("Value", Floats, float)  # for many steps at once, or for one


@dataclass(frozen=True)
class NextStep:
    name: ClassVar[str] = "interactions"

    regressions: tuple[KernelRidge, ...]  # by part of the day
    lows: Floats  # of the inputs
    highs: Floats
    scales: Floats

    @classmethod
    def fit(cls, frame: Frame, rows: Ints, forecasts: Floats) -> tuple[Self, Floats]:
        """From the members' held-out forecasts, as (members, rows). Also gives its own."""
        calendar, (x, weights, anchor) = frame.calendar, _inputs(frame, rows, forecasts)
        lows, highs = np.quantile(x, [0.002, 0.998], axis=0)
        x = x.clip(lows, highs)
        scales = weights / (x.std(axis=0) + 1e-6)
        ages, parts = calendar.day[-1] - calendar.day[rows], parts_of(calendar, rows)
        folds, regressions, held_out = fold_of(ages, len(calendar.days)), [], anchor.copy()
        for part in range(min(PARTS, frame.per_day)):
            ours = parts == part
            missed = (frame.load[rows] - anchor)[ours, None]
            regression, values = KernelRidge.fit(
                x[ours] * scales, missed, 0.5 ** (ages[ours] / HALF_LIFE_DAYS), folds[ours], CENTRES
            )
            regressions.append(regression)
            held_out[ours] += values[:, 0]
        return cls(tuple(regressions), lows, highs, scales), held_out

    def forecast(self, frame: Frame, rows: Ints, forecasts: Floats) -> Floats:
        x, _, values = _inputs(frame, rows, forecasts)
        x, parts = self.scaled(x), parts_of(frame.calendar, rows)
        for part in np.unique(parts).tolist():
            values[parts == part] += self.regressions[part](x[parts == part])[:, 0]
        return values

    def scaled(self, x: Floats) -> Floats:
        return np.multiply(np.minimum(np.maximum(x, self.lows), self.highs), self.scales)


class DayBefore(NamedTuple, Generic[Value]):
    """What is known of a step a day ahead."""

    usual: Value  # the change of load at that time
    unusual: Value  # the change less the usual one
    load: Value  # a day before the last
    temperature: Value
    off: Value
    sine: Value  # of the season
    cosine: Value
    place: Value  # in its part of the day


class Latest(NamedTuple, Generic[Value]):
    """What is known of a step just before it."""

    load: Value
    unusual: tuple[Value, Value, Value]  # latest first
    temperature: Value
    mean_temperature: Value


def known_before(frame: Frame, rows: Ints) -> tuple[DayBefore[Floats], Latest[Floats]]:
    calendar, per_day = frame.calendar, frame.per_day
    load, temperature = hold(frame.load), frame.weather.get(TEMPERATURE, np.zeros(len(frame)))
    changes = np.diff(load, prepend=load[0])
    usual = running_mean(changes, 5, per_day).take(np.arange(len(load)) - per_day, mode="clip")
    unusual = changes - usual

    def back(values: Floats, steps: int) -> Floats:
        return values.take(rows - steps, mode="clip")

    angle = 2 * np.pi * calendar.wall[rows] / (per_day * YEAR_DAYS)
    day_before = DayBefore(
        usual[rows],
        back(unusual, per_day),
        back(load, per_day + 1),
        back(temperature, per_day),
        calendar.day_off[calendar.day[rows]].astype(float),
        np.sin(angle),
        np.cos(angle),
        (calendar.slot[rows] * PARTS % per_day).astype(float),
    )
    return day_before, Latest(
        back(load, 1),
        (back(unusual, 1), back(unusual, 2), back(unusual, 3)),
        back(temperature, 1),
        running_mean_at(temperature, MEAN_DAYS * per_day, np.maximum(rows - 1, 0)),
    )


def weighted_inputs(
    day_before: DayBefore[Value],
    latest: Latest[Value],
    mixed: Value,
    temperatures: tuple[Value, Value] | None,
) -> list[tuple[float, Value]]:
    """Each with how much it should count. `temperatures` are the step's own, and its mean."""
    inputs: list[tuple[float, Value]] = [
        (0.5, latest.unusual[0]),
        (0.35, latest.unusual[1]),
        (0.25, latest.unusual[2]),
        (0.25, day_before.unusual),
        (0.5, mixed - latest.load - day_before.usual),
        (1, day_before.usual),
        (0.5, latest.load),
        (0.3, latest.load - day_before.load),
        (0.25, day_before.off),
        (0.2, day_before.sine),
        (0.2, day_before.cosine),
        (0.25, day_before.place),
    ]
    if temperatures is not None:
        inputs.append((0.5, temperatures[0]))
        for earlier in (latest.temperature, temperatures[1], day_before.temperature):
            inputs.append((0.25, temperatures[0] - earlier))
    return inputs


def parts_of(calendar: Calendar, rows: Ints) -> Ints:
    return calendar.part_of_day(rows, min(PARTS, calendar.per_day))


def _inputs(frame: Frame, rows: Ints, forecasts: Floats) -> tuple[Floats, Floats, Floats]:
    """As (rows, inputs); how much each should count; and the last load plus its usual change."""
    (day_before, latest), temperatures = known_before(frame, rows), None
    if (values := frame.weather.get(TEMPERATURE)) is not None:
        temperatures = values[rows], running_mean_at(values, MEAN_DAYS * frame.per_day, rows)
    inputs = weighted_inputs(day_before, latest, forecasts.mean(axis=0), temperatures)
    weights, columns = zip(*inputs, strict=True)
    return np.column_stack(columns), np.array(weights), latest.load + day_before.usual
