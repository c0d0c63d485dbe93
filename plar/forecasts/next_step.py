"""The next step after each ordinary reading, from what was set up once for the rest of the day."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from plar.forecasts.forecast import MISSING_LAGS, UNKNOWN_INPUT, UNSEEN, inputs_for
from plar.forecasts.schemas import DayTotals, Forecast, ModelUsed, Parameters, Point
from plar.models.fitted import FittedModel
from plar.readings.appending import Entries
from plar.readings.history import History
from plar.readings.notices import Notices
from plar.readings.series import LoadSeries
from plar.time import clock
from plar.time.calendars import date_of
from plar_core.forecasting.inputs.frame import TEMPERATURE
from plar_core.forecasting.stepping.stepper import Step, Stepper, steppable_rows

BYTES, STEP_BYTES, KERNEL_BYTES = 40_000, 1_000, 100_000  # the kernels are those of a whole day


def may_step(series: LoadSeries, query: Parameters, now: float) -> bool:
    """Whether a `NextStep` may answer."""
    one = not (query.day or query.start) and (query.horizon or 1) == 1 >= len(query.temperature)
    plain = not (query.as_of or query.temperature_shift or query.components)
    usable = series.timeline.per_day > 1 and (series.last_issue or 0) <= now
    return one and plain and usable and query.interval == "calibrated"


@dataclass(frozen=True)
class NextStep:
    """It holds for as long as a `Warm` does, and is for steps that no adjustment touches."""

    stepper: Stepper
    model: ModelUsed
    since: int  # the time of its first step
    last: int  # the grid index of the last for which `notices` hold
    notices: list[str]
    of_settings: list[str]

    @classmethod
    def of(cls, history: History, model: FittedModel, now: float) -> Self | None:
        series, pipeline = history.series, model.pipeline
        if TEMPERATURE not in pipeline.climate and series.last_issue:  # shown, though not used
            return None
        inputs = inputs_for(history, model, np.array([series.origin]), np.full(1, np.nan), now)
        origin = series.origin - inputs.frame.start
        if (rows := steppable_rows(pipeline, inputs, origin)) is None:
            return None
        notices = Notices(series, inputs.screening, origin)
        return cls(
            Stepper(pipeline, inputs, rows),
            ModelUsed(version=model.version, kind=pipeline.forecaster.kind),
            series.timeline.start(series.origin),
            series.origin + notices.lasts,
            [*pipeline.warnings, *(each.text for each in notices if each.matters)],
            [*model.changes(series.settings), *series.settings.advice],
        )

    @property
    def size(self) -> int:
        """In bytes, roughly."""
        steps = self.stepper.steps
        return BYTES + STEP_BYTES * len(steps) + KERNEL_BYTES * len(steps) // self.stepper.per_day

    def forecast(self, series: LoadSeries, recent: Entries, query: Parameters) -> Forecast | None:
        """From the readings of the day since its first step. None if they are not ordinary."""
        timeline, first = series.timeline, self.stepper.steps[0]
        loads = list(recent.get("load", {}).values())
        if series.origin != first + len(loads) or series.origin > self.last:
            return None
        times = range(self.since, timeline.start(self.stepper.stop), timeline.step)
        observed = {}
        for name in self.stepper.outlooks:
            entries = recent.get(name, {})
            observed[name] = [entries.get(at, math.nan) for at in times]
        asked = query.temperature[0] if query.temperature else None
        if TEMPERATURE not in self.stepper.outlooks and (
            query.temperature or TEMPERATURE in recent
        ):
            return None
        step = self.stepper.predict(loads, observed, asked)
        return self._reply(series, step, query) if step else None

    def _reply(self, series: LoadSeries, step: Step, query: Parameters) -> Forecast:
        """As `ForecastTable.finish` would give it."""
        timeline, settings, found = series.timeline, series.settings, step.distribution
        flags, warnings = [], list(self.notices)
        temperature = step.weather.get(TEMPERATURE)
        if temperature:
            low, high = self.stepper.outlooks[TEMPERATURE].range
            if not low <= temperature.value <= high:
                flags.append("temperature_out_of_range")
                warnings.append(UNSEEN.format(low, high))
        warnings += filter(None, [self.stepper.errors.signed.shortage(query.level)])
        if step.lacks_lags:
            flags.append("lags_filled")
            warnings.append(MISSING_LAGS)
        for name, each in sorted(step.weather.items()):
            if name != TEMPERATURE and each.source == "estimated":
                warnings.append(UNKNOWN_INPUT.format(name))

        values = [found.forecast, found.mean, *found.band(query.level)]
        values += map(found.quantile, query.quantile)
        floor = -math.inf if settings.floor is None else settings.floor
        forecast, mean, lower, upper, *others = (max(each, floor) for each in values)
        at = timeline.start(series.origin)
        start, end, day = series.stamp(at), series.stamp(at + timeline.step), timeline.local_day(at)
        point = Point(
            start=start,
            end=end,
            period=timeline.period(at),
            forecast=forecast,
            lower=lower,
            upper=upper,
            temperature=temperature.value if temperature else None,
            temperature_source=temperature.source if temperature else None,
            flags=flags,
            mean=mean,
        )
        if others:
            point["quantiles"] = dict(zip(map(str, query.quantile), others, strict=True))
        hours = timeline.step / clock.HOUR if settings.quantity == "power" else 1
        totals = DayTotals(
            date=date_of(day).isoformat(),
            complete=False,
            peak=forecast,
            peak_at=start,
            energy=mean * hours,
        )
        return Forecast(
            series=series.id,
            unit=settings.unit,
            level=query.level,
            origin=start,
            model=self.model,
            points=[point],
            days=[totals],
            warnings=list(dict.fromkeys([*warnings, *self.of_settings])),
        )
