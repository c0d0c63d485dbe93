"""The members that serve one range of leads, mixed by their recent errors."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from plar_core.arrays import Floats, Ints
from plar_core.forecasting.inputs.frame import Frame
from plar_core.forecasting.intervals.prediction import Errors
from plar_core.forecasting.intervals.spread import Spread, lead_position, neighbours
from plar_core.forecasting.periodic import adaptation
from plar_core.forecasting.periodic.adaptation import RecentErrors
from plar_core.forecasting.periodic.folds import Layout
from plar_core.forecasting.periodic.lags import WEEKLY, Lags
from plar_core.forecasting.periodic.members import (
    Member,
    Training,
    departures,
    origins_before,
    tail_rows,
)
from plar_core.forecasting.periodic.recipes import CAUSAL, EVERY_GROUP, LONG_DAYS, Recipe
from plar_core.forecasting.periodic.terms import Design, Terms

LAG_DAYS, CALIBRATION_DAYS = 2 * LONG_DAYS, LONG_DAYS


@dataclass(frozen=True)
class Ensemble:
    members: tuple[Member, ...]
    spread: Spread
    errors: tuple[Errors, ...]
    state: RecentErrors
    stride: int  # θ is fitted, and errors are followed, at every so many times of day
    tail_start: int  # grid indices, between which the baselines keep their values
    tail_end: int

    @classmethod
    def fit(
        cls,
        frame: Frame,
        terms: Terms,
        design: Design,
        recipes: Sequence[Recipe],
        leads: tuple[int, ...],
    ) -> Self:
        near = leads[0] == 1
        stride = 1 if near else max(frame.per_day // 24, 1)  # far ahead, a row an hour says as much
        without_lags = 8 if terms.days >= WEEKLY else 2
        layout = Layout.of(frame, without_lags, LAG_DAYS, stride)
        members, by_member = zip(
            *map(Training(frame, terms, design, layout, leads).member, recipes), strict=True
        )

        kept = np.flatnonzero(layout.usable & (layout.ages < CALIBRATION_DAYS))
        kept = kept[np.argsort(layout.rows.ravel()[kept])]
        rows, errors = layout.rows.ravel()[kept], np.stack(by_member, axis=1)[..., kept]
        origins, per_day = origins_before(frame, rows, leads), frame.per_day / stride
        ones = np.ones(len(leads))
        start = RecentErrors(np.abs(errors).mean(axis=-1), ones, ones)
        sizes, mixed = adaptation.mix(start.member_errors, rows, origins, errors, per_day)
        spread = Spread.fit(frame, leads, [rows] * len(leads), list(mixed))
        relative = mixed / spread.at_fitted_leads(frame, rows)
        history = adaptation.follow(start, rows, sizes, relative, per_day, near)
        standardised = relative / history.width(np.arange(len(leads))[:, None], origins)
        errors_by_lead = tuple(Errors.of(each) for each in standardised)
        tail = (frame.start + row for row in tail_rows(frame))
        return cls(members, spread, errors_by_lead, history.end, stride, *tail)

    @property
    def leads(self) -> tuple[int, ...]:
        return self.spread.leads

    def equation(self, slots: Ints) -> Ints:
        """The nearest time of day that has a θ."""
        return (slots + (self.stride - 1) // 2) // self.stride % len(self.members[0].theta[0])

    def predict(
        self, frame: Frame, terms: Terms, origins: Ints, targets: Ints
    ) -> tuple[Floats, Floats, Floats]:
        """The mean, the scale and the place among the fitted leads of each target."""
        near, end = self.leads[0] == 1, max(terms.end - frame.start, 0)
        seen = end + np.flatnonzero(np.isfinite(frame.load[end:]))
        seen = seen[frame.calendar.slot[seen] % self.stride == 0]
        position = lead_position(self.leads, targets - origins + 1)
        nearer, further, share = neighbours(position, len(self.leads))
        lead_indices = np.arange(nearer.min(), int(np.ceil(position.max())) + 1)
        pair = np.stack([nearer, np.minimum(further, lead_indices[-1])])  # (2, targets)

        # One pass serves the readings since the fit, on every fitted lead in use, and the targets.
        earlier = origins_before(
            frame, seen, [self.leads[lead_index] for lead_index in lead_indices]
        )
        forecasts = self._forecasts(
            frame,
            terms,
            np.concatenate([np.repeat(lead_indices, len(seen)), *pair]),
            np.concatenate([*earlier, origins, origins]),
            np.concatenate([*[seen] * len(lead_indices), targets, targets]),
        )
        # (members, leads, readings since the fit)
        past = forecasts[:, : earlier.size].reshape(len(self.members), *earlier.shape)
        errors, per_day = frame.load[seen] - past.swapaxes(0, 1), frame.per_day / self.stride
        start = RecentErrors(*(each[lead_indices] for each in vars(self.state).values()))
        sizes, mixed = adaptation.mix(start.member_errors, seen, earlier, errors, per_day)
        # (leads, readings since the fit and then targets)
        sigma = self.spread.at_fitted_leads(frame, np.concatenate([seen, targets]))[lead_indices]
        history = adaptation.follow(
            start, seen, sizes, mixed / sigma[:, : len(seen)], per_day, near
        )

        pair -= lead_indices[0]
        # (2, targets, members): at the fitted leads either side
        ahead = forecasts[:, earlier.size :].T.reshape(2, len(targets), -1)
        means = (ahead * history.weights(pair, origins)).sum(axis=-1)
        scales = sigma[pair, len(seen) + np.arange(len(targets))] * history.width(pair, origins)
        mean, scale = (ends[0] + share * (ends[1] - ends[0]) for ends in (means, scales))
        return mean, scale * self.spread.caution(frame, targets - origins + 1, targets), position

    def _forecasts(
        self, frame: Frame, terms: Terms, lead_indices: Ints, origins: Ints, targets: Ints
    ) -> Floats:
        """Each member's, as (members, targets)."""
        near, slots = self.leads[0] == 1, frame.calendar.slot
        stop, tail = targets.max() + 1, self.tail_end - frame.start
        first = tail if frame.start == self.tail_start and tail <= targets.min() else 0
        design = terms.design(frame, np.arange(first, stop), CAUSAL if near else EVERY_GROUP)
        bases = [
            np.concatenate(
                [
                    member.baseline.tail[:first],
                    design.times(member.baseline.table, slots[first:stop]),
                    np.zeros(len(frame) - stop),
                ]
            )
            if member.baseline
            else None
            for member in self.members
        ]
        lags = Lags(departures(frame, bases), frame.calendar, near).terms(origins, targets)
        forecasts = np.empty((len(self.members), len(targets)))
        for k, (member, base) in enumerate(zip(self.members, bases, strict=True)):
            theta = member.theta[lead_indices, self.equation(slots[targets])]
            forecasts[k] = np.einsum("ij,ij->i", lags[k], theta, dtype=float)
            if base is not None:
                forecasts[k] += base[targets]
            if member.direct is not None:
                ours = design.only(targets - first)
                forecasts[k] += ours.times(
                    member.direct, lead_indices * frame.per_day + slots[targets]
                )
        return forecasts
