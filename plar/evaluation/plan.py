"""When a backtest fits and forecasts, by the local clock."""

from collections.abc import Iterator

import numpy as np

from plar.evaluation.schemas import BacktestRequest
from plar.time import clock
from plar.time.calendars import day_number
from plar.time.clock import DAY
from plar.time.timeline import Timeline
from plar_core.arrays import Ints
from plar_core.forecasting.backtest import Round


def gates(request: BacktestRequest, timeline: Timeline) -> Ints:
    """The instant at which each day is forecast."""
    days = np.arange(day_number(request.first), day_number(request.last) + 1)
    return clock.instants_of((days - 1) * DAY + clock.seconds_of(request.gate), timeline.zone)[0]


def rounds(request: BacktestRequest, timeline: Timeline, start: int) -> Iterator[Round]:
    """In rows counted from the grid index `start`. A reading is known once it has ended."""
    delay = int(request.delay.total_seconds())
    day_gates = gates(request, timeline)
    fits = (timeline.indices(day_gates - delay) - start)[:: request.refit_every or len(day_gates)]
    for day, gate in enumerate(day_gates, day_number(request.first)):
        steps = np.arange(*timeline.day(day))
        made = timeline.starts(steps) if request.task == "next" else np.full(len(steps), gate)
        origins, moments = timeline.indices(made - delay) - start, timeline.places(made)
        fitted_at = fits[np.searchsorted(fits, origins, side="right") - 1]
        for fit in np.unique(fitted_at).tolist():
            ours = fitted_at == fit
            yield Round(
                fit, origins[ours], steps[ours] - start, moments[ours], steps[-1] + 1 - start
            )
