"""The climatic correction: past load as it would have been at normal temperatures."""

from typing import Literal

import numpy as np
from pydantic import Field
from typing_extensions import TypedDict

from plar.base.errors import Conflict
from plar.base.fields import Stamp
from plar.models.fitted import FittedModel
from plar.readings.history import History
from plar.time import clock
from plar.time.spans import Span
from plar_core.arrays import Floats
from plar_core.forecasting.inputs.frame import TEMPERATURE
from plar_core.forecasting.normals import correction

SURE_DAYS = 730


class NormalizedQuery(Span):
    by: Literal["step", "day", "month"] = "step"
    limit: int = Field(10_000, ge=1, le=100_000)


class NormalizedPoint(TypedDict):
    """The values cover the `steps` that have a load reading.

    They are means for a power series, and sums for an energy series.
    """

    start: Stamp
    steps: int
    load: float
    normalized: float
    temperature: float
    normal_temperature: float


def normalized(
    history: History, fitted: FittedModel, query: NormalizedQuery
) -> tuple[list[NormalizedPoint], list[str]]:
    """Up to `limit` + 1 points, and warnings."""
    series, model = history.series, fitted.pipeline
    if TEMPERATURE not in model.climate:
        raise Conflict(
            "no_temperature",
            "The model was fitted without temperatures. Add temperature readings, then refit.",
        )
    timeline = series.timeline
    stored = history.frame(timeline.index(series.first_load or 0), series.origin)
    stored = fitted.as_learnt(stored, history)
    inputs = model.prepare(stored, len(stored), history.weather_forecasts())
    frame = inputs.frame
    days = frame.calendar.days
    few = [f"Normal temperatures are based on only {len(days)} days, so they are rough."]
    warnings = (few if len(days) < SURE_DAYS else []) + fitted.changes(series.settings)
    if not model.forecaster.has_curves:
        warnings.append(
            f"A model of the kind {model.forecaster.kind} has no temperature curve, so the load "
            "is not corrected for temperature. The kinds periodic and plar have one."
        )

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
    load = size * mean(stored.load[rows])
    change *= inputs.effects.factor[rows] * inputs.screening.units_at(rows)
    corrected = load + size * mean(change * inputs.screening.factor[rows])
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
