"""The weather as a model takes it: observed, else forecast and corrected, else estimated."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from plar_core.arrays import Bools, Floats
from plar_core.forecasting.inputs.climate import Climate
from plar_core.forecasting.inputs.correction import Feed, Stitched
from plar_core.forecasting.inputs.frame import TEMPERATURE, Frame, PastForecasts
from plar_core.forecasting.inputs.gaps import covered
from plar_core.forecasting.inputs.past_weather import last_weeks
from plar_core.forecasting.inputs.weather_forecasts import (
    LEAD_DAYS,
    TYPICAL_AGE,
    WeatherForecast,
    overlay,
)


@dataclass(frozen=True)
class Weather:
    """One input."""

    known: Floats  # before its gaps were filled
    leads: Floats  # in days, where a value is from a weather forecast
    whole: Floats
    std: Floats  # the standard error of each value
    wild: Bools  # where a forecast was screened out
    day_ahead: Stitched | None
    paths: Floats | None = None  # ways that it may go, as (paths, rows)

    @classmethod
    def of(
        cls,
        frame: Frame,
        name: str,
        climate: Climate | None,
        origin: int,
        forecasts: Sequence[WeatherForecast],
        asked: Floats | None,
        error_factor: float,
        feed: Feed | None = None,
    ) -> Self:
        """A value that is `asked` for comes before all others. A fit has its `feed` already."""
        known, leads = overlay(frame, name, forecasts)
        error_shares: Floats
        error_shares, wild, day_ahead = np.ones(len(frame)), np.zeros(len(frame), dtype=bool), None
        if climate and climate.correction and forecasts:
            feed = feed or Feed(climate.correction, frame, name, forecasts)
            corrected, error_shares = feed.coming()
            if name != TEMPERATURE:  # such as irradiance, which is never negative
                corrected = corrected.clip(
                    np.fmin(climate.low, known), np.fmax(climate.high, known)
                )
            ours = np.isfinite(leads) & np.isfinite(feed.newest.leads)
            known, wild = np.where(ours, corrected, known), ours & np.isnan(corrected)
            leads[wild], day_ahead = np.nan, feed.day_ahead()
        if asked is not None:
            known, wild = np.where(np.isnan(asked), known, asked), wild & np.isnan(asked)
            leads[np.isfinite(asked)] = np.nan
        if climate is None:
            return cls(known, leads, known, np.zeros(len(frame)), wild, None)

        whole, std = climate.complete(known, frame.per_day)
        if len(coming := origin + np.flatnonzero(np.isfinite(leads[origin:]))):
            errors = np.interp(leads[coming], LEAD_DAYS, climate.forecast_error)
            std[coming] = errors = errors * error_shares[coming] * error_factor
            beyond = std[coming[-1] + 1 :]
            beyond[beyond > 0] = np.hypot(beyond[beyond > 0], errors[-1])
        return cls(known, leads, whole, std, wild, day_ahead)

    def with_paths(self, frame: Frame, climate: Climate, origin: int, shares: Floats) -> Self:
        """Where it is unknown, their mean takes those shares of the estimate."""
        unknown = ~covered(self.known, frame.per_day) & (np.arange(len(frame)) >= origin)
        if not shares[unknown].any():
            return self
        replay = climate.past.paths if climate.past else last_weeks
        paths = replay(frame.calendar, self.whole, unknown)
        if climate.low == 0:  # such as irradiance, which is never negative
            paths = np.where(unknown, paths.clip(0), paths)
        whole = self.whole + shares * unknown * (paths.mean(axis=0) - self.whole)
        return replace(self, whole=whole, paths=paths)

    @property
    def std_beside_paths(self) -> Floats:
        return self.std if self.paths is None else self.std * np.isfinite(self.leads)


def with_weather(
    frame: Frame, inputs: Mapping[str, Weather], climates: Mapping[str, Climate]
) -> Frame:
    """With each input in use made whole, and with how the past was forecast, if it was."""
    whole = {name: inputs[name].whole for name in climates}
    as_forecast, stds, growths = dict(whole), {}, []
    for name, climate in climates.items():
        past, correction = inputs[name].day_ahead, climate.correction
        if past and correction and (given := np.isfinite(past.values)).any():
            errors = climate.forecast_error * correction.error_share(LEAD_DAYS)
            as_forecast[name] = np.where(given, past.values, whole[name])
            stds[name] = np.where(given, np.interp(np.nan_to_num(past.leads), LEAD_DAYS, errors), 0)
            by_lead = np.interp(LEAD_DAYS + TYPICAL_AGE, LEAD_DAYS, errors)
            growths.append(by_lead / (np.interp(1 + TYPICAL_AGE, LEAD_DAYS, errors) + 1e-12))
    past_forecasts = PastForecasts(as_forecast, stds, LEAD_DAYS, growths[0]) if stds else None
    return replace(frame, weather=whole, past_forecasts=past_forecasts)


def load_std(
    frame: Frame, weather_std: Mapping[str, Floats], response: Callable[[Frame], Floats]
) -> Floats:
    """What the inputs' standard errors, up and down, come to in the load."""
    shifted = [
        replace(frame, weather=frame.weather | {name: frame.weather[name] + sign * std})
        for name, std in weather_std.items()
        for sign in (-1, 1)
    ]
    changes = np.array([response(each) for each in shifted]) - response(frame)
    return np.asarray(np.sqrt(np.square(changes).sum(axis=0) / 2))
