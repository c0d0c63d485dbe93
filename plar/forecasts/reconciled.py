"""The forecasts of a total and all its parts, made to add up."""

from collections.abc import Mapping
from copy import copy
from dataclasses import replace

import numpy as np

from plar.base.errors import TooLarge
from plar.forecasts.forecast import steps_of, table_of
from plar.forecasts.schemas import Parameters, Reconciled
from plar.forecasts.table import ForecastTable
from plar.models.fitted import FittedModel
from plar.readings.history import History
from plar.readings.totals import sound_loads
from plar_core.arrays import Bools, Floats, Ints
from plar_core.forecasting.intervals.prediction import NORMAL_WIDTH
from plar_core.forecasting.reconciliation import Parts, correlations, reconcile

MOST_POINTS = 200_000
EDGES = (0.05, 0.95)  # the quantiles whose distance gives a forecast's standard deviation
MISMATCH = 0.05
Tree = Mapping[
    str, tuple[History, FittedModel | None]
]  # the total first, and each before its parts


def reconciled(tree: Tree, query: Parameters, now: float) -> Reconciled:
    """`horizon` counts from the total's origin. Adjustments come last, so that none is diluted."""
    histories = [history for history, _ in tree.values()]
    steps, places = (
        steps_of(histories[0].series, query, now),
        {name: k for k, name in enumerate(tree)},
    )
    if len(tree) * len(steps) > MOST_POINTS:
        raise TooLarge("too_many_points", f"Ask for {MOST_POINTS:,} points at most: fewer steps.")
    parts = {
        k: [places[name] for name in each.series.settings.parts]
        for k, each in enumerate(histories)
        if each.series.settings.parts
    }
    asked = query.model_copy(update={"quantile": [*query.quantile, *EDGES]})
    tables = [_base(history, model, steps, asked, now) for history, model in tree.values()]
    if parts:
        errors = [model.pipeline.past_errors if model else None for _, model in tree.values()]
        _make_coherent(tables, parts, *correlations(errors, histories[0].series.timeline.per_day))
    _adjust(tables, histories, parts)
    for table in tables:
        table.quantiles = {share: table.quantiles[share] for share in query.quantile}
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
    sound = sound_loads(history, start, end)
    if len(sound.times) and sound.times[-1] != series.last_load:
        history = copy(history)
        history.series = replace(series, last_load=int(sound.times[-1]))
    table = table_of(history, model, steps, query, now)
    if history.series.origin < series.origin:
        table.warn(["Its last loads look faulty, so those steps are forecast instead."])
    table.enter_readings(~table.coming, sound.at(table.edges[:-1][~table.coming]))
    return table


def _make_coherent(tables: list[ForecastTable], parts: Parts, seen: Floats, shrunk: Floats) -> None:
    means = np.array([table.mean for table in tables])
    widths = (
        np.array([t.quantiles[EDGES[1]] - t.quantiles[EDGES[0]] for t in tables]) / NORMAL_WIDTH
    )
    of_events = np.array([table.from_events for table in tables])
    for total, its_parts in reversed(list(parts.items())):
        # A total's model knows nothing of its parts' events, unless it was told of them too.
        untold = (
            np.array(["event" not in flags for flags in tables[total].flags]) & tables[total].coming
        )
        of_events[total, untold] = of_events[its_parts].sum(axis=0)[untold]
        means[total, untold] += of_events[total, untold]
        theirs = means[its_parts].sum(axis=0)
        if abs(np.nansum(means[total] - theirs)) > MISMATCH * np.nansum(np.abs(theirs)):
            tables[total].warn(
                ["Its own forecast is over 5% from its parts' sum: check that none is missing."]
            )
        means[total] = np.where(np.isnan(means[total]), theirs, means[total])
    known = np.isfinite(means).all(axis=0)
    size = np.abs(np.nan_to_num(means)).max() or 1
    # A reading is all but certain, and one that is missing all but unknown.
    deviations = np.where(np.isnan(widths), size, np.maximum(widths, 1e-5 * size))
    coherent, left = means.copy(), deviations.copy()
    coherent[:, known], left[:, known] = reconcile(
        means[:, known], deviations[:, known], parts, seen, shrunk
    )
    for k, table in enumerate(tables):
        coherent[k] = np.where(table.coming, coherent[k].clip(table.least), coherent[k])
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
    after, span = before.copy(), (tables[0].edges[0], tables[0].edges[-1])
    touched, scales = np.zeros(before.shape, dtype=bool), np.ones(before.shape)
    for k in reversed(range(len(tables))):
        if k in parts:
            after[k] += np.nan_to_num(after[parts[k]] - before[parts[k]]).sum(axis=0)
        # Beside each load goes one that is larger by 1, to show what is scaled.
        after[k], around, touched[k] = tables[k].adjusted(
            histories[k].adjustments(*span), after[k], after[k][None] + 1
        )
        scales[k] = np.where(touched[k], around[0] - after[k], 1)
    for total, its_parts in parts.items():
        sizes = np.abs(after[its_parts]) + 1e-12
        extra = np.where(touched[total], after[total] - after[its_parts].sum(axis=0), 0)
        after[its_parts] += np.nan_to_num(extra * sizes / sizes.sum(axis=0))
        touched[its_parts] |= touched[total]
    for table, old, new, scale, own in zip(tables, before, after, scales, touched, strict=True):
        table.adjust(
            new, new + scale * (np.array(table.around) - old), own | (np.abs(new - old) > 0)
        )
