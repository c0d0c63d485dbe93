"""Fit an ensemble: its members, and then weights and intervals from their held-out errors."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from plar_core.arrays import Bools, Floats, Ints
from plar_core.forecasting.inputs.frame import Frame
from plar_core.forecasting.inputs.gaps import origins_before
from plar_core.forecasting.intervals.prediction import NORMAL_WIDTH, Errors
from plar_core.forecasting.intervals.spread import Spread
from plar_core.forecasting.periodic.adaptation import RecentErrors, Weighting
from plar_core.forecasting.periodic.baselines import Baselines
from plar_core.forecasting.periodic.ensemble import Ensemble, freshest, weather_errors
from plar_core.forecasting.periodic.folds import Layout, tail_rows
from plar_core.forecasting.periodic.lags import WEEKLY
from plar_core.forecasting.periodic.members import Member, Training
from plar_core.forecasting.periodic.next_step import NextStep
from plar_core.forecasting.periodic.recipes import LONG_DAYS, Recipe
from plar_core.forecasting.periodic.terms import Design, Terms
from plar_core.forecasting.periodic.widths import (
    FAR_FAST_SHARE,
    NEAR_FAST_SHARE,
    PARTS,
    SignResponse,
    Widths,
    signs_of,
)
from plar_core.forecasting.rounding import rounded

LAG_DAYS, CALIBRATION_DAYS = 2 * LONG_DAYS, LONG_DAYS
OPTIMISM = 2
NEXT_STEP_DAYS, SKEW_DAYS = 42, 45
TAIL_CAUTION, SETTLED_DAYS = 0.15, 100
ERROR_FACTOR_DAYS = 56
SIZE_STEP, QUANTILE_STEP = 1 / 16, 1 / 256  # for rounding: of the least σ̂, and of the mean error
USUAL_ERROR_FACTOR, ERROR_FACTOR_PRIOR_DAYS, ERROR_FACTORS = 0.8, 14, np.arange(41) / 20


@dataclass(frozen=True)
class HeldOut:
    """The mix's errors at the lead that matters most: the next step, or a day ahead."""

    lead: int
    rows: Ints
    origins: Ints
    errors: Floats  # with observed weather
    as_made: Floats  # with the weather known at the time
    scales: Floats
    standardised: Errors

    def lately_forecast(self, frame: Frame) -> Bools:
        """Among which are all the rows that `weather_error_factor` goes by."""
        given = np.zeros(len(self.rows), dtype=bool)
        for std in frame.past_forecasts.std.values() if frame.past_forecasts else ():
            given |= std[self.rows] > 0
        last = int(self.rows[given].max(initial=0))
        return self.rows > last - ERROR_FACTOR_DAYS * frame.per_day

    def weather_error_factor(self, frame: Frame, load_std: Floats) -> float:
        """How much of `load_std` to add, for intervals to hold as they do with observed weather."""
        given = load_std > 0
        if given.any():  # a feed is better in some seasons than in others
            given &= self.rows > self.rows[given][-1] - ERROR_FACTOR_DAYS * frame.per_day
        if not given.any():
            return USUAL_ERROR_FACTOR
        below, above = self.standardised.signed.bounds(0.9)
        added = ERROR_FACTORS[:, None] * load_std[given] * NORMAL_WIDTH / (above - below)
        standardised = self.as_made[given] / np.hypot(self.scales[given], added)
        wanted = np.quantile(np.abs(self.errors[given] / self.scales[given]), 0.9)
        reached = np.quantile(np.abs(standardised), 0.9, axis=1)
        found = ERROR_FACTORS[np.abs(reached - wanted).argmin()]
        days = len(np.unique(frame.calendar.day[self.rows[given]]))
        return float(
            np.average([found, USUAL_ERROR_FACTOR], weights=[days, ERROR_FACTOR_PRIOR_DAYS])
        )


def fit_ensemble(
    frame: Frame,
    terms: Terms,
    design: Design,
    baselines: Baselines,
    recipes: Sequence[Recipe],
    leads: tuple[int, ...],
) -> tuple[Ensemble, HeldOut]:
    near = leads[0] == 1
    stride = 1 if near else max(frame.per_day // 24, 1)  # far ahead, a row an hour says as much
    without_lags = 8 if terms.days >= WEEKLY else 2
    layout = Layout.of(frame, without_lags, LAG_DAYS, stride)
    members, by_member = zip(
        *map(Training(frame, terms, design, baselines, layout, leads).member, recipes), strict=True
    )

    kept = np.flatnonzero(layout.usable & (layout.ages < CALIBRATION_DAYS))
    kept = kept[np.argsort(layout.rows.ravel()[kept])]
    rows = layout.rows.ravel()[kept]
    origins = origins_before(frame, rows, leads)
    errors = np.array(
        [each.take(kept, axis=1) for each in by_member], dtype=float
    )  # (members, leads, rows)
    errors = freshest(members, errors, frame.calendar, origins, rows)
    return calibrate(frame, terms, members, leads, stride, rows, origins, errors)


def calibrate(
    frame: Frame,
    terms: Terms,
    members: tuple[Member, ...],
    leads: tuple[int, ...],
    stride: int,
    rows: Ints,
    origins: Ints,
    errors: Floats,
) -> tuple[Ensemble, HeldOut]:
    near, per_day = leads[0] == 1, frame.per_day / stride
    main = 0 if near else int(np.abs(np.array(leads) - frame.per_day - 1).argmin())
    next_step = None
    if near and len(rows) >= NEXT_STEP_DAYS * frame.per_day and _fills_every_time(frame, rows):
        next_step, theirs = NextStep.fit(frame, rows, frame.load[rows] - errors[:, 0])
        own = errors[0].copy()  # the first member stands in at later leads
        own[0] = np.where(origins[0] == rows, frame.load[rows] - theirs, own[0])
        errors = np.concatenate([errors, [own]])

    errors = errors.swapaxes(0, 1)  # (leads, members, rows)
    as_made, since = errors.copy(), np.searchsorted(rows, _first_forecast(frame))
    as_made[..., since:] -= weather_errors(
        members, frame, terms, rows[since:], leads, errors.shape[1]
    )
    judged = as_made * _optimism(members, terms.days, errors.shape[1])[:, None]
    weighting, ones = Weighting.fit(frame.calendar, rows, judged, near), np.ones(len(leads))
    start = RecentErrors(
        np.abs(judged).mean(axis=-1),
        ones,
        ones,
        np.zeros((len(leads), min(PARTS, frame.per_day))),
        NEAR_FAST_SHARE if near else FAR_FAST_SHARE,
    )
    sizes = weighting.recent_sizes(start.member_errors, judged, per_day)
    lead_indices, places = np.arange(len(leads))[:, None], np.searchsorted(rows, origins)
    known = np.array([own.take(at, axis=1) for own, at in zip(sizes, places, strict=True)])
    # Members and signs are a last axis in name only: along so short a one, NumPy is slow.
    weights = weighting.weights(known.swapaxes(1, 2), frame.calendar, lead_indices, rows)
    mixed = np.einsum("lnm,lmn->ln", weights, errors)

    spread = Spread.fit(frame, leads, [rows] * len(leads), list(mixed))
    spread = replace(
        spread,
        sizes=rounded(spread.sizes, SIZE_STEP * float(spread.sizes.min())),
        tail_caution=TAIL_CAUTION,
        caution_share=min(np.sqrt(SETTLED_DAYS / terms.days), 1.0),
    )
    sigma = spread.at_fitted_leads(frame, rows)
    forecasts = (frame.load[rows] - errors).swapaxes(1, 2)
    signs = signs_of(frame, origins, rows, forecasts, weights).swapaxes(1, 2)
    signs = np.divide(signs, sigma[:, None], order="C").swapaxes(1, 2)
    response = SignResponse.fit(signs, mixed / sigma)
    sigma *= response.factor(lead_indices, signs)
    widths = Widths.of(start, frame.calendar, rows, mixed / sigma, per_day, near)
    scales = sigma * widths.at(frame.calendar, lead_indices, origins, rows)
    lately = 0.5 ** ((len(frame) - rows) / (SKEW_DAYS * frame.per_day))
    standardised = tuple(
        replace(_rounded_errors(e / s), mean=float(e @ lately / (s @ lately)))
        for e, s in zip(mixed, scales, strict=True)
    )
    state = widths.state(sizes)

    mixed_as_made = np.einsum("nm,mn->n", weights[main], as_made[main])
    held_out = HeldOut(
        leads[main],
        rows,
        origins[main],
        mixed[main],
        mixed_as_made,
        scales[main],
        standardised[main],
    )
    tail_start, tail_end = (frame.start + row for row in tail_rows(frame))
    return Ensemble(
        members,
        spread,
        standardised,
        state,
        stride,
        tail_start,
        tail_end,
        weighting,
        signs=response,
        next_step=next_step,
    ), held_out


def _rounded_errors(standardised: Floats) -> Errors:
    return Errors.of(rounded(standardised, QUANTILE_STEP * float(np.abs(standardised).mean())))


def _first_forecast(frame: Frame) -> int:
    """No earlier row is touched by a past weather forecast: only the last year's are verified."""
    if (past := frame.past_forecasts) is None:
        return len(frame)
    differs = np.any([past.weather[name] != each for name, each in frame.weather.items()], axis=0)
    return int(differs.argmax()) - 2 * frame.per_day  # members read a day's later weather too


def _fills_every_time(frame: Frame, rows: Ints) -> bool:
    return bool(
        np.bincount(frame.calendar.slot[rows], minlength=frame.per_day).min() >= NEXT_STEP_DAYS / 2
    )


def _optimism(members: Sequence[Member], days: int, count: int) -> Floats:
    """A baseline's held-out errors had data on both sides, which its forecasts will not have."""
    factors = np.ones(count)
    for k, member in enumerate({each.name: each for each in members}.values()):
        if member.baseline or member.direct is not None:
            factors[k] += OPTIMISM / np.sqrt(days)
    return factors
