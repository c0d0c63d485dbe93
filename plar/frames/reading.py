"""Frames go through the reader of files, so they are checked, and refused, as uploads are."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any

from plar.base.errors import Invalid
from plar.files.formats.parquet import typed_table
from plar.files.judging import Range, in_the_right_unit
from plar.files.reader import OF_LOADS, File, readings_of
from plar.files.remedies import as_a_keyword, in_keywords
from plar.files.tables.options import FileOptions
from plar.files.tables.table import Table
from plar.files.weather import ISSUED_AT, WeatherFile, by_input, forecasts_of
from plar.frames.convert import ID, TIME_NAMES, DataFrame, to_polars, zone_name
from plar.readings.admission import admit, with_step
from plar.readings.desk import Event, NewAdjustment, NewEvent
from plar.readings.history import InMemory
from plar.readings.series import MarkedSpan
from plar.readings.timeseries import TimeSeries
from plar.readings.weather import Issued
from plar.settings.series import SeriesSettings
from plar.settings.source import SourceOptions
from plar.time import clock
from plar.time.spans import Span

TIMESTAMP = "timestamp"
OTHER_NAMES = {TIMESTAMP: "ds", "load": "y"}  # as other forecasting libraries have them
NO_ZONE = (
    "The timestamps have no named time zone, so UTC is used for days, for holidays and for "
    "timestamps without an offset. Give `timezone`, such as Europe/Paris."
)
OF_ANY_FRAME = {"temperature_unit", "timezone", "date_order", "decimal", "on_error"}
# The keywords for the file options that a frame can have a use for.
FRAME_OPTIONS = frozenset(
    map(as_a_keyword, OF_ANY_FRAME | OF_LOADS | {"time_column", "temperature_column", "stamp"})
)
Records = Sequence[Mapping[str, Any]]
Spans = Sequence[tuple[datetime | str, datetime | str]]


def history_of(
    frame: DataFrame,
    settings: SeriesSettings,
    weather: DataFrame | None = None,
    accept: Spans = (),
    events: Records = (),
    adjustments: Records = (),
    usual: Range | None = None,
    habit: str | None = None,
) -> tuple[InMemory, list[str]]:
    """With the step that the loads show, if the settings have none. Also gives warnings.

    The settings' `source` says how to read the frames, and gains the unit if that was °F. `usual`
    and `habit` are the range and the unit of the temperatures that a model was fitted on.
    """
    warnings = list[str]()
    with in_keywords(warnings):
        table, options = _table(frame, ["load"], settings.names, settings.file_options)

        def read(**unit: str) -> File:
            chosen = options.model_copy(update=unit)
            return readings_of(table, chosen, settings, settings.names)

        file = in_the_right_unit(read(), read, habit, lambda _: usual)
        unit = file.report.temperature_unit
        stepped = with_step(InMemory.of(settings, {}), file.columns, file.report.step)
        readings, of_readings = admit(InMemory.of(stepped, {}), file.columns)
        warnings += file.warnings + of_readings
        forecasts = (
            {}
            if weather is None
            else forecasts_in(weather, stepped, warnings, unit or habit, usual)
        )
    settings = with_options(stepped, {"temperature_unit": unit} if unit == "F" else {})
    accepted = [_accepted(each, settings.timezone) for each in accept]
    named: list[Event] = []
    for each in events:
        named = NewEvent.checked(each).added_to(named, "", settings.timezone)
    adjusted = [
        NewAdjustment.checked({"reason": "none given", **each}).on_the_clock_of(settings.timezone)
        for each in adjustments
    ]
    history = InMemory.of(settings, readings, forecasts, accepted, named, adjusted)
    return history, warnings


def zone_of(
    frame: DataFrame, given: str | None, options: Mapping[str, Any]
) -> tuple[str, list[str]]:
    """The series' time zone: the one given, or else that of the timestamps. Also gives warnings."""
    if given is not None:
        return given, []
    to_polars(frame[:0] if hasattr(frame, "head") else frame)  # refuses what is no frame
    named = options.get("time_column") or []
    columns = [*([named] if isinstance(named, str) else named), *TIME_NAMES]
    zones = (zone_name(frame, each) for each in columns)
    zone = next((each for each in zones if each in clock.zone_names()), None)
    return (zone, []) if zone else ("UTC", [NO_ZONE])


def other_forecast(frame: DataFrame, settings: SeriesSettings, column: str) -> TimeSeries:
    """A column of someone's forecasts of the load, read as the load is."""
    if column not in (cells := to_polars(frame)).columns:
        raise Invalid("invalid_frame", f"The frame has no column {column!r}: correct `compare`.")
    if cells[column].null_count() == len(cells):
        return TimeSeries.empty()
    own = with_options(settings, {"load_column": column, "values": "interval"})
    return history_of(cells, own)[0].readings("load")


def _accepted(span: Sequence[datetime | str], zone: str) -> MarkedSpan:
    if isinstance(span, str) or not isinstance(span, Sequence) or len(span) != 2:
        raise Invalid("invalid_span", "Give `accept` as a list of (start, end) pairs.")
    start, end = Span.checked({"start": span[0], "end": span[1]}).instants(zone)
    return MarkedSpan(id="", start=start, end=end, reason="")


def with_options(settings: SeriesSettings, given: Mapping[str, Any]) -> SeriesSettings:
    """Those of the keywords that are FRAME_OPTIONS join its `source`."""
    ours = {name.removeprefix("file_"): given[name] for name in FRAME_OPTIONS if name in given}
    if not ours:
        return settings
    source = SourceOptions.checked(settings.file_options.given | ours)
    return settings.model_copy(update={"source": source})


def forecasts_in(
    frame: DataFrame,
    settings: SeriesSettings,
    warnings: list[str],
    habit: str | None = None,
    usual: Range | None = None,
) -> Issued:
    shared = settings.file_options.model_dump(include=OF_ANY_FRAME)
    table, options = _table(frame, [ISSUED_AT], settings.names[1:], SourceOptions(**shared))

    def read(**unit: str) -> WeatherFile:
        return forecasts_of(table, options.model_copy(update=unit), settings)

    file = in_the_right_unit(read(), read, habit, lambda _: usual)
    return by_input(file, settings.timezone, warnings)


def unused_columns(
    frame: DataFrame, settings: SeriesSettings, used: Sequence[str] = ()
) -> list[str]:
    """A warning, since a further input is used only if it is named."""
    columns = list(map(str, getattr(frame, "columns", ())))
    used = [*used, *_standing_in(columns, settings.file_options), *_named(settings.file_options)]
    unused = [name for name in columns if name not in (TIMESTAMP, *settings.names, *used)]
    return [f"The columns {unused} are not used. To use them, list them in `inputs`."] * bool(
        unused
    )


def as_upload(frame: DataFrame) -> tuple[bytes, dict[str, Any]]:
    """CSV, and the options under which the service reads it as the library would."""
    table, options = _table(frame, [], None, SourceOptions())
    given = options.model_dump(exclude_defaults=True)
    return table.cells.write_csv().encode(), given


def _named(source: SourceOptions) -> list[str]:
    """The columns that it names."""
    conditions = (each.partition(":")[0] for each in source.where)
    return [*source.time_column, *source.load_column, source.temperature_column or "", *conditions]


def _standing_in(columns: Sequence[str], source: SourceOptions) -> dict[str, str]:
    """The columns that stand for `timestamp` and `load`, where the frame and the options do not."""
    named = _named(source)
    given = {TIMESTAMP: source.time_column, "load": source.load_column}
    return {
        other: ours
        for ours, other in OTHER_NAMES.items()
        if other in columns and other not in named and ours not in columns and not given[ours]
    }


def _table(
    frame: DataFrame,
    needed: Sequence[str],
    names: Sequence[str] | None,
    source: SourceOptions,
) -> tuple[Table, FileOptions]:
    """Of the columns that are `needed`, and those of `names` that it has; with None, of all."""
    cells, chosen = to_polars(frame), source.given
    cells = cells.rename(_standing_in(cells.columns, source))
    if ID in cells.columns and ID not in _named(source):
        if cells[ID].n_unique() > 1:
            detail = (
                f"The frame has several series in {ID!r}, but this call takes only one. Select "
                "the rows of one series."
            )
            raise Invalid("invalid_frame", f"{detail} `plar.fit` gives `Models` for all of them.")
        cells = cells.drop(ID)
    instead = {TIMESTAMP: "time_column", "load": "load_column"}
    for name in (TIMESTAMP, *needed):
        if name not in cells.columns and instead.get(name) not in chosen:
            raise Invalid(
                "invalid_frame",
                f"The frame has no column {name!r}: rename one of {cells.columns[:50]}.",
            )
    if cells.is_empty():
        raise Invalid("invalid_frame", "The frame has no rows: give some readings.")
    wanted = (TIMESTAMP, *needed, *(names or ()), *_named(source))
    kept = [name for name in cells.columns if names is None or name in wanted]
    usual = FileOptions(
        time_column=[TIMESTAMP],
        load_column=["load" * ("load" in kept)],
        values="interval" if "load" in kept else None,
        temperature_column="temperature" * ("temperature" in kept),
        stamp="start",
        decimal=".",
        ignore_source=True,
    )
    return typed_table("frame", cells.lazy().select(kept)), usual.model_copy(update=chosen)
