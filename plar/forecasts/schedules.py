"""When a schedule fires, and what it then asks for."""

import hashlib

import numpy as np

from plar.base.fields import MOST_DAYS
from plar.forecasts.schemas import Parameters
from plar.settings.schedule import Schedule
from plar.time import clock
from plar.time.calendars import date_of
from plar.time.durations import steps_in
from plar.time.timeline import Timeline, timeline_of


def gates_around(at: str, zone: str, now: float) -> tuple[int, int]:
    """The last and the next time that the clock shows `at`: one a day, whatever the clocks do.

    In a repeated hour it is the first pass; in an hour that does not exist, an hour later.
    """
    today = timeline_of(zone, "P1D").local_day(now)
    gates, _ = clock.instants_of(
        (today + np.arange(-2, 3)) * clock.DAY + clock.seconds_of(at), zone
    )
    return int(gates[gates <= now].max()), int(gates[gates > now].min())


def occasion(schedule: Schedule, moment: int) -> str:
    return f"{moment}-{hashlib.sha256(schedule.stated.encode()).hexdigest()[:16]}"


def parameters_at(schedule: Schedule, gate: float, timeline: Timeline) -> Parameters:
    """A late firing still means the day that its gate meant."""
    query = Parameters(**schedule.model_dump(exclude={"at", "after", "reconciled"}))
    if schedule.day:
        query.day = date_of(timeline.local_day(gate) + (schedule.day == "tomorrow"))
    else:
        query.horizon = min(steps_in(query.horizon or 1, timeline), MOST_DAYS * timeline.per_day)
    return query
