"""What every model reads: load, weather and calendar on a regular grid."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import reduce
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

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
        return reduce(np.logical_or, self.events.values(), np.zeros(len(self), dtype=bool))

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

    def before(self, stop: int) -> Self:
        """Its first rows, with how their weather was forecast."""
        if (past := self.past_forecasts) is not None:
            weather, std = ({k: v[:stop] for k, v in d.items()} for d in (past.weather, past.std))
            past = replace(past, weather=weather, std=std)
        return replace(self.view(0, stop, stop), past_forecasts=past)

    def fingerprint(self, stop: int) -> object:
        """Equal for two frames only if they are the same before row `stop`."""
        calendar, past = self.calendar, self.past_forecasts
        columns: list[Mapping[str, NDArray[Any]]] = [
            {"load": self.load, "wall": calendar.wall},
            self.weather,
        ]
        columns.append(past.weather if past else {})
        columns += [self.events, {} if self.accepted is None else {"accepted": self.accepted}]
        return (
            (self.start, calendar.holidays, calendar.weekend, calendar.acts_as, calendar.ramadan),
            [{name: each[:stop].tobytes() for name, each in group.items()} for group in columns],
        )
