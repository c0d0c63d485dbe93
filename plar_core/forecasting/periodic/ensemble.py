"""The members that serve one range of leads, mixed by their recent errors."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from plar_core.arrays import Floats, Ints
from plar_core.forecasting.inputs.calendar import Calendar
from plar_core.forecasting.inputs.correction import ERROR_HOURS
from plar_core.forecasting.inputs.frame import Frame
from plar_core.forecasting.intervals.prediction import Errors
from plar_core.forecasting.intervals.spread import Spread, lead_position, neighbours
from plar_core.forecasting.periodic.adaptation import RecentErrors, Weighting
from plar_core.forecasting.periodic.lags import Lags
from plar_core.forecasting.periodic.like_days import LikeDays
from plar_core.forecasting.periodic.members import (
    Baseline,
    Member,
    departures,
    origins_before,
)
from plar_core.forecasting.periodic.next_step import NextStep
from plar_core.forecasting.periodic.recipes import (
    CAUSAL,
    EVERY_GROUP,
    NEAR_HOURS,
)
from plar_core.forecasting.periodic.terms import Terms
from plar_core.forecasting.periodic.whole_day import WholeDay
from plar_core.forecasting.periodic.widths import SignResponse, Widths, signs_of


@dataclass(frozen=True)
class Mix:
    """Of each target; and how the fold over the readings since the fit has gone."""

    forecast: Floats
    scale: Floats
    lead_index: Floats  # its place among the fitted leads
    lags: Lags
    member_errors: Floats  # after the last reading, as (leads in use, members)
    widths: Widths


@dataclass(frozen=True)
class Ensemble:
    members: tuple[Member, ...]
    spread: Spread
    errors: tuple[Errors, ...]
    state: RecentErrors
    stride: int  # θ is fitted, and errors are followed, at every so many times of day
    tail_start: int  # grid indices, between which the baselines keep their values
    tail_end: int
    weighting: Weighting = Weighting()  # noqa: RUF009  (it is frozen)
    like_days: LikeDays | None = None  # a further member, and the last, where it is of use
    like_day_share: float = 0  # of the quantiles
    signs: SignResponse | None = None
    next_step: NextStep | None = None  # a further member, before `like_days`

    @property
    def leads(self) -> tuple[int, ...]:
        return self.spread.leads

    def equation(self, slots: Ints) -> Ints:
        """The nearest time of day that has a θ."""
        return (slots + (self.stride - 1) // 2) // self.stride % len(self.members[0].theta[0])

    def predict(self, frame: Frame, terms: Terms, origins: Ints, targets: Ints) -> Mix:
        near, end = self.leads[0] == 1, max(terms.end - frame.start, 0)
        seen = end + np.flatnonzero(np.isfinite(frame.load[end:]))
        seen = seen[frame.calendar.slot[seen] % self.stride == 0]
        position = lead_position(self.leads, targets - origins + 1)
        nearer, further, share = neighbours(position, len(self.leads))
        used = np.arange(nearer.min(), int(np.ceil(position.max())) + 1)
        pair = np.stack([nearer, np.minimum(further, used[-1])])  # (2, targets)

        # One pass serves the readings since the fit, on every fitted lead in use, and the targets.
        leads = [self.leads[k] for k in used]
        earlier = origins_before(frame, seen, leads)
        lead_indices = np.concatenate([np.repeat(used, len(seen)), *pair])
        every_origin = np.concatenate([*earlier, origins, origins])
        rows = np.concatenate([*[seen] * len(used), targets, targets])
        forecasts, lags = self._forecasts(frame, terms, lead_indices, every_origin, rows)
        # (leads, members, readings since the fit)
        past = forecasts[:, : earlier.size].reshape(len(forecasts), *earlier.shape).swapaxes(0, 1)
        as_made = (
            frame.load[seen]
            - past
            - weather_errors(self.members, frame, terms, seen, leads, len(forecasts))
        )
        start, per_day = self.state.at_leads(used), frame.per_day / self.stride
        sizes = self.weighting.recent_sizes(start.member_errors, as_made, per_day)

        known = sizes[lead_indices - used[0], :, np.searchsorted(seen, every_origin)]
        weights = self.weighting.weights(known, frame.calendar, lead_indices, rows)
        mixed = (forecasts.T * weights).sum(axis=-1)
        sigma = self.spread.at_own_leads(frame, lead_indices, rows)
        if self.signs:
            signs = signs_of(frame, every_origin, rows, forecasts.T, weights) / sigma[:, None]
            sigma *= self.signs.factor(lead_indices, signs)

        relative = ((frame.load[rows] - mixed) / sigma)[: earlier.size].reshape(earlier.shape)
        widths = Widths.of(start, frame.calendar, seen, relative, per_day, near)
        # (2, targets): at the fitted leads either side
        points, scales = (each[earlier.size :].reshape(pair.shape) for each in (mixed, sigma))
        scales *= widths.at(frame.calendar, pair - used[0], origins, targets)
        point, scale = (ends[0] + share * (ends[1] - ends[0]) for ends in (points, scales))
        scale *= self.spread.caution(frame, targets - origins + 1, targets)
        return Mix(point, scale, position, lags, sizes[..., -1], widths)

    def _forecasts(
        self, frame: Frame, terms: Terms, lead_indices: Ints, origins: Ints, targets: Ints
    ) -> tuple[Floats, Lags]:
        """Each member's, as (members, targets)."""
        near, slots = self.leads[0] == 1, frame.calendar.slot
        stop, tail = targets.max() + 1, self.tail_end - frame.start
        first = tail if frame.start == self.tail_start and tail <= targets.min() else 0
        rows = np.arange(first, stop)
        design = terms.design(frame, rows, CAUSAL if near else EVERY_GROUP)

        def values(baseline: Baseline | WholeDay) -> Floats:
            own = (
                baseline.at(frame, rows)
                if isinstance(baseline, WholeDay)
                else design.times(baseline.table, slots[rows])
            )
            return np.concatenate([baseline.tail[:first], own, np.zeros(len(frame) - stop)])

        bases = [values(member.baseline) if member.baseline else None for member in self.members]
        lags = Lags(departures(frame, bases), frame.calendar, near)
        lagged = lags.terms(origins, targets)
        forecasts: Floats = np.empty((len(self.members), len(targets)))
        equations = self.equation(slots[targets])
        for k, (member, base) in enumerate(zip(self.members, bases, strict=True)):
            theta = member.theta[np.minimum(lead_indices, len(member.theta) - 1), equations]
            forecasts[k] = np.einsum("ij,ij->i", lagged[k], theta, dtype=float)
            if base is not None:
                forecasts[k] += base[targets]
            if member.direct is not None:
                ours = design.only(targets - first)
                forecasts[k] += ours.times(
                    member.direct, lead_indices * frame.per_day + slots[targets]
                )
        forecasts = freshest(self.members, forecasts, frame.calendar, origins, targets)
        if self.next_step:
            own, next_ones = forecasts[0].copy(), (lead_indices == 0) & (origins == targets)
            own[next_ones] = self.next_step.forecast(
                frame, targets[next_ones], forecasts[:, next_ones]
            )
            forecasts = np.vstack([forecasts, own])
        if self.like_days:
            forecasts = np.vstack([forecasts, self.like_days.forecast(frame, origins, targets)])
        return forecasts, lags


def freshest(
    members: Sequence[Member], values: Floats, calendar: Calendar, origins: Ints, targets: Ints
) -> Floats:
    """From a row of `values` for each member, one for each name.

    Anchored members share a name, stalest first: the freshest that has its loads speaks for them.
    Where none has, the first member does.
    """
    by_name: dict[str, Floats] = {}
    for member, own in zip(members, values, strict=True):
        if isinstance(member.baseline, WholeDay):
            lacking = member.baseline.lacks_loads(calendar, origins, targets)
            own = np.where(lacking, by_name.get(member.name, values[0]), own)
        by_name[member.name] = own
    return np.array(list(by_name.values()))


def weather_errors(
    members: Sequence[Member],
    frame: Frame,
    terms: Terms,
    rows: Ints,
    leads: Sequence[int],
    count: int,
) -> Floats:
    """What the weather known at the time added to each forecast, as (leads, `count` members, rows).

    It is taken a day ahead and scaled to each lead. Near the origin it is as good as known.
    """
    added, past = np.zeros((len(leads), count, len(rows))), frame.past_forecasts
    if past is None or leads[0] * 24 <= NEAR_HOURS * frame.per_day or len(rows) == 0:
        return added
    days = np.array(leads) / frame.per_day
    growth = np.interp(days, past.leads, past.growth) * np.sqrt(
        1 - np.exp(-2 * 24 * days / ERROR_HOURS)
    )
    by_member = np.array([each.weather_error(frame, terms, rows) for each in members])
    by_name = freshest(
        members,
        growth[:, None] * by_member[:, None],
        frame.calendar,
        origins_before(frame, rows, leads),
        rows,
    )
    added[:, : len(by_name)] = by_name.swapaxes(0, 1)
    return added
