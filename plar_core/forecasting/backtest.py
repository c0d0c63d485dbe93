"""Replay the past through the service's own forecasting code.

A model is only ever handed a view that ends with the delivery day, and that holds no load from
its origin on. Where a day has several origins they share one view, which each reads only up to
its own origin; the tests check that.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from plar_core.arrays import Floats, Ints
from plar_core.forecasting.inputs.frame import Frame
from plar_core.forecasting.inputs.weather_forecasts import WeatherForecasts, issued_by
from plar_core.forecasting.intervals.metered import Metered
from plar_core.forecasting.kinds.spec import Spec
from plar_core.forecasting.pipeline import Pipeline, train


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
    """With `forecast_weather`, the weather from the origin on is known only by `forecasts`."""
    model: Pipeline | None = None
    for k, each in enumerate(rounds):
        if model is None or each.fitted_at != rounds[k - 1].fitted_at:
            history = frame.view(0, each.fitted_at, each.fitted_at)
            model = train(history, spec, issued_by(forecasts or {}, each.moments[0]))
        first = model.first_needed(frame.start + each.origins[0]) - frame.start
        whole, origins = frame.view(first, each.origins[-1], each.day_end), each.origins - first
        for part in _batches(model, whole, origins, apart=forecast_weather or bool(forecasts)):
            origin = origins[part][-1]
            view = whole.view(0, origin, len(whole))
            for values in view.weather.values() if forecast_weather else ():
                values[origin:] = np.nan
            inputs = model.prepare(view, origin, issued_by(forecasts or {}, each.moments[part][0]))
            yield model.predict(inputs, origins[part], each.targets[part] - first)
        progress((k + 1) / len(rounds))


def _batches(model: Pipeline, view: Frame, origins: Ints, apart: bool) -> list[slice]:
    """All origins at once, unless what is known of the weather, or what is flagged, differs."""
    *earlier, last = np.unique(origins).tolist()
    one_by_one = [slice(k, k + 1) for k in range(len(origins))]
    if not earlier or apart or view.in_an_event[earlier[0] - 1 :].any():
        return one_by_one if earlier else [slice(None)]
    final = model.screen.apply(view, last)

    def differs(origin: int) -> bool:
        then = model.screen.apply(view, origin)
        if then.flags["load"][origin - 1] or (then.changes, then.off_from) != (
            final.changes,
            final.off_from,
        ):
            return True
        then.flags["load"][origin:] = final.flags["load"][origin:]
        return any((then.flags[name] != flags).any() for name, flags in final.flags.items())

    # Between the first origin and the last, a verdict can only come and go on a suspect reading.
    unsettled = final.pending or final.suspect[earlier[0] - 1 :].any()
    if final.flags["load"][last - 1] or any(map(differs, earlier if unsettled else earlier[:1])):
        return one_by_one
    return [slice(None)]
