"""A trained model of any kind. A forecast is a pure function of one of these and a frame."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, ClassVar, Protocol, Self

import numpy as np

from plar_core.arrays import Floats, Ints, take
from plar_core.forecasting.effects import Effect, Effects
from plar_core.forecasting.inputs.climate import Climate
from plar_core.forecasting.inputs.frame import TEMPERATURE, Frame
from plar_core.forecasting.inputs.memo import Memo
from plar_core.forecasting.inputs.past_weather import PATHS
from plar_core.forecasting.inputs.weather import Weather, load_std, with_weather
from plar_core.forecasting.inputs.weather_forecasts import LEAD_DAYS, WeatherForecasts
from plar_core.forecasting.intervals.distribution import Distribution
from plar_core.forecasting.intervals.joined import Joined, Part
from plar_core.forecasting.intervals.metered import LongRange, Metered
from plar_core.forecasting.intervals.outlook import Outlook
from plar_core.forecasting.intervals.past_errors import PastErrors
from plar_core.forecasting.kinds.description import Equation
from plar_core.forecasting.kinds.naive import fallback
from plar_core.forecasting.kinds.spec import Spec
from plar_core.forecasting.long_range import WEEK_DAYS, Basis, outlook, share_of
from plar_core.forecasting.periodic.forecaster import Periodic
from plar_core.forecasting.responses import Response, added_by
from plar_core.forecasting.screening.allowances import after_silence, under_way
from plar_core.forecasting.screening.screen import MEMORY_DAYS, Screen
from plar_core.forecasting.screening.verdict import Screening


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

    @property
    def basis(self) -> Basis:
        """For forecasts beyond a week."""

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


@dataclass(frozen=True)
class ForecastInputs:
    """A frame as a model takes it: faults removed, and each weather input in use made whole."""

    frame: Frame
    weather: dict[str, Weather]
    screening: Screening
    effects: Effects  # which have been taken out of the loads, as have the responses
    memo: Memo | None = None

    def along_paths(self) -> Iterator[Frame]:
        """The frame under each way that the unknown inputs may go; or just itself."""
        paths = {name: each for name, each in self.weather.items() if each.paths is not None}
        for k in range(PATHS if paths else 1):
            weather = dict(self.frame.weather)
            for name, each in paths.items():  # the frame's own may have been shifted
                assert each.paths is not None
                weather[name] = weather[name] + each.paths[k] - each.whole
            yield replace(self.frame, weather=weather)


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
    responses: dict[str, Response] = field(default_factory=dict)
    reach_days: int = WEEK_DAYS  # as for the models of earlier releases

    @property
    def past_errors(self) -> PastErrors | None:
        own = self.forecaster.past_errors if isinstance(self.forecaster, Periodic) else None
        return own or self.stand_in_errors

    @property
    def days(self) -> range:
        """Those that it was trained on, counted from 1970."""
        per_day = self.forecaster.per_day
        return range(self.start // per_day, (self.end - 1) // per_day + 1)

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
        shift: float = 0,
    ) -> ForecastInputs:
        """A temperature is the one `asked`, else observed, else forecast, else estimated.

        From the origin on, `shift` is added to it.
        """
        screening = self.screen.apply(frame, origin, memo)
        absent = {name: np.full(len(frame), np.nan) for name in self.climate}
        frame = replace(screening.frame, weather=absent | screening.frame.weather)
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
        if len(frame) - origin > WEEK_DAYS * frame.per_day:
            shares = self._long_range_shares(np.arange(len(frame)) - origin + 1)
            for name, climate in self.climate.items():
                weather[name] = weather[name].with_paths(frame, climate, origin, shares)
        frame = with_weather(frame, weather, self.climate)
        if shift and TEMPERATURE in frame.weather:
            shifted = frame.weather[TEMPERATURE] + shift * (np.arange(len(frame)) >= origin)
            frame = replace(frame, weather=frame.weather | {TEMPERATURE: shifted})
        responded = added_by(self.responses, frame)
        effects = Effects.of(self.effects, frame, responded, origin)
        frame = replace(frame, load=effects.taken_from(frame).load - responded)
        return ForecastInputs(frame, weather, screening, effects, memo)

    def predict(self, inputs: ForecastInputs, origins: Ints, targets: Ints) -> Metered:
        frame, screening, effects = inputs.frame, inputs.screening, inputs.effects
        origin = int(origins.max())
        keeps_sign = self.screen.never_negative and not screening.has_changed_sign
        if screening.off_from is not None:
            return Metered(_while_off(screening, origin, targets), keeps_sign=keeps_sign)
        prediction, long_range = self._ordinary(inputs, origins, targets)
        units, in_events = screening.units_at(targets), effects.factor[targets]
        to_meter = units * screening.factor[-1]
        carried, doubt = under_way(screening, origin, targets)
        stretch, unsettled = after_silence(frame, origins)
        doubts = (
            doubt / np.where(to_meter, to_meter, np.inf) / in_events,
            unsettled / stretch,
            effects.deviation(frame, targets) / in_events,
        )
        if (doubt := np.linalg.norm(doubts, axis=0)).any():
            prediction = prediction.widened(doubt, beyond_like_days=True)
        added = in_events * added_by(self.responses, frame)[targets] + effects.offset[targets]
        offsets = units * screening.offset[-1] + carried + to_meter * added
        return Metered(prediction, to_meter * in_events, offsets, keeps_sign, stretch, long_range)

    def _ordinary(
        self, inputs: ForecastInputs, origins: Ints, targets: Ints
    ) -> tuple[Distribution, LongRange | None]:
        """The load on the model's own level, without events or responses."""
        (known,) = np.isfinite(inputs.frame.load).nonzero()
        origins = np.append(0, known)[known.searchsorted(origins)] + 1  # after the last load
        shares = self._long_range_shares(targets - origins + 1)
        if not (shares.any() and len(known)):
            return self._within_a_week(inputs, origins, targets), None
        near, far = shares < 1, shares > 0
        distribution, found = self._beyond_a_week(inputs, origins[far], targets[far])
        parts = [Part(shares, distribution)]
        if near.any():
            parts.append(
                Part(1 - shares, self._within_a_week(inputs, origins[near], targets[near]))
            )
        return Joined(tuple(parts)), LongRange(shares, found)

    def _long_range_shares(self, leads: Ints) -> Floats:
        return share_of(leads, self.forecaster.per_day) * (self.reach_days > WEEK_DAYS)

    def _within_a_week(self, inputs: ForecastInputs, origins: Ints, targets: Ints) -> Distribution:
        prediction = self.forecaster.predict(inputs.frame, origins, targets, inputs.memo)
        response = partial(self.forecaster.response, origins=origins, targets=targets)
        stds = {name: each.std for name, each in inputs.weather.items()}
        return self._for_weather_errors(prediction, inputs.frame, targets, stds, response)

    def _beyond_a_week(
        self, inputs: ForecastInputs, origins: Ints, targets: Ints
    ) -> tuple[Distribution, Outlook]:
        frame, basis = inputs.frame, self.forecaster.basis

        def baseline(of: Frame) -> Floats:
            return basis.baseline(of, targets)

        by_path = np.array(
            [baseline(each) + self._beside(each, targets) for each in inputs.along_paths()]
        )
        by_path -= self._beside(frame, targets)
        found = outlook(basis, frame, origins, targets, by_path, self.days)
        stds = {name: each.std_beside_paths for name, each in inputs.weather.items()}
        return self._for_weather_errors(found.distribution(), frame, targets, stds, baseline), found

    def _for_weather_errors(
        self,
        prediction: Distribution,
        frame: Frame,
        targets: Ints,
        stds: dict[str, Floats],
        response: Callable[[Frame], Floats],
    ) -> Distribution:
        """Widened by what the inputs' standard errors come to in the load."""
        if not (stds := {name: each for name, each in stds.items() if each[targets].any()}):
            return prediction
        return prediction.widened(
            load_std(frame, stds, lambda each: response(each) + self._beside(each, targets))
        )

    def _beside(self, frame: Frame, targets: Ints) -> Floats:
        """What the inputs move beside the forecaster: the responses, and what an event replaces."""
        added = added_by(self.responses, frame)
        if any(each.replaced for each in self.effects.values()):
            effects = Effects.of(self.effects, frame, added, len(frame))
            added = added + effects.offset / effects.factor
        return added[targets]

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
            "reach_days": self.reach_days,
            "responses": [
                {"input": name, "grid": each.knots.tolist(), "values": each.loads.tolist()}
                for name, each in self.responses.items()
            ],
        }


def _while_off(screening: Screening, origin: int, targets: Ints) -> Distribution:
    """The model knows the site at work, so the loads since it stopped are repeated instead."""
    assert screening.off_from is not None
    sent, first = screening.sent, screening.off_from
    return fallback(
        sent.view(first, origin, len(sent)), origin - first, sent.calendar.wall[targets]
    )
