"""The series that `plar serve --demo` adds."""

import time

import numpy as np

from service.database import Database
from service.observations import actions as observations
from service.observations.readings import Track
from service.series import actions as series_actions
from service.series import store as series_store
from service.series.schemas import SeriesSettings
from service.simulation import simulate

SETTINGS = SeriesSettings(timezone="Europe/Paris", step="PT30M")
DAYS = 400


def seed(db: Database) -> None:
    """Create the demo, or extend it to now."""
    with db.write() as connection:
        series = series_store.find(connection, "demo", lock=True)
        series = series or series_actions.put(connection, "demo", SETTINGS)[0]
        now = series.timeline.index(time.time())
        first = series.timeline.index(series.first_load) if series.first_load else now - 48 * DAYS
        times = series.timeline.starts(np.arange(first, now))
        new = times > (series.last_load or 0)
        values = zip(("load", "temperature"), simulate(times, SETTINGS.timezone), strict=True)
        if new.any():
            observations.save(connection, series, {n: Track(times[new], v[new]) for n, v in values})
