"""Members forecast the standardised load, each directly for each of the fitted leads."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from plar_core.arrays import Floats, Ints, interpolate
from plar_core.forecasting.inputs.frame import Frame
from plar_core.forecasting.inputs.gaps import gapless_load, origins_before
from plar_core.forecasting.periodic.autoregression import fit_theta
from plar_core.forecasting.periodic.baselines import Baselines
from plar_core.forecasting.periodic.curves import (
    Equation,
    dense_terms,
    held_out,
    partial_out,
    penalty_of,
)
from plar_core.forecasting.periodic.folds import (
    Layout,
    sharing,
    tail_rows,
)
from plar_core.forecasting.periodic.lags import NEAR_TERMS, TERMS
from plar_core.forecasting.periodic.recipes import (
    DIRECT_GROUPS,
    DIRECT_STIFFNESS,
    EVERY_GROUP,
    Recipe,
    WholeDayRecipe,
)
from plar_core.forecasting.periodic.terms import Design, Terms
from plar_core.forecasting.periodic.training_lags import LagTables, Places
from plar_core.forecasting.periodic.whole_day import WholeDay
from plar_core.forecasting.rounding import rounded, step_for

CURVES_REACH = 3  # a row has about a dozen curves and day terms, each with entries of up to 1
COARSEST = 2.0**-8  # so that an equation still reads well, however noisy the load


@dataclass(frozen=True)
class Baseline:
    table: Floats  # (times of day, terms)
    tail: Floats  # its values over the last weeks of training, to save computing them again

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
            if not self.baseline.ranges:  # it reads no weather
                return np.zeros(len(rows))
            return self.baseline.weather_error(frame, rows)
        effect = self.baseline.weather_effect
        return effect(frame, terms, rows, as_forecast) - effect(frame, terms, rows)

    def rounded(self, errors: Floats, series: Floats) -> Self:
        """As far as its errors at its first lead allow. `series` is what θ multiplies."""
        lags_reach = float(np.sqrt(self.theta.shape[-1] * np.mean(series**2)))
        of_lags, of_curves = (
            min(step_for(errors, each), COARSEST) for each in (lags_reach, CURVES_REACH)
        )
        baseline = self.baseline
        if baseline:
            baseline = replace(
                baseline, tail=rounded(baseline.tail, step_for(errors, CURVES_REACH))
            )
        if isinstance(baseline, Baseline):
            baseline = replace(baseline, table=rounded(baseline.table, of_curves))
        direct = None if self.direct is None else rounded(self.direct, of_curves)
        return replace(self, baseline=baseline, theta=rounded(self.theta, of_lags), direct=direct)


def departures(frame: Frame, baselines: Sequence[Floats | None]) -> Floats:
    """The gapless series that each member regresses on its own past. A baseline may end early."""
    series = np.zeros((len(baselines), len(frame)))
    for own, base in zip(series, baselines, strict=True):
        if base is None:
            own[:] = frame.derived(gapless_load)
        else:
            own[: len(base)] = interpolate(frame.load[: len(base)] - base)
    return series


@dataclass(frozen=True)
class Training:
    """What the members of one ensemble are fitted to."""

    frame: Frame
    terms: Terms
    design: Design
    baselines: Baselines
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
            table, values = self.baselines[recipe.baseline]
            baseline = Baseline(table, values[slice(*tail_rows(frame))].astype(np.float32))
        lags, y = self._of_the_load if values is None else self._lags_and_targets(values)
        if recipe.repeats:
            return self._repeating(recipe.name, list(TERMS).index(recipe.repeats), lags, y)
        leads = self.leads
        if (
            isinstance(baseline, WholeDay) and baseline.anchor_hours is not None
        ):  # another stands in beyond these
            leads = [
                lead for lead in leads if lead <= (24 + baseline.anchor_hours) * frame.per_day / 24
            ] or leads[:1]
        by_lead = map(lags.terms, self._places[: len(leads)])
        direct = None
        if recipe.direct:
            theta, direct, errors = self._direct(recipe, list(by_lead), y)
        else:
            theta, errors = self._autoregression(recipe, by_lead, y)
        member = Member(recipe.name, baseline, theta, direct)
        member = member.rounded(errors[0, layout.usable.ravel()], y[layout.usable])
        return member, errors.take(np.arange(len(self.leads)), axis=0, mode="clip")

    @cached_property
    def _places(self) -> list[Places]:
        """By lead."""
        rows, near = self.layout.rows, self.leads[0] == 1
        return [
            Places.of(self.frame.calendar, origins.reshape(rows.shape), rows, near)
            for origins in origins_before(self.frame, rows.ravel(), self.leads)
        ]

    @cached_property
    def _of_the_load(self) -> tuple[LagTables, Floats]:
        return self._lags_and_targets(None)

    def _lags_and_targets(self, baseline: Floats | None) -> tuple[LagTables, Floats]:
        (series,) = departures(self.frame, [baseline])
        return LagTables(series, self.frame.calendar), series[self.layout.rows].astype(np.float32)

    def _repeating(self, name: str, term: int, lags: LagTables, y: Floats) -> tuple[Member, Floats]:
        theta = np.zeros((len(self.leads), len(y), len(TERMS)), np.float32)
        theta[..., term] = 1
        errors = [(y - lags.term(places, term)).ravel() for places in self._places]
        return Member(name, None, theta, None), np.array(errors)

    def _autoregression(
        self, recipe: Recipe, by_lead: Iterable[Floats], y: Floats
    ) -> tuple[Floats, Floats]:
        roots = np.sqrt(self.layout.weights(recipe.half_life))
        thetas, errors, divisors = [], [], np.where(self.layout.usable, roots, 1)
        for x in by_lead:
            x *= roots[..., None]  # in place, as it is large
            theta = self._theta(recipe, x, y * roots, roots)
            thetas.append(theta[-1])
            errors.append((y - self._held_out(x, theta) / divisors).ravel())
        return np.array(thetas), np.array(errors)

    def _direct(
        self, recipe: Recipe, by_lead: list[Floats], y: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """θ from what the terms leave of the lags, then the terms from what θ leaves."""
        layout, (used, penalty) = self.layout, penalty_of(self.terms, DIRECT_GROUPS)
        penalty, times = DIRECT_STIFFNESS * penalty, len(y)
        dense = dense_terms(self.design, layout, self.terms.width, used)
        weights = layout.weights(recipe.half_life)
        equations = list(map(Equation.of, dense, weights.reshape(times, -1, 1)))

        columns, roots = partial_out(equations, [*by_lead, y[..., None]], penalty), np.sqrt(weights)
        thetas = [
            self._theta(recipe, x, columns[..., -1], roots)
            for x in np.split(columns[..., :-1], len(by_lead), axis=-1)
        ]

        pairs = list(zip(by_lead, thetas, strict=True))
        left = np.stack([y - (x @ theta[-1, :, None, :, None])[..., 0] for x, theta in pairs], -1)
        errors = np.reshape([y - self._held_out(*pair) for pair in pairs], (len(pairs), times, -1))
        tables = np.zeros((len(pairs), times, self.terms.width), np.float32)
        for slot, equation in enumerate(equations):
            coefficients = equation.fit(left[slot].reshape(-1, len(pairs)), penalty)
            tables[:, slot, used] = coefficients[-1].T
            errors[:, slot] -= held_out(equation.x, coefficients).T
        return np.stack(thetas)[:, -1].copy(), tables, errors.reshape(len(pairs), -1)

    def _theta(self, recipe: Recipe, x: Floats, y: Floats, roots: Floats) -> Floats:
        slots = self.layout.slots
        shares = sharing(slots, self.frame.per_day, recipe.share_hours)
        if not (settled := np.array(list(NEAR_TERMS.values())) <= self.terms.days).all():
            x = x * settled[: x.shape[-1]]
        return fit_theta(x, y, roots, shares[slots], recipe.pull)

    @staticmethod
    def _held_out(x: Floats, theta: Floats) -> Floats:
        return (x @ theta[:-1].swapaxes(0, 1)[..., None])[..., 0]
