"""Score the weather forecasts, as they were sent, against what was then observed."""

import numpy as np
from pydantic import BaseModel, Field

from plar.base.errors import Invalid
from plar.base.fields import Stamp, Strict, Text, or_null
from plar.readings.history import History
from plar_core.arrays import take
from plar_core.forecasting.inputs.correction import Stitched
from plar_core.forecasting.inputs.frame import TEMPERATURE
from plar_core.forecasting.screening.screen import Screen

LEAD_DAYS = 10


class FeedQuery(Strict):
    days: int = Field(30, ge=1, le=366, description="Back from the last load")
    input: Text = TEMPERATURE


class LeadScores(BaseModel):
    days_ahead: int = Field(description="0 for the first 24 hours after the issue")
    n: int
    mae: float
    bias: float = Field(description="Forecast minus observed")


class FeedAccuracy(BaseModel):
    by_lead: list[LeadScores] = []
    starts: list[Stamp] = []
    observed: list[float | None] = Field([], description="Less what the screening flags")
    forecast: list[float | None] = Field([], description="The newest issued a day or more before")


def feed_accuracy(history: History, query: FeedQuery) -> FeedAccuracy:
    series, timeline = history.series, history.series.timeline
    if query.input not in (names := series.settings.names[1:]):
        raise Invalid("unknown_input", f"Give `input` as one of {', '.join(names)}.")
    first = series.origin - query.days * timeline.per_day
    span = timeline.start(first), timeline.start(series.origin)
    if not series.loads or not (issued := history.weather_forecasts(*span).get(query.input)):
        return FeedAccuracy()
    frame = Screen.learn(history.frame(first, series.origin))[1].frame
    observed = frame.weather[query.input]
    steps = np.concatenate([each.start + np.arange(len(each.values)) for each in issued])
    at = np.concatenate([np.full(len(each.values), each.issued) for each in issued])
    errors = np.concatenate([each.values for each in issued]) - take(observed, steps - first)
    days_ahead, by_lead = (steps - at) // timeline.per_day, []
    for lead in range(LEAD_DAYS):
        if len(ours := errors[np.isfinite(errors) & (days_ahead == lead)]):
            by_lead.append(
                LeadScores(days_ahead=lead, n=len(ours), mae=np.abs(ours).mean(), bias=ours.mean())
            )
    return FeedAccuracy(
        by_lead=by_lead,
        starts=[
            series.stamp(each) for each in timeline.starts(first + np.arange(len(frame))).tolist()
        ],
        observed=or_null(observed),
        forecast=or_null(Stitched.of(frame, issued, 0, 1).values),
    )
