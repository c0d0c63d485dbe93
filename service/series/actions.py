from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from sqlalchemy import Connection
from sqlalchemy.exc import IntegrityError

from plar.readings.admission import moves_grid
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
                _join_its_parts(connection, series, reactions)
            reactions.settings_changed(connection, store.get(connection, series.key))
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
    if set(settings.parts) != set(old.parts):
        _join_its_parts(connection, series, reactions)
    else:
        trees.check(connection, series)
    reactions.settings_changed(connection, store.get(connection, series.key))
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


def _join_its_parts(connection: Connection, series: Series, reactions: Reactions) -> None:
    trees.set_parts(connection, series)
    trees.check(connection, series)
    reactions.parts_changed(connection, series)
