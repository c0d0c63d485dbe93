from dataclasses import dataclass
from typing import Self

import numpy as np

from plar_core.arrays import Bools, Floats
from plar_core.forecasting.inputs.calendar import Calendar

TEMPERATURE = "temperature"


@dataclass(frozen=True)
class PastForecasts:
    """The weather as it was forecast a day ahead; where it was not, as it was observed."""

    weather: dict[str, Floats]
    std: dict[str, Floats]  # the standard error of each; zero where it is observed
    leads: Floats  # days, for `growth`
    growth: Floats  # the size of the error at a lead, over that a day ahead


@dataclass(frozen=True)
class Frame:
    """A stretch of a series on its regular grid. NaN marks a gap, and the future."""

    start: int  # the grid index of row 0
    calendar: Calendar
    load: Floats
    weather: dict[str, Floats]
    past_forecasts: PastForecasts | None = None
    accepted: Bools | None = None  # where the user says that the readings are real

    def __len__(self) -> int:
        return len(self.load)

    @property
    def per_day(self) -> int:
        return self.calendar.per_day

    def view(self, first: int, origin: int, stop: int) -> Self:
        """A copy of rows `first` up to `stop` that holds no load from `origin` on."""
        rows = slice(first, stop)
        load = self.load[rows].copy()
        load[origin - first :] = np.nan
        weather = {name: values[rows].copy() for name, values in self.weather.items()}
        accepted = None if self.accepted is None else self.accepted[rows]
        calendar = self.calendar.cut(rows)
        return type(self)(self.start + first, calendar, load, weather, accepted=accepted)
