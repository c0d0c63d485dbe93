"""Replay the past through the service's own forecasting code.

A model is only ever handed a view that ends with the delivery day, and that holds no load from
its origin on. Where a day has several origins they share one view, which each reads only up to
its own origin; the tests check that.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from plar_core.arrays import Ints
from plar_core.forecasting.frame import Frame
from plar_core.forecasting.model import Model, train
from plar_core.forecasting.prediction import Prediction
from plar_core.forecasting.spec import Spec


@dataclass(frozen=True)
class Round:
    """Forecasts that are made together, all in rows of the frame."""

    fitted_at: int  # the model has seen the rows before this one
    origins: Ints
    targets: Ints
    day_end: int


def replay(
    frame: Frame,
    spec: Spec,
    rounds: Sequence[Round],
    progress: Callable[[float], None] = lambda _: None,
) -> Iterator[Prediction]:
    model: Model | None = None
    for k, each in enumerate(rounds):
        if model is None or each.fitted_at != rounds[k - 1].fitted_at:
            model = train(frame.view(0, each.fitted_at, each.fitted_at), spec)
        first = model.first_needed(frame.start + each.origins[0]) - frame.start
        for part in _batches(
            model, frame.view(first, each.origins[-1], each.day_end), each.origins - first
        ):
            origins, targets = each.origins[part] - first, each.targets[part] - first
            view = model.screen.clean(
                frame.view(first, first + origins[-1], each.day_end), origins[-1]
            )
            yield model.predict(*model.complete(view), origins, targets)
        progress((k + 1) / len(rounds))


def _batches(model: Model, view: Frame, origins: Ints) -> list[slice]:
    """All origins at once, unless later readings change what is flagged at an earlier one."""
    *earlier, last = np.unique(origins).tolist()
    final = model.screen.flags(view, last)
    for origin in earlier:
        for name, flags in model.screen.flags(view, origin).items():
            known = slice(origin if name == "load" else None)
            if (flags[known] != final[name][known]).any():
                return [slice(k, k + 1) for k in range(len(origins))]
    return [slice(None)]
