"""Where a history comes from."""

from datetime import date
from os import PathLike
from pathlib import Path
from typing import BinaryIO, Unpack

import numpy as np
import polars as pl

from plar.base import forks
from plar.base.notices import warn
from plar.base.signatures import with_keywords
from plar.files.reader import readings_of, table_in
from plar.files.remedies import in_keywords
from plar.files.tables.options import FileOptions
from plar.files.weather import ISSUED_AT, WeatherFile, forecasts_of, issue_column
from plar.frames.convert import times_in
from plar.frames.writing import of_readings
from plar.library import keywords
from plar.library.keywords import settings_of
from plar.readings.simulation import simulate
from plar.settings.series import SeriesSettings
from plar.time.calendars import day_number

EXAMPLE = {"timezone": "Europe/Paris", "country": "FR", "step": "PT1H"}
EXAMPLE_END, EXAMPLE_DAYS = date(2024, 12, 31), 730


@with_keywords(SeriesSettings, FileOptions)
def read(
    file: str | PathLike[str] | bytes | BinaryIO,
    *,
    timezone: str,
    file_timezone: str | None = None,
    **given: Unpack[keywords.Read],
) -> pl.DataFrame:
    """The readings in a file, or its weather forecasts if it has a column `issued_at`.

    `timezone` is the series'. `file_timezone` is the clock of timestamps without an offset, if that
    is another. The keywords are those of an upload, and the series' settings.
    """
    forks.check()
    options = dict(given)
    of_series = {name: options.pop(name) for name in SeriesSettings.model_fields.keys() & options}
    settings = settings_of(timezone, of_series)
    checked = FileOptions.checked(options | {"timezone": file_timezone})
    warnings = list[str]()
    with in_keywords(warnings):
        table = table_in(_content(file), checked, settings)
        if issue_column(table) is None:
            found = readings_of(table, checked, settings, settings.names)
            frame, warnings[:] = of_readings(found.columns, timezone), found.warnings
        else:
            forecasts = forecasts_of(table, checked, settings)
            frame, warnings[:] = _of_forecasts(forecasts, timezone), forecasts.warnings
    warn(warnings)
    return frame


def _of_forecasts(forecasts: WeatherFile, timezone: str) -> pl.DataFrame:
    frames = (
        of_readings(columns, timezone).select(
            pl.lit(times_in(timezone, [at or 0])).first().alias(ISSUED_AT), pl.all()
        )
        for at, columns in forecasts.by_issue.items()
    )
    return pl.concat(frames, how="diagonal")


def example() -> pl.DataFrame:
    """Two simulated years of a French region's hourly load, then the next day's temperatures."""
    settings = SeriesSettings.model_validate(EXAMPLE)
    timeline, last_day = settings.timeline, day_number(EXAMPLE_END)
    first, (origin, stop) = timeline.day(last_day - EXAMPLE_DAYS)[0], timeline.day(last_day + 1)
    times, calendar = timeline.starts(np.arange(first, stop)), settings.calendar(first, stop)
    load, temperature = simulate(times, timeline.zone, 0, calendar.holiday[calendar.day])
    load[origin - first :] = np.nan
    columns = {
        "timestamp": times_in(timeline.zone, times),
        "load": load,
        "temperature": temperature,
    }
    return pl.DataFrame(columns, nan_to_null=True)


def _content(file: str | PathLike[str] | bytes | BinaryIO) -> bytes:
    if isinstance(file, bytes):
        return file
    return Path(file).read_bytes() if isinstance(file, str | PathLike) else file.read()
