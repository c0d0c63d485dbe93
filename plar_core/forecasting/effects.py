"""The effects of spans that the calendar's terms do not know: events, and Ramadan.

An effect is learnt from a name's past spans, beside a baseline that was fitted without them. It
adds to the ordinary load, scales it or replaces it, whichever those spans show. The model sees the
loads with the effect undone, and it is applied to the forecast. So the ordinary days stay ordinary,
and every lag is right from a span's first step.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from plar_core.arrays import Bools, Floats, Ints
from plar_core.forecasting.inputs.averages import continued_mean
from plar_core.forecasting.inputs.frame import Frame
from plar_core.forecasting.inputs.gaps import runs
from plar_core.forecasting.periodic.baselines import fit_baselines
from plar_core.forecasting.periodic.recipes import EVERY_GROUP, LONG_DAYS, BaselineRecipe
from plar_core.forecasting.periodic.terms import Terms
from plar_core.forecasting.rounding import rounded

RAMADAN = "\0Ramadan"  # no event can have this name
ORDINARY_DAYS = 8  # the baseline needs so many
INDEPENDENT_DAYS = 5  # a long span counts as one more every so many days
VARIABILITY = 0.3  # until they show otherwise, spans differ by this share of their effect
UNKNOWN_EFFECT = 0.25  # of the load: the standard deviation of an effect that was never seen
UNTOLD = 10  # an event that is on counts for so many times one that is not
BRIEF_DAYS, RARE = 10, 0.3  # such spans, on up to such a share of days, are left out altogether
# On one day, another way must explain this share of what adding leaves; on more days, less.
CLEARLY, FEWEST_STEPS = 0.5, 6
LEAST_FACTOR, LEAST_SCALE = 0.05, 0.2  # below the second, a load is replaced and not scaled
SPAN_DAYS = 1  # the half-life with which a span that replaces the load shows its own level
FINENESS = 1 / 64  # of the baseline's coefficients, beside its errors


@dataclass(frozen=True)
class Ordinary:
    """The load that calendar and weather give outside the spans."""

    terms: Terms
    table: Floats
    centre: float

    def at(self, frame: Frame, rows: Ints) -> Floats:
        design = self.terms.design(frame, rows, EVERY_GROUP)
        return self.centre + design.times(self.table, frame.calendar.slot[rows])


@dataclass(frozen=True)
class Effect:
    """In a span, the load is the table's value plus `factor` times the ordinary load.

    Where it replaces the load, the factor applies only to the departure from what is `replaced`.
    """

    table: Floats  # (kinds of day, times of day)
    deviation: float = 0  # of a coming span from it
    is_rare: bool = False
    factor: float = 1
    replaced: Ordinary | None = None

    @classmethod
    def fit(
        cls, frame: Frame, baseline: Floats, rows: Ints, noise: float, ordinary: Ordinary | None
    ) -> Self:
        """`noise` is the variance of an ordinary step. Without `ordinary`, the effect adds."""
        days = frame.calendar.day[rows]
        starts, stops = runs(np.isin(np.arange(days[-1] + 1), days))
        spans = np.maximum((stops - starts) / INDEPENDENT_DAYS, 1).sum()
        is_rare = bool((stops - starts).sum() <= RARE * len(frame.calendar.days))
        kept = _share_kept(frame, baseline, rows) if ordinary else 1
        table, left = _table(frame, baseline, rows, noise, kept)
        factor = kept or float(np.clip(np.sqrt(left / (noise + 1e-300)), LEAST_FACTOR, 1))
        noise *= factor**2

        changes = table.ravel()[_cells(frame, rows, len(table))] + (kept - 1) * baseline[rows]
        # Where little of the load is left, it is that little which may differ.
        size = np.mean(changes**2)
        varying = min(size, np.mean((baseline[rows] + changes) ** 2))
        between = (VARIABILITY**2 * varying + (spans - 1) * max(left - noise, 0)) / spans
        trust = size / (size + (noise + between) / spans + 1e-300) if kept == 1 else 1
        deviation = float(np.sqrt(between + (between + noise) / spans * trust))
        return cls(trust * table, deviation, is_rare, factor, None if kept else ordinary)

    def at(self, frame: Frame, rows: Ints) -> Floats:
        return self.table.ravel()[_cells(frame, rows, len(self.table))]


def _table(
    frame: Frame, baseline: Floats, rows: Ints, noise: float, kept: float
) -> tuple[Floats, float]:
    """The load in those rows beyond a share of the baseline; and the variance that this leaves."""
    kinds = 2 if kept else 3  # with no ordinary load left, it must tell Saturdays from Sundays
    cells, excess = _cells(frame, rows, kinds), (frame.load - kept * baseline)[rows]
    usual = _means(_cells(frame, np.arange(len(frame)), kinds), baseline, kinds * frame.per_day)
    counts, x = np.bincount(cells, minlength=len(usual)), usual - usual[cells].mean()
    if kept != 1 and (spare := len(rows) - np.count_nonzero(counts)) > 0:
        # The ordinary load's noise has gone with it.
        noise = min(
            noise, float(np.sum((excess - _means(cells, excess, len(x))[cells]) ** 2)) / spare
        )
    # A line in the usual load gives the times that no span has covered: a shutdown takes
    # less from a Sunday than from a Monday.
    slope = x[cells] @ excess / (x[cells] @ x[cells] + 4 * noise * frame.per_day + 1e-300)
    line = excess.mean() + slope * x
    left = excess - line[cells]
    shape = max(np.mean(left**2) - noise, 0)  # the variance that the cells may account for
    trust = counts * shape / (counts * shape + noise + 1e-300)
    table = line + trust * _means(cells, left, len(line))
    return table.reshape(kinds, -1), float(np.mean((excess - table[cells]) ** 2))


def _share_kept(frame: Frame, baseline: Floats, rows: Ints) -> float:
    """Of the ordinary load: 1 if the spans add to it, 0 if they replace it, or else their scale.

    The ways differ in what they make of the baseline's changes from day to day. The shape within
    the day tells too, but counts only as one day, since an event may have a shape of its own.
    """
    cells, load, usual = _cells(frame, rows, 2), frame.load[rows], baseline[rows]
    days = len(rows) / np.count_nonzero(np.bincount(cells))  # that have shown each time

    def left(kept: float) -> float:
        excess = load - kept * usual
        shape = _means(cells, excess, 2 * frame.per_day)[cells]
        return float(np.var(excess - shape) + np.var(shape) / days)

    scale = float(load @ usual / (usual @ usual + 1e-300))
    best = min([0.0, *[scale] * (LEAST_SCALE <= scale <= 1 / LEAST_SCALE)], key=left)
    is_clear = len(rows) >= FEWEST_STEPS and left(best) < left(1) * (1 - CLEARLY / np.sqrt(days))
    return best if is_clear else 1


def fit_effects(frame: Frame, responded: Floats, with_ramadan: bool) -> dict[str, Effect]:
    """The frame's weather must be whole. `responded` is what the responses add to the load."""
    spans, known = _spans(frame, with_ramadan), np.isfinite(frame.load)
    cover = np.sum([np.zeros(len(frame)), *spans.values()], axis=0)
    outside = known & (cover == 0)
    if not cover[known].any() or outside.sum() < ORDINARY_DAYS * frame.per_day:
        return {}
    ordinary, baseline = _fit_ordinary(replace(frame, load=frame.load - responded), outside)
    baseline += responded
    noise, effects = float(np.mean((frame.load - baseline)[outside] ** 2)), {}
    on_holidays = frame.calendar.holiday[frame.calendar.day]
    # Where names overlap, the one that has more steps to itself is learnt first.
    for name in sorted(spans, key=lambda name: -np.sum(spans[name] & known & (cover == 1))):
        covered = spans[name] & known
        choices = covered & (cover == 1) & ~on_holidays, covered & ~on_holidays, covered
        if len(rows := next((each for each in choices if each.any()), covered).nonzero()[0]):
            effect = Effect.fit(frame, baseline, rows, noise, None if name == RAMADAN else ordinary)
            baseline[covered] *= 0 if effect.replaced else effect.factor
            baseline[covered] += effect.at(frame, np.flatnonzero(covered))
            effects[name] = effect
    return effects


def _fit_ordinary(frame: Frame, outside: Bools) -> tuple[Ordinary, Floats]:
    """Also gives its value at each row, from the fit that left that row's fold out."""
    centre, deviation = float(frame.load[outside].mean()), frame.load[outside].std() or 1
    plain = replace(frame, load=np.where(outside, (frame.load - centre) / deviation, np.nan))
    terms, recipe = Terms.of(plain), BaselineRecipe(EVERY_GROUP, LONG_DAYS, 0)
    design = terms.design(plain, np.arange(len(plain)), EVERY_GROUP)
    table, fitted = fit_baselines(plain, terms, design, [recipe])[recipe]
    step = FINENESS * deviation * np.abs(plain.load - fitted)[outside].mean()
    return Ordinary(terms, rounded(deviation * table, step), centre), centre + deviation * fitted


@dataclass(frozen=True)
class Effects:
    """Those of a model. At each row of a frame, the load is `factor` × ordinary + `offset`."""

    factor: Floats
    offset: Floats
    of_ramadan: Floats  # its part of the offset
    variance: Floats
    unknown: dict[str, Bools]  # events whose names the model has not learnt
    left_out: Bools  # the loads that it is not shown
    learnt: Mapping[str, Effect]

    @classmethod
    def of(
        cls, effects: Mapping[str, Effect], frame: Frame, responded: Floats, origin: int
    ) -> Self:
        """The frame and `responded` are as for `fit_effects`."""
        spans, factor = _spans(frame, RAMADAN in effects), np.ones(len(frame))
        offset, of_ramadan, variance = np.zeros((3, len(frame)))
        unknown = {name: covered for name, covered in spans.items() if name not in effects}
        left_out = np.any([np.zeros(len(frame), dtype=bool), *unknown.values()], axis=0)
        for name, effect in effects.items():
            if name not in spans or len(rows := spans[name].nonzero()[0]) == 0:
                continue
            added = effect.at(frame, rows)
            if effect.replaced:
                usual = (
                    factor[rows] * (effect.replaced.at(frame, rows) + responded[rows])
                    + offset[rows]
                )
                added += _own_levels(frame, rows, added) - effect.factor * usual
            factor[rows], offset[rows] = (
                effect.factor * factor[rows],
                effect.factor * offset[rows] + added,
            )
            if name == RAMADAN:
                of_ramadan[rows] = added
            else:
                variance[rows] += effect.deviation**2
            # Spans differ, so what is left of one would linger in the lags of the days after.
            for start, stop in zip(*runs(spans[name]), strict=True) if effect.is_rare else ():
                left_out[start:stop] |= (
                    stop <= origin and stop - start <= BRIEF_DAYS * frame.per_day
                )
        return cls(factor, offset, of_ramadan, variance, unknown, left_out, effects)

    def taken_from(self, frame: Frame) -> Frame:
        ordinary = np.where(self.left_out, np.nan, (frame.load - self.offset) / self.factor)
        return replace(frame, load=ordinary if np.isfinite(ordinary).any() else frame.load)

    def of_events(self, ordinary: Floats, targets: Ints) -> Floats:
        """What they add to those ordinary loads."""
        return (self.factor[targets] - 1) * ordinary + (self.offset - self.of_ramadan)[targets]

    def deviation(self, frame: Frame, targets: Ints) -> Floats:
        variance = self.variance[targets]
        for covered in self.unknown.values():
            variance = (
                variance + covered[targets] * (UNKNOWN_EFFECT * np.nanmean(abs(frame.load))) ** 2
            )
        return np.sqrt(variance)

    def sizes(self, frame: Frame, ordinary: Floats, targets: Ints) -> Floats:
        """How wrong a model of the same load could be, if it had not been told of these events.

        It may have learnt one that recurs as a habit, and so expect it when it is not on.
        """
        sizes = UNTOLD * (
            np.abs(self.of_events(ordinary, targets)) + self.deviation(frame, targets)
        )
        for each in (effect for name, effect in self.learnt.items() if name != RAMADAN):
            kept = 0 if each.replaced else each.factor
            sizes += np.abs(each.at(frame, targets) + (kept - 1) * ordinary)
        return np.asarray(sizes)


def _own_levels(frame: Frame, rows: Ints, expected: Floats) -> Floats:
    """How far each span's readings have so far been from what was expected in those rows.

    That belongs to the span, and says nothing of the ordinary load.
    """
    levels, misses = np.empty(len(rows)), frame.load[rows] - expected
    for span in np.split(np.arange(len(rows)), np.flatnonzero(np.diff(rows) > 1) + 1):
        known = np.isfinite(misses[span])
        means = continued_mean(misses[span][known], SPAN_DAYS * frame.per_day, np.zeros(()))
        levels[span] = means[known.cumsum()]
    return levels


def _spans(frame: Frame, with_ramadan: bool) -> dict[str, Bools]:
    """The rows that each name covers."""
    spans, calendar = dict(frame.events), frame.calendar
    if with_ramadan and calendar.ramadan:
        spans[RAMADAN] = np.isin(calendar.days, calendar.ramadan)[calendar.day]
    return spans


def _cells(frame: Frame, rows: Ints, kinds: int) -> Ints:
    """The kinds of day are working and off, or working, off, and the day of rest or a holiday."""
    calendar = frame.calendar
    resting = calendar.holiday | (calendar.weekday(calendar.days) == calendar.rest_day)
    kind = calendar.day_off * (1 + resting * (kinds - 2))
    return np.asarray(kind[calendar.day[rows]] * frame.per_day + calendar.slot[rows])


def _means(cells: Ints, values: Floats, count: int) -> Floats:
    return np.asarray(
        np.bincount(cells, values, count) / np.bincount(cells, minlength=count).clip(1)
    )
