"""Replay the past through the service's own forecasting code.

A model is only ever handed a view that ends with its last target's day, and that holds no load from
its origin on. Where a day has several origins they share one view, which each reads only up to
its own origin; the tests check that.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate, groupby, pairwise

import numpy as np

from plar_core.arrays import Floats, Ints
from plar_core.forecasting.inputs.frame import Frame, is_weather
from plar_core.forecasting.inputs.memo import Memo
from plar_core.forecasting.inputs.weather_forecasts import WeatherForecasts, issued_by
from plar_core.forecasting.intervals.metered import Metered
from plar_core.forecasting.kinds.spec import Spec
from plar_core.forecasting.pipeline import Pipeline
from plar_core.forecasting.training import train


@dataclass(frozen=True)
class Round:
    """Forecasts that are made together, all in rows of the frame."""

    fitted_at: int  # the model has seen the rows before this one
    origins: Ints
    targets: Ints
    moments: Floats  # when each is made, as a grid index
    day_end: int


def replay(
    frame: Frame,
    spec: Spec,
    rounds: Sequence[Round],
    progress: Callable[[float], None] = lambda _: None,
    forecasts: WeatherForecasts | None = None,
    forecast_weather: bool = False,
) -> Iterator[Metered]:
    """With `forecast_weather`, the weather after each moment is known only by `forecasts`.

    So is any other input that has forecasts. One that has none is taken to be known in advance.
    """
    model: Pipeline | None = None
    for k, each in enumerate(rounds):
        if model is None or each.fitted_at != rounds[k - 1].fitted_at:
            history = frame.view(0, each.fitted_at, each.fitted_at)
            model = train(history, spec, issued_by(forecasts or {}, each.moments[0]))
            memo = Memo()
        first = model.first_needed(frame.start + each.origins[0]) - frame.start
        whole, origins = frame.view(first, each.origins[-1], each.day_end), each.origins - first
        apart = forecast_weather or bool(forecasts)
        for part in _batches(model, whole, origins, apart, memo):
            origin = origins[part][-1]
            view = whole.view(0, origin, len(whole))
            moment = each.moments[part][0]
            issued = issued_by(forecasts or {}, moment)
            for name, values in view.weather.items() if forecast_weather else ():
                if is_weather(name) or name in issued:
                    values[int(moment) - view.start :] = np.nan
            inputs = model.prepare(view, origin, issued, memo=memo)
            yield model.predict(inputs, origins[part], each.targets[part] - first)
        progress((k + 1) / len(rounds))


def _batches(model: Pipeline, view: Frame, origins: Ints, apart: bool, memo: Memo) -> list[slice]:
    """Origins go together for as long as they share the same weather and the same flags."""
    first, last = int(origins[0]), int(origins[-1])
    if first == last:
        return [slice(None)]
    if apart or view.in_an_event[first - 1 :].any():
        return [slice(k, k + 1) for k in range(len(origins))]

    def verdict(origin: int) -> tuple[int, list[list[int]]]:
        found = model.screen.apply(view, origin, memo)
        return found.reviewed, [each.nonzero()[0].tolist() for each in found.flags.values()]

    if verdict(first) == verdict(last):
        return [slice(None)]
    sizes = [len(list(group)) for _, group in groupby(origins.tolist(), verdict)]
    return [slice(*ends) for ends in pairwise(accumulate(sizes, initial=0))]
