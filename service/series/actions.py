from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from sqlalchemy import Connection
from sqlalchemy.exc import IntegrityError

from plar.readings.admission import moves_grid
from plar.readings.totals import BEARING_ON_SUMS
from plar.settings.schedule import Schedule
from plar.settings.series import SeriesSettings
from service.series import store, trees
from service.series.reactions import Reactions
from service.series.store import Series
from service.web.caller import caller


def put(
    connection: Connection, series_id: str, settings: SeriesSettings, reactions: Reactions
) -> tuple[Series, bool]:
    """Create the series or replace its settings; also says whether it was created."""
    for name in settings.parts:
        caller.get().check(name)
    if (series := store.find(connection, series_id, lock=True)) is None:
        try:
            with connection.begin_nested():
                series = store.create(connection, series_id, settings)
        except IntegrityError:  # another replica created it meanwhile
            series = store.get(connection, series_id, lock=True)
        else:
            if settings.parts:
                series = _join_its_parts(connection, series)
            reactions.settings_changed(connection, _with_scopes(connection, series, []))
            return store.get(connection, series.key), True

    old = series.settings
    if hidden := [name for name in old.parts if not caller.get().sees(name)]:  # and so not given
        settings = settings.model_copy(update={"parts": [*settings.parts, *hidden]})
    settings = settings.with_step(settings.step or old.step)
    if settings == old and not series.unusable:
        return series, False
    if "timezone" in series.unusable:  # so its grid is unknown
        series = replace(series, settings=old.model_copy(update={"step": None}))
    regridded = moves_grid(series, settings)
    in_use = None if regridded else series.model_version
    series = store.change(
        connection,
        series,
        settings=settings,
        model_version=in_use,
        pinned=series.pinned and not regridded,
    )
    if settings.for_fits != old.for_fits or settings.step != old.step:
        series = store.change(connection, series, refit_through=None)
    if settings.limits != old.limits:
        series = store.change(connection, series, alerts=[], alerted_until=None)
    if set(settings.parts) != set(old.parts):
        series = _join_its_parts(connection, series)
    elif any(getattr(settings, name) != getattr(old, name) for name in BEARING_ON_SUMS):
        trees.check_edit(connection, series)
    reactions.settings_changed(connection, _with_scopes(connection, series, old.schedules))
    return store.get(connection, series.key), False


def patch(
    connection: Connection, series_id: str, changes: Mapping[str, Any], reactions: Reactions
) -> Series:
    settings = store.get(connection, series_id, lock=True).settings
    shown = settings.model_copy(update={"parts": list(filter(caller.get().sees, settings.parts))})
    return put(connection, series_id, shown.patched(changes), reactions)[0]


def remove(connection: Connection, series_id: str) -> None:
    series = store.get(connection, series_id, lock=True)
    trees.check_unused(connection, series)
    store.remove(connection, series)


def _join_its_parts(connection: Connection, series: Series) -> Series:
    """The sum is made once the edit has been committed."""
    trees.check_edit(connection, series)
    summed = series.summed or not series.loads
    return store.change(connection, series, summed=summed, summed_from=None)


def _with_scopes(connection: Connection, series: Series, earlier: Sequence[Schedule]) -> Series:
    """A schedule may see no more than the key that set it."""
    scopes, ours = {}, caller.get().patterns
    for each in series.settings.schedules:
        patterns = series.schedule_scopes.get(each.stated) if each in earlier else ours
        if each.reconciled and patterns is not None:
            scopes[each.stated] = list(patterns)
    if scopes == series.schedule_scopes:
        return series
    return store.change(connection, series, schedule_scopes=scopes)
