"""A forecast is a distribution: a point, plus a scale times standardised errors for its lead.

Where an older model has the member `like days`, its quantiles are averaged with those days' loads.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from plar_core.arrays import Floats, Ints
from plar_core.forecasting.intervals.sample import Samples
from plar_core.quantiles import Quantiles
from plar_core.result import IntervalKind

RESOLUTION = 200
NORMAL_WIDTH = 3.29  # of a 90% interval, in standard deviations
SAMPLE_TAIL = 0.05  # like days say little beyond this share, so the errors' tails go on from there


@dataclass(frozen=True)
class Errors:
    signed: Quantiles
    absolute: Quantiles
    mean: float = 0  # which is not zero on a skewed load, as a forecast aims at the median

    @classmethod
    def of(cls, standardised: Floats) -> Self:
        signed, absolute = (Quantiles.of(z, RESOLUTION) for z in (standardised, abs(standardised)))
        return cls(signed, absolute)

    @property
    def deviation(self) -> float:
        """That of a normal distribution with the same 90% interval."""
        below, above = self.signed.bounds(0.9)
        return (above - below) / NORMAL_WIDTH

    def bounds(self, level: float, interval: IntervalKind) -> tuple[float, float]:
        if interval == "calibrated":
            return self.signed.bounds(level)
        return -self.absolute.at(level), self.absolute.at(level)


@dataclass(frozen=True)
class LikeDayLoads:
    points: Ints  # those that it has a part in
    samples: Samples
    share: Floats | float


@dataclass(frozen=True)
class Prediction:
    forecast: Floats
    scale: Floats
    lead_index: Floats  # each point's place among `errors`; a fraction lies between two of them
    errors: tuple[Errors, ...]
    like_days: tuple[LikeDayLoads, ...] = ()
    added: Floats | float = 0  # the share of its variance that `widened` has added

    @property
    def mean(self) -> Floats:
        mean = self.forecast + self.scale * self._by_lead(lambda errors: errors.mean)
        for each in self.like_days:
            mean[each.points] += each.share * (each.samples.mean - mean[each.points])
        return mean

    def band(self, level: float, interval: IntervalKind = "calibrated") -> tuple[Floats, Floats]:
        below, above = self._bounds(level, interval)
        if interval == "asymptotic" or not self.like_days:
            return self.forecast + self.scale * below, self.forecast + self.scale * above
        lower, upper = self.quantile((1 - level) / 2), self.quantile((1 + level) / 2)
        return np.minimum(lower, self.forecast), np.maximum(upper, self.forecast)

    def quantile(self, level: float, interval: IntervalKind = "calibrated") -> Floats:
        if interval == "asymptotic":
            return (
                self.band(abs(2 * level - 1), interval)[level > 0.5]
                if level != 0.5
                else self.forecast
            )
        quantiles, inner = self._of_errors(level), min(max(level, SAMPLE_TAIL), 1 - SAMPLE_TAIL)
        for each in self.like_days:
            quantiles[each.points] += each.share * (
                each.samples.quantile(inner) - self._of_errors(inner)[each.points]
            )
        return quantiles

    def widened(self, deviation: Floats, beyond_like_days: bool = False) -> Self:
        """With an independent error of that standard deviation added.

        Like days have had their share of weather, but not of an error that is `beyond` them.
        """
        below, above = self._bounds(0.9, "calibrated")
        scale = np.hypot(self.scale, deviation * NORMAL_WIDTH / (above - below))
        added = 1 - (1 - self.added) * (self.scale / np.maximum(scale, 1e-300)) ** 2
        like_days = tuple(
            replace(each, share=each.share * (1 - added[each.points])) if beyond_like_days else each
            for each in self.like_days
        )
        return replace(self, scale=scale, added=np.maximum(added, 0), like_days=like_days)

    def shortage(self, level: float) -> str | None:
        fewest = min(
            (self.errors[k].signed for k in self._lead_indices), key=lambda errors: errors.n
        )
        return fewest.shortage(level)

    def _of_errors(self, level: float) -> Floats:
        return np.add(
            self.forecast,
            self.scale * self._by_lead(lambda errors: errors.signed.predictive(level)),
        )

    def _by_lead(self, value: Callable[[Errors], float]) -> Floats:
        return self._between([value(self.errors[k]) for k in self._lead_indices])

    @cached_property
    def _lead_indices(self) -> range:
        places = self.lead_index.tolist()
        return range(int(min(places)), math.ceil(max(places)) + 1)

    def _bounds(self, level: float, interval: IntervalKind) -> tuple[Floats, Floats]:
        below, above = zip(
            *(self.errors[k].bounds(level, interval) for k in self._lead_indices), strict=True
        )
        return self._between(below), self._between(above)

    def _between(self, by_lead: Sequence[float]) -> Floats:
        if len(by_lead) == 1:
            return np.array(by_lead).repeat(len(self.lead_index))
        return np.interp(self.lead_index, self._lead_indices, by_lead)
