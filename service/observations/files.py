"""Read an upload for a stored series, with what that already knows."""

from functools import partial
from typing import TYPE_CHECKING

from plar.files.tables.options import FileOptions
from plar.readings.habits import Habits
from plar.readings.timeseries import TimeSeries
from service.history import readings
from service.series.store import Series
from service.web.runtime import Runtime
from service.web.uploads import Upload

if TYPE_CHECKING:
    from plar.files.reader import File
    from plar.files.weather import WeatherFile


def read_file(service: Runtime, upload: Upload, options: FileOptions, series: Series) -> "File":
    from plar.files.judging import Judge  # brings in polars, which is large

    def read(options: FileOptions) -> "File":
        return service.intake.read_file(upload, options, series.settings, series.file_spacing)

    stored = partial(_stored, service, series)
    return Judge(read, options, series, Habits(**series.habits), stored).file()


def read_weather(
    service: Runtime, upload: Upload, options: FileOptions, series: Series
) -> "WeatherFile":
    from plar.files.judging import in_the_right_unit, stored_range

    def read(**unit: str) -> "WeatherFile":
        return service.intake.read_weather(upload, options.model_copy(update=unit), series.settings)

    usual = partial(stored_range, partial(_stored, service, series))
    return in_the_right_unit(read(), read, Habits(**series.habits).temperature_unit, usual)


def _stored(service: Runtime, series: Series, name: str, start: int, end: int) -> TimeSeries:
    """In a transaction of its own, as reading the file may take long."""
    with service.db.read() as connection:
        return readings.read(connection, series.key, name, start, end)
