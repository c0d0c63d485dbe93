"""The effects of spans that the calendar's terms do not know: events, and Ramadan.

An effect is what the load did in a name's past spans beyond a baseline that was fitted without
them. The model sees the loads without it, and it is added to the forecast. So the ordinary days
stay ordinary, and every lag is right from a span's first step.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from plar_core.arrays import Bools, Floats, Ints
from plar_core.forecasting.inputs.frame import Frame
from plar_core.forecasting.inputs.gaps import runs
from plar_core.forecasting.periodic.baselines import fit_baselines
from plar_core.forecasting.periodic.recipes import EVERY_GROUP, LONG_DAYS, BaselineRecipe
from plar_core.forecasting.periodic.terms import Terms

RAMADAN = "\0Ramadan"  # no event can have this name
ORDINARY_DAYS = 8  # the baseline needs so many
INDEPENDENT_DAYS = 5  # a long span counts as one more every so many days
VARIABILITY = 0.3  # until they show otherwise, spans differ by this share of their effect
UNKNOWN_EFFECT = 0.25  # of the load: the standard deviation of an effect that was never seen
UNTOLD = 10  # an event that is on counts for so many times one that is not
BRIEF_DAYS, RARE = 10, 0.3  # such spans, on up to such a share of days, are left out altogether


@dataclass(frozen=True)
class Effect:
    table: Floats  # (working or off, times of day)
    deviation: float = 0  # of a coming span from it
    is_rare: bool = False

    @classmethod
    def fit(cls, frame: Frame, baseline: Floats, rows: Ints, noise: float) -> Self:
        """`noise` is the variance of an ordinary step about the baseline."""
        cells, excess = _cells(frame, rows), (frame.load - baseline)[rows]
        # A line in the usual load gives the times that no span has covered: a shutdown takes
        # less from a Sunday than from a Monday.
        usual = _means(_cells(frame, np.arange(len(frame))), baseline, 2 * frame.per_day)
        x = usual - usual[cells].mean()
        slope = x[cells] @ excess / (x[cells] @ x[cells] + 4 * noise * frame.per_day + 1e-300)
        line = excess.mean() + slope * x
        left = excess - line[cells]
        counts = np.bincount(cells, minlength=len(line))
        shape = max(np.mean(left**2) - noise, 0)  # the variance that the cells may account for
        trust = counts * shape / (counts * shape + noise + 1e-300)
        table = line + trust * _means(cells, left, len(line))

        days = frame.calendar.day[rows]
        starts, stops = runs(np.isin(np.arange(days[-1] + 1), days))
        spans = np.maximum((stops - starts) / INDEPENDENT_DAYS, 1).sum()
        size, seen = (
            np.mean(table[cells] ** 2),
            max(np.mean((excess - table[cells]) ** 2) - noise, 0),
        )
        between = (VARIABILITY**2 * size + (spans - 1) * seen) / spans
        kept = size / (size + (noise + between) / spans + 1e-300)
        deviation = np.sqrt(between + (between + noise) / spans * kept)
        is_rare = (stops - starts).sum() <= RARE * len(frame.calendar.days)
        return cls(kept * table.reshape(2, -1), float(deviation), bool(is_rare))

    def at(self, frame: Frame, rows: Ints) -> Floats:
        return self.table.ravel()[_cells(frame, rows)]


def fit_effects(frame: Frame, with_ramadan: bool) -> dict[str, Effect]:
    """The frame's weather must be whole."""
    spans, known = _spans(frame, with_ramadan), np.isfinite(frame.load)
    cover = np.sum([np.zeros(len(frame)), *spans.values()], axis=0)
    ordinary = known & (cover == 0)
    if not cover[known].any() or ordinary.sum() < ORDINARY_DAYS * frame.per_day:
        return {}
    centre, deviation = frame.load[ordinary].mean(), frame.load[ordinary].std() or 1
    plain = replace(frame, load=np.where(ordinary, (frame.load - centre) / deviation, np.nan))
    terms = Terms.of(plain)
    design = terms.design(plain, np.arange(len(plain)), EVERY_GROUP)
    recipe = BaselineRecipe(EVERY_GROUP, LONG_DAYS, 0)
    _, fitted = fit_baselines(plain, terms, design, [recipe])[recipe]
    baseline, effects = centre + deviation * fitted, {}
    noise = float(np.mean((frame.load - baseline)[ordinary] ** 2))
    on_holidays = frame.calendar.holiday[frame.calendar.day]
    # Where names overlap, the one that has more steps to itself is learnt first.
    for name in sorted(spans, key=lambda name: -np.sum(spans[name] & known & (cover == 1))):
        covered = spans[name] & known
        choices = covered & (cover == 1) & ~on_holidays, covered & ~on_holidays, covered
        if len(rows := next((each for each in choices if each.any()), covered).nonzero()[0]):
            effects[name] = Effect.fit(frame, baseline, rows, noise)
            baseline[covered] += effects[name].at(frame, np.flatnonzero(covered))
    return effects


@dataclass(frozen=True)
class Effects:
    """Those of a model, at each row of a frame."""

    of_events: Floats
    of_ramadan: Floats
    variance: Floats
    unknown: dict[str, Bools]  # events whose names the model has not learnt
    left_out: Bools  # the loads that it is not shown
    learnt: Mapping[str, Effect]

    @classmethod
    def of(cls, effects: Mapping[str, Effect], frame: Frame, origin: int) -> Self:
        of_events, of_ramadan, variance = np.zeros((3, len(frame)))
        left_out, unknown = np.zeros(len(frame), dtype=bool), {}
        for name, covered in _spans(frame, RAMADAN in effects).items():
            if (effect := effects.get(name)) is None:
                unknown[name], left_out = covered, left_out | covered
                continue
            added = of_ramadan if name == RAMADAN else of_events
            added[covered] += effect.at(frame, np.flatnonzero(covered))
            variance[covered] += effect.deviation**2 * (name != RAMADAN)
            # Spans differ, so what is left of one would linger in the lags of the days after.
            for start, stop in zip(*runs(covered), strict=True) if effect.is_rare else ():
                left_out[start:stop] |= (
                    stop <= origin and stop - start <= BRIEF_DAYS * frame.per_day
                )
        return cls(of_events, of_ramadan, variance, unknown, left_out, effects)

    @property
    def total(self) -> Floats:
        return self.of_events + self.of_ramadan

    def taken_from(self, frame: Frame) -> Frame:
        ordinary = np.where(self.left_out, np.nan, frame.load - self.total)
        return replace(frame, load=ordinary if np.isfinite(ordinary).any() else frame.load)

    def deviation(self, frame: Frame, targets: Ints) -> Floats:
        variance = self.variance[targets]
        for covered in self.unknown.values():
            variance = (
                variance + covered[targets] * (UNKNOWN_EFFECT * np.nanmean(abs(frame.load))) ** 2
            )
        return np.sqrt(variance)

    def sizes(self, frame: Frame, targets: Ints) -> Floats:
        """How wrong a model of the same load could be, if it had not been told of these events.

        It may have learnt one that recurs as a habit, and so expect it when it is not on.
        """
        sizes = UNTOLD * (np.abs(self.of_events[targets]) + self.deviation(frame, targets))
        for name in self.learnt.keys() - {RAMADAN}:
            sizes += np.abs(self.learnt[name].at(frame, targets))
        return np.asarray(sizes)


def _spans(frame: Frame, with_ramadan: bool) -> dict[str, Bools]:
    """The rows that each name covers."""
    spans, calendar = dict(frame.events), frame.calendar
    if with_ramadan and calendar.ramadan:
        spans[RAMADAN] = np.isin(calendar.days, calendar.ramadan)[calendar.day]
    return spans


def _cells(frame: Frame, rows: Ints) -> Ints:
    calendar = frame.calendar
    return calendar.day_off[calendar.day[rows]] * frame.per_day + calendar.slot[rows]


def _means(cells: Ints, values: Floats, count: int) -> Floats:
    return np.asarray(
        np.bincount(cells, values, count) / np.bincount(cells, minlength=count).clip(1)
    )
