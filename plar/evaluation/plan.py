"""When a backtest fits and forecasts, by the local clock."""

from collections.abc import Iterator

import numpy as np

from plar.evaluation.schemas import BacktestRequest
from plar.time import clock
from plar.time.calendars import day_number
from plar.time.clock import DAY
from plar.time.durations import checked_steps
from plar.time.timeline import Timeline
from plar_core.arrays import Ints
from plar_core.forecasting.backtest import Round


def gates(request: BacktestRequest, timeline: Timeline) -> Ints:
    """The instant at which each day is forecast."""
    days = np.arange(day_number(request.first), day_number(request.last) + 1)
    return clock.instants_of((days - 1) * DAY + clock.seconds_of(request.gate), timeline.zone)[0]


def rounds(request: BacktestRequest, timeline: Timeline, start: int) -> Iterator[Round]:
    """In rows counted from the grid index `start`. A reading is known once it has ended."""
    delay, day_gates = int(request.delay.total_seconds()), gates(request, timeline)
    days = range(day_number(request.first), day_number(request.last) + 1)
    edges = np.array([timeline.day(days[0])[0], *(timeline.day(day)[1] for day in days)])
    steps, day_of = np.arange(edges[0], edges[-1]), np.arange(len(days)).repeat(np.diff(edges))
    made = _moments(request, timeline, steps, day_gates[day_of])
    origins, moments = timeline.indices(made - delay) - start, timeline.places(made)
    fits = (timeline.indices(day_gates - delay) - start)[:: request.refit_every or len(days)]
    fitted_at = fits[np.searchsorted(fits, origins, side="right") - 1]
    # A round holds the forecasts of one model that begin on the same day.
    begins_on = day_of[made.searchsorted(made)]
    firsts = np.flatnonzero(np.diff(begins_on) | np.diff(fitted_at)) + 1
    for ours in np.split(np.arange(len(steps)), firsts):
        day_end = int(edges[day_of[ours[-1]] + 1]) - start
        yield Round(
            int(fitted_at[ours[0]]), origins[ours], steps[ours] - start, moments[ours], day_end
        )


def _moments(request: BacktestRequest, timeline: Timeline, steps: Ints, own_gates: Ints) -> Ints:
    """The instant at which each step is forecast."""
    if request.horizon is None:
        return timeline.starts(steps) if request.task == "next" else own_gates
    length, first = checked_steps(request.horizon, timeline), timeline.index(own_gates[0])
    return timeline.starts(steps - (steps - first) % length).clip(int(own_gates[0]))
