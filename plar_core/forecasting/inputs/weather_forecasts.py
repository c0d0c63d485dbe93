"""Weather forecasts: laid over what was not observed, and judged against what was."""

from bisect import bisect_left
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from plar_core.arrays import Floats, take
from plar_core.forecasting.inputs.frame import TEMPERATURE, Frame
from plar_core.forecasting.inputs.gaps import between_regular

LEAD_DAYS = np.array([0, 0.5, 1, 1.5, 2, 3, 5, 7, 10])
TEMPERATURE_PRIOR = 1.2 + 0.35 * LEAD_DAYS  # °C
PRIOR_SHARE = np.minimum(0.4 + 0.1 * LEAD_DAYS, 1)  # for other inputs, of their usual anomaly
PRIOR_DAYS = 3  # the prior counts as this many days of evidence at each lead
LEARNT_DAYS = 365
TYPICAL_AGE = 0.25  # days, of the newest forecast when it is used
WILD_ERROR = 25  # °C: such values are screened out, so they say nothing of the rest


@dataclass(frozen=True)
class WeatherForecast:
    """One forecast of one input, on the grid."""

    issued: float  # as a grid index
    start: int
    values: Floats


WeatherForecasts: TypeAlias = Mapping[str, Sequence[WeatherForecast]]  # by input, newest first


def issued_by(forecasts: WeatherForecasts, moment: float) -> WeatherForecasts:
    return {name: [i for i in each if i.issued <= moment] for name, each in forecasts.items()}


def overlay(frame: Frame, name: str, forecasts: Iterable[WeatherForecast]) -> tuple[Floats, Floats]:
    """The input with the newest forecasts in its holes, and their leads in days; NaN elsewhere."""
    values, leads = frame.weather[name], np.full(len(frame), np.nan)
    for k, forecast in enumerate(forecasts):
        if k == 0:
            values = between_regular(values, frame.per_day).copy()
            holes = np.flatnonzero(np.isnan(values)).tolist()
        first = forecast.start - frame.start
        if bisect_left(holes, first) == bisect_left(holes, first + len(forecast.values)):
            continue  # as for most of the past, which was observed
        rows = np.arange(max(first, 0), min(first + len(forecast.values), len(frame)))
        rows = rows[np.isnan(values[rows]) & np.isfinite(forecast.values[rows - first])]
        values[rows] = forecast.values[rows - first]
        leads[rows] = (frame.start + rows - forecast.issued) / frame.per_day
    return values, leads


def learn_error(
    frame: Frame, name: str, forecasts: Iterable[WeatherForecast], prior: Floats
) -> Floats:
    """The RMS error at each of LEAD_DAYS. Leads without evidence follow the others' ratio."""
    squares, counts = np.zeros((2, len(LEAD_DAYS)))
    for forecast in forecasts:
        if forecast.issued < frame.start + len(frame) - LEARNT_DAYS * frame.per_day:
            break
        steps = forecast.start + np.arange(len(forecast.values))
        errors = forecast.values - take(frame.weather[name], steps - frame.start)
        known = np.isfinite(errors) & (steps >= forecast.issued)
        known &= (name != TEMPERATURE) | (np.abs(errors) < WILD_ERROR)
        days = (steps[known] - forecast.issued) / frame.per_day
        nearest = np.interp(days, LEAD_DAYS, np.arange(len(LEAD_DAYS))).round().astype(int)
        squares += np.bincount(nearest, errors[known] ** 2, len(LEAD_DAYS))
        counts += np.bincount(nearest, minlength=len(LEAD_DAYS))
    weight, variance = PRIOR_DAYS * frame.per_day, prior**2 + 1e-12
    ratio = (np.sum(squares / variance) + weight) / (counts.sum() + weight)
    errors_by_lead: Floats = np.sqrt((squares + weight * ratio * variance) / (counts + weight))
    return errors_by_lead * (prior.any() or squares.any())
