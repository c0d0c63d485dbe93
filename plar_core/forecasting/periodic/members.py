"""Members forecast the standardised load, each directly for each of the fitted leads."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from plar_core.arrays import Floats, Ints, interpolate, latest
from plar_core.forecasting.inputs.frame import Frame
from plar_core.forecasting.inputs.gaps import bridge
from plar_core.forecasting.periodic.autoregression import fit_theta
from plar_core.forecasting.periodic.curves import Regression
from plar_core.forecasting.periodic.folds import (
    FOLDS,
    HALF_LIVES,
    Layout,
    fold_of,
    sharing,
    tail_rows,
)
from plar_core.forecasting.periodic.lags import NEAR_TERMS, TERMS, Lags
from plar_core.forecasting.periodic.recipes import (
    DIRECT_GROUPS,
    DIRECT_STIFFNESS,
    EVERY_GROUP,
    BaselineRecipe,
    Recipe,
    WholeDayRecipe,
)
from plar_core.forecasting.periodic.terms import Design, Terms
from plar_core.forecasting.periodic.whole_day import WholeDay


@dataclass(frozen=True)
class Baseline:
    table: Floats  # (times of day, terms)
    tail: Floats  # its values over the last weeks of training, to save computing them again

    @classmethod
    def fit(
        cls, frame: Frame, terms: Terms, design: Design, recipe: BaselineRecipe
    ) -> tuple[Self, Floats]:
        """Also gives its value at each row, from the fit that left that row's fold out."""
        calendar = frame.calendar
        layout = Layout.of(frame, 0, HALF_LIVES * recipe.half_life)
        ages = layout.ages.ravel()
        by_age = np.full(ages.max() + 2, -1)
        by_age[ages[ages >= 0]] = np.flatnonzero(ages >= 0)
        targets = np.nan_to_num(frame.load[layout.rows][..., None]).astype(np.float32)
        regression = Regression(terms, design, recipe.groups, layout, recipe.half_life)
        (tables,) = regression.fit(targets, recipe.carried, by_age[ages + 1])

        fold = fold_of(calendar.day[-1] - calendar.day, len(calendar.days))
        values = design.times(tables, fold * frame.per_day + calendar.slot)
        tail = values[slice(*tail_rows(frame))]
        return cls(tables[-1].copy(), tail.astype(np.float32)), values

    def weather_effect(
        self, frame: Frame, terms: Terms, rows: Ints, coming: Mapping[str, Floats] | None = None
    ) -> Floats:
        design = terms.weather(frame, rows, EVERY_GROUP, coming)
        return design.times(self.table, frame.calendar.slot[rows])


@dataclass(frozen=True)
class Member:
    name: str
    baseline: Baseline | WholeDay | None
    theta: Floats  # (leads, times of day that were laid out, lag terms)
    direct: Floats | None  # (leads, times of day, terms)

    def weather_error(self, frame: Frame, terms: Terms, rows: Ints) -> Floats:
        """How far off the day-ahead weather forecasts would have put it at those rows."""
        if self.baseline is None or frame.past_forecasts is None:
            return np.zeros(len(rows))
        as_forecast = frame.past_forecasts.weather
        if isinstance(self.baseline, WholeDay):
            return self.baseline.at(frame, rows, as_forecast) - self.baseline.at(frame, rows)
        effect = self.baseline.weather_effect
        return effect(frame, terms, rows, as_forecast) - effect(frame, terms, rows)


def departures(frame: Frame, baselines: Sequence[Floats | None]) -> Floats:
    """The gapless series that each member regresses on its own past."""
    return np.stack(
        [
            bridge(frame.load, frame.per_day, 0.0)
            if base is None
            else interpolate(frame.load - base)
            for base in baselines
        ]
    )


def origins_before(frame: Frame, targets: Ints, leads: Sequence[int]) -> Ints:
    """As (leads, targets): the row after the last load that is known so many steps earlier."""
    known = np.concatenate([[0], latest(np.isfinite(frame.load)) + 1])
    origins: Ints = known.take(targets + 1 - np.array(leads)[:, None], mode="clip")
    return origins


@dataclass(frozen=True)
class Training:
    """What the members of one ensemble are fitted to."""

    frame: Frame
    terms: Terms
    design: Design
    layout: Layout
    leads: Sequence[int]

    def member(self, recipe: Recipe) -> tuple[Member, Floats]:
        """Also gives its out-of-sample errors at the layout's rows, as (leads, rows)."""
        frame, layout = self.frame, self.layout
        baseline: Baseline | WholeDay | None = None
        values = None
        if isinstance(recipe.baseline, WholeDayRecipe):
            baseline, values = WholeDay.fit(frame, recipe.baseline)
        elif recipe.baseline:
            baseline, values = Baseline.fit(frame, self.terms, self.design, recipe.baseline)
        series = departures(frame, [values])
        lags, targets = Lags(series, frame.calendar, near=self.leads[0] == 1), layout.rows.ravel()
        y = series[0, layout.rows].astype(np.float32)
        leads = self.leads
        if (
            isinstance(baseline, WholeDay) and baseline.anchor_hours is not None
        ):  # another stands in beyond these
            leads = [
                lead for lead in leads if lead <= (24 + baseline.anchor_hours) * frame.per_day / 24
            ] or leads[:1]
        by_lead = (
            lags.terms(origins, targets).reshape(*y.shape, -1)
            for origins in origins_before(frame, targets, leads)
        )
        if recipe.direct:
            theta, direct, errors = self._direct(recipe, list(by_lead), y)
            return Member(recipe.name, baseline, theta, direct), errors
        thetas, left = [], []
        for x in by_lead:
            thetas.append(self._theta(recipe, x, y))
            left.append(y - self._held_out(x, thetas[-1]))
        member = Member(recipe.name, baseline, np.stack(thetas)[:, -1].copy(), None)
        left += left[-1:] * (len(self.leads) - len(leads))
        return member, np.reshape(left, (len(left), -1))

    def _direct(
        self, recipe: Recipe, by_lead: list[Floats], y: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """θ from what the terms leave of the lags, then the terms from what θ leaves."""
        layout, design = self.layout, self.design
        regression = Regression(
            self.terms, design, DIRECT_GROUPS, layout, recipe.half_life, DIRECT_STIFFNESS
        )
        # (times of day, folds, days, each lead's lag terms and then the load)
        partial = regression.partial_out(np.concatenate([*by_lead, y[..., None]], axis=-1))
        thetas = [
            self._theta(recipe, np.ascontiguousarray(x), partial[..., -1])
            for x in np.split(partial[..., :-1], len(by_lead), axis=-1)
        ]
        pairs = list(zip(by_lead, thetas, strict=True))
        left = [y - (x @ theta[-1, :, None, :, None])[..., 0] for x, theta in pairs]
        tables = regression.fit(np.stack(left, axis=-1))  # (leads, training sets, times, terms)

        slot, fold, _ = np.indices(y.shape).reshape(3, -1)
        ours = design.only(layout.rows.ravel())
        errors = [
            (y - self._held_out(*pair)).ravel() - ours.times(table, fold * len(y) + slot)
            for pair, table in zip(pairs, tables, strict=True)
        ]
        return np.stack(thetas)[:, -1].copy(), tables[:, -1].copy(), np.array(errors)

    def _theta(self, recipe: Recipe, x: Floats, y: Floats) -> Floats:
        if recipe.repeats:
            only = np.array([name == recipe.repeats for name in TERMS], dtype=np.float32)
            return np.broadcast_to(only, (FOLDS + 1, len(x), len(only)))
        slots, per_day = self.layout.slots, self.frame.per_day
        weights, shares = (
            self.layout.weights(recipe.half_life),
            sharing(slots, per_day, recipe.share_hours),
        )
        if not (settled := np.array(list(NEAR_TERMS.values())) <= self.terms.days).all():
            x = x * settled[: x.shape[-1]]
        return fit_theta(x, y, weights, shares[slots], recipe.pull)

    @staticmethod
    def _held_out(x: Floats, theta: Floats) -> Floats:
        return (x @ theta[:-1].swapaxes(0, 1)[..., None])[..., 0]
