"""Where a history comes from."""

from collections.abc import Mapping
from datetime import date
from os import PathLike
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import polars as pl

from plar.base.notices import warn
from plar.files.reader import readings_of, table_in
from plar.files.remedies import in_keywords
from plar.files.tables.options import FileOptions
from plar.files.weather import ISSUED_AT, WeatherFile, forecasts_of, issue_column
from plar.frames.convert import times_in
from plar.frames.reading import FRAME_OPTIONS, with_options
from plar.frames.writing import of_readings
from plar.readings.simulation import simulate
from plar.settings.series import SeriesSettings
from plar.time.calendars import day_number

EXAMPLE = {"timezone": "Europe/Paris", "country": "FR", "step": "PT1H"}
EXAMPLE_END, EXAMPLE_DAYS = date(2024, 12, 31), 730


def read(
    file: str | PathLike[str] | bytes | BinaryIO,
    *,
    timezone: str,
    file_timezone: str | None = None,
    **options: Any,
) -> pl.DataFrame:
    """The readings in a file, or its weather forecasts if it has a column `issued_at`.

    `options` are those of an upload, and the series' settings, such as `step` and `inputs`.
    """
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


def settings_of(timezone: str, given: Mapping[str, Any]) -> SeriesSettings:
    """`model` may be just a kind. Options for the frames join the `source`."""
    model = {"model": {"kind": kind}} if isinstance(kind := given.get("model"), str) else {}
    own = {name: each for name, each in given.items() if name not in FRAME_OPTIONS}
    return with_options(SeriesSettings.checked(own | {"timezone": timezone} | model), given)


def _content(file: str | PathLike[str] | bytes | BinaryIO) -> bytes:
    if isinstance(file, bytes):
        return file
    return Path(file).read_bytes() if isinstance(file, str | PathLike) else file.read()
