"""Forecasts from a week to a year ahead, where the last readings say little.

The load is a baseline of calendar and weather, plus what is left of the last weeks' departure from
it. Where the weather is unknown, the baseline is worked out under each of its paths. Around each
path lie the errors that the model made a week ahead, and the uncertainty of the level, which grows
with the lead. The constants were chosen on regions, buildings and homes of the training corpus.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d

from plar_core.arrays import Floats, Ints
from plar_core.forecasting.inputs.frame import Frame
from plar_core.forecasting.inputs.past_weather import seasons_apart
from plar_core.forecasting.intervals.outlook import Outlook
from plar_core.forecasting.intervals.prediction import Errors
from plar_core.forecasting.intervals.spread import Spread

WEEK_DAYS, HANDOVER_DAYS, YEAR_AHEAD_DAYS = 7, 3, 366
RECENT_DAYS, HALF_LIFE_DAYS = 56, 12  # of the departures that are averaged
OTHER_KIND, HUBER, SMOOTHING_HOURS = 0.1, 1.5, 1
YOUNG_CAUTION = 0.9  # over the root of the days of history
# The level's standard deviation has three parts: its drift in a quarter, of the errors' size;
QUARTER_DAYS, LEAST_DRIFT = 90, 0.5
# a share of the recent departure, which may not last; and one of the load, in an unseen season.
DEPARTURE_SHARE, UNSEEN_SHARE = 0.8, 0.17


class Basis(NamedTuple):
    """What a kind of model has learnt that holds beyond a week."""

    spread: Spread  # its last lead is the one nearest to a week
    errors: Errors  # at that lead
    baseline: Callable[[Frame, Ints], Floats] = lambda _, rows: np.zeros(len(rows))
    fading_days: float = np.inf  # the half-life of a departure from the baseline
    drift: float = 0  # the standard deviation of the level's change in a quarter


def share_of(leads: Ints, per_day: int) -> Floats:
    """The share that the long range has in a forecast. It takes over gradually, after a week."""
    return np.asarray(((leads / per_day - WEEK_DAYS) / HANDOVER_DAYS).clip(0, 1))


def outlook(
    basis: Basis, frame: Frame, origins: Ints, targets: Ints, by_path: Floats, seen: range
) -> Outlook:
    """`by_path` holds the targets' baselines, and `seen` the days that the model was fitted on."""
    per_day, calendar = frame.per_day, frame.calendar
    past = np.arange(max(int(origins.min()) - RECENT_DAYS * per_day, 0), int(origins.max()))
    departures = np.full(len(frame), np.nan)
    departures[past] = frame.load[past] - basis.baseline(frame, past)
    departure, off = np.empty(len(targets)), calendar.day_off[calendar.day[targets]].astype(int)
    for origin in np.unique(origins).tolist():
        ours = origins == origin
        departure[ours] = _profiles(frame, departures, origin)[off, calendar.slot[targets]][ours]
    days_ahead = (targets - origins + 1) / per_day
    recent = departure * 0.5 ** (days_ahead / basis.fading_days)

    scale = basis.spread.at(frame, np.full(len(targets), WEEK_DAYS * per_day), targets)
    usual_error = float(basis.spread.sizes[-1].mean()) * basis.errors.deviation
    drift = np.hypot(LEAST_DRIFT, basis.drift / usual_error) * scale * basis.errors.deviation
    unseen = seasons_apart(calendar.days, np.array(seen[-YEAR_AHEAD_DAYS:])).min(axis=1)
    parts = [
        drift * np.sqrt(days_ahead / QUARTER_DAYS),
        DEPARTURE_SHARE * departure * np.isfinite(basis.fading_days),
        UNSEEN_SHARE * unseen[calendar.day[targets]] * np.nanmean(abs(frame.load[: past[-1] + 1])),
    ]
    scale *= 1 + YOUNG_CAUTION / np.sqrt(len(seen))
    return Outlook(by_path + recent, recent, scale, basis.errors, np.linalg.norm(parts, axis=0))


def _profiles(frame: Frame, departures: Floats, origin: int) -> Floats:
    """Their recent mean before the origin, as (working day or day off, times of day)."""
    calendar, today = frame.calendar, int(frame.calendar.day[origin - 1])
    days = np.arange(max(today + 1 - RECENT_DAYS, 0), today + 1)
    rows = calendar.by_day[days]
    known = np.isfinite(departures[rows]) & (rows < origin)
    values, off = np.where(known, departures[rows], 0), calendar.day_off[days].astype(int)
    weights = np.where(off == np.arange(2)[:, None], 1, OTHER_KIND) * 0.5 ** (
        (today - days) / HALF_LIFE_DAYS
    )

    def mean(of: Floats) -> Floats:
        sums, counts = (
            gaussian_filter1d(weights @ each, SMOOTHING_HOURS * frame.per_day / 24, mode="wrap")
            for each in (of * known, known)
        )
        return np.asarray((sums + 1e-9 * of[known].mean()) / (counts + 1e-9))

    usual = mean(values)[off]
    cap = HUBER * np.abs(values - usual)[known].mean()
    return mean(usual + (values - usual).clip(-cap, cap))
