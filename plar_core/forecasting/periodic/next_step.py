"""A kernel on the change to the next step, for each hour of the day.

How much of a change carries on depends on the level, the weather and the kind of day, which sums
of lags cannot say. The other members' mean is an input too. No later weather is read.
"""

from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from plar_core.arrays import Floats, Ints, hold
from plar_core.forecasting.inputs.averages import running_mean_at
from plar_core.forecasting.inputs.calendar import YEAR_DAYS, Calendar
from plar_core.forecasting.inputs.frame import TEMPERATURE, Frame
from plar_core.forecasting.periodic.folds import fold_of
from plar_core.forecasting.periodic.kernel_ridge import KernelRidge

PARTS, CENTRES, HALF_LIFE_DAYS = 24, 80, 730
MEAN_DAYS, USUAL_DAYS = 1 / 12, 5  # the half-lives of the mean temperature, and the usual change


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
        ages, parts = calendar.day[-1] - calendar.day[rows], _parts(calendar, rows)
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
        x, parts = x.clip(self.lows, self.highs) * self.scales, _parts(frame.calendar, rows)
        for part in np.unique(parts).tolist():
            values[parts == part] += self.regressions[part](x[parts == part])[:, 0]
        return values


def _parts(calendar: Calendar, rows: Ints) -> Ints:
    return calendar.part_of_day(rows, min(PARTS, calendar.per_day))


def _inputs(frame: Frame, rows: Ints, forecasts: Floats) -> tuple[Floats, Floats, Floats]:
    """As (rows, inputs); how much each should count; and the last load plus its usual change."""
    calendar, per_day, load = frame.calendar, frame.per_day, hold(frame.load)
    changes = np.diff(load, prepend=load[0])
    # The step itself, the three before it, and that a day before.
    steps = np.maximum(rows - np.array([0, 1, 2, 3, per_day])[:, None], 0)
    usual = running_mean_at(changes, USUAL_DAYS, np.maximum(steps - per_day, 0), every=per_day)
    unusual = changes[steps] - usual
    last, angle = load[steps[1]], 2 * np.pi * calendar.wall[rows] / (per_day * YEAR_DAYS)
    inputs = [
        *zip((0.5, 0.35, 0.25, 0.25), unusual[1:], strict=True),
        (0.5, forecasts.mean(axis=0) - last - usual[0]),
        (1, usual[0]),
        (0.5, last),
        (0.3, last - load.take(rows - per_day - 1, mode="clip")),
        (0.25, calendar.day_off[calendar.day[rows]]),
        (0.2, np.sin(angle)),
        (0.2, np.cos(angle)),
        (0.25, calendar.slot[rows] * PARTS % per_day),  # its place in its part of the day
    ]
    if (temperature := frame.weather.get(TEMPERATURE)) is not None:
        now, mean = temperature[rows], running_mean_at(temperature, MEAN_DAYS * per_day, rows)
        earlier = temperature[steps[1]], mean, temperature[steps[-1]]
        inputs += [(0.5, now), *((0.25, now - each) for each in earlier)]
    weights, columns = zip(*inputs, strict=True)
    return np.column_stack(columns), np.array(weights), last + usual[0]
