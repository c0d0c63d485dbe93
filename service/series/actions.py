from dataclasses import replace

from sqlalchemy import Connection
from sqlalchemy.exc import IntegrityError

from plar.readings.admission import moves_grid
from plar.settings.series import SeriesSettings
from service.series import store
from service.series.reactions import Reactions
from service.series.store import Series


def put(
    connection: Connection, series_id: str, settings: SeriesSettings, reactions: Reactions
) -> tuple[Series, bool]:
    """Create the series or replace its settings; also says whether it was created."""
    if (series := store.find(connection, series_id, lock=True)) is None:
        try:
            with connection.begin_nested():
                series = store.create(connection, series_id, settings)
            reactions.settings_changed(connection, series)
            return series, True
        except IntegrityError:  # another replica created it meanwhile
            series = store.get(connection, series_id, lock=True)

    old = series.settings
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
    reactions.settings_changed(connection, series)
    return store.get(connection, series.key), False
