"""The members that serve one range of leads, mixed by their recent errors.

A forecast first replays the readings since the fit, to see how each member has lately done. That
gives a `TrackRecord`. A caller that keeps it spares later forecasts most of that.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from plar_core.arrays import Floats, Ints
from plar_core.forecasting.inputs.calendar import Calendar
from plar_core.forecasting.inputs.correction import ERROR_HOURS
from plar_core.forecasting.inputs.frame import Frame
from plar_core.forecasting.inputs.gaps import origins_before
from plar_core.forecasting.intervals.prediction import Errors
from plar_core.forecasting.intervals.spread import Spread, lead_position
from plar_core.forecasting.periodic.adaptation import RecentErrors, Weighting
from plar_core.forecasting.periodic.lags import Lags
from plar_core.forecasting.periodic.like_days import LikeDays
from plar_core.forecasting.periodic.members import (
    Baseline,
    Member,
    departures,
)
from plar_core.forecasting.periodic.next_step import NextStep
from plar_core.forecasting.periodic.pretrained_member import PretrainedMember
from plar_core.forecasting.periodic.recipes import (
    CAUSAL,
    EVERY_GROUP,
    NEAR_HOURS,
)
from plar_core.forecasting.periodic.terms import Design, Terms
from plar_core.forecasting.periodic.track_record import TrackRecord
from plar_core.forecasting.periodic.whole_day import WholeDay
from plar_core.forecasting.periodic.widths import SignResponse, Widths, signs_of


class Cases(NamedTuple):
    """Forecasts to make: each of a target, from an origin, by the equations of one fitted lead."""

    lead_indices: Ints
    origins: Ints
    targets: Ints


class Mix(NamedTuple):
    forecast: Floats
    scale: Floats
    lead_index: Floats  # its place among the fitted leads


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
    like_days: LikeDays | None = None  # a further member, and the last, in some older models
    like_day_share: float = 0  # of the quantiles
    signs: SignResponse | None = None
    next_step: NextStep | None = None  # a further member, before `like_days`
    pretrained: PretrainedMember | None = None  # is blended with the mix of all the others

    @property
    def leads(self) -> tuple[int, ...]:
        return self.spread.leads

    @property
    def is_near(self) -> bool:
        return self.leads[0] == 1

    def leads_for(self, origins: Ints, targets: Ints) -> range:
        """The indices of the fitted leads that those forecasts need."""
        leads = (targets - origins + 1).tolist()
        first = max(bisect_right(self.leads, min(leads)) - 1, 0)
        return range(first, min(bisect_left(self.leads, max(leads)) + 1, len(self.leads)))

    def equation(self, slots: Ints) -> Ints:
        """The nearest time of day that has a θ."""
        return (slots + (self.stride - 1) // 2) // self.stride % len(self.members[0].theta[0])

    def first_record(self, frame: Frame, terms: Terms, first_target: int) -> TrackRecord:
        """As the fit left it. Its baselines' values serve if the frame starts where they do."""
        kept = self.tail_end - frame.start
        kept = kept if frame.start == self.tail_start and kept <= first_target else 0
        tails = [
            None if each.baseline is None else each.baseline.tail[:kept] for each in self.members
        ]
        return TrackRecord.starting(max(terms.end - frame.start, 0), kept, tails, self.state)

    def advance(self, record: TrackRecord, frame: Frame, terms: Terms) -> TrackRecord:
        """Over all of a frame's later readings, at every lead. The frame ends at a midnight."""
        if len(rows := self._rows_since(record, frame)) == 0:
            return record
        judged = self._judged(frame, rows)
        record, mixed, _ = self._replay(record, frame, terms, judged)
        if self.pretrained:
            others = frame.load[judged.targets] - mixed
            by_share = self.pretrained.followed(frame, record.by_share, *judged[1:], others)
            record = replace(record, by_share=by_share)
        sizes, widths = self._member_sizes(record, frame), self._widths(record, frame)
        return record.for_keeping(frame, sizes, widths, self.leads[-1])

    def predict(
        self, record: TrackRecord, frame: Frame, terms: Terms, origins: Ints, targets: Ints
    ) -> tuple[Mix, TrackRecord]:
        """Each target is forecast at the fitted leads either side of its own, and interpolated."""
        leads = targets - origins + 1
        position = lead_position(self.leads, leads)
        nearer = position.astype(int)
        either_side = np.concatenate([nearer, np.ceil(position).astype(int)])
        cases = Cases(either_side, *(np.concatenate([each, each]) for each in (origins, targets)))
        record = record.at_leads(self.leads_for(origins, targets))

        record, mixed, sigma = self._replay(record, frame, terms, cases)
        own_leads = cases.lead_indices - record.lead_indices[0]
        scales = sigma * self._widths(record, frame).at(frame.calendar, own_leads, *cases[1:])
        point, scale = (_between(each, position - nearer) for each in (mixed, scales))
        return Mix(point, scale * self.spread.caution(frame, leads, targets), position), record

    def _replay(
        self, record: TrackRecord, frame: Frame, terms: Terms, coming: Cases
    ) -> tuple[TrackRecord, Floats, Floats]:
        """The record with the readings since; and the mix and σ̂ of the `coming` cases.

        Past and coming cases go through each step together, as most of the cost is per step.
        """
        rows, leads = self._rows_since(record, frame), [self.leads[k] for k in record.lead_indices]
        shape, count = (len(leads), len(rows)), len(leads) * len(rows)
        past = Cases(
            record.lead_indices.repeat(len(rows)),
            origins_before(frame, rows, leads).ravel(),
            np.concatenate([rows] * len(leads)),
        )
        cases = Cases(*map(np.concatenate, zip(past, coming, strict=True)))
        record, design = self._with_baselines(record, frame, terms, int(cases.targets.max()) + 1)
        forecasts = self._member_forecasts(record, frame, design, cases)

        by_lead = forecasts[:, :count].reshape(len(forecasts), *shape).swapaxes(0, 1)
        by_weather = weather_errors(self.members, frame, terms, rows, leads, len(forecasts))
        record = record.with_member_errors(rows, frame.load[rows] - by_lead - by_weather)
        mixed, sigma = self._mix(record, frame, cases, forecasts.T)
        relative = (frame.load[past.targets] - mixed[:count]) / sigma[:count]
        return record.with_mix_errors(relative.reshape(shape)), mixed[count:], sigma[count:]

    def _rows_since(self, record: TrackRecord, frame: Frame) -> Ints:
        """Those by whose readings the members are judged."""
        rows = record.stop + np.isfinite(frame.load[record.stop :]).nonzero()[0]
        return rows.compress(frame.calendar.slot[rows] % self.stride == 0)

    def _judged(self, frame: Frame, rows: Ints) -> Cases:
        """Those among `rows` by which the pretrained member is."""
        lead = self.pretrained.lead if self.pretrained else self.leads[0]
        rows = rows[self.pretrained.judges(frame, rows)] if self.pretrained else rows[:0]
        (origins,) = origins_before(frame, rows, [lead])
        origins, rows = origins[origins > 0], rows[origins > 0]
        return Cases(np.full(len(rows), self.leads.index(lead)), origins, rows)

    def _with_baselines(
        self, record: TrackRecord, frame: Frame, terms: Terms, stop: int
    ) -> tuple[TrackRecord, Design]:
        """Up to row `stop`. Also gives the terms of the rows that were added."""
        rows = np.arange(record.baseline_rows, stop)
        design = terms.design(frame, rows, CAUSAL if self.is_near else EVERY_GROUP)

        def values(baseline: Baseline | WholeDay | None) -> Floats | None:
            if isinstance(baseline, Baseline):
                return design.times(baseline.table, frame.calendar.slot[rows])
            return baseline.at(frame, rows) if baseline else None

        return record.with_baselines([values(each.baseline) for each in self.members], stop), design

    def _member_forecasts(
        self, record: TrackRecord, frame: Frame, design: Design, cases: Cases
    ) -> Floats:
        """As (members, cases). Those that need no equation come last."""
        lead_indices, origins, targets = cases
        forecasts = self._regressions(record, frame, design, cases)
        forecasts = freshest(self.members, forecasts, frame.calendar, origins, targets)
        if self.next_step:  # the first member stands in for it at later leads
            own, next_ones = forecasts[0].copy(), (lead_indices == 0) & (origins == targets)
            own[next_ones] = self.next_step.forecast(
                frame, targets[next_ones], forecasts[:, next_ones]
            )
            forecasts = np.vstack([forecasts, own])
        if self.like_days:
            forecasts = np.vstack([forecasts, self.like_days.forecast(frame, origins, targets)])
        return forecasts

    def _regressions(
        self, record: TrackRecord, frame: Frame, design: Design, cases: Cases
    ) -> Floats:
        """Each member's baseline, plus θ times the lags of what that leaves, plus its own terms."""
        (lead_indices, origins, targets), slots = cases, frame.calendar.slot[cases.targets]
        lags = Lags(departures(frame, record.baselines), frame.calendar, self.is_near)
        lagged, equations = lags.terms(origins, targets), self.equation(slots)
        forecasts = np.empty((len(self.members), len(targets)))
        for k, (member, baseline) in enumerate(zip(self.members, record.baselines, strict=True)):
            theta = member.theta[np.minimum(lead_indices, len(member.theta) - 1), equations]
            forecasts[k] = np.einsum("ij,ij->i", lagged[k], theta, dtype=float)
            if baseline is not None:
                forecasts[k] += baseline[targets]
            if member.direct is not None:
                own_terms = design.only(targets - record.baseline_rows)  # counted from the end
                forecasts[k] += own_terms.times(member.direct, lead_indices * frame.per_day + slots)
        return forecasts

    def _mix(
        self, record: TrackRecord, frame: Frame, cases: Cases, forecasts: Floats
    ) -> tuple[Floats, Floats]:
        """The weighted mean of `forecasts`, by the errors known at each origin; and its σ̂."""
        lead_indices, origins, targets = cases
        known = self._member_sizes(record, frame)[
            lead_indices - record.lead_indices[0], :, record.rows.searchsorted(origins)
        ]
        weights = self.weighting.weights(known, frame.calendar, lead_indices, targets)
        sigma = self.spread.at_own_leads(frame, lead_indices, targets)
        if self.signs:
            signs = signs_of(frame, origins, targets, forecasts, weights) / sigma[:, None]
            sigma *= self.signs.factor(lead_indices, signs)
        return (forecasts * weights).sum(axis=-1), sigma

    def _member_sizes(self, record: TrackRecord, frame: Frame) -> Floats:
        start, per_day = record.start.member_errors, frame.per_day / self.stride
        return self.weighting.recent_sizes(start, record.member_errors, per_day)

    def _widths(self, record: TrackRecord, frame: Frame) -> Widths:
        per_day = frame.per_day / self.stride
        return Widths.of(
            record.start, frame.calendar, record.rows, record.mix_errors, per_day, self.is_near
        )


def _between(values: Floats, share: Floats) -> Floats:
    """From those at the nearer leads, followed by those at the further ones."""
    nearer, further = values.reshape(2, -1)
    return np.asarray(nearer + share * (further - nearer))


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
