"""The effects of spans that the calendar's terms do not know, such as Ramadan.

An effect is what the load did in its past spans beyond a baseline that was fitted without them.
It is taken out of the loads before the model sees them, and added to the forecast. So the
ordinary days stay ordinary, and every lag is right from a span's first day.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from plar_core.arrays import Bools, Floats, Ints
from plar_core.forecasting.inputs.frame import Frame
from plar_core.forecasting.periodic.members import Baseline
from plar_core.forecasting.periodic.recipes import EVERY_GROUP, LONG_DAYS, BaselineRecipe
from plar_core.forecasting.periodic.terms import Terms

RAMADAN = "Ramadan"
ORDINARY_DAYS = 21  # the baseline needs so many
INDEPENDENT_DAYS = 5  # errors this far apart count as independent


def spans_of(frame: Frame) -> dict[str, Bools]:
    """The rows that each name covers."""
    calendar = frame.calendar
    ramadan = np.isin(calendar.days, calendar.ramadan)
    return {RAMADAN: ramadan[calendar.day]} if ramadan.any() else {}


@dataclass(frozen=True)
class Effect:
    table: Floats  # (working or off, times of day)

    @classmethod
    def fit(cls, frame: Frame, excess: Floats, rows: Ints, noise: float) -> Self:
        """Shrunk by the share of its size that `noise`, the variance of a step, accounts for."""
        calendar = frame.calendar
        cells = _cells(frame, rows)
        sums, counts = (
            np.bincount(cells, each, 2 * frame.per_day).reshape(2, -1)
            for each in (excess[rows], np.ones(len(rows)))
        )
        pooled = sums.sum(axis=0) / np.maximum(counts.sum(axis=0), 1)
        table = (sums + pooled) / (counts + 1)
        draws = max(len(np.unique(calendar.day[rows])) / INDEPENDENT_DAYS, 1)
        size = np.mean(table.ravel()[cells] ** 2)
        return cls(table * max(1 - noise / draws / (size or 1), 0))

    def at(self, frame: Frame, rows: Ints) -> Floats:
        return self.table.ravel()[_cells(frame, rows)]


def fit_effects(frame: Frame) -> dict[str, Effect]:
    """The frame's weather must be whole."""
    spans, known = spans_of(frame), np.isfinite(frame.load)
    ordinary = known & ~np.any([np.zeros_like(known), *spans.values()], axis=0)
    if not spans or ordinary.sum() < ORDINARY_DAYS * frame.per_day:
        return {}
    centre, deviation = frame.load[ordinary].mean(), frame.load[ordinary].std() or 1
    plain = replace(frame, load=np.where(ordinary, (frame.load - centre) / deviation, np.nan))
    terms = Terms.of(plain)
    design = terms.design(plain, np.arange(len(plain)), EVERY_GROUP)
    _, baseline = Baseline.fit(plain, terms, design, BaselineRecipe(EVERY_GROUP, LONG_DAYS, 0))
    excess = frame.load - (centre + deviation * baseline)
    noise = float(np.mean(excess[ordinary] ** 2))
    usable = known & ~frame.calendar.holiday[frame.calendar.day]
    return {
        name: Effect.fit(frame, excess, np.flatnonzero(covered & usable), noise)
        for name, covered in spans.items()
        if (covered & usable).any()
    }


def total_effect(effects: Mapping[str, Effect], frame: Frame) -> Floats:
    total = np.zeros(len(frame))
    for name, covered in spans_of(frame).items() if effects else ():
        if name in effects:
            total[covered] += effects[name].at(frame, np.flatnonzero(covered))
    return total


def _cells(frame: Frame, rows: Ints) -> Ints:
    calendar = frame.calendar
    return calendar.day_off[calendar.day[rows]] * frame.per_day + calendar.slot[rows]
