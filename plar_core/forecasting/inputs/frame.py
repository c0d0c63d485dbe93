from dataclasses import dataclass, field
from typing import Self

import numpy as np

from plar_core.arrays import Bools, Floats
from plar_core.forecasting.inputs.calendar import Calendar
from plar_core.forecasting.inputs.derived import KeepsDerived

TEMPERATURE = "temperature"


@dataclass(frozen=True)
class PastForecasts:
    """The weather as it was forecast a day ahead; where it was not, as it was observed."""

    weather: dict[str, Floats]
    std: dict[str, Floats]  # the standard error of each; zero where it is observed
    leads: Floats  # days, for `growth`
    growth: Floats  # the size of the error at a lead, over that a day ahead


@dataclass(frozen=True)
class Frame(KeepsDerived):
    """A stretch of a series on its regular grid. NaN marks a gap, and the future."""

    start: int  # the grid index of row 0
    calendar: Calendar
    load: Floats
    weather: dict[str, Floats]
    past_forecasts: PastForecasts | None = None
    accepted: Bools | None = None  # where the user says that the readings are real
    events: dict[str, Bools] = field(default_factory=dict)  # the rows that each name covers

    def __len__(self) -> int:
        return len(self.load)

    @property
    def per_day(self) -> int:
        return self.calendar.per_day

    @property
    def in_an_event(self) -> Bools:
        return np.asarray(np.any([np.zeros(len(self), dtype=bool), *self.events.values()], axis=0))

    def view(self, first: int, origin: int, stop: int) -> Self:
        """A copy of rows `first` up to `stop` that holds no load from `origin` on."""
        rows = slice(first, stop)
        load = self.load[rows].copy()
        load[origin - first :] = np.nan
        weather = {name: values[rows].copy() for name, values in self.weather.items()}
        accepted = None if self.accepted is None else self.accepted[rows]
        calendar = self.calendar.cut(rows)
        events = {name: covered[rows] for name, covered in self.events.items()}
        return type(self)(self.start + first, calendar, load, weather, None, accepted, events)
