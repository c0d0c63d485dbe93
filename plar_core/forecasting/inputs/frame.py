"""What every model reads: load, weather and calendar on a regular grid."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import reduce
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from plar_core.arrays import Bools, Floats
from plar_core.forecasting.inputs.calendar import Calendar
from plar_core.forecasting.inputs.derived import KeepsDerived

TEMPERATURE = "temperature"
WEATHER_WORDS = re.compile(
    "temp|celsius|degree|dew|humid|pressure|wind|gust|rain|precip|snow|weather"
    "|irradi|radiat|solar|sun(?!day)|cloud|lumin|^(ghi|dni|dhi|hdd|cdd|rh)($|_)",
    re.IGNORECASE,
)


def is_weather(name: str) -> bool:
    """By its name. Any other input, such as a price or a plan, is taken as it is given."""
    return WEATHER_WORDS.search(name) is not None


class Scale(NamedTuple):
    """The input to which the load is proportional, such as the number of customers."""

    name: str
    values: Floats  # each one stands until the next
    known_until: int  # the grid index from which the last one only stands for want of another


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
    scale: Scale | None = None  # the screening and the models then work per unit of it
    first_load: int = 0  # the grid index of the series' first, which may be before the frame

    def __len__(self) -> int:
        return len(self.load)

    @property
    def per_day(self) -> int:
        return self.calendar.per_day

    @property
    def in_an_event(self) -> Bools:
        return reduce(np.logical_or, self.events.values(), np.zeros(len(self), dtype=bool))

    @property
    def units(self) -> Floats:
        """What each load is divided by. With no units at all, a load tells nothing."""
        if self.scale is None:
            return np.ones(len(self))
        return np.where(self.scale.values > 0, self.scale.values, np.nan)

    def view(self, first: int, origin: int, stop: int) -> Self:
        """A copy of rows `first` up to `stop` that holds no load from `origin` on."""
        rows = slice(first, stop)
        load = self.load[rows].copy()
        load[origin - first :] = np.nan
        weather = {name: values[rows].copy() for name, values in self.weather.items()}
        accepted = None if self.accepted is None else self.accepted[rows]
        calendar = self.calendar.cut(rows)
        events = {name: covered[rows] for name, covered in self.events.items()}
        scale = self.scale and self.scale._replace(values=self.scale.values[rows])
        start = self.start + first
        return type(self)(
            start, calendar, load, weather, None, accepted, events, scale, self.first_load
        )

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
        columns += [past.weather if past else {}, {"scale": self.units} if self.scale else {}]
        columns += [self.events, {} if self.accepted is None else {"accepted": self.accepted}]
        return (
            (self.start, calendar.holidays, calendar.weekend, calendar.acts_as, calendar.ramadan),
            [{name: each[:stop].tobytes() for name, each in group.items()} for group in columns],
        )
