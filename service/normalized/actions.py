import numpy as np
from sqlalchemy import Connection

from plar_core.arrays import Floats
from plar_core.forecasting.inputs.frame import TEMPERATURE
from plar_core.forecasting.normals import correction
from service import clock
from service.errors import Conflict
from service.models import store as models
from service.normalized.schemas import NormalizedPoint, NormalizedQuery
from service.observations.frames import load_frame
from service.series.store import Series
from service.weather import store as weather

SURE_DAYS = 730


def normalized(
    connection: Connection, series: Series, query: NormalizedQuery
) -> tuple[list[NormalizedPoint], list[str]]:
    """Up to `limit` + 1 points, and warnings."""
    trained = models.in_use(connection, series)
    model = trained.model
    if TEMPERATURE not in model.climate:
        raise Conflict("no_temperature", "The model has no temperatures: post some, and refit.")
    timeline = series.timeline
    stored = load_frame(connection, series, timeline.index(series.first_load or 0), series.origin)
    stored = trained.on_its_calendar(stored, series.settings)
    frame = model.prepare(stored, len(stored), weather.issues(connection, series)).frame
    days = frame.calendar.days
    few = [f"Normal temperatures rest on only {len(days)} days, so they are rough."]
    warnings = (few if len(days) < SURE_DAYS else []) + trained.changes(series.settings)

    starts, (low, high) = (
        timeline.starts(frame.start + np.arange(len(frame))),
        query.instants(timeline.zone),
    )
    rows = np.flatnonzero(np.isfinite(frame.load) & (starts >= low) & (starts < high))
    day = (starts + clock.offsets(starts, timeline.zone))[rows] // clock.DAY
    month = day.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)
    keys = {"step": rows, "day": day, "month": month}[query.by]
    groups = np.cumsum(np.diff(keys, prepend=keys[:1]) != 0)
    rows, groups = rows[groups <= query.limit], groups[groups <= query.limit]
    if len(rows) == 0:
        return [], warnings

    normal, change = correction(model, frame, rows)
    steps = np.bincount(groups)

    def mean(values: Floats) -> Floats:
        return np.asarray(np.bincount(groups, values) / steps)

    size = steps if series.settings.quantity == "energy" else 1
    load, corrected = size * mean(frame.load[rows]), size * mean(frame.load[rows] + change)
    actual, usual = mean(frame.weather[TEMPERATURE][rows]), mean(normal)
    points = [
        NormalizedPoint(
            start=series.stamp(starts[rows[first]]),
            steps=int(steps[k]),
            load=load[k],
            normalized=corrected[k],
            temperature=actual[k],
            normal_temperature=usual[k],
        )
        for k, first in enumerate(np.cumsum(steps) - steps)
    ]
    return points, warnings
