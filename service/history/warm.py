"""What this process keeps of a series from one request to the next. It only ever saves work."""

from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from plar.readings.timeseries import TimeSeries
from plar.time import clock
from plar_core.forecasting.inputs.memo import Memo
from plar_core.forecasting.inputs.weather_forecasts import WeatherForecasts
from service.base.caches import Cache, bytes_in
from service.history.stored import StoredHistory


@contextmanager
def kept_memo(cache: Cache[Any] | None, key: Hashable) -> Iterator[Memo]:
    """It checks its own results against the readings, so no write has to end it."""
    memo = (cache and cache.get(key)) or Memo()
    before = memo.entries
    yield memo
    if cache and memo.entries is not before:
        cache.put(key, memo, memo.size)


@dataclass
class WarmHistory(StoredHistory):
    """Reads a series' past once a day, or once an epoch. Only for a transaction that just reads."""

    cache: Cache[Any]

    def readings(
        self, name: str, start: int = clock.EARLIEST, end: int = clock.LATEST
    ) -> TimeSeries:
        key, origin = (self.series.key, name), self.series.timeline.start(self.series.origin)
        epoch, first, stop, past = self.cache.get(key) or (None, 0, 0, TimeSeries.empty())
        if epoch == self.series.epoch and first <= start < stop <= origin < stop + clock.DAY:
            return past.between(start, end).followed_by(super().readings(name, stop, end))
        found = super().readings(name, start, end)
        if start < origin <= end:
            past = found.between(start, origin)
            self.cache.put(key, (self.series.epoch, start, origin, past), bytes_in(past))
        return found

    def weather_forecasts(
        self, start: int = clock.EARLIEST, end: int = clock.LATEST, as_of: float = clock.LATEST
    ) -> WeatherForecasts:
        if (last_issue := self.series.last_issue) is None or as_of < last_issue:
            return super().weather_forecasts(start, end, as_of)
        key, wanted = (self.series.key, "weather forecasts"), (self.series.epoch, start, end)
        if (kept := self.cache.get(key)) is None or kept[0] != wanted:
            kept = wanted, super().weather_forecasts(start, end, as_of)
            self.cache.put(key, kept, bytes_in(kept))
        forecasts: WeatherForecasts = kept[1]
        return forecasts
