"""How late a series' readings usually are, so that its habit is not reported as a fault."""

from collections.abc import Sequence

import numpy as np

from plar.settings.series import SeriesSettings
from plar.time.clock import DAY, HOUR
from plar.time.durations import MOST_DELAY

STALE_HOURS = 6
KEPT, HABIT = 12, 3  # arrivals that are remembered; and those that must agree
ALIKE, SLACK = 1.5, 1.1  # ratios: between their delays, and of the patience to the least of those
Arrivals = Sequence[Sequence[int]]  # when the last load moved on, and how old it then was


def stale_after(step: int) -> int:
    """Seconds from the start of the last load, for a series whose readings come at once."""
    return step + max(STALE_HOURS * HOUR, 2 * step)


def with_arrival(arrivals: Arrivals, load_end: int, now: float) -> Arrivals:
    return [*arrivals[1 - KEPT :], [int(now), max(int(now) - load_end, 0)]]


def usual_delay(settings: SeriesSettings, arrivals: Arrivals) -> int:
    """The age that the last load usually reaches before the next ones come, in seconds.

    Without the setting, the last deliveries must have been about equally late. The parts of an
    upload of history are not, and neither is a backlog after an outage.
    """
    if settings.delay is not None:
        return int(settings.delay.total_seconds())
    if len(arrivals) < HABIT:
        return 0
    delays = [delay for _, delay in arrivals[-HABIT:]]
    between = sorted(np.diff([at for at, _ in arrivals]).tolist())[-2]  # the longest may be a fault
    if max(delays) > ALIKE * min(delays) + between or min(delays) > MOST_DELAY.days * DAY + DAY:
        return 0
    usual = int(SLACK * min(delays) + between)
    return usual if usual > STALE_HOURS * HOUR else 0
