from dataclasses import dataclass

from sqlalchemy import Connection

from plar.readings.desk import Adjustment
from plar.readings.history import History
from plar.readings.timeseries import TimeSeries
from plar.readings.weather import Issued
from plar.time import clock
from service.history import adjustments, readings, weather
from service.series.store import Series


@dataclass
class StoredHistory(History):
    """Good for as long as its transaction."""

    connection: Connection
    series: Series

    def readings(
        self, name: str, start: int = clock.EARLIEST, end: int = clock.LATEST
    ) -> TimeSeries:
        return readings.read(self.connection, self.series.key, name, start, end)

    def issued(self, start: int, end: int, as_of: float) -> Issued:
        return weather.issued(self.connection, self.series, start, end, as_of)

    def adjustments(self, start: int, end: int) -> list[Adjustment]:
        return adjustments.in_force(self.connection, self.series, start, end)
