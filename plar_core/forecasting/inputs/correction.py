"""Correct a feed of weather forecasts by how it has verified: model output statistics.

What a forecast will miss is regressed on the feed's recent bias at that time of day, and on the
forecast's own departures from the usual, which a poor feed overstates. A useless feed thus ends up
close to the estimate from recent days. Coefficients are fitted with the model; the biases are
running means that go on from the fit, so a correction depends only on the model and the data.
"""

import math
from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.linalg import cholesky, solve_triangular
from scipy.ndimage import gaussian_filter1d, median_filter
from scipy.optimize import nnls
from scipy.signal import lfilter

from plar_core.arrays import Floats, Ints, latest, take
from plar_core.forecasting.inputs.averages import running_mean
from plar_core.forecasting.inputs.frame import TEMPERATURE, Frame
from plar_core.forecasting.inputs.gaps import between_regular, bridge
from plar_core.forecasting.inputs.weather_forecasts import LEARNT_DAYS, WeatherForecast, overlay

LEAST_LEADS = np.array([0, 0.75, 3])  # days; each starts a range with a correction of its own
DAY_AHEAD = 1  # the range by which members are judged
BIAS_DAYS, USUAL_DAYS = np.array([14, 2]), 10  # half-lives
BIAS_PRIOR_DAYS = np.array([2, 0.5])  # of no bias
FEWEST_DAYS = 3  # of verified forecasts, before any is corrected
PRIOR, PRIOR_DAYS = np.array([0.8, 0, 0, 0, 0, 0, 0]), 10  # the coefficients of `_predictors`
BIAS_TERMS = 2  # the rest suit temperature only
SMOOTHING_HOURS, ERROR_HOURS, ANOMALY_HOURS = 2, 8, 36
WILD, WILD_AMONG_NEIGHBOURS = 40, 20  # °C from the usual


@dataclass(frozen=True)
class Stitched:
    """For each row, the newest forecast that was issued some least time before it."""

    values: Floats
    leads: Floats  # in days

    @classmethod
    def of(
        cls, frame: Frame, forecasts: Sequence[WeatherForecast], first: int, least_lead: float
    ) -> Self:
        values, issued = np.full((2, len(frame)), np.nan)
        begins, size, least_steps = frame.start, len(frame), least_lead * frame.per_day
        for each in reversed(forecasts):
            offset = each.start - begins
            if (stop := min(offset + len(each.values), size)) <= first:
                continue
            if (start := math.ceil(max(offset, first, each.issued - begins + least_steps))) < stop:
                new = each.values[start - offset : stop - offset]
                given = np.isfinite(new)
                np.copyto(values[start:stop], new, where=given)
                issued[start:stop][given] = each.issued
        return cls(values, (frame.start + np.arange(len(frame)) - issued) / frame.per_day)

    def filled(self, other: "Stitched") -> "Stitched":
        ours = np.isfinite(self.values)
        return Stitched(
            np.where(ours, self.values, other.values), np.where(ours, self.leads, other.leads)
        )


@dataclass(frozen=True)
class Correction:
    start: int  # the grid index from which verified forecasts are not yet in `sums`
    verified: int  # how many are
    sums: Floats  # (errors and their counts, ranges of lead, half-lives, times of day)
    coefficients: Floats  # (ranges of lead, predictors)
    error_left: Floats  # by range of lead: the corrected forecasts' RMS error over the feed's

    @classmethod
    def fit(
        cls, frame: Frame, name: str, forecasts: Sequence[WeatherForecast]
    ) -> tuple[Self, "Feed | None"]:
        """Also gives the frame's feed, looked at from its start with the coefficients it gave."""
        ranges = len(LEAST_LEADS)
        last_day, sums = (
            int(frame.calendar.by_day[-1, 0]),
            np.zeros((2, ranges, len(BIAS_DAYS), frame.per_day), np.float32),
        )
        blank = cls(frame.start + last_day, 0, sums, np.tile(PRIOR, (ranges, 1)), np.ones(ranges))
        if not forecasts:
            return blank, None
        feed = Feed(blank.rewound(frame), frame, name, forecasts)
        coefficients, error_left = zip(*map(feed.regress, range(ranges)), strict=True)
        verified = int(np.isfinite(feed.errors[0, :last_day]).sum())
        fitted = cls(
            frame.start + last_day,
            verified,
            feed.sums[..., -2, :].astype(np.float32),
            np.array(coefficients),
            np.array(error_left),
        )
        return fitted, feed.with_coefficients(fitted)

    def rewound(self, frame: Frame) -> Self:
        """To verify all of a training frame's last year."""
        start = frame.start + max(len(frame) - LEARNT_DAYS * frame.per_day, 0)
        return replace(self, start=start, verified=0, sums=np.zeros_like(self.sums))

    @property
    def bias(self) -> Floats:
        """Forecast minus observed, as (ranges of lead, times of day)."""
        errors, counts = self.sums[:, :, 0]
        return np.asarray(-errors / np.maximum(counts, 1e-9))

    def error_share(self, leads: Floats) -> Floats:
        return self.error_left[_range_of(leads)]


class Feed:
    """One input's forecasts beside its observations, from a day before a correction's start."""

    def __init__(
        self, correction: Correction, frame: Frame, name: str, forecasts: Sequence[WeatherForecast]
    ) -> None:
        self._correction, self._frame, self._is_temperature = correction, frame, name == TEMPERATURE
        self._observed = between_regular(frame.weather[name], frame.per_day)
        start, calendar = correction.start - frame.start, frame.calendar
        first = max(start - frame.per_day, 0)
        self._days_before = max(int(calendar.day[min(first, len(frame) - 1)]) - 1, 0)
        known, _ = overlay(frame, name, forecasts)
        self._usual = running_mean(
            bridge(known, frame.per_day, 0.0)[calendar.by_day].T, USUAL_DAYS
        ).T
        self._usual_before = self._usual[np.maximum(calendar.day - 1, 0), calendar.slot]
        self.newest = self._screened(Stitched.of(frame, forecasts, first, -math.inf))
        self._ranges: list[Stitched] = []
        self._predictors_of: dict[int, Floats] = {}  # by range of lead
        for least in LEAST_LEADS:
            own = self._screened(Stitched.of(frame, forecasts, first, least))
            self._ranges.append(own.filled(self._ranges[-1]) if self._ranges else own)

        # (ranges of lead, rows)
        self.errors = np.array([self._observed - each.values for each in self._ranges])
        self.errors[:, : max(start, 0)] = np.nan
        self.is_proven = (
            correction.verified + np.isfinite(self.errors[0]).sum() >= FEWEST_DAYS * frame.per_day
        )
        self.sums = self._running_sums(int(calendar.day[np.clip(start, 0, len(frame) - 1)]))
        # (ranges of lead, half-lives, days, times of day)
        self._biases = self.sums[0] / (self.sums[1] + BIAS_PRIOR_DAYS[:, None, None])

    def with_coefficients(self, fitted: Correction) -> Self:
        """Nothing that has been worked out so far rests on them."""
        feed = copy(self)
        feed._correction = fitted
        return feed

    def coming(self) -> tuple[Floats, Floats]:
        """The newest forecasts corrected, and the share of their error that is left."""
        newest = self.newest
        if not self.is_proven:
            return newest.values, np.ones(len(newest.values))
        rows, ranges = np.arange(len(self._frame)), _range_of(newest.leads)
        last_observed = latest(np.isfinite(self._observed))
        known_at = np.maximum(last_observed, self._issue_rows(newest))
        predictors = self._predictors(newest, ranges, np.minimum(known_at, rows - 1))
        corrected = newest.values + (predictors * self._correction.coefficients[ranges]).sum(axis=1)
        # What it has just missed, it will go on missing for some hours.
        miss = take(self._observed - corrected, last_observed)
        kept = (
            np.isfinite(miss)
            * self._is_temperature
            * self._fading(rows - last_observed, ERROR_HOURS)
        )
        return corrected + kept * np.nan_to_num(miss), np.sqrt(
            1 - kept**2
        ) * self._correction.error_share(newest.leads)

    def day_ahead(self) -> Stitched:
        """The past as it was forecast and corrected a day ahead, where it was then observed."""
        past = self._ranges[DAY_AHEAD]
        change = self._past_predictors(DAY_AHEAD) @ self._correction.coefficients[DAY_AHEAD]
        values = past.values + self.is_proven * change
        return Stitched(np.where(np.isfinite(self._observed), values, np.nan), past.leads)

    def regress(self, lead_range: int) -> tuple[Floats, float]:
        """Coefficients, none negative and drawn towards PRIOR; and the share of error left."""
        if not self.is_proven:
            return PRIOR, 1.0
        rows = np.flatnonzero(np.isfinite(self.errors[lead_range]))
        x, y = self._past_predictors(lead_range)[rows], self.errors[lead_range, rows]
        prior_rows, variance = PRIOR_DAYS * self._frame.per_day, np.mean(y**2) + 1e-12
        pull = prior_rows * variance / 4  # as from predictors half the errors' size
        root = cholesky(x.T @ x + pull * np.eye(len(PRIOR)))
        coefficients, _ = nnls(root, solve_triangular(root, x.T @ y + pull * PRIOR, trans="T"))
        return coefficients, float(np.sqrt(np.mean((y - x @ coefficients) ** 2) / variance))

    def _past_predictors(self, lead_range: int) -> Floats:
        if lead_range not in self._predictors_of:
            past, ranges = self._ranges[lead_range], np.full(len(self._frame), lead_range)
            self._predictors_of[lead_range] = self._predictors(past, ranges, self._issue_rows(past))
        return self._predictors_of[lead_range]

    def _predictors(self, forecast: Stitched, ranges: Ints, known_at: Ints) -> Floats:
        """As (rows, predictors), each row's from the observations up to its `known_at`."""
        frame, calendar = self._frame, self._frame.calendar
        rows = np.arange(calendar.by_day[self._days_before, 0], len(frame))  # none has earlier ones
        known_at, ranges, slot = np.maximum(known_at[rows], 0), ranges[rows], calendar.slot[rows]
        day = np.maximum(calendar.day[known_at] - (calendar.slot[known_at] < slot), 0)
        slow, fast = self._biases[ranges, :, day, slot].T
        drift = np.diff(self._biases.mean(axis=-1), axis=1)[ranges, 0, day]

        departure = forecast.values[rows] + slow - self._usual[day, slot]
        given = np.isfinite(departure)
        known = np.array([np.where(given, departure, 0), given])
        departure, sums = known[0], gaussian_filter1d(known, SMOOTHING_HOURS * frame.per_day / 24)
        smooth, own_day = sums[0] / (sums[1] + 1e-9), calendar.day[rows]
        of_day = (np.bincount(own_day, departure) / (np.bincount(own_day, given) + 1e-9))[own_day]

        anomalies = self._observed[known_at] - self._usual_before[known_at]
        fading = self._fading(rows - known_at, ANOMALY_HOURS)
        persisting = np.where(np.isnan(anomalies), 0, anomalies) * fading
        predictors = np.zeros((len(frame), len(PRIOR)))
        predictors[rows[0] :] = np.column_stack(
            [slow, fast - slow, drift, smooth - departure, of_day - smooth, -of_day, persisting]
        )
        if not self._is_temperature:
            predictors[:, BIAS_TERMS:] = 0
        return predictors

    def _running_sums(self, first_day: int) -> Floats:
        """As the correction's `sums`, with an axis before the last: at the end of each day."""
        calendar, start = self._frame.calendar, self._correction.sums
        by_day = self.errors[:, calendar.by_day[first_day:]]
        added = np.stack([np.nan_to_num(by_day), np.isfinite(by_day)])
        sums = np.repeat(start[..., None, :].astype(float), len(calendar.days), axis=-2)
        for k, kept in enumerate(0.5 ** (1 / BIAS_DAYS)):
            before = kept * start[:, :, k, None]
            sums[:, :, k, first_day:], _ = lfilter([1], [1, -kept], added, axis=2, zi=before)
        return sums

    def _screened(self, forecast: Stitched) -> Stitched:
        """Without temperatures that are far from the usual, or from the hours around them."""
        anomalies = forecast.values - self._usual_before
        if not (self._is_temperature and (np.abs(anomalies) >= WILD_AMONG_NEIGHBOURS).any()):
            return forecast
        anomalies = np.nan_to_num(anomalies)
        around = median_filter(anomalies, max(self._frame.per_day, 3))
        wild = (np.abs(anomalies) > WILD) | (
            np.minimum(np.abs(anomalies), np.abs(anomalies - around)) > WILD_AMONG_NEIGHBOURS
        )
        return Stitched(np.where(wild, np.nan, forecast.values), forecast.leads)

    def _issue_rows(self, forecast: Stitched) -> Ints:
        """The last row that had ended when each was issued."""
        steps = np.nan_to_num(forecast.leads).clip(0) * self._frame.per_day
        return np.asarray(np.floor(np.arange(len(steps)) - steps + 1e-6) - 1, dtype=int)

    def _fading(self, steps: Ints, hours: float) -> Floats:
        return np.exp(-steps * 24 / (hours * self._frame.per_day))


def _range_of(leads: Floats) -> Ints:
    return np.asarray(np.searchsorted(LEAST_LEADS[1:], np.nan_to_num(leads), side="right"))
