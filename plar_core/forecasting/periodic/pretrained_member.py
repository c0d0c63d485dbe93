"""The pretrained model as a member of an ensemble.

It has quantiles of its own, so it is blended with the mix of all the other members. Its share
follows the errors that each possible share would lately have made. It costs more than any other
member, so it is judged on a sample of the readings, at one lead, and its share moves once a day.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from scipy.constants import golden

from plar_core.arrays import Bools, Floats, Ints
from plar_core.forecasting.inputs.averages import continued_mean
from plar_core.forecasting.inputs.frame import Frame
from plar_core.forecasting.pretrained.forecaster import forecast
from plar_core.forecasting.pretrained.network import NEWEST

SHARES = np.linspace(0, 1, 11)
TINY = 1e-12


class Trial(NamedTuple):
    a_day: int  # so many readings are judged
    power: float  # the higher, the more the best share counts


NEAR_TRIAL, FAR_TRIAL = Trial(24, 60), Trial(5, 20)
HALF_LIFE_DAYS, DAYS_BEFORE_FIT = 6, 24
YOUNG_DAYS = 300  # on a short history, the other members do worse than their held-out errors say
LEAST_SHARE = 0.05  # a smaller one is not worth the cost


class ShareErrors(NamedTuple):
    """The mean size of the errors that each of SHARES has given, since the fit."""

    days: Ints  # those of a frame that had readings to judge by
    errors: Floats  # before each of those days and after the last, as (days + 1, SHARES)


@dataclass(frozen=True)
class PretrainedMember:
    version: int  # of the weights
    zero: float  # what must be added to the ensemble's loads, for no load to be 0
    lead: int  # at which it is judged
    days: float  # of load, on which the other members were fitted
    errors: Floats  # the mean size of those that each of SHARES gave, as the fit left it

    @classmethod
    def fit(
        cls, frame: Frame, zero: float, lead: int, origins: Ints, rows: Ints, others: Floats
    ) -> Self:
        """`others` are the held-out errors that the other members' mix made at those rows."""
        days = np.isfinite(frame.load).sum() / frame.per_day
        member = cls(NEWEST, zero, lead, float(days), np.zeros(len(SHARES)))
        a_day = member.judged_a_day(frame)
        judged = np.flatnonzero(member.judges(frame, rows) & (origins > 0))[
            -DAYS_BEFORE_FIT * a_day :
        ]
        sizes = member.sizes(frame, origins[judged], rows[judged], others[judged])
        lately = 0.5 ** (np.arange(len(judged))[::-1] / (HALF_LIFE_DAYS * a_day))
        return replace(member, errors=sizes @ lately / (lately.sum() or 1))

    @property
    def trial(self) -> Trial:
        return NEAR_TRIAL if self.lead == 1 else FAR_TRIAL

    def judged_a_day(self, frame: Frame) -> int:
        return min(self.trial.a_day, frame.per_day)

    def judges(self, frame: Frame, rows: Ints) -> Bools:
        """Of rows that are a step apart near the origin, and else an hour: an even sample."""
        offered = frame.per_day if self.lead == 1 else min(frame.per_day, 24)
        places = (frame.start + rows) // (frame.per_day // offered)
        return np.asarray(places * golden % 1 < self.trial.a_day / offered)

    def sizes(self, frame: Frame, origins: Ints, rows: Ints, others: Floats) -> Floats:
        """Of the errors that each share would have made, as (SHARES, rows)."""
        metered = replace(frame, load=frame.load + self.zero)
        own = metered.load[rows] - forecast(self.version, metered, origins, rows).forecast
        return np.abs(others + SHARES[:, None] * (own - others))

    def followed(
        self, frame: Frame, so_far: ShareErrors | None, origins: Ints, rows: Ints, others: Floats
    ) -> ShareErrors:
        """With whole further days. `others` are the errors of the other members' mix."""
        days, errors = so_far or self._as_fitted
        half_life = HALF_LIFE_DAYS * self.judged_a_day(frame)
        means = continued_mean(self.sizes(frame, origins, rows, others), half_life, errors[-1]).T
        later, counts = np.unique(frame.calendar.day[rows], return_counts=True)
        return ShareErrors(np.append(days, later), np.vstack([errors, means[counts.cumsum()]]))

    def share(self, so_far: ShareErrors | None, days: Ints) -> tuple[Floats, Floats]:
        """On each of those days; and by what factor blending makes the errors smaller."""
        judged, errors = so_far or self._as_fitted
        errors = errors[judged.searchsorted(days)] + TINY
        scores = YOUNG_DAYS / self.days * SHARES - self.trial.power * np.log(errors)
        weights = np.exp(scores - scores.max(axis=1, keepdims=True))
        share = weights @ SHARES / weights.sum(axis=1)
        share = np.maximum(share - LEAST_SHARE, 0) / (1 - LEAST_SHARE)
        nearness = np.maximum(1 - np.abs(share[:, None] - SHARES) * (len(SHARES) - 1), 0)
        apart = (1 - share) * errors[:, 0] + share * errors[:, -1]
        return share, (nearness * errors).sum(axis=1) / apart

    @property
    def _as_fitted(self) -> ShareErrors:
        return ShareErrors(np.zeros(0, dtype=int), self.errors[None])
