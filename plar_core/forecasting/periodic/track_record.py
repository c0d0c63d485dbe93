"""How an ensemble has done since its fit: the state that a forecast goes on from."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from plar_core.arrays import Floats, Ints
from plar_core.forecasting.inputs.frame import Frame
from plar_core.forecasting.periodic.adaptation import RecentErrors
from plar_core.forecasting.periodic.pretrained_member import ShareErrors
from plar_core.forecasting.periodic.widths import Widths


@dataclass(frozen=True)
class TrackRecord:
    """Rows are those of a frame. Errors are kept by row for as far back as an origin can lie."""

    stop: int  # the readings before this row are accounted for
    baseline_rows: int
    baselines: Sequence[Floats | None]  # each member's values in so many first rows, if it has any
    lead_indices: Ints
    start: RecentErrors  # before the first of `rows`
    rows: Ints
    member_errors: Floats  # (leads, members, rows), with the weather that was known at the time
    mix_errors: Floats  # (leads, rows), over σ̂
    by_share: ShareErrors | None = None  # if the ensemble has the pretrained member

    @classmethod
    def starting(
        cls, stop: int, baseline_rows: int, baselines: Sequence[Floats | None], start: RecentErrors
    ) -> Self:
        leads, members = start.member_errors.shape
        no_errors = np.zeros(0, dtype=int), np.zeros((leads, members, 0)), np.zeros((leads, 0))
        return cls(stop, baseline_rows, baselines, np.arange(leads), start, *no_errors)

    def at_leads(self, wanted: range) -> Self:
        if len(wanted) == len(self.lead_indices):
            return self
        places = np.array(wanted) - self.lead_indices[0]
        return replace(
            self,
            lead_indices=self.lead_indices[places],
            start=self.start.at_leads(places),
            member_errors=self.member_errors[places],
            mix_errors=self.mix_errors[places],
        )

    def with_baselines(self, later: Sequence[Floats | None], stop: int) -> Self:
        baselines = [
            None if kept is None or new is None else np.concatenate([kept, new])
            for kept, new in zip(self.baselines, later, strict=True)
        ]
        return replace(self, baseline_rows=stop, baselines=baselines)

    def without_coming_baselines(self) -> Self:
        """Those from `stop` on rest on weather that has yet to be observed."""
        baselines = [None if each is None else each[: self.stop] for each in self.baselines]
        return replace(self, baseline_rows=self.stop, baselines=baselines)

    def with_member_errors(self, rows: Ints, errors: Floats) -> Self:
        return replace(
            self,
            stop=int(rows[-1]) + 1 if len(rows) else self.stop,
            rows=np.concatenate([self.rows, rows]),
            member_errors=np.concatenate([self.member_errors, errors], axis=-1),
        )

    def with_mix_errors(self, errors: Floats) -> Self:
        return replace(self, mix_errors=np.concatenate([self.mix_errors, errors], axis=-1))

    def for_keeping(self, frame: Frame, sizes: Floats, widths: Widths, longest_lead: int) -> Self:
        """The days before any coming origin are folded into `start`, by their running means."""
        days = frame.calendar.day[self.rows]
        day = int(days[max(int(self.rows.searchsorted(self.stop - longest_lead)) - 1, 0)])
        first = int(days.searchsorted(day))
        return replace(
            self,
            start=widths.state(sizes, first, day),
            rows=self.rows[first:].copy(),
            member_errors=self.member_errors[..., first:].copy(),
            mix_errors=self.mix_errors[:, first:].copy(),
        )
