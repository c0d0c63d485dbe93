"""What a forecast could not know, in words for its warnings."""

from collections.abc import Iterator

import numpy as np

from plar.readings.series import LoadSeries
from plar_core.arrays import Ints
from plar_core.forecasting.inputs.frame import TEMPERATURE
from plar_core.forecasting.inputs.gaps import covered
from plar_core.forecasting.long_range import WEEK_DAYS
from plar_core.forecasting.periodic.forecaster import Periodic
from plar_core.forecasting.pipeline import ForecastInputs, Pipeline

YEAR_DAYS = 365
BEYOND_THE_RANGE = 0.1  # of an input's range: so far outside it, a value is one that was never seen


def beyond_the_reach(model: Pipeline | None) -> str:
    if model is None:
        return "No model is usable, so the forecast only repeats the last readings."
    text = f"Beyond {model.reach_days} days after the last reading the forecast only repeats"
    if model.reach_days > WEEK_DAYS:
        return f"{text} the last week."
    return f"{text} the last week, as this model is an old one. A refit lets it reach a year."


def of_the_long_range(model: Pipeline) -> Iterator[str]:
    if not isinstance(model.forecaster, Periodic):
        yield (
            f"Beyond a week, a model of the kind {model.forecaster.kind} only repeats the recent "
            "days, whatever the weather or the season. The kind periodic learns both."
        )
    if (days := len(model.days)) < YEAR_DAYS:
        yield (
            f"The model has {days} days of history, which is less than a year, so it has not seen "
            "every season. Beyond a week the forecast is rough, and its interval is wider."
        )


def of_the_inputs(
    series: LoadSeries, model: Pipeline, inputs: ForecastInputs, rows: Ints
) -> Iterator[str]:
    frame = inputs.frame
    for name in sorted(model.climate.keys() - {TEMPERATURE}):
        known, climate = inputs.weather[name].known, model.climate[name]
        if np.isnan(known[rows[0] :]).all():
            yield f"No {name} is known for these steps, so it is estimated."
        elif not covered(known, frame.per_day)[rows].all():
            yield f"Some steps have no {name}, so theirs is estimated."
        margin = BEYOND_THE_RANGE * (climate.high - climate.low)
        unseen = (known[rows] < climate.low - margin) | (known[rows] > climate.high + margin)
        if name in model.responses and unseen.any():
            yield (
                f"The model has only seen {name} from {climate.low:.4g} to {climate.high:.4g}, "
                "and does not know how the load responds beyond that."
            )
    if (scale := inputs.screening.sent.scale) and frame.start + rows[-1] >= scale.known_until:
        until = series.stamp(series.timeline.start(scale.known_until))
        yield (
            f"{scale.name} is only known until {until}, so it is taken to stay at "
            f"{scale.values[-1]:.10g}. Send its coming values to forecast a change of size."
        )
