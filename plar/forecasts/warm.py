"""What a process may keep of a series from one forecast to the next, to save work.

It holds for one model, and while nothing changes but that readings are added from the origin on.
Whoever keeps it sees to that. A forecast is the same with it as without.
"""

from dataclasses import dataclass, field

import numpy as np

from plar.readings.desk import Adjustment
from plar.readings.history import History
from plar.readings.timeseries import TimeSeries
from plar.readings.weather import Issued
from plar.time import clock
from plar_core.forecasting.inputs.weather_forecasts import WeatherForecasts
from plar_core.forecasting.screening.verdict import Screening

ROW_BYTES = 140  # of a screened frame with its calendar and its readings, for two inputs


@dataclass
class Warm:
    """Fields are only ever replaced, so threads may share it."""

    past: dict[str, tuple[int, int, TimeSeries]] = field(default_factory=dict)  # with its span
    forecasts: tuple[tuple[int, int], WeatherForecasts] | None = None
    screening: Screening | None = None

    @property
    def size(self) -> int:
        """In bytes, roughly."""
        rows = len(self.screening.sent) if self.screening else 0
        issued = self.forecasts[1].values() if self.forecasts else ()
        of_weather = sum(each.values.nbytes for forecasts in issued for each in forecasts)
        return rows * (ROW_BYTES + 32 * max(len(self.past) - 2, 0)) + of_weather


class WarmHistory(History):
    """Reads the past once."""

    def __init__(self, history: History, warm: Warm) -> None:
        self.series, self._history, self._warm = history.series, history, warm

    def readings(
        self, name: str, start: int = clock.EARLIEST, end: int = clock.LATEST
    ) -> TimeSeries:
        first, stop, past = self._warm.past.get(name, (clock.LATEST, 0, TimeSeries.empty()))
        origin = self.series.timeline.start(self.series.origin)
        if start >= first:
            stop = min(stop, origin)  # another thread may be further on
            earlier = past.between(start, min(end, stop))
            if end <= stop:
                return earlier
            later = self._history.readings(name, max(start, stop), end)
            times = np.concatenate([earlier.times, later.times])
            return TimeSeries(times, np.concatenate([earlier.values, later.values]))
        found = self._history.readings(name, start, end)
        stop = min(end, origin)
        self._warm.past = self._warm.past | {name: (start, stop, found.between(start, stop))}
        return found

    def weather_forecasts(
        self, start: int = clock.EARLIEST, end: int = clock.LATEST, as_of: float = clock.LATEST
    ) -> WeatherForecasts:
        if as_of < (self.series.last_issue or 0):
            return super().weather_forecasts(start, end, as_of)
        if (kept := self._warm.forecasts) is None or kept[0] != (start, end):
            kept = self._warm.forecasts = (start, end), super().weather_forecasts(start, end, as_of)
        return kept[1]

    def issued(self, start: int, end: int, as_of: float) -> Issued:
        return self._history.issued(start, end, as_of)

    def adjustments(self, start: int, end: int) -> list[Adjustment]:
        return self._history.adjustments(start, end)
