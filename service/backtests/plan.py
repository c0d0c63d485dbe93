"""When a backtest fits and forecasts, by the local clock."""

from collections.abc import Iterator

import numpy as np

from plar_core.arrays import Ints
from plar_core.forecasting.backtest import Round
from service import clock
from service.backtests.schemas import BacktestRequest
from service.calendars import day_number
from service.clock import DAY
from service.timeline import Timeline


def gates(request: BacktestRequest, timeline: Timeline) -> Ints:
    """The instant at which each day is forecast."""
    days = np.arange(day_number(request.first), day_number(request.last) + 1)
    return clock.instants_of((days - 1) * DAY + clock.seconds_of(request.gate), timeline.zone)[0]


def rounds(request: BacktestRequest, timeline: Timeline, start: int) -> Iterator[Round]:
    """In rows counted from the grid index `start`. A reading is known once it has ended."""
    delay = int(request.delay.total_seconds())
    origins = timeline.indices(gates(request, timeline) - delay) - start
    fits = origins[:: request.refit_every or len(origins)]
    for k, origin in enumerate(origins):
        first, stop = (edge - start for edge in timeline.day(day_number(request.first) + k))
        targets = np.arange(first, stop)
        own = np.full(len(targets), origin)
        if request.task == "next":
            own = timeline.indices(timeline.starts(start + targets) - delay) - start
        fitted_at = fits[np.searchsorted(fits, own, side="right") - 1]
        for fit in np.unique(fitted_at).tolist():
            yield Round(fit, own[fitted_at == fit], targets[fitted_at == fit], stop)
