"""What a model remembers of each weather input, and its guess where that input is unknown."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from plar_core.arrays import Floats, Ints
from plar_core.forecasting.inputs.correction import LEAST_LEADS, Correction
from plar_core.forecasting.inputs.frame import TEMPERATURE, Frame, is_weather
from plar_core.forecasting.inputs.gaps import bridge, long_gaps
from plar_core.forecasting.inputs.past_weather import PastWeather
from plar_core.forecasting.inputs.weather_forecasts import (
    LEAD_DAYS,
    PRIOR_SHARE,
    TEMPERATURE_PRIOR,
    TYPICAL_AGE,
    WeatherForecast,
    learn_error,
)

USUAL_DAYS = 7  # the usual value at a time of day is its mean over this many days
ANOMALY_DAYS = 1.0  # a departure from the usual fades by a factor e in this time


@dataclass(frozen=True)
class Climate:
    low: float
    high: float
    mean: float
    spread: float
    anomaly: float  # the typical departure from the usual value of the days before
    forecast_error: Floats  # at each of LEAD_DAYS
    correction: Correction | None = None
    past: PastWeather | None = None  # for beyond a week

    @classmethod
    def of(
        cls, frame: Frame, name: str, values: Floats, forecasts: Sequence[WeatherForecast]
    ) -> Self:
        """`values` is the frame's input with forecasts in its holes."""
        per_day = frame.per_day
        known = values[np.isfinite(values)]
        days = bridge(values, per_day, 0.0)[len(values) % per_day :].reshape(-1, per_day)
        before = np.cumsum(days, axis=0) - days
        usual = (before[USUAL_DAYS:] - before[:-USUAL_DAYS]) / USUAL_DAYS
        departures = days[USUAL_DAYS:] - usual if len(usual) else known - known.mean()
        typical = np.sqrt(np.mean(departures**2))
        prior = TEMPERATURE_PRIOR if name == TEMPERATURE else PRIOR_SHARE * typical
        # An input that is not weather is taken to be known in advance, until it proves wrong.
        error = learn_error(frame, name, forecasts, prior * is_weather(name))
        if np.isfinite(frame.weather[name]).sum() < len(known) / 2:
            error = np.sqrt(np.maximum(error**2 - error[0] ** 2, 0))  # training had this much
        low, high, mean, spread = map(float, (known.min(), known.max(), known.mean(), known.std()))
        return cls(low, high, mean, spread, float(typical), error)

    def describe_feed(self, name: str) -> dict[str, Any]:
        assert self.correction
        bias, left = self.correction.bias, self.correction.error_left
        errors = np.interp(LEAST_LEADS + TYPICAL_AGE, LEAD_DAYS, self.forecast_error)
        ranges = [
            {
                "from_lead_days": lead,
                "bias": float(bias[k].mean()),
                "bias_by_time_of_day": bias[k].tolist(),
                "error": float(errors[k]),
                "corrected_error": float(errors[k] * left[k]),
            }
            for k, lead in enumerate(LEAST_LEADS.tolist())
        ]
        return {
            "input": name,
            "verified_days": self.correction.verified / bias.shape[1],
            "by_lead": ranges,
        }

    def complete(self, values: Floats, per_day: int) -> tuple[Floats, Floats]:
        """The values with every gap filled, and the standard error of each."""
        known = np.isfinite(values)
        if known.all():
            return values, np.zeros(len(values))
        if not known.any():
            return np.full(len(values), self.mean), np.full(len(values), self.spread)
        first, end = int(known.argmax()), len(values) - int(known[::-1].argmax())
        past, ahead = bridge(values[:end], per_day, self.mean), np.arange(len(values) - end)
        days = min(USUAL_DAYS, (end - first) // per_day)
        usual = past[-days * per_day :].reshape(days, per_day).mean(axis=0) if days else past[-1:]
        guess = usual[ahead % len(usual)] + persistence(ahead + 1, per_day) * (past[-1] - usual[-1])

        apart = np.concatenate([np.zeros(end), ahead + 1])  # steps to the nearest known value
        for start, stop in zip(*long_gaps(values[:end], per_day), strict=True):
            apart[start:stop] = np.minimum(
                np.arange(stop - start) + 1, np.arange(stop - start, 0, -1)
            )
        std, guessed = np.zeros(len(values)), apart > 0
        std[guessed] = self.anomaly * np.sqrt(1 - persistence(2 * apart[guessed], per_day))
        return np.concatenate([past, guess]), std


def persistence(steps: Floats | Ints, per_day: int) -> Floats:
    """The share of a departure from the usual that is left after so many steps."""
    return np.exp(-steps / (ANOMALY_DAYS * per_day))
