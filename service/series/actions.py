from sqlalchemy import Connection
from sqlalchemy.exc import IntegrityError

from service.clock import DAY
from service.errors import Conflict
from service.jobs import store as jobs
from service.models import refits
from service.observations import store as observations
from service.publishing import schedules
from service.series import store
from service.series.schemas import SeriesSettings
from service.series.store import Series


def put(connection: Connection, series_id: str, settings: SeriesSettings) -> tuple[Series, bool]:
    """Create the series or replace its settings; also says whether it was created."""
    if (series := store.find(connection, series_id, lock=True)) is None:
        try:
            with connection.begin_nested():
                series = store.create(connection, series_id, settings)
            _set_timers(connection, series)
            return series, True
        except IntegrityError:  # another replica created it meanwhile
            series = store.get(connection, series_id, lock=True)

    old = series.settings
    settings = settings.model_copy(update={"step": settings.step or old.step})
    if settings == old and not series.unusable:
        return series, False
    regridded = _check_grid(connection, series, settings)
    in_use = None if regridded else series.model_version
    series = store.change(
        connection,
        series,
        settings=settings,
        model_version=in_use,
        pinned=series.pinned and not regridded,
    )
    _set_timers(connection, series)
    if settings.for_fits != old.for_fits or settings.step != old.step:
        series = store.change(connection, series, refit_through=None)
    refits.queue_if_due(connection, series, stale=False)
    return store.get(connection, series.key), False


def _set_timers(connection: Connection, series: Series) -> None:
    schedules.set_timers(connection, series)
    if series.settings.weather_source:
        jobs.ensure(connection, series.key, "weather")
    else:
        store.note(connection, series, weather_error=None)


def _check_grid(connection: Connection, series: Series, settings: SeriesSettings) -> bool:
    """Whether the grid moves, which it may only do if the stored loads stay on it."""
    if settings.step is None:
        return False
    old, new = series.timeline, settings.timeline
    if series.settings.step is None or "timezone" in series.unusable:
        if new.on_grid(observations.read(connection, series.key, "load").times).all():
            return False
    elif (old.step, old.phase) == (new.step, new.phase) and (old.step < DAY or old == new):
        return False
    if series.loads:
        raise Conflict(
            "step_is_fixed",
            f"The series has loads, so its grid cannot move to {settings.step} in "
            f"{settings.timezone}. Keep the step and the time zone, or make a new series.",
        )
    return True
