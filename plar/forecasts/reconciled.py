"""The forecasts of a total and all its parts, made to add up."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from plar.forecasts import slips
from plar.forecasts.forecast import steps_of, table_of
from plar.forecasts.schemas import Parameters, Reconciled
from plar.forecasts.table import ForecastTable
from plar.models.fitted import FittedModel
from plar.readings.history import History
from plar.readings.quality import valid_loads
from plar_core.arrays import Bools, Floats, Ints
from plar_core.forecasting.intervals.prediction import NORMAL_WIDTH
from plar_core.forecasting.reconciliation import (
    Parts,
    correlations,
    doubts_of,
    reconcile,
    share_out,
)

EDGES = (0.05, 0.95)  # the quantiles whose distance gives a forecast's standard deviation
MISMATCH, ROUNDING = 0.05, 1e-12
MOST_PASSED_UP = 20  # distinct warnings of a total's parts
HELD_BACK = (
    "The total's adjustment or floor is not applied in full, as its parts cannot move so far."
)


class Member(NamedTuple):
    history: History
    model: FittedModel | None
    warnings: Sequence[str] = ()  # that its caller knows of


def reconciled(tree: Mapping[str, Member], query: Parameters, now: float) -> Reconciled:
    """The total comes first in `tree`, and each series before its parts.

    `horizon` counts from the total's origin. Adjustments come last, so that none is diluted.
    """
    histories = [each.history for each in tree.values()]
    steps, places = (
        steps_of(histories[0].series, query, now),
        {name: k for k, name in enumerate(tree)},
    )
    query.check_size(len(tree) * len(steps))
    parts = {
        k: [places[name] for name in each.series.settings.parts]
        for k, each in enumerate(histories)
        if each.series.settings.parts
    }
    asked = query.model_copy(update={"quantile": [*query.quantile, *EDGES]})
    tables = [_base(history, model, steps, asked, now) for history, model, _ in tree.values()]
    if parts:
        errors = [model.pipeline.past_errors if model else None for _, model, _ in tree.values()]
        _make_coherent(tables, parts, *correlations(errors, histories[0].series.timeline.per_day))
    _adjust(tables, histories, parts)
    newest = max(each.series.last_load or 0 for each in histories)
    for table, (history, _, warnings) in zip(tables, tree.values(), strict=True):
        table.warn([*warnings, history.series.stale_warning * (history.series.stale_at <= newest)])
    _pass_up_warnings(tables, parts)
    for table in tables:
        table.query = query  # so that it shows only the quantiles that were asked for
    return Reconciled(
        forecasts={name: table.finish() for name, table in zip(tree, tables, strict=True)}
    )


def _base(
    history: History, model: FittedModel | None, steps: Ints, query: Parameters, now: float
) -> ForecastTable:
    """A faulty reading counts as missing. Where the last ones are, those steps are forecast."""
    series, timeline = history.series, history.series.timeline
    if steps[0] >= series.origin:
        return table_of(history, model, steps, query, now)
    start, end = timeline.start(steps[0] - 7 * timeline.per_day), timeline.start(series.origin)
    valid = valid_loads(history, start, end)
    if len(valid.times) and valid.times[-1] != series.last_load:
        history = copy(history)
        history.series = replace(series, last_load=int(valid.times[-1]))
    table = table_of(history, model, steps, query, now)
    if history.series.origin < series.origin:
        table.warn(["The last readings look faulty, so those steps are forecast instead."])
    table.enter_readings(~table.coming, valid.at(table.edges[:-1][~table.coming]))
    return table


def _make_coherent(tables: list[ForecastTable], parts: Parts, seen: Floats, shrunk: Floats) -> None:
    means = np.array([table.mean for table in tables])
    widths = (
        np.array([t.quantiles[EDGES[1]] - t.quantiles[EDGES[0]] for t in tables]) / NORMAL_WIDTH
    )
    doubts = doubts_of(np.array([table.event_sizes for table in tables]), means, parts)
    for total, its_parts in reversed(list(parts.items())):
        theirs = means[its_parts].sum(axis=0)
        # Events that only some of them were told of explain a difference.
        ordinary = doubts[[total, *its_parts]].max(axis=0) <= MISMATCH * np.abs(theirs)
        if abs(np.nansum((means[total] - theirs)[ordinary])) > MISMATCH * np.nansum(np.abs(theirs)):
            tables[total].warn(
                ["The total's own forecast is over 5% from its parts' sum: is a part missing?"]
            )
        means[total] = np.where(np.isnan(means[total]), theirs, means[total])
    known = np.isfinite(means).all(axis=0)
    size = np.abs(np.nan_to_num(means)).max() or 1
    # A reading is all but certain, and one that is missing all but unknown.
    deviations = np.where(np.isnan(widths), size, np.maximum(widths, 1e-5 * size))
    doubts *= np.array([table.coming for table in tables])
    coherent, left = means.copy(), deviations.copy()
    coherent[:, known], left[:, known] = reconcile(
        means[:, known], deviations[:, known], parts, seen, shrunk, doubts[:, known]
    )
    for k, table in enumerate(tables):
        coherent[k] = np.where(table.coming, coherent[k].clip(table.least), means[k])
    _add_up(coherent, parts, known)
    for table, mean, narrowing in zip(tables, coherent, left / deviations, strict=True):
        around = mean + narrowing * np.nan_to_num(np.array(table.around) - table.mean)
        around[1], around[2] = np.minimum(around[1], mean), np.maximum(around[2], mean)
        table.move(mean, around, "reconciliation")


def _add_up(loads: Floats, parts: Parts, steps: Bools) -> None:
    for total, its_parts in reversed(list(parts.items())):
        loads[total, steps] = loads[its_parts].sum(axis=0)[steps]


def _adjust(tables: list[ForecastTable], histories: list[History], parts: Parts) -> None:
    """A part's adjustment passes up to its totals, and a total's is shared out by size."""
    before = np.array([table.forecast for table in tables])
    movable, lowest = _room(tables, np.nan_to_num(before), parts)
    after, span = np.nan_to_num(before), (tables[0].edges[0], tables[0].edges[-1])
    touched, scales = np.zeros(before.shape, dtype=bool), np.ones(before.shape)
    for k, table in reversed(list(enumerate(tables))):
        if k in parts:
            after[k] += np.nan_to_num(after[parts[k]] - before[parts[k]]).sum(axis=0)
        # Beside each load goes one that is larger by 1, to show what is scaled.
        wanted, around, touched[k] = table.adjusted(
            histories[k].adjustments(*span), after[k], after[k][None] + 1
        )
        scales[k] = np.where(touched[k] & movable[k], around[0] - wanted, 1)
        wanted = np.where(table.coming, table.series.settings.clip(wanted), wanted)
        allowed = wanted.clip(np.minimum(lowest[k], after[k])) if k in parts else wanted
        after[k] = np.where(movable[k], allowed, after[k])
        table.warn([HELD_BACK * (not np.allclose(after[k], wanted, atol=0))])
        lowest[k] = np.minimum(lowest[k], after[k])
    added = after - np.nan_to_num(before)
    for total, own in parts.items():
        extra = added[total] - added[own].sum(axis=0)
        after[own] = share_out(extra, after[own], lowest[own], movable[own])
        added[own] = after[own] - np.nan_to_num(before[own])
    moved = np.abs(added) > ROUNDING * np.abs(after).max()
    for k, table in enumerate(tables):
        new = before[k] + added[k]
        around = new + scales[k] * (np.array(table.around) - before[k])
        slips.adjust(table, histories[k], new, around, moved[k] | (touched[k] & movable[k]))


def _room(tables: list[ForecastTable], loads: Floats, parts: Parts) -> tuple[Bools, Floats]:
    """Where each load may be moved, and how low. A reading stays, and so do those under it."""
    movable = np.array([table.coming for table in tables])
    for total, own in parts.items():
        movable[own] &= movable[total] | np.isnan(tables[total].forecast)
    lowest = np.minimum([[table.least] for table in tables], loads)
    for k in reversed(range(len(tables))):
        if k in parts:
            movable[k] &= movable[parts[k]].any(axis=0)
            lowest[k] = np.maximum(lowest[k], lowest[parts[k]].sum(axis=0))
        lowest[k] = np.where(movable[k], lowest[k], loads[k])
    return movable, lowest


def _pass_up_warnings(tables: list[ForecastTable], parts: Parts) -> None:
    """A total's forecast rests on its parts', so it repeats their warnings, each only once."""
    sources = [{text: [table.series.id] for text in table.warnings} for table in tables]
    for total, own in reversed(list(parts.items())):
        below = defaultdict[str, list[str]](list)
        for text, names in (each for part in own for each in sources[part].items()):
            below[text] += names
        new = [(text, names) for text, names in below.items() if text not in sources[total]]
        for text, (name, *others) in new[:MOST_PASSED_UP]:
            more = f" and {len(others):,} more" if others else ""
            tables[total].warn([f"In its part {name}{more}: {text}"])
        if (rest := len(new) - MOST_PASSED_UP) > 0:
            tables[total].warn([f"Its parts have {rest:,} further warnings: see their forecasts."])
        sources[total] |= new
