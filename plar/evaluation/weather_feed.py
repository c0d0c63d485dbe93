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
    days: int = Field(
        30,
        ge=1,
        le=366,
        description="How many days to cover, counting back from the last load reading",
    )
    input: Text = TEMPERATURE


class LeadScores(BaseModel):
    days_ahead: int = Field(
        description="The lead time in days, where 0 is the first 24 hours after the forecast was "
        "issued"
    )
    n: int
    mae: float
    bias: float = Field(description="The mean of forecast minus observed")


class FeedAccuracy(BaseModel):
    by_lead: list[LeadScores] = []
    starts: list[Stamp] = []
    observed: list[float | None] = Field(
        [], description="The observed values, without those that data screening has flagged"
    )
    forecast: list[float | None] = Field(
        [], description="For each time, the newest forecast that was issued at least a day earlier"
    )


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
