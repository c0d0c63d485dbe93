"""Fit the baselines of curves: load from calendar and weather alone."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from plar_core.arrays import Floats, Ints
from plar_core.forecasting.inputs.frame import Frame
from plar_core.forecasting.periodic.curves import Equation, dense_terms, held_out, penalty_of
from plar_core.forecasting.periodic.folds import FOLDS, HALF_LIVES, Layout, fold_of
from plar_core.forecasting.periodic.recipes import BaselineRecipe
from plar_core.forecasting.periodic.terms import Design, Terms

# The table, as (times of day, terms); and each row's value, from the fit that left its fold out.
Baselines = Mapping[BaselineRecipe, tuple[Floats, Floats]]


def fit_baselines(
    frame: Frame, terms: Terms, design: Design, recipes: Iterable[BaselineRecipe]
) -> Baselines:
    """One that only adds groups of terms to another is fitted with it, for little more."""
    nests: list[list[BaselineRecipe]] = []
    for recipe in sorted(recipes, key=lambda each: len(each.groups)):
        if nests and _extends(recipe, nests[-1][-1]):
            nests[-1].append(recipe)
        else:
            nests.append([recipe])
    return {
        recipe: fitted
        for nest in nests
        for recipe, fitted in zip(nest, _fit(frame, terms, design, nest), strict=True)
    }


def _extends(recipe: BaselineRecipe, smaller: BaselineRecipe) -> bool:
    return recipe.groups >= smaller.groups and replace(recipe, groups=smaller.groups) == smaller


def _fit(
    frame: Frame, terms: Terms, design: Design, nest: Sequence[BaselineRecipe]
) -> list[tuple[Floats, Floats]]:
    recipe, calendar = nest[-1], frame.calendar
    layout = Layout.of(frame, 0, HALF_LIVES * recipe.half_life)
    rows, before = layout.rows.reshape(frame.per_day, -1), _day_before(layout)
    loads = np.nan_to_num(frame.load[rows][..., None]).astype(np.float32)
    weights = layout.weights(recipe.half_life).reshape(loads.shape)
    carried = np.float32(recipe.carried) * (weights[:, before] > 0) * (before >= 0)[:, None]
    used, penalty, sizes = _nested_terms(terms, nest)

    tables = np.zeros((len(nest), FOLDS + 1, frame.per_day, terms.width), np.float32)
    values = np.full((len(nest), len(frame)), np.nan)
    for slot, x in enumerate(dense_terms(design, layout, terms.width, used)):
        # A share of the day before is taken from each row, so that a drifting level misleads less.
        share, y = carried[slot], loads[slot].repeat(len(nest), axis=1)
        equation = Equation.of(x - share * x[before], weights[slot])
        coefficients = equation.fit(y - share * y[before], penalty, by_noise=True, sizes=sizes)
        tables[..., slot, used] = coefficients.transpose(2, 0, 1)
        usable = layout.usable[slot].ravel()
        values[:, rows[slot, usable]] = held_out(x, coefficients)[usable].T

    rest = np.flatnonzero(np.isnan(values[0]))  # gaps, repeated hours and the distant past
    fold = fold_of(calendar.day[-1] - calendar.day[rest], len(calendar.days))
    for table, own in zip(tables, values, strict=True):
        own[rest] = design.only(rest).times(table, fold * frame.per_day + calendar.slot[rest])
    return [(table[-1].copy(), own) for table, own in zip(tables, values, strict=True)]


def _day_before(layout: Layout) -> Ints:
    """Its place among the folds and days; −1 where there is none."""
    ages = layout.ages.ravel()
    by_age = np.full(ages.max() + 2, -1)
    by_age[ages[ages >= 0]] = np.flatnonzero(ages >= 0)
    return np.asarray(by_age[ages + 1])


def _nested_terms(terms: Terms, nest: Sequence[BaselineRecipe]) -> tuple[Ints, Floats, list[int]]:
    """The columns and their penalty, ordered so that each recipe has the first so many."""
    each_ones = [terms.penalty(recipe.groups)[0] for recipe in nest]
    used, penalty = penalty_of(terms, nest[-1].groups)
    lacking = np.sum([~np.isin(used, own) for own in each_ones], axis=0)
    order = np.argsort(lacking, kind="stable")
    return used[order], penalty[np.ix_(order, order)], list(map(len, each_ones))
