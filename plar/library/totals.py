"""Totals and their parts, on frames."""

import time
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any, Unpack

import polars as pl
from threadpoolctl import threadpool_limits

from plar.base.errors import Invalid
from plar.base.notices import warn
from plar.base.signatures import with_keywords
from plar.forecasts.reconciled import Member, reconciled
from plar.forecasts.schemas import Parameters
from plar.frames.convert import DataFrame, backend_of, times_in, to_backend
from plar.frames.reading import history_of, zone_of
from plar.frames.writing import of_points, with_levels
from plar.library import keywords
from plar.library.keywords import BESIDE_THE_HISTORY, checked, levels_in, settings_of
from plar.library.models import Model, readings_for
from plar.readings.quality import valid_loads
from plar.readings.totals import sum_of_parts, told, tree_of
from plar.settings.series import SeriesSettings
from plar.settings.source import SourceOptions


@with_keywords(SeriesSettings, SourceOptions)
def add_up(
    histories: Sequence[DataFrame],
    *,
    timezone: str | None = None,
    **settings: Unpack[keywords.History],
) -> DataFrame:
    """The history of their total: the steps at which every one has a valid load.

    `timezone` is by default that of the first one's timestamps.
    """
    timezone, warnings = zone_of(histories[0], timezone, settings) if histories else ("UTC", [])
    parts = [history_of(each, settings_of(timezone, settings))[0] for each in histories]
    if len({part.series.settings.step for part in parts}) != 1:
        raise Invalid("parts_differ", "Give one or more histories, all with the same step.")
    sums, notes = sum_of_parts(
        (replace(part.series, id=str(k)), valid_loads(part)) for k, part in enumerate(parts, 1)
    )
    warn(warnings + told(notes, "history {}".format))
    total = pl.DataFrame({"timestamp": times_in(timezone, sums.times), "load": sums.values})
    return to_backend(total, backend_of(histories[0]))


@with_keywords(Parameters, SourceOptions)
def reconcile(
    models: Mapping[str, Model],
    histories: Mapping[str, DataFrame],
    parts: Mapping[str, Sequence[str]],
    **given_keywords: Unpack[keywords.Reconcile],
) -> dict[str, DataFrame]:
    """Forecasts that add up, by name. `parts` gives those of each total, the highest first.

    The keywords are a forecast's; `weather`, `accept`, `events` and `adjustments` go by name.
    """
    parameters: dict[str, Any] = dict(given_keywords)

    def settings_for(name: str) -> SeriesSettings:
        if name not in models or name not in histories:
            raise Invalid("unknown_part", f"{name!r} lacks a model or a history: give both.")
        return models[name]._fitted.settings.model_copy(update={"parts": list(parts.get(name, ()))})

    def parameters_for(name: str) -> dict[str, Any]:
        by_name = {key: parameters.get(key) or {} for key in BESIDE_THE_HISTORY}
        own = {key: each[name] for key, each in by_name.items() if name in each}
        return {key: each for key, each in parameters.items() if key not in by_name} | own

    if not parts:
        raise Invalid("unknown_part", 'Give `parts`, such as {"total": ["north", "south"]}.')
    tree, warnings = {}, list[str]()
    settings_by_name = tree_of(next(iter(parts)), settings_for)
    _check_by_name(parameters, settings_by_name)
    for name, settings in settings_by_name.items():
        readings, found = readings_for(models[name], histories[name], parameters_for(name))
        readings.series = replace(readings.series, id=name, settings=settings)
        tree[name], warnings = (
            Member(readings, models[name]._fitted),
            warnings + [f"{name}: {w}" for w in found],
        )
    if outside := [name for name in parts if name not in tree]:
        raise Invalid(
            "unknown_part",
            f"{outside} are not under the first total in `parts`. Put the top-level total first.",
        )
    with threadpool_limits(1):
        now, levels = time.time(), levels_in(parameters)
        asked = [parameters | {"level": each} for each in levels] or [parameters]
        by_level = [reconciled(tree, checked(Parameters, each), now).forecasts for each in asked]
    forecasts = by_level[0]
    warn(warnings + [f"{name}: {w}" for name, each in forecasts.items() for w in each.warnings])
    return {
        name: to_backend(
            with_levels(
                of_points(each.points, tree[name].history.series.settings.timezone),
                [found[name] for found in by_level if levels],
            ),
            backend_of(histories[name]),
        )
        for name, each in forecasts.items()
    }


def _check_by_name(parameters: Mapping[str, Any], tree: Collection[str]) -> None:
    """What is given for no series of the tree would have no effect."""
    for key in BESIDE_THE_HISTORY:
        given, root = parameters.get(key), next(iter(tree))
        if given is None or (isinstance(given, list | tuple) and not given):
            continue
        if not isinstance(given, Mapping):
            raise Invalid("invalid_request", f"Give `{key}` by name, such as {{{root!r}: ...}}.")
        if unknown := [name for name in given if name not in tree]:
            detail = f"`{key}` names {unknown}, which the tree does not have: correct the names."
            raise Invalid("unknown_part", detail)
