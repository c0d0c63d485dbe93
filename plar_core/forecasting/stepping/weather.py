"""One input's value at each coming step of a day: `Weather.of`, for one row.

Either nothing new is observed, and all stays as it was; or observations go on without a hole.
"""

import math
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from plar_core.arrays import Floats, Ints
from plar_core.forecasting.inputs.climate import USUAL_DAYS, Climate, persistence
from plar_core.forecasting.inputs.frame import TEMPERATURE, Frame
from plar_core.forecasting.inputs.gaps import HABIT_COUNT, between_regular
from plar_core.forecasting.inputs.weather import Weather
from plar_core.forecasting.inputs.weather_forecasts import LEAD_DAYS


class Value(NamedTuple):
    value: float
    std: float
    source: Literal["request", "observed", "forecast", "estimated"]


class Outlook:
    """Observations are given by step, from the first of `rows` to the day's end, with NaN."""

    def __init__(
        self, frame: Frame, name: str, weather: Weather, climate: Climate, factor: float, rows: Ints
    ) -> None:
        """The frame has its weather as it was observed."""
        origin, per_day, observed = int(rows[0]), frame.per_day, frame.weather[name]
        self.range = climate.low, climate.high
        seen, self._before = np.isfinite(observed[origin:]), observed[origin - 2 : origin].tolist()
        self._seen = int(seen.sum())
        self._whole, self._std = weather.whole[rows], weather.std[rows]
        self._is_forecast = np.isfinite(weather.leads[rows])
        self._is_known = np.isfinite(between_regular(weather.known, per_day)[rows])
        self._is_plain = ~weather.wild[rows] & self._is_known
        ahead = np.isfinite(weather.known[origin:])
        self._has_forecasts = bool(np.isfinite(weather.leads[origin:]).any())
        if not (self._has_forecasts or weather.wild[origin:].any()):  # a guess, not a filled hole
            self._is_plain |= ~np.logical_or.accumulate(ahead[::-1])[::-1][: len(rows)]

        days = rows - per_day * np.arange(1, USUAL_DAYS + 1)[:, None]
        # Beside forecasts, it is the spacing of the last observations that decides what is a hole.
        needed = HABIT_COUNT if weather.feed or not climate.correction else 1
        # When the clocks go back, a correction reads the same day's errors.
        repeats_an_hour = (np.diff(frame.calendar.wall[-per_day - per_day // 12 :]) < 1).any()
        self._goes_on = (
            np.isfinite(observed[origin - needed : origin]).all()
            and np.isfinite(observed[: max(days.min(), 0)]).any()
            and seen[: self._seen].all()
            and not weather.wild[origin:].any()
            and (weather.feed is None or (weather.feed.is_proven and not repeats_an_hour))
        )
        # The guess is linear in the last observation, which is also among the usual values.
        usual, earlier = (weather.whole.take(days - k, mode="clip") for k in (0, 1))
        kept = persistence(np.ones(1), per_day).item()
        self._guess = usual.mean(axis=0) - kept * earlier[:-1].sum(axis=0) / USUAL_DAYS
        self._kept = kept * (1 - 1 / USUAL_DAYS)
        self._doubt = climate.doubt(np.ones(1), per_day).item()

        self._corrected: Floats | None = None  # (the row before and `rows`, parts of `StepAhead`)
        if weather.feed and name == TEMPERATURE:
            parts = weather.feed.a_step_ahead(np.append(origin - 1, rows))
            self._corrected = np.column_stack(parts)
            self._errors = factor * np.interp(
                weather.leads[rows], LEAD_DAYS, climate.forecast_error
            )

    def follows(self, observed: Sequence[float], steps: int) -> bool | None:
        """Whether observations have gone on, so many steps later. None if they are irregular."""
        missing = list(map(math.isnan, observed))
        if (count := missing.count(False)) == self._seen:
            return False if self._is_plain[: steps + 1].all() else None
        regular = self._goes_on and count >= steps and not any(missing[:count])
        usable = count > steps or self._is_forecast[steps] or not self._has_forecasts
        return True if regular and usable else None

    def past(self, step: int, observed: Sequence[float]) -> tuple[float, float]:
        if not math.isnan(observed[step]):
            return observed[step], 0
        return self._whole.item(step), 0 if self._is_forecast[step] else self._std.item(step)

    def coming(self, step: int, observed: Sequence[float], has_gone_on: bool) -> Value:
        if not math.isnan(observed[step]):
            return Value(observed[step], 0, "observed")
        whole, std = self._whole.item(step), self._std.item(step)
        if self._is_forecast[step]:
            if has_gone_on and self._corrected is not None:
                return self._after_a_miss(step, self._corrected, [*self._before, *observed[:step]])
            return Value(whole, std, "forecast")
        if has_gone_on:
            guess = self._guess.item(step) + self._kept * observed[step - 1]
            return Value(guess, self._doubt, "estimated")
        return Value(whole, std, "observed" if self._is_known[step] else "estimated")

    def _after_a_miss(self, step: int, parts: Floats, observed: list[float]) -> Value:
        pairs = zip(parts[step : step + 2].tolist(), observed[-2:], strict=True)
        before, own = (
            settled + persisting * (last - usual)
            for (settled, persisting, usual, *_), last in pairs
        )
        *_, kept, error_share = parts[step + 1].tolist()
        miss = observed[-1] - before
        if math.isnan(miss):
            kept = miss = 0
        std = self._errors.item(step) * error_share * math.sqrt(1 - kept**2)
        return Value(own + kept * miss, std, "forecast")
