"""A trained model of any kind. A forecast is a pure function of one of these and a frame."""

from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, ClassVar, Protocol, Self

import numpy as np

from plar_core.arrays import Floats, Ints, take
from plar_core.errors import NotEnoughData
from plar_core.forecasting.effects import Effect, Effects, fit_effects
from plar_core.forecasting.inputs.climate import Climate
from plar_core.forecasting.inputs.correction import Correction
from plar_core.forecasting.inputs.frame import TEMPERATURE, Frame
from plar_core.forecasting.inputs.gaps import covered
from plar_core.forecasting.inputs.memo import Memo
from plar_core.forecasting.inputs.weather import Weather, load_std, with_weather
from plar_core.forecasting.inputs.weather_forecasts import LEAD_DAYS, WeatherForecasts, overlay
from plar_core.forecasting.intervals.distribution import Distribution
from plar_core.forecasting.intervals.metered import Metered
from plar_core.forecasting.intervals.past_errors import PastErrors
from plar_core.forecasting.kinds.description import Equation
from plar_core.forecasting.kinds.naive import Naive, fallback
from plar_core.forecasting.kinds.plar import Plar
from plar_core.forecasting.kinds.spec import Spec
from plar_core.forecasting.periodic.forecaster import Periodic
from plar_core.forecasting.pretrained.forecaster import Pretrained
from plar_core.forecasting.screening.allowances import after_silence, under_way
from plar_core.forecasting.screening.screen import MEMORY_DAYS, Screen
from plar_core.forecasting.screening.verdict import Screening

TRAINING_DAYS = 6 * 366


class Forecaster(Protocol):
    """The verbs of every kind. Frames come with gapless weather, and origins follow a load."""

    kind: ClassVar[str]
    has_curves: ClassVar[bool]  # it has learnt the load at each temperature, whatever the date

    @classmethod
    def train(cls, frame: Frame, spec: Spec, /) -> Self: ...

    @property
    def n(self) -> int: ...

    @property
    def per_day(self) -> int: ...

    @property
    def lookback(self) -> int:
        """How many steps of history a forecast needs."""

    @property
    def plain_lags(self) -> list[int]:
        """The single readings that the next step rests on."""

    @property
    def weather_error_factor(self) -> float:
        """How much of what `response` makes of a weather forecast's error reaches the load."""

    @property
    def holidays(self) -> tuple[str, ...]:
        """Those that have an effect of their own."""

    def predict(
        self, frame: Frame, origins: Ints, targets: Ints, memo: Memo | None, /
    ) -> Distribution:
        """Each target from the loads before its own origin."""

    def response(self, frame: Frame, origins: Ints, targets: Ints) -> Floats:
        """A part of the forecast that moves as the whole does when the coming weather changes."""

    def explain(self, frame: Frame, rows: Ints) -> tuple[Floats, Floats]:
        """The load that the calendar accounts for, and what the weather adds."""

    def partial_residuals(self, frame: Frame, rows: Ints) -> tuple[Floats, Floats]:
        """The load less all that the model puts down to other causes, and the weather's part."""

    def describe(self, equation: Equation, /) -> dict[str, Any]: ...


KINDS: dict[str, type[Forecaster]] = {
    each.kind: each for each in (Naive, Plar, Periodic, Pretrained)
}


@dataclass(frozen=True)
class ForecastInputs:
    """A frame as a model takes it: faults removed, and each weather input in use made whole."""

    frame: Frame
    weather: dict[str, Weather]
    screening: Screening
    effects: Effects  # which have been taken out of the loads
    memo: Memo | None = None


@dataclass(frozen=True)
class Pipeline:
    """A forecaster, with the screening and the completion of weather that come before it."""

    forecaster: Forecaster
    start: int  # grid indices, between which it was trained
    end: int
    screen: Screen
    climate: dict[str, Climate]
    reason: str
    warnings: tuple[str, ...]
    holidays: tuple[tuple[int, str], ...] = ()  # the day and the name of each that it saw
    effects: dict[str, Effect] = field(default_factory=dict)
    stand_in_errors: PastErrors | None = None  # where the forecaster has kept none

    @property
    def past_errors(self) -> PastErrors | None:
        own = self.forecaster.past_errors if isinstance(self.forecaster, Periodic) else None
        return own or self.stand_in_errors

    def first_needed(self, origin: int) -> int:
        """The grid index at which a frame must start, to forecast from `origin`."""
        lookback = max(self.forecaster.lookback, MEMORY_DAYS * self.forecaster.per_day)
        if origin < self.end:  # the last loads have since been deleted
            return origin - lookback
        return max(self.end - lookback, self.start)

    def prepare(
        self,
        frame: Frame,
        origin: int,
        forecasts: WeatherForecasts,
        asked: Floats | None = None,
        memo: Memo | None = None,
    ) -> ForecastInputs:
        """A temperature is the one `asked`, else observed, else forecast, else estimated."""
        screening = self.screen.apply(frame, origin, memo)
        effects = Effects.of(self.effects, frame, origin)
        frame = effects.taken_from(screening.frame)
        absent = {name: np.full(len(frame), np.nan) for name in self.climate}
        frame = replace(frame, weather=absent | frame.weather)
        weather = {
            name: Weather.of(
                frame,
                name,
                self.climate.get(name),
                origin,
                forecasts.get(name, ()),
                asked if name == TEMPERATURE else None,
                self.forecaster.weather_error_factor,
            )
            for name in frame.weather
        }
        return ForecastInputs(
            with_weather(frame, weather, self.climate), weather, screening, effects, memo
        )

    def predict(self, inputs: ForecastInputs, origins: Ints, targets: Ints) -> Metered:
        screening, origin = inputs.screening, int(origins.max())
        keeps_sign = self.screen.never_negative and not screening.has_changed_sign
        if screening.off_from is not None:
            return Metered(_while_off(screening, origin, targets), keeps_sign=keeps_sign)
        prediction = self._on_its_level(inputs, origins, targets)
        factor, offset = screening.factor[-1], screening.offset[-1]
        carried, doubt = under_way(screening, origin, targets)
        stretch, unsettled = after_silence(inputs.frame, origins)
        doubts = (
            doubt / factor,
            unsettled / stretch,
            inputs.effects.deviation(inputs.frame, targets),
        )
        if (doubt := np.linalg.norm(doubts, axis=0)).any():
            prediction = prediction.widened(doubt, beyond_like_days=True)
        offsets = offset + carried + factor * inputs.effects.total[targets]
        return Metered(prediction, factor, offsets, keeps_sign, stretch)

    def _on_its_level(self, inputs: ForecastInputs, origins: Ints, targets: Ints) -> Distribution:
        """The weather's uncertainty widens the intervals."""
        frame = inputs.frame
        (known,) = np.isfinite(frame.load).nonzero()
        origins = np.append(0, known)[known.searchsorted(origins)] + 1  # after the last load
        prediction = self.forecaster.predict(frame, origins, targets, inputs.memo)
        weather_std = {
            name: each.std for name, each in inputs.weather.items() if each.std[targets].any()
        }
        if not weather_std:
            return prediction
        response = partial(self.forecaster.response, origins=origins, targets=targets)
        return prediction.widened(load_std(frame, weather_std, response))

    def first_verified(self) -> int | None:
        """The grid index from which weather forecasts are set against what was observed."""
        return min(
            (each.correction.start for each in self.climate.values() if each.correction),
            default=None,
        )

    def missing_lags(self, frame: Frame, origin: int) -> bool:
        return bool(np.isnan(take(frame.load, origin - np.array(self.forecaster.plain_lags))).any())

    def describe(self, equation: Equation) -> dict[str, Any]:
        own = self.forecaster.describe(equation)
        errors = [
            {"input": name, "grid": LEAD_DAYS.tolist(), "values": each.forecast_error.tolist()}
            for name, each in self.climate.items()
        ]
        warnings = [*self.warnings, *own.get("warnings", ())]
        feeds = [
            each.describe_feed(name)
            for name, each in self.climate.items()
            if each.correction and each.correction.verified
        ]
        return own | {
            "reason": self.reason,
            "weather_forecast_error": errors,
            "weather_feeds": feeds,
            "warnings": warnings,
        }


def train(frame: Frame, spec: Spec, forecasts: WeatherForecasts | None = None) -> Pipeline:
    frame = frame.view(max(len(frame) - TRAINING_DAYS * frame.per_day, 0), len(frame), len(frame))
    screen, screening = Screen.learn(frame)
    frame = screening.frame
    known = np.flatnonzero(np.isfinite(frame.load))
    if len(known) < (needed := spec.usable_loads_needed(frame.per_day)):
        raise NotEnoughData(f"The series has {len(known)} usable loads, and needs {needed}.")
    frame = frame.view(known[0], len(frame), known[-1] + 1)
    screen = replace(screen, end=frame.start + len(frame))
    kind, reason = spec.choose(len(known), frame.per_day)
    is_thorough = kind not in ("naive", "plar")  # those are kept as plain as their definitions

    loaded, warnings = np.isfinite(frame.load), []
    if np.ptp(frame.load[loaded]) == 0:
        warnings.append("The load has been constant, so the forecast is that constant.")
    climate, weather = {}, {}
    for name in frame.weather:
        issued = (forecasts or {}).get(name, ())
        values, leads = overlay(frame, name, issued)
        if covered(values, frame.per_day)[loaded].mean() < 0.5:
            warnings.append(f"Most loads have no {name}, so the model ignores it: post more.")
        elif np.nanmin(values) == np.nanmax(values):
            warnings.append(f"The {name} has been constant, so the model ignores it.")
        else:
            climate[name] = Climate.of(frame, name, values, issued)
            correction, feed = Correction.fit(frame, name, issued) if is_thorough else (None, None)
            climate[name] = replace(climate[name], correction=correction)
            weather[name] = Weather.of(
                frame, name, climate[name], len(frame), issued, None, 1, feed
            )
            if (share := np.isfinite(leads).mean()) > 0.1:
                warnings.append(f"Forecasts stood in for {share:.0%} of the {name} in training.")
    frame = with_weather(frame, weather, climate)
    effects = fit_effects(frame, with_ramadan=is_thorough)
    ordinary = Effects.of(effects, frame, len(frame)).taken_from(frame)
    if np.isfinite(ordinary.load).sum() >= Spec(kind, spec.lags).loads_needed(frame.per_day):
        frame = ordinary
    forecaster = KINDS[kind].train(frame, spec)
    errors = None if kind == "periodic" else PastErrors.of_repeating(frame)
    calendar, end = frame.calendar, frame.start + len(frame)
    holidays = tuple(
        (day, calendar.holidays[day]) for day in calendar.days[calendar.holiday].tolist()
    )
    return Pipeline(
        forecaster,
        frame.start,
        end,
        screen,
        climate,
        reason,
        tuple(warnings),
        holidays,
        effects,
        errors,
    )


def _while_off(screening: Screening, origin: int, targets: Ints) -> Distribution:
    """The model knows the site at work, so the loads since it stopped are repeated instead."""
    assert screening.off_from is not None
    sent, first = screening.sent, screening.off_from
    return fallback(
        sent.view(first, origin, len(sent)), origin - first, sent.calendar.wall[targets]
    )
