"""What each near member makes of the next step: `Ensemble._forecasts`, for one row."""

import math
from collections.abc import Mapping
from copy import deepcopy
from dataclasses import replace
from itertools import product
from typing import NamedTuple, TypeAlias

import numpy as np

from plar_core.arrays import Floats, Ints, hold
from plar_core.forecasting.inputs.averages import gains, running_mean
from plar_core.forecasting.inputs.frame import TEMPERATURE, Frame
from plar_core.forecasting.intervals.sample import Samples
from plar_core.forecasting.periodic import next_step
from plar_core.forecasting.periodic.ensemble import Ensemble
from plar_core.forecasting.periodic.lags import MEAN_HOURS, NEAR_TERMS, STEPS, Lags
from plar_core.forecasting.periodic.members import Baseline, Member
from plar_core.forecasting.periodic.next_step import DayBefore, Latest
from plar_core.forecasting.periodic.recipes import CAUSAL
from plar_core.forecasting.periodic.terms import KNOTS, Terms

MOVING = STEPS + len(MEAN_HOURS)  # the lag terms that move with each load
AFTER = list(NEAR_TERMS).index("a step after the target, latest known day")
Uncertain: TypeAlias = tuple[float, float]  # a value, and its standard error


class Recent(NamedTuple):
    """What the readings before a step leave to it. Loads are standardised."""

    lags: Floats  # (members, MOVING)
    opening: Floats  # each member's lag of the first tabled step
    lagged: Floats  # what each member makes of all its lags
    latest: Latest[float]
    curves: list[Uncertain]  # what each last read
    like_days: Samples | None


class Made(NamedTuple):
    forecasts: list[float]
    of_terms: Floats  # what calendar and weather are to each member that has lags
    curves: list[Uncertain]
    temperatures: tuple[float, float] | None  # the step's own, and its running mean


class Members:
    def __init__(
        self, ensemble: Ensemble, terms: Terms, frame: Frame, lags: Lags, rows: Ints
    ) -> None:
        per_day, slots, members = frame.per_day, frame.calendar.slot[rows], ensemble.members
        # Both are (rows, members, terms).
        theta = np.stack([each.theta[0, slots] for each in members], axis=1)
        tables = np.stack([_table(each, terms, slots) for each in members], axis=1)

        self._theta, by_day = theta[..., :MOVING].copy(), lags.terms(rows, rows)[..., MOVING:]
        self._of_opening = np.zeros((len(rows), len(members)))
        if len(rows) == per_day:  # the day's first load is yet to come, and is a lag of its last
            self._of_opening[-1], by_day[:, -1, AFTER - MOVING] = theta[-1, :, AFTER], 0
        self._of_days = np.einsum("mrt,rmt->rm", by_day, theta[..., MOVING:], dtype=float)
        self._lag_gains = np.column_stack([gains(h * per_day / 24, rows) for h in MEAN_HOURS])
        self._has_baseline = np.array([each.baseline is not None for each in members])

        design, own = terms.design(frame, rows, ()), np.arange(len(rows))
        self._of_calendar = np.column_stack([design.times(t, own) for t in tables.swapaxes(0, 1)])
        self._curves = terms.causal_curves(frame, CAUSAL, rows[0])
        self._knots = tables[..., [c.column + knot for c in self._curves for knot in range(KNOTS)]]
        self._curve_gains = np.ones((len(rows), len(self._curves)))
        for k, curve in enumerate(self._curves):
            self._curve_gains[:, k] = gains(curve.half_life, rows) if curve.half_life else 1
        self._responds = members[0].direct is not None

        day_before, self._first = next_step.known_before(frame, rows)
        self._day_before = np.column_stack(day_before)
        self._temperature_gains = gains(next_step.MEAN_DAYS * per_day, rows)
        parts = next_step.parts_of(frame.calendar, rows)
        self._parts, self._kernel = parts - parts[0], None
        if kernel := ensemble.next_step:
            self._kernel = deepcopy(replace(kernel, regressions=kernel.regressions[parts[0] :]))
        like_days = ensemble.like_days
        self._draws = like_days and like_days.draws(frame, hold(frame.load), rows, rows)

    def start(self, frame: Frame, stds: Mapping[str, Floats], lags: Lags, origin: int) -> Recent:
        curves = []
        for curve in self._curves:
            values = np.array([frame.weather[curve.input][:origin], stds[curve.input][:origin]])
            means = running_mean(values, curve.half_life) if curve.half_life else values
            curves.append((float(means[0, -1]), float(means[1, -1])))
        load, (last, second, third), *temperatures = self._first
        unusual = float(last[0]), float(second[0]), float(third[0])
        latest = Latest(float(load[0]), unusual, *(float(each[0]) for each in temperatures))
        moving, before = lags.latest(np.array([origin]))[:, 0], hold(frame.load)[origin - 2]
        return self._recent(0, moving, moving[:, 0], latest, curves, before)

    def forecast(self, step: int, recent: Recent, weather: Mapping[str, Uncertain]) -> Made:
        curves = []
        moving = zip(self._curves, recent.curves, self._curve_gains[step].tolist(), strict=True)
        for curve, (mean, mean_std), gain in moving:
            value, std = weather[curve.input]
            curves.append((mean + gain * (value - mean), mean_std + gain * (std - mean_std)))
        entries = self._entries(curves)
        of_terms = self._of_calendar[step] + self._knots[step] @ entries
        forecasts, temperatures = (recent.lagged + of_terms).tolist(), None
        if TEMPERATURE in weather:
            own, mean = weather[TEMPERATURE][0], recent.latest.mean_temperature
            temperatures = own, mean + self._temperature_gains.item(step) * (own - mean)
        if kernel := self._kernel:
            day_before = DayBefore(*self._day_before[step].tolist())
            mixed = sum(forecasts) / len(forecasts)
            inputs = next_step.weighted_inputs(day_before, recent.latest, mixed, temperatures)
            x = kernel.scaled(np.array([[value for _, value in inputs]]))
            change = kernel.regressions[self._parts[step]](x).item()
            forecasts.append(recent.latest.load + day_before.usual + change)
        if recent.like_days:
            forecasts.append(recent.like_days.quantile(0.5).item())
        return Made(forecasts, of_terms, curves, temperatures)

    def after(self, step: int, recent: Recent, made: Made, load: float) -> Recent:
        """For the step that follows."""
        departures = (load - made.of_terms * self._has_baseline)[:, None]
        means = recent.lags[:, STEPS:]
        means = means + self._lag_gains[step] * (departures - means)
        lags = np.concatenate([departures, recent.lags[:, : STEPS - 1], means], axis=1)
        before = recent.latest
        unusual = load - before.load - self._day_before.item(step, 0)
        latest = Latest(load, (unusual, *before.unusual[:2]), *(made.temperatures or (0, 0)))
        opening = recent.opening if step else departures[:, 0].astype(np.float32)
        return self._recent(step + 1, lags, opening, latest, made.curves, before.load)

    def load_std(self, step: int, made: Made, names: list[str]) -> float:
        """What the standard errors of those inputs come to: `load_std` of `Periodic.response`."""
        knots, squares = self._knots[step, 0].tolist(), 0.0
        for name, sign in product(names if self._responds else (), (-1, 1)):
            change = 0.0
            for k, (curve, (value, std)) in enumerate(zip(self._curves, made.curves, strict=True)):
                if curve.input == name:
                    own = knots[k * KNOTS : (k + 1) * KNOTS]
                    change += curve.height(own, value + sign * std) - curve.height(own, value)
            squares += change**2
        return math.sqrt(squares / 2)

    def _recent(
        self,
        step: int,
        lags: Floats,
        opening: Floats,
        latest: Latest[float],
        curves: list[Uncertain],
        before: float,
    ) -> Recent:
        moving = np.einsum("mt,mt->m", lags.astype(np.float32), self._theta[step], dtype=float)
        like_days = None
        if self._draws:
            draws = self._draws.only(slice(step, step + 1))
            like_days = draws.samples(np.array([[[latest.load]], [[before]]]))
        return Recent(
            lags,
            opening,
            moving + self._of_days[step] + self._of_opening[step] * opening,
            latest,
            curves,
            like_days,
        )

    def _entries(self, read: list[Uncertain]) -> Floats:
        entries = np.zeros(KNOTS * len(read), np.float32)
        for k, (curve, (value, _)) in enumerate(zip(self._curves, read, strict=True)):
            knot, share = curve.place(value)
            entries[k * KNOTS + knot], entries[k * KNOTS + knot + 1] = 1 - share, share
        return entries.astype(float)


def _table(member: Member, terms: Terms, slots: Ints) -> Floats:
    """A near member has a baseline, or terms of its own, or neither."""
    if isinstance(member.baseline, Baseline):
        return member.baseline.table[slots]
    if member.direct is not None:
        return np.asarray(member.direct[0, slots])
    return np.zeros((len(slots), terms.width), np.float32)
