"""A series' regular grid: steps are numbered, and models see only those numbers."""

from dataclasses import dataclass
from functools import cache, cached_property, lru_cache

import numpy as np

from plar.time import clock
from plar.time.clock import DAY
from plar_core.arrays import Bools, Floats, Ints

STEPS = {"PT5M": 300, "PT10M": 600, "PT15M": 900, "PT20M": 1200, "PT30M": 1800, "PT1H": 3600}
STEPS["P1D"] = DAY
STEP_NAMES = {seconds: name for name, seconds in STEPS.items()}
PHASE_INSTANT = 1_577_836_800  # fixed, so that a zone's grid never moves


@dataclass(frozen=True)
class Timeline:
    zone: str
    step: int  # seconds; a step of a day is a local day, however long
    day_start: int = 0  # where the step is a day: the seconds after midnight at which it begins

    @property
    def per_day(self) -> int:
        return DAY // self.step

    @cached_property
    def phase(self) -> int:
        """Hourly steps in India start on the local hour, not on UTC's."""
        return clock.offset(PHASE_INSTANT, self.zone) % self.step

    def indices(self, instants: Ints) -> Ints:
        """The step in which each instant falls."""
        if self.step != DAY:
            return (instants + self.phase) // self.step
        days = (instants + clock.offsets(instants, self.zone) - self.day_start) // DAY
        if self.day_start:  # the clocks may skip that time, or pass it twice
            days = days - (instants < self.starts(days)) + (instants >= self.starts(days + 1))
        return days

    def starts(self, indices: Ints) -> Ints:
        if self.step == DAY:
            return clock.instants_of(indices * DAY + self.day_start, self.zone)[0]
        return indices * self.step - self.phase

    def places(self, instants: Ints) -> Floats:
        """As `indices`, with the fraction of the step."""
        indices = self.indices(instants)
        start, end = self.starts(indices), self.starts(indices + 1)
        return np.asarray(indices + (instants - start) / (end - start))

    def index(self, instant: float) -> int:
        if self.step == DAY:
            return self.local_day(instant)
        return (int(instant) + self.phase) // self.step

    def start(self, index: int) -> int:
        if self.step == DAY:
            return int(self.starts(np.array([index]))[0])
        return int(index) * self.step - self.phase

    def local_day(self, instant: float) -> int:
        """Counted from 1970-01-01. A day with a `day_start` has the date on which it begins."""
        if self.day_start:
            return int(self.indices(np.array([int(instant)]))[0])
        return (int(instant) + clock.offset(int(instant), self.zone)) // DAY

    @lru_cache(4096)  # noqa: B019  (timelines are few, and last as long as the process)
    def day(self, local_day: int) -> tuple[int, int]:
        """The first step of a local day, and that of the next."""
        walls = np.array([local_day, local_day + 1]) * DAY + self.day_start
        first, stop = (self.indices(clock.instants_of(walls, self.zone)[0] - 1) + 1).tolist()
        return first, stop

    def period(self, instant: int) -> int:
        """The place of its step in its local day, from 1."""
        return self.index(instant) - self.day(self.local_day(instant))[0] + 1

    def days_before(self, instant: int, days: int) -> int:
        """The start of the steps that make up the last so many days before an instant."""
        return self.start(self.index(instant - 1) + 1 - days * self.per_day)

    def on_grid(self, instants: Ints) -> Bools:
        aligned: Bools = self.starts(self.indices(instants)) == instants
        return aligned

    def spread(self, instants: Ints, values: Floats, first: int, stop: int) -> Floats:
        """The mean value in each step from `first` up to `stop`; NaN where there is none."""
        rows = self.indices(instants) - first
        if len(rows) and 0 <= rows[0] <= rows[-1] < stop - first and (rows[1:] > rows[:-1]).all():
            spread = np.full(stop - first, np.nan)
            spread[rows] = values
            return spread
        inside = (rows >= 0) & (rows < stop - first)
        counts = np.bincount(rows[inside], minlength=stop - first)
        sums = np.bincount(rows[inside], values[inside], minlength=stop - first)
        means: Floats = np.divide(sums, counts, out=np.full(stop - first, np.nan), where=counts > 0)
        return means


@cache
def timeline_of(zone: str, step: str, day_start: str = "00:00") -> Timeline:
    return Timeline(zone, STEPS[step], clock.seconds_of(day_start) if step == "P1D" else 0)


def usual_spacing(instants: Ints) -> int | None:
    """The commonest distance between stamps, with 23- and 25-hour days counted as days."""
    distances = np.diff(np.sort(instants))
    distances = distances[distances > 0]
    if len(distances) == 0:
        return None
    distances[np.abs(distances - DAY) <= clock.HOUR] = DAY
    values, counts = np.unique(distances, return_counts=True)
    return int(values[counts.argmax()])
